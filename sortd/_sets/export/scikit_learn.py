"""A tree as a scikit-learn pipeline, for the tools that know only scikit-learn's trees."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from sortd._sets.flat_tree import FlatTree
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import LEAF
from sortd._support import checks, messages
from sortd._tables.binarizer import Binarizer, with_features
from sortd._tables.column import Column
from sortd._tables.features import Feature, Missing
from sortd._tables.table import Table, as_table
from sortd.targets import Classes, Numbers

Array = NDArray[np.float64]
# What scikit-learn stores as a leaf's children, and as its test and threshold.
_NO_CHILD, _NO_TEST = -1, -2
# Enough to settle a tie between classes, and too little to show.
_NUDGE = 1e-12


class _Node(NamedTuple):
    rows: int
    weight: float
    value: Array
    # The mean and the variance of its rows' targets. For classes, that is the Gini impurity.
    centre: Array
    impurity: float

    def joined(self, other: "_Node") -> "_Node":
        weight = self.weight + other.weight
        share, step = other.weight / weight if weight else 0.5, other.centre - self.centre
        impurity = self.impurity + share * (other.impurity - self.impurity)
        impurity += share * (1 - share) * float(step @ step) if weight else 0
        value = self.value + share * (other.value - self.value)
        return _Node(self.rows + other.rows, weight, value, self.centre + share * step, impurity)


def pipeline(tree: FlatTree, X: Any, y: Any, sample_weight: Any, **row_data: Any) -> Pipeline:
    leaves, table = tree.leaves_on(X, y, sample_weight, **row_data), as_table(X)
    tests = {test: _as_in(table, tree, tree.schema.features[test]) for test in tree.used}
    # scikit-learn needs a feature, even for a lone leaf.
    spare = Missing(Column(table.names[0], 0, "category", has_missing=True))
    features = tuple(dict.fromkeys(tests.values())) or (spare,)
    binarizer = with_features(Binarizer(), features, table.names, table.is_named)
    model = _blank_estimator(tree, len(features))
    places = [features.index(tests[test]) if test != LEAF else _NO_TEST for test in tree.tests]
    weight = checks.weights(sample_weight, table.rows).sum()
    model.tree_ = _arrays(model.tree_, places, _leaf_nodes(tree, leaves, weight))
    return Pipeline([("binarizer", binarizer), ("tree", model)])


def _as_in(table: Table, tree: FlatTree, feature: Feature) -> Feature:
    """A tree finds its columns by name, but a binarizer finds them by position."""
    position = tree.schema.place_in(table, feature.column)
    return replace(feature, column=replace(feature.column, position=position))


def _blank_estimator(tree: FlatTree, features: int) -> Any:
    """Fitted on made-up rows, so that it has whatever this version of scikit-learn sets in fit."""
    target = tree.schema.target
    if not target.class_list:
        outputs = len(target.outputs) or 1
        return DecisionTreeRegressor().fit(np.zeros((1, features)), np.zeros((1, outputs)))
    # With few rows for each class, scikit-learn would warn that they may be numbers.
    y = np.tile(np.arange(len(target.class_list)), 3)
    model = DecisionTreeClassifier().fit(np.zeros((len(y), features)), y)
    model.classes_ = np.array(target.classes)
    return model


def _leaf_nodes(tree: FlatTree, leaves: Leaves, weight: float) -> list[_Node]:
    assert leaves.rows is not None
    assert leaves.weights is not None
    target = tree.schema.target
    centres = np.nan_to_num(target.centres(leaves.values, tree.predicted))
    # Other targets have no impurity in scikit-learn's sense, so their leaves count as pure.
    impurities = np.zeros(tree.n_leaves)
    if isinstance(target, Classes):
        if not np.allclose(centres.sum(axis=1), leaves.rows > 0):
            raise ValueError(f"y has other labels than {messages.listing(target.class_list)}.")
        impurities = (centres * (1 - centres)).sum(axis=1)
    elif isinstance(target, Numbers):
        impurities = np.nan_to_num(leaves.values[:, 1]) ** 2
    values = tree.predicted.reshape(tree.n_leaves, -1)
    if target.class_list and not tree.schema.has_probabilities:
        labels = np.eye(len(target.class_list))[tree.leaf_labels.astype(np.intp)]
        values = _shares_that_predict(labels, centres) if isinstance(target, Classes) else labels
    if empty := int((leaves.rows == 0).sum()):
        messages.warn(
            f"None of these rows reaches {messages.leaf_count(empty)} of the tree. "
            "The pipeline predicts rightly, but SHAP needs a row in each leaf."
        )
    parts = leaves.rows, weight * leaves.weights, values, centres, impurities
    return list(map(_Node._make, zip(*parts, strict=True)))


def _shares_that_predict(labels: Array, shares: Array) -> Array:
    """scikit-learn predicts the class with the largest share, and the first of equals."""

    def is_right(own: Array) -> NDArray[np.bool_]:
        return np.asarray(own.argmax(axis=1) == labels.argmax(axis=1))

    is_reached = shares.any(axis=1)
    shares = np.where(is_right(shares)[:, None], shares, shares + _NUDGE * (labels - shares))
    if count := int((~is_right(shares)).sum()):
        messages.warn(
            f"In {messages.leaf_count(count)}, the tree does not predict the class "
            "that is commonest in these rows, as scikit-learn would. There the predicted class "
            "gets a probability of 1. If the rows or the classes had weights in fit, pass each "
            "row's as sample_weight."
        )
    return np.where((is_reached & is_right(shares))[:, None], shares, labels)


def _arrays(blank: Any, places: list[int], leaves: list[_Node]) -> Any:
    """`places` are the nodes' features in preorder. scikit-learn has "false" on the left too."""
    kind, arguments, state = blank.__reduce__()
    nodes, depth = np.zeros(len(places), state["nodes"].dtype), np.zeros(len(places), int)
    values = np.zeros((len(places), *state["values"].shape[1:]))
    built: list[tuple[int, _Node]] = []
    for at, place in reversed(list(enumerate(places))):
        own = nodes[at]
        if place == _NO_TEST:
            node, left, right, own["threshold"] = leaves.pop(), _NO_CHILD, _NO_CHILD, _NO_TEST
        else:
            (left, no), (right, yes), own["threshold"] = built.pop(), built.pop(), 0.5
            node, depth[at] = no.joined(yes), 1 + max(depth[left], depth[right])
        own["left_child"], own["right_child"], own["feature"] = left, right, place
        own["n_node_samples"], own["weighted_n_node_samples"] = node.rows, node.weight
        own["impurity"], values[at].flat = node.impurity, node.value
        built.append((at, node))
    # As in unpickling. Setting the state of a used object would write past its memory.
    arrays, sizes = kind(*arguments), {"max_depth": depth[0], "node_count": len(places)}
    arrays.__setstate__(state | sizes | {"nodes": nodes, "values": values})
    return arrays
