"""All the values that a column could have, in bins that some tests never split."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables import quantities
from sortd._tables.column import Column
from sortd._tables.cut_tests import Run
from sortd._tables.features import Feature, Threshold, values
from sortd._tables.features.region import End, Region

_DAY = 86_400_000_000
# In microseconds: a day, an hour, a minute, a second, a millisecond and a microsecond.
_TIME_STEPS = (_DAY, _DAY // 24, 60_000_000, 1_000_000, 1000, 1)
_FLOAT_DIGITS = 17


class Bins(ABC):
    """The bins of the values come first. The bin after them is for a missing value."""

    is_ordered: bool

    def __init__(self, column: Column, count: int) -> None:
        self.column, self.missing = column, count

    @staticmethod
    def of(column: Column, runs: Sequence[Run]) -> "Bins":
        """For the tests of these runs, which are all on the column."""
        return CategoryBins(column) if column.kind == "category" else RangeBins(column, runs)

    @property
    def count(self) -> int:
        """A missing value counts as an input only if training had one."""
        return self.missing + self.column.has_missing

    def passing(self, run: Run) -> NDArray[np.intp]:
        """Rows of a test's place in the run, and the begin and the end of some bins that pass."""
        region, places = run.test.region(passes=True), np.arange(len(run))
        spans = list(self._passing_values(run, region)) if region.has_values else []
        spans += [(self.missing, self.missing + 1)] if region.has_missing else []
        return np.vstack([np.column_stack(np.broadcast_arrays(places, *own)) for own in spans])

    def bins_of(self, read: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Each row's bin, given what `Column.read` makes of its value."""
        return np.where(missing, self.missing, self._bins_of_values(read))

    def text(self, first: int, last: int | None = None) -> str:
        """The condition for a bin, or for the ranges from `first` to `last`."""
        if first == self.missing:
            return Region(self.column, has_missing=True, has_values=False).text()
        region = self._region(first, first if last is None else last)
        is_any = region == Region(self.column, has_missing=False)
        return f"any {self.column.name}" if is_any else region.text()

    @abstractmethod
    def has_known_value(self, bin_: int) -> bool:
        """False for a bin that may hold only categories which nobody has seen."""

    @abstractmethod
    def value_in(self, bin_: int, near: float) -> Any:
        """A plain value in a bin. `near` is a value as `Column.read` gives it, or NaN.

        If `near` is an int, so is the result, unless the bin holds none.
        """

    @abstractmethod
    def _passing_values(self, run: Run, region: Region) -> Iterable[tuple[Any, Any]]: ...

    @abstractmethod
    def _bins_of_values(self, read: NDArray[Any]) -> NDArray[np.intp]: ...

    @abstractmethod
    def _region(self, first: int, last: int) -> Region: ...


class CategoryBins(Bins):
    """A bin for each category that the column names, and one for all others."""

    is_ordered = False

    def __init__(self, column: Column) -> None:
        super().__init__(column, len(column.categories) + 1)
        self._other = len(column.categories)
        self._codes = {text: code for code, text in enumerate(column.categories)}

    def has_known_value(self, bin_: int) -> bool:
        # A column of two categories names only one of them.
        return bin_ < self._other or (bin_ == self._other < 2)

    def value_in(self, bin_: int, near: float) -> Any:
        named = self.column.categories
        if bin_ < self._other:
            return values.as_held(self.column, named[bin_])
        if len(named) == 1 and isinstance(only := values.as_held(self.column, named[0]), bool):
            return not only
        return f"not {' or '.join(named) or 'missing'}"

    def _passing_values(self, run: Run, region: Region) -> Iterable[tuple[Any, Any]]:
        return [(self._codes[text], self._codes[text] + 1) for text in region.among or ()]

    def _bins_of_values(self, read: NDArray[Any]) -> NDArray[np.intp]:
        return np.where(read < self._other, read, self._other).astype(np.intp)

    def _region(self, first: int, last: int) -> Region:
        named = self.column.categories
        if first == self._other:
            return Region(self.column, has_missing=False, excluded=frozenset(named))
        return Region(self.column, has_missing=False, among=frozenset([named[first]]))


class RangeBins(Bins):
    """A bin up to each threshold, and one above the last. That bin has unseen categories."""

    is_ordered = True

    def __init__(self, column: Column, runs: Sequence[Run]) -> None:
        arrays = [run.thresholds for run in runs if run.thresholds is not None]
        regions = (run.test.region(passes=True) for run in runs if run.thresholds is None)
        singles = [end.point for own in regions if (end := own.above or own.at_most)]
        # Floats would round a large integer.
        has_integers = column.kind == "number" and any(type(own) is int for own in singles)
        arrays.append(np.array(singles, object if has_integers else np.float64))
        self.points: NDArray[Any] = np.unique(np.concatenate(arrays))
        super().__init__(column, len(self.points) + 1)

    def test_at(self, place: int) -> Feature:
        """The test that passes the bins up to this one."""
        return Run(Threshold(self.column), self.points).at(place)

    def has_known_value(self, bin_: int) -> bool:
        if bin_ == self.missing:
            return False
        is_last = self.column.kind == "ordered" and bin_ > 0
        return not (is_last and self.points[bin_ - 1] + 1 >= len(self.column.categories))

    def value_in(self, bin_: int, near: float) -> Any:
        """The bin's value nearest to `near`, with as few digits as `near` and the bin allow."""
        column = self.column
        if not len(self.points):
            return "any value"
        ends = self.points[max(bin_ - 1, 0) : bin_ + 1].tolist()
        low = ends[0] if bin_ > 0 else None
        high = ends[-1] if bin_ < len(self.points) else None
        if column.kind == "time" and high is None:
            high = _DAY - 1
        if column.kind in ("flag", "ordered"):
            point = _round_value(low, high, near, [Fraction(1)])
            is_flag = column.kind == "flag"
            return point if is_flag else values.as_held(column, column.categories[int(point)])
        if column.kind == "number":
            value = _round_value(low, high, near, _decimal_steps(near, ends))
            return _narrowed(value, low, high, column.floats) if column.floats else value
        steps = [Fraction(step) for step in _TIME_STEPS if math.isnan(near) or near % step == 0]
        finer = [Fraction(step) for step in _TIME_STEPS if step < steps[0]]
        moment = Threshold(
            column, float(_round_value(low, high, near, steps[:1] + finer))
        ).threshold
        return moment.tz_localize("UTC") if column.held_as == "zoned" else moment

    def _passing_values(self, run: Run, region: Region) -> Iterable[tuple[Any, Any]]:
        if run.thresholds is not None:
            return [(0, self.points.searchsorted(run.thresholds) + 1)]
        begin, end = (
            own and int(self.points.searchsorted(np.array(own.point, self.points.dtype))) + 1
            for own in (region.above, region.at_most)
        )
        return [(begin or 0, end or self.missing)]

    def _bins_of_values(self, read: NDArray[Any]) -> NDArray[np.intp]:
        return quantities.count_below(self.points, read)

    def _region(self, first: int, last: int) -> Region:
        def end(place: int) -> End | None:
            is_cut = 0 <= place < len(self.points)
            return self.test_at(place).region(passes=True).at_most if is_cut else None

        return Region(self.column, has_missing=False, above=end(first - 1), at_most=end(last))


def _exact(number: float) -> Fraction:
    """A number as it is printed."""
    return Fraction(str(number))


def _decimals(number: float) -> int:
    return next(count for count in range(400) if (_exact(number) * 10**count).denominator == 1)


def _decimal_steps(near: float, ends: Sequence[float]) -> list[Fraction]:
    of_ends = max(map(_decimals, ends), default=0)
    own = 0 if math.isnan(near) else min(_decimals(near), of_ends + 2)
    # A threshold is mostly halfway between two values, and so has a decimal more than they have.
    first = 0 if isinstance(near, int) else max(own, of_ends - 1)
    return [Fraction(1, 10**count) for count in range(first, first + _FLOAT_DIGITS)]


def _narrowed(value: float, low: float | None, high: float | None, floats: str) -> float:
    """The nearest value that stays between the ends when it is stored as a narrow float."""
    with np.errstate(over="ignore"):
        narrow = np.dtype(floats).type(value)
    neighbours = (np.nextafter(narrow, type(narrow)(end)) for end in (np.inf, -np.inf))
    for shown in (float(str(own)) for own in (narrow, *neighbours)):
        if (low is None or shown > low) and (high is None or shown <= high):
            return shown
    return value


def _round_value(
    low: float | None, high: float | None, near: float, steps: Iterable[Fraction]
) -> float:
    """A multiple of the first step that has one above `low` and up to `high`."""
    for step in steps:
        if low is not None and (high is None or not near > high):
            exact = (_exact(low) // step + 1) * step
        else:
            assert high is not None
            exact = _exact(high) // step * step
        is_whole = exact.denominator == 1 and abs(exact) < 2**63
        value = int(exact) if is_whole else float(exact)
        # The value may be read as a float again, unless the thresholds are integers too.
        read = value if int in (type(low), type(high)) else float(value)
        if (low is None or read > low) and (high is None or read <= high):
            return value
    return math.nextafter(low or 0, math.inf) if high is None else high
