"""Finds the columns that only name a row or its owner, which no tree should ask about."""

import re

import numpy as np
import pandas as pd

from sortd._files.options import option
from sortd._support.messages import warn_of_column
from sortd._tables import suspicions
from sortd._tables.table import as_table

_ENOUGH_ROWS = 20
# These words also end the names of counts, so they tell only where all values differ.
_SERIAL_NAME = re.compile(r"(?i)(^|[\W_])(no|nr|number|row|record|serial|#)\.?$")
# Measurements that would tie so often by chance, but never do, were handed out as numbers.
_EXPECTED_TIES = 10
# With more rows for each value, a column such as store_id is a category like any other.
_MOST_ROWS_EACH = 20


def find_identifiers(X: pd.DataFrame, needed: set[int], has_groups: bool) -> list[int]:
    """Their positions, with a warning for each. The columns in `needed` are named by a rule."""
    table, found = as_table(X), []
    for position, name in enumerate(table.names):
        values = X.iloc[:, position].dropna()
        if position in needed or not _holds_names(values):
            continue
        count, is_text = values.nunique(), values.dtype.kind not in "iuf"
        # The binarizer has its own rule, and its own warnings, for text that nearly all differs.
        if count < _ENOUGH_ROWS or (is_text and suspicions.nearly_all_differ(count, len(values))):
            continue
        is_named = bool(suspicions.IDENTIFIER_NAME.search(name))
        if count == len(values) and (is_named or _is_serial(name, values)):
            advice = f" If it tells the order in time, pass {option('time', name)}."
        elif is_named and len(values) <= _MOST_ROWS_EACH * count:
            advice = f" If rows that share a value belong together, pass {option('groups', name)}."
            advice *= not has_groups
        else:
            continue
        found.append(position)
        warn_of_column(
            f"The column {name!r} looks like an identifier. It is left out.{advice * table.is_named}"
        )
    return found


def _holds_names(values: pd.Series) -> bool:
    """Whole numbers or text. A pandas Categorical has been declared to be categories."""
    if values.dtype.kind in "iuf":
        return bool(np.isfinite(values).all() and not (values % 1).any())
    return bool(pd.api.types.infer_dtype(values) == "string")


def _is_serial(name: str, values: pd.Series) -> bool:
    """For whole numbers that all differ."""
    if _SERIAL_NAME.search(name):
        return True
    steps = np.diff(np.sort(values.to_numpy(np.float64)))
    if not 0 < steps.sum() < 2**53:
        return False
    places, rows = steps.sum() / np.gcd.reduce(steps.astype(np.int64)), len(values)
    return bool(places < 1.5 * rows or rows**2 / (2 * places) > _EXPECTED_TIES)
