"""The test that a column of 0 and 1 is true."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.column import Column
from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import End, Region


class Flag(Feature):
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
