"""From the training rows of one task to a tree that should hold on new rows."""

import contextlib
import warnings
from itertools import takewhile

import pandas as pd

from sortd._explore import choice, prices, reasons
from sortd._explore.candidates import Candidates, Fit
from sortd._explore.clock import Clock
from sortd._explore.problem import Problem
from sortd._explore.validation import Recipe, Validation
from sortd._models.base import SORTDEstimator
from sortd._sets.skeleton import depth_of
from sortd._sets.tree import Tree, flat
from sortd._support.limits import OutOfTime
from sortd._support.messages import warn

# For a tree that the judge does not object to: how many are looked through, and how much worse
# its objective may be where a leaf costs more than that.
_MOST_DOUBTED, _DEAREST_DOUBT = 100, 0.005


class Study:
    """Cross-validates one task on the training rows, and then finds the tree that was chosen."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, estimator = problem, problem.estimator()
        clock.show("finding a first tree", 0.05)
        fit = Fit.of(estimator.set_params(cost_complexity=prices.USUAL_PRICE), problem.train)
        # These are given only if this first tree stays, since a later one may have other tests.
        with warnings.catch_warnings(record=True) as self._warnings:
            self.first = _deepest_in_time(fit, clock.part(1 / 2))
        self.validation = Validation(problem, self.first, clock.part(1 / 2))
        self.choice = choice.choose(self.validation, clock.part(1 / 4))
        self._asked = estimator.max_depth

    @property
    def by_price(self) -> pd.DataFrame:
        is_rich = self.choice is not None and self.choice.recipe.is_rich
        return prices.losses_by_price(self.validation.trials[Recipe(is_rich, is_smoothed=False)])

    def optimum(self, clock: Clock) -> SORTDEstimator:
        """The model for the true target, at the price that gives about the chosen size.

        The thresholds are guided twice, since the price is known only from the first search's
        trees, and decides which trees guide the second.
        """
        validation, train = self.validation, self.problem.train
        if (chosen := self.choice) is not None:
            try:
                candidates = validation.candidates(chosen.recipe, train, clock)
                price = prices.price_for(chosen.leaves, candidates.by_size(validation.sizes, clock))
                fit = Fit.of(validation.estimator(chosen.recipe, price), train)
                return fit.fitted(clock, warns=True)
            except OutOfTime:
                self.problem.notes.append(
                    "A limit on time or memory left the set with plain tests and a usual price "
                    "for a leaf."
                )
        for own in self._warnings:
            warn(str(own.message), own.category)
        return self.first

    def conclude(self, clock: Clock) -> tuple[SORTDEstimator, Tree, str]:
        """That model, the tree to recommend and the reason."""
        clock.show("finding the tree", 0.6)
        notes, model = self.problem.notes, self.optimum(clock.part(1 / 2))
        if (depth := self.first.max_depth) != self._asked:
            notes.append(
                f"A limit on time or memory allowed only depth {depth}, not {self._asked}."
            )
        notes += self.validation.notes
        if self.choice is not None:
            with contextlib.suppress(OutOfTime):
                if found := self._as_chosen(model, self.choice, clock.part(1 / 2)):
                    return model, *found
            notes.append("The tree that cross-validation chose was not found within the limits.")
        return model, model.tree_, reasons.for_the_optimum(model)

    def _as_chosen(
        self, model: SORTDEstimator, chosen: choice.Choice, clock: Clock
    ) -> tuple[Tree, str] | None:
        candidates = Candidates.of(model, self.problem.train)
        if chosen.recipe.is_smoothed and chosen.leaves > 1:
            candidates = candidates.smoothed(self.validation.whole_forest(clock))
        if (tree := candidates.best(chosen.leaves, clock)) is None:
            return None
        reason = reasons.for_a_choice(model, tree, chosen, self.validation)
        judge = self.problem.judge
        if tree.n_leaves == 1 or not (doubt := judge.doubt(flat(tree).predicted)):
            return tree, reason
        limit, others = tree.objective + min(model.cost_complexity, _DEAREST_DOUBT), []
        with contextlib.suppress(OutOfTime):
            near = candidates.near_best(chosen.leaves, _MOST_DOUBTED, clock)
            others = list(takewhile(lambda own: own.objective <= limit, near))
        if other := next((own for own in others if not judge.doubt(flat(own).predicted)), None):
            return other, f"{reason} {reasons.for_passing_over(doubt)}"
        self.problem.notes.append(
            f"The recommended tree has {doubt}, and no tree that is nearly as good was found "
            "without one. No number of rows proves that, so go by the leaf's interval."
        )
        return tree, reason


def _deepest_in_time(fit: Fit, clock: Clock) -> SORTDEstimator:
    """The model at its own depth or, if that is not solved in time, at the deepest that is."""
    asked, top = fit.estimator.max_depth or 0, depth_of(fit.estimator.skeleton)

    def at_depth(depth: int) -> SORTDEstimator | None:
        own = clock.part(1 / 2) if depth > max(top, 1) else None
        with contextlib.suppress(OutOfTime):
            return fit.fitted(own, warns=True, max_depth=depth)
        return None

    if (model := at_depth(asked)) is not None:
        return model
    # Each depth takes a fraction of the next one's time, so going up wastes little.
    if (model := at_depth(max(top, 1)) or at_depth(top)) is None:
        raise MemoryError("There is too little memory for even the smallest tree.")
    while (depth := (model.max_depth or 0) + 1) < asked and (deeper := at_depth(depth)):
        model = deeper
    return model
