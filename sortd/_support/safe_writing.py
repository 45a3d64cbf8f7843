"""Writes files so that a failure never damages what was there."""

import glob
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete."""
    if Path(path).exists() and not Path(path).is_file():
        with Path(path).open("wb") as stream:  # A pipe or a device cannot be replaced.
            yield stream
        return
    target = Path(path).resolve()
    with _draft_for(path) as draft:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def prepare_to_replace(path: PathLike) -> None:
    """Raises now if `replacing` could not make its file. Deletes what a killed one has left."""
    with _draft_for(path) as draft:
        draft.touch()
        for left in draft.parent.glob(f"{glob.escape(_prefix(path))}*.part"):
            left.unlink(missing_ok=True)


def _prefix(path: PathLike) -> str:
    """The whole name might make that of a draft too long."""
    name = Path(path).resolve().name
    return f".{name[:40]}.{zlib.crc32(os.fsencode(name)):08x}"


@contextmanager
def _draft_for(path: PathLike) -> Iterator[Path]:
    draft = Path(path).resolve().with_name(f"{_prefix(path)}{secrets.token_hex(8)}.part")
    try:
        yield draft
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
