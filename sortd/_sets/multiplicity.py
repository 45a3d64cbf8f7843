"""Predictive multiplicity: how much the trees of a set disagree on given rows."""

from functools import partial
from typing import Any

import numpy as np

from sortd import _core
from sortd._sets.coding import Array, NumberCoding
from sortd._sets.flat_tree import FlatTree
from sortd._sets.overlay import Overlay, Unfolding
from sortd._support import checks


def votes(forest: _core.Forest, overlay: Overlay, coding: NumberCoding) -> tuple[Array, Any]:
    """The cells and the columns of `RashomonSet.votes`."""
    unfolding = overlay.unfold(forest)

    def spread(leaves: Any, amounts: Array) -> Array:
        distinct, places = np.unique(unfolding.regions[leaves], return_inverse=True)
        totals = np.bincount(places, amounts, len(distinct))
        return overlay.regions.fold_sum(distinct, totals[:, None])[:, 0]

    shares, extremes = unfolding.forest.leaf_shares(), partial(_extremes, overlay, unfolding)
    return coding.votes(unfolding.labels, shares, spread, extremes)


def _extremes(overlay: Overlay, unfolding: Unfolding, by_leaf: Array) -> tuple[Array, Array]:
    largest = overlay.regions.fold_max(unfolding.regions, np.hstack([-by_leaf, by_leaf]))
    negated_low, high = np.hsplit(largest, 2)
    return -negated_low, high


class Dissent:
    """Where the trees of a set answer otherwise than its first tree, by more than a tolerance."""

    def __init__(self, forest: _core.Forest, best: FlatTree, overlay: Overlay, tolerance: float):
        coding, self._tolerance = overlay.schema.coding, checks.real("tolerance", tolerance, 0)
        self._answers = coding.compared(best.leaf_labels, tolerance)
        self._overlay, self._unfolding = overlay, overlay.unfold(forest)
        self._by_leaf = coding.compared(self._unfolding.labels, tolerance)
        self._reached = best.apply(overlay.table)

    def ambiguity(self) -> float:
        low, high = _extremes(self._overlay, self._unfolding, self._by_leaf)
        answers = self._answers[self._reached]
        furthest = np.maximum(high - answers, answers - low).max(axis=1)
        return float(np.mean(furthest > self._tolerance))

    def _disagreements(self) -> Array:
        """For each leaf, on how many of its rows the first tree answers otherwise."""
        answers, counts = self._overlay.rows_by_answer(
            self._unfolding, self._answers, self._reached
        )
        distances = np.abs(self._by_leaf[:, None] - answers).max(axis=2)
        return np.asarray((counts * (distances > self._tolerance)).sum(axis=1))

    def discrepancy(self) -> float:
        return self._unfolding.forest.range_of_sums(self._disagreements())[1] / len(self._reached)

    def first_rank(self) -> int | None:
        tally = self._overlay.tally(self._unfolding.forest, self._disagreements()[:, None])
        rows = tally.rows()
        ranks = rows["ranks"][tally.sums(rows["values"])[:, 0] > 0]
        return int(ranks[0]) if len(ranks) else None
