"""A target of classes, for which a leaf predicts each one's probability."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sortd._support.messages import class_named, percent, quoted
from sortd.targets import _intervals, _probabilities, _risk_charts
from sortd.targets._charts import Chart, LeafFigures
from sortd.targets._classes import Classes
from sortd.targets._judge import Judge
from sortd.targets._judges import RiskJudge
from sortd.targets._losses import Loss
from sortd.targets._records import Array, Measure, Wording

_MOST_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Risks(Classes):
    """The target of probability trees. A leaf predicts the share of each class among its rows.

    A leaf's figures are the shares on the given rows, with Wilson's 95% intervals. With two
    classes, pictures speak of the second.

    Parameters
    ----------
    classes : ndarray
        The labels, sorted.
    """

    task = "risk"
    evaluator = "probability"
    objective = "brier"
    relies_on_objective = True
    least_digits = 3
    measures: ClassVar[Mapping[str, Measure]] = _probabilities.MEASURES
    wording = Wording(
        leaf="the share observed among them and its likely range (a 95% confidence interval)",
        distance="How far its chances are from the recommended tree's, on average.",
        apart="Their chances are {} apart on average.",
        in_shares=True,
        whole="the Brier score",
        lead="give the chances for {name} ({description})",
    )

    @property
    def outputs(self) -> tuple[str, ...]:  # type: ignore[override]
        """The classes as text."""
        return tuple(map(str, self.class_list))

    @property
    def _count(self) -> int:
        return len(self.classes)

    def averaged(self, y: NDArray[Any]) -> Array:
        return _probabilities.indicators(y, self._count).astype(np.float64)

    def _shown(self, shares: Any) -> list[int]:
        """The second of two classes, or the likeliest few of more."""
        if self._count == 2:
            return [1]
        order = np.argsort(-np.asarray(shares[: self._count]), kind="stable")[:_MOST_SHOWN]
        return [place for place in order.tolist() if shares[place] > 0]

    def text(self, prediction: Any, digits: int) -> str:
        if not isinstance(prediction, tuple):
            return str(prediction)
        joint = " chance of " if self._count == 2 else " "
        parts = ((prediction[k], class_named(self.outputs[k])) for k in self._shown(prediction))
        return ", ".join(f"{percent(own, digits - 2)}{joint}{name}" for own, name in parts)

    @property
    def summary_names(self) -> list[str]:
        bounded = self.outputs[1:] if self._count == 2 else self.outputs
        ends = [f"{end} {name}" for end in ("low", "high") for name in bounded]
        return [*super().summary_names, *ends]

    def summarise(
        self, y: NDArray[Any], weights: Array, leaves: NDArray[np.intp], totals: Array
    ) -> Array:
        shares = super().summarise(y, weights, leaves, totals)
        # Unequal weights tell as much as fewer rows of equal weight would (Kish).
        squares = np.bincount(leaves, (weights / totals[leaves]) ** 2, len(totals))
        rows = 1 / np.where(squares > 0, squares, np.nan)
        bounded = shares[:, 1:] if self._count == 2 else shares
        return np.hstack([shares, *_intervals.wilson(bounded, rows[:, None])])

    def _interval(self, summary: Array, place: int) -> tuple[Any, Any]:
        """The ends for a class, from one leaf's figures or from a row of them for each leaf."""
        low, high = np.split(summary[..., self._count :], 2, axis=-1)
        place = 0 if self._count == 2 else place
        return low[..., place], high[..., place]

    def describe(self, summary: Array, in_words: bool = False) -> list[str]:
        lines = []
        for place in self._shown(summary):
            span = "\u00a0to\u00a0" if in_words else " to "
            span = span.join(percent(float(end)) for end in self._interval(summary, place))
            share = percent(summary[place])
            is_plain = self._count == 2
            name = class_named(self.outputs[place])
            lines += [f"observed {share}", span] if is_plain else [f"{name}: {span}"]
        return lines

    def tabulate(self, summary: Array, by_weight: bool) -> dict[str, str]:
        cells = {
            self.outputs[place]: f"{percent(summary[place])} ({percent(low)} to {percent(high)})"
            for place in self._shown(summary)
            for low, high in [self._interval(summary, place)]
        }
        head = "by weight" if by_weight else "observed"
        if self._count == 2:
            return {f"{quoted(name)} {head} (95% interval)": own for name, own in cells.items()}
        parts = (f"{class_named(name)}: {own}" for name, own in cells.items())
        return {f"{head} (95% interval)": ", ".join(parts)}

    def shares(self, summary: Array) -> dict[int, float]:
        return super().shares(summary[: self._count])

    def centres(self, summaries: Array, predicted: Array) -> Array:
        return summaries[:, : self._count]

    def goodness(self, summaries: Array, predicted: Array, weights: Array) -> str:
        counts = summaries[:, : self._count] * weights[:, None]
        brier = _probabilities.brier(weights, counts, predicted).sum()
        auc = self._auc(counts, predicted)
        return f"Brier score {brier:#.3g}" + ("" if np.isnan(auc) else f", AUC {auc:.3f}")

    def _auc(self, counts: NDArray[Any], predicted: Array) -> float:
        if self._count != 2:
            return np.nan
        return _probabilities.area(*_probabilities.roc(predicted[:, 1], *counts.T))

    def distance(self, predicted: Array, others: Array) -> Array:
        return np.asarray(np.abs(predicted - others).sum(axis=1) / 2)

    def loss(self, y: NDArray[Any], weights: Array) -> Loss:
        return _probabilities.as_loss("brier", y, self._count)

    def verdict(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        counts = _probabilities.indicators(y, self._count) * (weights / weights.sum())[:, None]
        whole, totals = counts.sum(axis=0)[None], weights / weights.sum()
        own = _probabilities.brier(totals, counts, predicted).sum()
        plain = _probabilities.brier(np.ones(1), whole, whole)[0]
        auc = self._auc(counts, predicted)
        ranking = "" if np.isnan(auc) else f" Its AUC is {auc:.3f}, where a coin has 0.5."
        return (
            f"has a Brier score of {own:#.3g} on them. Giving every row the same chances would "
            f"score {plain:#.3g}, and lower is better.{ranking}"
        )

    def group_rates(
        self, y: NDArray[Any], predicted: Array, positive: int | None
    ) -> dict[str, tuple[NDArray[Any], Any]]:
        rates: dict[str, tuple[NDArray[Any], Any]] = {}
        for place in range(self._count)[:_MOST_SHOWN] if positive is None else [positive]:
            label = quoted(self.class_list[place])
            rates[f"are {label}"] = y == place, True
            rates[f"average chance of {label}"] = predicted[:, place], True
        return rates

    def charts(self, leaves: LeafFigures) -> dict[str, Chart]:
        shown = [1] if self._count == 2 else range(self._count)
        classes = [
            _risk_charts.OneClass(
                self.outputs[place],
                leaves.predicted[:, place],
                leaves.summaries[:, place],
                *self._interval(leaves.summaries, place),
                leaves.weights,
            ).where(leaves.rows > 0)
            for place in shown
        ]
        return {"calibration": _risk_charts.calibration(classes), "roc": _risk_charts.roc(classes)}

    def judge(self) -> Judge:
        return RiskJudge(list(map(quoted, self.class_list)))
