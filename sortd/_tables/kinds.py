"""Tells what kind of values a column holds, and reads a column as a given kind."""

import datetime
import decimal
import numbers
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Kind = Literal["flag", "number", "date", "duration", "category", "ordered"]

_NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)
_KINDS_OF_DTYPE: dict[str, Kind] = {"M": "date", "m": "duration"} | dict.fromkeys("biuf", "number")  # type: ignore[assignment]


def kind_of(name: str, values: Any) -> Kind:
    """A column of 0 and 1 is still a "number" here."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return "ordered" if values.dtype.ordered else "category"
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in the column {name!r}.")
    if values.dtype.kind in _KINDS_OF_DTYPE:
        return _KINDS_OF_DTYPE[values.dtype.kind]
    examples = {_kind_of_value(name, value): value for value in _distinct(name, values)[1]}
    if len(examples) > 1:
        first, second, *_ = examples.values()
        raise TypeError(
            f"The column {name!r} mixes kinds of values, such as {first!r} and {second!r}. Mend "
            "it, or name it in Binarizer(categorical=[...])."
        )
    return next(iter(examples), "number")


def _kind_of_value(name: str, value: object) -> Kind:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "duration"
    if isinstance(value, _NUMBERS):
        return "number"
    if isinstance(value, datetime.date | np.datetime64):
        return "date"
    if isinstance(value, str | bytes | datetime.time):
        return "category"
    raise _unreadable(name, f"a {type(value).__name__}")


def _unreadable(name: str, what: object) -> TypeError:
    return TypeError(
        f"The column {name!r} holds {what}; each argument must be a string, a date or a number."
    )


def _distinct(name: str, values: Any) -> tuple[NDArray[np.intp], list[object]]:
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError) as error:
        raise _unreadable(name, f"values that cannot be compared ({error})") from None
    return codes, list(distinct)


def text_of(value: object) -> str:
    """Categories are compared as text, in which 1 and 1.0 are the same."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def as_categories(name: str, values: Any) -> tuple[NDArray[np.intp], list[str]]:
    """Codes, with -1 for a missing value, and the texts that they stand for."""
    codes, distinct = _distinct(name, values)
    texts = [text_of(value) for value in distinct]
    ordered = sorted(set(texts))
    return recode(codes, texts, ordered, -1), ordered


def recode(codes: NDArray[np.intp], texts: list[str], known: Any, unseen: int) -> NDArray[np.intp]:
    """Codes into `texts` as codes into `known`."""
    places = {text: place for place, text in enumerate(known)}
    return np.array([*(places.get(text, unseen) for text in texts), -1], dtype=np.intp)[codes]


def as_floats(name: str, values: Any, kind: Kind) -> NDArray[np.float64]:
    """Numbers, or microseconds for dates (since 1970, UTC) and durations. NaN is missing."""
    if kind in ("date", "duration"):
        return _microseconds(name, pd.Series(values), kind)
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        floats = values.astype(np.float64)
    elif values.dtype.kind in "cmM":
        raise TypeError(f"The column {name!r} must hold numbers, not {values.dtype}.")
    else:
        series = pd.Series(values)
        if series.dtype.kind not in "biuf":
            series = series.astype(object)
            series = _all_read(name, series, pd.to_numeric(series, errors="coerce"), "number")
        floats = series.to_numpy(dtype=np.float64, na_value=np.nan)
    if np.isinf(floats).any():
        raise ValueError(f"The column {name!r} contains infinity; make it finite or missing.")
    return floats


def _microseconds(name: str, series: pd.Series, kind: Kind) -> NDArray[np.float64]:
    if series.isna().all():
        return np.full(len(series), np.nan)
    if series.dtype.kind in "biufc":
        raise TypeError(f"The column {name!r} must hold {kind}s, not numbers.")
    if not isinstance(series.dtype, np.dtype | pd.DatetimeTZDtype):
        series = series.astype(object)
    if kind == "date":
        times = pd.to_datetime(series, utc=True, errors="coerce", format="ISO8601")
        times = times.dt.tz_localize(None)
    else:
        times = pd.to_timedelta(series, errors="coerce")
    ticks = _all_read(name, series, times, kind).dt.as_unit("us").to_numpy()
    return np.where(np.isnat(ticks), np.nan, ticks.astype(np.int64))


def _all_read(name: str, given: pd.Series, read: pd.Series, kind: Kind) -> pd.Series:
    if (failed := read.isna() & given.notna()).any():
        raise ValueError(f"The column {name!r} holds {given[failed].iloc[0]!r}, not a {kind}.")
    return read
