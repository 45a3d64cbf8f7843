"""Excel and OpenDocument workbooks."""

import datetime
import itertools
from collections.abc import Iterator
from typing import Any

from sortd._files import isolation
from sortd._files.expected import Expected
from sortd._files.grid import Grid, Number, Uncomputed
from sortd._files.header import Header, Record, find_header
from sortd._files.notes import Notes
from sortd._files.numbers import is_number
from sortd._files.options import ReadOptions, option
from sortd._files.source import Source
from sortd._support import limits, messages

# A zip archive, as xlsx, xlsb and ods are, and the container of xls.
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_USUAL_LINES = 2


def read_workbook(source: Source, options: ReadOptions, expected: Expected, note: Notes) -> Grid:
    names, sheets = _sheets(source, options.sheet)
    if options.sheet is not None and options.sheet not in names:
        raise ValueError(messages.unknown("sheet", options.sheet, names))
    first = next(iter(sheets), "")
    name = _best_sheet(sheets, options, expected, note) if len(sheets) > 1 else first
    header, under = _table(sheets.get(name, []), options, expected, note)
    return Grid.of(header, under, has_types=True)


def _table(
    rows: list[list[Any]], options: ReadOptions, expected: Expected, note: Notes
) -> tuple[Header, Iterator[Record]]:
    records = itertools.islice(_records(rows), options.skip_rows, None)
    header, under = find_header(records, options, expected, note)
    return header, itertools.chain(under, records)


def _best_sheet(
    sheets: dict[str, list[list[Any]]], options: ReadOptions, expected: Expected, note: Notes
) -> str:
    """The name of the sheet with more of the expected columns than any other."""

    def merit(rows: list[list[Any]]) -> tuple[int, bool]:
        try:
            header = _table(rows, options, expected, Notes(lambda _: None))[0]
        except ValueError:
            return 0, False
        if not (header.line and header.first_rows and (hits := expected.hits(header.names))):
            return 0, False
        # A line far down a sheet of words is more likely a codebook's entry than a header.
        return hits, header.line <= _USUAL_LINES or any(map(is_number, header.first_rows[0]))

    counts = {name: merit(rows) for name, rows in sheets.items()}
    best = [name for name in sheets if counts[name] == max(counts.values())]
    if len(best) > 1:
        raise ValueError(
            f"The workbook has the sheets {messages.listing(sheets)}; choose with "
            f"{option('sheet')}."
        )
    what = "most of the model's columns" if expected.columns else f"the column {expected.target!r}"
    note(f"Reading the sheet {best[0]!r}, which has {what}; {option('sheet')} names another.")
    return best[0]


def _sheets(source: Source, wanted: str | None) -> tuple[list[str], dict[str, list[list[Any]]]]:
    """The names of all sheets, and the rows of the wanted sheet or of each that has any."""
    # A value in a sheet's far corner can take any amount of memory, so the parser gets a limit.
    memory = limits.spare_memory() // 2
    try:
        names, sheets = isolation.parse("workbook_parser.py", source.read(), wanted, memory)
    except MemoryError:
        raise MemoryError(
            "The workbook is too large for this memory, or damaged. Delete any cells that lie "
            "far from the table."
        ) from None
    except ValueError as error:
        raise ValueError(
            f"The file is not a readable zip archive, or xlsx, xls or ods workbook: {error}"
        ) from None
    return names, sheets


def _records(rows: list[list[Any]]) -> Iterator[Record]:
    width = max(map(len, rows), default=0)
    limits.refuse_beyond_memory(16 * width * len(rows), "Reading the workbook")
    for line, row in enumerate(rows, 1):
        yield line, [*map(_text, row), *[""] * (width - len(row))]


def _text(value: object) -> str:
    """A cell's value as text, in a form that can be read in only one way."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | int) and not isinstance(value, bool):
        return Number(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta) and not value.days:
        return f"0 days {value}"
    return Uncomputed("=") if value is None else str(value)
