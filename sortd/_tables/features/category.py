"""The test that a value is one category."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.column import Column
from sortd._tables.features import values as typed_values
from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import Region


class Category(Feature):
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
