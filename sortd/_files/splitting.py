"""Cuts a small, wide file into columns.

Arrow's CSV parser takes about 10 KB for each column, which is more than such a file's text.
"""

import itertools

import numpy as np
import pyarrow as pa

from sortd._files.source import Source

_LEAST_COLUMNS = 1000
_MOST_BYTES_PER_COLUMN = 10_000
_COLUMNS_AT_ONCE = 100


def split_columns(body: Source, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The columns. None unless the file is small, wide, unquoted and `width` cells to a line."""
    if width < _LEAST_COLUMNS or body.size > width * _MOST_BYTES_PER_COLUMN:
        return None
    by_line, mark = [], delimiter.encode()
    for line in filter(None, (line.rstrip("\r\n") for line in body.lines())):
        if '"' in line or line.count(delimiter) != width - 1:
            return None
        by_line.append(_pieces(line.encode(), mark))
    columns, rows = [], len(by_line)
    while rows and by_line[0]:
        cells = _by_column(b"".join(own.pop(0) for own in by_line), mark, rows)
        columns += [pa.chunked_array([cells.slice(at, rows)]) for at in range(0, len(cells), rows)]
    return columns


def _pieces(line: bytes, mark: bytes) -> list[bytes]:
    """The line in pieces of a few cells, so that little is copied at once. Each ends in `mark`."""
    line += mark
    ends = np.flatnonzero(np.frombuffer(line, np.uint8) == ord(mark)) + 1
    cuts = [0, *ends[_COLUMNS_AT_ONCE - 1 : -1 : _COLUMNS_AT_ONCE].tolist(), len(line)]
    return [line[start:end] for start, end in itertools.pairwise(cuts)]


def _by_column(text: bytes, mark: bytes, rows: int) -> pa.Array:
    """The cells of some rows, column after column. An empty cell is null.

    NumPy allocates the buffers, since Arrow's allocator takes memory in large steps.
    """
    content = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(content == ord(mark))
    lengths = (np.diff(ends, prepend=-1) - 1).reshape(rows, -1).T.ravel()
    offsets = np.append(0, lengths.cumsum()).astype(np.int32)
    shifts = ends.reshape(rows, -1).T.ravel() - offsets[1:]
    data = content[np.repeat(shifts, lengths) + np.arange(offsets[-1])]
    is_filled = np.packbits(lengths > 0, bitorder="little")
    return pa.StringArray.from_buffers(len(lengths), *map(pa.py_buffer, (offsets, data, is_filled)))
