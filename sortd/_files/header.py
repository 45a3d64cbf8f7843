"""Finds the header among a file's first records, and names the columns."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sortd._files import label_rows
from sortd._files.expected import Expected
from sortd._files.missing import Missing
from sortd._files.notes import Notes
from sortd._files.numbers import is_number
from sortd._files.options import ReadOptions, option
from sortd._support import limits, messages
from sortd._tables.spelling import MISSING_WORDS, folded, tidy

# A row of text, with the line on which it starts.
Record = tuple[int, list[str]]

_HEAD_ROWS = 50
_HEAD_CELLS = 50_000
_FIRST_ROWS = 8
# How far down a long preamble is searched for a line with an expected name.
_MOST_ROWS_ABOVE, _MOST_CELLS_ABOVE = 1000, 100_000


def is_blank_line(row: list[str]) -> bool:
    return len(row) <= 1 and not _is_filled(row)


def _is_filled(row: list[str]) -> bool:
    return any(map(str.strip, row))


def _filled(records: list[Record]) -> list[Record]:
    return [record for record in records if _is_filled(record[1])]


@dataclass(frozen=True)
class Header:
    # The header's cells as the file has them, and its line. For a file without a header, the cells
    # are the names and the line is 0.
    cells: list[str]
    line: int
    # One for each column, all different.
    names: list[str]
    first_rows: list[list[str]]
    # How many rows under the header only describe the columns.
    label_rows: int = 0

    @property
    def described(self) -> str:
        return f"the header on line {self.line}" if self.line else "the first row"

    def is_named(self, place: int) -> bool:
        return bool(self.cells[place].strip())

    def has(self, name: str | None) -> bool:
        return name is not None and folded(name) in map(folded, self.names)


def _read_head(records: Iterator[Record]) -> list[Record]:
    """Takes enough records to tell a header from a title."""
    head, filled, cells = [], 0, 0
    for record in records:
        head.append(record)
        filled, cells = filled + _is_filled(record[1]), cells + len(record[1])
        if filled >= _HEAD_ROWS or (cells >= _HEAD_CELLS and filled > 2 * _FIRST_ROWS):
            break
    return head


def _read_down_to(records: Iterator[Record], expected: Expected) -> list[Record]:
    """Takes more records, down to some rows under the first record with an expected name."""
    taken, cells = [], 0
    for record in itertools.islice(records, _MOST_ROWS_ABOVE):
        taken.append(record)
        if expected.hits(record[1]):
            return taken + _read_head(records)
        if (cells := cells + len(record[1])) > _MOST_CELLS_ABOVE:
            break
    return taken


def find_header(
    records: Iterator[Record], options: ReadOptions, expected: Expected, note: Notes
) -> tuple[Header, list[Record]]:
    """The header, and the records under it that the search has taken from the iterator."""
    head = _read_head(records)
    if not (filled := _filled(head)):
        raise ValueError("The file is empty.")
    if options.names or options.no_header:
        return _without_header(head, options, expected, note)
    start = _header_place(filled) if options.skip_rows is None else 0
    if options.skip_rows is None and expected.has_names:
        if not expected.hits(filled[start][1]):
            is_named = any(expected.hits(row) for _, row in filled)
            head += _read_head(records) if is_named else _read_down_to(records, expected)
        start = _expected_place(filled := _filled(head), start, expected)
    (line, cells), trained = filled[start], expected.training.listed("names")
    if len(cells) == len(trained) and not {*map(folded, cells)} & {*map(folded, trained)}:
        return _without_header(head, options, expected, note)
    if start > 0:
        note(f"Taking line {line} as the header; {option('skip_rows')} changes that.")
    under = [record for record in filled[start + 1 :] if len(record[1]) == len(cells)]
    labels = _label_rows(under, options, expected, note)
    rows = [row for _, row in under[labels:]]
    if not labels and _looks_like_data(cells, rows):
        note(
            f"Taking line {line} as the header, though it looks like data. If it is, name the "
            f"columns with {option('names', 'A', 'B', 'C')}, or pass {option('no_header', True)}."
        )
    header = Header(cells, line, unique_names(cells, note), rows[:_FIRST_ROWS], labels)
    last = under[labels - 1][0] if labels else line
    return header, [record for record in head if record[0] > last]


def _label_rows(under: list[Record], options: ReadOptions, expected: Expected, note: Notes) -> int:
    """How many of the first rows only describe the columns."""
    if options.keep_all_rows:
        return 0
    rows, training = [row for _, row in under], expected.training
    count = label_rows.count_import_rows(rows)
    if not count and expected.may_have("label_rows"):
        is_missing = Missing([*training.listed("missing"), *options.missing]).is_word
        count = label_rows.count_label_rows(rows, is_missing, bool(training.of_file("label_rows")))
    if count:
        first, last = under[0][0], under[count - 1][0]
        one, several = f"line {first}, which describes", f"lines {first} to {last}, which describe"
        example = next(cell for cell in map(str.strip, rows[0]) if cell)
        note(
            f"Leaving out {one if count == 1 else several} the columns, as in {example[:60]!r}; "
            f"{option('keep_all_rows', True)} keeps such rows."
        )
    return count


def _expected_place(filled: list[Record], usual: int, expected: Expected) -> int:
    """The header's place: `usual`, unless another possible header names more expected columns."""

    def merit(place: int) -> tuple[int, int]:
        hits = expected.hits(row := filled[place][1])
        return hits, len(set(map(str.strip, row)) - {""}) if hits else 0

    best, least = usual, merit(usual)
    for place in range(len(filled) - 1):
        # A preamble may mention the target too, so on a tie a row after a blank line wins if the
        # best row so far heads no table.
        is_better = (own := merit(place)) > least or (
            own[0] == least[0] > 0
            and place > best
            and filled[place][0] > filled[place - 1][0] + 1
            and filled[place][1] != filled[best][1]
            and not _can_be_header(filled[:place], best, expected)
        )
        if is_better and _can_be_header(filled, place, expected):
            best, least = place, own
    return best


