"""The kind of target: a time, and whether an event ended it."""

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd.targets import Chart, LeafFigures, Loss, Measure, Wording
from sortd_survival._chart import kaplan_meier
from sortd_survival._concordance import c_index
from sortd_survival._curves import LifeTable, Z, step_values
from sortd_survival._judge import C_INDEX, SurvivalJudge
from sortd_survival._outcomes import OUTCOME, Array, outcomes

_NAMES = ("events", "median", "hazard", "hazard low", "hazard high")
_WORDING = Wording(
    leaf="their events, and the median time until one. A hazard of 2 means that events come "
    "twice as fast as among all training rows",
    distance="How far its hazards are from the recommended tree's, on average.",
    apart="Their hazards are {} apart on average.",
    whole="the deviance",
    title="The time until {event}",
    lead="predict the time until {event}, which {name} gives,",
    caveat="This assumes that a row which was not followed to its event was no likelier to "
    "have it than the others in its leaf.",
)


@dataclass(frozen=True, eq=False)
class Survival(sortd.Target):
    """The target of survival trees. Its `y` has the fields "event" and "time".

    A leaf predicts a relative hazard: how many events it has for each that the hazard of all
    training rows would give it. A leaf's figures are its number of `events`, the `median` of its
    Kaplan-Meier curve, and that `hazard` on the given rows with a 95% interval.

    Parameters
    ----------
    times, hazards : ndarray
        The Nelson-Aalen estimate of the training rows: the times of their events, and the
        cumulative hazard from each on.
    least : float
        The least cumulative hazard that any row is given.
    event_label : object, optional
        The value of `event` that marks an event, unless that is true, 1 or "yes".
    """

    times: Array
    hazards: Array
    least: float
    event_label: Any = None

    task = "survival"
    evaluator = "concordance"
    row_data = ("event",)
    least_digits = 3
    measures: ClassVar[Mapping[str, Measure]] = {
        "c_index": C_INDEX,
        "deviance": Measure(
            "deviance", "How badly the hazards fit the times and the events. Lower is better."
        ),
    }

    def __post_init__(self) -> None:
        times, hazards = (np.asarray(own, np.float64) for own in (self.times, self.hazards))
        fits = times.ndim == 1 and times.shape == hazards.shape and 0 < self.least < 1
        if not fits or not all((np.diff(own, prepend=0) >= 0).all() for own in (times, hazards)):
            raise ValueError("the cumulative hazard is wrong")
        vars(self).update(times=times, hazards=hazards)

    @property
    def wording(self) -> Wording:  # type: ignore[override]
        """The report's phrases. They name `event_label`, as a column may mark censoring."""
        if self.event_label is None:
            return _WORDING
        event = "{event} is " + f"“{self.event_label}”".replace("{", "{{").replace("}", "}}")
        title, lead = (own.replace("{event}", event) for own in (_WORDING.title, _WORDING.lead))
        return replace(_WORDING, title=title, lead=lead)

    @staticmethod
    def estimator() -> type[Any]:
        estimator: type[Any] = importlib.import_module("sortd_survival").SORTDSurvival
        return estimator

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, NDArray[Any]]:
        own = outcomes(y)
        return cls.of(own, np.ones(len(own))), own

    @classmethod
    def of(cls, y: NDArray[Any], weights: Array, event_label: Any = None) -> Self:
        """Estimate the cumulative hazard of some training rows.

        Parameters
        ----------
        y : ndarray
            With the fields "event" and "time".
        weights : ndarray
            Each row's weight.
        event_label : object, optional
            The value of `event` that marks an event.

        Returns
        -------
        Survival
            The target.
        """
        y, weights = y[weights > 0], weights[weights > 0] / weights.max()
        if not y["event"].any():
            named = "" if event_label is None else f" No value of event is {event_label!r}."
            raise ValueError(f"There is no event at all: every row is censored.{named}")
        table = LifeTable.of(y, weights)
        has_event = table.events > 0
        # With n rows of equal weight this is 1 / (n + 1), which is under the hazard of any event.
        least = max(weights.min() / (weights.sum() + weights.min()), 1e-100)
        hazards = table.hazards.cumsum()[has_event]
        return cls(table.times[has_event], hazards, float(least), event_label)

    def complete(self, X: Any, y: Any, weights: Array, row_data: Mapping[str, Any]) -> Any:
        return outcomes(y, row_data["event"], self.event_label)

    def read(self, y: Any) -> NDArray[Any]:
        return outcomes(y, None, self.event_label)

    def cumulative_hazard(self, y: NDArray[Any]) -> Array:
        """Give each row the cumulative hazard of the training rows at its own time.

        Parameters
        ----------
        y : ndarray
            With the field "time".

        Returns
        -------
        ndarray
            The number of events that each row would be expected to have had.
        """
        return np.maximum(step_values(self.times, self.hazards, 0, y["time"]), self.least)

    def order_by(self, y: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(y["event"] - self.cumulative_hazard(y))

    def text(self, prediction: Any, digits: int) -> str:
        return f"hazard {prediction:.{digits}g}"

    @property
    def summary_names(self) -> tuple[str, ...]:
        return _NAMES

    def summarise(
        self, y: NDArray[Any], weights: Array, leaves: NDArray[np.intp], totals: Array
    ) -> Array:
        expected, lines = weights * self.cumulative_hazard(y), []
        for rows in (leaves == leaf for leaf in range(len(totals))):
            table, events = LifeTable.of(y[rows], weights[rows]), weights[rows & y["event"]]
            ratio = _ratio(events, expected[rows].sum(), weights[rows])
            lines.append(np.concatenate([[len(events), table.median, *ratio], table.packed()]))
        width = max(map(len, lines))
        return np.array([np.append(own, np.full(width - len(own), np.nan)) for own in lines])

    def life_table(self, summary: Array) -> LifeTable:
        """Unpack the curve that follows a leaf's figures.

        Parameters
        ----------
        summary : ndarray
            One leaf's figures.

        Returns
        -------
        tuple
            With the leaf's `times` and its `survival` from each of them on.
        """
        return LifeTable.unpacked(summary[len(_NAMES) :])

    def describe(self, summary: Array, in_words: bool = False) -> list[str]:
        events = "1 event" if summary[0] == 1 else f"{summary[0]:,.0f} events"
        return [events, f"median {_median(summary)}"]

    def tabulate(self, summary: Array, by_weight: bool) -> dict[str, str]:
        head = "weighted " * by_weight
        cells = {} if by_weight else {"events": f"{summary[0]:,.0f}"}
        ratio = "{:.3g} ({:.3g} to {:.3g})".format(*summary[2:5])
        return cells | {f"{head}median": _median(summary), f"{head}hazard (95% interval)": ratio}

    def goodness(self, summaries: Array, predicted: Array, weights: Array) -> str:
        tables = list(map(self.life_table, summaries))
        times = np.concatenate([own.times for own in tables])
        risks = np.repeat(predicted, [len(own.times) for own in tables])
        y = np.empty(2 * len(times), OUTCOME)
        y["time"], y["event"] = np.tile(times, 2), np.arange(len(y)) < len(times)
        masses = [*(own.events for own in tables), *(own.censored for own in tables)]
        value = c_index(y, np.tile(risks, 2), np.concatenate(masses))
        return "" if math.isnan(value) else f"C-index {value:.3f}"

    def loss(self, y: NDArray[Any], weights: Array) -> Loss:
        hazards, events = self.cumulative_hazard(y), y["event"].astype(np.float64)

        def deviance(_weights: Array, sums: Array, predicted: Array) -> Array:
            # A leaf without events in training would otherwise pay infinitely for a later one.
            logs = np.log(np.maximum(predicted, self.least / 2))
            return np.asarray(sums[:, 2] - sums[:, 0] * (1 + logs) + sums[:, 1] * predicted)

        terms = np.column_stack([events, hazards, -events * np.log(hazards)])
        plain = float(deviance(np.ones(1), np.average(terms, 0, weights)[None], np.ones(1))[0])
        if plain <= 0:
            return Loss("deviance", terms, deviance)
        share = "share of the deviance left unexplained"
        return Loss("deviance", terms, deviance, unit=plain, share_name=share)

    def verdict(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        if math.isnan(value := c_index(y, predicted, weights)):
            return "cannot be scored on them, since no row has its event before another's time."
        return (
            f"has a C-index of {value:.3f} on them. Of two rows, that is how often it gives the "
            "higher hazard to the one whose event came first. A coin would have 0.5."
        )

    def group_rates(
        self, y: NDArray[Any], predicted: Array, positive: int | None
    ) -> dict[str, tuple[NDArray[Any], Any]]:
        return {
            "events for each row": (y["event"], True),
            "expected by the tree": (predicted * self.cumulative_hazard(y), True),
            "average hazard": (predicted, True),
        }

    def charts(self, leaves: LeafFigures) -> dict[str, Chart]:
        return {"curves": kaplan_meier(leaves, list(map(self.life_table, leaves.summaries)))}

    def judge(self) -> SurvivalJudge:
        return SurvivalJudge(self, self.cumulative_hazard)


def _ratio(events: Array, expected: float, weights: Array) -> list[float]:
    """Observed over expected events, with an interval on the scale of its logarithm."""
    if not len(weights):
        return [np.nan] * 3
    if not len(events):
        # The exact Poisson limit for no event.
        return [0, 0, -math.log(0.025) * weights.mean() / expected]
    ratio, reach = events.sum() / expected, math.exp(Z * math.sqrt(events @ events) / events.sum())
    return [ratio, ratio / reach, ratio * reach]


def _median(summary: Array) -> str:
    if math.isnan(median := summary[1]):
        return "not reached"
    return f"{median:,.0f}" if median >= 1000 else f"{median:.4g}"
