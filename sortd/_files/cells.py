"""A column of text, kept in Arrow's arrays so that no cell needs to be a Python object."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.texts import FEW, tidied

# With no more distinct values than this, a column serves as well as categories.
FEW_VALUES = 12
Declared = Literal["", "text", "category", "number"]
_SAMPLE = np.random.default_rng(0).random(32)
# From this many rows on, it pays to check on a sample whether texts repeat before merging them.
_MANY_ROWS = 50_000


class Distinct:
    """A column's distinct texts, tidied, and each row's place among them."""

    def __init__(
        self, texts: pa.Array, codes: NDArray[Any] | None, is_typed: NDArray[np.bool_] | None = None
    ) -> None:
        self.texts = texts
        # Where most rows differ, equal texts are not merged: `texts` has one item for each row.
        self.is_by_row = codes is None
        self.codes = np.arange(len(texts), dtype=np.int32) if codes is None else codes
        self.counts = np.ones_like(self.codes) if codes is None else np.bincount(codes)
        # Which texts are a workbook's numbers.
        self.is_typed = np.zeros(len(texts), dtype=np.bool_) if is_typed is None else is_typed
        # The column as the file has it, or None if reading changed any of its texts.
        self.rows: pa.Array | None = None
        self._listed: list[str] | None = texts.to_pylist() if len(texts) <= FEW else None

    def __iter__(self) -> Iterator[str]:
        if self._listed is not None:
            return iter(self._listed)
        parts = (self.texts[start : start + 256] for start in range(0, len(self.texts), 256))
        return (text for part in parts for text in part.to_pylist())

    def at(self, places: NDArray[np.intp]) -> list[str]:
        if self._listed is not None:
            return [self._listed[place] for place in places.tolist()]
        return list(self.texts.take(places).to_pylist())

    def sample(self, weights: NDArray[np.intp] | None = None) -> list[str]:
        """A sample of the texts, all but sure to include any kind that has half of the weight."""
        weights = self.counts if weights is None else weights
        if np.count_nonzero(weights) <= len(_SAMPLE):
            return self.at(weights.nonzero()[0])
        ends = weights.cumsum()
        return self.at(ends.searchsorted((_SAMPLE * ends[-1]).astype(np.intp), "right"))

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        """Expands `values`, which has an item for each distinct text, to one for each row."""
        return values if self.is_by_row else values.take(self.codes)

    def as_text(self, texts: pa.Array, is_absent: NDArray[np.bool_]) -> Any:
        """A pandas array with each row's item of `texts`, or missing where `is_absent`."""
        rows = self.rows if texts is self.texts else None
        if rows is None or rows.null_count != self.counts[is_absent].sum():
            rows = texts.take(pa.array(self.codes, mask=self.by_row(is_absent)))
        return pd.arrays.ArrowStringArray(rows.cast(pa.large_string()))


@dataclass(slots=True)
class Cells:
    name: str
    # The cells as the file has them. An empty one may be null.
    values: pa.ChunkedArray
    line_of: Callable[[int], int]
    # The first few cells, from which `plain` guesses the column's form.
    first: Sequence[str] = ()
    # Which rows are a workbook's numbers.
    typed: NDArray[np.bool_] | None = None
    # Why the column cannot be read, if it cannot.
    fault: str | None = None
    # The type that the file declares, if any. In text and categories, only a null is missing.
    declared: Declared = ""
    _distinct: Distinct | None = None

    @property
    def is_exact(self) -> bool:
        return self.declared in ("text", "category")

    @property
    def distinct(self) -> Distinct:
        if self._distinct is None:
            self._distinct = _distinct(self.values, self.typed)
        return self._distinct

    def text(self, place: int) -> str:
        """One of the distinct texts, for a message."""
        text = str(self.distinct.texts[place].as_py())
        return "####" if set(text) == {"#"} and len(text) > 4 else text

    def where(self, place: int) -> str:
        """The start of a message about one of the distinct texts."""
        line = self.line_of(int(np.argmax(self.distinct.codes == place)))
        return f"Line {line} has {self.text(place)[:80]!r} in the column {self.name!r}"


def _distinct(column: pa.ChunkedArray, typed: NDArray[np.bool_] | None) -> Distinct:
    rows = column.combine_chunks()
    is_by_row = len(rows) >= _MANY_ROWS and _mostly_differ(rows)
    texts, codes = (rows, None) if is_by_row else _encoded(rows)
    texts = texts.fill_null("") if texts.null_count else texts
    tidier = tidied(texts)
    if codes is None:
        distinct = Distinct(tidier or texts, None, typed)
    else:
        if tidier is not None:
            texts, merged = _encoded(tidier)
            codes = merged[codes]
        if typed is None:
            distinct = Distinct(texts, codes)
        else:
            codes, pairs = pd.factorize(2 * codes + typed)
            distinct = Distinct(texts.take(pairs // 2), codes, pairs % 2 == 1)
    distinct.rows = rows if tidier is None else None
    return distinct


def _encoded(values: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    encoded = values.dictionary_encode("encode")
    return encoded.dictionary, encoded.indices.to_numpy()


def _mostly_differ(values: pa.Array) -> bool:
    """Whether a sample suggests that the column has over half as many distinct texts as rows.

    A sample of s from d equally common texts has about s * s / 2d repeats.
    """
    rows = len(values)
    chosen = np.random.default_rng(0).choice(rows, 16 * math.isqrt(rows), replace=False)
    size = len(sample := values.take(chosen).drop_null())
    is_mostly_filled = 2 * size > len(chosen)
    return bool(is_mostly_filled and size - pc.count_distinct(sample).as_py() < size**2 / rows)
