"""Tells what kind of values a column holds, and finds its distinct ones."""

import datetime
import decimal
import numbers
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Kind = Literal["flag", "number", "date", "duration", "time", "category", "ordered"]

_NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)
_KINDS_OF_DTYPE: dict[str, Kind] = {"M": "date", "m": "duration"} | dict.fromkeys("biuf", "number")  # type: ignore[assignment]


def kind_of(name: str, values: Any) -> Kind:
    """The kind of values in a column. One of 0 and 1 is a "number" here, not yet a flag."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return "ordered" if values.dtype.ordered else "category"
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in the column {name!r}.")
    if values.dtype.kind in _KINDS_OF_DTYPE:
        return _KINDS_OF_DTYPE[values.dtype.kind]
    if isinstance(values.dtype, pd.StringDtype) and values.notna().any():
        return "category"
    examples = {_kind_of_value(name, value): value for value in distinct(name, values)[1]}
    if examples.keys() == {"time", "category"}:
        return "category"
    if len(examples) > 1:
        first, second, *_ = examples.values()
        raise TypeError(
            f"The column {name!r} mixes kinds of values, such as {first!r} and {second!r}. Mend "
            "it, or name it in Binarizer(categorical=[...])."
        )
    return next(iter(examples), "number")


def _kind_of_value(name: str, value: object) -> Kind:
    if isinstance(value, str | bytes):
        return "category"
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "duration"
    if isinstance(value, _NUMBERS):
        return "number"
    if isinstance(value, datetime.date | np.datetime64 | pd.Period):
        return "date"
    if isinstance(value, datetime.time):
        return "time"
    raise _unreadable(name, f"a {type(value).__name__}")


def _unreadable(name: str, what: object) -> TypeError:
    return TypeError(
        f"The column {name!r} holds {what}; each argument must be a string, a date or a number."
    )


def distinct(name: str, values: Any) -> tuple[NDArray[np.intp], list[object]]:
    """Codes, with -1 for a missing value, and the values that they stand for."""
    try:
        codes, found = pd.factorize(values)
    except (TypeError, NotImplementedError) as error:
        raise _unreadable(name, f"values that cannot be compared ({error})") from None
    return codes, _listed(found, values.dtype)


def _listed(values: Any, dtype: Any) -> list[object]:
    """The values as a list. A float32 stays one, since widening would change its spelling."""
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = dtype.categories.dtype
    if dtype.kind == "f":
        return list(np.asarray(values, dtype=getattr(dtype, "numpy_dtype", None) or _dense(dtype)))
    return list(values.tolist() if dtype.kind == "O" else values)


def _dense(dtype: Any) -> Any:
    return dtype.subtype if isinstance(dtype, pd.SparseDtype) else dtype


def order_of(values: Any) -> list[object]:
    """The categories of an ordered column."""
    return _listed(values.dtype.categories, values.dtype)


def in_order(codes: NDArray[np.intp], texts: list[str]) -> tuple[Any, list[str]]:
    """The same column, as codes into the sorted and distinct texts."""
    ordered = sorted(set(texts))
    places = {text: place for place, text in enumerate(ordered)}
    return np.array([*(places[text] for text in texts), -1], dtype=np.intp)[codes], ordered
