"""The price of simplicity: the cross-validated score by size, beside less simple models."""

import contextlib

import numpy as np
import pandas as pd

from sortd._explore.choice import Choice, is_clearly_lower
from sortd._explore.clock import Clock
from sortd._explore.validation import Validation
from sortd._files.options import option
from sortd._support.limits import OutOfTime
from sortd._support.messages import counted, leaf_count, percent
from sortd.targets._intervals import Z_95
from sortd.targets._records import Array

# A deeper tree is worth a word if it gains this much, and surely.
_NOTABLE = 0.01


def price_of_simplicity(
    validation: Validation, chosen: Choice, clock: Clock
) -> tuple[pd.DataFrame, str]:
    """The table of `Exploration.simplicity`, and what it shows."""
    clock.show("comparing with boosting and with deeper trees", 0.9)
    boosting = deeper = None
    with contextlib.suppress(OutOfTime):
        boosting = validation.boosting(clock)
        deeper = validation.deeper(chosen.recipe, clock)
    if clock.left == 0 or (boosting is None and validation.rivals):
        validation.problem.notes.append(
            "The time limit cut short the cross-validation of boosting and of deeper trees."
        )
    by_fold = validation.trials[chosen.recipe].trees
    most = max(chosen.best_leaves, *(tree.n_leaves for own in by_fold for tree in own if tree))
    count = int(np.searchsorted(validation.sizes, most)) + 1
    skill = _Skill(validation, chosen)
    scores, errors = np.transpose(list(map(skill.with_error, chosen.losses[:count])))
    columns = {"score": scores, "low": scores - Z_95 * errors}
    columns["high"] = (scores + Z_95 * errors).clip(max=1)
    for name, own in (("deeper", deeper), ("boosting", boosting)):
        columns[name] = np.full(count, np.nan if own is None else skill.with_error(own)[0])
    index = pd.Index(validation.sizes[:count], name="n_leaves")
    table = pd.DataFrame(columns, index).dropna(subset="score")
    return table, _in_words(table, validation, chosen, deeper, boosting)


class _Skill:
    def __init__(self, validation: Validation, chosen: Choice) -> None:
        self._noise, lone = validation.noise, chosen.losses[0]
        # Where the rules allow no lone leaf, its loss is taken to be that on the training rows.
        is_relative = validation.problem.judge.skill_is_relative and lone.mean() > 0
        self._guessing = lone if is_relative else np.ones(len(lone))

    def with_error(self, losses: Array) -> tuple[float, float]:
        """The standard error is that of a ratio, by the delta method."""
        ratio = losses.mean() / (whole := self._guessing.mean())
        return 1 - ratio, self._noise((losses - ratio * self._guessing) / whole)


def _in_words(
    table: pd.DataFrame,
    validation: Validation,
    chosen: Choice,
    deeper: Array | None,
    boosting: Array | None,
) -> str:
    row, skill = table.loc[chosen.leaves], validation.problem.judge.skill
    size = leaf_count(chosen.leaves)
    text = f"With {size}, the {skill.title} in cross-validation is {percent(row.score)}."
    if boosting is not None and is_clearly_lower(validation, boosting, chosen.own_losses):
        # From the rounded figures, so that the sentence adds up.
        points = 100 * (round(row.boosting, 3) - round(row.score, 3))
        text += (
            f" Boosting reaches {percent(row.boosting)}, so simplicity costs {points:.1f} points."
        )
    elif boosting is not None:
        verdict = "not clearly better" if row.boosting > row.score else "no better"
        text += f" Boosting has {percent(row.boosting)}, which is {verdict}."
    is_notable = row.deeper - table["score"].max() >= _NOTABLE
    if (
        deeper is not None
        and is_notable
        and is_clearly_lower(validation, deeper, chosen.best_losses)
    ):
        depth = (validation.first.max_depth or 0) + 1
        text += (
            f" A deeper tree would be clearly better: with {counted(depth, 'question')} on a path, "
            f"one reaches {percent(row.deeper)}. To get it, pass {option('max_depth', depth)}, "
            "which takes longer."
        )
    return text
