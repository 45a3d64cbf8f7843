"""Converts the arguments of a compiled objective's constructor, and never truncates one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ArgumentType:
    # As NumPy has them: "b", "i", "u" or "f". Or "t" for text, or "o" for any object.
    kind: str
    size: int
    is_array: bool

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"{self.kind}{self.size}")

    def __str__(self) -> str:
        if self.kind in "to":
            return "text" if self.kind == "t" else "an object"
        return f"an array of {self.dtype}" if self.is_array else f"one {self.dtype}"


def converted(
    name: str, types: Sequence[ArgumentType], arguments: Sequence[object]
) -> tuple[object, ...]:
    """Each argument as a flat array of exactly its type, objects aside."""
    if len(arguments) != len(types):
        raise TypeError(
            f"{name} takes {len(types)} arguments ({', '.join(map(str, types))}), but was given "
            f"{len(arguments)}. The objective's arguments() must match its sortd::bind."
        )
    results = []
    for place, (wanted, given) in enumerate(zip(types, arguments, strict=True), 1):
        try:
            results.append(_convert(wanted, given))
        except (TypeError, ValueError, OverflowError) as error:
            raise TypeError(f"Argument {place} of {name} must be {wanted}, but {error}.") from None
    return tuple(results)


def _convert(wanted: ArgumentType, given: object) -> object:
    if wanted.kind == "o":
        return given
    if wanted.kind == "t":
        text = given.encode() if isinstance(given, str) else given
        if not isinstance(text, bytes | bytearray):
            raise TypeError(f"it is of type {type(given).__name__}")
        return np.frombuffer(text, np.uint8)
    if isinstance(given, str | bytes) or (given is None and wanted.kind != "b"):
        raise TypeError(f"it is {given!r}")
    array = np.asarray(given)
    if not wanted.is_array and array.size != 1:
        raise TypeError(f"it has {array.size:,} values")
    return _numbers(array.ravel(), wanted.dtype)


def _numbers(array: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if array.dtype.kind == "c":
        raise TypeError("it holds complex numbers")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            numbers = np.require(array, dtype, ["C", "ALIGNED"])
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"it cannot be read as that ({error})") from None
    if np.can_cast(array.dtype, dtype) or array.dtype.kind not in "iufO":
        return numbers
    # A float may be rounded, but may not overflow.
    changed = (numbers != array) & (dtype.kind in "iu" or np.isinf(numbers))
    if changed.any():
        value = array[changed][:1].tolist()[0]
        raise TypeError(f"it holds {value!r}, which that type cannot hold")
    return numbers
