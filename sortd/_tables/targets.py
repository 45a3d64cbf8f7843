"""Tells from a column whether it holds classes, and makes labels of it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._tables import kinds
from sortd._tables.spelling import text_of

_MOST_INFERRED_CLASSES = 20


def infer_task(y: pd.Series) -> tuple[str, str]:
    """The task, and the reason for it."""
    count = y.nunique()
    if y.dtype.kind not in "iuf":
        return "classification", f"it has {count} labels"
    if (y % 1).any():
        return "regression", "it has fractions"
    task = "regression" if count > _MOST_INFERRED_CLASSES else "classification"
    return task, f"it has {count} different whole numbers"


def as_labels(y: pd.Series) -> NDArray[Any]:
    if y.dtype.kind == "b":
        return np.asarray(y, dtype=bool)
    if y.dtype.kind in "iuf" and not (y % 1).any() and y.between(-(2**53), 2**53).all():
        return np.asarray(y, dtype=np.int64)
    codes, labels = kinds.distinct("the target", plain_labels(y))
    return np.array(list(map(text_of, labels)), dtype=object)[codes]


def plain_labels(y: pd.Series) -> pd.Series:
    """Dates as classes are spelt in UTC, without a zone."""
    return y.dt.tz_convert(None) if isinstance(y.dtype, pd.DatetimeTZDtype) else y
