"""One of the user's columns, as it was in training, and how its values are read again."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sortd._support import messages
from sortd._tables import kinds, quantities, spelling
from sortd._tables.kinds import Kind

# How a column was held in training, where that bears on reading it again.
# "long" and "large" integers both pass 2**53. Of "large" ones, some would be equal as floats.
HeldAs = Literal["", "values", "long integers", "large integers", "naive", "zoned"]
Floats = Literal["", "float16", "float32"]


@dataclass(frozen=True)
class Column:
    name: str
    position: int
    kind: Kind
    # The categories that tests refer to; for an ordered column all of them, in order.
    categories: tuple[str, ...] = field(default=(), compare=False)
    has_missing: bool = field(default=False, compare=False)
    # Untested training categories that could be mistaken for a tested one, or for a missing value.
    lookalikes: tuple[str, ...] = field(default=(), compare=False)
    held_as: HeldAs = field(default="", compare=False)
    # "float16" or "float32" if it had that type in training. Later it may arrive as doubles.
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
