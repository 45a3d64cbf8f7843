"""A zip archive with a table in it, often beside a description."""

import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

from sortd._files.expected import Expected
from sortd._files.notes import Notes
from sortd._files.opened import Opened
from sortd._files.options import ReadOptions, option
from sortd._files.source import Source
from sortd._support import messages

Opener = Callable[[Source, ReadOptions, Expected, Notes], Opened]
# A workbook is a zip archive too, and is told apart by these members.
_PARTS_OF_A_WORKBOOK = {"[content_types].xml", "xl/workbook.xml", "mimetype", "content.xml"}
_TABLES = "csv tsv tab data dat test arff xlsx xlsm xls xlsb ods parquet feather json jsonl ndjson"
_TABLES += " dta sav zsav por sas7bdat xpt"
_MOST_TRIED = 20


def members_of(source: Source) -> zipfile.ZipFile | None:
    """The file as a zip archive. None if it is a workbook, damaged, or no zip archive."""
    if source.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
        return None
    try:
        members = zipfile.ZipFile(io.BytesIO(source.read()))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    return None if _PARTS_OF_A_WORKBOOK & set(map(str.lower, members.namelist())) else members


def open_table(
    members: zipfile.ZipFile, options: ReadOptions, expected: Expected, note: Notes, opener: Opener
) -> Opened:
    """Opens the only table, the one named by `options.sheet`, or the best match of `expected`."""
    files = [name for name in members.namelist() if not _is_clutter(name)]
    if not files:
        raise ValueError("The zip archive is empty.")
    named = [name for name in files if options.sheet in (name, PurePosixPath(name).name)]
    if named:
        return opener(_unpacked(members, named[0]), replace(options, sheet=None), expected, note)
    texts = [name for name in files if _suffix(name) == "txt"]
    tables = [name for name in files if _suffix(name) in _TABLES.split()] or texts or files
    if options.sheet is not None and len(tables) > 1:
        raise ValueError(messages.unknown("file in the archive", options.sheet, files))

    def hits(name: str) -> int:
        try:
            source = _unpacked(members, name)
            return expected.hits(opener(source, options, expected, Notes(lambda _: None)).columns)
        except ValueError:
            return 0

    tried = list(dict.fromkeys(tables + texts))
    if 1 < len(tried) <= _MOST_TRIED and expected.has_names:
        counts = {name: hits(name) for name in tried}
        best = [name for name in tried if counts[name] == max(counts.values())]
        tables = [name for name in best if name in tables] or best
    if len(tables) > 1:
        raise ValueError(
            f"The zip archive holds {messages.listing(tables)}; choose with {option('sheet')}."
        )
    if len(files) > 1:
        note(f"Reading {tables[0]!r} from the zip archive; {option('sheet')} names another file.")
    return opener(_unpacked(members, tables[0]), options, expected, note)


def _is_clutter(name: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
    return hidden or name.endswith("/")


def _suffix(name: str) -> str:
    return name.lower().removesuffix(".gz").rpartition(".")[2]


def _unpacked(members: zipfile.ZipFile, name: str) -> Source:
    if members.getinfo(name).flag_bits & 1:
        raise ValueError(f"{name!r} in the zip archive needs a password. Unpack it first.")
    try:
        with members.open(name) as file:
            source = Source.of_stream(file)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError) as error:
        raise ValueError(f"{name!r} cannot be unpacked from the zip archive: {error}") from None
    if members_of(source) is not None:
        raise ValueError(f"The zip archive holds another, {name!r}. Unpack it first.")
    return source
