"""Columns of categories: one spelling for each in training, and the same one in later files."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.cells import Cells, Distinct
from sortd._files.notes import Notes
from sortd._files.options import option
from sortd._files.texts import FEW, as_bytes, as_strings
from sortd._support import messages
from sortd._tables.spelling import loose, meaning, tidy

# Single letters that differ in case are often two codes, unless one is this many times rarer.
_RARE = 10
_MOST_SPELLINGS = 500


def in_one_case(cells: Cells, is_absent: NDArray[np.bool_], note: Notes) -> Any:
    """The column, with texts that differ only in case given their commonest spelling."""
    distinct = cells.distinct
    # Where most rows differ, the column is no set of categories, and case may well matter.
    if distinct.is_by_row or not _have_twins(distinct):
        return distinct.as_text(distinct.texts, is_absent)
    texts, counts, is_noted = list(distinct), distinct.counts, False
    usual: dict[str, int] = {}
    for place in np.argsort(-counts, kind="stable").tolist():
        twin = usual.setdefault(texts[place].casefold(), place)
        is_code = len(texts[place]) == 1 and _RARE * counts[place] > counts[twin]
        if texts[twin] != texts[place] and not (is_code or is_absent[place]):
            if not is_noted:
                note(
                    f"{cells.where(place)}. Reading it as {texts[twin]!r}, and all that differ "
                    f"only in case alike; {option('categorical', cells.name)} keeps them apart.",
                    "values that differ only in case",
                )
            texts[place], is_noted, distinct.rows = texts[twin], True, None
    return distinct.as_text(as_strings(texts), is_absent)


def _have_twins(distinct: Distinct) -> bool:
    """Whether any two of the texts differ only in case."""
    if len(texts := distinct.texts) <= FEW:
        return len(set(map(str.casefold, distinct))) < len(texts)
    content = as_bytes(texts)[0]
    # A short cut for ASCII that is all in one case, as codes often are.
    if content.max() < 0x80 and not all(((content - ord(a)) < 26).any() for a in "Aa"):
        return False
    return bool(pc.count_distinct(pc.utf8_lower(texts)).as_py() < len(texts))


def spellings(cells: Cells, read: Any, note: Notes) -> dict[str, str]:
    """Maps each text that reading changed to what it became. Exported code must match both.

    `read` is the column as it was read. A column whose texts mostly differ holds no categories, and
    gives an empty mapping.
    """
    if cells.distinct.rows is not None or cells.distinct.is_by_row:
        return {}
    written = cells.values.combine_chunks().dictionary_encode("encode")
    _, firsts, counts = np.unique(written.indices, return_index=True, return_counts=True)
    usual = np.argsort(-counts, kind="stable")[:_MOST_SPELLINGS]
    pairs = zip(written.dictionary.take(usual).to_pylist(), read[firsts[usual]], strict=True)
    changed = {raw: new for raw, new in pairs if isinstance(new, str) and raw not in (new, None)}
    # Spaces around a value and a line break within one are only layout, and need no note.
    guessed = (raw for raw in changed if tidy(raw) != " ".join(raw.strip().splitlines()))
    if raw := next(guessed, None):
        note(
            f"Reading {raw[:80]!r} in the column {cells.name!r} as {changed[raw][:80]!r}, with "
            "single, plain spaces and letters. Exported SQL and Python match both.",
            "spaces that were tidied",
        )
    return changed


def as_known(
    cells: Cells,
    known: Sequence[str],
    is_absent: NDArray[np.bool_],
    were_typed: bool,
    note: Notes,
    words: Mapping[str, str] | None = None,
) -> Any:
    """The column, with the spelling in `known` for each text that differs from it only in form.

    `were_typed` says that the known categories were not text in training, so that any way to write
    their value will do. `words` are value labels, by the numbers that stand for them.
    """
    forms: dict[Hashable, set[str]] = {}
    for text in known:
        for key in (("tidy", tidy(text)), ("loose", loose(text)), ("meant", meaning(text))):
            forms.setdefault(key, set()).add(text)
    forms.pop(("meant", None), None)
    has_meanings, exact = any(meaning(text) is not None for text in known), set(known)

    def spelt(place: int, text: str) -> str | None:
        if text in exact:
            return text
        if words and (word := words.get(text.removesuffix(".0"))) is not None:
            if word in exact:
                return word
            text = text if has_meanings else word
        alike = forms.get(("tidy", text))
        if not alike and is_absent[place]:
            return None
        alike = alike or forms.get(("loose", loose(text)))
        is_typed = were_typed or cells.distinct.is_typed[place]
        meant = has_meanings and forms.get(("meant", _meaning(text, is_typed)))
        if len(match := alike or (is_typed and meant) or ()) == 1:
            return next(iter(match))
        if near := alike or meant:
            note(
                f"{cells.where(place)}, which is like {messages.listing(sorted(near))} in fit, but "
                "counts as a new category. Spell it as there if it is not.",
                "values spelt otherwise than in fit",
            )
        return text

    texts = [spelt(place, text) for place, text in enumerate(cells.distinct)]
    return cells.distinct.by_row(np.array(texts, dtype=object))


def _meaning(text: str, is_typed: bool) -> Hashable:
    """As `meaning`, but a comma is a decimal mark in a text that stands for a typed value."""
    return meaning(text.replace(",", ".") if is_typed and "day" not in text else text)
