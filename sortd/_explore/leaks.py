"""Finds columns that give the target away."""

import time
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore.clock import Clock
from sortd._explore.problem import Problem
from sortd._support.messages import warn_of_column
from sortd._tables.spelling import text_of
from sortd._tables.table import as_table

_ENOUGH_ROWS, _MOST_ROWS, _FEWEST_OF_OTHER_CLASSES = 20, 20_000, 5
# A column is suspect if it leaves no more than this share of the target's variation.
_UNEXPLAINED = 0.05


def warn_of_leaks(problem: Problem, clock: Clock) -> list[int]:
    """Gives the positions of the columns that only count rows, which no tree should ask about."""
    train, kind = problem.train, problem.kind
    if len(train.y) < _ENOUGH_ROWS:
        return []
    y = kind.order_by(kind.encode(train.y))
    are_categories = y.dtype.kind != "f"
    y = y if are_categories else y / (np.abs(y).max() or 1)
    rows, counters = problem.rng.permutation(len(y))[:_MOST_ROWS], []
    started, names = time.monotonic(), as_table(train.X).names
    for position, name in enumerate(names):
        if clock.left == 0 and not clock.allows(time.monotonic() - started):
            done = f"{position:,} of {len(names):,} columns"
            problem.notes.append(f"The time limit ended the search for leaks after {done}.")
            break
        column = train.X.iloc[:, position]
        if _unexplained(_ranks(column.iloc[rows]), y[rows], are_categories) <= _UNEXPLAINED:
            warn_of_column(
                f"The column {name!r} gives the target away: alone, it predicts it almost without "
                "fault. If it will not be known when you predict, drop it."
            )
        elif are_categories and _counts_within_classes(column, y):
            counters.append(position)
            warn_of_column(
                f"The column {name!r} numbers the rows within each class, which gives the target "
                "away by how they were collected. It is left out."
            )
    return counters


def _ranks(column: pd.Series) -> NDArray[np.intp]:
    """Each row's rank among the column's distinct values, with -1 for a missing value."""
    if column.dtype == object:
        column = column.map(text_of, na_action="ignore")
    return np.asarray(pd.factorize(column, sort=True)[0])


def _unexplained(ranks: NDArray[np.intp], y: NDArray[Any], are_categories: bool) -> float:
    """The share of the target's variation that a column leaves unexplained.

    It compares how the target differs between neighbours in the column with how it differs between
    any two rows.
    """
    order = np.argsort(ranks, kind="stable")
    steps, is_border = np.diff(y[order]), np.diff(ranks[order]) != 0
    is_repeated = np.bincount(ranks + 1)[ranks[order] + 1] > 1
    # Skips the step between two values that both repeat: each is judged by its own rows.
    counts = ~(is_border & is_repeated[:-1] & is_repeated[1:])
    steps, is_border = steps[counts], is_border[counts]
    if not are_categories:
        return float(np.mean(steps**2) / (2 * y.var())) if y.var() > 0 else 1
    sizes = np.bincount(y)
    changes = np.count_nonzero(sizes) - 1
    if len(y) - sizes.max() < _FEWEST_OF_OTHER_CLASSES or 2 * changes > len(steps):
        return 1
    # Even a perfect column must change from each class to the next.
    excused = min(np.count_nonzero(steps[is_border]), changes)
    chance = 1 - (sizes / len(y)) @ (sizes / len(y))
    return float((np.count_nonzero(steps) - excused) / len(steps) / chance)


def _counts_within_classes(column: pd.Series, y: NDArray[Any]) -> bool:
    """Whether it has nearly consecutive whole numbers in each class, and none twice."""
    if column.dtype.kind not in "iuf" or column.hasnans or (column % 1).any():
        return False
    by_class = column.astype(np.float64).groupby(y).agg(["size", "nunique", "min", "max"])
    is_dense = by_class["max"] - by_class["min"] < 1.5 * by_class["size"] + 2
    is_counter = is_dense & (by_class["size"] == by_class["nunique"])
    return bool(is_counter.all() and by_class["size"].max() >= _ENOUGH_ROWS)
