"""Tells a file's format by its content, and gives its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from sortd._cli.files import arff, encoding, parquet, workbook
from sortd._cli.files.cells import Cells
from sortd._cli.files.delimited import Delimited
from sortd._cli.files.grid import Grid
from sortd._cli.files.habits import Habits
from sortd._cli.files.header import KnownNames, unique_names
from sortd._cli.files.notes import Notes
from sortd._cli.files.options import ReadOptions
from sortd._cli.files.source import Source
from sortd._cli.files.texts import as_strings
from sortd._support import messages
from sortd._tables import kinds
from sortd._tables.spelling import text_of


@dataclass(frozen=True)
class Expected:
    """What is known of a file before it is opened."""

    training: Habits = field(default_factory=Habits)
    # The model's columns, and other words that the file is likely to hold.
    columns: tuple[str, ...] = ()
    words: Sequence[str] = ()
    # Whether a row of nothing but missing values counts.
    empty_rows: bool = False


@dataclass(frozen=True)
class Opened:
    # As text, or with the type that the file gives them.
    columns: dict[str, Cells | pd.Series]
    rows: int
    line_of: Callable[[int], int]
    delimiter: str = ","
    # What a later file may need to know of this one.
    facts: dict[str, Any] = field(default_factory=dict)
    guessed_encoding: str | None = None


def open_file(path: str, options: ReadOptions, expected: Expected, note: Notes) -> Opened:
    source, training = Source.of(path), expected.training
    known = KnownNames(training.listed("names"), expected.columns)
    if parquet.is_parquet(source):
        return _of_frame(parquet.read_parquet(source), options, note)
    if source.read(4) in workbook.SIGNATURES:
        return _of_grid(workbook.read_workbook(source, options, known, note), expected, note)
    words = [word for word in (*expected.columns, *expected.words) if not word.isascii()]
    usual = training.of_file("encoding")
    source, page = encoding.as_utf8(source, options.encoding, usual, words)
    guess = None
    if page and page.examples:
        guess = f"{page.name}, which gives {messages.listing(page.examples)}"
        note(f"The file is not UTF-8. Reading it as {guess}; --encoding overrides that.")
    if arff.is_arff(source):
        grid, declared = arff.read_arff(source, note)
        opened = _of_grid(grid, replace(expected, empty_rows=True), note)
        opened.facts.pop("names")
        for name in declared:
            opened.columns[name] = replace(opened.columns[name], is_declared=True)
    else:
        text = Delimited.of(source, options)
        opened = _of_grid(text.grid(options, known, note), expected, note)
        opened = replace(opened, delimiter=text.delimiter)
    facts = opened.facts | ({"encoding": page.name} if page else {})
    return replace(opened, facts=facts, guessed_encoding=guess)


def _of_grid(grid: Grid, expected: Expected, note: Notes) -> Opened:
    columns = grid.cells(expected.empty_rows, expected.training.of_file("target"), note)
    facts = {} if grid.header.line else {"names": grid.header.names}
    rows, line_of = len(columns[0].values), columns[0].line_of
    return Opened({cells.name: cells for cells in columns}, rows, line_of, facts=facts)


def _of_frame(frame: pd.DataFrame, options: ReadOptions, note: Notes) -> Opened:
    if options.names and len(options.names) != frame.shape[1]:
        raise ValueError(
            f"--names gives {len(options.names)} names, but the file has {frame.shape[1]} columns."
        )
    names = unique_names(options.names or list(map(str, frame.columns)), note)
    columns = {
        name: as_cells(name, values) if pd.api.types.infer_dtype(values) == "string" else values
        for name, (_, values) in zip(names, frame.items(), strict=True)
    }
    return Opened(columns, len(frame), _row_number)


def as_cells(name: str, values: pd.Series) -> Cells:
    """A typed column as the text that spells its categories."""
    codes, found = kinds.distinct(name, values)
    texts = as_strings(list(map(text_of, found))).take(pa.array(codes, mask=codes < 0))
    is_number = pd.api.types.is_any_real_numeric_dtype(values)
    first = [text or "" for text in texts[:8].to_pylist()]
    return Cells(
        name, pa.chunked_array([texts]), _row_number, first, codes >= 0 if is_number else None
    )


def _row_number(row: int) -> int:
    return row + 1
