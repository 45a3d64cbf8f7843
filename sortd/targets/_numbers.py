"""A target that is a number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd._support import checks
from sortd._support.messages import listing, number
from sortd.targets._base import Target
from sortd.targets._judge import Judge
from sortd.targets._judges import NumberJudge
from sortd.targets._losses import Loss
from sortd.targets._records import Array, Measure, Wording


def _one_number(y: Any) -> NDArray[Any]:
    if len(names := getattr(getattr(y, "dtype", None), "names", None) or ()) > 1:
        raise ValueError(
            f"y has the fields {listing(names)}, but regression takes one number for each row. For "
            "a survival target, use SORTDSurvival from the plugin sortd_survival."
        )
    return checks.target(y)


@dataclass(frozen=True)
class Numbers(Target):
    """The target of regression. Its `y` holds floats."""

    task = "regression"
    evaluator = "regression-error"
    relies_on_objective = False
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
        whole="the variation",
    )

    @staticmethod
    def estimator() -> type[Any]:
        return sortd.SORTDRegressor

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, NDArray[Any]]:
        return cls(), checks.numeric_target(_one_number(y))

    def read(self, y: Any) -> NDArray[Any]:
        return checks.numeric("y", _one_number(y))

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
        share = "share of the variation left unexplained"
        return Loss(
            "mean squared error", terms, squared_error, unit=variance or 1, share_name=share
        )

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

    def judge(self) -> Judge:
        return NumberJudge()
