"""Dates as people write them."""

import contextlib
import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser
from numpy.typing import NDArray

from sortd._files.texts import as_bytes, matching

Moments = NDArray[np.datetime64]
# The places of the texts that were read, and their moments.
_Some = tuple[NDArray[np.intp], Moments]

_ZONE = r"(Z|UTC|[-+]\d\d(:?\d\d)?)"
_TIME = (
    r"([ T,]+(?P<H>\d\d?):(?P<M>\d\d)(:(?P<S>\d\d)(?P<fraction>[.,]\d+)?)?"
    rf" ?(?P<p>[AaPp][Mm])? ?(?P<zone>{_ZONE})?)?"
)
_MONTH = r"(?P<b>(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*)\.?"
_YEAR = r"(?P<Y>\d{4}|\d\d)"
_YEAR_LAST = rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark){_YEAR}"
# The groups that have one letter are named after the directives of strptime.
_FORMS = [
    re.compile(day + _TIME)
    for day in (
        r"(?P<Y>\d{4})(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)(?P<d>\d\d?)",
        _YEAR_LAST,
        rf"((?P<a>[A-Za-z]+),? )?(?P<d>\d\d?)\.?[- ]{_MONTH}[- ,]+{_YEAR}",
        rf"((?P<a>[A-Za-z]+),? )?{_MONTH} (?P<d>\d\d?)(st|nd|rd|th)?,? {_YEAR}",
    )
]
_PATTERNS = {"Y": r"\d{4}", "y": r"\d\d", "M": r"\d\d", "S": r"[0-5]\d", "p": "[AaPp][Mm]"}
_PATTERNS |= dict.fromkeys("ab", "[A-Za-z]+") | dict.fromkeys("mdHI", r"\d\d?")
_ISO_DAY, _ISO_TIME = r"\d{4}-\d\d-\d\d", r"[ T]\d\d:\d\d(:\d\d(\.\d+)?)?"
_PAST_DECEMBER = {"dmy": r"\d+\D(1[3-9]|[2-9]\d)\D.*", "mdy": r"(1[3-9]|[2-9]\d)\D.*"}
_MOST_FORMATS = 8
_LONGEST = 80
_NOT_A_DATE = np.datetime64("NaT", "us")


def _parts(text: str) -> re.Match[str] | None:
    forms = _FORMS if len(text) <= _LONGEST else []
    return next((found for form in forms if (found := form.fullmatch(text))), None)


def looks_like_date(text: str) -> bool:
    return _parts(text) is not None


def order_shown(texts: Iterable[str]) -> str | None:
    """The order, "dmy" or "mdy", if these dates allow only one."""
    numeric = [found for found in map(_FORMS[1].fullmatch, texts) if found]
    days = {"dmy": "first", "mdy": "second"}
    shown = [order for order, day in days.items() if any(int(own[day]) > 12 for own in numeric)]
    return shown[0] if len(shown) == 1 else None


@dataclass(frozen=True)
class Dates:
    """Some texts as moments in UTC, or NaT."""

    moments: Moments
    # Which texts have a year of two digits, whose century is still open.
    is_short: NDArray[np.bool_]
    # Which texts have a time zone.
    is_zoned: NDArray[np.bool_]
    # Whether swapping day and month could give other moments.
    has_order: bool

    def from_year(self, first_year: int) -> Moments:
        """The moments, with two-digit years put in the hundred years from `first_year` on."""
        years, months = _years(self.moments), self.moments.astype("M8[M]")
        shift = np.where(self.is_short, first_year + (years - first_year) % 100 - years, 0)
        moved = (months + (12 * shift).astype("m8[M]")).astype("M8[us]")
        return np.asarray(moved + (self.moments - months))


def _years(moments: Moments) -> NDArray[np.int64]:
    return moments.astype("M8[Y]").astype(np.int64) + 1970


