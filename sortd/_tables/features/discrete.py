"""The kinds of test that have no threshold."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.column import Column
from sortd._tables.features import values as typed_values
from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import End, Region, in_braces

# If a set's categories take more characters than the first number, they are cut to the second.
_LONG_SET, _SHORT_SET = 100, 50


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

    @property
    def passing(self) -> tuple[str, ...]:
        return (str(self.value),)

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.asarray(values == self.point)

    def region(self, passes: bool) -> Region:
        if passes:
            return Region(self.column, has_missing=False, among=frozenset(self.passing))
        return Region(self.column, has_missing=True, excluded=frozenset(self.passing))

    def sql(self, name: str, dialect: Standard) -> str:
        return dialect.is_one_of(name, typed_values.categories(self.column, self.passing))

    def python(self, cell: str) -> PythonTest:
        return PythonTest(*typed_values.python_is_one_of(self.column, cell, self.passing))


class CategorySet(Category):
    """A value is one of several categories, which are sorted."""

    operator = "in"

    @classmethod
    def suits(cls, column: Column, value: Any) -> bool:
        is_set = isinstance(value, tuple) and len(value) > 1 and set(value) <= {*column.categories}
        return column.kind == "category" and is_set and list(value) == sorted(set(value))

    @property
    def passing(self) -> tuple[str, ...]:
        assert isinstance(self.value, tuple)
        return self.value

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        own = set(self.passing)
        codes = [code for code, text in enumerate(self.column.categories) if text in own]
        return np.isin(values, codes)

    @property
    def shown_value(self) -> str:
        return in_braces(self.passing)

    @property
    def short_name(self) -> str:
        ends = np.cumsum([len(text) + 2 for text in self.passing])
        shown = max(int(ends.searchsorted(_SHORT_SET)), 1)
        if ends[-1] <= _LONG_SET or len(ends) - shown < 2:
            return self.name
        rest = f" and {len(ends) - shown:,} more}}"
        return f"{self.column.name} in {in_braces(self.passing[:shown])[:-1]}{rest}"


def one_of(column: Column, categories: Iterable[str]) -> Feature:
    """The test that a value is one of these."""
    own = tuple(sorted(set(categories)))
    return Category(column, own[0]) if len(own) == 1 else CategorySet(column, own)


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
