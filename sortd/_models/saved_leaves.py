"""What a saved model keeps of the training rows in the leaves of its tree."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._models.held_tree import probabilities
from sortd._sets.flat_tree import FlatTree
from sortd._sets.json_codec import is_first_kind
from sortd._sets.leaves import Leaves
from sortd._support.json_values import list_of, require, typed
from sortd.targets import Classes, Numbers


def has_shares(tree: FlatTree) -> bool:
    """Whether a file keeps the tree's figures in `class_shares`, not in `leaves.targets`."""
    return tree.schema.target.task == Classes.task


def encode(tree: FlatTree, leaves: Leaves | None) -> dict[str, Any]:
    """The header's keys `class_shares` and `leaves`."""
    keys: dict[str, Any] = {"class_shares": None}
    if leaves is None:
        return keys
    if has_shares(tree):
        by_node = np.zeros((len(tree.tests), leaves.values.shape[1]))
        by_node[tree.is_leaf] = probabilities(tree, leaves, tree.schema.target.class_list)
        keys["class_shares"] = by_node.tolist()
    if leaves.rows is not None and leaves.weights is not None:
        keys["leaves"] = {"rows": leaves.rows.tolist(), "weights": leaves.weights.tolist()}
        if not has_shares(tree):
            keys["leaves"]["targets"] = _listed(leaves.values, leaves.rows)
        if leaves.unweighted is not None:
            keys["leaves"]["unweighted"] = _listed(leaves.unweighted, leaves.rows)
    return keys


def _listed(figures: NDArray[np.float64], rows: NDArray[np.intp]) -> list[list[float | str]]:
    """A leaf without rows gets zeros. JSON has no NaN and no infinity, so those become text."""
    listed = np.where(rows[:, None] > 0, figures, 0).tolist()
    return [[own if math.isfinite(own) else str(own) for own in leaf] for leaf in listed]


def decode(header: dict[str, Any], tree: FlatTree) -> Leaves | None:
    def checked(figures: object, count: int) -> NDArray[np.float64]:
        own, target = np.array(figures, dtype=np.float64), tree.schema.target
        is_valid = ((own >= 0) & (own <= 1)) if has_shares(tree) else np.isfinite(own)
        more = 0 if isinstance(target, Classes | Numbers) else math.inf
        fits = own.ndim == 2 and len(own) == count
        fits = fits and 0 <= own.shape[1] - len(target.summary_names) <= more
        require(fits and (is_valid.all() or not is_first_kind(target)), "the leaves are wrong")
        return own

    if has_shares(tree):
        if header["class_shares"] is None:
            return None
        values = checked(header["class_shares"], len(tree.tests))[tree.is_leaf]
    if "leaves" not in header:
        return Leaves(values) if has_shares(tree) else None
    own = typed(header["leaves"], dict)
    rows = np.array(list_of(own["rows"], int), dtype=np.intp)
    weights = np.array(list_of(own["weights"], float))
    fits = len(rows) == len(weights) == tree.n_leaves and rows.min() >= 0 < rows.max()
    require(fits and ((weights >= 0) & (weights <= 1)).all(), "the leaves are wrong")
    if not has_shares(tree):
        values = checked(own["targets"], tree.n_leaves)
    plain = checked(own["unweighted"], tree.n_leaves) if "unweighted" in own else None
    for figures in (values,) if plain is None else (values, plain):
        figures[rows == 0] = np.nan
    return Leaves(values, rows, weights, plain)
