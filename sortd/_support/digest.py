"""A hash of plain data that is the same in every process."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np


def digest(value: object) -> str:
    """Arrays and containers count by their contents, objects by their fields, functions by name."""
    total = hashlib.sha256()
    for part in _parts(value, ()):
        total.update(part)
    return total.hexdigest()[:32]


def _parts(value: Any, around: tuple[int, ...]) -> Iterator[Any]:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).ravel().view(np.uint8)
    elif (items := None if id(value) in around else _items(value)) is not None:
        yield b"("
        for item in items:
            yield from _parts(item, (*around, id(value)))
        yield b")"
    elif id(value) not in around:
        value = value.item() if isinstance(value, np.generic) else value
        yield f"{getattr(value, '__qualname__', value)!r},".encode(errors="backslashreplace")


def _items(value: Any) -> Any:
    """What a value consists of, or None if it is not made of parts."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(value, key=repr)
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if isinstance(value, np.generic) or hasattr(value, "__qualname__"):
        return None
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, own.name) for own in dataclasses.fields(value))]
    if hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    return [type(value), vars(value)] if hasattr(value, "__dict__") else None
