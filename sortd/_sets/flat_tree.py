"""A tree as the layers of sortd handle it. Users get a `Tree`, which wraps one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._sets import nodes
from sortd._sets.coding import shown_class
from sortd._sets.decided import is_decided
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import LEAF, Leaf, Node, Split
from sortd._sets.own_loss import OwnLoss
from sortd._sets.picture import Picture
from sortd._sets.schema import Schema
from sortd._tables.features import Feature
from sortd._tables.table import as_table
from sortd.targets import LeafFigures, Risks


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
    # Those of them that a constraint has decided, or None if the schema's set has to tell.
    decided: tuple[int, ...] | None = None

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

    @property
    def features(self) -> tuple[Feature, ...]:
        return tuple(self.schema.features[test] for test in self.used)

    @cached_property
    def root(self) -> Node:
        return self._linked(())

    @property
    def pictured_root(self) -> Node:
        """The root, with leaves that also tell whether a constraint has decided them."""
        return self._linked(self.decided_leaves()) if self.marked else self.root

    def decided_leaves(self) -> tuple[int, ...]:
        if self.decided is not None or (whole := self.schema.qualifying) is None:
            return self.decided or ()
        classes = len(self.schema.target.class_list)
        return tuple(
            n for n in self.marked if is_decided(whole, self.tests, self.labels, n, classes)
        )

    def _linked(self, decided: tuple[int, ...]) -> Node:
        coding, target = self.schema.coding, self.schema.target
        values = list(map(coding.value, self.leaf_labels.tolist()))
        shown = target.class_list if coding.is_discrete else values
        digits = nodes.digits_to_tell_apart(shown, target.least_digits)
        built: list[Node] = []
        for node, test in reversed(list(enumerate(self.tests))):
            if test == LEAF:
                own, prediction = values.pop(), coding.prediction(self.labels[node])
                marks = node not in self.marked, node in decided
                built.append(Leaf(prediction, own, target.text(own, digits), *marks))
            else:
                built.append(Split(self.schema.features[test], built.pop(), built.pop()))
        return built[0]

    def root_for(self, output: str, pos_label: Any) -> Node:
        """The root for an export, whose leaves predict what `output` asks for."""
        if not self.schema.asks_for_probabilities(output):
            if pos_label is not None:
                raise ValueError("pos_label needs output='probability'.")
            return self.root
        place, classes = shown_class(self.schema.target, pos_label), self.schema.target.class_list

        def converted(node: Node) -> Node:
            if isinstance(node, Split):
                return Split(node.feature, converted(node.if_false), converted(node.if_true))
            own = (
                dict(zip(classes, node.value, strict=True)) if place is None else node.value[place]
            )
            return replace(node, prediction=own)

        return converted(self.root)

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

    def leaves_on(self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any) -> Leaves:
        if X is None or (y is None and not row_data):
            raise TypeError("Give both X and y.")
        table, target = as_table(X), self.schema.target
        y, weights = target.read_rows(table, y, sample_weight, **row_data)
        return Leaves.of(target, self.apply(table), self.n_leaves, target.encode(y), weights)

    def figures(self, leaves: Leaves) -> LeafFigures:
        assert leaves.rows is not None
        assert leaves.weights is not None
        paths = list(nodes.paths(self.root))[::-1]
        rules = [nodes.conditions(path, simplify=True) or "all rows" for path, _ in paths]
        texts = [leaf.shown for _, leaf in paths]
        return LeafFigures(rules, texts, self.predicted, leaves.rows, leaves.weights, leaves.values)

    def picture(self, leaves: Leaves | None = None) -> Picture:
        return Picture(self.pictured_root, self.schema.target, leaves)

    def alone(self) -> "FlatTree":
        """The same tree, with a schema that holds only its own tests and predictions."""
        used, labels, vectors = self.used, np.array(self.labels), self.schema.vectors
        if vectors is not None:
            own, labels[self.is_leaf] = np.unique(self.leaf_labels, return_inverse=True)
            vectors = vectors[own.astype(np.intp)]
        features = self.features
        schema = replace(self.schema, all_features=features, features=features, vectors=vectors)
        schema, marks = replace(schema, qualifying=None), (self.marked, self.decided_leaves())
        tests = tuple(LEAF if test == LEAF else used.index(test) for test in self.tests)
        return FlatTree(schema, self.cost, tests, tuple(labels.tolist()), *marks)

    def with_sides_swapped(self, is_swapped: Callable[[int], bool]) -> "FlatTree":
        """The tree with the two subtrees of some tests exchanged. It must have no marks."""
        built: list[list[int]] = []
        for node, test in reversed(list(enumerate(self.tests))):
            sides = [] if test == LEAF else [built.pop(), built.pop()]
            below = sides[::-1] if sides and is_swapped(test) else sides
            built.append([node, *(own for side in below for own in side)])
        tests = tuple(self.tests[node] for node in built[0])
        labels = tuple(self.labels[node] for node in built[0])
        return replace(self, tests=tests, labels=labels)

    def with_probabilities(self, by_leaf: NDArray[np.float64]) -> "FlatTree":
        """A classifier's tree as a probability tree."""
        labels = np.zeros(len(self.tests))
        vectors, places = np.unique(by_leaf, axis=0, return_inverse=True)
        labels[self.is_leaf] = places.ravel()
        schema = replace(self.schema, target=Risks(np.asarray(self.schema.target.classes)))
        schema = replace(schema, vectors=vectors, own_loss=OwnLoss())
        return FlatTree(schema, self.cost, self.tests, tuple(labels.tolist()))

    def to_record(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name != "root"}
        return own | {"decided": self.decided_leaves()}
