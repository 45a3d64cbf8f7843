"""ARFF, the format of Weka and OpenML. Each column is read as the type that the file declares."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from sortd._files.cells import Cells
from sortd._files.date_patterns import DatePattern
from sortd._files.expected import Expected
from sortd._files.notes import Notes
from sortd._files.opened import Opened, as_text, of_columns
from sortd._files.options import ReadOptions, option
from sortd._files.source import Source
from sortd._support import limits
from sortd._tables.habits import Habits

# The column of the weights that rows may end in. No ARFF name has braces unless it is quoted.
WEIGHTS = "{weight}"
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.I)
_KIND = re.compile(rf"(numeric|real|integer|string|date)\b\s*({_QUOTED}|[^%]*).*", re.I)
# A value, and what ends it: a separator, a comment or the line's end. Weka also separates by tabs
# and spaces. Those patterns are tried last, since files written by hand have spaces within values.
_VALUES = [
    re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,%{end}]*+)(\s*+,|\s*+%.*|\s*+$|{separator})""")
    for end, separator in (("", "(?!)"), (r"\t", r"\s*\t"), (r"\s", r"\s+"))
]
_ENTRY = re.compile(rf"""\s*+(\d{{1,9}})\s++({_QUOTED}|(?!['"])[^,}}]*+)\s*+[,}}]""")
_WEIGHT = re.compile(r"\{\s*([-+\d.eE]+)\s*\}")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-3][0-7]{2}|.)")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
# Java puts a year of two digits within the 80 years before today, or the 20 after.
_YEARS_BACK = 80

# None is a missing value.
Row = list[str | None]


@dataclass(frozen=True)
class _Attribute:
    name: str
    # "number", "text", "category" or "date".
    kind: str
    categories: tuple[str | None, ...] = ()
    pattern: str | None = None

    @property
    def zero(self) -> str | None:
        """The value that a sparse row omits. For a text or a date it is taken as missing."""
        return self.categories[0] if self.categories else "0" if self.kind == "number" else None


def _content(source: Source) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments."""
    lines = ((line, text.strip()) for line, text in enumerate(source.lines(), 1))
    return ((line, text) for line, text in lines if text and not text.startswith("%"))


def is_arff(source: Source) -> bool:
    starts = [text.split()[0].lower() for _, text in itertools.islice(_content(source), 2)]
    return starts == ["@relation", "@attribute"]


def read_arff(source: Source, options: ReadOptions, expected: Expected, note: Notes) -> Opened:
    content, attributes = itertools.islice(_content(source), 1, None), []
    for line, text in content:
        if text.lower().startswith("@data"):
            break
        attributes.append(_attribute(line, text))
    lines, rows, weights = list[int](), list[Row](), list[str | None]()
    zeros, width = [own.zero for own in attributes], len(attributes)
    for line, text in content:
        row, weight = _sparse(text, zeros, line) if text[0] == "{" else _dense(text, width, line)
        if len(rows) % 1024 == 0:
            limits.refuse_beyond_memory(16 * len(rows) * width, "Reading the ARFF file")
        lines.append(line)
        rows.append(row)
        weights.append(weight)
    if not rows:
        raise ValueError("The file has a header but no rows.")
    reader = _ColumnReader(lines.__getitem__, options, expected.training, note)
    columns = list(map(reader.column, attributes, map(list, zip(*rows, strict=True))))
    opened = of_columns([own.name for own in attributes], columns, options, note)
    if any(weights) and WEIGHTS not in opened.columns:
        note(
            f"The rows have weights. They are left out unless you pass {option('weight', WEIGHTS)}."
        )
        cells = as_text([own or "1" for own in weights], "number", lines.__getitem__)
        opened.columns[WEIGHTS] = replace(cells, name=WEIGHTS)
        opened = replace(opened, hidden=(WEIGHTS,))
    return replace(opened, line_of=lines.__getitem__, facts=reader.habits.saved)


def _attribute(line: int, text: str) -> _Attribute:
    if found := _ATTRIBUTE.fullmatch(text):
        name = _unquoted(found[1]) or "?"
        if listed := re.fullmatch(rf"\{{((?:{_QUOTED}|[^}}])*+)\}}.*", found[2]):
            values = (_values(listed[1], pattern) for pattern in _VALUES)
            if categories := next((own for own in values if own is not None), None):
                return _Attribute(name, "category", tuple(map(_unquoted, categories)))
        elif kind := _KIND.fullmatch(found[2]):
            own = {"string": "text", "date": "date"}.get(kind[1].lower(), "number")
            return _Attribute(name, own, pattern=_unquoted(kind[2]) if own == "date" else None)
        elif found[2].lower().startswith("relational"):
            raise ValueError(
                f"Line {line} declares a table within a cell, which sortd cannot read."
            )
    raise ValueError(f"Line {line} is not an ARFF attribute that sortd can read.")


def _values(text: str, pattern: re.Pattern[str]) -> list[str] | None:
    """The values in the text, still in their quotes. None if a quote is out of place."""
    values, start = [], 0
    while found := pattern.match(text, start):
        values.append(found[1].strip())
        start = found.end()
        if start == len(text) and found[2].strip() != ",":
            return values
    return None


def _dense(text: str, width: int, line: int) -> tuple[Row, str | None]:
    """A row's values, and its weight if it has one."""
    counts = []
    for pattern in _VALUES:
        if (values := _values(text, pattern)) is not None:
            weight = _WEIGHT.fullmatch(values[-1]) if len(values) > width else None
            counts.append(len(values) - bool(weight))
            if counts[-1] == width:
                return list(map(_unquoted, values[:width])), weight[1] if weight else None
    if not counts:
        raise ValueError(f"Line {line} of the ARFF file has a quote out of place.")
    raise ValueError(
        f"Line {line} has {counts[0]} values, but the ARFF file has {width} attributes."
    )


