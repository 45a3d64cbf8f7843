"""Columns of words: one spelling for each in training, and the same one later."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._cli.files.cells import FEW, Cells, as_strings
from sortd._cli.files.notes import Notes
from sortd._support import messages
from sortd._tables.spelling import loose, meaning, tidy

# Single letters that differ in case are often two codes, unless one is this much rarer.
_RARE = 10


def in_one_case(cells: Cells, is_absent: NDArray[np.bool_], note: Notes) -> Any:
    """The column, in which texts that differ only in case are spelt as most of them are."""
    distinct = cells.distinct
    texts = distinct.texts
    if len(texts) > FEW and _differ_beyond_case(texts):
        return distinct.spread(texts, is_absent)
    listed, counts = texts.to_pylist(), distinct.counts
    usual: dict[str, int] = {}
    for place in np.argsort(-counts, kind="stable").tolist():
        twin = usual.setdefault(listed[place].casefold(), place)
        is_code = len(listed[place]) == 1 and _RARE * counts[place] > counts[twin]
        if listed[twin] != listed[place] and not (is_code or is_absent[place]):
            if texts is distinct.texts:
                note(
                    f"{cells.where(place)}. Reading it as {listed[twin]!r}, and all that differ "
                    f"only in case alike; --categorical {cells.name!r} keeps them apart.",
                    "values that differ only in case",
                )
            listed[place], texts = listed[twin], None
    return distinct.spread(as_strings(listed) if texts is None else texts, is_absent)


def _differ_beyond_case(texts: Any) -> bool:
    lower = pc.utf8_lower(texts)
    is_one_case = lower.equals(texts) or pc.utf8_upper(texts).equals(texts)
    return bool(is_one_case or pc.count_distinct(lower).as_py() == len(texts))


def as_known(
    cells: Cells, known: Sequence[str], is_absent: NDArray[np.bool_], were_typed: bool, note: Notes
) -> Any:
    """The column, spelt as in `known` where it differs only in form.

    `were_typed` says that those were not text, so that any way to write their value will do.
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

    texts = [spelt(place, text) for place, text in enumerate(cells.distinct.texts.to_pylist())]
    return np.array(texts, dtype=object)[cells.distinct.codes]


def _meaning(text: str, is_typed: bool) -> Hashable:
    """Where a value is known to be meant, a comma in it is a decimal mark."""
    return meaning(text.replace(",", ".") if is_typed and "day" not in text else text)
