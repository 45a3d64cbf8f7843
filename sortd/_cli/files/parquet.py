"""Parquet, whose columns have their types already."""

import pandas as pd
from pyarrow import parquet

from sortd._cli.files.source import Source
from sortd._support import limits
from sortd._tables.table import nullable_type


def is_parquet(source: Source) -> bool:
    """A header can start with the same four letters, but does not go on in binary."""
    head = source.read(64)
    return head.startswith(b"PAR1") and any(byte < 32 and byte not in b"\t\r\n" for byte in head)


def read_parquet(source: Source) -> pd.DataFrame:
    try:
        with source.open_for_arrow() as stream:
            file = parquet.ParquetFile(stream)
            cells = file.metadata.num_rows * file.metadata.num_columns
            limits.refuse_beyond_memory(16 * cells, "Reading the Parquet file")
            table = file.read(use_threads=False)
        table.validate(full=True)
        frame = table.to_pandas(types_mapper=nullable_type, use_threads=False)
        frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"The Parquet file is cut or damaged: {error}") from None
    if frame.empty:
        raise ValueError("The file has no rows.")
    return frame
