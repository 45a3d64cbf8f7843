"""Chooses where to cut an ordered column. A cut at `i` parts the first i + 1 distinct values."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.kinds import Kind
from sortd._tables.quantities import LARGE, as_shown, at_most

_MOST_CLASSES = 32
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
# A day, an hour, a minute, a second and a millisecond.
_ROUND_MICROSECONDS = (86_400e6, 3600e6, 60e6, 1e6, 1e3)


@dataclass(frozen=True)
class Supervision:
    """What the "supervised" strategy cuts a column by, and what categories are ordered by."""

    y: NDArray[Any]
    # Whether `y` holds amounts and not classes. None means to guess from the values.
    is_number: bool | None = None

    @property
    def holds_numbers(self) -> bool:
        if self.is_number is not None:
            return self.is_number
        kind = self.y.dtype.kind
        return kind == "f" or (kind in "iu" and len(np.unique(self.y)) > _MOST_CLASSES)

    def of_rows(self, rows: Any) -> "Supervision":
        return Supervision(self.y[rows], self.is_number)


@dataclass(frozen=True)
class Distribution:
    """The present values of a column, on the rows with a positive weight."""

    values: NDArray[Any]
    weights: NDArray[np.float64]
    # Which rows these are.
    present: NDArray[np.bool_]

    def distinct(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The distinct values, ascending, and the weight of each."""
        if (self.weights == self.weights[:1]).all():
            return np.unique(self.values, return_counts=True)
        distinct, places = np.unique(self.values, return_inverse=True)
        return distinct, np.bincount(places, self.weights)


def quantile_cuts(weights: NDArray[Any], count: int) -> NDArray[np.intp]:
    """The cuts nearest to equal shares of the weight.

    Where a heavy value makes some of them coincide, the spare ones go to the other values.
    """
    if len(weights) - 1 <= count:
        return np.arange(max(len(weights) - 1, 0))
    below = np.cumsum(weights, dtype=np.float64)
    wanted = np.arange(1, count + 1) * below[-1] / (count + 1)
    cuts = np.unique(np.searchsorted((below[:-2] + below[1:-1]) / 2, wanted))
    if len(cuts) == count:
        return cuts
    starts = np.append(0, cuts + 1)
    runs = np.split(weights, cuts + 1)
    spares = _share_out(count - len(cuts), runs)
    more = [
        start + quantile_cuts(run, spare)
        for start, run, spare in zip(starts, runs, spares, strict=True)
        if spare
    ]
    return np.sort(np.concatenate([cuts, *more]))


def _share_out(count: int, runs: list[NDArray[Any]]) -> NDArray[np.intp]:
    """Each cut goes to the run whose pieces are heaviest, while it has gaps left."""
    totals, gaps = np.array([run.sum() for run in runs]), np.array([len(run) - 1 for run in runs])
    given = np.zeros(len(runs), dtype=np.intp)
    for _ in range(count):
        given[np.where(given < gaps, totals / (given + 1), -1).argmax()] += 1
    return given


def uniform_thresholds(distinct: NDArray[np.float64], count: int) -> list[float]:
    """Equal steps between the least and the largest value, rounded to a hundredth of a step."""
    low, high = float(distinct[0]), float(distinct[-1])
    step = high / (count + 1) - low / (count + 1)
    return [_shortest(low + i * step, step / 100) for i in range(1, count + 1)]


def supervised_cuts(
    distinct: NDArray[Any], column: Distribution, target: Supervision, count: int
) -> NDArray[np.intp]:
    """The cuts of a greedy tree on this column alone."""
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    target = target.of_rows(column.present)
    y, is_number = target.y, target.holds_numbers
    learner = DecisionTreeRegressor if is_number else DecisionTreeClassifier
    if is_number:
        y = (y - y.mean()) / (y.std() or 1)
    # Ranks survive the learner's float32, where close values would not.
    ranks = np.searchsorted(distinct, column.values).reshape(-1, 1)
    tree = learner(max_leaf_nodes=count + 1, random_state=0).fit(ranks, y, column.weights).tree_
    cuts = np.unique(tree.threshold[tree.feature >= 0].astype(np.intp))
    return cuts[cuts < len(distinct) - 1]


def between(pair: NDArray[Any]) -> float:
    """A short decimal near the middle that parts two neighbouring values."""
    low, high = pair.tolist()
    middle = _near_middle(float(low), float(high))
    if pair.dtype == np.float64:
        return middle
    if at_most(pair, middle).tolist() == [True, False]:
        # Thresholds are sorted and compared as Python does, so that too must part the values.
        return middle if pair.dtype.kind == "f" or low <= middle < high else _as_printed(middle)
    if pair.dtype.kind == "f":
        return _near_middle(float(str(pair[0])), float(str(pair[1])))
    return int(low + high) // 2


def _as_printed(threshold: float) -> float:
    """The threshold or, past 2**53, the integer that it prints as, if that is another number."""
    whole = math.floor(Decimal(repr(threshold)))
    return threshold if abs(threshold) < LARGE or whole == threshold else whole


def middles(kind: Kind, lows: NDArray[Any], highs: NDArray[Any]) -> NDArray[Any]:
    """For many pairs of values, a round threshold near the middle that parts them."""
    if not len(lows):
        return np.empty(0)
    if lows.dtype.kind != "f":
        pairs = np.column_stack([lows, highs])
        return np.array([_as_printed(between(pair)) for pair in pairs], dtype=object)
    lows, highs = as_shown(lows), as_shown(highs)
    exact, tolerance = lows / 2 + highs / 2, highs / 20 - lows / 20
    if kind == "number":
        # Two powers of ten are tried: the coarser may be near enough, and the finer always is.
        with np.errstate(divide="ignore"):
            power = np.clip(np.floor(np.log10(2 * tolerance)) + 1, -21, 22)
        rounded = [_to_power(exact, power), _to_power(exact, power - 1)]
    else:
        steps = () if kind == "ordered" else _ROUND_MICROSECONDS
        rounded = [np.rint(exact / step) * step for step in steps]
    found = np.full(len(exact), np.nan) if kind == "number" else np.floor(exact)
    for own in reversed(rounded):
        found = np.where(np.abs(own - exact) <= tolerance, own + 0.0, found)
    for place in np.flatnonzero(~((lows <= found) & (found < highs))):
        low, high = float(lows[place]), float(highs[place])
        found[place] = _near_middle(low, high) if kind == "number" else low
    return found


def _to_power(values: NDArray[np.float64], power: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rounds to a power of ten. Those up to 10**22 are exact, so the result prints short."""
    ten = _POWERS_OF_TEN[np.abs(power).astype(np.intp)]
    with np.errstate(over="ignore"):
        fine, coarse = np.rint(values * ten) / ten, np.rint(values / ten) * ten
    return np.asarray(np.where(power < 0, fine, coarse))


def _near_middle(low: float, high: float) -> float:
    middle = _shortest(low / 2 + high / 2, high / 20 - low / 20)
    return middle if low <= middle < high else low


def _shortest(value: float, tolerance: float) -> float:
    for digits in range(1, 17):
        if abs((rounded := float(f"{value:.{digits}g}")) - value) <= tolerance:
            return rounded + 0.0
    return value