def _sparse(text: str, zeros: Row, line: int) -> tuple[Row, str | None]:
    row, start = list(zeros), 1
    while (found := _ENTRY.match(text, start)) and int(found[1]) < len(row):
        row[int(found[1])], start = _unquoted(found[2]), found.end()
    closing = "" if text[start - 1] == "}" else r"\}"
    end = re.fullmatch(rf"\s*{closing}\s*(?:,?\s*{_WEIGHT.pattern})?\s*(?:%.*)?", text[start:])
    if not end:
        raise ValueError(f"Line {line} is not a sparse ARFF row that sortd can read.")
    return row, end[1]


def _unquoted(token: str) -> str | None:
    """A question mark is a missing value only without quotes."""
    if token.startswith(("'", '"')):
        return _ESCAPE.sub(_unescaped, token[1:-1])
    return None if token.strip() in ("?", "") else token.strip()


def _unescaped(found: re.Match[str]) -> str:
    if len(code := found[1]) == 1:
        return _ESCAPES.get(code, code)
    number = int(code[1:], 16) if code[0] == "u" else int(code, 8)
    return "\ufffd" if 0xD800 <= number < 0xE000 else chr(number)


class _ColumnReader:
    def __init__(
        self, line_of: Callable[[int], int], options: ReadOptions, training: Habits, note: Notes
    ) -> None:
        self._line_of, self._options, self._training, self._note = line_of, options, training, note
        self.habits = Habits()

    def column(self, attribute: _Attribute, values: Row) -> Cells:
        if attribute.kind == "date":
            return self._dates(attribute, values)
        if attribute.kind != "category":
            return as_text(values, "text" if attribute.kind == "text" else "number", self._line_of)
        known = {*attribute.categories, None}
        if (row := next((i for i, own in enumerate(values) if own not in known), None)) is not None:
            self._note(
                f"Line {self._line_of(row)} has {values[row]!r} in the column {attribute.name!r}, "
                "which is not among its declared values. Reading it as one more.",
                "values that are not declared",
            )
        return as_text(values, "category", self._line_of)

    def _dates(self, attribute: _Attribute, values: Row) -> Cells:
        """The dates as ISO text, which is how ARFF writes them if it declares no pattern."""
        if attribute.pattern is None:
            return as_text(values, "", self._line_of)
        try:
            pattern = DatePattern(attribute.pattern)
        except ValueError:
            self._note(
                f"Reading the column {attribute.name!r} as categories, since sortd does not know "
                f"all the letters of its date pattern {attribute.pattern!r}.",
                "date patterns that are not known",
            )
            return as_text(values, "category", self._line_of)
        year, iso = self._first_year(attribute.name, pattern), {}
        for text in filter(None, set(values)):
            with contextlib.suppress(ValueError, OverflowError):
                iso[text] = pattern.as_iso(text, year)
        misfits = (row for row, text in enumerate(values) if text and text not in iso)
        if (row := next(misfits, None)) is not None:
            self._note(
                f"Line {self._line_of(row)} has {values[row]!r} in the column {attribute.name!r}, "
                f"which does not fit its pattern {attribute.pattern!r}. Reading such dates by "
                "their looks.",
                "dates that do not fit their pattern",
            )
        return as_text([text and iso.get(text, text) for text in values], "", self._line_of)

    def _first_year(self, name: str, pattern: DatePattern) -> int:
        """The earliest year that two digits stand for."""
        trained = self._training.of_column("first_year", name) or ""
        given = self._options.first_year or (int(trained) if trained.isdecimal() else None)
        year = given or datetime.date.today().year - _YEARS_BACK
        if pattern.has_short_years:
            self.habits.record("first_year", name, str(year))
            if not given:
                self._note(
                    f"Reading the two-digit years of the column {name!r} as {year} to {year + 99}, "
                    f"as Weka does; {option('first_year')} overrides that.",
                    "two-digit years",
                )
        return year
