"""The training rows as a search over every cutpoint reads them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits
from sortd._tables import quantities, thresholds
from sortd._tables.binary_table import BinaryTable
from sortd._tables.column import Column
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.encoding import encode
from sortd._tables.features import Feature, Missing, Threshold, from_record, to_record
from sortd._tables.table import Table


class RankedTable:
    """Each ordered column has its values' ranks. Every other test is a flag: a column of its own,
    which is 0 where the test is true.

    A cut is a test `rank <= r`. Cuts are numbered a column after the other, as in the core.
    """

    def __init__(
        self,
        flags: BinaryTable,
        tests: Sequence[Feature],
        ranks: NDArray[np.uint32],
        values: list[NDArray[Any] | None],
        duplicates: dict[str, str],
    ) -> None:
        """`flags` has those that are not searched too. The next three are by searched column: its
        test, its rows' ranks, and its distinct values or None for a flag."""
        self._flag_table, self._tests, self.ranks, self._values = flags, tests, ranks, values
        self.duplicates = duplicates
        self._flags = {flag: place for place, flag in enumerate(flags.features)}
        self._places = {test: place for place, test in enumerate(tests)}
        self.counts = [2 if own is None else len(own) for own in values]
        self._starts = np.cumsum([0, *(count - 1 for count in self.counts)])

    @classmethod
    def of(
        cls,
        table: Table,
        rows: NDArray[np.bool_],
        features: Sequence[Feature],
        ordered: Sequence[Column],
        drops_duplicates: bool,
    ) -> "RankedTable":
        """`features` are the binarizer's, and `ordered` the columns that are cut everywhere."""
        cut_everywhere: list[Feature] = [Threshold(column) for column in ordered]
        known = set(cut_everywhere)
        others = [feature for feature in features if feature.blank() not in known]
        # The search's bounds need each `is missing` test, even if `max_features` left it out.
        others += [Missing(column) for column in ordered if column.has_missing]
        places = {flag: place for place, flag in enumerate(dict.fromkeys(others))}
        flags = BinaryTable(tuple(places), encode(list(places), table)[rows])
        kept = flags.distinct() if drops_duplicates else flags
        tests = sorted([*cut_everywhere, *kept.features], key=lambda test: test.column.position)

        limits.refuse_beyond_memory(16 * len(flags.values) * len(tests), "The table's ranks")
        ranks = np.empty((len(flags.values), len(tests)), dtype=np.uint32)
        values: list[NDArray[Any] | None] = [None] * len(tests)
        for place, test in enumerate(tests):
            if test in places:
                ranks[:, place] = 1 - flags.values[:, places[test]]
                continue
            raw = table.column(test.column.position)
            read, missing = test.column.read(raw if rows.all() else raw[rows])
            present = ~missing if missing.any() else slice(None)
            distinct, ranks[present, place] = np.unique(read[present], return_inverse=True)
            ranks[missing, place], values[place] = len(distinct), distinct
        return cls(flags, tests, ranks, values, kept.duplicates)

    def to_record(self) -> dict[str, Any]:
        tests = {"flags": self._flag_table.to_record(), "tests": to_record(self._tests)}
        return {**tests, "ranks": self.ranks, "values": self._values, "duplicates": self.duplicates}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "RankedTable":
        flags, tests = BinaryTable.from_record(record["flags"]), from_record(record["tests"])
        return cls(flags, tests, record["ranks"], record["values"], record["duplicates"])

    def cut_of(self, feature: Feature) -> int:
        """The cut that parts the rows as a searched flag or a threshold does."""
        place, rank = self._rank_of(feature)
        return int(self._starts[place]) + rank

    def passes(self, cut: int) -> NDArray[np.bool_]:
        """For each row, whether it passes this cut."""
        column = self._column_of(cut)
        return np.asarray(self.ranks[:, column] <= cut - self._starts[column])

    def _column_of(self, cuts: Any) -> Any:
        return self._starts.searchsorted(cuts, "right") - 1

    def identity(self, feature: Feature) -> Feature | int:
        """A key that is equal for two thresholds of a column that split the rows alike."""
        return feature if feature in self._flags else self.cut_of(feature)

    def _rank_of(self, feature: Feature) -> tuple[int, int]:
        if feature in self._flags:
            return self._places[feature], 0
        place = self._places[feature.blank()]
        values = self._values[place]
        assert values is not None

        def passing(some: NDArray[Any]) -> int:
            return int(np.count_nonzero(feature.apply(some, np.zeros(len(some), np.bool_))))

        # Only the test knows how it compares, so apply it: to every step-th value, then in between.
        step = math.isqrt(len(values))
        first = max(passing(values[::step]) - 1, 0) * step
        return place, first + passing(values[first : first + step]) - 1

    def encode(self, features: Sequence[Feature]) -> NDArray[np.uint8]:
        """The values of any tests, as a row-major table of 0 and 1. KeyError for one that is
        neither a flag nor on an ordered column."""
        limits.refuse_beyond_memory(2 * len(self.ranks) * len(features), "The binary features")
        by_feature = np.empty((len(features), len(self.ranks)), dtype=np.uint8)
        last = None
        for index, feature in enumerate(features):
            if feature in self._flags:
                by_feature[index] = self._flag_table.values[:, self._flags[feature]]
                continue
            place, rank = self._rank_of(feature)
            if place != last:
                last, ranks = place, np.ascontiguousarray(self.ranks[:, place])
            by_feature[index] = ranks <= rank
        return np.ascontiguousarray(by_feature.T)

    def ranks_among(self, tests: CutTests) -> tuple[NDArray[np.uint32], list[int]]:
        """What `CutTests.ranks` gives for the training rows."""
        runs = [run for run in tests.runs if len(run)]
        ranks = np.empty((len(self.ranks), len(runs)), dtype=np.uint32)
        for column, run in enumerate(runs):
            place = self._places[run.test]
            own, values = self.ranks[:, place], self._values[place]
            if run.thresholds is not None and values is not None:
                own = np.append(quantities.count_below(run.thresholds, values), len(run))[own]
            ranks[:, column] = own
        return ranks, [len(run) + 1 for run in runs]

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
        single = np.array([[cut, cut] for cut in cuts], np.int32).reshape(-1, 2)
        tests, places = self.tests_in(single)
        return [tests[place] for place in places.tolist()]
