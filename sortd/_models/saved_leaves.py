"""What a saved model keeps of the training rows in the leaves of its tree."""

from typing import Any

import numpy as np

from sortd._models.held_tree import is_leaf, probabilities
from sortd._sets import json_codec
from sortd._sets.leaves import Leaves
from sortd._sets.tree import Tree


def encode(tree: Tree, leaves: Leaves | None) -> dict[str, Any]:
    """The header's keys `class_shares` and `leaves`."""
    keys: dict[str, Any] = {"class_shares": None}
    if leaves is None:
        return keys
    if classes := tree._schema.class_list:
        by_node = np.zeros((len(tree._tests), leaves.values.shape[1]))
        by_node[is_leaf(tree)] = probabilities(tree, leaves, classes)
        keys["class_shares"] = by_node.tolist()
    if leaves.rows is not None and leaves.weights is not None:
        keys["leaves"] = {"rows": leaves.rows.tolist(), "weights": leaves.weights.tolist()}
        if not classes:
            keys["leaves"]["targets"] = np.nan_to_num(leaves.values).tolist()
        if leaves.unweighted is not None:
            keys["leaves"]["unweighted"] = np.nan_to_num(leaves.unweighted).tolist()
    return keys


def decode(header: dict[str, Any], tree: Tree) -> Leaves | None:
    if classes := tree._schema.class_list:
        if header["class_shares"] is None:
            return None
        by_node = np.array(header["class_shares"], dtype=np.float64)
        fits = by_node.shape == (len(tree._tests), len(classes))
        json_codec.require(fits and ((by_node >= 0) & (by_node <= 1)).all(), "the shares are wrong")
        values = by_node[is_leaf(tree)]
    if "leaves" not in header:
        return Leaves(values) if classes else None
    own = json_codec.typed(header["leaves"], dict)
    rows = np.array(json_codec.list_of(own["rows"], int), dtype=np.intp)
    weights = np.array(json_codec.list_of(own["weights"], float))
    if not classes:
        values = np.array(own["targets"], dtype=np.float64)
        fits = values.shape == (tree.n_leaves, 2) and bool(np.isfinite(values).all())
    fits = fits and len(rows) == len(weights) == tree.n_leaves and rows.min() >= 0 < rows.max()
    json_codec.require(fits and ((weights >= 0) & (weights <= 1)).all(), "the leaves are wrong")
    values[rows == 0] = np.nan
    if "unweighted" not in own:
        return Leaves(values, rows, weights)
    plain = np.array(own["unweighted"], dtype=np.float64)
    is_in_range = ((plain >= 0) & (plain <= 1)) if classes else np.isfinite(plain)
    json_codec.require(plain.shape == values.shape and is_in_range.all(), "the leaves are wrong")
    plain[rows == 0] = np.nan
    return Leaves(values, rows, weights, plain)
