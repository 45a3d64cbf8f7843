"""The class shares behind `predict_proba`."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sortd._models.search import Search
from sortd._sets.tree import Tree
from sortd._support.stable_names import pickled


@pickled
class ClassShares:
    """Worked out on first use, since a pass over millions of rows would delay a stop."""

    def __init__(self, tree: Tree, search: Search | None) -> None:
        self._tree = tree
        self._search = search

    @cached_property
    def by_node(self) -> NDArray[np.float64]:
        """For each node in preorder, the weighted share of each class; zeros for a split."""
        assert self._search is not None
        nodes, data = self._search.leaves_reached(self._tree), self._search.data
        count, classes = len(self._tree._tests), len(self._tree._schema.class_list)
        # Whole weights keep tied classes tied, but rounded ones would misstate a light leaf.
        weights = data.whole_weights if data._has_whole_weights else data._shares
        totals = np.bincount(nodes * classes + data.y, weights, count * classes)
        by_node = totals.reshape(count, classes)
        sums = by_node.sum(axis=1, keepdims=True)
        return np.asarray(by_node / np.where(sums > 0, sums, 1))
