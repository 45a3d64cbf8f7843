"""The tests of a set over every cutpoint. They can be millions, so each is made when asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits
from sortd._tables import quantities
from sortd._tables.encoding import MissingValues, places_of
from sortd._tables.features import Feature
from sortd._tables.table import Table


@dataclass(frozen=True, eq=False)
class Run:
    """One test, or several on one ordered column that differ in their threshold."""

    test: Feature
    # Ascending. For ordered categories, their positions. The dtype is object if some are ints.
    thresholds: NDArray[Any] | None = None

    def __len__(self) -> int:
        return 1 if self.thresholds is None else len(self.thresholds)

    def at(self, place: int) -> Feature:
        if self.thresholds is None:
            return self.test
        column, value = self.test.column, self.thresholds.item(place)
        is_ordered = column.kind == "ordered"
        return replace(self.test, value=column.categories[int(value)] if is_ordered else value)

    def ranks(self, raw: Any, unexpected: MissingValues) -> NDArray[Any]:
        """For each value, how many of the tests it fails."""
        values, missing = self.test.column.read(raw)
        unexpected.notice(self.test.column, missing)
        if self.thresholds is None:
            return ~self.test.apply(values, missing)
        return np.where(missing, self.missing_rank, quantities.count_below(self.thresholds, values))

    @property
    def missing_rank(self) -> int:
        return 0 if self.test.region(passes=True).has_missing else len(self)


class CutTests(Sequence[Feature]):
    """A sequence of tests, stored as `Run`s.

    Each ordered column that was searched has a run, even if no tree tests it.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = tuple(runs)
        self._starts = np.cumsum([0, *map(len, self.runs)])

    def __len__(self) -> int:
        return int(self._starts[-1])

    @overload
    def __getitem__(self, place: int) -> Feature: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[Feature]: ...
    def __getitem__(self, place: int | slice) -> Feature | Sequence[Feature]:
        places = range(len(self))[place]
        if isinstance(places, range):
            return [self[own] for own in places]
        run = int(self._starts.searchsorted(places, "right")) - 1
        return self.runs[run].at(places - int(self._starts[run]))

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        if (place := next(self.places_of(value), None)) is None:
            raise ValueError(f"There is no test {value!r}.")
        return place

    def places_of(self, value: Feature) -> Iterator[int]:
        for run, first in zip(self.runs, self._starts.tolist(), strict=False):
            if run.test == value:
                yield int(first)
            elif run.thresholds is not None and run.test == value.blank():
                place = int(run.thresholds.searchsorted(replace(run.test, value=value.value).point))
                if place < len(run) and run.at(place) == value:
                    yield int(first + place)

    def by_run(self, values: Sequence[int]) -> NDArray[np.intp]:
        """Given a value for each run, repeat it for each of the run's tests."""
        return np.repeat(np.array(values, dtype=np.intp), np.diff(self._starts))

    def ranks(
        self, table: Table, by_name: bool, unexpected: MissingValues
    ) -> tuple[NDArray[np.uint32], list[int]]:
        """The core's table of ranks, and how many values each of its columns has."""
        runs = [run for run in self.runs if len(run)]
        limits.refuse_beyond_memory(24 * table.rows * len(runs), "The table's ranks")
        ranks = np.empty((table.rows, len(runs)), dtype=np.uint32)
        places = places_of([run.test for run in runs], table, by_name)
        for column, (run, place) in enumerate(zip(runs, places, strict=True)):
            ranks[:, column] = run.ranks(table.column(place), unexpected)
        return ranks, [len(run) + 1 for run in runs]
