"""CSV and its kin. Arrow parses a regular file, and Python's `csv` any other."""

import csv
import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from sortd._files.expected import Expected
from sortd._files.grid import Grid, Places, places_of
from sortd._files.header import Header, Record, find_header
from sortd._files.notes import Notes
from sortd._files.options import ReadOptions, option
from sortd._files.source import Source
from sortd._files.splitting import split_columns
from sortd._files.texts import flags, holds

# The first wins a tie. The comma is last, as the likeliest to be part of the values.
_DELIMITERS = "\t;|,"
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 2**18
# Arrow makes a chunk of every column for each block, so a wide table needs large blocks.
_BLOCK_BYTES_PER_COLUMN, _LEAST_BLOCK_BYTES = 3000, 2**20


@dataclass(frozen=True)
class Delimited:
    source: Source
    delimiter: str
    skipped: int

    @classmethod
    def of(cls, source: Source, options: ReadOptions) -> "Delimited":
        csv.field_size_limit(max(csv.field_size_limit(), 2**24))
        delimiter = {"tab": "\t", "\\t": "\t"}.get(options.delimiter or "", options.delimiter)
        skipped = options.skip_rows or 0
        if hint := re.match(r'"?sep=(.)"?\W*?(\r|\n)', next(source.lines(), "")):
            delimiter, skipped = delimiter or hint[1], max(skipped, 1)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise ValueError(
                f"{option('delimiter')} must be one character or 'tab', not {delimiter!r}."
            )
        if delimiter is None:
            sample = _sample(itertools.islice(source.lines(), skipped, None))
            delimiter = max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate))
        return cls(source, delimiter, skipped)

    def grid(self, options: ReadOptions, expected: Expected, note: Notes) -> Grid:
        records = self._records()
        header, under = find_header(records, options, expected, note)
        if not under:
            raise ValueError("The file has a header but no rows.")
        body = self._from_line(first := under[0][0])
        with ThreadPoolExecutor(1) as pool:
            # Most files are regular, so parsing starts before that is known.
            quoting = pool.submit(self._quoting, body)
            grid = self._by_arrow(header, body, first, spans_lines=False)
        is_regular, spans_lines = quoting.result()
        if spans_lines:
            del grid
            grid = self._by_arrow(header, body, first, spans_lines=True) if is_regular else None
        grid = grid or Grid.of(header, itertools.chain(under, records))
        if spans_lines:
            self._note_swallowed_rows(grid, note)
        return grid

    def _records(self) -> Iterator[Record]:
        held: list[str] = []

        def lines() -> Iterator[str]:
            for text in itertools.islice(self.source.lines(), self.skipped, None):
                held.append(text)
                yield text

        line, delimiter = self.skipped + 1, self.delimiter
        try:
            for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != " "):
                if len(held) > 1 and not _closes_its_quotes(held, delimiter):
                    raise csv.Error("a quote is never closed")
                yield line, row
                line += len(held)
                held.clear()
        except csv.Error as error:
            cause = "a quote is never closed" if len(held) > 1 else error
            raise ValueError(f"Line {line} cannot be read: {cause}.") from None

    def _from_line(self, line: int) -> Source:
        above = itertools.islice(self.source.lines(), line - 1)
        return self.source.after(sum(len(text.encode()) for text in above))

    def _quoting(self, body: Source) -> tuple[bool, bool]:
        """Whether the quotes are regular, and whether a cell may span lines.

        Regular quotes stand only around whole cells, so that all parsers read them alike.
        """
        is_edge = np.isin(np.arange(256), list(f'{self.delimiter}"\r\n'.encode()))
        is_open, spans_lines, before = 0, False, b"\n"
        for block, following in itertools.pairwise(itertools.chain(body.blocks(), [b"\n"])):
            if is_open or b'"' in block:
                text = np.frombuffer(b"".join((before, block, following[:1])), np.uint8)
                # Quotes and line ends, and a few rare characters that do no harm.
                places = np.flatnonzero((text[1:-1] <= ord('"')) & (text[1:-1] != ord(" "))) + 1
                is_quote = text[places] == ord('"')
                quotes = places[is_quote]
                opening, closing = quotes[is_open::2], quotes[1 - is_open :: 2]
                if not (is_edge[text[opening - 1]].all() and is_edge[text[closing + 1]].all()):
                    return False, True
                is_inside = np.logical_xor.accumulate(is_quote) != is_open
                spans_lines = spans_lines or bool((is_inside & ~is_quote).any())
                is_open = (is_open + len(quotes)) % 2
            before = block[-1:]
        return not is_open, spans_lines or bool(is_open)

    def _by_arrow(
        self, header: Header, body: Source, first_line: int, spans_lines: bool
    ) -> Grid | None:
        # In a single column, Arrow would take a missing value for a blank line.
        if len(header.cells) == 1 or not self.delimiter.isascii():
            return None
        width = len(header.cells)
        columns = split_columns(body, self.delimiter, width)
        columns = columns or self._parse(body, width, spans_lines)

        @functools.cache
        def places() -> Places:
            return places_of(header, (r for r in self._records() if r[0] >= first_line))

        return Grid(header, columns, places) if columns else None

    def _parse(self, body: Source, width: int, spans_lines: bool) -> list[pa.ChunkedArray] | None:
        names = list(map(str, range(width)))
        block = max(_BLOCK_BYTES_PER_COLUMN * width, _LEAST_BLOCK_BYTES)
        reading = arrow_csv.ReadOptions(block_size=block, column_names=names)
        parsing = arrow_csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=spans_lines)
        as_text = arrow_csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
        )
        try:
            with body.open_for_arrow() as file:
                return list(arrow_csv.read_csv(file, reading, parsing, as_text).columns)
        except pa.ArrowInvalid:
            return None

    def _note_swallowed_rows(self, grid: Grid, note: Notes) -> None:
        """Two stray quotes in one column make a valid cell of all the rows between them."""
        width = len(grid.columns)
        for place, values in enumerate(grid.columns if width > 1 else ()):
            if not holds(values, "\n"):
                continue
            is_long = flags(pc.match_substring(values, "\n").fill_null(False))
            for row, text in zip(np.flatnonzero(is_long), values.filter(is_long), strict=True):
                counts = [line.count(self.delimiter) for line in text.as_py().split("\n")]
                if counts == [width - 1 - place, *[width - 1] * (len(counts) - 2), place]:
                    note(
                        f"Line {grid.places().lines[row]} has a quoted cell of {len(counts):,} "
                        "lines that look like rows. If they are, remove the stray quotes."
                    )
                    return


