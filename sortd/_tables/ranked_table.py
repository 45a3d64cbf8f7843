"""The training rows as a search over every cutpoint reads them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits
from sortd._support.stable_names import pickled
from sortd._tables import thresholds
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.features import Column, Feature, encode
from sortd._tables.table import Table

# Of binary features and their values: those to search, and which of them the others repeat.
Distinct = Callable[
    [NDArray[np.uint8], tuple[Feature, ...]],
    tuple[NDArray[np.uint8], tuple[Feature, ...], dict[str, str]],
]


@pickled
class RankedTable:
    """Each ordered column has its values' ranks. Every other test is a flag: a column of its own,
    which is 0 where the test is true.

    A cut is a test `rank <= r`. Cuts are numbered a column after the other, as in the core.
    """

    def __init__(
        self,
        table: Table,
        rows: NDArray[np.bool_],
        features: Sequence[Feature],
        ordered: Sequence[Column],
        distinct: Distinct,
    ) -> None:
        """`features` are the binarizer's, and `ordered` the columns that are cut everywhere."""
        positions = {column.position for column in ordered}
        flags = [f for f in features if f.operator != "<=" or f.column.position not in positions]
        # The bounds need these, even where the binarizer's budget has no room for them.
        flags += [Feature(column, "is missing") for column in ordered if column.has_missing]
        self._flags = {flag: place for place, flag in enumerate(dict.fromkeys(flags))}
        self._flag_values = encode(list(self._flags), table)[rows]
        _, kept, self.duplicates = distinct(self._flag_values, tuple(self._flags))
        tests = [*(Feature(column, "<=") for column in ordered), *kept]
        self._tests = sorted(tests, key=lambda test: test.column.position)
        self._places = {test: place for place, test in enumerate(self._tests)}

        size = len(self._flag_values)
        limits.refuse_beyond_memory(16 * size * len(tests), "The table's ranks")
        self.ranks = np.empty((size, len(tests)), dtype=np.uint32)
        # By column, the distinct values; None for a flag.
        self._values: list[NDArray[Any] | None] = []
        for place, test in enumerate(self._tests):
            if test in self._flags:
                self.ranks[:, place] = 1 - self._flag_values[:, self._flags[test]]
                self._values.append(None)
            else:
                raw = table.column(test.column.position)
                self._add_ordered(place, *test.column.read(raw if rows.all() else raw[rows]))
        self.counts = [2 if values is None else len(values) for values in self._values]
        self._starts = np.cumsum([0, *(count - 1 for count in self.counts)])

    def _add_ordered(self, place: int, values: NDArray[Any], missing: NDArray[np.bool_]) -> None:
        present = ~missing if missing.any() else slice(None)
        distinct, self.ranks[present, place] = np.unique(values[present], return_inverse=True)
        self.ranks[missing, place] = len(distinct)
        self._values.append(distinct)

    def cut_of(self, feature: Feature) -> int:
        """The cut that parts the rows as a searched flag or a threshold does."""
        place, rank = self._rank_of(feature)
        return int(self._starts[place]) + rank

    def passes(self, cut: int) -> NDArray[np.bool_]:
        """By row."""
        column = self._column_of(cut)
        return np.asarray(self.ranks[:, column] <= cut - self._starts[column])

    def _column_of(self, cuts: Any) -> Any:
        return self._starts.searchsorted(cuts, "right") - 1

    def identity(self, feature: Feature) -> Feature | int:
        """The same for two thresholds of a column that part the rows alike."""
        return feature if feature in self._flags else self.cut_of(feature)

    def _rank_of(self, feature: Feature) -> tuple[int, int]:
        if feature in self._flags:
            return self._places[feature], 0
        place = self._places[Feature(feature.column, "<=")]
        values = self._values[place]
        assert values is not None

        def passing(some: NDArray[Any]) -> int:
            return int(np.count_nonzero(feature.apply(some, np.zeros(len(some), np.bool_))))

        # Only the test itself knows how it compares. It sees a few values, and then those between.
        step = math.isqrt(len(values))
        first = max(passing(values[::step]) - 1, 0) * step
        return place, first + passing(values[first : first + step]) - 1

    def encode(self, features: Sequence[Feature]) -> NDArray[np.uint8]:
        """The values of any flags and thresholds: a row-major table of 0 and 1."""
        limits.refuse_beyond_memory(2 * len(self.ranks) * len(features), "The binary features")
        by_feature = np.empty((len(features), len(self.ranks)), dtype=np.uint8)
        last = None
        for index, feature in enumerate(features):
            if feature in self._flags:
                by_feature[index] = self._flag_values[:, self._flags[feature]]
                continue
            place, rank = self._rank_of(feature)
            if place != last:
                last, ranks = place, np.ascontiguousarray(self.ranks[:, place])
            by_feature[index] = ranks <= rank
        return np.ascontiguousarray(by_feature.T)

    def tests_in(self, gaps: NDArray[np.int32]) -> tuple[CutTests, NDArray[np.intp]]:
        """A test near the middle of each gap, which is a row with its first and last cut.

        Also gives each gap's place among the tests, since several can have the same.
        """
        columns = self._column_of(gaps[:, 0])
        by_column = np.argsort(columns, kind="stable")
        ends = columns[by_column].searchsorted(np.arange(len(self._tests) + 1))
        runs, places, count = [], np.empty(len(gaps), dtype=np.intp), 0
        for column, (test, values) in enumerate(zip(self._tests, self._values, strict=True)):
            own = by_column[ends[column] : ends[column + 1]]
            if values is None and not len(own):
                continue
            if values is None:
                run, places[own] = Run(test), count
            elif not len(own):
                run = Run(test, np.empty(0))
            else:
                first, last = (gaps[own] - self._starts[column]).T
                middles = thresholds.middles(test.column.kind, values[first], values[last + 1])
                distinct, which = np.unique(middles, return_inverse=True)
                run, places[own] = Run(test, distinct), count + which
            runs.append(run)
            count += len(run)
        return CutTests(runs), places

    def thresholds_in(self, gaps: NDArray[np.int32]) -> list[Feature]:
        """For each gap of an ordered column, the test of the one cut nearest its middle."""
        tests, places = self.tests_in(gaps)
        found = (tests[place] for place in dict.fromkeys(places.tolist()))
        cuts = dict.fromkeys(self.cut_of(test) for test in found if test not in self._flags)
        tests, places = self.tests_in(
            np.array([[cut, cut] for cut in cuts], np.int32).reshape(-1, 2)
        )
        return [tests[place] for place in places.tolist()]
