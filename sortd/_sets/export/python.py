"""A tree as Python source that needs only the standard library."""

import datetime
from collections.abc import Iterator
from decimal import Decimal

from sortd._sets.export import values
from sortd._sets.nodes import Leaf, Node
from sortd._tables import spelling
from sortd._tables.features import Column, Feature

# The functions that read a row's values. A missing value comes out as one that fails every test.
_READERS = {
    "_is_missing": """
def _is_missing(value):
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value
""",
    "_number": """
def _number(value):
    if _is_missing(value):
        return math.nan
    text = str(value)  # A float32 means the decimal that it shows.
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return int(text) if text.lstrip("-").isdecimal() else float(text or "nan")
""",
    "_text": """
def _text(value, spellings=()):
    if _is_missing(value):
        return None
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and value % 1 == 0 and not isinstance(value, bool):
        value = int(value)
    return dict(spellings).get(value, str(value))
""",
    "_date": """
def _date(value):
    if _is_missing(value) or str(value) == "":
        return datetime.datetime.max
    moment = datetime.datetime.fromisoformat(str(getattr(value, "start_time", value)))
    return moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())
""",
    "_time": """
def _time(value):
    if _is_missing(value) or str(value) == "":
        return datetime.time.max
    return datetime.time.fromisoformat(str(value)).replace(tzinfo=None)
""",
    "_duration": """
def _duration(value):
    if _is_missing(value):
        return datetime.timedelta.max
    return value.astype("m8[us]").item() if hasattr(value, "astype") else value
""",
}
_READER_OF_TYPE = {
    str: "_text",
    datetime.datetime: "_date",
    datetime.time: "_time",
    datetime.timedelta: "_duration",
}
_MODULE_OF_READER = {"_number": "math", "_text": "numbers", "_is_missing": ""}


def source(root: Node) -> str:
    readers: set[str] = set()
    body = "\n".join(_statements(root, "    ", readers))
    readers |= {"_is_missing"} if readers else set()
    modules = sorted({_MODULE_OF_READER.get(reader, "datetime") for reader in readers} - {""})
    parts = [
        "\n".join(f"import {module}" for module in modules),
        'def predict(row):\n    """The prediction for a mapping from names to values."""\n' + body,
        *(text.strip() for reader, text in _READERS.items() if reader in readers),
    ]
    return "\n\n\n".join(filter(None, parts)) + "\n"


def _statements(node: Node, indent: str, readers: set[str]) -> Iterator[str]:
    if isinstance(node, Leaf):
        yield f"{indent}return {values.label(node.label)!r}"
        return
    reader, condition = _condition(node.feature)
    readers.add(reader)
    yield f"{indent}if {condition}:"
    yield from _statements(node.if_true, indent + "    ", readers)
    yield from _statements(node.if_false, indent, readers)


def _condition(feature: Feature) -> tuple[str, str]:
    """The reader that a test needs, and the test."""
    column = feature.column
    cell = f"row[{str(column.name)!r}]"
    if feature.operator == "is missing":
        return _missing(column, cell)
    if feature.operator == "is true":
        return "_number", f"_number({cell}) > 0.5"
    passing: list[values.Value]
    if column.kind in ("category", "ordered"):
        passing = values.categories(feature)
        operator = "==" if len(passing) == 1 else "in"
    else:
        passing, operator = [values.threshold(feature)], "<="
    reader = _READER_OF_TYPE.get(type(passing[0]), "_number")
    if reader == "_text" and (spellings := _spellings(column)):
        cell += f", {spellings!r}"
    listed = ", ".join(
        repr(value.replace(tzinfo=None) if isinstance(value, datetime.datetime) else value)
        for value in passing
    )
    value = f"{reader}({cell})"
    plain = f"{value} {operator} {f'({listed})' if operator == 'in' else listed}"
    if column.kind != "number" or (odd := values.narrow_exception(feature)) is None:
        return reader, plain
    more = f"or {value} == {odd!r}" if odd > feature.point else f"and {value} != {odd!r}"
    return reader, f"{plain} {more}"


def _missing(column: Column, cell: str) -> tuple[str, str]:
    """An empty text is a category like any other, but stands for no number and no date."""
    if column.kind in ("flag", "number"):
        return "_number", f"math.isnan(_number({cell}))"
    if column.kind in ("date", "time"):
        return "_is_missing", f"_is_missing({cell}) or str({cell}) == ''"
    return "_is_missing", f"_is_missing({cell})"


def _spellings(column: Column) -> dict[int | float, str]:
    """The categories such as "01" that a number stands for, where it can mean only one."""
    texts: dict[int | float, list[str]] = {}
    for text in (*column.categories, *column.lookalikes):
        number = spelling.meaning(text)
        if isinstance(number, Decimal | int) and -1e300 < number < 1e300:
            key = int(number) if number == int(number) else float(number)
            texts.setdefault(key, []).append(text)
    return {key: own[0] for key, own in texts.items() if len(own) == 1 and own[0] != str(key)}
