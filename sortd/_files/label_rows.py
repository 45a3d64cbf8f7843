"""Finds the rows under a header that only describe the columns, such as questions or units."""

import re
from collections.abc import Callable, Sequence

from sortd._files.dates import looks_like_date
from sortd._files.numbers import is_measure, is_number

_MOST_ROWS = 3
_ENOUGH_VALUES = 5
# Survey tools write each question's identifier under its text.
_IMPORT_ID = re.compile(r"""\{["']ImportId["']:.*\}""")
# Other survey tools write what kind of answer a question takes.
_ANSWER_KINDS = {"Response", "Open-Ended Response"}
_LEAST_WORDS_OF_A_QUESTION = 4

Rows = Sequence[list[str]]
IsMissing = Callable[[str], bool]


def count_import_rows(rows: Rows) -> int:
    """The number of first rows up to and including a survey's row of identifiers, or 0."""
    for count, row in enumerate(rows[:_MOST_ROWS], 1):
        if all(_IMPORT_ID.fullmatch(cell) for cell in map(str.strip, row) if cell):
            return count
    return 0


def count_label_rows(rows: Rows, is_missing: IsMissing, are_likely: bool) -> int:
    """How many of the first rows are words where all the others have numbers, dates or answers."""
    least = 1 if are_likely else _ENOUGH_VALUES
    for count in range(1, min(_MOST_ROWS, len(rows) - least) + 1):
        if all(_describes(row, rows[count:], is_missing, least) for row in rows[:count]):
            return count
    return 0


def _is_typed(text: str) -> bool:
    return is_number(text) or looks_like_date(text)


def _describes(row: list[str], under: Rows, is_missing: IsMissing, least: int) -> bool:
    """Whether the row describes the rows `under` it. A column's type needs `least` values."""
    # Only dashes: a line drawn under the header, or the units of columns that have none.
    if len(row) > 1 and set("".join(row)) - {" "} == {"-"}:
        return True
    cells = list(map(str.strip, row))
    kinds = ((place, text) for place, text in enumerate(cells) if text in _ANSWER_KINDS)
    if not cells[0] and any(text not in _values(under, at, is_missing) for at, text in kinds):
        return True
    over_numbers: list[str] = []
    questions = unclear = 0
    for place, text in enumerate(cells):
        if is_missing(text) or text.lower() in ("unit", "units"):
            continue
        values = _values(under, place, is_missing)
        if _is_typed(text) or is_measure(text) or text in values:
            return False
        if len(values) >= least and all(map(_is_typed, values)):
            over_numbers += [] if re.fullmatch(r"\w{0,3}\d+\w?|#.*", text) else [text]
        elif values and 3 * len(set(values)) <= len(values):
            questions += text.endswith("?") or len(text.split()) >= _LEAST_WORDS_OF_A_QUESTION
        else:
            unclear += 1
    if len(set(over_numbers)) + questions >= 2:
        return True
    # One word over numbers, such as "absent", may belong to a real case. Such a row also has a
    # text, such as a name, in a column that is neither typed nor categories.
    return bool(over_numbers) and len(row) > 1 and not unclear


def _values(rows: Rows, place: int, is_missing: IsMissing) -> list[str]:
    return [text for row in rows if not is_missing(text := row[place].strip())]
