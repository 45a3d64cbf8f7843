"""The judges of the built-in kinds of target."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._support.messages import percent
from sortd.targets import _intervals, _probabilities
from sortd.targets._judge import Baseline, Judge
from sortd.targets._records import Array, Measure

# Two classifiers really differ if they disagree on this share of the rows.
_FAR_APART = 0.005
_ACCURACY = Measure("accuracy", "", higher_is_better=True, is_share=True)
_LIKELIEST = replace(
    _ACCURACY, meaning="How often the likeliest class is right. It says little of a rare class."
)
# A leaf's risk rests on so many rows, unless that is over this share of them all.
_LEAF_ROWS, _LARGEST_LEAF_SHARE = 30, 0.05


def _expectation(scores: pd.DataFrame) -> str:
    low, high = scores.iloc[0][["low", "high"]]
    return f"On other rows like them, expect {percent(low)} to {percent(high)}."


class ClassJudge(Judge):
    def __init__(self) -> None:
        self.measures = {"score": _ACCURACY}

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        return _intervals.accuracy(y, predicted)

    def held_out_loss(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> float:
        return float(np.mean(predicted != y))

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        return f"is right for {percent(scores['score'].iloc[0])} of {rows}. {_expectation(scores)}"

    def baseline(self, y: NDArray[Any]) -> Baseline:
        return Baseline("majority class", y, int(np.bincount(y).argmax()))

    def explain(self, model: str) -> str:
        is_guess = model == "majority class"
        return "Always guesses the commonest class." if is_guess else super().explain(model)

    def is_far(self, predicted: Array, others: Array) -> bool:
        return bool((others != predicted).sum(axis=1).min() >= _FAR_APART * len(predicted))


class NumberJudge(Judge):
    def __init__(self) -> None:
        self.measures = {
            "score": Measure("variation explained", "", True, is_share=True, symbol="R²"),
            "rmse": Measure("typical error", "", symbol="RMSE"),
        }

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        return _intervals.explained(y, predicted, seed)

    def held_out_loss(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> float:
        scale = np.abs(training).max() or 1
        error = np.mean((predicted / scale - y / scale) ** 2)
        return float(error / (np.var(training / scale) or 1))

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        share = percent(scores["score"].iloc[0])
        return f"explains {share} of the variation among {rows}. {_expectation(scores)}"

    def baseline(self, y: NDArray[Any]) -> Baseline:
        centre, scale = y.mean(), np.ptp(y) or 1
        return Baseline("mean", (y - centre) / scale, 0, lambda own: own * scale + centre)

    def explain(self, model: str) -> str:
        return "Always guesses the average." if model == "mean" else super().explain(model)


class RiskJudge(Judge):
    """The `score` stays the accuracy, as for any classes. The measures that matter are others."""

    def __init__(self, names: list[str]) -> None:
        self._names, own = names, _probabilities.MEASURES
        self.measures = {"auc": own["auc"]} if len(names) == 2 else {}
        self.measures |= {"brier": own["brier"], "log_loss": own["log_loss"], "score": _LIKELIEST}

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        scores = _intervals.accuracy(y, predicted.argmax(axis=1))
        if len(self._names) == 2:
            auc = _intervals.auc(y == 1, predicted[:, 1])
            scores |= dict(zip(("auc", "auc_low", "auc_high"), auc, strict=True))
        losses = {"brier": _probabilities.brier, "log_loss": _probabilities.log_loss}
        return scores | {name: self._mean(own, y, predicted) for name, own in losses.items()}

    def _mean(self, loss: Any, y: NDArray[Any], predicted: Array) -> float:
        counts = _probabilities.indicators(y, len(self._names))
        return float(np.mean(loss(np.ones(len(y)), counts, predicted)))

    def held_out_loss(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> float:
        guess = np.tile(self.baseline(training).guess, (len(training), 1))
        plain = self._mean(_probabilities.brier, training, guess)
        return self._mean(_probabilities.brier, y, predicted) / (plain or 1)

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        own, plain = scores.iloc[0], scores.iloc[1]
        text = (
            f"has a Brier score of {own['brier']:#.3g} on {rows}. Giving every row the same "
            f"chances scores {plain['brier']:#.3g}, and lower is better."
        )
        if math.isnan(auc := own.get("auc", math.nan)):
            return text
        span = f"{percent(own['auc_low'], 0)} to {percent(own['auc_high'], 0)}"
        return (
            f"{text} Of two rows, one {self._names[1]} and one {self._names[0]}, the tree gives "
            f"the first the higher chance {percent(auc, 0)} of the time (the AUC, likely {span}), "
            "with ties counting half. A coin would manage 50%."
        )

    def baseline(self, y: NDArray[Any]) -> Baseline:
        return Baseline("majority class", y, np.bincount(y) / len(y), loss="probabilities")

    def explain(self, model: str) -> str:
        is_guess = model == "majority class"
        return "Gives every row the same chances." if is_guess else super().explain(model)

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        least = min(max(_LEAF_ROWS, len(y) // 200), _LARGEST_LEAF_SHARE * len(y))
        return {"min_leaf_node_size": max(int(least), 1)}

    def doubt(self, predicted: Array) -> str:
        return "a leaf that gives a class no chance at all" if (predicted == 0).any() else ""
