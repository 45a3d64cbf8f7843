"""Finds the header among a file's first records, and names the columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sortd._cli.files.notes import Notes
from sortd._cli.files.numbers import is_number
from sortd._cli.files.options import ReadOptions
from sortd._support import limits, messages
from sortd._tables.spelling import MISSING_WORDS, tidy

# A row of text, with the line on which it starts.
Record = tuple[int, list[str]]

_HEAD_ROWS = 50
_HEAD_CELLS = 50_000
_FIRST_ROWS = 8


def folded(name: str) -> str:
    """A name without case, and with one kind of separator."""
    return re.sub(r"[\s_-]+", " ", tidy(name)).casefold()


def is_blank_line(row: list[str]) -> bool:
    return len(row) <= 1 and not _is_filled(row)


def _is_filled(row: list[str]) -> bool:
    return any(map(str.strip, row))


@dataclass(frozen=True)
class KnownNames:
    """What a model knows of the columns, for a file that has no header."""

    # Those of the training file, if it had no header either.
    of_file: tuple[str, ...] = ()
    of_model: tuple[str, ...] = ()


@dataclass(frozen=True)
class Header:
    # As the file has them, on this line. Without a header they are the names, and the line is 0.
    cells: list[str]
    line: int
    # One for each column, all different.
    names: list[str]
    first_rows: list[list[str]]

    @property
    def described(self) -> str:
        return f"the header on line {self.line}" if self.line else "the first row"

    def is_named(self, place: int) -> bool:
        return bool(self.cells[place].strip())

    def has(self, name: str | None) -> bool:
        return name is not None and folded(name) in map(folded, self.names)


def read_head(records: Iterator[Record]) -> list[Record]:
    """Takes enough records to tell a header from a title."""
    head, filled, cells = [], 0, 0
    for record in records:
        head.append(record)
        filled, cells = filled + _is_filled(record[1]), cells + len(record[1])
        if filled >= _HEAD_ROWS or (cells >= _HEAD_CELLS and filled > 2 * _FIRST_ROWS):
            break
    if not filled:
        raise ValueError("The file is empty.")
    return head


def find_header(
    head: list[Record], options: ReadOptions, known: KnownNames, note: Notes
) -> tuple[Header, list[Record]]:
    """The header, and the records of `head` that lie under it."""
    if options.names or options.no_header:
        return _without_header(head, options, known, note)
    filled = [record for record in head if _is_filled(record[1])]
    start = _header_place(filled) if options.skip_rows is None else 0
    line, cells = filled[start]
    if len(cells) == len(known.of_file) and not {*map(folded, cells)} & {
        *map(folded, known.of_file)
    }:
        return _without_header(head, options, known, note)
    if start > 0:
        note(f"Taking line {line} as the header; --skip-rows changes that.")
    rows = [row for _, row in filled[start + 1 :] if len(row) == len(cells)]
    if _looks_like_data(cells, rows):
        note(
            f"Taking line {line} as the header, though it looks like data. If it is, name the "
            "columns with --names A,B,C, or pass --no-header."
        )
    header = Header(cells, line, unique_names(cells, note), rows[:_FIRST_ROWS])
    return header, [record for record in head if record[0] > line]


def _header_place(filled: list[Record]) -> int:
    """Titles and notes above a table fill few cells, and a header leaves at most one empty."""
    counts = [sum(map(bool, map(str.strip, row))) for _, row in filled]
    usual, width = sorted(counts)[len(counts) // 2], _usual_width(filled)
    for place, ((_, row), count) in enumerate(zip(filled, counts, strict=True)):
        is_comment = row[0].startswith("#") and len(row) != width
        if not is_comment and count >= min(usual, max(2, usual // 2 + 1)):
            return place
    return 0


def _usual_width(filled: list[Record]) -> int:
    return Counter(len(row) for _, row in filled[::-1]).most_common(1)[0][0]


def _looks_like_data(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether some names are like the values under them, and no word heads a column of numbers."""
    numbers, recurs = [], False
    for cell, *below in zip(cells, *rows[:20], strict=True):
        name = cell.strip()
        values = [text for text in map(str.strip, below) if text.lower() not in MISSING_WORDS]
        if name.lower() in MISSING_WORDS or not values:
            continue
        if not all(map(is_number, values)):
            recurs = recurs or name in values or _digits_alike(name, values)
        elif is_number(name):
            numbers.append(name)
        else:
            return False
    # Years, or the positions that pandas writes.
    first = int(numbers[0]) if numbers and re.fullmatch(r"\d{1,4}", numbers[0]) else 0
    counts_up = len(numbers) > 1 and numbers == [str(first + i) for i in range(len(numbers))]
    return recurs or (bool(numbers) and not counts_up)


def _digits_alike(name: str, values: list[str]) -> bool:
    """As a date is like other dates."""
    forms = {re.sub(r"\d+", "0", text) for text in (name, *values)}
    return len(forms) == 1 and name[0].isdigit()


def _without_header(
    head: list[Record], options: ReadOptions, known: KnownNames, note: Notes
) -> tuple[Header, list[Record]]:
    filled = [record for record in head if _is_filled(record[1])]
    width = _usual_width(filled)
    line = next(line for line, row in head if len(row) == width)
    if line > filled[0][0]:
        note(f"Taking line {line} as the first row; --skip-rows changes that.")
    rows = [row for _, row in filled if len(row) == width]
    names = list(options.names) or _known_names(known, width, note)
    if len(names) > width or (names and any(_is_filled(row[len(names) :]) for row in rows)):
        raise ValueError(f"--names gives {len(names)} names, but line {line} has {width} cells.")
    cells = (names + [""] * width)[:width] if names else [_numbered(i) for i in range(width)]
    if list(map(folded, rows[0])) == list(map(folded, cells)):
        line, rows = line + 1, rows[1:]  # It has that very header after all.
    header = Header(cells, 0, unique_names(cells, note), rows[:_FIRST_ROWS])
    return header, [record for record in head if record[0] >= line]


def _known_names(known: KnownNames, width: int, note: Notes) -> list[str]:
    for names in (known.of_file, known.of_model):
        if len(names) == width:
            note(
                f"Taking the columns to be {messages.listing(names, 6)}, as in fit; --names "
                "overrides that."
            )
            return list(names)
    if known.of_model:
        raise ValueError(f"The file has {width} columns, unlike that of fit; give --names.")
    return []


def _numbered(place: int) -> str:
    return f"column {place + 1}"


def unique_names(cells: Sequence[str], note: Notes) -> list[str]:
    """A name that comes again gets .1, .2 and so on, as in pandas."""
    limits.refuse_above(limits.MAX_COLUMNS, len(cells), "columns")
    names = [tidy(cell) or _numbered(place) for place, cell in enumerate(cells)]
    taken, repeats = set(names), Counter[str]()
    renamed = []
    for place, name in enumerate(names):
        if name in repeats:
            while f"{name}.{repeats[name]}" in taken:
                repeats[name] += 1
            names[place] = f"{name}.{repeats[name]}"
            taken.add(names[place])
            renamed.append(names[place])
        repeats[name] += 1
    if renamed:
        note(
            f"Some columns have the name of an earlier one, and are called "
            f"{messages.listing(renamed, 6)}. --names with --skip-rows 1 gives others."
        )
    return names
