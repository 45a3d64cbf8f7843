"""What each row adds to a tree's cost and totals, by its label. All of it is exact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sortd._models.search import Search, most_leaves
from sortd._models.settings import Space
from sortd._plugin_api.linear_system import LinearSystem
from sortd._sets.nodes import LEAF
from sortd._sets.tree import Tree
from sortd._support import limits
from sortd._support.stable_names import pickled


@dataclass(frozen=True)
class Account:
    """A tree with its true cost and marks, and its totals."""

    tree: Tree
    totals: NDArray[np.int64]
    # Whether it belongs in the set, at some rank.
    qualifies: bool


@pickled
class Ledger:
    def __init__(self, plain: Search, system: LinearSystem, space: Space) -> None:
        self.system, self.space, self.pricing = system, space, plain.pricing
        rows = len(plain.data.y)
        assert plain.data.classes is not None
        limits.refuse_beyond_memory(96 * rows * len(plain.data.classes), "The table of losses")
        # By row and label.
        self.losses = _losses_of(plain).reshape(rows, -1)
        if self.losses.shape[1] > len(plain.data.classes):
            raise ValueError("The objective has more labels than there are classes.")
        self.most_leaves = most_leaves(space, plain.data)

    @cached_property
    def costs(self) -> NDArray[np.int64]:
        return self.losses * self.pricing.scale

    @cached_property
    def ceiling(self) -> int:
        """No tree costs more."""
        return int(self.costs.max(axis=1).sum()) + self.most_leaves * self.pricing.penalty

    @cached_property
    def grain(self) -> int:
        """Every tree's cost is a multiple of this."""
        return math.gcd(int(np.gcd.reduce(self.costs.ravel())), self.pricing.penalty) or 1

    @cached_property
    def row_cost(self) -> float:
        """What a wrong label for one row usually costs."""
        swings = np.ptp(self.costs, axis=1)
        return float(np.median(swings[swings > 0])) if swings.any() else self.grain

    def lone_leaves(self, like: Tree) -> Iterator[Account]:
        """With each label, in the schema of another tree."""
        costs, sums = self.costs.sum(axis=0)[None], self.system.cells.sum(axis=0)[None]
        leaf = Tree(like._schema, 0, (LEAF,), (0.0,))
        return (self._account(leaf, [label], costs, sums) for label in range(costs.shape[1]))

    def accounts(self, tree: Tree, reached: NDArray[np.intp]) -> list[Account]:
        """Of the tree, and then of its tests with the best labels. `reached` is each row's node."""
        leaves = [node for node, test in enumerate(tree._tests) if test == LEAF]
        order = np.argsort(reached.astype(np.min_scalar_type(len(tree._tests))), kind="stable")
        starts = reached[order].searchsorted(leaves)
        costs, sums = (
            np.add.reduceat(cells.take(order, axis=0), starts)
            for cells in (self.costs, self.system.cells)
        )
        choices = [int(tree._labels[node]) for node in leaves], costs.argmin(axis=1).tolist()
        return [self._account(tree, labels, costs, sums) for labels in choices]

    def _account(
        self, tree: Tree, labels: list[int], costs: NDArray[np.int64], sums: NDArray[np.int64]
    ) -> Account:
        """The labels, costs and sums are by leaf."""
        leaves = np.flatnonzero(np.array(tree._tests) == LEAF)
        own = costs[np.arange(len(labels)), labels]
        by_node = np.zeros(len(tree._tests))
        by_node[leaves] = labels
        cost = int(own.sum()) + len(labels) * self.pricing.penalty
        marked = leaves[own > costs.min(axis=1)].tolist()
        labelled = Tree(tree._schema, cost, tree._tests, tuple(by_node.tolist()), marked)
        totals = self.system.totals_of(sums, labels)
        has_its_labels = self.space.leaf_labels == "any" or labels == costs.argmin(axis=1).tolist()
        is_left_out = self.space.ignore_trivial_extensions and _has_trivial_extension(labelled)
        qualifies = has_its_labels and not is_left_out and self.system.holds_for(totals)
        return Account(labelled, totals, qualifies)


def _losses_of(plain: Search) -> NDArray[np.int64]:
    native, name = plain.objective._compiled(plain.data), type(plain.objective).__name__
    needs = "Constraints and leaf_labels='any' need each row's loss for each label"
    if native.protocol == 1:
        raise TypeError(f"{needs}. {name} was built for an older sortd; reinstall its plugin.")
    losses: NDArray[np.int64] | None = native.losses()
    if losses is None:
        raise TypeError(
            f"{needs}, but {name} only scores whole leaves. Give such a table to the objective "
            "'loss-table', or use find_best."
        )
    return losses


def _has_trivial_extension(tree: Tree) -> bool:
    tests, labels = tree._tests, tree._labels
    return any(
        tests[node] != LEAF == tests[node + 1] == tests[node + 2]
        and labels[node + 1] == labels[node + 2]
        for node in range(len(tests) - 2)
    )
