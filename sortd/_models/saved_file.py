"""The envelope of a saved file: a JSON header and flat arrays under one checksum."""

import hashlib
import json
import os
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits
from sortd._support.json_values import decoding, index, require, typed
from sortd._support.safe_writing import PathLike, replacing

VERSION = 3
_MAGIC = b"\x89SORTD\r\n"
# The magic bytes, the format's version, and the lengths of the header and of the whole file.
_PREFIX = struct.Struct("<8sIIQ")
_DIGEST_BYTES = 32
_MOST_HEADER_BYTES = 2**28
_ARRAYS = {"labels": "<f8", "costs": "<i8", "ends": "<u4", "entries": "<u4", "roots": "<u4"}


def write(
    path: PathLike, header: dict[str, Any], arrays: dict[str, NDArray[Any]], version: int = 1
) -> None:
    header = {**header, "lengths": {name: arrays[name].size for name in _ARRAYS}}
    text = json.dumps(header, allow_nan=False).encode()
    limits.refuse_above(_MOST_HEADER_BYTES - 8, len(text), "bytes of names")
    text += b" " * (-len(text) % 8)
    parts = [arrays[name].astype(dtype, copy=False).ravel().data for name, dtype in _ARRAYS.items()]
    total = _PREFIX.size + len(text) + sum(part.nbytes for part in parts) + _DIGEST_BYTES
    digest = hashlib.sha256()
    with replacing(path) as file:
        for part in (memoryview(_PREFIX.pack(_MAGIC, version, len(text), total) + text), *parts):
            digest.update(part)
            file.write(part)
        file.write(digest.digest())


def read(path: PathLike) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    name = f"The file {os.fspath(path)!r}"
    with Path(path).open("rb") as file:
        prefix = file.read(_PREFIX.size)
        header_bytes, total = _check_prefix(name, prefix, os.fstat(file.fileno()).st_size)
        limits.refuse_beyond_memory(8 * total, "Opening the file")
        body = memoryview(file.read())
    digest = hashlib.sha256(prefix)
    digest.update(body[:-_DIGEST_BYTES])
    if digest.digest() != body[-_DIGEST_BYTES:]:
        raise ValueError(f"{name} is corrupt: its checksum does not match.")
    with decoding(name):
        require(header_bytes <= _MOST_HEADER_BYTES, "the header is too long")
        header = typed(json.loads(bytes(body[:header_bytes])), dict)
        return header, _split(body[header_bytes:-_DIGEST_BYTES], header["lengths"])


def _check_prefix(name: str, prefix: bytes, size: int) -> tuple[int, int]:
    if not _MAGIC.startswith(prefix[: len(_MAGIC)]):
        raise ValueError(f"{name} is not a saved sortd model.")
    if len(prefix) < _PREFIX.size:
        raise ValueError(f"{name} is cut short: it has only {size} bytes.")
    _, version, header_bytes, total = _PREFIX.unpack(prefix)
    if version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, newer than the version {VERSION} that this "
            "sortd reads. Upgrade sortd."
        )
    if size < total:
        raise ValueError(f"{name} is cut short: it has {size:,} of {total:,} bytes.")
    if size > total or version < 1:
        raise ValueError(f"{name} is corrupt: its length or version is wrong.")
    return header_bytes, total


def _split(body: memoryview, lengths: Any) -> dict[str, NDArray[Any]]:
    arrays = {}
    for name, dtype in _ARRAYS.items():
        width = np.dtype(dtype).itemsize
        size = width * index(lengths[name], len(body) // width + 1, "an array's length")
        arrays[name], body = np.frombuffer(body[:size], dtype).astype(dtype[1:]), body[size:]
    require(len(body) == 0, "there are bytes after the arrays")
    return {**arrays, "entries": arrays["entries"].reshape(-1, 3)}
