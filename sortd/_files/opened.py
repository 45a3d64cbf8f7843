"""A file's columns, before their types are settled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa

from sortd._files.cells import Cells, Declared
from sortd._files.header import unique_names
from sortd._files.notes import Notes
from sortd._files.options import ReadOptions, option
from sortd._files.texts import as_strings
from sortd._tables import kinds
from sortd._tables.spelling import text_of


def _row_number(row: int) -> int:
    return row + 1


@dataclass(frozen=True)
class Coded:
    """A column that a statistics package holds as numbers, with words for some or all of them."""

    numbers: pd.Series
    # The value labels, by the text of their numbers.
    words: dict[str, str]


@dataclass(frozen=True)
class Opened:
    # Each column as text, or in the type that the file gives it.
    columns: dict[str, Cells | pd.Series]
    rows: int
    line_of: Callable[[int], int] = _row_number
    delimiter: str = ","
    # How this file was written, which a model keeps for reading later files.
    facts: dict[str, Any] = field(default_factory=dict)
    guessed_encoding: str | None = None
    # The columns that are read only when the user names them.
    hidden: tuple[str, ...] = ()
    coded: dict[str, Coded] = field(default_factory=dict)


def of_frame(frame: pd.DataFrame, options: ReadOptions, note: Notes) -> Opened:
    """The columns of a DataFrame, from a format that declares their types."""
    if frame.empty:
        raise ValueError("The file has no rows.")
    columns = [
        as_text(values.tolist() if values.dtype == object else values, "text")
        if pd.api.types.infer_dtype(values) == "string"
        else values
        for _, values in frame.items()
    ]
    return of_columns(list(map(str, frame.columns)), columns, options, note)


def of_columns(
    names: Sequence[str], columns: Sequence[Cells | pd.Series], options: ReadOptions, note: Notes
) -> Opened:
    if options.names and len(options.names) != len(names):
        raise ValueError(
            f"{option('names')} gives {len(options.names)} names, but the file has {len(names)} "
            "columns."
        )
    named = dict(zip(unique_names(options.names or names, note), columns, strict=True))
    for name, column in named.items():
        if isinstance(column, Cells):
            column.name = name
    first = columns[0]
    return Opened(named, len(first.values if isinstance(first, Cells) else first))


def as_text(texts: Any, declared: Declared, line_of: Callable[[int], int] = _row_number) -> Cells:
    """A column that is yet to be named, from texts and missing values."""
    values = pa.array(texts, pa.string(), from_pandas=True)
    values = values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])
    first = [text or "" for text in values[:8].to_pylist()]
    return Cells("", values, line_of, first, declared=declared)


def as_cells(name: str, values: pd.Series) -> Cells:
    """A typed column as the text that spells its categories."""
    codes, found = kinds.distinct(name, values)
    texts = as_strings(list(map(text_of, found))).take(pa.array(codes, mask=codes < 0))
    cells = as_text(texts, "")
    cells.name = name
    cells.typed = codes >= 0 if pd.api.types.is_any_real_numeric_dtype(values) else None
    return cells
