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


def _checked_tolerance(overlay: Overlay, tolerance: float) -> float:
    if checks.real("tolerance", tolerance, 0) > 0 and overlay.schema.coding.is_discrete:
        raise ValueError("A tolerance is for regression: classes are the same or they are not.")
    return tolerance


def _answers(best: FlatTree, overlay: Overlay) -> NDArray[np.float64]:
    return _by_output(best.predicted)[best.apply(overlay.table)]


def ambiguity(forest: _core.Forest, best: FlatTree, overlay: Overlay, tolerance: float) -> float:
    low, high = _extremes(overlay, overlay.unfold(forest))
    answers = _answers(best, overlay)
    furthest = np.maximum(high - answers, answers - low).max(axis=1)
    return float(np.mean(furthest > _checked_tolerance(overlay, tolerance)))


def _disagreements(
    unfolding: Unfolding, best: FlatTree, overlay: Overlay, tolerance: float
) -> NDArray[np.float64]:
    """For each leaf, on how many of its rows the best tree answers otherwise."""
    answers, places = np.unique(_by_output(best.predicted), axis=0, return_inverse=True)
    by_row = np.eye(len(answers))[places.ravel()[best.apply(overlay.table)]]
    counts = overlay.sums(unfolding.regions, by_row)
    predicted = _by_output(overlay.schema.coding.predicted(unfolding.labels))
    distances = np.abs(predicted[:, None] - answers).max(axis=2)
    differs = distances > _checked_tolerance(overlay, tolerance)
    return np.asarray((counts * differs).sum(axis=1))


def discrepancy(forest: _core.Forest, best: FlatTree, overlay: Overlay, tolerance: float) -> float:
    unfolding = overlay.unfold(forest)
    most = unfolding.forest.range_of_sums(_disagreements(unfolding, best, overlay, tolerance))[1]
    return most / overlay.table.rows


def first_dissent(
    forest: _core.Forest, best: FlatTree, overlay: Overlay, tolerance: float
) -> int | None:
    if overlay.table.rows != 1:
        raise ValueError(f"Give one row, not {overlay.table.rows}.")
    unfolding = overlay.unfold(forest)
    leaves = _disagreements(unfolding, best, overlay, tolerance)
    tally = overlay.tally(unfolding.forest, leaves[:, None])
    rows = tally.rows()
    ranks = rows["ranks"][tally.sums(rows["values"])[:, 0] > 0]
    return int(ranks[0]) if len(ranks) else None