def _closes_its_quotes(lines: list[str], delimiter: str) -> bool:
    """Whether a record of several lines is quoted soundly.

    A stray quote makes a cell run to the end of the file, or into the next quote.
    """
    padding = "" if delimiter == " " else " *"
    trimmed = (re.sub(f'"{padding}(?={re.escape(delimiter)}|\r|$)', '"', line) for line in lines)
    try:
        list(csv.reader(trimmed, delimiter=delimiter, skipinitialspace=bool(padding), strict=True))
    except csv.Error:
        return False
    return True


def _sample(lines: Iterator[str]) -> list[str]:
    sample, size = [], 0
    for line in itertools.islice(lines, _SAMPLE_LINES):
        sample.append(line)
        if (size := size + len(line)) > _SAMPLE_CHARACTERS and len(sample) >= 10:
            break
    return sample


def _fit(sample: list[str], delimiter: str) -> float:
    """The share of lines that the delimiter cuts into the same number of cells, more than one."""
    widths: Counter[int] = Counter()
    try:
        if any(delimiter in line for line in sample):
            widths.update(len(row) for row in csv.reader(sample, delimiter=delimiter) if row)
    except csv.Error:
        return -1
    count = max((count for width, count in widths.items() if width > 1), default=0)
    # With no sign of any delimiter there is one column, in which a comma means a comma.
    return count / widths.total() if count else (delimiter == ",") * 1e-9
