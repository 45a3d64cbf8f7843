"""Chooses how to find the tree, and its size, from what cross-validation has measured."""

from dataclasses import dataclass

import numpy as np

from sortd._explore.clock import Clock
from sortd._explore.validation import Recipe, Validation
from sortd.targets._records import Array

# In standard errors of the difference: a gain that is clear, one that is worth more leaves or
# richer tests, and one that is worth giving up the smoothing.
_CLEAR, _WORTH_IT, _WORTH_THE_RISK = 2.0, 1.0, 0.5
# Likewise, how surely a forest must find something for the target to be more than noise.
_SURE_SIGNAL = 3.0
# A smaller gain in the score is worth nothing, however many rows prove it.
_LEAST_GAIN = 0.0005


@dataclass(frozen=True)
class Choice:
    recipe: Recipe
    leaves: int
    # The size with the least loss, which may be larger.
    best_leaves: int
    # The sizes that were tried, and each one's loss on each held-out row.
    sizes: list[int]
    losses: Array

    @property
    def own_losses(self) -> Array:
        return np.asarray(self.losses[self.sizes.index(self.leaves)])

    @property
    def best_losses(self) -> Array:
        return np.asarray(self.losses[self.sizes.index(self.best_leaves)])


def is_clearly_lower(validation: Validation, own: Array, other: Array) -> bool:
    return _is_lower(validation, own, other, _CLEAR)


def _is_lower(validation: Validation, own: Array, other: Array, errors: float = _WORTH_IT) -> bool:
    gains = other - own
    return bool(gains.mean() > max(errors * validation.noise(gains), _LEAST_GAIN))


def choose(validation: Validation, clock: Clock) -> Choice | None:
    """None if no fold was finished, or if no recipe had a tree in every fold."""
    by_recipe = {key: validation.losses(key) for key in validation.trials if validation.folds}
    by_recipe = {key: own for key, own in by_recipe.items() if not np.isnan(own[-1]).any()}
    if not by_recipe:
        return None
    best = {key: int(np.nanargmin(own.mean(axis=1))) for key, own in by_recipe.items()}
    least = {key: by_recipe[key][place] for key, place in best.items()}

    def preferred(errors: float, *recipes: Recipe | None) -> Recipe | None:
        """The first, unless the second is worth it."""
        known = [key for key in recipes if key in least]
        if len(known) == 2 and _is_lower(validation, least[known[1]], least[known[0]], errors):
            return known[1]
        return known[0] if known else None

    # A smoothed target varies less from sample to sample, and plain tests are easier to read.
    pairs = ((Recipe(is_rich, True), Recipe(is_rich, False)) for is_rich in (False, True))
    recipe = preferred(_WORTH_IT, *(preferred(_WORTH_THE_RISK, *pair) for pair in pairs))
    assert recipe is not None
    losses, sizes = by_recipe[recipe], validation.sizes
    leaves = next(
        size
        for size, own in zip(sizes, losses, strict=True)
        if not np.isnan(own).any() and not _is_lower(validation, least[recipe], own)
    )
    if leaves > 1 and _may_be_noise(validation, least[recipe], losses[0], clock):
        leaves = 1
    return Choice(recipe, leaves, sizes[best[recipe]], sizes, losses)


def _may_be_noise(validation: Validation, best: Array, lone: Array, clock: Clock) -> bool:
    """The best of many trees often beats guessing by chance, so it takes more proof than that."""
    if np.isnan(lone).any() or is_clearly_lower(validation, best, lone):
        return False
    return validation.signal(clock) < _SURE_SIGNAL
