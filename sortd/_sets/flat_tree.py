"""A tree as the layers of sortd handle it. Users get a `Tree`, which wraps one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._sets import nodes
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import LEAF, Leaf, Node, Split
from sortd._sets.overlay import evaluation_data
from sortd._sets.picture import Picture
from sortd._sets.schema import Schema
from sortd._tables.features import Feature
from sortd._tables.table import as_table


# It is never changed, but a frozen class would take twice as long to make.
@dataclass(eq=False)
class FlatTree:
    schema: Schema
    cost: int
    # Both by node in preorder, "false" side first.
    tests: tuple[int, ...]
    labels: tuple[float, ...]
    # The nodes that are leaves whose label is not their best.
    marked: tuple[int, ...] = ()

    @property
    def objective(self) -> float:
        return self.cost / self.schema.unit

    @property
    def n_leaves(self) -> int:
        return (len(self.tests) + 1) // 2

    @property
    def is_leaf(self) -> NDArray[np.bool_]:
        """For each node, whether it is a leaf."""
        return np.asarray(np.array(self.tests) == LEAF)

    @property
    def leaf_labels(self) -> NDArray[np.float64]:
        return np.array(self.labels)[self.is_leaf]

    @property
    def predicted(self) -> NDArray[np.float64]:
        """Each leaf's prediction, as the methods of a `Target` take it."""
        return self.schema.coding.predicted(self.leaf_labels)

    @property
    def used(self) -> list[int]:
        """Its distinct tests, ascending."""
        return sorted(set(self.tests) - {LEAF})

    @cached_property
    def root(self) -> Node:
        coding, target = self.schema.coding, self.schema.target
        predictions = list(map(coding.prediction, self.leaf_labels.tolist()))
        digits = nodes.digits_to_tell_apart(target.class_list or predictions)
        built: list[Node] = []
        for node, test in reversed(list(enumerate(self.tests))):
            if test == LEAF:
                own = predictions.pop()
                built.append(Leaf(own, target.text(own, digits), node not in self.marked))
            else:
                built.append(Split(self.schema.features[test], built.pop(), built.pop()))
        return built[0]

    def apply(self, X: Any) -> NDArray[np.intp]:
        """The leaf that each row of a raw table reaches, counted from 0 in preorder."""
        return self.route(lambda features: self.schema.encode(X, features))

    def route(self, encode: Callable[[list[Feature]], NDArray[np.uint8]]) -> NDArray[np.intp]:
        """Like `apply`, for rows on which `encode` gives the values of any features."""
        places = {test: place for place, test in enumerate(self.used)}
        values = encode([self.schema.features[test] for test in places])
        reached, leaf = np.empty(len(values), dtype=np.intp), 0
        pending = [np.arange(len(values))]
        for test in self.tests:
            rows = pending.pop()
            if test == LEAF:
                reached[rows], leaf = leaf, leaf + 1
            else:
                is_true = values[:, places[test]][rows].view(np.bool_)
                pending += [rows[is_true], rows[~is_true]]
        return reached

    def leaves_on(self, X: Any, y: Any, sample_weight: Any = None) -> Leaves:
        if X is None or y is None:
            raise TypeError("Give both X and y.")
        table, target = as_table(X), self.schema.target
        data = evaluation_data(self.schema, table, y, sample_weight)
        reached = self.apply(table)
        return Leaves.of(target, reached, self.n_leaves, target.encode(data.y), data.weights)

    def picture(self, leaves: Leaves | None = None) -> Picture:
        return Picture(self.root, self.schema.target, leaves)

    def alone(self) -> "FlatTree":
        """The same tree, with a schema that holds only its own tests and predictions."""
        used, labels, vectors = self.used, np.array(self.labels), self.schema.vectors
        if vectors is not None:
            own, labels[self.is_leaf] = np.unique(self.leaf_labels, return_inverse=True)
            vectors = vectors[own.astype(np.intp)]
        features = tuple(self.schema.features[test] for test in used)
        schema = replace(self.schema, all_features=features, features=features, vectors=vectors)
        tests = tuple(LEAF if test == LEAF else used.index(test) for test in self.tests)
        return FlatTree(schema, self.cost, tests, tuple(labels.tolist()), self.marked)

    def to_record(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "root"}
