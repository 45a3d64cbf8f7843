"""One view of the tables that users bring: NumPy, pandas, Polars, Arrow, sparse or lists."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import validate_data

from sortd._support import limits


@dataclass(frozen=True)
class Table:
    names: tuple[str, ...]
    # False if the names are made up, so that columns go by position.
    is_named: bool
    rows: int
    column: Callable[[int], "pd.Series | NDArray[Any]"]
    # All the columns at once, if they are plain numbers.
    matrix: NDArray[Any] | None = None

    def check_columns(self, estimator: Any, X: Any, reset: bool) -> None:
        """scikit-learn's check of the columns. Older versions do not see those of newer Polars."""
        if self.is_named and not isinstance(X, pd.DataFrame):
            X = pd.DataFrame(columns=self.names, index=[0])
        validate_data(estimator, X, skip_check_array=True, reset=reset)


def as_table(X: Any) -> Table:
    if isinstance(X, Table):
        return X
    library = type(X).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(X, "schema"):
        X = X.to_pandas()
    if isinstance(X, pd.DataFrame):
        table = _of_frame(X)
    elif library == "polars" and hasattr(X, "to_series"):
        table = Table(tuple(X.columns), True, len(X), lambda j: _of_polars(X.to_series(j)))
    elif sparse.issparse(X) and X.ndim == 2:
        table = _of_sparse(X.tocsc())
    else:
        table = _of_array(X)
    _check(table)
    return table


def _check(table: Table) -> None:
    shape = (table.rows, len(table.names))
    for count, what in zip(shape, ("sample(s)", "feature(s)"), strict=True):
        if count == 0:
            raise ValueError(
                f"Found array with 0 {what} (shape={shape}) while a minimum of 1 is required. "
                "X needs rows and columns."
            )
    limits.refuse_above(limits.MAX_ROWS, table.rows, "rows")
    limits.refuse_above(limits.MAX_COLUMNS, len(table.names), "columns")
    if len(set(table.names)) < len(table.names):
        name = Counter(table.names).most_common(1)[0][0]
        raise ValueError(f"X has more than one column named {name!r}.")


def _made_up_names(count: int) -> tuple[str, ...]:
    return tuple(f"x{j}" for j in range(count))


def _of_frame(frame: pd.DataFrame) -> Table:
    labels = frame.columns.tolist()
    is_named = all(isinstance(label, str) for label in labels)
    is_counted = labels == list(range(len(labels)))
    names = _made_up_names(len(labels)) if is_counted else tuple(map(str, labels))
    types = set(frame.dtypes)
    is_plain = len(types) == 1 and all(isinstance(t, np.dtype) and t.kind in "biuf" for t in types)
    if is_plain:
        matrix = frame.to_numpy()
        return Table(names, is_named, len(frame), lambda j: matrix[:, j], matrix)
    return Table(names, is_named, len(frame), lambda j: frame.iloc[:, j])


def _of_polars(series: Any) -> "pd.Series | NDArray[Any]":
    import polars

    if isinstance(series.dtype, polars.Enum):
        order = series.dtype.categories.to_list()
        return pd.Series(pd.Categorical(series.to_list(), categories=order, ordered=True))
    return pd.Series(series.to_numpy())


def _of_sparse(matrix: Any) -> Table:
    rows, columns = matrix.shape
    limits.refuse_above(limits.MAX_COLUMNS, columns, "columns")
    return Table(_made_up_names(columns), False, rows, lambda j: matrix[:, [j]].toarray().ravel())


def _of_array(X: Any) -> Table:
    try:
        array = np.asarray(X)
    except ValueError:
        raise ValueError("The rows of X differ in length.") from None
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        array = np.asarray(X, dtype=object)  # Keeps the numbers in rows that also hold text.
    if np.ma.isMaskedArray(X):
        array = array.astype(object)
        array[np.ma.getmaskarray(X)] = None
    if array.ndim != 2:
        raise ValueError(
            f"Expected a 2D table for X, got {array.ndim}D {type(X).__name__} instead. Reshape "
            "your data with reshape(-1, 1) for one column, or reshape(1, -1) for one row."
        )
    limits.refuse_above(limits.MAX_COLUMNS, array.shape[1], "columns")
    matrix = array if array.dtype.kind in "biuf" else None
    return Table(_made_up_names(array.shape[1]), False, len(array), lambda j: array[:, j], matrix)
