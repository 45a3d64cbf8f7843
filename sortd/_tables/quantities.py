"""Reads a column of numbers, dates, durations or times of day as numbers that tests compare."""

import datetime
import math
import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._tables import kinds

# Beyond this, a float cannot hold every integer.
LARGE = 2**53
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(:(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d)([.,](?P<fraction>\d+))?)?)?"
    r"( ?(?P<half>[AaPp])\.?[Mm]\.?)?",
    re.ASCII,
)
_OFFSET = re.compile(r":\d\d[\d.]* ?(Z|UTC|[-+]\d\d:?\d{0,2})$")


def as_numbers(name: str, values: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The numbers, and which are missing. Narrow floats and large integers keep their type."""
    if values.dtype.kind in "cmM":
        raise TypeError(f"The column {name!r} must hold numbers, not {values.dtype}.")
    if values.dtype.kind not in "biuf":
        values = _parsed_numbers(name, pd.Series(values).astype(object))
    dtype = getattr(values.dtype, "numpy_dtype", getattr(values.dtype, "subtype", values.dtype))
    is_narrow = dtype.kind == "f" and dtype.itemsize < 8
    floats = _filled(values, dtype if is_narrow else np.float64, np.nan)
    if np.isinf(floats).any():
        raise ValueError(f"The column {name!r} contains infinity; make it finite or missing.")
    if dtype.kind in "iu" and dtype.itemsize == 8 and (np.abs(floats) >= LARGE).any():
        return _filled(values, dtype, 0), np.isnan(floats)
    return floats, np.isnan(floats)


def _filled(values: Any, dtype: Any, filler: float) -> NDArray[Any]:
    if isinstance(values.dtype, np.dtype):
        return np.asarray(values).astype(dtype)
    return np.asarray(values.to_numpy(dtype=dtype, na_value=filler))


def _parsed_numbers(name: str, series: pd.Series) -> Any:
    present = series.notna().to_numpy()
    try:
        numbers = _all_read(name, series, pd.to_numeric(series, errors="coerce"), "number")
        if (whole := pd.to_numeric(series[present])).dtype.kind in "iu":
            cells = np.zeros(len(series), dtype=whole.dtype)
            cells[present] = whole
            return pd.Series(pd.arrays.IntegerArray(cells, ~present))
        if numbers.dtype.kind == "c":
            raise TypeError(f"The column {name!r} must hold numbers, not complex ones.")
        # Unlike pandas' parser, Python's gives the float nearest to a text.
        exact = [float(str(v) if isinstance(v, np.float32) else v) for v in series[present]]
    except OverflowError:
        raise ValueError(f"The column {name!r} holds a number too large for a float.") from None
    floats = np.full(len(series), np.nan)
    floats[present] = exact
    return floats


def at_most(values: NDArray[Any], threshold: float) -> NDArray[np.bool_]:
    """Compares with the threshold as it is printed. A float32 means the decimal that it shows."""
    kind = values.dtype.type
    if values.dtype.kind in "iu":
        whole, span = math.floor(Decimal(repr(threshold))), np.iinfo(values.dtype)
        return np.asarray(
            (values <= kind(max(min(whole, span.max), span.min))) & (whole >= span.min)
        )
    with np.errstate(over="ignore"):
        nearest = kind(threshold)
    return np.asarray(values < nearest if float(str(nearest)) > threshold else values <= nearest)


def count_below(thresholds: NDArray[Any], values: NDArray[Any]) -> NDArray[np.intp]:
    """For each value, how many of some ascending thresholds it fails in `at_most`."""
    if values.dtype == thresholds.dtype == np.float64:
        return thresholds.searchsorted(values)
    distinct, places = np.unique(values, return_inverse=True)
    if values.dtype.kind in "iu":
        whole = [math.floor(Decimal(repr(threshold))) for threshold in thresholds.tolist()]
        return np.array(whole, dtype=object).searchsorted(distinct.astype(object))[places]
    shown = as_shown(distinct)
    counts = thresholds.searchsorted(np.nan_to_num(shown, nan=np.inf).astype(thresholds.dtype))
    return counts[places]


def as_narrow(numbers: NDArray[Any], dtype: str) -> NDArray[Any]:
    """Read each double that is exactly a value of the narrow `dtype` as the decimal shown there."""
    if numbers.dtype.kind != "f" or numbers.itemsize <= np.dtype(dtype).itemsize:
        return numbers
    with np.errstate(over="ignore"):
        narrow = numbers.astype(dtype)
    is_exact = narrow == numbers
    if (is_exact | np.isnan(numbers)).all():
        return narrow
    shown = as_shown(numbers).copy()
    shown[is_exact] = as_shown(narrow[is_exact])
    return shown


def as_shown(floats: NDArray[Any]) -> NDArray[np.float64]:
    """Widen narrow floats to the decimals that they show: a float32 of 0.2 becomes 0.2."""
    return floats if floats.dtype == np.float64 else floats.astype(str).astype(np.float64)


def as_microseconds(name: str, values: Any, kind: kinds.Kind) -> NDArray[np.float64]:
    """For dates since 1970 in UTC, and for times of day since midnight. NaN is missing."""
    series = pd.Series(values)
    if series.isna().all():
        return np.full(len(series), np.nan)
    if series.dtype.kind in "biufc":
        raise TypeError(f"The column {name!r} must hold {kind}s, not numbers.")
    if not isinstance(series.dtype, np.dtype | pd.DatetimeTZDtype):
        series = series.astype(object)
    plain = _each(name, series, _as_plain_time) if series.dtype == object else series
    if kind == "date":
        times = pd.to_datetime(plain, utc=True, errors="coerce", format="ISO8601")
        times = times.dt.tz_localize(None).dt.as_unit("us")
        # pandas 2 parses into nanoseconds, which end in 2262.
        if (failed := times.isna() & series.notna()).any():
            moments = times.to_numpy(copy=True)
            moments[failed] = _each(name, plain[failed], _far_moment).tolist()
            times = pd.Series(moments, series.index)
    elif series.dtype.kind == "M":
        raise TypeError(f"The column {name!r} must hold {kind}s, not dates.")
    else:
        times = pd.to_timedelta(plain, errors="coerce")
    ticks = _all_read(name, series, times, kind).dt.as_unit("us").to_numpy()
    return np.where(np.isnat(ticks), np.nan, ticks.astype(np.int64))


def _each(name: str, series: pd.Series, convert: Any) -> pd.Series:
    codes, values = kinds.distinct(name, series)
    converted = np.empty(len(values) + 1, dtype=object)
    converted[:-1] = [convert(value) for value in values]
    return pd.Series(converted[codes], series.index, dtype=object)


def _far_moment(value: Any) -> np.datetime64:
    """Parse an ISO date outside pandas' range. The result is in UTC, or NaT."""
    try:
        moment = datetime.datetime.fromisoformat(str(value))
    except ValueError:
        return np.datetime64("NaT", "us")
    offset = np.timedelta64(moment.utcoffset() or datetime.timedelta())
    return np.datetime64(moment.replace(tzinfo=None), "us") - offset


def _as_plain_time(value: object) -> object:
    """A value in a form that pandas can parse. A number gives None, not nanoseconds."""
    if isinstance(value, pd.Period):
        return value.start_time
    if isinstance(value, datetime.time):
        return str(value.replace(tzinfo=None))
    if isinstance(value, str) and (clock := time_of_day(value)):
        return str(clock)
    return None if isinstance(value, int | float) else value


def time_of_day(text: str) -> datetime.time | None:
    """What a text such as 9:30, 21:30:05.5 or 9 PM stands for."""
    found = _CLOCK.fullmatch(text)
    if not found or not (found["minute"] or found["half"]):
        return None
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if half := found["half"]:
        hour = hour % 12 + 12 * (half in "Pp") if 1 <= hour <= 12 else 24
    if hour > 23:
        return None
    return datetime.time(hour, minute, second, int((found["fraction"] or "").ljust(6, "0")[:6]))


def _all_read(name: str, given: pd.Series, read: pd.Series, kind: kinds.Kind) -> pd.Series:
    if (failed := read.isna() & given.notna()).any():
        raise ValueError(f"The column {name!r} holds {given[failed].iloc[0]!r}, not a {kind}.")
    return read


def zoning(name: str, values: Any) -> set[str]:
    """Which of "zoned" and "naive" the dates are. Those in UTC read the same either way."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "M":
        return set() if pd.isna(values).all() else {"naive"}
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return set() if values.dtype.tz.utcoffset(None) == datetime.timedelta(0) else {"zoned"}
    return set(map(_zoning_of_value, kinds.distinct(name, values)[1])) - {""}


def _zoning_of_value(value: object) -> str:
    if isinstance(value, str) and (offset := _OFFSET.search(value)):
        return "zoned" if offset[1].strip("ZUTC+-:0") else ""
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return "zoned" if value.utcoffset() else ""
    return "naive"
