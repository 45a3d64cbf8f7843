"""The one spelling of a category, and how it is known again when it comes in another type."""

import datetime
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from sortd._support.messages import listing, warn_of_column

UNSEEN = -2
# What files write for a missing value, in lower case.
MISSING_WORDS = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "\\n"}
MISSING_WORDS |= {"?", ".", "-", "--", "\u2013", "\u2014"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,4})?", re.ASCII)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([ t]\d\d:\d\d[\d:.z+-]*)?", re.ASCII)
_DURATION = re.compile(
    r"((?P<days>-?\d{1,5}) days?(,? \+?|$))?"
    r"((?P<hours>\d{1,6}):(?P<minutes>[0-5]\d)(:(?P<seconds>[0-5]\d(\.\d+)?))?)?",
    re.ASCII,
)
_TRUTHS = {"true": 1, "false": 0}


def text_of(value: object) -> str:
    """Categories are compared as text, in which 1 and 1.0 are the same."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def tidy(text: str) -> str:
    """Without the differences that nobody can see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def folded(name: str) -> str:
    """A column's name without case, and with one kind of separator."""
    return re.sub(r"[\s_-]+", " ", tidy(name)).casefold()


def loose(text: str) -> str:
    """A category without its case, and without the ".0" that a float column gives an integer."""
    return tidy(text).casefold().removesuffix(".0")


def duration(text: str) -> datetime.timedelta | None:
    """What a text such as 26:30:00, "3 days" or "1 day, 2:30:00" stands for."""
    if not text or not (found := _DURATION.fullmatch(text)):
        return None
    parts = {name: float(value or 0) for name, value in found.groupdict().items()}
    return datetime.timedelta(**parts)


def meaning(text: str) -> Hashable:
    """The number, moment or duration that a parser would make of the text, or None."""
    text = text.strip().lower()
    if _NUMBER.fullmatch(text):
        return Decimal(text)
    if _MOMENT.fullmatch(text):
        try:
            moment: Hashable = pd.Timestamp(text.upper())
        except ValueError:
            return None
        return moment
    return _TRUTHS.get(text, duration(text))


def lookalikes(tested: Sequence[str], others: Iterable[str]) -> tuple[str, ...]:
    """Those of `others` that a later table could confuse with a tested or a missing value."""
    forms = {*map(loose, tested), *MISSING_WORDS}
    meanings = set(map(meaning, tested)) - {None}
    return tuple(
        sorted(t for t in others if loose(t) in forms or (meanings and meaning(t) in meanings))
    )


def _spellings(value: object) -> list[str]:
    """A value's spellings. A float32 has two: as it shows, and as it shows once widened."""
    texts = [text_of(value)]
    if isinstance(value, float | np.floating) and abs(float(value)) < 1e38:
        narrow = np.float32(value)
        if float(narrow) == float(value):
            texts += [text_of(narrow), text_of(float(value))]
    return texts


def recognise(name: str, values: Sequence[object], known: Sequence[str], typed: bool) -> list[int]:
    """Each value's place in `known`, or UNSEEN. `typed` says that those were not text in training.

    Text is compared with text letter by letter. Anything else may match by its meaning.
    """
    places = {text: place for place, text in enumerate(known)}
    by_meaning: dict[Hashable, list[str]] = {}
    for text in known:
        if (key := meaning(text)) is not None:
            by_meaning.setdefault(key, []).append(text)

    def place_of(value: object) -> int:
        if isinstance(value, str | bytes) and not typed:
            return places.get(text_of(value), UNSEEN)
        texts = _spellings(value)
        alike = next((by_meaning[key] for key in map(meaning, texts) if key in by_meaning), [])
        if len(alike) > 1 and not typed:
            warn_of_column(
                f"The column {name!r} was text in training, and {texts[0]} could stand for any of "
                f"{listing(alike)}. Read it as text."
            )
        return places.get(texts[0], places[alike[0]] if len(alike) == 1 else UNSEEN)

    found = [place_of(value) for value in values]
    if known and found and max(found) == UNSEEN:
        is_text, has_meaning = isinstance(values[0], str), meaning(text_of(values[0])) is not None
        lost_type = typed and by_meaning and is_text and not has_meaning
        if lost_type or (has_meaning and not is_text and not by_meaning):
            warn_of_column(
                f"The column {name!r} has values such as {text_of(values[0])!r}, of another type "
                f"than those in training, such as {known[0]!r}. None is recognised."
            )
    return found
