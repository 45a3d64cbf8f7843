"""The kinds of test that have no threshold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.column import Column
from sortd._tables.features import values as typed_values
from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import End, Region


class Flag(Feature):
    """A column of 0 and 1 is true."""

    operator = "is true"

    @classmethod
    def suits(cls, column: Column, value: Any) -> bool:
        return column.kind == "flag" and value is None

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return values > 0.5

    def region(self, passes: bool) -> Region:
        end = End(0.5, "0.5")
        if passes:
            return Region(self.column, has_missing=False, above=end)
        return Region(self.column, has_missing=True, at_most=end)

    def sql(self, name: str, dialect: Standard) -> str:
        return f"{dialect.flag_as_number(name)} > 0.5"

    def python(self, cell: str) -> PythonTest:
        return PythonTest("_number", f"_number({cell}) > 0.5")

    @property
    def name(self) -> str:
        return self.column.name


class Category(Feature):
    """A value is one category."""

    operator = "="

    @classmethod
    def suits(cls, column: Column, value: Any) -> bool:
        return column.kind == "category" and value in column.categories

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.asarray(values == self.point)

    def region(self, passes: bool) -> Region:
        own = frozenset([self.shown_value])
        if passes:
            return Region(self.column, has_missing=False, among=own)
        return Region(self.column, has_missing=True, excluded=own)

    def sql(self, name: str, dialect: Standard) -> str:
        return dialect.is_one_of(name, typed_values.categories(self.column, [self.shown_value]))

    def python(self, cell: str) -> PythonTest:
        return PythonTest(*typed_values.python_is_one_of(self.column, cell, [self.shown_value]))


class Missing(Feature):
    """A value is missing. Such a value fails every other test."""

    operator = "is missing"

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return missing

    def region(self, passes: bool) -> Region:
        return Region(self.column, has_missing=passes, has_values=not passes)

    def sql(self, name: str, dialect: Standard) -> str:
        if typed_values.holds_numbers(self.column):
            is_number = self.column.kind == "number"
            name = dialect.as_number(name) if is_number else dialect.flag_as_number(name)
        return f"{name} IS NULL"

    def python(self, cell: str) -> PythonTest:
        if self.column.kind in ("flag", "number"):
            return PythonTest("_number", f"math.isnan(_number({cell}))")
        # An empty text is a category like any other, but stands for no date and no time.
        or_empty = f" or str({cell}) == ''" if self.column.kind in ("date", "time") else ""
        return PythonTest("_is_missing", f"_is_missing({cell}){or_empty}")
