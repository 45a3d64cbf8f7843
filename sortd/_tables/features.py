"""Binary features: tests on the user's columns that can print and apply themselves."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._support import limits, messages
from sortd._support.stable_names import pickled
from sortd._tables import kinds, quantities, spelling
from sortd._tables.kinds import Kind
from sortd._tables.table import Table, made_up_names

Operator = Literal["is true", "<=", "=", "is missing"]
# How a column was held in training, where that bears on reading it again.
# Both kinds of integer go past 2**53. The "large" ones would also merge as floats.
HeldAs = Literal["", "values", "long integers", "large integers", "naive", "zoned"]
Floats = Literal["", "float16", "float32"]


@pickled
@dataclass(frozen=True)
class Column:
    name: str
    position: int
    kind: Kind
    # The categories that tests refer to; for an ordered column all of them, in order.
    categories: tuple[str, ...] = field(default=(), compare=False)
    has_missing: bool = field(default=False, compare=False)
    # Other categories of the training rows, which must not be taken for those or for missing.
    lookalikes: tuple[str, ...] = field(default=(), compare=False)
    held_as: HeldAs = field(default="", compare=False)
    # The type of its floats in training, if that was narrow. Programs widen those unasked.
    floats: Floats = field(default="", compare=False)
    # Pairs of how the training file wrote a category, and the category that it was read as.
    spellings: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    def read(self, values: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The values as numbers that tests compare, and which are missing."""
        if self.kind in ("category", "ordered"):
            return self._read_categories(values)
        if self.kind in ("flag", "number"):
            return self._read_numbers(values)
        microseconds = quantities.as_microseconds(self.name, values, self.kind)
        if self.held_as and quantities.zoning(self.name, values) - {self.held_as}:
            then, now = ("a", "no") if self.held_as == "zoned" else ("no", "a")
            messages.warn_of_column(
                f"The column {self.name!r} had {then} time zone in training, but has {now} zone "
                "here. Times without one are taken as UTC; give both a zone, or neither."
            )
        return microseconds, np.isnan(microseconds)

    def _read_categories(self, values: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        codes, distinct = kinds.distinct(self.name, values)
        if spellings := dict(self.spellings):
            distinct = [
                spellings.get(own, own) if isinstance(own, str) else own for own in distinct
            ]
        known = (*self.categories, *self.lookalikes)
        places = spelling.recognise(self.name, distinct, known, self.held_as == "values")
        codes = np.array([*places, -1], dtype=np.intp)[codes]
        return np.where(codes < 0, np.nan, codes), codes == -1

    def _read_numbers(self, values: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        numbers, missing = quantities.as_numbers(self.name, values)
        were_rounded = self.held_as == "large integers" and numbers.dtype.kind == "f"
        if were_rounded and (np.abs(numbers) >= quantities.LARGE).any():
            messages.warn_of_column(
                f"The column {self.name!r} has become floats, which cannot tell its large "
                "integers apart. Keep it as integers, such as pandas' Int64."
            )
        return quantities.as_narrow(numbers, self.floats) if self.floats else numbers, missing


@pickled
@dataclass(frozen=True)
class Feature:
    """A missing value, or a category not seen in training, fails every test but "is missing"."""

    column: Column
    operator: Operator
    # An int only where no float parts two large integers.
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
        if self.column.kind == "time":
            return str(np.datetime64(int(self.value), "us"))[-15:].removesuffix(".000000")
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
        if self.operator == "=":
            return np.asarray(values == self.point)
        return quantities.at_most(values, self.point) & ~missing

    @property
    def point(self) -> float:
        """The value as the number that is compared."""
        assert self.value is not None
        value = self.value
        return self.column.categories.index(value) if isinstance(value, str) else value


class Gaps:
    """Notices missing values in columns that had none in training."""

    def __init__(self) -> None:
        self.columns: dict[Column, int] = {}

    def notice(self, column: Column, missing: NDArray[np.bool_]) -> None:
        if not column.has_missing and missing.any():
            self.columns[column] = int(np.count_nonzero(missing))

    def warn(self, positions: Container[int] | None = None) -> None:
        """Of all the columns or of those at some positions, and of each only once."""
        due = [own for own in self.columns if positions is None or own.position in positions]
        if due:
            noun, verb = ("column", "has") if len(due) == 1 else ("columns", "have")
            messages.warn_of_column(
                f"The {noun} {messages.listing((own.name for own in due), 6)} had no missing "
                f"values in training, but {verb} {sum(map(self.columns.pop, due)):,} here. Those "
                'go to the "no" side of each test, and nothing shows whether that is right.'
            )


def encode(
    features: Sequence[Feature], table: Table, by_name: bool = False, gaps: Gaps | None = None
) -> NDArray[np.uint8]:
    """The features' values: a row-major table of 0 and 1."""
    limits.refuse_beyond_memory(2 * table.rows * len(features), "The binary features")
    places = places_of(features, table, by_name)
    matrix = table.matrix
    is_plain = matrix is not None and matrix.dtype.kind != "f"
    if matrix is not None and is_plain and all(f.operator == "is true" for f in features):
        is_whole = len(places) == matrix.shape[1] and places == list(range(len(places)))
        chosen = matrix if is_whole else matrix[:, places]
        return np.ascontiguousarray(chosen > 0).view(np.uint8)
    by_feature = np.empty((len(features), table.rows), dtype=np.uint8)
    last = None
    for index in sorted(range(len(features)), key=places.__getitem__):
        if places[index] != last:
            last = places[index]
            values, missing = features[index].column.read(table.column(last))
            if gaps is not None:
                gaps.notice(features[index].column, missing)
        by_feature[index] = features[index].apply(values, missing)
    return np.ascontiguousarray(by_feature.T)


def places_of(features: Sequence[Feature], table: Table, by_name: bool) -> list[int]:
    """Where the table has each feature's column."""
    return _places(features, table) if by_name else _positions(features, table)


def _positions(features: Sequence[Feature], table: Table) -> list[int]:
    """Warns where the labels show that the columns have moved."""
    places = {name: place for place, name in enumerate(table.names)}
    if places.keys() == set(map(str, range(len(places)))):
        places = {f"x{name}": place for name, place in places.items()}
    is_labelled = table.names != made_up_names(len(places))
    for column in (feature.column for feature in features if is_labelled):
        if places.get(column.name, column.position) != column.position:
            messages.warn_of_column(
                f"The column {column.name!r} has moved from position {column.position} to "
                f"{places[column.name]}. Unless both tables name all their columns with text, "
                "columns go by position."
            )
            break
    return [feature.column.position for feature in features]


def _places(features: Sequence[Feature], table: Table) -> list[int]:
    places = table.places
    for feature in features:
        if feature.column.name not in places:
            raise ValueError(messages.unknown("column", feature.column.name, table.names))
    return [places[feature.column.name] for feature in features]
