"""Export to TimberTrek, a visual browser of Rashomon sets."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._sets.nodes import LEAF
from sortd._sets.overlay import Overlay
from sortd._sets.rashomon_set import RashomonSet, contents
from sortd._sets.tree import Tree, flat
from sortd._support import limits, messages
from sortd._support.stable_names import public
from sortd._tables.cut_tests import CutTests

_BYTES_PER_TREE = 20_000
# The tests and labels of a tree, in preorder.
_Nodes = Iterator[tuple[int, float]]


class _Exporter:
    def __init__(self, features: dict[int, NDArray[np.bool_]], correct: NDArray[np.bool_]) -> None:
        self._features = features
        self._correct = correct
        self.trie: dict[str, Any] = {"f": "root", "c": []}
        self._branches: dict[tuple[int, ...], dict[str, Any]] = {(): self.trie}

    def convert(
        self, nodes: _Nodes, rows: NDArray[np.intp], path: tuple[int, ...], tree: int
    ) -> tuple[dict[str, Any], int]:
        """The next subtree and how many rows it gets right. Its paths join the trie."""
        test, label = next(nodes)
        if test == LEAF:
            ends = self._branches[path]["c"]
            if not any(end.get("t") == tree for end in ends[-len(self._features) - 1 :]):
                ends.append({"f": "_", "t": tree})
            right = int(self._correct[rows, int(label)].sum())
            return {"f": ["+" if label else "-", len(rows), right]}, right
        below = (*path, test)
        if below not in self._branches:
            self._branches[below] = {"f": str(test), "c": []}
            self._branches[path]["c"].append(self._branches[below])
        is_true = self._features[test][rows]
        if_false, false_right = self.convert(nodes, rows[~is_true], below, tree)
        if_true, true_right = self.convert(nodes, rows[is_true], below, tree)
        return {"f": [str(test), len(rows), -1], "c": [if_true, if_false]}, false_right + true_right


def _with_a_test(trees: RashomonSet) -> list[tuple[int, Tree]]:
    """The trees that have a test, each with its rank counted from 1."""
    kept = [(number, tree) for number, tree in enumerate(trees, 1) if tree.n_leaves > 1]
    if not kept:
        raise ValueError("TimberTrek needs a tree with a test, and this set has none.")
    if len(kept) < trees.size:
        message = "The tree that is a lone leaf is left out: TimberTrek cannot show it."
        warnings.warn(message, UserWarning, stacklevel=3)
    return kept


@public
def to_timbertrek(trees: RashomonSet, X: Any, y: Any) -> dict[str, Any]:
    """Export a set for TimberTrek, a visual browser of Rashomon sets.

    TimberTrek cannot show a tree without a test, so such a tree is left out, with a warning.

    Parameters
    ----------
    trees : RashomonSet
        Classification trees for two classes. TimberTrek shows the second class as "+".
    X : table of shape (rows, columns)
        The raw rows on which to count each node's rows and each tree's accuracy.
    y : array-like of shape (rows,)
        Each row's target.

    Returns
    -------
    dict
        What ``timbertrek.visualize`` takes. Written as JSON, it is what TimberTrek's web page
        takes.

    Raises
    ------
    ValueError
        If there are not exactly two classes, or no tree has a test.
    """
    forest, schema = contents(trees)
    if len(schema.target.class_list) != 2:
        raise ValueError("TimberTrek shows classification with two classes only.")
    limits.refuse_beyond_memory(trees.size * _BYTES_PER_TREE, f"Exporting {trees.size:,} trees")
    if not trees.is_exact:
        message = f"{messages.APPROXIMATE} TimberTrek will not say so."
        warnings.warn(message, UserWarning, stacklevel=2)
    overlay = Overlay(schema, X)
    # A set over every cutpoint can have far more tests than a part of it uses.
    is_shown = forest.tested_features() | (not isinstance(schema.features, CutTests))
    features = {place: schema.features[place] for place in np.flatnonzero(is_shown).tolist()}
    values = schema.encode(overlay.table, list(features.values())).T.astype(np.bool_)
    exporter = _Exporter(dict(zip(features, values, strict=True)), overlay.data(y, None).correct())
    rows = np.arange(overlay.table.rows)
    tree_map = {}
    for number, tree in _with_a_test(trees):
        nodes = zip(flat(tree).tests, schema.coding.class_indices(flat(tree).labels), strict=True)
        root, right = exporter.convert(nodes, rows, (), number)
        tree_map[str(number)] = [root, tree.objective, right / len(rows)]
    feature_map = {
        str(i): [feature.column.name, feature.test, feature.column.name]
        for i, feature in features.items()
    }
    return {"trie": exporter.trie, "featureMap": feature_map, "treeMap": tree_map}
