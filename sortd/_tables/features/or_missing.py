"""The tests that a missing value passes too."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._tables.features.base import Feature, PythonTest
from sortd._tables.features.dialects import Standard
from sortd._tables.features.discrete import Flag, Missing
from sortd._tables.features.region import Region
from sortd._tables.features.threshold import Threshold


class _OrMissing(Feature):
    """Goes before another kind of test among a class's bases."""

    # That other kind.
    plain_kind: type[Feature]

    @property
    def plain(self) -> Feature:
        return self.plain_kind(self.column, self.value)

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self.plain.apply(values, missing) | missing

    def region(self, passes: bool) -> Region:
        return replace(self.plain.region(passes), has_missing=passes)

    def sql(self, name: str, dialect: Standard) -> str:
        return f"({self.plain.sql(name, dialect)} OR {Missing(self.column).sql(name, dialect)})"

    def python(self, cell: str) -> PythonTest:
        reader, condition = self.plain.python(cell)
        return PythonTest(reader, f"{condition} or {Missing(self.column).python(cell).condition}")

    @property
    def test(self) -> str:
        return f"{self.plain.test} or missing"

    @property
    def name(self) -> str:
        return f"{self.plain.name} or missing"

    @property
    def question(self) -> str:
        return f"{self.plain.question} or missing"


class ThresholdOrMissing(_OrMissing, Threshold):
    operator = "<= or missing"
    plain_kind = Threshold


class FlagOrMissing(_OrMissing, Flag):
    operator = "is true or missing"
    plain_kind = Flag
