"""The values that a test compares with, in the types that other languages have."""

import datetime
import math
import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from sortd._tables import quantities, spelling
from sortd._tables.features import Column, Feature

Moment = datetime.datetime | datetime.time | datetime.timedelta
Value = str | bool | int | float | Moment
_EPOCH = datetime.datetime(1970, 1, 1)
_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d+)?")


def threshold(feature: Feature) -> int | float | Moment:
    """Of a test `<=` on a number, a date, a time or a duration. Zoned dates are in UTC."""
    column, point = feature.column, feature.point
    if column.kind == "number":
        is_long = column.held_as == "long integers" and abs(point) >= quantities.LARGE
        if isinstance(point, int) or is_long or column.held_as == "large integers":
            return math.floor(Decimal(repr(point)))
        return point
    span = datetime.timedelta(microseconds=int(point))
    if column.kind == "duration":
        return span
    if column.kind == "time":
        return (_EPOCH + span).time()
    return (_EPOCH + span).replace(tzinfo=None if column.held_as == "naive" else datetime.UTC)


def narrow_exception(feature: Feature) -> float | None:
    """The one double, if any, that passes a test on a number otherwise than `<=` has it.

    In a column of float32, 0.2 meets `x <= 0.2`, and still does once widened to 0.20000000298.
    """
    column, point = feature.column, feature.point
    if not column.floats:
        return None
    with np.errstate(over="ignore"):
        nearest = np.array([point], column.floats)
    widened = float(nearest[0])
    return widened if quantities.at_most(nearest, point)[0] != (widened <= point) else None


def categories(feature: Feature) -> list[Value]:
    """Those that pass a test on a category or an ordered column, in each form that they have."""
    column, last = feature.column, int(feature.point)
    passing = column.categories[last if feature.operator == "=" else 0 : last + 1]
    held = [_as_held(column, text) for text in passing]
    if column.floats:
        held += [float(np.array(own, column.floats)) for own in held if isinstance(own, float)]
    return list(dict.fromkeys([*held, *(raw for raw, text in column.spellings if text in passing)]))


def holds_numbers(column: Column) -> bool:
    """Whether a missing value could be a NaN."""
    if column.kind in ("category", "ordered") and column.categories:
        return isinstance(_as_held(column, column.categories[0]), int | float)
    return column.kind in ("flag", "number")


def _as_held(column: Column, text: str) -> Value:
    meaning: Any = spelling.meaning(text) if column.held_as == "values" else None
    if meaning is None:
        return text
    if isinstance(meaning, Decimal):
        return int(meaning) if meaning == int(meaning) else float(meaning)
    if isinstance(meaning, pd.Timestamp):
        moment: datetime.datetime = meaning.to_pydatetime(warn=False)
        return moment.astimezone(datetime.UTC) if moment.tzinfo else moment
    if isinstance(meaning, datetime.timedelta):
        return datetime.time.fromisoformat(text) if _CLOCK.fullmatch(text) else meaning
    return bool(meaning)


def label(value: Any) -> str | bool | int | float:
    """A leaf's prediction. What is neither a number nor text becomes text."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    return value if type(value) in (str, bool, int, float) else spelling.text_of(value)
