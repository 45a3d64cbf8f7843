"""One view of the tables that users bring: NumPy, pandas, Polars, Arrow, sparse or lists."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import validate_data

from sortd._support import limits, messages
from sortd._tables.habits import Origin


@dataclass(frozen=True)
class Table:
    names: tuple[str, ...]
    # False if the names are made up, so that columns go by position.
    is_named: bool
    rows: int
    column: Callable[[int], "pd.Series | NDArray[Any]"]
    # All the columns at once, if they are plain numbers.
    matrix: NDArray[Any] | None = None
    # The rows' labels, if it is a pandas table.
    index: pd.Index | None = None
    # For a sparse table, the number of columns that are sure to hold a zero.
    columns_with_zeros: int = 0
    origin: Origin = field(default_factory=Origin)

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def to_frame(self) -> pd.DataFrame:
        """Its columns by name, with the rows counted from 0."""
        columns = {name: pd.Series(self.column(j)).array for j, name in enumerate(self.names)}
        return pd.DataFrame(columns, copy=False)

    def check_columns(self, estimator: Any, X: Any, reset: bool) -> None:
        """scikit-learn's check of the columns.

        It refuses labels of mixed types, and older versions do not see those of newer Polars.
        """
        if self.is_named and not isinstance(X, pd.DataFrame):
            X = pd.DataFrame(columns=self.names, index=[0])
        elif not self.is_named:
            X = np.empty((1, len(self.names)))
        validate_data(estimator, X, skip_check_array=True, reset=reset)

    def check_row_order(self, columns: Mapping[str, object]) -> None:
        """Rows are paired by position. Warns where the labels show that this is not meant."""
        if (own := self.index) is None:
            return
        for name, values in columns.items():
            other = values.index if isinstance(values, pd.Series | pd.DataFrame) else own
            if other.equals(own) or (len(other), other.nlevels) != (len(own), own.nlevels):
                continue
            if other.isin(own).all() and own.isin(other).all():
                messages.warn_of_column(
                    f"{name} has the row labels of X in another order, but rows are paired by "
                    "position. Align it with .loc[X.index], or pass .to_numpy() if it is right."
                )


def column_position(key: object, places: Mapping[str, int]) -> int | None:
    """The column of that name or, for an integer, position; failing that, of that label."""
    if isinstance(key, bool | np.bool_) or not isinstance(key, int | np.integer):
        return places.get(key) if isinstance(key, str) else None
    labelled = places.get(str(key))
    if not 0 <= key < len(places):
        return labelled
    if labelled not in (None, key):
        messages.warn_of_column(
            f"{key} is taken as a position, though it is also the label of another column. "
            f"Write {str(key)!r} for that one."
        )
    return int(key)


def as_table(X: Any) -> Table:
    if isinstance(X, Table):
        return X
    library = type(X).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(X, "schema"):
        _refuse_size(*X.shape)
        X = X.to_pandas(types_mapper=nullable_type)
    if isinstance(X, pd.DataFrame):
        table = replace(_of_frame(X), origin=Origin.of(X))
    elif library == "polars" and hasattr(X, "to_series"):
        table = Table(tuple(X.columns), True, len(X), lambda j: _of_polars(X.to_series(j)))
    elif sparse.issparse(X) and X.ndim == 2:
        table = _of_sparse(X)
    else:
        table = _of_array(X)
    _check(table)
    return table


def nullable_type(arrow_type: object) -> Any:
    """For Arrow's `types_mapper`. Beside a missing value, large integers would become floats."""
    return {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()}.get(str(arrow_type))


def _refuse_size(rows: int, columns: int) -> None:
    limits.refuse_above(limits.MAX_ROWS, rows, "rows")
    limits.refuse_above(limits.MAX_COLUMNS, columns, "columns")


def _check(table: Table) -> None:
    shape = (table.rows, len(table.names))
    for count, what in zip(shape, ("sample(s)", "feature(s)"), strict=True):
        if count == 0:
            raise ValueError(
                f"Found array with 0 {what} (shape={shape}) while a minimum of 1 is required. "
                "X needs rows and columns."
            )
    _refuse_size(*shape)
    if len(set(table.names)) < len(table.names):
        name = Counter(table.names).most_common(1)[0][0]
        raise ValueError(f"X has more than one column named {name!r}.")


def made_up_names(count: int) -> tuple[str, ...]:
    return tuple(f"x{j}" for j in range(count))


def _of_frame(frame: pd.DataFrame) -> Table:
    labels = frame.columns.tolist()
    is_named = all(isinstance(label, str) for label in labels)
    is_counted = labels == list(range(len(labels)))
    names = made_up_names(len(labels)) if is_counted else tuple(map(str, labels))
    types = set(frame.dtypes)
    is_plain = len(types) == 1 and all(isinstance(t, np.dtype) and t.kind in "biuf" for t in types)
    if is_plain:
        matrix = frame.to_numpy()
        return Table(names, is_named, len(frame), lambda j: matrix[:, j], matrix, frame.index)
    return Table(names, is_named, len(frame), lambda j: frame.iloc[:, j], None, frame.index)


def _of_polars(series: Any) -> "pd.Series | NDArray[Any]":
    import polars

    if isinstance(series.dtype, polars.Enum):
        order = series.dtype.categories.to_list()
        return pd.Series(pd.Categorical(series.to_list(), categories=order, ordered=True))
    if series.dtype.is_integer() and series.null_count():
        missing = series.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(series.fill_null(0).to_numpy(), missing))
    if zone := getattr(series.dtype, "time_zone", None):
        return pd.Series(series.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(zone)
    return pd.Series(series.to_numpy())


def _of_sparse(matrix: Any) -> Table:
    rows, columns = matrix.shape
    _refuse_size(rows, columns)
    by_column, names = matrix.tocsc(), made_up_names(columns)
    table = Table(names, False, rows, lambda j: by_column[:, [j]].toarray().ravel())
    return replace(table, columns_with_zeros=int((np.diff(by_column.indptr) < rows).sum()))


def _of_array(X: Any) -> Table:
    try:
        array = np.asarray(X)
    except ValueError:
        raise ValueError("The rows of X differ in length.") from None
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        array = np.asarray(X, dtype=object)  # Keeps the numbers in rows that also hold text.
    if array.dtype.kind == "f" and isinstance(X, list) and (abs(array) >= np.float64(2**53)).any():
        array = np.asarray(X, dtype=object)  # Keeps large integers in rows that also hold floats.
    if np.ma.isMaskedArray(X):
        array = array.astype(object)
        array[np.ma.getmaskarray(X)] = None
    if array.ndim != 2:
        raise ValueError(
            f"Expected a 2D table for X, got {array.ndim}D {type(X).__name__} instead. Reshape "
            "your data with reshape(-1, 1) for one column, or reshape(1, -1) for one row."
        )
    _refuse_size(*array.shape)
    matrix = array if array.dtype.kind in "biuf" else None
    return Table(made_up_names(array.shape[1]), False, len(array), lambda j: array[:, j], matrix)
