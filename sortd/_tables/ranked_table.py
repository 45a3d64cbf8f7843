"""The training rows as a search over every cutpoint reads them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits
from sortd._tables import quantities, thresholds
from sortd._tables.binary_table import BinaryTable, Distinctions
from sortd._tables.column import Column
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.encoding import encode
from sortd._tables.features import (
    Category,
    Feature,
    Missing,
    Threshold,
    ThresholdOrMissing,
    from_record,
    to_record,
)
from sortd._tables.table import Table


class RankedTable:
    """Each ordered column has its values' ranks. Every other test is a flag: a column of its own,
    which is 0 where the test is true.

    A cut is a test `rank <= r`. Cuts are numbered a column after the other, as in the core.

    In the core, a missing value fails every cut. So for the tests `x <= t or missing`, a column is
    there once more with its ranks reversed. Its cuts are negated: true where the test fails.
    """

    def __init__(
        self,
        flags: BinaryTable,
        tests: Sequence[Feature],
        ranks: NDArray[np.uint32],
        values: list[NDArray[Any] | None],
        duplicates: dict[str, str],
        codes: dict[Column, NDArray[np.intp]] | None = None,
    ) -> None:
        """`flags` has those that are not searched too. The next three are by searched column: its
        test, its rows' ranks, and its distinct values or None for a flag. `codes` has the rows'
        categories, for the columns on which any set of those may be tested."""
        self._flag_table, self._tests, self.ranks, self._values = flags, tests, ranks, values
        self.duplicates, self.codes = duplicates, codes or {}
        self._flags = {flag: place for place, flag in enumerate(flags.features)}
        self._places = {test: place for place, test in enumerate(tests)}
        self.counts = [2 if own is None else len(own) for own in values]
        self._starts = np.cumsum([0, *(count - 1 for count in self.counts)])
        pairs = list(zip(tests, values, strict=True))
        self.is_negated = [isinstance(t, ThresholdOrMissing) and v is not None for t, v in pairs]
        # By column, the one whose run its tests join. A skeleton's threshold is a flag here.
        self._runs = np.array([self._places.get(t.blank(), self._places[t]) for t in tests])
        # Each round of the guided search asks again for the same tests.
        self._known_ranks: dict[Feature, tuple[int, int]] = {}

    @property
    def families(self) -> Sequence[Feature]:
        """The test of each searched column. It has no threshold if the column is cut everywhere."""
        return self._tests

    @classmethod
    def of(
        cls,
        table: Table,
        rows: NDArray[np.bool_],
        features: Sequence[Feature],
        cut_everywhere: Sequence[Feature],
        rules: Distinctions,
        drops_duplicates: bool,
        coded: Iterable[Column] = (),
    ) -> "RankedTable":
        """`features` are the binarizer's, and `cut_everywhere` are tests with a blank threshold."""
        known = set(cut_everywhere)
        others = [feature for feature in features if feature.blank() not in known]
        # The search's bounds need each `is missing` test, even if `max_features` left it out.
        others += [Missing(test.column) for test in cut_everywhere if test.column.has_missing]
        fixed = [test for test in features if test in rules.fixed and test.blank() in known]
        places = {flag: place for place, flag in enumerate(dict.fromkeys([*others, *fixed]))}
        flags = BinaryTable(tuple(places), encode(list(places), table)[rows])
        count = len(places) - len(fixed)
        kept = BinaryTable(flags.features[:count], np.ascontiguousarray(flags.values[:, :count]))
        kept = kept.distinct(rules) if drops_duplicates else kept
        searched = [*cut_everywhere, *kept.features, *fixed]
        tests = sorted(searched, key=lambda test: test.column.position)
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
            if isinstance(test, ThresholdOrMissing):
                ranks[present, place] = len(distinct) - 1 - ranks[present, place]
            ranks[missing, place], values[place] = len(distinct), distinct
        read_codes = {own: own.read(table.column(own.position)[rows])[0] for own in coded}
        codes = {own: np.nan_to_num(v, nan=-1).astype(np.intp) for own, v in read_codes.items()}
        return cls(flags, tests, ranks, values, kept.duplicates, codes)

    def including(self, features: Iterable[Feature]) -> "RankedTable":
        """The table with a searched flag for each of these tests of categories that lacks one."""
        new = [f for f in features if isinstance(f, Category) and f not in self._places]
        if not new:
            return self
        old, values = self._flag_table, self.encode(new)
        flags = BinaryTable((*old.features, *new), np.hstack([old.values, values]))
        ranks, distinct = np.hstack([self.ranks, 1 - values]), self._values + [None] * len(new)
        return RankedTable(flags, [*self._tests, *new], ranks, distinct, {}, self.codes)

    def to_record(self) -> dict[str, Any]:
        tests = {"flags": self._flag_table.to_record(), "tests": to_record(self._tests)}
        tests["codes"] = {"of": to_record(map(Missing, self.codes)), "rows": [*self.codes.values()]}
        return {**tests, "ranks": self.ranks, "values": self._values, "duplicates": self.duplicates}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "RankedTable":
        flags, tests = BinaryTable.from_record(record["flags"]), from_record(record["tests"])
        coded = from_record(record["codes"]["of"]) if "codes" in record else ()
        codes = {test.column: record["codes"]["rows"][i] for i, test in enumerate(coded)}
        return cls(flags, tests, record["ranks"], record["values"], record["duplicates"], codes)

    def cut_of(self, feature: Feature) -> int:
        """The cut that parts the rows as a searched flag or a threshold does."""
        place, rank = self._rank_of(feature)
        return int(self._starts[place]) + rank

    def passes(self, cut: int) -> NDArray[np.bool_]:
        """For each row, whether it passes this cut."""
        column = self.family_of(cut)
        return np.asarray(self.ranks[:, column] <= cut - self._starts[column])

    def is_cut(self, column: int) -> bool:
        """Whether a searched column is cut everywhere, and is no flag."""
        return self._values[column] is not None

    def twins(self, feature: Feature) -> list[Feature]:
        """The test and, if a missing value may go either way, the one that sends it the other."""
        if feature in self._flags or ThresholdOrMissing(feature.column) not in self._places:
            return [feature]
        return [kind(feature.column, feature.value) for kind in (Threshold, ThresholdOrMissing)]

    def family_of(self, cuts: Any) -> Any:
        """The searched column of each cut."""
        return self._starts.searchsorted(cuts, "right") - 1

    def identity(self, feature: Feature) -> Feature | int:
        """A key that is equal for two thresholds of a column that split the rows alike."""
        is_cut = feature not in self._flags and feature.blank() in self._places
        return self.cut_of(feature) if is_cut else feature

    def _rank_of(self, feature: Feature) -> tuple[int, int]:
        if (known := self._known_ranks.get(feature)) is None:
            known = self._known_ranks[feature] = self._find_rank(feature)
        return known

    def _find_rank(self, feature: Feature) -> tuple[int, int]:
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
        last = first + passing(values[first : first + step]) - 1
        return place, len(values) - 2 - last if self.is_negated[place] else last

    def negates(self, feature: Feature) -> bool:
        """Whether the test's cut is true where the test fails."""
        return feature not in self._flags and self.is_negated[self._places[feature.blank()]]

    def encode(self, features: Sequence[Feature]) -> NDArray[np.uint8]:
        """The values of any tests, as a row-major table of 0 and 1. KeyError for one that is
        not a flag, nor on an ordered column or one with codes."""
        limits.refuse_beyond_memory(2 * len(self.ranks) * len(features), "The binary features")
        by_feature = np.empty((len(features), len(self.ranks)), dtype=np.uint8)
        last = None
        for index, feature in enumerate(features):
            if feature in self._flags:
                by_feature[index] = self._flag_table.values[:, self._flags[feature]]
                continue
            if (codes := self.codes.get(feature.column)) is not None:
                by_feature[index] = feature.apply(codes, codes < 0)
                continue
            place, rank = self._rank_of(feature)
            if place != last:
                last, ranks = place, np.ascontiguousarray(self.ranks[:, place])
            by_feature[index] = (ranks <= rank) != self.is_negated[place]
        return np.ascontiguousarray(by_feature.T)

    def ranks_among(self, tests: CutTests) -> tuple[NDArray[np.uint32], list[int]]:
        """What `CutTests.ranks` gives for the training rows."""
        runs = [run for run in tests.runs if len(run)]
        ranks = np.empty((len(self.ranks), len(runs)), dtype=np.uint32)
        for column, run in enumerate(runs):
            place = self._places[run.test]
            own, values = self.ranks[:, place], self._values[place]
            if run.thresholds is not None and values is not None:
                failed = quantities.count_below(run.thresholds, values)
                own = np.append(failed[:: -1 if self.is_negated[place] else 1], run.missing_rank)[
                    own
                ]
            ranks[:, column] = own
        return ranks, [len(run) + 1 for run in runs]

    def tests_in(self, gaps: NDArray[np.int32]) -> tuple[CutTests, NDArray[np.intp]]:
        """A test near the middle of each gap, which is a row with its first and last cut.

        Also gives each gap's place among the tests, since several can have the same.
        """
        columns = self.family_of(gaps[:, 0])
        by_run = np.argsort(self._runs[columns], kind="stable")
        ends = self._runs[columns[by_run]].searchsorted(np.arange(len(self._tests) + 1))
        runs, places, count = [], np.empty(len(gaps), dtype=np.intp), 0
        for column, (test, values) in enumerate(zip(self._tests, self._values, strict=True)):
            own = by_run[ends[column] : ends[column + 1]]
            if values is None and not len(own):
                continue
            if values is None:
                run, places[own] = Run(test), count
            elif not len(own):
                run = Run(test, np.empty(0))
            else:
                distinct, which = np.unique(self.points_in(column, gaps[own]), return_inverse=True)
                run, places[own] = Run(test, distinct), count + which
            runs.append(run)
            count += len(run)
        return CutTests(runs), places

    def points_in(self, column: int, gaps: NDArray[np.int32]) -> NDArray[Any]:
        """The threshold of each gap, which is of that searched column or a flag in its run."""
        values, columns = self._values[column], self.family_of(gaps[:, 0])
        assert values is not None
        first, last = (gaps[columns == column] - self._starts[column]).T
        if self.is_negated[column]:
            first, last = len(values) - 2 - last, len(values) - 2 - first
        middles = thresholds.middles(
            self._tests[column].column.kind, values[first], values[last + 1]
        )
        fixed = [self._tests[flag].point for flag in columns[columns != column]]
        is_whole = any(type(own) is int and abs(own) > quantities.LARGE for own in fixed)
        points = np.empty(len(gaps), object if is_whole else middles.dtype)
        points[columns == column], points[columns != column] = middles, fixed
        return points

    def thresholds_in(self, gaps: NDArray[np.int32]) -> list[Feature]:
        """For each gap of an ordered column, the test of the one cut nearest its middle."""
        tests, places = self.tests_in(gaps)
        found = (tests[place] for place in dict.fromkeys(places.tolist()))
        cuts = dict.fromkeys(self.cut_of(test) for test in found if test not in self._flags)
        single = np.array([[cut, cut] for cut in cuts], np.int32).reshape(-1, 2)
        tests, places = self.tests_in(single)
        return [tests[place] for place in places.tolist()]
