"""Model reliance of every tree of a set, exactly, as a sum over its leaves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.overlay import Overlay
from sortd._sets.queries import masks
from sortd._sets.rashomon_set import RashomonSet

Array = NDArray[np.float64]


class Reliance:
    """With a column scrambled, a leaf gets the rows that meet its other tests, each with the
    chance that a random row meets its tests on that column.

    Values are `divisor` times the reliance: integers for unweighted classes, so ties are exact.
    """

    def __init__(
        self, trees: RashomonSet, X: Any, y: Any, sample_weight: Any, members: list[list[int]]
    ) -> None:
        """`members` lists each column's features."""
        self._members = members
        self._forest = trees._forest
        self._overlay = Overlay(trees._schema, X)
        data = self._overlay.data(y, sample_weight)
        self._total = float(data.weights.sum())
        self.divisor = self._total**2
        self._centre = 0.0
        if data.classes is None:
            self._centre = float(np.average(data.y, weights=data.weights))
            parts = np.column_stack([data.y - self._centre, (data.y - self._centre) ** 2])
        else:
            parts = ~data.correct()
        # By row and then by region: the weight, and what a leaf's loss is made from.
        self._by_row = np.column_stack([data.weights, parts * data.weights[:, None]])
        self._by_region = np.zeros((0, self._by_row.shape[1]))

    def _losses(self, regions: NDArray[np.uint32], labels: Array) -> Array:
        if self._overlay.schema.classes is not None:
            return self._by_region[regions, 1 + labels.astype(np.intp)]
        weights, sums, squares = self._by_region[regions].T
        labels = labels - self._centre
        return np.asarray(squares - 2 * labels * sums + labels**2 * weights)

    def by_column(self) -> Iterator[tuple[_core.Forest, Array] | None]:
        """For each column a forest and its leaves' values, or None if no tree tests it."""
        overlay = self._overlay
        for marked in masks(self._forest, self._members):
            if marked is None:
                yield None
                continue
            leaves = overlay.unfold(self._forest, marked)
            fresh = np.arange(len(self._by_region), len(overlay.regions))
            self._by_region = np.vstack(
                [self._by_region, overlay.regions.sums(fresh, self._by_row)]
            )
            scrambled = self._losses(leaves.unmarked_regions, leaves.labels)
            scrambled *= self._by_region[leaves.marked_regions, 0]
            values = scrambled - self._losses(leaves.regions, leaves.labels) * self._total
            yield leaves.forest, np.where(leaves.marked_regions == 0, 0.0, values)

    def ranges(self) -> Array:
        """The least, mean and largest reliance on each column."""
        rows = []
        for found in self.by_column():
            low, high = found[0].range_of_sums(found[1]) if found else (0.0, 0.0)
            mean = float(found[0].leaf_shares() @ found[1]) if found else 0.0
            rows.append([low, min(max(mean, low), high), high])
        return np.asarray(np.array(rows) / self.divisor)

    def distributions(self) -> Iterator[tuple[Array, Array]]:
        """For each column the distinct values, ascending, and the share of trees with each."""
        for found in self.by_column():
            if found is None:
                yield np.zeros(1), np.ones(1)
                continue
            tally = self._overlay.tally(found[0], found[1][:, None])
            rows = tally.rows()
            values, places = np.unique(tally.sums(rows["values"])[:, 0], return_inverse=True)
            shares = np.bincount(places, rows["trees"].astype(np.float64)) / float(
                self._forest.size
            )
            yield values / self.divisor, shares
