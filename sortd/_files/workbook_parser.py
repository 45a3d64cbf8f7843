"""A program that parses a workbook, for `isolation.parse`.

It imports nothing of sortd, so that it starts at once.
"""

import contextlib
import io
import pickle
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum

Rows = list[list[Any]]
_FORMULA_OR_ERROR = re.compile(rb"""<(\w+:)?f[ />]|\st=["']e["']""")
# The memory that Python and the parser take before they have read anything.
_BASE_MEMORY = 2**28


def sheets_of(data: bytes, wanted: str | None) -> tuple[list[str], dict[str, Rows]]:
    if data.startswith(b"PK") and (part := zipfile.ZipFile(io.BytesIO(data)).testzip()):
        raise ValueError(f"its part {part} is damaged")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and wanted in (None, sheet.name):
            rows: Rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for row, column, value in _lost_cells(data, sheet.name):
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = value
            if rows := _trimmed(rows):
                sheets[sheet.name] = rows
    return book.sheet_names, sheets


def _trimmed(rows: Rows) -> Rows:
    for row in rows:
        while row and isinstance(row[-1], str) and not row[-1].strip():
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _lost_cells(data: bytes, name: str) -> list[tuple[int, int, str | None]]:
    """The cells that calamine leaves empty: errors as text, formulas without a result as None."""
    if not data.startswith(b"PK"):
        return []
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        return []
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    text = archive.read(_sheet_path(archive, book, name))
    if not _FORMULA_OR_ERROR.search(text):
        return []
    lost: list[tuple[int, int, str | None]] = []
    results = {}
    for row, column, cell in _cells(text):
        result = cell.findtext("{*}v")
        if cell.get("t") == "e":
            lost.append((row, column, result or "#VALUE!"))
        elif cell.find("{*}f") is not None and cell.get("t") not in ("str", "inlineStr"):
            results[row, column] = result
    # Some writers store 0 for every formula, and ask the spreadsheet to compute them all.
    is_stale = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    are_fillers = is_stale and set(results.values()) == {"0"}
    return lost + [(*place, None) for place, result in results.items() if are_fillers or not result]


def _sheet_path(archive: zipfile.ZipFile, book: ElementTree.Element, name: str) -> str:
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.get("Target", "") for link in links if link.get("Id") == key)
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").lower()
    return next(own for own in archive.namelist() if own.lower() == path)


def _cells(text: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Each cell with its row and column, from 0. One without an address follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(text)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789").upper()
                named = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters)))
                column = named - 1 if letters else column + 1
                yield row, column, cell
            element.clear()


def main() -> None:
    data, wanted, memory = pickle.load(sys.stdin.buffer)
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory + _BASE_MEMORY,) * 2)
    pickle.dump(sheets_of(data, wanted), sys.stdout.buffer)


if __name__ == "__main__":
    main()
