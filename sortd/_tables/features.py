"""Binary features: tests on the user's columns that can print and apply themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._support import limits, messages
from sortd._support.stable_names import pickled
from sortd._tables import kinds
from sortd._tables.kinds import Kind
from sortd._tables.table import Table

Operator = Literal["is true", "<=", "=", "is missing"]
_UNSEEN = -2


@pickled
@dataclass(frozen=True)
class Column:
    name: str
    position: int
    kind: Kind
    # The categories that tests refer to; for an ordered column all of them, in order.
    categories: tuple[str, ...] = field(default=(), compare=False)
    has_missing: bool = field(default=False, compare=False)

    def read(self, values: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The values as numbers that tests compare, and which are missing."""
        if self.kind in ("category", "ordered"):
            codes, texts = kinds.as_categories(self.name, values)
            codes = kinds.recode(codes, texts, self.categories, _UNSEEN)
            return np.where(codes < 0, np.nan, codes), codes == -1
        floats = kinds.as_floats(self.name, values, self.kind)
        return floats, np.isnan(floats)


@pickled
@dataclass(frozen=True)
class Feature:
    """A missing value, or a category not seen in training, fails every test but "is missing"."""

    column: Column
    operator: Operator
    value: float | str | None = None

    @property
    def name(self) -> str:
        return self.column.name if self.operator == "is true" else f"{self.column.name} {self.test}"

    @property
    def test(self) -> str:
        """The name without the column."""
        return self.operator if self.value is None else f"{self.operator} {self.shown_value}"

    @property
    def shown_value(self) -> str:
        if not isinstance(self.value, float):
            return str(self.value)
        if self.column.kind == "date":
            moment = pd.Timestamp(np.datetime64(int(self.value), "us"))
            return str(moment).removesuffix(" 00:00:00")
        if self.column.kind == "duration":
            return str(pd.Timedelta(np.timedelta64(int(self.value), "us")))
        return repr(self.value).removesuffix(".0")

    @property
    def sends_missing_to_false(self) -> bool:
        """Whether that is worth printing: the column had missing values in training."""
        return self.column.has_missing and self.operator != "is missing"

    @property
    def negation(self) -> str:
        if self.operator == "is missing":
            return f"{self.column.name} is not missing"
        opposite = {"<=": ">", "=": "!="}.get(self.operator)
        name = self.column.name
        text = f"{name} {opposite} {self.shown_value}" if opposite else f"not {name}"
        return f"({text} or missing)" if self.sends_missing_to_false else text

    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if self.operator == "is missing":
            return missing
        if self.operator == "is true":
            return values > 0.5
        value = self.value
        point = self.column.categories.index(value) if isinstance(value, str) else value
        return np.asarray(values <= point if self.operator == "<=" else values == point)


def encode(features: Sequence[Feature], table: Table, by_name: bool = False) -> NDArray[np.uint8]:
    """The features' values: a row-major table of 0 and 1."""
    limits.refuse_beyond_memory(2 * table.rows * len(features), "The binary features")
    places = _places(features, table) if by_name else [f.column.position for f in features]
    matrix = table.matrix
    is_plain = matrix is not None and matrix.dtype.kind != "f"
    if matrix is not None and is_plain and all(f.operator == "is true" for f in features):
        chosen = matrix if places == list(range(matrix.shape[1])) else matrix.take(places, axis=1)
        return np.ascontiguousarray(chosen > 0).view(np.uint8)
    by_feature = np.empty((len(features), table.rows), dtype=np.uint8)
    last = None
    for index in sorted(range(len(features)), key=places.__getitem__):
        if places[index] != last:
            last = places[index]
            values, missing = features[index].column.read(table.column(last))
        by_feature[index] = features[index].apply(values, missing)
    return np.ascontiguousarray(by_feature.T)


def _places(features: Sequence[Feature], table: Table) -> list[int]:
    places = {name: place for place, name in enumerate(table.names)}
    for feature in features:
        if feature.column.name not in places:
            raise ValueError(messages.unknown("column", feature.column.name, table.names))
    return [places[feature.column.name] for feature in features]
