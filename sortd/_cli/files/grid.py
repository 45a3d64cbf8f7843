"""Finds the header among the records, and gathers the rows under it by column."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._cli.files.sources import Record
from sortd._support import limits

_CHUNK_CELLS = 2**20
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def tidy(text: str) -> str:
    """Without the differences that nobody can see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def folded(name: str) -> str:
    """A name without case, and with one kind of separator."""
    return re.sub(r"[\s_-]+", " ", tidy(name)).casefold()


@dataclass(frozen=True)
class Cells:
    """A column of text, as its distinct values and each row's place among them."""

    name: str
    texts: list[str]
    codes: NDArray[np.intp]
    lines: NDArray[np.int64]

    @classmethod
    def of(cls, name: str, values: Any, lines: NDArray[np.int64]) -> "Cells":
        codes, distinct = pd.factorize(values)
        # A missing value has the code -1, and so becomes the empty text at the end.
        merged, texts = pd.factorize(np.array([*map(tidy, distinct), ""], dtype=object))
        return cls(name, texts.tolist(), merged[codes], lines)

    def where(self, place: int) -> str:
        """The start of a message about one of the distinct values."""
        line = self.lines[np.argmax(self.codes == place)]
        return f"Line {line} has {self.texts[place]!r} in the column {self.name!r}"


def gather(records: Iterable[Record], may_skip: bool, note: Callable[[str], None]) -> list[Cells]:
    filled = (record for record in records if any(cell.strip() for cell in record[1]))
    head = list(itertools.islice(filled, 50))
    if not head:
        raise ValueError("The file is empty.")
    start = _header_place(head) if may_skip else 0
    line, header = head[start]
    if start > 0:
        note(f"Taking line {line} as the header; --skip-rows changes that.")
    limits.refuse_above(limits.MAX_COLUMNS, len(header), "columns")
    rows = _even(itertools.chain(head[start + 1 :], filled), header, line)
    lines: list[int] = []
    chunks = []
    while chunk := list(itertools.islice(rows, max(_CHUNK_CELLS // len(header), 1))):
        lines += [line for line, _ in chunk]
        # Equal cells then share one string.
        codes, texts = pd.factorize(np.array([row for _, row in chunk], dtype=object).ravel())
        chunks.append(texts[codes].reshape(len(chunk), -1))
    if not chunks:
        raise ValueError("The file has a header but no rows.")
    return _columns(header, np.vstack(chunks), np.array(lines))


def _header_place(head: list[Record]) -> int:
    """Titles and notes above a table fill few cells, and a header leaves at most one empty."""
    counts = [sum(bool(cell.strip()) for cell in row) for _, row in head]
    usual = sorted(counts)[len(counts) // 2]
    width = Counter(len(row) for _, row in head[::-1]).most_common(1)[0][0]
    for place, ((_, row), count) in enumerate(zip(head, counts, strict=True)):
        is_comment = row[0].startswith("#") and len(row) != width
        if not is_comment and count >= min(usual, max(2, usual // 2 + 1)):
            return place
    return 0


def _even(records: Iterator[Record], header: list[str], header_line: int) -> Iterator[Record]:
    width = len(header)
    named = max(place + 1 for place, name in enumerate(header) if name.strip())
    for line, row in records:
        if len(row) != width:
            if len(row) < named or any(cell.strip() for cell in row[width:]):
                raise ValueError(
                    f"Line {line} has {len(row)} cells, but the header on line {header_line} has "
                    f"{width}. Mend the line, or check --delimiter and --skip-rows."
                )
            row = (row + [""] * width)[:width]
        if row == header:
            raise ValueError(f"Line {line} repeats the header; remove it.")
        yield line, row


def _columns(header: list[str], table: NDArray[Any], lines: NDArray[np.int64]) -> list[Cells]:
    columns = []
    for place, given in enumerate(header):
        cells = Cells.of(tidy(given) or f"column {place + 1}", table[:, place], lines)
        if tidy(given) or any(cells.texts):
            columns.append(cells)
    return columns
