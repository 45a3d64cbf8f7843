"""Finds the columns that say the same as another."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._sets.schema import Schema
from sortd._tables import kinds
from sortd._tables.column import Column
from sortd._tables.table import Table


def duplicate_columns(schema: Schema, table: Table, rows: NDArray[np.bool_]) -> list[list[int]]:
    """For each column, the others that part these rows into the same groups.

    Two columns that have an order must also put the groups in the same order, or in its reverse.
    """
    alike: dict[bytes, list[tuple[int, NDArray[np.intp] | None]]] = {}
    for column in schema.tested_columns:
        codes, ranks = _codes(column, pd.Series(schema.raw_column(table, column))[rows])
        if codes.any():
            alike.setdefault(codes.tobytes(), []).append((column.position, ranks))
    found: list[list[int]] = [[] for _ in schema.columns]
    for members in alike.values():
        for position, own in members:
            found[position] = sorted(
                at for at, ranks in members if at != position and _have_one_order(own, ranks)
            )
    return found


def _codes(column: Column, raw: pd.Series) -> tuple[NDArray[np.intp], NDArray[np.intp] | None]:
    """Numbers the values as they first appear. For a column with an order, gives its ranks too."""
    if column.kind == "category":
        return pd.factorize(kinds.distinct(column.name, raw)[0])[0], None
    read, missing = column.read(raw)
    ranks = np.full(len(read), -1)
    ranks[~missing] = np.unique(read[~missing], return_inverse=True)[1]
    return pd.factorize(ranks)[0], ranks


def _have_one_order(own: NDArray[np.intp] | None, other: NDArray[np.intp] | None) -> bool:
    if own is None or other is None:
        return True
    return np.array_equal(own, other) or np.array_equal(
        np.where(own < 0, -1, own.max() - own), other
    )
