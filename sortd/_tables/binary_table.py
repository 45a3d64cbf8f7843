"""The training rows as a search over binary features reads them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._tables.features import Feature, from_record, to_record


@dataclass(frozen=True)
class Distinctions:
    """What rules tell apart among features that split the training rows alike."""

    # The positions of the columns whose tests cannot stand in for those of another column.
    apart: Collection[int] = ()
    # The tests that a rule names.
    fixed: Collection[Feature] = ()


@dataclass(frozen=True, eq=False)
class BinaryTable:
    features: tuple[Feature, ...]
    # By row and feature, 0 or 1.
    values: NDArray[np.uint8]
    # For each feature that was left out, the name of the one that it repeats.
    duplicates: dict[str, str] = field(default_factory=dict)

    def distinct(self, rules: Distinctions) -> "BinaryTable":
        """Without the features that equal or complement an earlier one."""
        features, firsts = self.features, _core.first_equivalents(self.values)
        if rules.apart:
            kinds = [
                (first, own.column.position if own.column.position in rules.apart else None)
                for first, own in zip(firsts, features, strict=True)
            ]
            is_fixed = [own in rules.fixed for own in features]
            chosen: dict[object, int] = {}
            for place in sorted(range(len(kinds)), key=lambda place: not is_fixed[place]):
                chosen.setdefault(kinds[place], place)
            firsts = [i if is_fixed[i] else chosen[kind] for i, kind in enumerate(kinds)]
        duplicates = {features[i].name: features[j].name for i, j in enumerate(firsts) if i != j}
        if not duplicates:
            return self
        kept = sorted(set(firsts))
        return BinaryTable(tuple(features[i] for i in kept), self.values.take(kept, 1), duplicates)

    def encode(self, features: Sequence[Feature]) -> NDArray[np.uint8]:
        """The values of some of its features. KeyError for any other."""
        places = {feature: place for place, feature in enumerate(self.features)}
        return self.values[:, [places[feature] for feature in features]]

    def to_record(self) -> dict[str, Any]:
        features = to_record(self.features)
        return {"features": features, "values": self.values, "duplicates": self.duplicates}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "BinaryTable":
        return cls(from_record(record["features"]), record["values"], record["duplicates"])
