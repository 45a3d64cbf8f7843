"""Finds columns that give the target away."""

import time
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from sortd._explore.clock import Clock
from sortd._explore.codes import Codes, patterns_of, ranks_of
from sortd._explore.problem import Problem
from sortd._support.messages import listing, warn_of_column
from sortd._tables import kinds
from sortd._tables.table import as_table
from sortd.targets._records import Array

_ENOUGH_ROWS, _MOST_ROWS = 20, 20_000
_FEWEST_OF_A_CLASS, _MOST_CLASSES = 5, 50
# A column's error for a class is the share of that class's rows that it gets wrong, plus the share
# of the other rows. The column gives the class away if that is no more than this, and if most of
# the rows that it points to have the class.
_MOST_CLASS_ERROR, _LEAST_PRECISION = 0.13, 0.55
# A column gives numbers away if it misses their ranks by at most this share of what a guess does.
_MOST_RANK_ERROR = 0.2
# A measurement often sets one class of several apart, so it is suspect only with a smaller error.
_MOST_ERROR_IF_MEASURED = 0.05
# A column flags a class if it has one value in this share of the rows inside the class, or outside,
# as a date of discharge is empty for all who stayed.
_FLAGGED = 0.85
_ADVICE = "If it will not be known when you predict, drop it."


class _Suspect(NamedTuple):
    """A column that sets one class apart."""

    name: str
    error: float
    is_flag: bool

    @property
    def is_suspicious(self) -> bool:
        return self.is_flag or self.error <= _MOST_ERROR_IF_MEASURED


def warn_of_leaks(problem: Problem, clock: Clock) -> list[int]:
    """Gives the positions of the columns that only count rows, which no tree should ask about."""
    train = problem.train
    if len(train.y) < _ENOUGH_ROWS:
        return []
    y, rows = problem.kind.order_by(problem.y), problem.rng.permutation(len(train.y))[:_MOST_ROWS]
    probe, counters = _Probe(y[rows], train.units[rows]), []
    of_classes: dict[int, list[_Suspect]] = defaultdict(list)
    started, names = time.monotonic(), as_table(train.X).names
    for position, name in enumerate(names):
        if clock.left == 0 and not clock.allows(time.monotonic() - started):
            done = f"{position:,} of {len(names):,} columns"
            problem.notes.append(f"The time limit ended the search for leaks after {done}.")
            break
        if position in problem.left_out:
            continue
        column = train.X.iloc[:, position]
        ranks = ranks_of(some := column.iloc[rows])
        errors = probe.errors(ranks, has_order=kinds.kind_of(name, some) != "category")
        given = errors <= (_MOST_CLASS_ERROR if probe.has_classes else _MOST_RANK_ERROR)
        suspects = {
            int(label): _Suspect(name, errors[place], _flags(ranks, y[rows] == label))
            for place, label in enumerate(probe.labels)
            if given[place]
        }
        is_suspicious = len(given) <= 2 or all(own.is_suspicious for own in suspects.values())
        if given.size and given.all() and is_suspicious:
            warn_of_column(
                f"The column {name!r} gives the target away: alone, it predicts it almost without "
                f"fault. {_ADVICE}"
            )
        elif probe.has_classes and position not in problem.ruled and _counts_classes(column, y):
            counters.append(position)
            warn_of_column(
                f"The column {name!r} numbers the rows within each class, which gives the target "
                "away by how they were collected. It is left out."
            )
        else:
            for label, suspect in suspects.items():
                of_classes[label].append(suspect)
    _warn_of_single_classes(of_classes, problem.kind.class_list)
    return counters


