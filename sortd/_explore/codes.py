"""Columns and rows as whole numbers, which are equal where the values are."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._tables.spelling import text_of

Codes = NDArray[np.intp]


def ranks_of(column: pd.Series) -> Codes:
    """Each row's rank among the column's distinct values, with -1 for a missing value."""
    if column.dtype == object:
        column = column.infer_objects()
    if column.dtype == object:
        column = column.map(text_of, na_action="ignore")
    return np.asarray(pd.factorize(column, sort=True)[0])


def patterns_of(columns: Iterable[Codes], rows: int) -> Codes:
    """Numbers the distinct rows from 0, as they first appear. Ends early if all rows differ."""
    patterns = np.zeros(rows, np.intp)
    for ranks in columns:
        patterns = pd.factorize(patterns * (ranks.max() + 2) + ranks + 1)[0]
        if patterns.max() == rows - 1:
            break
    return patterns


def ranks_by_column(*tables: pd.DataFrame | pd.Series | None) -> Iterable[Codes]:
    frames = (pd.DataFrame(own) for own in tables if own is not None)
    return (ranks_of(column) for frame in frames for _, column in frame.items())
