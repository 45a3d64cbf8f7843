"""Tells copies of a row from rows that are alike by chance."""

import numpy as np
import pandas as pd

from sortd._explore.codes import Codes, patterns_of, ranks_by_column

# With fewer distinct rows, a table is a tally of a few kinds of case.
_FEWEST_PATTERNS = 10
# Rows are copies if they repeat so many times as often as their inputs do once shuffled.
_BEYOND_CHANCE = 4
# Of so many distinct rows, it is no chance if each is there twice, or three times.
_FEWEST_IN_STEP, _FEWEST_COLUMNS = 20, 3
# Copies agree in their target. These are the shares of the repeated inputs that may not: as a rule,
# and where all rows are there equally often.
_MOST_DISAGREEING, _MOST_DISAGREEING_IN_STEP = 0.05, 0.5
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
    by_input = pd.Series(outcomes).groupby(inputs).agg(["size", "nunique"])
    disagreeing = (by_input["nunique"][by_input["size"] > 1] > 1).mean()
    is_large = len(counts) >= _FEWEST_IN_STEP and X.shape[1] >= _FEWEST_COLUMNS
    if is_large and np.gcd.reduce(counts) > 1 and disagreeing <= _MOST_DISAGREEING_IN_STEP:
        return np.asarray(firsts[patterns])
    # A seed of its own, since what counts as a copy should not depend on `random_state`.
    shuffled = map(np.random.default_rng(0).permutation, ranks_by_column(X, sensitive))
    by_chance = rows - 1 - patterns_of(shuffled, rows).max()
    is_beyond_chance = rows - len(counts) > _BEYOND_CHANCE * by_chance
    if len(counts) < _FEWEST_PATTERNS or not is_beyond_chance or disagreeing > _MOST_DISAGREEING:
        return alone
    is_usual = counts > max(_USUAL_SHARE * rows, _USUAL_TIMES * counts.mean())
    return np.where(is_usual[patterns], alone, firsts[patterns])
