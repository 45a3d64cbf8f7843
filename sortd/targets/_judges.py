"""The judges of the built-in kinds of target."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._support.messages import number, percent
from sortd.targets import _intervals, _probabilities
from sortd.targets._judge import Baseline, Judge
from sortd.targets._records import Array, Measure

_ACCURACY = Measure("accuracy", "", higher_is_better=True, is_share=True)
_LIKELIEST = replace(
    _ACCURACY, meaning="How often the likeliest class is right. It says little of a rare class."
)
_EXPLAINED = Measure("variation explained", "", True, is_share=True, symbol="R²")
# The fewest rows on which a leaf's class, its average or its risk should rest.
_ROWS_FOR_CLASS, _ROWS_FOR_MEAN, _ROWS_FOR_RISK = 15, 25, 30
_ROWS_FOR_RARE_CLASS = 5
# Whatever the table's size, the least leaf is between these shares of its rows.
_SMALLEST_SHARE, _LARGEST_SHARE = 0.005, 0.05


def _least_leaf(wanted: int, rows: int, most: float = math.inf) -> dict[str, Any]:
    least = min(max(wanted, _SMALLEST_SHARE * rows), _LARGEST_SHARE * rows, most)
    return {"min_leaf_node_size": max(int(least), 1)}


def _room_for_rarest(y: NDArray[Any]) -> float:
    """A leaf size at which a rare class can still have a leaf."""
    return float(max(np.bincount(y).min() / 2, _ROWS_FOR_RARE_CLASS))


def _doubt(is_better: bool, is_shown: bool) -> str:
    if not is_better:
        return " So the tree is no better than guessing."
    return "" if is_shown else " These rows do not show that the tree is better than guessing."


def _beside_guessing(scores: pd.DataFrame, guessing: str) -> str:
    """What to expect of the tree, the sentence on `guessing`, and any doubt that follows."""
    (score, low, high), guess = scores.iloc[0][["score", "low", "high"]], scores["score"].iloc[1]
    expected = f"On other rows like them, expect {percent(low)} to {percent(high)}."
    # The margin is for rounding: a lone leaf is the guess.
    return f"{expected} {guessing}{_doubt(score > guess + 1e-9, low > guess)}"


class ClassJudge(Judge):
    skill, skill_is_relative = _ACCURACY, False

    def __init__(self) -> None:
        self.measures = {"score": _ACCURACY}

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        return _intervals.accuracy(y, predicted)

    def row_losses(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> Array:
        return np.asarray(predicted != y, np.float64)

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        own, guess = scores["score"].iloc[:2]
        guessing = f"Always guessing the commonest class is right for {percent(guess)}."
        return f"is right for {percent(own)} of {rows}. {_beside_guessing(scores, guessing)}"

    def baseline(self, y: NDArray[Any]) -> Baseline:
        return Baseline("majority class", y, int(np.bincount(y).argmax()))

    def explain(self, model: str) -> str:
        is_guess = model == "majority class"
        return "Always guesses the commonest class." if is_guess else super().explain(model)

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        return _least_leaf(_ROWS_FOR_CLASS, len(y), _room_for_rarest(y))


class NumberJudge(Judge):
    skill = _EXPLAINED

    def __init__(self) -> None:
        self.measures = {"score": _EXPLAINED, "rmse": Measure("typical error", "", symbol="RMSE")}

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        return _intervals.explained(y, predicted, seed)

    def row_losses(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> Array:
        scale = np.abs(training).max() or 1
        return np.asarray((predicted / scale - y / scale) ** 2 / (np.var(training / scale) or 1))

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        own, (error, plain) = scores["score"].iloc[0], scores["rmse"].iloc[:2]
        share = percent(own) if own > 0 else "none"
        if scores["low"].iloc[1] == scores["high"].iloc[1]:
            return f"has a typical error of {number(error)} on {rows}. Their target does not vary."
        guessing = (
            f"The tree's typical error is {number(error)}, and that of always guessing the average "
            f"is {number(plain)}."
        )
        return (
            f"explains {share} of the variation among {rows}. {_beside_guessing(scores, guessing)}"
        )

    def baseline(self, y: NDArray[Any]) -> Baseline:
        centre, scale = y.mean(), np.ptp(y) or 1
        return Baseline("mean", (y - centre) / scale, 0, lambda own: own * scale + centre)

    def explain(self, model: str) -> str:
        return "Always guesses the average." if model == "mean" else super().explain(model)

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        return _least_leaf(_ROWS_FOR_MEAN, len(y))


class RiskJudge(Judge):
    """The `score` stays the accuracy, as for any classes. The measures that matter are others."""

    skill = replace(
        Judge.skill,
        title="Brier skill",
        meaning="The share of the Brier score of one chance for all rows that the model removes.",
    )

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
        return scores | {name: self._of(own, y, predicted).mean() for name, own in losses.items()}

    def _of(self, loss: Any, y: NDArray[Any], predicted: Array) -> Array:
        counts = _probabilities.indicators(y, len(self._names))
        return np.asarray(loss(np.ones(len(y)), counts, predicted))

    def row_losses(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> Array:
        guess = np.tile(self.baseline(training).guess, (len(training), 1))
        plain = self._of(_probabilities.brier, training, guess).mean()
        return self._of(_probabilities.brier, y, predicted) / float(plain or 1)

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        own, plain = scores.iloc[0], scores.iloc[1]
        # The margin is for rounding: a lone leaf is the guess.
        is_better = own["brier"] < plain["brier"] * (1 - 1e-9)
        text = (
            f"has a Brier score of {own['brier']:#.3g} on {rows}. Giving every row the same "
            f"chances scores {plain['brier']:#.3g}, and lower is better."
            f"{_doubt(is_better, not own.get('auc_low', 1) <= 0.5)}"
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
        shares = np.bincount(y, minlength=len(self._names)) / len(y)
        return Baseline("majority class", y, shares, loss="probabilities")

    def explain(self, model: str) -> str:
        is_guess = model == "majority class"
        return "Gives every row the same chances." if is_guess else super().explain(model)

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        return _least_leaf(_ROWS_FOR_RISK, len(y), _room_for_rarest(y))

    def doubt(self, predicted: Array) -> str:
        return "a leaf that gives a class no chance at all" if (predicted == 0).any() else ""
