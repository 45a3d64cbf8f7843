"""What the binarizer learns about each column before the budget of features is shared out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._tables import category_sets, quantities, spelling, thresholds
from sortd._tables.column import Column
from sortd._tables.features import (
    Category,
    Feature,
    Flag,
    FlagOrMissing,
    Missing,
    Threshold,
    ThresholdOrMissing,
    one_of,
)

# The most leading runs that one column's categories give.
_MOST_RUNS = 255


@dataclass(frozen=True)
class Richness:
    """Whether a missing value may go to either side, and how the budget treats richer tests."""

    has_either: bool = False
    # The default budget is for the plain tests alone. One that the user gives counts them all.
    is_counted: bool = False


class Proposal(Protocol):
    @property
    def column(self) -> Column | None:
        """The column as its tests have it, or None if it is left out."""

    @property
    def wanted(self) -> int:
        """The most features that the column can use."""

    def features(self, allowed: int) -> list[Feature]:
        """At most that many features, no two of them equal or complementary."""


@dataclass(frozen=True)
class Fixed:
    """Features that do not yield to the budget: a 0/1 column's, or the user's thresholds."""

    fixed: list[Feature]
    column: Column | None = None

    @property
    def wanted(self) -> int:
        return len(self.fixed)

    def features(self, allowed: int) -> list[Feature]:
        return self.fixed


def _missing_test(column: Column) -> list[Feature]:
    return [Missing(column)] if column.has_missing else []


def _with_twins(tests: list[Feature]) -> list[Feature]:
    """Each threshold, and after it the test that also passes a missing value."""
    return [own for test in tests for own in (test, ThresholdOrMissing(test.column, test.value))]


class Categories:
    """A test for each of the most frequent categories."""

    def __init__(
        self,
        column: Column,
        codes: NDArray[np.intp],
        texts: list[str],
        weights: NDArray[np.float64],
        most: int,
        names_all: bool,
    ) -> None:
        """With `names_all`, the column also lists the categories that get no test of their own."""
        totals = np.bincount(codes + 1, weights, minlength=len(texts) + 1)
        self.column, self._names_all = replace(column, has_missing=bool(totals[0])), names_all
        by_weight = np.argsort(-totals[1:], kind="stable")
        self._texts = [texts[code] for code in by_weight if totals[code + 1] > 0]
        if names_all:
            self.column = self._naming(self._texts, [])
        outcomes = len(self._texts) + self.column.has_missing
        # A column with two outcomes needs only one test, and a constant column none.
        self.wanted = outcomes - 1 if outcomes <= 2 else min(outcomes, most + bool(totals[0]))

    def _naming(self, named: list[str], others: list[str]) -> Column:
        known = set(named)
        return replace(
            self.column,
            categories=tuple(sorted(named)),
            lookalikes=spelling.lookalikes(named, others),
            spellings=tuple(pair for pair in self.column.spellings if pair[1] in known),
        )

    def _share(self, allowed: int) -> tuple[int, bool]:
        """How many categories get a test, and whether a missing value does."""
        count = min(allowed, self.wanted)
        tests_missing = self.column.has_missing and (count > 1 or len(self._texts) == count == 1)
        return count - tests_missing, tests_missing

    def untested(self, allowed: int) -> tuple[int, int]:
        """How many categories get no test, and how many there are. A last one needs none."""
        left = len(self._texts) - self._share(allowed)[0]
        return left * (left > 1), len(self._texts)

    def features(self, allowed: int) -> list[Feature]:
        count, tests_missing = self._share(allowed)
        tested, others = self._texts[:count], self._texts[count:]
        column = self.column if self._names_all else self._naming(tested, others)
        tests: list[Feature] = [Category(column, text) for text in sorted(tested)]
        return tests + _missing_test(column) if tests_missing else tests


class CategorySets:
    """The tests of single categories, and then those of sets."""

    def __init__(
        self,
        singles: Categories,
        codes: NDArray[np.intp],
        texts: list[str],
        weights: NDArray[np.float64],
        target: thresholds.Supervision | None,
        is_counted: bool,
    ) -> None:
        self._singles, self._texts, self._is_counted = singles, texts, is_counted
        self.column = singles.column
        present = np.unique(codes[codes >= 0]).tolist()
        self._runs = None
        if len(present) <= category_sets.FEW:
            self._sets = list(category_sets.every_set(present, self.column.has_missing))
        elif target is None:
            raise ValueError(
                f"category_sets orders the {len(present):,} categories of {self.column.name!r} by "
                "the target, so fit needs y."
            )
        else:
            self._runs = category_sets.Runs(codes, target, weights)
            self._sets = self._runs.leading(_MOST_RUNS)
        self._most = len(self._tests(singles.wanted, self._sets))
        self.wanted = self._most if is_counted else singles.wanted

    def features(self, allowed: int) -> list[Feature]:
        if not self._is_counted or allowed >= self._most:
            return self._tests(allowed, self._sets)
        singles = min(self._singles.wanted, allowed - (allowed // 2 if self._runs else 0))
        sets = self._runs.leading(allowed - singles) if self._runs else self._sets
        return self._tests(singles, sets)[:allowed]

    def _tests(self, singles: int, sets: list[tuple[int, ...]]) -> list[Feature]:
        tests, column = self._singles.features(singles), self.column
        for codes in sets if len(column.categories) > 2 else ():
            own = {self._texts[code] for code in codes}
            if len(own) == len(column.categories) - 1 and not column.has_missing:
                own = set(column.categories) - own
            tests.append(one_of(column, own))
        return list(dict.fromkeys(tests))


class Thresholds:
    """Tests of the form `column <= value`."""

    def __init__(
        self,
        column: Column,
        data: thresholds.Distribution,
        strategy: str,
        most: int,
        y: thresholds.Supervision | None,
        richness: Richness,
    ) -> None:
        self._distinct, self._weights = data.distinct()
        has_missing = bool(len(data.values)) and not data.present.all()
        self.column = replace(column, has_missing=has_missing)
        self._strategy = strategy
        self._supervision = (data, y) if strategy == "supervised" and y is not None else None
        self._gaps = max(len(self._distinct) - 1, 0)
        self._cuts = self._gaps if strategy == "all" else min(self._gaps, most)
        self._has_twins = richness.has_either and has_missing
        self._per_cut = 2 if self._has_twins and richness.is_counted else 1
        self.wanted = self._cuts * self._per_cut + has_missing

    @property
    def blank_tests(self) -> list[Feature]:
        """Its tests with the threshold left out. There are none if it has only one value."""
        tests: list[Feature] = [Threshold(self.column)] if self._gaps else []
        return _with_twins(tests) if self._has_twins else tests

    def features(self, allowed: int) -> list[Feature]:
        tests_missing = self.column.has_missing and (allowed > 1 or self._cuts == 0)
        room = allowed - tests_missing
        count = min(self._cuts, max(room // self._per_cut, min(room, 1)))
        tests = self._at_cuts(count) if count > 0 else []
        tests = _with_twins(tests) if self._has_twins and room >= self._per_cut else tests
        return tests + _missing_test(self.column) if tests_missing else tests

    def own(self, values: Sequence[float]) -> Fixed:
        """The given thresholds, less those that split the rows as an earlier one does."""
        tests = self._at_values(values)
        tests = _with_twins(tests) if self._has_twins else tests
        return Fixed(tests + _missing_test(self.column), self.column)

    def _at_values(self, values: Sequence[float]) -> list[Feature]:
        by_cut: dict[int, float] = {}
        for threshold in sorted(values):
            by_cut.setdefault(int(quantities.at_most(self._distinct, threshold).sum()), threshold)
        return [self._test(value) for cut, value in by_cut.items() if 0 < cut <= self._gaps]

    def _at_cuts(self, count: int) -> list[Feature]:
        distinct = self._distinct
        if self._strategy == "uniform" and self.column.kind == "number":
            return self._at_values(thresholds.uniform_thresholds(distinct, count))
        if self._strategy == "uniform":
            steps = np.linspace(distinct[0], distinct[-1], count + 2)[1:-1]
            cuts = np.unique(np.searchsorted(distinct[:-1], steps, "right") - 1)
        elif self._supervision:
            cuts = thresholds.supervised_cuts(distinct, *self._supervision, count)
        else:
            cuts = thresholds.quantile_cuts(self._weights, count)
        if self.column.kind != "number":
            return [self._test(value) for value in distinct[cuts].tolist()]
        return [self._test(thresholds.between(distinct[cut : cut + 2])) for cut in cuts]

    def _test(self, value: float) -> Feature:
        column = self.column
        is_ordered = column.kind == "ordered"
        return Threshold(column, column.categories[int(value)] if is_ordered else value)


def flags(column: Column, values: NDArray[Any], has_either: bool) -> Fixed | None:
    """The features of a column of 0 and 1, or None for any other."""
    if values.dtype.kind != "f":
        return None
    zeros, ones = np.count_nonzero(values == 0), np.count_nonzero(values == 1)
    missing = np.count_nonzero(np.isnan(values))
    if zeros + ones + missing < len(values) or missing == len(values):
        return None
    column = replace(column, kind="flag", has_missing=bool(missing))
    twin = [FlagOrMissing(column)] if has_either and missing and zeros and ones else []
    return Fixed([Flag(column), *twin, *(_missing_test(column) if zeros else [])], column)


def own_thresholds(column: Column, given: object) -> list[float]:
    """The user's thresholds for a column, as the numbers that its tests compare."""
    if isinstance(given, np.ndarray) and given.dtype.kind == "f":
        given = list(given.ravel())  # Keeps float32, so 0.2 is not read as 0.20000000298.
    listed = pd.Series(np.atleast_1d(np.asarray(given, dtype=object)), dtype=object)
    values, missing = replace(column, held_as="", floats="").read(listed)
    if missing.any() or np.isnan(values).any():
        raise ValueError(f"The thresholds {given!r} do not suit the column {column.name!r}.")
    return list(values.tolist())
