"""One decision tree."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _text
from sortd._features import Feature
from sortd._schema import Schema

LEAF = -1


@dataclass(frozen=True)
class Leaf:
    label: Any


@dataclass(frozen=True)
class Split:
    feature: Feature
    if_false: "Node"
    if_true: "Node"


Node = Leaf | Split


def shown_label(label: object) -> str:
    return f"{label:.6g}" if isinstance(label, float) else _text.printable(label)


def shown_test(feature: Feature) -> str:
    return _text.printable(feature.name) + (" (missing: no)" * feature.sends_missing_to_false)


class Tree:
    """An immutable decision tree. Trees with the same tests and labels are equal.

    Trees come from a `RashomonSet` or a fitted estimator.
    """

    def __init__(
        self, schema: Schema, cost: int, tests: tuple[int, ...], labels: tuple[float, ...]
    ) -> None:
        self._schema = schema
        self._cost = cost
        # Both by node in preorder, "false" side first.
        self._tests = tests
        self._labels = labels

    @property
    def objective(self) -> float:
        """The training loss plus `cost_complexity` for each leaf."""
        return self._cost / self._schema.unit

    @property
    def n_leaves(self) -> int:
        return (len(self._tests) + 1) // 2

    @property
    def depth(self) -> int:
        """The most tests on any path. A lone leaf has depth 0."""
        deepest, pending = 0, [0]
        for test in self._tests:
            deepest = max(deepest, depth := pending.pop())
            if test != LEAF:
                pending += [depth + 1, depth + 1]
        return deepest

    @property
    def features(self) -> frozenset[str]:
        """The names of the columns that the tree tests."""
        return frozenset(self._schema.features[i].column.name for i in self._tests if i != LEAF)

    def predict(self, X: Any) -> NDArray[Any]:
        """The label of the leaf that each row of the raw table reaches."""
        return self._schema.labels(np.array(self._labels)[self._reach(X)])

    def _reach(self, X: Any) -> NDArray[np.intp]:
        used = sorted(set(self._tests) - {LEAF})
        values = self._schema.encode(X, [self._schema.features[i] for i in used])
        return self._route(values, {feature: place for place, feature in enumerate(used)})

    def _route(self, values: NDArray[np.uint8], places: Any) -> NDArray[np.intp]:
        """The node at which each row ends. `places` gives each feature's column in `values`."""
        nodes = np.empty(len(values), dtype=np.intp)
        pending = [np.arange(len(values))]
        for node, test in enumerate(self._tests):
            rows = pending.pop()
            if test == LEAF:
                nodes[rows] = node
            else:
                is_true = values[:, places[test]][rows].view(np.bool_)
                pending += [rows[is_true], rows[~is_true]]
        return nodes

    @cached_property
    def _root(self) -> Node:
        nodes: list[Node] = []
        for test, label in zip(self._tests[::-1], self._labels[::-1], strict=True):
            if test == LEAF:
                nodes.append(Leaf(self._schema.label(label)))
            else:
                nodes.append(Split(self._schema.features[test], nodes.pop(), nodes.pop()))
        return nodes[0]

    def to_dict(self) -> dict[str, Any]:
        """The nodes, nested: `{"label"}` or `{"feature", "column", "false", "true"}`."""
        return _nested(self._root)

    def __eq__(self, other: object) -> bool:
        return self._root == other._root if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._root)

    def __repr__(self) -> str:
        return f"<Tree: objective {self.objective:.6g}, {self.n_leaves} leaves, depth {self.depth}>"

    def __str__(self) -> str:
        return "\n".join(_lines(self._root, "", ""))


def _nested(node: Node) -> dict[str, Any]:
    if isinstance(node, Leaf):
        return {"label": node.label}
    return {
        "feature": node.feature.name,
        "column": node.feature.column.name,
        "false": _nested(node.if_false),
        "true": _nested(node.if_true),
    }


def _lines(node: Node, head: str, indent: str) -> Iterator[str]:
    if isinstance(node, Leaf):
        yield f"{head}predict {shown_label(node.label)}"
        return
    yield head + shown_test(node.feature)
    yield from _lines(node.if_true, f"{indent}├─ yes: ", f"{indent}│       ")
    yield from _lines(node.if_false, f"{indent}└─ no:  ", f"{indent}        ")
