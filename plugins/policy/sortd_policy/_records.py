"""Each row's rewards, in one array that can be sliced, resampled and fitted on again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
# The names of the "columns" and of the "row_data" that rewards were adjusted for.
Basis = dict[str, list[str]]
_FIELDS = ("reward", "action", "basis")


def records(rewards: Array, actions: Sequence[Any], basis: Basis) -> NDArray[Any]:
    """`rewards` is by row and action, with the costs taken off."""
    count = (len(actions),)
    fields = [("reward", np.float64, count), ("action", object, count), ("basis", object, ())]
    own = np.empty(len(rewards), fields)
    own["reward"], own["action"], own["basis"] = rewards, np.array(actions, object), basis
    return own


def are_records(y: Any) -> bool:
    return getattr(getattr(y, "dtype", None), "names", None) == _FIELDS


def place_of(label: Any, actions: Sequence[Any], what: str) -> int:
    """An action may be named by its text, since JSON and the command have no other keys."""
    if label in actions:
        return actions.index(label)
    if str(label) in (texts := list(map(str, actions))):
        return texts.index(str(label))
    raise ValueError(f"{what} names {label!r}, but the actions are {listing(actions)}.")


def by_action(given: Any, actions: Sequence[Any], what: str, default: float) -> Array:
    """From a mapping, or a list in the order of the actions."""
    values = np.full(len(actions), default)
    if isinstance(given, Mapping | pd.Series):
        for label, value in given.items():
            values[place_of(label, actions, what)] = value
    elif np.shape(given) == values.shape:
        values[:] = given
    else:
        raise ValueError(f"{what} must give a number for each of the actions {listing(actions)}.")
    if not np.isfinite(values).all():
        raise ValueError(f"{what} must give a finite number for each of {listing(actions)}.")
    return values


def table_by_action(given: Any, actions: Sequence[Any], what: str, rows: int) -> Array:
    """From a table whose columns are named after the actions, or are in their order."""
    table = np.asarray(given)
    if table.shape != (rows, len(actions)):
        raise ValueError(
            f"{what} must have a row for each of the {rows} rows and a column for each of the "
            f"actions {listing(actions)}, not the shape {table.shape}."
        )
    names = column_names(given)
    if names != list(range(len(actions))) or set(names) == set(actions):
        table = table[:, np.argsort([place_of(name, actions, what) for name in names])]
    return numbers(what, table)


def column_names(table: Any) -> list[Any]:
    names = getattr(table, "column_names", getattr(table, "columns", None))
    return list(range(np.shape(table)[1]) if names is None else names)


def numbers(what: str, values: Any) -> Array:
    try:
        own = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must hold numbers.") from None
    if not (is_finite := np.isfinite(own)).all():
        row = np.argwhere(~is_finite)[0, 0]
        raise ValueError(f"{what} is missing or infinite at position {row}.")
    return own


def listing(actions: Sequence[Any]) -> str:
    return ", ".join(map(repr, actions[:12])) + (" and more" if len(actions) > 12 else "")
