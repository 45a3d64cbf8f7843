"""Predictive multiplicity: how much the trees of a set disagree on given rows."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.overlay import Overlay, Unfolding
from sortd._sets.tree import Tree
from sortd._support import checks


def votes(forest: _core.Forest, overlay: Overlay, index: Any) -> pd.DataFrame:
    unfolding = overlay.unfold(forest)
    shares = unfolding.forest.leaf_shares()
    classes = overlay.schema.classes
    if classes is None:
        low, high = _extremes(overlay, unfolding)
        mean = _spread(overlay, unfolding.regions, shares * unfolding.labels)
        return pd.DataFrame({"mean": mean.clip(low, high), "min": low, "max": high}, index)
    by_class = np.column_stack(
        [
            _spread(overlay, unfolding.regions[chosen], shares[chosen])
            for chosen in (unfolding.labels == k for k in range(len(classes)))
        ]
    )
    # Dividing by a sum that is 1 but for rounding makes a unanimous vote exactly 1.
    return pd.DataFrame(by_class / by_class.sum(axis=1, keepdims=True), index, classes)


def _spread(
    overlay: Overlay, regions: NDArray[np.uint32], amounts: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For each row, the sum of the amounts of the regions that hold it."""
    distinct, places = np.unique(regions, return_inverse=True)
    totals = np.bincount(places, amounts, len(distinct))
    return overlay.regions.fold_sum(distinct, totals[:, None])[:, 0]


def _extremes(overlay: Overlay, unfolding: Unfolding) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each row's least and largest label."""
    both = np.column_stack([-unfolding.labels, unfolding.labels])
    largest = overlay.regions.fold_max(unfolding.regions, both)
    return -largest[:, 0], largest[:, 1]


def _checked_tolerance(overlay: Overlay, tolerance: float) -> float:
    if checks.real("tolerance", tolerance, 0) > 0 and overlay.schema.classes is not None:
        raise ValueError("A tolerance is for regression: classes are the same or they are not.")
    return tolerance


def _answers(best: Tree, overlay: Overlay) -> NDArray[np.float64]:
    return np.array(best._labels)[best._reach(overlay.table)]


def ambiguity(forest: _core.Forest, best: Tree, overlay: Overlay, tolerance: float) -> float:
    low, high = _extremes(overlay, overlay.unfold(forest))
    answers = _answers(best, overlay)
    furthest = np.maximum(high - answers, answers - low)
    return float(np.mean(furthest > _checked_tolerance(overlay, tolerance)))


def _disagreements(
    unfolding: Unfolding, best: Tree, overlay: Overlay, tolerance: float
) -> NDArray[np.float64]:
    """For each leaf, on how many of its rows the best tree answers otherwise."""
    answers, places = np.unique(_answers(best, overlay), return_inverse=True)
    counts = overlay.sums(unfolding.regions, np.eye(len(answers))[places])
    differs = np.abs(unfolding.labels[:, None] - answers) > _checked_tolerance(overlay, tolerance)
    return np.asarray((counts * differs).sum(axis=1))


def discrepancy(forest: _core.Forest, best: Tree, overlay: Overlay, tolerance: float) -> float:
    unfolding = overlay.unfold(forest)
    most = unfolding.forest.range_of_sums(_disagreements(unfolding, best, overlay, tolerance))[1]
    return most / overlay.table.rows


def first_dissent(
    forest: _core.Forest, best: Tree, overlay: Overlay, tolerance: float
) -> int | None:
    if overlay.table.rows != 1:
        raise ValueError(f"Give one row, not {overlay.table.rows}.")
    unfolding = overlay.unfold(forest)
    leaves = _disagreements(unfolding, best, overlay, tolerance)
    tally = overlay.tally(unfolding.forest, leaves[:, None])
    rows = tally.rows()
    ranks = rows["ranks"][tally.sums(rows["values"])[:, 0] > 0]
    return int(ranks[0]) if len(ranks) else None
