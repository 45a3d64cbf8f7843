"""Values for JSON, and checks on those that were read from it, which may be anything."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Turns whatever a malformed value causes into a ValueError."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{what} is not valid: {error} is missing.") from None
    except (ValueError, TypeError, IndexError, OverflowError, RecursionError) as error:
        raise ValueError(f"{what} is not valid: {str(error).rstrip('.')}.") from None


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def typed(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise ValueError(f"expected {kind.__name__}, found {type(value).__name__}")
    return value


def list_of(values: object, kind: type[T]) -> list[T]:
    return [typed(value, kind) for value in typed(values, list)]


def index(value: object, size: int, what: str) -> int:
    require(0 <= typed(value, int) < size, f"{what} is out of range")
    return typed(value, int)


def for_json(value: Any) -> Any:
    """`value` in the types of strict JSON, which has no NaN."""
    if isinstance(value, dict):
        return {str(key): for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if hasattr(value, "tolist"):
        return for_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
