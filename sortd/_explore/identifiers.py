"""Finds the columns that only name a row or its owner, which no tree should ask about."""

import re

import numpy as np
import pandas as pd

from sortd._explore.codes import Codes, patterns_of, ranks_by_column
from sortd._files.options import option
from sortd._support.messages import warn_of_column
from sortd._tables import suspicions
from sortd._tables.table import as_table

_ENOUGH_ROWS = 20
# Only a name like this marks a column whose values repeat: body_mass_index is a measurement.
_OWNER_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid)$)|[a-z]I[Dd]$")
# These words also end the names of counts, so they tell only where all values differ.
_SERIAL_NAME = re.compile(r"(?i)(^|[\W_])(no|nr|number|row|record|serial|#)\.?$")
# Measurements that would tie so often by chance, but hardly do, were handed out as numbers.
_EXPECTED_TIES, _MOST_TIED = 10, 0.02
# With more rows for each value, a column such as store_id is a category like any other.
_MOST_ROWS_EACH = 20


def find_identifiers(X: pd.DataFrame, needed: set[int], has_groups: bool) -> list[int]:
    """Their positions, with a warning for each. The columns in `needed` are named by a rule."""
    table, found = as_table(X), []
    firsts = np.unique(patterns_of(ranks_by_column(X), len(X)), return_index=True)[1]
    for position, name in enumerate(table.names):
        values = X.iloc[:, position].dropna()
        if position in needed or not _holds_names(values) or values.nunique() < _ENOUGH_ROWS:
            continue
        if values.dtype.kind in "iuf" and _numbers_rows(name, X, position, firsts):
            advice = f" If it tells the order in time, pass {option('time', name)}."
        elif _OWNER_NAME.search(name) and len(values) <= _MOST_ROWS_EACH * values.nunique():
            advice = f" If rows that share a value belong together, pass {option('groups', name)}."
            advice *= not has_groups and not values.is_unique
        else:
            continue
        found.append(position)
        advice *= table.is_named
        warn_of_column(f"The column {name!r} looks like an identifier. It is left out.{advice}")
    return found


def _holds_names(values: pd.Series) -> bool:
    """Whole numbers, categories, or text that the binarizer would not leave out by itself."""
    if values.dtype.kind in "iuf":
        return bool(np.isfinite(values).all() and not (values % 1).any())
    is_text = pd.api.types.infer_dtype(values) in ("string", "categorical")
    return is_text and not is_seldom_repeated_text(values)


def is_seldom_repeated_text(column: pd.Series) -> bool:
    is_text = pd.api.types.infer_dtype(column) == "string"
    return is_text and suspicions.nearly_all_differ(column.nunique(), column.count())


def _numbers_rows(name: str, X: pd.DataFrame, position: int, firsts: Codes) -> bool:
    """`firsts` are the distinct rows, since the copies of a row repeat its number."""
    values = X.iloc[firsts, position].dropna()
    distinct = values.drop_duplicates()
    if len(distinct) < (1 - _MOST_TIED) * len(values):
        return False
    if len(firsts) < len(X) * (1 - _MOST_TIED):
        # If only this column tells the rows apart, it is a measurement that several rows share.
        others = X.iloc[firsts].drop(columns=X.columns[position])
        count = patterns_of(ranks_by_column(others), len(firsts)).max() + 1
        if not suspicions.nearly_all_differ(count, len(firsts)):
            return False
    is_named = suspicions.IDENTIFIER_NAME.search(name) or _SERIAL_NAME.search(name)
    return bool(is_named) or _is_serial(distinct, len(values) - len(distinct))


def _is_serial(values: pd.Series, ties: int) -> bool:
    steps = np.diff(np.sort(values.to_numpy(np.float64)))
    if not 0 < steps.sum() < 2**53:
        return False
    places, rows = steps.sum() / np.gcd.reduce(steps.astype(np.int64)), len(values)
    return bool(places < 1.5 * rows or rows**2 / (2 * places) > _EXPECTED_TIES * (1 + ties))
