"""Dates by a pattern of Java's SimpleDateFormat, such as "yyyy-MM-dd'T'HH:mm", as ARFF has them."""

import datetime
import re

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_PIECE = re.compile(r"'(?:[^']|'')*'|([A-Za-z])\1*|.", re.S)
_ZONE = r"Z|UTC|GMT|(?:GMT|UTC)?[-+]\d\d?(?::?\d\d)?"
_WORDS = {"E": r"[^\W\d_]+", "a": "[AP]M", **dict.fromkeys("zZX", _ZONE)}
_NUMBERS = "yMLdDHkhKmsS"


class DatePattern:
    """A compiled pattern. Raises ValueError if the pattern has an unknown letter."""

    def __init__(self, pattern: str) -> None:
        pieces = [found[0] for found in _PIECE.finditer(pattern)]
        # Y is the year of a numbered week. Without a week, files write it where they mean y.
        pieces = [piece.lower() if piece[0] == "Y" else piece for piece in pieces]
        self._fields = [piece for piece in pieces if piece[0].isascii() and piece[0].isalpha()]
        parts = map(_expression, pieces, [*pieces[1:], " "])
        self._expression = re.compile("".join(parts), re.I)
        self.has_short_years = any(field in ("y", "yy") for field in self._fields)

    def as_iso(self, text: str, first_year: int) -> str:
        """The text in ISO form: a time alone, if the pattern has no date.

        Raises ValueError if the text does not fit the pattern.
        """
        if not (found := self._expression.fullmatch(text)):
            raise ValueError(text)
        given = {field[0]: own for field, own in zip(self._fields, found.groups(), strict=True)}
        year = int(given.get("y", 1970))
        if self.has_short_years and len(given["y"]) == 2:
            year = first_year + (year - first_year) % 100
        month = given.get("M") or given.get("L") or "1"
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        day = datetime.date(year, number, int(given.get("d", 1)))
        if "D" in given and not given.keys() & set("MLd"):
            day += datetime.timedelta(int(given["D"]) - 1)
        elif "D" in given:
            raise ValueError(text)
        clock = _time(given)
        if not given.keys() & set("yMLdD"):
            return clock.replace(tzinfo=None).isoformat()
        return datetime.datetime.combine(day, clock).isoformat(" ")


def _is_number(piece: str) -> bool:
    return piece[0] in _NUMBERS and not (piece[0] in "ML" and len(piece) > 2)


def _expression(piece: str, following: str) -> str:
    if piece[0] == "'" and len(piece) > 1:
        return re.escape(piece[1:-1].replace("''", "'") or "'")
    if not (piece[0].isascii() and piece[0].isalpha()):
        return re.escape(piece)
    if _is_number(piece):
        # The number of letters fixes the number of digits only if another number follows at once.
        return f"([0-9]{{{len(piece)}}})" if _is_number(following) else "([0-9]{1,9})"
    if piece[0] not in (*_WORDS, "M", "L"):
        raise ValueError(piece)
    return f"({_WORDS.get(piece[0], _WORDS['E'])})"


def _time(given: dict[str, str]) -> datetime.time:
    hour = int(given["k"]) % 24 if "k" in given else int(given.get("H", 0))
    if of_half := given.get("h") or given.get("K"):
        hour = int(of_half)
        # Without AM or PM, files write "hh" where they mean "HH".
        if "a" in given:
            hour = hour % 12 + 12 * (given["a"].upper() == "PM")
    zone = None
    if text := given.get("z") or given.get("Z") or given.get("X"):
        found = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
        minutes = int(f"{found[1]}{60 * int(found[2]) + int(found[3] or 0)}") if found else 0
        zone = datetime.timezone(datetime.timedelta(minutes=minutes))
    minute, second, milliseconds = (int(given.get(letter, 0)) for letter in "msS")
    return datetime.time(hour, minute, second, 1000 * milliseconds, zone)
