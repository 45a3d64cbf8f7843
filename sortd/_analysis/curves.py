"""A set's objective as a step function of the rank."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sortd._sets.rashomon_set import RashomonSet


@dataclass(frozen=True)
class Curve:
    values: NDArray[np.float64]
    # The number of trees up to the end of each level.
    ends: NDArray[np.float64]
    size: int

    @classmethod
    def of(cls, trees: RashomonSet) -> "Curve":
        values, counts = trees.levels()
        return cls(values, counts.cumsum().astype(np.float64), trees.size)

    def at(self, ranks: Sequence[int] | NDArray[np.float64]) -> NDArray[np.float64]:
        """The objective at each rank, or NaN past the last tree."""
        levels = np.searchsorted(self.ends, np.asarray(ranks, dtype=np.float64), "right")
        return np.append(self.values, np.nan)[levels]


def mean_rise(full: Curve, reduced: Curve, most: int | None = None) -> tuple[float, int]:
    """The mean of `reduced` less `full` over the ranks that both have, and how many those are."""
    size = min(full.size, reduced.size, most or full.size)
    if size == 0:
        return np.inf, 0
    steps = np.union1d(np.append(full.ends, [0, float(size)]), reduced.ends)
    steps = steps[steps <= float(size)]
    rises = reduced.at(steps[:-1]) - full.at(steps[:-1])
    return float(rises @ np.diff(steps)) / size, size
