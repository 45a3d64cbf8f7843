"""Rows of text under a header, gathered by column, from a text file or a workbook."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.cells import Cells
from sortd._files.expected import Expected
from sortd._files.header import Header, Record, is_blank_line
from sortd._files.notes import Notes
from sortd._files.options import ReadOptions, option
from sortd._files.summary_rows import COLUMNS_LOOKED_AT, is_footnote, summary_rows
from sortd._files.texts import as_strings, flags
from sortd._support import messages

_CHUNK_CELLS = 2**19
_MOST_FOOTNOTES = 30
_FOOTNOTES = "a footnote", "footnotes"
_TOTALS = "a total or another summary of other rows", "totals or other summaries"


class Number(str):
    """A workbook's cell that is a number, and so has no decimal mark to guess."""

    __slots__ = ()


class Uncomputed(str):
    """A workbook's formula that has no stored result."""

    __slots__ = ()


@dataclass(frozen=True)
class Places:
    """For each row its first line, and whether it touches a blank line."""

    lines: NDArray[np.int64]
    is_by_blank: NDArray[np.bool_]


@dataclass(frozen=True)
class Grid:
    header: Header
    columns: list[pa.ChunkedArray]
    # Called on demand: few files need the rows' lines, and finding them can take another pass.
    places: Callable[[], Places]
    # By column: which rows hold a `Number`, and why the column cannot be read, if it cannot.
    typed: dict[int, NDArray[np.bool_]] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, header: Header, records: Iterable[Record], has_types: bool = False) -> "Grid":
        """The grid of the `records` under the header. `has_types` is for a workbook's cells."""
        width, lines, by_blank = len(header.cells), list[int](), list[bool]()
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        typed: list[list[bool]] = [[] for _ in range(width)]
        faults: dict[int, str] = {}
        rows = _rows(header, records, by_blank)
        while chunk := list(itertools.islice(rows, max(_CHUNK_CELLS // width, 256))):
            lines += [line for line, _ in chunk]
            for place, texts in enumerate(zip(*(row for _, row in chunk), strict=True)):
                chunks[place].append(pa.array(texts, pa.string()))
                if has_types:
                    kinds = list(map(type, texts))
                    typed[place] += [kind is Number for kind in kinds]
                    if Uncomputed in kinds:
                        faults.setdefault(place, _no_result(chunk[kinds.index(Uncomputed)][0]))
        places = Places(np.array(lines, dtype=np.int64), np.array(by_blank, dtype=np.bool_))
        columns = [pa.chunked_array(own, pa.string()) for own in chunks]
        masks = {place: np.array(own) for place, own in enumerate(typed) if any(own)}
        return cls(header, columns, lambda: places, masks, faults)

    def cells(
        self, options: ReadOptions, expected: Expected, note: Notes
    ) -> tuple[list[Cells], bool]:
        """The columns, and whether totals or footnotes were left out of them.

        An empty row that is kept becomes a row of missing values.
        """
        header, count = self.header, len(self.columns[0])
        # One pass over the first column finds the rows that may be empty or repeat the header.
        starts = as_strings([None, "", header.cells[0].strip()])
        rows = np.flatnonzero(flags(pc.is_in(pc.utf8_trim_whitespace(self.columns[0]), starts)))
        could_repeat = header.line and len(self.columns) > 1
        if could_repeat and len(repeats := self._holding(header.cells, rows)):
            raise ValueError(
                f"Line {self.places().lines[repeats[0]]} repeats the header; remove it."
            )
        is_kept = np.ones(count, dtype=np.bool_)
        if len(empty := self._holding([""] * len(self.columns), rows)):
            has_target = header.has(expected.target)
            left_out = self._spacers(empty, has_target, note) if expected.empty_rows else empty
            is_kept[left_out] = False
        summaries = [] if options.keep_all_rows else self._summaries(empty, expected, note)
        is_kept[summaries] = False
        if not is_kept.any():
            raise ValueError("The file has a header but no rows.")
        places, kept = self.places, None if is_kept.all() else np.flatnonzero(is_kept)

        def line_of(row: int) -> int:
            return int(places().lines[row if kept is None else kept[row]])

        columns = []
        firsts = list(zip(*header.first_rows, strict=True)) or [()] * len(self.columns)
        for place, (values, first) in enumerate(zip(self.columns, firsts, strict=True)):
            typed = self.typed.get(place)
            if kept is not None:
                values, typed = values.filter(is_kept), None if typed is None else typed[kept]
            name, fault = header.names[place], self.faults.get(place)
            cells = Cells(name, values, line_of, first, typed, fault)
            if header.is_named(place) or any(cells.distinct):
                columns.append(cells)
        return columns, bool(summaries)

    def _summaries(self, empty: NDArray[np.intp], expected: Expected, note: Notes) -> list[int]:
        """The footnotes and the totals to leave out."""
        rows = np.delete(np.arange(len(self.columns[0])), empty)
        footnotes = self._footnotes(rows, set(empty.tolist()))
        rows = rows[: len(rows) - len(footnotes)]
        is_start = not len(rows) or rows[-1] == len(rows) - 1
        columns = self.columns[:COLUMNS_LOOKED_AT]
        found = summary_rows([own[: len(rows)] if is_start else own.take(rows) for own in columns])
        totals, doubtful = rows[found.rows].tolist(), rows[found.doubtful].tolist()
        if not expected.may_have("summary_rows"):
            totals, doubtful = [], totals + doubtful
        for line in self._lines(doubtful)[:1]:
            note(f"Line {line} looks like a total of other rows, but is read like them.")
        for own, (one, several) in (footnotes, _FOOTNOTES), (totals, _TOTALS):
            if lines := self._lines(own):
                which = f"lines {messages.listing(lines)}, which are {several}"
                note(
                    f"Leaving out {which if lines[1:] else f'line {lines[0]}, which is {one}'}; "
                    f"{option('keep_all_rows', True)} keeps such rows."
                )
        return [*footnotes, *totals]

    def _lines(self, rows: list[int]) -> list[int]:
        return sorted(self.places().lines[rows].tolist()) if rows else []

    def _footnotes(self, rows: NDArray[np.intp], empty: set[int]) -> list[int]:
        """The footnotes: last rows with one filled cell each, under a table of several columns."""
        remarks: list[tuple[int, str]] = []
        for row in rows[:0:-1][:_MOST_FOOTNOTES].tolist() if len(self.columns) > 1 else ():
            cells = ((values[row].as_py() or "").strip() for values in self.columns)
            filled = list(itertools.islice(filter(None, cells), 2))
            if len(filled) > 1:
                break
            remarks.insert(0, (row, filled[0]))
        for place, (row, text) in enumerate(remarks):
            # The lenient test goes first, since `places` can take another pass over the file.
            if not is_footnote(text, follows_blank=True):
                continue
            follows_blank = row - 1 in empty or self.places().is_by_blank[[row - 1, row]].all()
            if is_footnote(text, bool(follows_blank)):
                return [row for row, _ in remarks[place:]]
        return []

    def _spacers(self, empty: NDArray[np.intp], has_target: bool, note: Notes) -> NDArray[np.intp]:
        """The empty rows that only divide or pad the table, and so are not cases."""
        is_spacer = self.places().is_by_blank[empty]
        if has_target:
            last = len(self.columns[0]) - 1
            is_spacer = is_spacer | (empty == last - np.arange(len(empty))[::-1])
        if len(spacers := empty[is_spacer]):
            count = messages.counted(len(spacers), "empty row")
            note(
                f"Leaving out {count} within or after the table, from line "
                f"{self.places().lines[spacers[0]]} on."
            )
        return spacers

    def _holding(self, texts: list[str], rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those of `rows` whose cells equal `texts`, apart from spaces around them."""
        for values, text in zip(self.columns, texts, strict=True):
            if not len(rows):
                break
            own = pc.utf8_trim_whitespace(_take(values, rows).fill_null(""))
            rows = rows[flags(pc.equal(own, text.strip()))]
        return rows


def _take(values: pa.ChunkedArray, rows: NDArray[np.intp]) -> pa.ChunkedArray:
    """Unlike Arrow's `take`, this does not copy the whole column first."""
    is_taken = np.zeros(len(values), dtype=np.bool_)
    is_taken[rows] = True
    return values.filter(is_taken)


def places_of(header: Header, records: Iterable[Record]) -> Places:
    by_blank: list[bool] = []
    lines = [line for line, _ in _rows(header, records, by_blank)]
    return Places(np.array(lines, dtype=np.int64), np.array(by_blank, dtype=np.bool_))


def _rows(header: Header, records: Iterable[Record], by_blank: list[bool]) -> Iterator[Record]:
    """The rows, made as wide as the header. Fills `by_blank` along the way."""
    width = len(header.cells)
    named = max(place + 1 for place in range(width) if header.is_named(place))
    after_blank = False
    # A footnote is short of cells, which is a fault only if the table goes on under it.
    fault: ValueError | None = None
    for line, row in records if width > 1 else _of_one_column(list(records)):
        if len(row) != width:
            if is_blank_line(row):
                after_blank, by_blank[-1:] = True, [True] * bool(by_blank)
                continue
            filled = [place for place, cell in enumerate(row) if cell.strip()]
            if filled and (len(row) < named or filled[-1] >= width):
                own = ValueError(
                    f"Line {line} has {len(row)} cells, but {header.described} has {width}. Mend "
                    f"the line, or check {option('delimiter')} and {option('skip_rows')}."
                )
                if not (by_blank and (fault or is_footnote(row[0], after_blank))):
                    raise own
                fault, row = fault or own, [",".join(row)]
            row = (row + [""] * width)[:width]
        elif fault and any(map(str.strip, row[1:])):
            raise fault
        by_blank.append(after_blank)
        after_blank = False
        yield line, row


def _of_one_column(records: list[Record]) -> list[Record]:
    """Makes blank lines missing values, unless they end the file or follow every line."""
    while records and not records[-1][1]:
        records.pop()
    is_spaced = len(records) > 1 and not any(row for _, row in records[::2])
    return [(line, row or [""]) for line, row in (records[1::2] if is_spaced else records)]


def _no_result(line: int) -> str:
    return (
        f"has a formula without a stored result on line {line}. Open the workbook in a "
        "spreadsheet program and save it"
    )
