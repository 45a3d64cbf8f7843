"""Tells copies of a row from rows that are alike by chance.

A row's inputs are its values apart from the target. Copies agree in their target too, whereas rows
whose inputs are alike by chance often do not.
"""

import numpy as np
import pandas as pd

from sortd._explore.codes import Codes, patterns_of, ranks_by_column

# A table of at least so many distinct rows and columns does not hold each row twice by chance.
_FEWEST_ROWS_IF_REPEATED, _FEWEST_COLUMNS_IF_REPEATED = 20, 3
# The share of the repeated inputs that may have several targets, if the table is repeated as a
# whole and otherwise.
_MOST_DISAGREEING_IF_REPEATED, _MOST_DISAGREEING = 0.5, 0.05
# With fewer distinct rows, a table is a tally of a few kinds of case.
_FEWEST_DISTINCT_ROWS = 10
# Rows are copies if they repeat so many times as often as their inputs do once shuffled.
_BEYOND_CHANCE = 4
# A row that makes up this share of the table, and is so much commoner than others, is a usual case.
_USUAL_SHARE, _USUAL_TIMES = 0.05, 4


def find_copies(X: pd.DataFrame, y: pd.Series | pd.DataFrame, sensitive: pd.Series | None) -> Codes:
    """For each row, the position of the first of its copies. Without any, that is its own."""
    rows, alone = len(X), np.arange(len(X))
    inputs = patterns_of(ranks_by_column(X, sensitive), rows)
    if inputs.max() == rows - 1:
        return alone
    outcomes = patterns_of(ranks_by_column(y), rows)
    patterns = patterns_of([inputs, outcomes], rows)
    firsts, counts = np.unique(patterns, return_index=True, return_counts=True)[1:]
    disagreeing = _share_with_several_targets(inputs, outcomes)
    if _is_repeated_as_a_whole(counts, X.shape[1]) and disagreeing <= _MOST_DISAGREEING_IF_REPEATED:
        return np.asarray(firsts[patterns])
    if len(counts) < _FEWEST_DISTINCT_ROWS or disagreeing > _MOST_DISAGREEING:
        return alone
    if rows - len(counts) <= _BEYOND_CHANCE * _repeats_by_chance(X, sensitive):
        return alone
    is_usual = counts > max(_USUAL_SHARE * rows, _USUAL_TIMES * counts.mean())
    return np.where(is_usual[patterns], alone, firsts[patterns])


def _share_with_several_targets(inputs: Codes, outcomes: Codes) -> float:
    """Of the inputs that more than one row has."""
    by_input = pd.Series(outcomes).groupby(inputs).agg(["size", "nunique"])
    return float((by_input["nunique"][by_input["size"] > 1] > 1).mean())


def _is_repeated_as_a_whole(counts: Codes, columns: int) -> bool:
    """`counts` say how often each distinct row is there."""
    is_large = len(counts) >= _FEWEST_ROWS_IF_REPEATED and columns >= _FEWEST_COLUMNS_IF_REPEATED
    return is_large and bool(np.gcd.reduce(counts) > 1)


def _repeats_by_chance(X: pd.DataFrame, sensitive: pd.Series | None) -> int:
    # A seed of its own, since what counts as a copy should not depend on `random_state`.
    shuffled = map(np.random.default_rng(0).permutation, ranks_by_column(X, sensitive))
    return len(X) - 1 - int(patterns_of(shuffled, len(X)).max())
