"""The price of simplicity: the cross-validated score by size, beside less simple models."""

import contextlib

import numpy as np
import pandas as pd

from sortd._explore.choice import Choice, is_clearly_lower
from sortd._explore.clock import Clock
from sortd._explore.validation import Validation
from sortd._files.options import option
from sortd._support.limits import OutOfTime
from sortd._support.messages import counted, percent
from sortd.targets._records import Array

# A deeper tree is worth a word if it gains this much, and surely.
_NOTABLE = 0.01
_Z = 1.96


def price_of_simplicity(
    validation: Validation, chosen: Choice, clock: Clock
) -> tuple[pd.DataFrame, str]:
    """The table of `Exploration.simplicity`, and what it shows."""
    clock.show("comparing with boosting and with deeper trees", 0.8)
    boosting = deeper = None
    with contextlib.suppress(OutOfTime):
        boosting = validation.boosting(clock)
        deeper = validation.deeper(chosen.recipe, clock)
    if clock.left == 0 or (boosting is None and validation.rivals):
        validation.problem.notes.append(
            "The time limit cut short the cross-validation of boosting and of deeper trees."
        )
    by_fold = validation.trials[chosen.recipe].trees
    most = max(chosen.leaves, *(tree.n_leaves for own in by_fold for tree in own if tree))
    count = int(np.searchsorted(validation.sizes, most)) + 1
    losses, sizes = chosen.losses[:count], validation.sizes[:count]
    scores, reach = 1 - losses.mean(axis=1), _Z * np.array(list(map(validation.noise, losses)))
    columns = {"score": scores, "low": scores - reach, "high": (scores + reach).clip(max=1)}
    for name, own in (("deeper", deeper), ("boosting", boosting)):
        columns[name] = np.full(count, np.nan if own is None else 1 - own.mean())
    table = pd.DataFrame(columns, pd.Index(sizes, name="n_leaves")).dropna(subset="score")
    return table, _in_words(validation, chosen, deeper, boosting)


def _in_words(
    validation: Validation, chosen: Choice, deeper: Array | None, boosting: Array | None
) -> str:
    own, best = (
        chosen.losses[validation.sizes.index(n)] for n in (chosen.leaves, chosen.best_leaves)
    )
    skill, size = validation.problem.judge.skill, counted(chosen.leaves, "leaf", "leaves")
    text = f"With {size}, the {skill.title} in cross-validation is {percent(1 - own.mean())}."
    if boosting is not None:
        score = percent(1 - boosting.mean())
        if is_clearly_lower(validation, boosting, own):
            points = 100 * (own.mean() - boosting.mean())
            text += f" Boosting reaches {score}, so a tree this simple costs {points:.1f} points."
        else:
            text += f" Boosting has {score}, which is not clearly better."
    is_notable = deeper is not None and best.mean() - deeper.mean() >= _NOTABLE
    if deeper is not None and is_notable and is_clearly_lower(validation, deeper, best):
        depth = (validation.first.max_depth or 0) + 1
        text += (
            f" A deeper tree would be clearly better: with {counted(depth, 'question')} on a path, "
            f"one reaches {percent(1 - deeper.mean())}. To get it, pass "
            f"{option('max_depth', depth)}, which takes longer."
        )
    return text
