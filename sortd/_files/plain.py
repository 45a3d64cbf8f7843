"""The quick way with columns of plain numbers or ISO dates: Arrow converts many in one call.

A column gets the values that the careful way in `columns` would give, or is left to that way.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files import numbers
from sortd._files.cells import Cells
from sortd._files.missing import Codes, Missing, suspected_codes
from sortd._files.texts import holds, matching
from sortd._tables.quantities import LARGE

_DATE = "date"
_ONE = {mark: rf"[-+]?+\d*+[{mark}]?+\d*+(?:[eE][-+]?\d+)?+" for mark in ".,"}
_ONE[_DATE] = r"(?:\d{4}-\d\d-\d\d(?:[ T][\d:.]++)?+)?+"
# Matches many cells at once, joined with a "|" after each.
_ALL = {form: re.compile(rf"(?:{one}\|)*+", re.ASCII) for form, one in _ONE.items()}
# Numbers such as 1,234, in which the mark could be decimal or could group thousands.
_TWO_WAYS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_SHOWN = re.compile(rf"(?:^|\|)(?!{_TWO_WAYS}\|)[^|.,]*+[.,]")
_NULL = pa.scalar(None, pa.string())


@dataclass(frozen=True, slots=True)
class Plain:
    values: NDArray[Any]
    # The decimal mark, if one occurs, and whether some cell shows that it does not group thousands.
    mark: str | None = None
    is_shown: bool = False
    suspected_codes: Codes = ()


@dataclass(frozen=True, slots=True)
class _Look:
    """What a column's first cells show. Columns that look alike are converted together."""

    form: str
    is_shown: bool
    needs_cleaning: bool


def read_plain(
    columns: list[Cells], marks_of: Callable[[Cells, bool], str], missing: Missing
) -> dict[str, Plain]:
    """The plain columns, converted, by name.

    `marks_of` gives a column's possible decimal marks, and is told whether it has a comma.
    """
    groups: dict[_Look, list[Cells]] = {}
    for cells in columns:
        if cells.typed is None and (look := _look(cells, marks_of, missing)):
            groups.setdefault(look, []).append(cells)
    found: dict[str, Plain] = {}
    for look, group in groups.items():
        found |= _read_alike(group, look, missing)
    return found


def _look(cells: Cells, marks_of: Callable[[Cells, bool], str], missing: Missing) -> _Look | None:
    text = "|".join(cells.first) + "|"
    for needs_cleaning in (False, True):
        marks = marks_of(cells, "," in text)
        for form in (marks[-1] if "," in text else marks[0], _DATE):
            if _ALL[form].fullmatch(text):
                is_shown = form != _DATE and bool(_SHOWN.search(text))
                has_codes = form == _DATE and missing.has_own
                return _Look(form, is_shown, needs_cleaning or has_codes)
        text = "".join(f"{cell.strip()}|" for cell in cells.first if not missing.is_word(cell))
    return None


def _read_alike(group: list[Cells], look: _Look, missing: Missing) -> dict[str, Plain]:
    texts = pa.chunked_array([chunk for cells in group for chunk in cells.values.chunks])
    texts = pa.chunked_array([texts.combine_chunks()]) if len(group) > 1 else texts
    values = None if look.needs_cleaning else _converted(texts, look.form)
    if values is None:
        texts = pc.utf8_trim_whitespace(texts)
        texts = pc.if_else(pc.is_in(texts, missing.spellings), _NULL, texts)
        values = _converted(texts, look.form)
    if values is None and len(group) == 1:
        return {}
    if values is None:
        halves = group[: len(group) // 2], group[len(group) // 2 :]
        return _read_alike(halves[0], look, missing) | _read_alike(halves[1], look, missing)
    # A copy of several short columns can reuse the memory freed by the text of earlier columns.
    table = values.reshape(len(group), -1).copy() if len(group) > 1 else values[None]
    # Without any value to go by, a word such as "None" need not mean a missing one.
    is_blank = np.isnan(table).all(axis=1) if texts.null_count else np.zeros(len(group), np.bool_)
    chosen = np.flatnonzero(~is_blank).tolist()
    if look.form == _DATE:
        return {group[place].name: Plain(table[place]) for place in chosen}
    table, rows = missing.without_codes(table), table.shape[1]
    may_have_mark = look.is_shown or holds(texts, look.form)
    codes, found = suspected_codes(table), {}
    for place in chosen:
        has_mark = is_shown = look.is_shown
        if may_have_mark and not is_shown:
            own = texts.slice(place * rows, rows)
            marked = own.filter(pc.match_substring(own, look.form))
            has_mark, is_shown = len(marked) > 0, not matching(marked, _TWO_WAYS).all()
        mark = look.form if has_mark else None
        found[group[place].name] = Plain(table[place], mark, is_shown, codes[place])
    return found


def _converted(texts: pa.ChunkedArray, form: str) -> NDArray[Any] | None:
    try:
        if form == _DATE:
            return np.asarray(texts.cast(pa.timestamp("us")).to_numpy())
        if form == "," and holds(texts, "."):
            return None
        values = numbers.cast(texts, form)
    except pa.ArrowInvalid:
        return None
    # Arrow also takes "inf" and "nan", and rounds large integers.
    ordinary = np.count_nonzero((values < LARGE) & (values > -LARGE))
    return values if ordinary == len(values) - texts.null_count else None
