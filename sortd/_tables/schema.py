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
from sortd._tables.table import Table, as_table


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

    def feature_named(self, name: object) -> list[int]:
        """The forest's features that a column's name or position, or a test's name, stands for."""
        if isinstance(name, int | np.integer) and 0 <= name < len(self.columns):
            name = self.columns[name]
        if name in self.columns:
            return [i for i, feature in enumerate(self.features) if feature.column.name == name]
        if name not in [feature.name for feature in self.all_features]:
            known = [*self.columns, *(feature.name for feature in self.all_features)]
            raise ValueError(messages.unknown("feature", name, known))
        return [i for i, feature in enumerate(self.features) if feature.name == name]

    def binary_feature(self, key: int | str) -> Feature:
        """One of the binarizer's features, by index or name."""
        names = [feature.name for feature in self.all_features]
        if isinstance(key, int | np.integer) and 0 <= key < len(names):
            return self.all_features[key]
        if key not in names:
            raise ValueError(messages.unknown("binary feature", key, names))
        return self.all_features[names.index(key)]

    def mask(self, names: Iterable[object]) -> NDArray[np.uint8]:
        """For each of the forest's features, whether one of the names stands for it."""
        mask = np.zeros(len(self.features), dtype=np.uint8)
        for name in names:
            mask[self.feature_named(name)] = 1
        return mask
