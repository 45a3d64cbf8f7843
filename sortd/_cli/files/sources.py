"""From a file's bytes to records: rows of text, each with its line number."""

import codecs
import csv
import datetime
import gzip
import io
import itertools
import re
import sys
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from sortd._cli.files.options import ReadOptions
from sortd._support import limits, messages

Record = tuple[int, list[str]]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Where several fit equally, a comma is the likeliest to be part of the values.
_DELIMITERS = "\t;|,"
# Reading text takes about this many times its size.
_EXPANSION = 8


def read_bytes(path: str) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is gzip."""
    most = limits.spare_memory() // _EXPANSION
    with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
        data = _read_at_most(file, most)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), most)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"The gzip file is cut or damaged: {error}.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or encrypted Excel file; save it as .xlsx or CSV.")
    return data


def _read_at_most(file: Any, most: int) -> bytes:
    data = bytearray()
    while chunk := file.read(2**20):
        data += chunk
        if len(data) > most:
            raise MemoryError(f"The table is over {most / 1e9:.1f} GB, too large for this memory.")
    return bytes(data)


def decode(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if not marked and not encoding and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    name = marked or encoding or "utf-8"
    try:
        text = data.decode(name)
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not {name} text (byte 0x{data[error.start]:02X}). Name the encoding: "
            "--encoding cp1252 for Western European Windows, cp1250 for Central European."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise ValueError("The file is not text, xlsx or Parquet. If it is text, give --encoding.")
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def text_records(text: str, options: ReadOptions) -> tuple[Iterator[Record], str]:
    """The records, and the delimiter."""
    stream = io.StringIO(text, newline="")
    delimiter = {"tab": "\t", "\\t": "\t"}.get(options.delimiter or "", options.delimiter)
    skipped = options.skip_rows or 0
    if hint := re.match(r'"?sep=(.)"?\W*?(\r|\n)', text):
        delimiter, skipped = delimiter or hint[1], max(skipped, 1)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"--delimiter must be one character or 'tab', not {delimiter!r}.")
    lines = itertools.islice(stream, skipped, None)
    sample = list(itertools.islice(lines, 200))
    csv.field_size_limit(2**24)
    delimiter = delimiter or max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate))
    return _records(itertools.chain(sample, lines), delimiter, skipped), delimiter


def _fit(sample: list[str], delimiter: str) -> float:
    """The share of lines that the delimiter cuts into the same number of cells, more than one."""
    try:
        widths = Counter(len(row) for row in csv.reader(sample, delimiter=delimiter) if row)
    except csv.Error:
        return -1
    count = max((count for width, count in widths.items() if width > 1), default=0)
    # With no sign of any delimiter there is one column, in which a comma means a comma.
    return count / widths.total() if count else (delimiter == ",") * 1e-9


def _records(lines: Iterator[str], delimiter: str, skipped: int) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise csv.Error("a quote is never closed")
            yield skipped + line + 1, row
            line = reader.line_num
    except csv.Error as error:
        raise ValueError(f"Line {skipped + line + 1} cannot be read: {error}.") from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like whole rows after a stray quote."""
    lines = max(row, key=lambda cell: cell.count("\n")).splitlines()[1:]
    least = max(len(row) - 1, 1)
    return len(lines) > 1 and all(line.count(delimiter) >= least for line in lines[:-1])


def sheet_records(data: bytes, options: ReadOptions) -> Iterator[Record]:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.refuse_beyond_memory(unpacked * _EXPANSION, "Reading the workbook")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                if options.sheet in (None, sheet.title):
                    sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"The file is not a readable xlsx workbook: {error}") from None
    if options.sheet is not None and not sheets:
        raise ValueError(messages.unknown("sheet", options.sheet, book.sheetnames))
    filled = {name: rows for name, rows in sheets.items() if any(any(row) for row in rows)}
    if len(filled) > 1:
        raise ValueError(
            f"The workbook has the sheets {messages.listing(filled)}; choose with --sheet."
        )
    rows = next(iter(filled.values()), [])
    width = max(map(len, rows), default=0)
    for line, row in itertools.islice(enumerate(rows, 1), options.skip_rows or 0, None):
        yield line, [*map(_cell_text, row), *[""] * (width - len(row))]


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def parquet_frame(data: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise ImportError("Reading Parquet needs pyarrow: pip install pyarrow") from None
    try:
        frame = parquet.ParquetFile(io.BytesIO(data)).read(use_threads=False).to_pandas()
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"The Parquet file is cut or damaged: {error}") from None
    return frame.reset_index(drop=not any(frame.index.names))