def read_dates(texts: pa.Array, order: str) -> Dates:
    """`order` is "dmy" or "mdy", for dates that end in the year."""
    moments = np.full(len(texts), _NOT_A_DATE)
    is_short, is_zoned = np.zeros((2, len(texts)), dtype=np.bool_)
    is_open, has_order = np.ones(len(texts), dtype=np.bool_), False
    # `_rearranged` reads only texts of one width, so a pattern may need `_read_alike` as well.
    rearranged, matched = set[str](), set[str]()
    for place in _places(is_open):
        if not (found := _parts(texts[place].as_py())):
            continue
        has_short_year, has_zone = len(found["Y"]) == 2, found["zone"] is not None
        has_order = has_order or "first" in found.groupdict()
        pattern, form = _format_of(found, order)
        if pattern and pattern not in matched and len(matched) < _MOST_FORMATS:
            some = None if pattern in rearranged else _rearranged(texts, found, order)
            (rearranged if some else matched).add(pattern)
            alike, read = some or _read_alike(texts, pattern, form, has_zone)
            moments[alike], is_open[alike] = read, np.isnat(read)
            is_short[alike], is_zoned[alike] = has_short_year, has_zone
            if "first" in found.groupdict() and len(failed := alike[np.isnat(read)]):
                is_open[failed] = ~matching(texts.take(failed), _PAST_DECEMBER[order])
        if is_open[place]:
            moments[place] = _read_one(found, order)
            is_short[place], is_zoned[place] = has_short_year, has_zone
    return Dates(moments, is_short & ~np.isnat(moments), is_zoned, has_order)


def _places(is_open: NDArray[np.bool_]) -> Iterator[int]:
    """The places of the texts not yet read. The caller may clear more of `is_open` meanwhile."""
    for start in range(0, len(is_open), 4096):
        while is_open[start : start + 4096].any():
            place = start + int(is_open[start : start + 4096].argmax())
            yield place
            is_open[place] = False


def _format_of(found: re.Match[str], order: str) -> tuple[str, str]:
    """A regular expression for texts written like this one, and their format for strptime.

    The format is empty for ISO dates. Both are empty if such texts cannot be read in bulk.
    """
    if not (text := found.string).isascii():
        return "", ""
    if re.fullmatch(f"{_ISO_DAY}({_ISO_TIME})?", text):
        return f"{_ISO_DAY}({_ISO_TIME})?", ""
    if re.fullmatch(pattern := _ISO_DAY + _ISO_TIME + r"(Z|[-+]\d\d(:?\d\d)?)", text):
        return pattern, ""
    if found["fraction"] or found["zone"]:
        return "", ""
    renamed = {"first": order[0], "second": order[1], "H": "I" if found["p"] else "H"}
    renamed["Y"] = "Y" if len(found["Y"]) == 4 else "y"
    pattern, form, end = "", "", 0
    for name in sorted(filter(found.group, found.groupdict()), key=found.start):
        if (directive := renamed.get(name, name)) in _PATTERNS:
            between, end = text[end : found.start(name)], found.end(name)
            pattern += between.replace(".", "[.]") + _PATTERNS[directive]
            form += f"{between}%{directive}"
    return pattern, form


def _rearranged(texts: pa.Array, found: re.Match[str], order: str) -> _Some | None:
    """Reads dates of fixed width, such as 31.01.2024 09:30, by moving their digits to ISO order."""
    names = {order[0]: "first", order[1]: "second"} if "first" in found.groupdict() else {}
    fields = [names.get(name, name) for name in "YmdHMS"]
    spans = [found.span(name) for name in fields if found.groupdict().get(name)]
    is_plain = "b" not in found.groupdict() and not any(found.group("p", "fraction", "zone"))
    if not is_plain or any(end - start < 2 for start, end in spans):
        return None
    model, (content, starts) = np.frombuffer(found.string.encode(), np.uint8), as_bytes(texts)
    places = np.flatnonzero(np.diff(starts) == len(model))
    content = content if len(places) == len(texts) else as_bytes(texts.take(places))[0]
    table, is_mark = content.reshape(len(places), -1), (model < ord("0")) | (model > ord("9"))
    if not (table[:, is_mark] == model[is_mark]).all():
        return None
    iso = np.tile(np.frombuffer(b"2000-00-00 00:00:00", np.uint8), (len(places), 1))
    for (start, end), iso_end in zip(spans, range(4, 20, 3), strict=False):
        iso[:, iso_end - (end - start) : iso_end] = table[:, start:end]
    offsets = np.arange(len(places) + 1, dtype=np.int64) * iso.shape[1]
    written = pa.LargeStringArray.from_buffers(len(iso), pa.py_buffer(offsets), pa.py_buffer(iso))
    try:
        return places, written.cast(pa.timestamp("us")).to_numpy()
    except pa.ArrowInvalid:
        return None


