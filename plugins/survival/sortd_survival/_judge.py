"""How `sortd.explore` tunes and tests survival trees."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import sortd
from sortd.targets import Baseline, Judge, Loss, Measure
from sortd_survival._concordance import with_interval
from sortd_survival._outcomes import Array

C_INDEX = Measure(
    "C-index",
    "Of two rows, how often the one whose event came first has the higher hazard. 0.5 is a coin, "
    "and 1 is perfect.",
    higher_is_better=True,
)
_GUESS = "one hazard for all"
# A leaf has so many rows, and room for so many events, unless that is over this share of all rows.
_LEAF_ROWS, _LEAF_EVENTS, _LARGEST_LEAF_SHARE = 20, 8, 0.1


class SurvivalJudge(Judge):
    skill = replace(
        Judge.skill,
        title="deviance explained",
        meaning="The share of the deviance of one hazard for all rows that the model removes.",
    )

    def __init__(self, target: sortd.Target, expected: Callable[[NDArray[Any]], Array]) -> None:
        self.measures = {"score": C_INDEX}
        self._target, self._expected = target, expected

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        return dict(zip(("score", "low", "high"), with_interval(y, predicted), strict=True))

    def row_losses(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> Array:
        own, plain = (self._target.loss(rows, np.ones(len(rows))) for rows in (y, training))
        assert isinstance(own, Loss)
        losses = own.of_leaves(np.ones(len(y)), own.terms, predicted)
        return np.asarray(losses / (plain.unit or 1))

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        score, low, high = scores.iloc[0][["score", "low", "high"]]
        if math.isnan(score):
            return f"cannot be scored on {rows}, since too few of them have an event."
        doubt = " So it may be no better than a coin." if low <= 0.5 else ""
        return (
            f"has a C-index of {score:.3f} on {rows}. Of two rows, that is how often it gives the "
            "higher hazard to the one whose event came first, with ties counting half. On other "
            f"rows like them, expect {low:.3f} to {high:.3f}, where a coin has 0.5.{doubt}"
        )

    def baseline(self, y: NDArray[Any]) -> Baseline:
        # As a Poisson regression with this exposure, scikit-learn's models have the trees' loss.
        expected = self._expected(y)
        return Baseline(_GUESS, y["event"] / expected, 1.0, weights=expected, loss="poisson")

    def explain(self, model: str) -> str:
        return "Tells no rows apart." if model == _GUESS else super().explain(model)

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        least = max(_LEAF_ROWS, _LEAF_EVENTS / y["event"].mean())
        return {"min_leaf_node_size": max(int(min(least, _LARGEST_LEAF_SHARE * len(y))), 1)}

    def doubt(self, predicted: Array) -> str:
        return "a leaf in which the event never comes" if (predicted == 0).any() else ""
