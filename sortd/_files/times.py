"""Times of day, durations and months. A column is one of these only if all its cells are."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from sortd._tables.quantities import time_of_day
from sortd._tables.spelling import duration

_MONTH = re.compile(r"[12]\d{3}(-(0[1-9]|1[0-2])|-?Q[1-4])", re.ASCII)


def month(text: str) -> datetime.datetime | None:
    """The start of a month or a quarter, such as 2024-03 or 2024Q1."""
    if not _MONTH.fullmatch(text):
        return None
    number = 3 * int(text[-1]) - 2 if "Q" in text else int(text[-2:])
    return datetime.datetime(int(text[:4]), number, 1)


# Each gives None for a text that is not of its kind.
READERS: dict[str, Callable[[str], Any]] = {
    "time": time_of_day,
    "duration": duration,
    "date": month,
}


def as_array(kind: str, values: list[Any]) -> Any:
    dtype = {"duration": "m8[us]", "date": "M8[us]"}.get(kind, object)
    return pd.Series(values, dtype=dtype).to_numpy()
