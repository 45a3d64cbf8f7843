"""A file's bytes, which can be read more than once without being held in memory."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from sortd._support import limits

# Reading text takes up to about this many times its size.
_EXPANSION = 4
# Small enough for the CPU's cache, and for the allocator to reuse a block's memory.
_BLOCK_BYTES = 2**18
# By compression: the first bytes of such a file, and the function that opens it.
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[BinaryIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}


@dataclass(frozen=True)
class Source:
    content: Path | bytes
    # How many bytes to pass over, such as a byte-order mark.
    start: int = 0

    @classmethod
    def given(cls, path: Any) -> "Source":
        """From a path or an open file, as a caller in Python passes it."""
        if isinstance(path, str | os.PathLike):
            return cls.of(os.path.expanduser(path))  # noqa: PTH111
        if not hasattr(path, "read") or not isinstance(path.read(0), bytes):
            raise TypeError(f"path must be a path, or a file that is open for bytes, not {path!r}.")
        return cls.of_stream(path)

    @classmethod
    def of(cls, name: str) -> "Source":
        """A file, or standard input for "-", unpacked if it is compressed."""
        path = Path(name)
        if name != "-" and path.is_file():
            _refuse_if_large(path.stat().st_size, limits.spare_memory())
            return cls(path)._unpacked()
        with sys.stdin.buffer if name == "-" else path.open("rb") as file:
            return cls.of_stream(file)

    @classmethod
    def of_stream(cls, file: Any) -> "Source":
        return cls(_read_all(file))._unpacked()

    def _unpacked(self) -> "Source":
        head = self.read(10)
        for name, (start, unpack) in _COMPRESSIONS.items():
            if re.match(start, head, re.S):
                try:
                    with self.open() as file, unpack(file) as unpacked:
                        return Source(_read_all(unpacked))
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise ValueError(f"The {name} file is cut or damaged: {error}.") from None
        return self

    @property
    def size(self) -> int:
        content = self.content
        return (len(content) if isinstance(content, bytes) else content.stat().st_size) - self.start

    def open(self) -> BinaryIO:
        content = self.content
        file: BinaryIO = io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
        file.seek(self.start)
        return file

    def open_for_arrow(self) -> Any:
        """A native Arrow file, since Arrow reads ahead in threads that must not call Python."""
        content = self.content
        is_held = isinstance(content, bytes)
        file = pa.BufferReader(content) if is_held else pa.OSFile(os.fsencode(content))
        file.seek(self.start)
        return file

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    def blocks(self) -> Iterator[bytes]:
        with self.open() as file:
            while block := file.read(_BLOCK_BYTES):
                yield block

    def lines(self) -> Iterator[str]:
        """The lines of UTF-8 text, with their endings."""
        with io.TextIOWrapper(self.open(), "utf-8", newline="") as text:
            yield from text

    def after(self, size: int) -> "Source":
        return Source(self.content, self.start + size)


def _read_all(file: Any) -> bytes:
    data, spare = io.BytesIO(), limits.spare_memory()
    while block := file.read(_BLOCK_BYTES):
        data.write(block)
        _refuse_if_large(data.tell(), spare)
    return data.getvalue()


def _refuse_if_large(size: int, spare: int) -> None:
    if size > (most := spare // _EXPANSION):
        raise MemoryError(f"The table is over {most / 1e9:.1f} GB, too large for this memory.")
