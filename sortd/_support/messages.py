"""Warnings, and the parts of messages that show users' names and help with mistyped ones."""

import contextlib
import difflib
import inspect
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator

from sortd._support.stable_names import public

_OWN_PACKAGES = ("sortd", "functools", "contextlib")
_LINE_AND_CONTROL = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


@public
class SearchStoppedWarning(UserWarning):
    """A limit stopped the search in a way that the caller may not expect."""


@public
class ColumnWarning(UserWarning):
    """A file or a column may not hold what it is being read as."""


@public
class PluginWarning(UserWarning):
    """An installed plugin, or a part of one, cannot be used."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the line of the user's program that called sortd."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def each_warning_once() -> Iterator[list[str]]:
    """Holds warnings back until the work is done. The list then has the `ColumnWarning`s."""
    of_columns: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ColumnWarning)
        yield of_columns
    for message, category in dict.fromkeys((str(own.message), own.category) for own in caught):
        warn(message, category)
        of_columns += [message] * issubclass(category, ColumnWarning)


def warn_of_column(message: str) -> None:
    warn(message, ColumnWarning)


def printable(text: object) -> str:
    """`text` with the characters that would steer a terminal written as escapes."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _steers(char) else char for char in text)


def _steers(char: str) -> bool:
    return (
        unicodedata.category(char) in _LINE_AND_CONTROL
        or unicodedata.bidirectional(char) in _DIRECTION_OVERRIDES
    )


def quoted(name: object) -> str:
    return f"“{printable(name)}”"


def class_named(text: str) -> str:
    """A class that is a number, such as 1, could be misread beside a percentage."""
    return f"class {text}" if re.fullmatch(r"[-+]?[\d.]+", text) else text


def listing(names: Iterable[object], most: int = 12) -> str:
    """The first few names, quoted."""
    shown = [repr(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def unknown(what: str, name: object, known: Iterable[str], start: str = "There is") -> str:
    """A message for a name that is not known, with the nearest that is."""
    by_folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return f"{start} no {what} {name!r}.{hint} Known: {listing(by_folded.values(), 20) or 'none'}."


def target_in_role(role: str) -> str:
    return f"The {role} column cannot be the target."


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def leaf_count(count: int) -> str:
    return counted(count, "leaf", "leaves")


def percent(share: float, decimals: int = 1) -> str:
    """A share as a percentage, which is never rounded to 0% or to 100%."""
    step = 10.0**-decimals
    if 0 < 100 * share <= step / 2:
        return f"<{step:g}%"
    if 0 < 100 - 100 * share <= step / 2:
        return f">{100 - step:g}%"
    return f"{share:z.{decimals}%}"


def number(value: float) -> str:
    """To four digits or to a whole, with thousands grouped."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


APPROXIMATE = "The set is approximate: trees may be missing, the best among them."


def caveat(is_exact: bool) -> str:
    """The words to put after a set's size: a warning if the set is approximate."""
    return "" if is_exact else " (approximate: some may be missing)"
