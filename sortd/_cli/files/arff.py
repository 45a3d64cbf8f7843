"""ARFF, the format of Weka and OpenML."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from sortd._cli.files.grid import Grid
from sortd._cli.files.header import Header, Record, unique_names
from sortd._cli.files.notes import Notes
from sortd._cli.files.source import Source

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.I)
# A value, and what ends it: a comma, a comment or the line.
_VALUE = re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,%]*+)\s*+(,|%.*|$)""")
_ENTRY = re.compile(rf"""\s*+(\d{{1,9}})\s++({_QUOTED}|(?!['"])[^,}}]*+)\s*+[,}}]""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


def _content(source: Source) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments."""
    lines = ((line, text.strip()) for line, text in enumerate(source.lines(), 1))
    return ((line, text) for line, text in lines if text and not text.startswith("%"))


def is_arff(source: Source) -> bool:
    starts = [text.split()[0].lower() for _, text in itertools.islice(_content(source), 2)]
    return starts == ["@relation", "@attribute"]


def read_arff(source: Source, note: Notes) -> tuple[Grid, set[str]]:
    """Also gives the names of the columns that are declared as categories."""
    lines = itertools.islice(_content(source), 1, None)
    cells, kinds = [], []
    for line, text in lines:
        if text.lower().startswith("@data"):
            break
        if not (found := _ATTRIBUTE.fullmatch(text)) or found[2].lower().startswith("relational"):
            raise ValueError(f"Line {line} is not an ARFF attribute that sortd can read.")
        cells.append(_unquoted(found[1]))
        kinds.append(found[2])
    names = unique_names(cells, note)
    # A sparse row leaves out each 0, and each category that was declared first.
    zeros = [
        next(_values(kind[1:].replace("}", ",", 1), 0)) if kind[0] == "{" else "0" for kind in kinds
    ]
    header = Header(names, 0, names, [])
    grid = Grid.of(header, _records(lines, zeros))
    first = [list(row) for row in zip(*(own[:8].to_pylist() for own in grid.columns), strict=True)]
    declared = {name for name, kind in zip(names, kinds, strict=True) if kind[0] == "{"}
    return replace(grid, header=replace(header, first_rows=first)), declared


def _records(lines: Iterator[tuple[int, str]], zeros: list[str]) -> Iterator[Record]:
    for line, text in lines:
        row = _sparse(text, zeros, line) if text.startswith("{") else list(_values(text, line))
        if len(row) != len(zeros):
            raise ValueError(
                f"Line {line} has {len(row)} values, but the ARFF file has {len(zeros)} attributes."
            )
        yield line, row


def _values(text: str, line: int) -> Iterator[str]:
    start, end = 0, ","
    while end == ",":
        if not (found := _VALUE.match(text, start)):
            where = f"Line {line}" if line else "An attribute"
            raise ValueError(f"{where} of the ARFF file has a quote out of place.")
        start, end = found.end(), found[2]
        yield _unquoted(found[1])


def _sparse(text: str, zeros: list[str], line: int) -> list[str]:
    row, start = list(zeros), 1
    while (found := _ENTRY.match(text, start)) and int(found[1]) < len(row):
        row[int(found[1])], start = _unquoted(found[2]), found.end()
    if text[start:].partition("%")[0].strip() != ("" if text[start - 1] == "}" else "}"):
        raise ValueError(f"Line {line} is not a sparse ARFF row that sortd can read.")
    return row


def _unquoted(token: str) -> str:
    if token.startswith(("'", '"')):
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), token[1:-1])
    return "" if token.strip() == "?" else token.strip()