def _read_alike(texts: pa.Array, pattern: str, form: str, is_zoned: bool) -> _Some:
    """Reads the texts that match `pattern`, by the strptime format `form` or else as ISO dates."""
    places = np.flatnonzero(matching(texts, pattern))
    texts, moments = texts.take(places), np.full(len(places), _NOT_A_DATE)
    if not form:
        with contextlib.suppress(pa.ArrowInvalid):
            if pc.max(pc.binary_length(texts)).as_py() > len("2000-01-01 00:00:00.000000"):
                texts = pc.replace_substring_regex(texts, r"(\.\d{6})\d+", r"\1")
            moments[:] = texts.cast(pa.timestamp("us", "UTC" if is_zoned else None)).to_numpy()
        return places, moments
    moments[:] = pc.strptime(texts, form, "us", error_is_null=True).to_numpy(zero_copy_only=False)
    # Arrow's strptime takes 31 February for a day in March, so check each month's first days.
    early = np.flatnonzero(moments - moments.astype("M8[M]") < np.timedelta64(3, "D"))
    day = "".join("(29|30|31)" if p == "%d" else _any_of(p) for p in re.split("(%.)", form))
    moments[early[matching(texts.take(early), day)]] = _NOT_A_DATE
    return places, moments


def _any_of(piece: str) -> str:
    return _PATTERNS[piece[1]] if piece.startswith("%") else piece.replace(".", "[.]")


def _read_one(found: re.Match[str], order: str) -> np.datetime64:
    is_numeric = "first" in found.groupdict()
    if is_numeric and not 1 <= int(found["second" if order == "dmy" else "first"]) <= 12:
        return _NOT_A_DATE
    # With four digits, the parser cannot take the year for the day.
    year = found["Y"] if len(found["Y"]) == 4 else f"20{found['Y']}"
    text = found.string[: found.start("Y")] + year + found.string[found.end("Y") :]
    try:
        moment = parser.parse(text, dayfirst=is_numeric and order == "dmy")
        offset = np.timedelta64(moment.utcoffset() or datetime.timedelta())
    except (ValueError, OverflowError):
        return _NOT_A_DATE
    in_utc: np.datetime64 = np.datetime64(moment.replace(tzinfo=None), "us") - offset
    return in_utc


def zone_of(texts: pa.Array) -> datetime.timezone:
    """The first zone other than UTC among dates that all end in a zone, or else UTC."""
    shifted = texts.filter(~matching(texts, r".*(Z|UTC|[-+]00(:?00)?)"))
    found = len(shifted) and re.search(r"([-+])(\d\d):?(\d\d)?$", shifted[0].as_py())
    if not found:
        return datetime.UTC
    minutes = (60 * int(found[2]) + int(found[3] or 0)) % 1440
    return datetime.timezone(datetime.timedelta(minutes=int(f"{found[1]}{minutes}")))


def likeliest_first_year(dates: Dates) -> int:
    """The start of the hundred years around now, or of the hundred up to now.

    The latter is chosen if it keeps the dates closer together, or if all of them would otherwise
    lie far in the future.
    """
    now = datetime.date.today().year
    is_read = ~np.isnat(dates.moments)
    around, past = (_years(dates.from_year(year)[is_read]) for year in (now - 50, now - 99))
    is_far_ahead = around.min() > now + 20
    return now - 99 if np.ptp(past) < np.ptp(around) or is_far_ahead else now - 50