def _can_be_header(filled: list[Record], place: int, expected: Expected) -> bool:
    """Whether the row heads a table, with an expected name above numbers or repeated values.

    The name alone is not enough: a row of data may hold it too, as in a codebook.
    """
    cells, under = filled[place][1], filled[place + 1 : place + 1 + _HEAD_ROWS]
    rows = [row for _, row in under if len(row) == len(cells)]
    if not rows or len(cells) != _usual_width(under) or sum(map(bool, map(str.strip, cells))) < 2:
        return False
    if _looks_like_data(cells, rows):
        return False
    for name, *below in zip(cells, *rows, strict=True):
        values = [text for text in map(str.strip, below) if text]
        is_numeric = 2 * sum(map(is_number, values)) > len(values)
        if expected.hits([name]) and (is_numeric or 2 * len(set(values)) <= len(values) > 0):
            return True
    return False


def _header_place(filled: list[Record]) -> int:
    """The place of the first row with enough filled cells. Titles and notes fill only a few."""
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
    # Numbers that count up are names: years, or the column positions that pandas writes.
    first = int(numbers[0]) if numbers and re.fullmatch(r"\d{1,4}", numbers[0]) else 0
    counts_up = len(numbers) > 1 and numbers == [str(first + i) for i in range(len(numbers))]
    return recurs or (bool(numbers) and not counts_up)


def _digits_alike(name: str, values: list[str]) -> bool:
    """Whether the name differs from the values only in its digits, as one date from another."""
    forms = {re.sub(r"\d+", "0", text) for text in (name, *values)}
    return len(forms) == 1 and name[0].isdigit()


def _without_header(
    head: list[Record], options: ReadOptions, expected: Expected, note: Notes
) -> tuple[Header, list[Record]]:
    filled = _filled(head)
    width = _usual_width(filled)
    line = next(line for line, row in head if len(row) == width)
    if line > filled[0][0]:
        note(f"Taking line {line} as the first row; {option('skip_rows')} changes that.")
    rows = [row for _, row in filled if len(row) == width]
    names = list(options.names) or _known_names(expected, width, note)
    if len(names) > width or (names and any(_is_filled(row[len(names) :]) for row in rows)):
        raise ValueError(
            f"{option('names')} gives {len(names)} names, but line {line} has {width} cells."
        )
    cells = (names + [""] * width)[:width] if names else [_numbered(i) for i in range(width)]
    if list(map(folded, rows[0])) == list(map(folded, cells)):
        line, rows = line + 1, rows[1:]  # The first row is a header with these very names.
    header = Header(cells, 0, unique_names(cells, note), rows[:_FIRST_ROWS])
    return header, [record for record in head if record[0] >= line]


def _known_names(expected: Expected, width: int, note: Notes) -> list[str]:
    for names in (expected.training.listed("names"), expected.columns):
        if len(names) == width:
            note(
                f"Taking the columns to be {messages.listing(names, 6)}, as in fit; "
                f"{option('names')} overrides that."
            )
            return list(names)
    if expected.columns:
        raise ValueError(
            f"The file has {width} columns, unlike that of fit; give {option('names')}."
        )
    return []


def _numbered(place: int) -> str:
    return f"column {place + 1}"


def unique_names(cells: Sequence[str], note: Notes) -> list[str]:
    """The tidied names. A repeated name gets .1, .2 and so on, as in pandas."""
    limits.refuse_above(limits.MAX_COLUMNS, len(cells), "columns")
    names = [tidy(cell) or _numbered(place) for place, cell in enumerate(cells)]
    pairs = zip(cells, names, strict=True)
    if changed := [cell for cell, name in pairs if cell.strip() not in ("", name)]:
        note(
            f"Reading the name {changed[0][:80]!r}, and any like it, with single, plain spaces and "
            "letters. Exported SQL and Python use the tidied names."
        )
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
            f"{messages.listing(renamed, 6)}. For others, give {option('names')} and "
            f"{option('skip_rows', 1)}."
        )
    return names