class _Probe:
    """Predicts each row from the rows beside it in one column, leaving out those of its unit."""

    def __init__(self, y: NDArray[Any], units: Codes) -> None:
        self.has_classes, self._units = y.dtype.kind != "f", pd.factorize(units)[0]
        each = min(len(y) / (self._units.max() + 1), 5)
        # Wide bins outvote a few wrong rows, and narrow ones do not blur the edge of a small class.
        self._widths = int(np.clip(len(y) / each / 40, 3, 8) * each), int(2 * each)
        if self.has_classes:
            sizes = np.bincount(y)
            labels = np.argsort(-sizes, kind="stable")[:_MOST_CLASSES]
            is_enough = np.minimum(sizes, len(y) - sizes) >= _FEWEST_OF_A_CLASS
            self.labels = labels[is_enough[labels]]
            self._outcomes = (y == self.labels[:, None]).astype(np.float64)
        else:
            self.labels = np.zeros(0, np.intp)
            # Ranks, so that a few huge values neither hide a leak nor feign one.
            self._outcomes = stats.rankdata(y)[None]

    def errors(self, ranks: Codes, has_order: bool) -> Array:
        """The column's error for each of `labels`, or else its one error for the numbers."""
        ways = [_bins(ranks, width) for width in self._widths] if has_order else [ranks + 1]
        return np.asarray(np.min(list(map(self._errors_in, ways)), axis=0))

    def _errors_in(self, bins: Codes) -> Array:
        cells = patterns_of([bins, self._units], len(bins))

        def of_others(values: Array | None) -> Array:
            return np.asarray(np.bincount(bins, values)[bins] - np.bincount(cells, values)[cells])

        counts, test = of_others(None), _class_error if self.has_classes else _rank_error
        found = (
            test(own, np.where(counts > 0, of_others(own) / counts.clip(1), own.mean()))
            for own in self._outcomes
        )
        return np.fromiter(found, np.float64)


def _bins(ranks: Codes, width: int) -> Codes:
    """A frequent value has a bin of its own, and so have the missing ones."""
    sizes = np.bincount(ranks + 1)
    starts = sizes.cumsum() - sizes
    bins = np.where(sizes >= width, 2 * starts + 2, 2 * (starts // width) + 1)
    bins[0] = 0
    return np.asarray(bins[ranks + 1])


def _class_error(is_of_class: Array, shares: Array) -> float:
    actual, claimed = is_of_class > 0, shares > 0.5
    if not claimed.any() or np.mean(actual[claimed]) < _LEAST_PRECISION:
        return 1
    return float(np.mean(~claimed[actual]) + np.mean(claimed[~actual]))


def _rank_error(ranks: Array, predicted: Array) -> float:
    guessing = np.abs(ranks - np.median(ranks))
    is_telling = np.count_nonzero(guessing) >= _FEWEST_OF_A_CLASS
    return float(np.abs(ranks - predicted).mean() / guessing.mean()) if is_telling else 1


def _flags(ranks: Codes, is_of_class: NDArray[np.bool_]) -> bool:
    sides = ranks[is_of_class], ranks[~is_of_class]
    return any(np.bincount(own + 1).max() >= _FLAGGED * len(own) for own in sides)


def _warn_of_single_classes(of_classes: dict[int, list[_Suspect]], classes: list[Any]) -> None:
    """A class that several measurements each set apart is simply easy to tell, as setosa is."""
    by_column = defaultdict(list)
    for label, suspects in sorted(of_classes.items()):
        for own in suspects:
            if own.is_flag or (len(suspects) == 1 and own.is_suspicious):
                by_column[own.name].append(classes[label] if classes else label)
    for name, labels in by_column.items():
        which = f"{'class' if len(labels) == 1 else 'classes'} {listing(labels, 4)}"
        warn_of_column(
            f"The column {name!r} gives the {which} away: alone, it finds those rows almost "
            f"without fault. {_ADVICE}"
        )


def _counts_classes(column: pd.Series, y: NDArray[Any]) -> bool:
    """Whether it has nearly consecutive whole numbers in each class, and none twice."""
    if column.dtype.kind not in "iuf" or column.hasnans or (column % 1).any():
        return False
    by_class = column.astype(np.float64).groupby(y).agg(["size", "nunique", "min", "max"])
    is_dense = by_class["max"] - by_class["min"] < 1.5 * by_class["size"] + 2
    is_counter = is_dense & (by_class["size"] == by_class["nunique"])
    return bool(is_counter.all() and by_class["size"].max() >= _ENOUGH_ROWS)
