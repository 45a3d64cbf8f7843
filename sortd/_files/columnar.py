"""Parquet and Arrow's own format, Feather. Their columns have their types already."""

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from sortd._files.source import Source
from sortd._support import limits
from sortd._tables.table import nullable_type


def read(source: Source, head: bytes) -> pd.DataFrame | None:
    """The table of a Parquet or Feather file, or None for a file of another format."""
    # The header of a text file can start with the same letters, but does not go on in binary.
    is_binary = any(byte < 32 and byte not in b"\t\r\n" for byte in head[:64])
    if not (is_binary and head.startswith((b"PAR1", b"PARE", b"ARROW1"))):
        return None
    if head.startswith(b"PARE"):
        raise ValueError("The Parquet file is encrypted. Save a copy that is not.")
    kind = "Parquet" if head.startswith(b"PAR1") else "Feather"
    try:
        table = _parquet(source) if kind == "Parquet" else _feather(source)
        table.validate(full=True)
    except pa.ArrowMemoryError:
        raise MemoryError(f"The {kind} file is too large for this memory, or damaged.") from None
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"The {kind} file is cut or damaged: {error}") from None
    try:
        return _as_frame(table)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"The {kind} file holds what pandas cannot: {error}") from None


def _parquet(source: Source) -> pa.Table:
    with source.open_for_arrow() as stream:
        # In nanoseconds, the old type of timestamp would overflow before 1677 and after 2262.
        file = parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us")
        cells = file.metadata.num_rows * file.metadata.num_columns
        limits.refuse_beyond_memory(16 * cells, "Reading the Parquet file")
        return file.read(use_threads=False)


def _feather(source: Source) -> pa.Table:
    with source.open_for_arrow() as stream:
        return pa.ipc.open_file(stream).read_all()


def _as_frame(table: pa.Table) -> pd.DataFrame:
    for place, field in enumerate(table.schema):
        if (plain := _plain(column := table.column(place))) is not column:
            table = table.set_column(place, field.with_type(plain.type), plain)
    frame = table.to_pandas(types_mapper=nullable_type, use_threads=False)
    return frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column in a type that Python can hold and sortd can test."""
    kind = column.type
    if kind == pa.time64("ns"):
        return column.cast(pa.time64("us"), safe=False)
    if getattr(kind, "extension_name", "") in ("arrow.uuid", "arrow.json"):
        texts = [None if own is None else str(own) for own in column.to_pylist()]
        return pa.chunked_array([texts], pa.string())
    return column
