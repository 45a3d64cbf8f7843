"""Tells a file's format by its content, and gives its columns."""

from dataclasses import replace

from sortd._files import archive, arff, columnar, encoding, json_records, packages, workbook
from sortd._files.delimited import Delimited
from sortd._files.expected import Expected
from sortd._files.grid import Grid
from sortd._files.notes import Notes
from sortd._files.opened import Opened, of_frame
from sortd._files.options import ReadOptions, option
from sortd._files.source import Source
from sortd._support import messages

_R = (
    "R's own format, RData or RDS. In R, load it and save the table with write.csv or "
    "arrow::write_parquet"
)
# The first bytes of common formats that sortd does not read, and what the error says of each.
_UNREAD = {
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n3\n26", b"A\n2\n19"): _R,
    (b"SQLite format 3\0",): "an SQLite database. Export one of its tables as CSV",
    (b"\x89HDF\r\n",): "HDF5. Save the table as CSV or Parquet",
    (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"): "MATLAB's own format. Save the table with writetable",
    (b"%PDF-",): "a PDF document. Save the table as CSV",
    (b"\x93NUMPY",): "NumPy's own format. Load it in Python, and pass the array",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "a pickle. Load it in Python, if you trust it",
    (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"): "packed with 7-Zip, RAR or zstd. Unpack it",
}
_TAR_MARK = slice(257, 263)


def open_file(source: Source, options: ReadOptions, expected: Expected, note: Notes) -> Opened:
    if (members := archive.members_of(source)) is not None:
        return archive.open_table(members, options, expected, note, _open_unpacked)
    return _open_unpacked(source, options, expected, note)


def _open_unpacked(source: Source, options: ReadOptions, expected: Expected, note: Notes) -> Opened:
    head = source.read(512)
    for starts, what in _UNREAD.items():
        if head.startswith(starts):
            raise ValueError(f"The file is {what}.")
    if head[_TAR_MARK] in (b"ustar\0", b"ustar ") and b"\0" in head[:100]:
        raise ValueError("The file is a tar archive. Unpack it, and name the table in it.")
    if (frame := columnar.read(source, head)) is not None:
        return of_frame(frame, options, note)
    if (opened := packages.read(source, head, options, expected, note)) is not None:
        return opened
    if head[:4] in workbook.SIGNATURES:
        grid = workbook.read_workbook(source, options, expected, note)
        return _of_grid(grid, options, expected, note)
    return _open_text(source, options, expected, note)


def _open_text(source: Source, options: ReadOptions, expected: Expected, note: Notes) -> Opened:
    words = (expected.target or "", *expected.columns, *expected.words)
    usual = expected.training.of_file("encoding")
    beyond_ascii = [word for word in words if not word.isascii()]
    source, page = encoding.as_utf8(source, options.encoding, usual, beyond_ascii)
    guess = None
    if page and page.examples:
        guess = f"{page.name}, which gives {messages.listing(page.examples)}"
        note(f"The file is not UTF-8. Reading it as {guess}; {option('encoding')} overrides that.")
    if arff.is_arff(source):
        opened = arff.read_arff(source, options, expected, note)
    elif (records := json_records.records_of(source)) is not None:
        opened = json_records.as_columns(records, options, note)
    else:
        text = Delimited.of(source, options)
        opened = _of_grid(text.grid(options, expected, note), options, expected, note)
        opened = replace(opened, delimiter=text.delimiter)
    facts = opened.facts | ({"encoding": page.name} if page else {})
    return replace(opened, facts=facts, guessed_encoding=guess)


def _of_grid(grid: Grid, options: ReadOptions, expected: Expected, note: Notes) -> Opened:
    columns, has_summaries = grid.cells(options, expected, note)
    facts: dict[str, object] = {} if grid.header.line else {"names": grid.header.names}
    left_out = {"label_rows": grid.header.label_rows, "summary_rows": has_summaries}
    facts |= {rows: "left out" for rows, are_left_out in left_out.items() if are_left_out}
    rows, line_of = len(columns[0].values), columns[0].line_of
    return Opened({cells.name: cells for cells in columns}, rows, line_of, facts=facts)
