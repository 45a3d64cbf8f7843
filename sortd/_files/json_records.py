"""JSON lines, or a JSON list of records. An object within a record gives columns such as "a.b"."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from sortd._files.cells import Cells
from sortd._files.notes import Notes
from sortd._files.opened import Opened, as_text, of_columns
from sortd._files.options import ReadOptions
from sortd._files.source import Source
from sortd._support import limits

Record = dict[str, Any]
_START = re.compile(rb"""\s*(\[\s*)?\{\s*("([^"\\]|\\.)*"\s*:|\})""")
# A first line that is a list of texts or numbers, or the start of a list of such lists.
_ROWS = re.compile(
    rb"""\s*(\[\s*)?\[\s*("[^"]*"|[-\d.]+)(\s*,\s*("[^"]*"|[-+\w.]+))+\s*\](,?\s*\n\s*|, ?)\["""
)
_NOT_RECORDS = "Each JSON record must be an object, with a key for each column."
# JSON has no type for dates and times, so they can only come as text.
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?|\d\d:\d\d:\d\d(\.\d+)?", re.ASCII)
# Parsed JSON takes about this many times the memory of its text.
_EXPANSION = 12


def records_of(source: Source) -> list[Record] | None:
    """The file's records, flattened. None if the text is not JSON."""
    if _ROWS.match(head := source.read(4096)):
        raise ValueError(f"The file holds JSON lists. {_NOT_RECORDS}")
    if not _START.match(head):
        return None
    limits.refuse_beyond_memory(_EXPANSION * source.size, "Reading the JSON file")
    text, decoder = source.read().decode(), json.JSONDecoder()
    values, start, space = [], 0, re.compile(r"\s*")
    try:
        while (start := space.match(text, start).end()) < len(text):  # type: ignore[union-attr]
            value, start = decoder.raw_decode(text, start)
            values.append(value)
        records = _unwrapped(values[0]) if len(values) == 1 else values
        flat = [dict(_flattened(record, "")) for record in records if isinstance(record, dict)]
    except json.JSONDecodeError as error:
        raise ValueError(f"Line {error.lineno} is not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise ValueError("The JSON file is nested too deeply, or has too long a number.") from None
    if len(flat) < len(records):
        raise ValueError(_NOT_RECORDS)
    return flat


def _unwrapped(value: Any) -> list[Any]:
    """The records of a file that is one value: a list, an object around one, or columns."""
    if not isinstance(value, dict):
        return list(value)
    parts = list(value.values())
    lists = [own for own in parts if isinstance(own, list) and own and isinstance(own[0], dict)]
    if len(lists) == 1:
        return lists[0]
    if {"columns", "data"} <= value.keys() and isinstance(value["data"], list):
        return [dict(zip(map(str, value["columns"]), row, strict=True)) for row in value["data"]]
    columns = [list(own.values()) if isinstance(own, dict) else own for own in parts]
    if all(isinstance(own, list) for own in columns) and len(set(map(len, columns))) == 1:
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    return [value]


def _flattened(record: Record, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            is_nan = isinstance(value, float) and math.isnan(value)
            yield prefix + key, None if is_nan else value


def as_columns(records: list[Record], options: ReadOptions, note: Notes) -> Opened:
    names = list(dict.fromkeys(name for record in records for name in record))
    # An object "a" that is null in some records gets no column beside "a.b" and "a.c".
    objects = {name[:end] for name in names for end, char in enumerate(name) if char == "."}
    names = [
        name
        for name in names
        if name not in objects or any(record.get(name) is not None for record in records)
    ]
    if not names:
        raise ValueError("The file has no rows.")
    limits.refuse_beyond_memory(16 * len(names) * len(records), "The table of the JSON file")
    columns = [_column([record.get(name) for record in records]) for name in names]
    return of_columns(list(map(_encodable, names)), columns, options, note)


def _column(values: list[Any]) -> Cells | pd.Series:
    types = set(map(type, values)) - {type(None)}
    if types == {bool}:
        return pd.Series(values, dtype="boolean" if None in values else bool)
    texts = [
        _encodable(own if isinstance(own, str) else json.dumps(own, ensure_ascii=False))
        if own is not None
        else None
        for own in values
    ]
    if types <= {int, float}:
        return as_text(texts, "number")
    is_text = types <= {str, list} and not all(map(_MOMENT.fullmatch, filter(None, texts)))
    return as_text(texts, "text" if is_text else "")


def _encodable(text: str) -> str:
    """The text with "?" for each lone surrogate, which JSON can spell but UTF-8 cannot."""
    return text if text.isascii() else text.encode(errors="replace").decode()
