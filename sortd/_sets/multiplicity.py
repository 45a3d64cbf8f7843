"""Predictive multiplicity: how much the trees of a set disagree on given rows."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.flat_tree import FlatTree
from sortd._sets.overlay import Overlay, Unfolding
from sortd._support import checks


def votes(forest: _core.Forest, overlay: Overlay, index: Any) -> pd.DataFrame:
    unfolding = overlay.unfold(forest)

    def spread(leaves: Any, amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        distinct, places = np.unique(unfolding.regions[leaves], return_inverse=True)
        totals = np.bincount(places, amounts, len(distinct))
        return overlay.regions.fold_sum(distinct, totals[:, None])[:, 0]

    shares, extremes = unfolding.forest.leaf_shares(), partial(_extremes, overlay, unfolding)
    cells, columns = overlay.schema.coding.votes(unfolding.labels, shares, spread, extremes)
    return pd.DataFrame(cells, index, columns)


def _by_output(predicted: NDArray[np.float64]) -> NDArray[np.float64]:
    return predicted.reshape(len(predicted), -1)


def _extremes(overlay: Overlay, unfolding: Unfolding) -> tuple[NDArray[Any], NDArray[Any]]:
    """By row and output, the least and the largest prediction."""
    predicted = _by_output(overlay.schema.coding.predicted(unfolding.labels))
    largest = overlay.regions.fold_max(unfolding.regions, np.hstack([-predicted, predicted]))
    negated_low, high = np.hsplit(largest, 2)
    return -negated_low, high


class Dissent:
    """Where the trees of a set answer otherwise than its first tree, by more than a tolerance."""

    def __init__(self, forest: _core.Forest, best: FlatTree, overlay: Overlay, tolerance: float):
        if checks.real("tolerance", tolerance, 0) > 0 and overlay.schema.coding.is_discrete:
            raise ValueError("A tolerance is for regression: classes are the same or they are not.")
        self._overlay, self._unfolding, self._tolerance = overlay, overlay.unfold(forest), tolerance
        self._answers, self._reached = _by_output(best.predicted), best.apply(overlay.table)

    def ambiguity(self) -> float:
        low, high = _extremes(self._overlay, self._unfolding)
        answers = self._answers[self._reached]
        furthest = np.maximum(high - answers, answers - low).max(axis=1)
        return float(np.mean(furthest > self._tolerance))

    def _disagreements(self) -> NDArray[np.float64]:
        """For each leaf, on how many of its rows the first tree answers otherwise."""
        answers, places = np.unique(self._answers, axis=0, return_inverse=True)
        by_row = np.eye(len(answers))[places.ravel()[self._reached]]
        counts = self._overlay.sums(self._unfolding.regions, by_row)
        predicted = _by_output(self._overlay.schema.coding.predicted(self._unfolding.labels))
        distances = np.abs(predicted[:, None] - answers).max(axis=2)
        return np.asarray((counts * (distances > self._tolerance)).sum(axis=1))

    def discrepancy(self) -> float:
        return self._unfolding.forest.range_of_sums(self._disagreements())[1] / len(self._reached)

    def first_rank(self) -> int | None:
        if len(self._reached) != 1:
            raise ValueError(f"Give one row, not {len(self._reached)}.")
        tally = self._overlay.tally(self._unfolding.forest, self._disagreements()[:, None])
        rows = tally.rows()
        ranks = rows["ranks"][tally.sums(rows["values"])[:, 0] > 0]
        return int(ranks[0]) if len(ranks) else None
