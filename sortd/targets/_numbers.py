"""A target that is a number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd._support import checks
from sortd._support.messages import number
from sortd.targets import _intervals
from sortd.targets._base import Target
from sortd.targets._records import Array, Baseline, Loss, Measure, Wording

# Two trees really differ if they are apart, as a root mean square, by this share of the spread of
# the best tree's predictions.
_FAR_APART = 0.05


@dataclass(frozen=True)
class Numbers(Target):
    """The target of regression. Its `y` holds floats."""

    task = "regression"
    evaluator = "regression-error"
    measures: ClassVar[Mapping[str, Measure]] = {
        "rmse": Measure(
            "typical error (RMSE)",
            "How far a prediction misses, in the target's unit. Large misses count more.",
        ),
        "mse": Measure("mean squared error", "The average of the squared misses."),
        "mae": Measure(
            "average error", "How far a prediction misses on average, in the target's unit."
        ),
        "r2": Measure(
            "variation explained (R²)",
            "1 is perfect, and 0 is no better than the average.",
            higher_is_better=True,
        ),
    }
    wording = Wording(
        leaf="their average and their spread (the standard deviation)",
        score="R²",
        score_in_words="variation explained",
        achieves="explains {} of the variation among",
        whole="the variation",
    )

    @staticmethod
    def estimator() -> type[Any]:
        return sortd.SORTDRegressor

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, NDArray[Any]]:
        return cls(), checks.numeric_target(checks.target(y))

    def read(self, y: Any) -> NDArray[Any]:
        return checks.numeric("y", checks.target(y))

    def order_by(self, y: NDArray[Any]) -> NDArray[Any]:
        return y

    @property
    def summary_names(self) -> list[str]:
        return ["mean", "spread"]

    def summarise(
        self, y: NDArray[Any], weights: Array, leaves: NDArray[np.intp], totals: Array
    ) -> Array:
        # A power of two scales exactly, and keeps the squares of huge targets finite.
        scale = 2.0 ** (np.frexp(np.abs(y).max())[1] - 1)
        scaled = y / scale
        means = np.bincount(leaves, weights * scaled, len(totals)) / totals
        squares = np.bincount(leaves, weights * (scaled - means[leaves]) ** 2, len(totals))
        return np.asarray(np.column_stack([means, np.sqrt(squares / totals)]) * scale)

    def describe(self, summary: Array, in_words: bool = False) -> list[str]:
        names = ("average ", "spread ±\u00a0") if in_words else ("mean ", "± ")
        return [name + number(figure) for name, figure in zip(names, summary, strict=True)]

    def centres(self, summaries: Array, predicted: Array) -> Array:
        return summaries[:, :1]

    def goodness(self, summaries: Array, predicted: Array, weights: Array) -> str:
        misses = np.hypot(summaries[:, 0] - predicted, summaries[:, 1]) * np.sqrt(weights)
        return f"typical error (RMSE) {number(float(np.hypot.reduce(misses)))}"

    def loss(self, y: NDArray[Any], weights: Array) -> Loss:
        centre = float(np.average(y, weights=weights))
        terms = np.column_stack([y - centre, (y - centre) ** 2])

        def squared_error(totals: Array, sums: Array, predicted: Array) -> Array:
            shift = predicted - centre
            return np.asarray(sums[:, 1] - 2 * shift * sums[:, 0] + shift**2 * totals)

        variance = float(np.average(terms[:, 1], weights=weights))
        return Loss("share of the variation left unexplained", terms, squared_error, variance or 1)

    def verdict(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        guesses = predicted, np.average(y, weights=weights)
        error, plain = (number(np.average(np.abs(own - y), weights=weights)) for own in guesses)
        return f"misses by {error} on average. Always guessing the average would miss by {plain}."

    def group_rates(
        self, y: NDArray[Any], predicted: Array, positive: int | None
    ) -> dict[str, tuple[NDArray[Any], Any]]:
        return {
            "true average": (y, True),
            "predicted average": (predicted, True),
            "average error": (np.abs(predicted - y), True),
        }

    def score(self, y: NDArray[Any], predictions: NDArray[Any], seed: int) -> dict[str, float]:
        return _intervals.explained(y, predictions, seed)

    def held_out_loss(self, y: NDArray[Any], predictions: NDArray[Any], training: Any) -> float:
        scale = np.abs(training).max() or 1
        error = np.mean((predictions / scale - y / scale) ** 2)
        return float(error / (np.var(training / scale) or 1))

    def baseline(self, y: NDArray[Any]) -> Baseline:
        centre, scale = y.mean(), np.ptp(y) or 1
        return Baseline("mean", (y - centre) / scale, 0, lambda own: own * scale + centre)

    def is_far(self, predicted: Array, others: Array) -> bool:
        scale = np.abs(others[0]).max() or 1
        squares = (((others - predicted) / scale) ** 2).mean(axis=1)
        return bool(squares.min() >= _FAR_APART**2 * np.var(others[0] / scale))
