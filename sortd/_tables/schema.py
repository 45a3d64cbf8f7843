"""What the numbers in a forest mean to the user."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import messages
from sortd._support.stable_names import pickled
from sortd._tables.features import Feature, encode
from sortd._tables.table import Table, as_table, column_position


@pickled
@dataclass(frozen=True, eq=False)
class Schema:
    columns: tuple[str, ...]
    # If False, the names are made up and columns go by position.
    is_named: bool
    # Everything the binarizer makes, and of that what the forest's indices refer to.
    all_features: tuple[Feature, ...]
    features: tuple[Feature, ...]
    classes: NDArray[Any] | None
    # The cost that is an objective of 1.
    unit: int

    @cached_property
    def class_list(self) -> list[Any]:
        if self.classes is None:
            return []
        return list(self.classes) if self.classes.dtype.kind in "mM" else self.classes.tolist()

    def label(self, value: float) -> Any:
        """A leaf's label as the user wrote it."""
        return value if self.classes is None else self.class_list[int(value)]

    def labels(self, values: NDArray[Any]) -> NDArray[Any]:
        return (
            values if self.classes is None else self.classes[values.astype(np.uint16, copy=False)]
        )

    def encode(self, X: Any, features: Sequence[Feature] | None = None) -> NDArray[np.uint8]:
        """Columns are found by name if both tables have names, and else by position."""
        table = as_table(X)
        features = self.features if features is None else features
        by_name = self.is_named and table.is_named
        if not by_name:
            self._check_width(table)
        return encode(features, table, by_name)

    def _check_width(self, table: Table) -> None:
        if len(table.names) != len(self.columns):
            raise ValueError(
                f"X has {len(table.names)} columns, but the trees were fitted on "
                f"{len(self.columns)}."
            )

    @cached_property
    def _lookup(self) -> "_Lookup":
        return _Lookup(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lookup"}

    def feature_named(self, name: object) -> list[int]:
        """The forest's features that a column's name or position, or a test's name, stands for."""
        lookup = self._lookup
        if (position := column_position(name, lookup.positions)) is not None:
            return lookup.of_column[position]
        if not isinstance(name, str) or name not in lookup.tests:
            raise ValueError(messages.unknown("feature", name, [*self.columns, *lookup.tests]))
        return lookup.of_test.get(name, [])

    def binary_feature(self, key: int | str) -> Feature:
        """One of the binarizer's features, by index or name."""
        if isinstance(key, int | np.integer) and 0 <= key < len(self.all_features):
            return self.all_features[key]
        if key not in self._lookup.tests:
            raise ValueError(messages.unknown("binary feature", key, self._lookup.tests))
        return self._lookup.tests[str(key)]

    def mask(self, names: Iterable[object]) -> NDArray[np.uint8]:
        """For each of the forest's features, whether one of the names stands for it."""
        mask = np.zeros(len(self.features), dtype=np.uint8)
        for name in names:
            mask[self.feature_named(name)] = 1
        return mask


class _Lookup:
    """Finds columns and tests by name without a scan."""

    def __init__(self, schema: Schema) -> None:
        self.positions = {name: position for position, name in enumerate(schema.columns)}
        self.tests: dict[str, Feature] = {}
        for feature in schema.all_features:
            self.tests.setdefault(feature.name, feature)
        # Places among the forest's features.
        self.of_column: list[list[int]] = [[] for _ in schema.columns]
        self.of_test: dict[str, list[int]] = {}
        for place, feature in enumerate(schema.features):
            self.of_column[feature.column.position].append(place)
            self.of_test.setdefault(feature.name, []).append(place)
