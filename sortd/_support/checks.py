"""Checks of arguments, with errors that name the cause."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_random_state
from sklearn.utils.validation import column_or_1d

from sortd._support.messages import warn_of_column


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    return int(_within(name, int(value), least, most))


def real(name: str, value: object, least: float, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    # A float32 means the decimal that it shows.
    number = float(str(value)) if isinstance(value, np.floating) else float(value)
    return _within(name, number, least, most)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def random_source(random_state: Any) -> Any:
    """A NumPy `Generator` as it is. Anything else goes to scikit-learn's `check_random_state`."""
    is_generator = isinstance(random_state, np.random.Generator)
    return random_state if is_generator else check_random_state(random_state)


def _within(name: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {span}, not {value!r}.")
    return value


def _keeping_missing(values: Any) -> NDArray[Any]:
    """An array that keeps missing values. NumPy would drop a mask, and turn NaN into "nan"."""
    array = np.asarray(values)
    if np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.array(None), array.astype(object))
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        objects = np.asarray(values, dtype=object)
        return objects if pd.isna(objects).any() else array
    return array


def per_row(name: str, values: object, rows: int) -> NDArray[Any]:
    """`values` as an array with one item for each row."""
    array = _keeping_missing(values)
    if array.ndim == 0 or len(array) != rows:
        given = "one value" if array.ndim == 0 else f"{len(array)} values"
        raise ValueError(
            f"Found inconsistent numbers of samples: X has {rows} rows but {name} has {given}."
        )
    return array


def row_columns(row_data: Mapping[str, object], rows: int) -> dict[str, NDArray[Any]]:
    return {name: per_row(name, values, rows) for name, values in row_data.items()}


def target(y: object) -> NDArray[Any]:
    """`y` as one complete column."""
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    if isinstance(y, pd.Series) and y.hasnans:
        raise _missing_target(y.isna().to_numpy())
    array = _keeping_missing(y)
    if array.ndim != 1:
        array = column_or_1d(array, warn=True)
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported in y.")
    if array.dtype.kind not in "biuUS" and (missing := pd.isna(array)).any():
        raise _missing_target(missing)
    return _finite("y", array) if array.dtype.kind == "f" else array


def _missing_target(missing: NDArray[np.bool_]) -> ValueError:
    return ValueError(
        f"Input y contains NaN or a missing value, first at position {missing.argmax()}."
    )


def numeric(name: str, values: NDArray[Any]) -> NDArray[np.float64]:
    try:
        if values.dtype.kind in "cmM":
            raise TypeError(f"its type is {values.dtype}")
        return _finite(name, values.astype(np.float64))
    except TypeError as error:
        raise TypeError(f"{name} must hold numbers: {error}") from None
    except ValueError as error:
        raise ValueError(f"{name} must hold finite numbers: {error}") from None


def weights_differ(weights: NDArray[np.float64]) -> bool:
    """Whether the weights above 0 are not all equal."""
    return bool(np.ptp(weights[weights > 0]))


def numeric_target(values: NDArray[Any]) -> NDArray[np.float64]:
    floats = numeric("y", values)
    is_large = values.dtype.kind in "iuO" and np.abs(floats).max() >= 2**53
    if is_large and len(pd.unique(floats)) < len(pd.unique(values)):
        warn_of_column(
            "Some values of y do not differ in 16 digits, and count as equal. Subtract a constant."
        )
    return floats


def _finite(name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    if not (finite := np.isfinite(values)).all():
        row = np.argwhere(~finite)[0, 0]
        raise ValueError(f"Input {name} contains NaN or infinity, first at position {row}.")
    return values


def weights(sample_weight: object, rows: int) -> NDArray[np.float64]:
    if sample_weight is None:
        return np.ones(rows)
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(rows, sample_weight)
    values = numeric("sample_weight", per_row("sample_weight", sample_weight, rows))
    if values.ndim != 1:
        raise ValueError("sample_weight must have one dimension.")
    if (values < 0).any():
        raise ValueError(f"sample_weight is negative at position {(values < 0).argmax()}.")
    if not values.any():
        raise ValueError("sample_weight is zero for every row; at least one must be non-zero.")
    return values
