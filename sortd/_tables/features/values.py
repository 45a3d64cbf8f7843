"""The values that a test compares with, in the types that other languages have."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from sortd._tables import spelling
from sortd._tables.column import Column

Moment = datetime.datetime | datetime.time | datetime.timedelta
Value = str | bool | int | float | Moment
_READER_OF_TYPE = {
    str: "_text",
    datetime.datetime: "_date",
    datetime.time: "_time",
    datetime.timedelta: "_duration",
}
_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d+)?")


def categories(column: Column, passing: Sequence[str]) -> list[Value]:
    """Some of a column's categories, in each form that they have."""
    held = [as_held(column, text) for text in passing]
    if column.floats:
        held += [float(np.array(own, column.floats)) for own in held if isinstance(own, float)]
    return list(dict.fromkeys([*held, *(raw for raw, text in column.spellings if text in passing)]))


def holds_numbers(column: Column) -> bool:
    """Whether a missing value could be a NaN."""
    if column.kind in ("category", "ordered") and column.categories:
        return isinstance(as_held(column, column.categories[0]), int | float)
    return column.kind in ("flag", "number")


def as_held(column: Column, text: str) -> Value:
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


def in_python(value: Value) -> tuple[str, str]:
    """The function of the exported module that reads such a value, and the value's source."""
    plain = value.replace(tzinfo=None) if isinstance(value, datetime.datetime) else value
    return _READER_OF_TYPE.get(type(value), "_number"), repr(plain)


def python_is_one_of(column: Column, cell: str, passing: Sequence[str]) -> tuple[str, str]:
    """The reader and the condition for a test on categories."""
    (reader, *_), texts = zip(*map(in_python, categories(column, passing)), strict=True)
    if reader == "_text" and (spellings := _spellings(column)):
        cell += f", {spellings!r}"
    test = f"== {texts[0]}" if len(texts) == 1 else f"in ({', '.join(texts)})"
    return reader, f"{reader}({cell}) {test}"


def _spellings(column: Column) -> dict[int | float, str]:
    """The categories such as "01" that a number stands for, where it can mean only one."""
    texts: dict[int | float, list[str]] = {}
    for text in (*column.categories, *column.lookalikes):
        number = spelling.meaning(text)
        if isinstance(number, Decimal | int) and -1e300 < number < 1e300:
            key = int(number) if number == int(number) else float(number)
            texts.setdefault(key, []).append(text)
    return {key: own[0] for key, own in texts.items() if len(own) == 1 and own[0] != str(key)}
