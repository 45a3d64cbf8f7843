"""A column of text, kept in Arrow's arrays so that no cell needs to be a Python object."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._tables.spelling import tidy

# Up to so many texts, a loop in Python is quicker than starting one of Arrow's.
FEW = 64
_SAMPLE = np.random.default_rng(0).random(32)


def flags(values: Any) -> NDArray[np.bool_]:
    return np.asarray(values.to_numpy(zero_copy_only=False), dtype=np.bool_)


def matching(texts: Any, pattern: str) -> NDArray[np.bool_]:
    """Which texts fit the whole of a pattern."""
    return flags(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def as_strings(texts: Sequence[str | None]) -> pa.Array:
    return pa.array(texts, pa.string())


@dataclass(frozen=True)
class Distinct:
    """A column's distinct texts, tidied, and each row's place among them."""

    texts: pa.Array
    codes: NDArray[np.int32]
    # Which texts are a workbook's numbers.
    is_typed: NDArray[np.bool_]

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes, minlength=len(self.texts))

    def listed(self, chosen: NDArray[Any]) -> list[str]:
        """The texts at these places, or under this mask."""
        is_mask = chosen.dtype == np.bool_
        return list((self.texts.filter(chosen) if is_mask else self.texts.take(chosen)).to_pylist())

    def sample(self, weights: NDArray[np.intp]) -> list[str]:
        """Some texts, among which a kind that has half of the weight is as good as sure to be."""
        if len(places := np.flatnonzero(weights)) > len(_SAMPLE):
            ends = weights.cumsum()
            places = np.searchsorted(ends, _SAMPLE * ends[-1], "right")
        return self.listed(places)

    def spread(self, texts: pa.Array, is_absent: NDArray[np.bool_] | None = None) -> Any:
        """A pandas array with each row's item of `texts`."""
        gaps = is_absent[self.codes] if is_absent is not None and is_absent.any() else None
        rows = texts.cast(pa.large_string()).take(pa.array(self.codes, mask=gaps))
        return pd.arrays.ArrowStringArray(rows)


@dataclass(frozen=True)
class Cells:
    name: str
    # As the file has them. An empty one may be null.
    values: pa.ChunkedArray
    line_of: Callable[[int], int]
    # The first few, which show what to try.
    first: Sequence[str] = ()
    # Which rows are a workbook's numbers.
    typed: NDArray[np.bool_] | None = None
    # Why the column cannot be read, if it cannot.
    fault: str | None = None
    # The file says that these are categories.
    is_declared: bool = False

    @cached_property
    def distinct(self) -> Distinct:
        texts, codes = _encoded(
            self.values.fill_null("") if self.values.null_count else self.values
        )
        if (tidied := _tidied(texts)) is not None:
            texts, merged = _encoded(pa.chunked_array([tidied]))
            codes = merged[codes]
        if self.typed is None:
            return Distinct(texts, codes, np.zeros(len(texts), dtype=np.bool_))
        codes, pairs = pd.factorize(2 * codes + self.typed)
        return Distinct(texts.take(pairs // 2), codes.astype(np.int32), pairs % 2 == 1)

    def text(self, place: int) -> str:
        """One of the distinct texts, for a message."""
        text = str(self.distinct.texts[place].as_py())
        return "####" if set(text) == {"#"} and len(text) > 4 else text

    def where(self, place: int) -> str:
        """The start of a message about one of the distinct texts."""
        line = self.line_of(int(np.argmax(self.distinct.codes == place)))
        return f"Line {line} has {self.text(place)[:80]!r} in the column {self.name!r}"


def _encoded(values: pa.ChunkedArray) -> tuple[pa.Array, NDArray[np.int32]]:
    chunks = pc.dictionary_encode(values).chunks
    return chunks[-1].dictionary, np.concatenate([chunk.indices.to_numpy() for chunk in chunks])


def _tidied(texts: pa.Array) -> pa.Array | None:
    """None if they are tidy already."""
    if len(texts) <= FEW:
        listed = texts.to_pylist()
        return None if (tidied := list(map(tidy, listed))) == listed else as_strings(tidied)
    if (is_plain := matching(texts, "([!-~]+( [!-~]+)*)?")).all():
        return None
    others = as_strings(list(map(tidy, texts.filter(~is_plain).to_pylist())))
    return pc.replace_with_mask(texts, ~is_plain, others)
