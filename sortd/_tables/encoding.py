"""Applies binary features to a table."""

from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits, messages
from sortd._tables.column import Column
from sortd._tables.features import Feature, Flag
from sortd._tables.table import Table, made_up_names


class MissingValues:
    """Notices missing values in columns that had none in training."""

    def __init__(self) -> None:
        self.columns: dict[Column, int] = {}

    def notice(self, column: Column, missing: NDArray[np.bool_]) -> None:
        if not column.has_missing and missing.any():
            self.columns[column] = int(np.count_nonzero(missing))

    def warn(self, positions: Container[int] | None = None) -> None:
        """Warn once for each column that was noticed, or only for those at `positions`."""
        due = [own for own in self.columns if positions is None or own.position in positions]
        if due:
            noun, verb = ("column", "has") if len(due) == 1 else ("columns", "have")
            messages.warn_of_column(
                f"The {noun} {messages.listing((own.name for own in due), 6)} had no missing "
                f"values in training, but {verb} {sum(map(self.columns.pop, due)):,} here. Those "
                'go to the "no" side of each test, and nothing shows whether that is right.'
            )


def encode(
    features: Sequence[Feature],
    table: Table,
    by_name: bool = False,
    unexpected: MissingValues | None = None,
) -> NDArray[np.uint8]:
    """The features' values: a row-major table of 0 and 1."""
    limits.refuse_beyond_memory(2 * table.rows * len(features), "The binary features")
    places = places_of(features, table, by_name)
    matrix = table.matrix
    is_plain = matrix is not None and matrix.dtype.kind != "f"
    if matrix is not None and is_plain and all(isinstance(f, Flag) for f in features):
        is_whole = len(places) == matrix.shape[1] and places == list(range(len(places)))
        chosen = matrix if is_whole else matrix[:, places]
        return np.ascontiguousarray(chosen > 0).view(np.uint8)
    by_feature = np.empty((len(features), table.rows), dtype=np.uint8)
    last = None
    for index in sorted(range(len(features)), key=places.__getitem__):
        if places[index] != last:
            last = places[index]
            values, missing = features[index].column.read(table.column(last))
            if unexpected is not None:
                unexpected.notice(features[index].column, missing)
        by_feature[index] = features[index].apply(values, missing)
    return np.ascontiguousarray(by_feature.T)


def places_of(features: Sequence[Feature], table: Table, by_name: bool) -> list[int]:
    """Where the table has each feature's column."""
    if not by_name:
        return _positions(features, table)
    if absent := [own.column.name for own in features if own.column.name not in table.places]:
        raise ValueError(messages.unknown("column", absent[0], table.names))
    return [table.places[feature.column.name] for feature in features]


def _positions(features: Sequence[Feature], table: Table) -> list[int]:
    """Each feature's column by position. Warns if the labels show that columns have moved."""
    places = {name: place for place, name in enumerate(table.names)}
    if places.keys() == set(map(str, range(len(places)))):
        places = {f"x{name}": place for name, place in places.items()}
    is_labelled = table.names != made_up_names(len(places))
    for column in (feature.column for feature in features if is_labelled):
        if places.get(column.name, column.position) != column.position:
            messages.warn_of_column(
                f"The column {column.name!r} has moved from position {column.position} to "
                f"{places[column.name]}. Unless both tables name all their columns with text, "
                "columns go by position."
            )
            break
    return [feature.column.position for feature in features]
