"""What each row adds to a tree's cost and totals, by its label. All of it is exact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.linear_system import LinearSystem
from sortd._searches import conflicts
from sortd._searches.order import is_monotone
from sortd._searches.problem import Costs
from sortd._searches.rules import Rules
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF
from sortd._sets.schema import Schema
from sortd._support import limits


@dataclass(frozen=True)
class Account:
    """A tree with its true cost, and the totals by which the constraints judge it."""

    tree: FlatTree
    totals: NDArray[np.int64]
    # Whether it belongs in the set, at some rank.
    qualifies: bool


class Ledger:
    def __init__(self, costs: Costs, system: LinearSystem, rules: Rules) -> None:
        self.system, self.space, self.pricing = system, costs.space, costs.pricing
        self._rules = rules
        rows, classes = len(costs.data.y), costs.data.n_classes
        limits.refuse_beyond_memory(96 * rows * classes, "The table of losses")
        losses: NDArray[np.int64] | None = costs.native.losses()
        if losses is None:
            name, why = type(costs.objective).__name__, self.space.conflict(conflicts.WHOLE_LEAVES)
            raise TypeError(f"{name} only scores whole leaves, and {why}")
        # The loss of each row under each label.
        self.losses = losses.reshape(rows, -1)
        if self.losses.shape[1] > classes:
            raise ValueError("The objective has more labels than there are classes.")
        self.most_leaves = costs.most_leaves

    @cached_property
    def costs(self) -> NDArray[np.int64]:
        return self.losses * self.pricing.scale

    @cached_property
    def ceiling(self) -> int:
        """An upper bound on the cost of any tree."""
        return int(self.costs.max(axis=1).sum()) + self.most_leaves * self.pricing.penalty

    @cached_property
    def cost_step(self) -> int:
        """Every tree's cost is a multiple of this."""
        return math.gcd(int(np.gcd.reduce(self.costs.ravel())), self.pricing.penalty) or 1

    @cached_property
    def row_cost(self) -> float:
        """What a wrong label for one row usually costs."""
        swings = np.ptp(self.costs, axis=1)
        return float(np.median(swings[swings > 0])) if swings.any() else self.cost_step

    def lone_leaves(self, schema: Schema) -> Iterator[Account]:
        """The account of the tree with one leaf, once for each label."""
        costs, sums = self.costs.sum(axis=0)[None], self.system.cells.sum(axis=0)[None]
        leaf = FlatTree(schema, 0, (LEAF,), (0.0,))
        return (self._account(leaf, [label], costs, sums) for label in range(costs.shape[1]))

    def accounts(self, tree: FlatTree, reached: NDArray[np.intp]) -> list[Account]:
        """The accounts of the tree as it is, and of the tree with each leaf's best label.

        `reached` is each row's leaf.
        """
        order = np.argsort(reached.astype(np.min_scalar_type(tree.n_leaves)), kind="stable")
        starts = reached[order].searchsorted(np.arange(tree.n_leaves))
        by_row = self.costs, self.system.cells
        costs, sums = (np.add.reduceat(cells.take(order, axis=0), starts) for cells in by_row)
        choices = tree.leaf_labels.astype(int).tolist(), costs.argmin(axis=1).tolist()
        return [self._account(tree, labels, costs, sums) for labels in choices]

    def _account(
        self, tree: FlatTree, labels: list[int], costs: NDArray[np.int64], sums: NDArray[np.int64]
    ) -> Account:
        """The account of the tree with these labels. `labels`, `costs` and `sums` are by leaf."""
        leaves = np.flatnonzero(tree.is_leaf)
        own = costs[np.arange(len(labels)), labels]
        by_node = np.zeros(len(tree.tests))
        by_node[leaves] = labels
        cost = int(own.sum()) + len(labels) * self.pricing.penalty
        marked = tuple(leaves[own > costs.min(axis=1)].tolist())
        labelled = FlatTree(tree.schema, cost, tree.tests, tuple(by_node.tolist()), marked)
        totals = self.system.totals_of(sums, labels)
        has_its_labels = self.space.leaf_labels == "any" or labels == costs.argmin(axis=1).tolist()
        is_left_out = self.space.ignore_trivial_extensions and _has_trivial_extension(labelled)
        qualifies = has_its_labels and not is_left_out and self.system.holds_for(totals)
        return Account(labelled, totals, qualifies and self._obeys(labelled))

    def _obeys(self, tree: FlatTree) -> bool:
        """For a lone leaf, or a tree of the engine, which has seen to the other rules."""
        if tree.n_leaves == 1:
            return self._rules.skeleton is None
        return not self._rules.directions or is_monotone(tree, self._rules.directions)


def _has_trivial_extension(tree: FlatTree) -> bool:
    tests, labels = tree.tests, tree.labels
    return any(
        tests[node] != LEAF == tests[node + 1] == tests[node + 2]
        and labels[node + 1] == labels[node + 2]
        for node in range(len(tests) - 2)
    )
