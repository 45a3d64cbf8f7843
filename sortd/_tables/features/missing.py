"""The test that a value is missing. A missing value fails every other test."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.features import values as typed_values
from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import Region


class Missing(Feature):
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
