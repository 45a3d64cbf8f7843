"""The test `column <= value`, on a number, a date, a time, a duration or an ordered category."""

import datetime
import math
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._support.json_values import typed
from sortd._tables import quantities
from sortd._tables.column import Column
from sortd._tables.features import values as typed_values
from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import End, Region
from sortd._tables.features.values import Moment

_EPOCH = datetime.datetime(1970, 1, 1)
_LATEST_MOMENT = 2.0**63


class Threshold(Feature):
    """The test `column <= value`. Dates, times and durations are held as microseconds.

    With no value, it stands for all such tests on the column.
    """

    operator = "<="

    @classmethod
    def suits(cls, column: Column, value: Any) -> bool:
        if column.kind in ("flag", "category", "ordered"):
            return column.kind == "ordered" and value in column.categories
        if column.kind == "number" and type(value) is int:
            return abs(value) <= 2**64
        return abs(typed(value, float)) < (math.inf if column.kind == "number" else _LATEST_MOMENT)

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return quantities.at_most(values, self.point) & ~missing

    def region(self, passes: bool) -> Region:
        end = End(0, "") if self.value is None else End(self.point, self.shown_value)
        if passes:
            return Region(self.column, has_missing=False, at_most=end)
        return Region(self.column, has_missing=True, above=end)

    def sql(self, name: str, dialect: Standard) -> str:
        if self.column.kind == "ordered":
            return dialect.is_one_of(name, typed_values.categories(self.column, self._passing))
        if isinstance(limit := self._typed_limit, Moment):
            return dialect.at_most(name, limit)
        plain = f"{name} <= {dialect.number(limit)}"
        if (odd := self._narrow_exception) is None:
            return plain
        if odd > limit:
            return f"({plain} OR {name} = {dialect.number(odd)})"
        return f"{plain} AND {name} <> {dialect.number(odd)}"

    def python(self, cell: str) -> PythonTest:
        if self.column.kind == "ordered":
            return PythonTest(*typed_values.python_is_one_of(self.column, cell, self._passing))
        reader, limit = typed_values.in_python(self._typed_limit)
        value = f"{reader}({cell})"
        if self.column.kind != "number" or (odd := self._narrow_exception) is None:
            return PythonTest(reader, f"{value} <= {limit}")
        more = f"or {value} == {odd!r}" if odd > self.point else f"and {value} != {odd!r}"
        return PythonTest(reader, f"{value} <= {limit} {more}")

    @property
    def question(self) -> str:
        return f"{self.column.name} ≤\u00a0{self.value_in_prose}"

    @property
    def value_in_prose(self) -> str:
        # A number below 10,000 may be a year, so it gets no thousands separator.
        if self.column.kind == "number" and abs(self.point) >= 10_000:
            return f"{self.value:,}".removesuffix(".0")
        return self.shown_value

    @property
    def shown_value(self) -> str:
        if not isinstance(self.value, float):
            return str(self.value)
        if self.column.kind == "date":
            return str(self.threshold).removesuffix(" 00:00:00")
        if self.column.kind in ("duration", "time"):
            return str(self.threshold)
        return repr(self.value).removesuffix(".0")

    @property
    def threshold(self) -> Any:
        """The threshold as a value of its column. Dates are in UTC."""
        if self.column.kind in ("number", "ordered"):
            return self.value
        if self.column.kind == "duration":
            return pd.Timedelta(np.timedelta64(int(self.point), "us"))
        moment = pd.Timestamp(np.datetime64(int(self.point), "us"))
        return moment.time() if self.column.kind == "time" else moment

    def blank(self) -> Self:
        return type(self)(self.column)

    @property
    def _passing(self) -> tuple[str, ...]:
        return self.column.categories[: int(self.point) + 1]

    @property
    def _typed_limit(self) -> int | float | Moment:
        """The threshold in a type that other languages have. Zoned dates are in UTC."""
        column, point = self.column, self.point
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

    @property
    def _narrow_exception(self) -> float | None:
        """The one double, if any, for which this test and a plain `<=` disagree.

        In a column of float32, 0.2 meets `x <= 0.2`, and still does once widened to 0.20000000298.
        """
        column, point = self.column, self.point
        if not column.floats:
            return None
        with np.errstate(over="ignore"):
            nearest = np.array([point], column.floats)
        widened = float(nearest[0])
        return widened if quantities.at_most(nearest, point)[0] != (widened <= point) else None
