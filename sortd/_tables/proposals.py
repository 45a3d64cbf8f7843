"""What the binarizer learns about each column before the budget of features is shared out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._tables import quantities, spelling, thresholds
from sortd._tables.column import Column
from sortd._tables.features import Category, Feature, Flag, Missing, Threshold


class Proposal(Protocol):
    @property
    def wanted(self) -> int:
        """The most features that the column can use."""

    def features(self, allowed: int) -> list[Feature]:
        """At most that many features, no two of them equal or complementary."""


@dataclass(frozen=True)
class Fixed:
    """Features that do not yield to the budget: a 0/1 column's, or the user's thresholds."""

    fixed: list[Feature]

    @property
    def wanted(self) -> int:
        return len(self.fixed)

    def features(self, allowed: int) -> list[Feature]:
        return self.fixed


def _missing_test(column: Column) -> list[Feature]:
    return [Missing(column)] if column.has_missing else []


class Categories:
    """A test for each of the most frequent categories."""

    def __init__(
        self,
        column: Column,
        codes: NDArray[np.intp],
        texts: list[str],
        weights: NDArray[np.float64],
        most: int,
    ) -> None:
        totals = np.bincount(codes + 1, weights, minlength=len(texts) + 1)
        self._column = replace(column, has_missing=bool(totals[0]))
        by_weight = np.argsort(-totals[1:], kind="stable")
        self._texts = [texts[code] for code in by_weight if totals[code + 1] > 0]
        outcomes = len(self._texts) + self._column.has_missing
        # A column with two outcomes needs only one test, and a constant column none.
        self.wanted = outcomes - 1 if outcomes <= 2 else min(outcomes, most + bool(totals[0]))

    def features(self, allowed: int) -> list[Feature]:
        count = min(allowed, self.wanted)
        tests_missing = self._column.has_missing and (count > 1 or len(self._texts) == count == 1)
        tested, others = self._texts[: count - tests_missing], self._texts[count - tests_missing :]
        column = replace(
            self._column,
            categories=tuple(sorted(tested)),
            lookalikes=spelling.lookalikes(tested, others),
            spellings=tuple(pair for pair in self._column.spellings if pair[1] in tested),
        )
        tests: list[Feature] = [Category(column, text) for text in column.categories]
        return tests + _missing_test(column) if tests_missing else tests


class Thresholds:
    """Tests of the form `column <= value`."""

    def __init__(
        self,
        column: Column,
        data: thresholds.Distribution,
        strategy: str,
        most: int,
        y: thresholds.Supervision | None,
    ) -> None:
        self._distinct, self._weights = data.distinct()
        has_missing = bool(len(data.values)) and not data.present.all()
        self._column = replace(column, has_missing=has_missing)
        self._strategy = strategy
        self._supervision = (data, y) if strategy == "supervised" and y is not None else None
        self._gaps = max(len(self._distinct) - 1, 0)
        self._cuts = self._gaps if strategy == "all" else min(self._gaps, most)
        self.wanted = self._cuts + self._column.has_missing

    @property
    def column_to_cut(self) -> Column | None:
        """The column, unless it has only one value."""
        return self._column if self._gaps else None

    def features(self, allowed: int) -> list[Feature]:
        tests_missing = self._column.has_missing and (allowed > 1 or self._cuts == 0)
        count = min(self._cuts, allowed - tests_missing)
        tests = self._at_cuts(count) if count > 0 else []
        return tests + _missing_test(self._column) if tests_missing else tests

    def own(self, values: Sequence[float]) -> Fixed:
        """The given thresholds, less those that split the rows as an earlier one does."""
        return Fixed(self._at_values(values) + _missing_test(self._column))

    def _at_values(self, values: Sequence[float]) -> list[Feature]:
        by_cut: dict[int, float] = {}
        for threshold in sorted(values):
            by_cut.setdefault(int(quantities.at_most(self._distinct, threshold).sum()), threshold)
        return [self._test(value) for cut, value in by_cut.items() if 0 < cut <= self._gaps]

    def _at_cuts(self, count: int) -> list[Feature]:
        distinct = self._distinct
        if self._strategy == "uniform" and self._column.kind == "number":
            return self._at_values(thresholds.uniform_thresholds(distinct, count))
        if self._strategy == "uniform":
            steps = np.linspace(distinct[0], distinct[-1], count + 2)[1:-1]
            cuts = np.unique(np.searchsorted(distinct[:-1], steps, "right") - 1)
        elif self._supervision:
            cuts = thresholds.supervised_cuts(distinct, *self._supervision, count)
        else:
            cuts = thresholds.quantile_cuts(self._weights, count)
        if self._column.kind != "number":
            return [self._test(value) for value in distinct[cuts].tolist()]
        return [self._test(thresholds.between(distinct[cut : cut + 2])) for cut in cuts]

    def _test(self, value: float) -> Feature:
        column = self._column
        is_ordered = column.kind == "ordered"
        return Threshold(column, column.categories[int(value)] if is_ordered else value)


def flags(column: Column, values: NDArray[Any]) -> Fixed | None:
    """The features of a column of 0 and 1, or None for any other."""
    if values.dtype.kind != "f":
        return None
    zeros, ones = np.count_nonzero(values == 0), np.count_nonzero(values == 1)
    missing = np.count_nonzero(np.isnan(values))
    if zeros + ones + missing < len(values) or missing == len(values):
        return None
    column = replace(column, kind="flag", has_missing=bool(missing))
    return Fixed([Flag(column), *(_missing_test(column) if zeros else [])])


def own_thresholds(column: Column, given: object) -> list[float]:
    """The user's thresholds for a column, as the numbers that its tests compare."""
    if isinstance(given, np.ndarray) and given.dtype.kind == "f":
        given = list(given.ravel())  # Keeps float32, so 0.2 is not read as 0.20000000298.
    listed = pd.Series(np.atleast_1d(np.asarray(given, dtype=object)), dtype=object)
    values, missing = replace(column, held_as="", floats="").read(listed)
    if missing.any() or np.isnan(values).any():
        raise ValueError(f"The thresholds {given!r} do not suit the column {column.name!r}.")
    return list(values.tolist())
