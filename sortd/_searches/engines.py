"""The core's two engines, with their trees put in the terms of a schema."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.problem import Problem
from sortd._searches.protocol import LimitReached
from sortd._searches.settings import Resources
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import Contents, make_forest
from sortd._tables.binary_table import BinaryTable
from sortd._tables.ranked_table import RankedTable

# Each row is the first and the last cut of a threshold gap.
ThresholdGaps = NDArray[np.int32]


def engine_for(problem: Problem) -> "Engine":
    table = problem.table
    return BinaryEngine(problem, table) if isinstance(table, BinaryTable) else CutEngine(problem)


class Engine:
    core: _core.Engine

    def __init__(self, problem: Problem) -> None:
        self._problem, self._schema = problem, problem.schema

    def _settings(self, deepest: int, is_approximate: bool) -> tuple[Any, ...]:
        """What the core's engines take after their table."""
        costs, space = self._problem.costs, self._problem.space
        own = _core.TreeSpace(
            max_depth=min(space.max_depth, deepest),
            pricing=_core.Pricing(scale=costs.pricing.scale, penalty=costs.pricing.penalty),
            min_leaf_size=min(space.min_leaf_node_size, len(costs.data.y)),
            ignore_trivial_extensions=space.ignore_trivial_extensions,
            is_approximate=is_approximate,
        )
        return own, costs.facts, os.environ.get("SORTD_KERNEL", "")

    def limits(self, resources: Resources, report: Any = None) -> _core.Limits:
        return _core.Limits(
            seconds=resources.deadline - time.monotonic(),
            bytes=resources.bytes_for(self.core.memory()),
            threads=resources.threads,
            report=report,
        )

    def best(self) -> FlatTree:
        cost, tests, labels = self.core.best_tree()
        self._schema.coding.check(labels)
        return FlatTree(self._schema, cost, tests, labels)

    def listed(self, roots: int, size: int | None, keep_ties: bool) -> Contents:
        """The contents of a set with the trees of the engine's first `roots` root groups."""
        return self.contents(self.core.forest(roots), size, keep_ties)

    def contents(self, arrays: dict[str, Any], size: int | None, keep_ties: bool) -> Contents:
        """A set's contents from the arrays of a forest of the core. `arrays` may be emptied."""
        return Contents(make_forest(arrays, self._schema, size, keep_ties), self._schema)


class BinaryEngine(Engine):
    def __init__(self, problem: Problem, table: BinaryTable) -> None:
        super().__init__(problem)
        # Without any feature, the core can only search depth 0.
        deepest = _core.MAX_DEPTH if table.features else 0
        settings = self._settings(deepest, problem.space.approximate)
        self.core = problem.costs.native.engine(table.values, *settings)

    def listed(self, roots: int, size: int | None, keep_ties: bool) -> Contents:
        # This hands the forest over without another copy.
        forest = self.core.counted_forest(roots, len(self._schema.features), size, keep_ties)
        self._schema.coding.check(forest.labels())
        return Contents(forest, self._schema)


class CutEngine(Engine):
    """The engine for every cutpoint. It can also grow CART's tree, and propose thresholds.

    Its tests are threshold gaps: runs of neighbouring cuts that all split a node's rows alike.
    """

    core: _core.CutEngine

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        table = problem.table
        assert isinstance(table, RankedTable)
        self.table = table
        settings = self._settings(self._deepest_legal_tree(), False)
        ranks = _core.Ranks(table.ranks, table.counts)
        self.core = problem.costs.native.cut_engine(ranks, *settings)

    def _deepest_legal_tree(self) -> int:
        """The most depth that `min_leaf_node_size` allows, which the core's bounds ignore."""
        table, leaf_size = self.table, self._problem.space.min_leaf_node_size
        rows = len(table.ranks)

        def has_legal_cut(ranks: NDArray[np.uint32], count: int) -> bool:
            passing = np.bincount(ranks, minlength=count)[: count - 1].cumsum()
            return bool(((passing >= leaf_size) & (rows - passing >= leaf_size)).any())

        can_split = leaf_size == 1 or any(map(has_legal_cut, table.ranks.T, table.counts))
        return rows // leaf_size - 1 if can_split else 0

    def best(self) -> FlatTree:
        tree, gaps = super().best(), self.core.gaps()
        tests, splits = np.array(tree.tests), ~tree.is_leaf
        features, tests[splits] = self.table.tests_in(gaps[tests[splits]])
        schema = replace(self._schema, features=features)
        return replace(tree, schema=schema, tests=tuple(tests.tolist()))

    def contents(self, arrays: dict[str, Any], size: int | None, keep_ties: bool) -> Contents:
        gaps = self.core.gaps()
        # Keeps only the gaps that the set uses: which others the core has met varies by run.
        forest = _core.Forest(**arrays, features=len(gaps), size=size, keep_ties=keep_ties)
        # Each copy is freed before the next is made, to stay within the memory limit.
        arrays.clear()
        forest = forest.slice(0, forest.size)
        arrays = forest.arrays()
        del forest
        tests, is_used = arrays["entries"][:, 0], np.zeros(len(gaps), np.bool_)
        is_used[tests] = True
        places = np.zeros(len(gaps), np.uint32)
        features, places[is_used] = self.table.tests_in(gaps[is_used])
        tests[:] = places[tests]
        schema = replace(self._schema, features=features)
        return Contents(make_forest(arrays, schema), schema)

    def greedy_tree(self, depth: int, resources: Resources) -> tuple[ThresholdGaps, ThresholdGaps]:
        """Grow CART's tree.

        Returns its threshold gaps in preorder, with `LEAF` for a leaf, and the gaps of trees that
        tie with it.
        """
        data = self._problem.data
        order, shares = data.target.order_by(data.y), data.weight_shares
        if order.dtype.kind == "f":
            centred = order - (shares * order).sum()
            channels, amounts = np.zeros(len(order)), centred / (np.abs(centred).max() or 1)
        else:
            channels, amounts = order, np.ones(len(order))
        limits = self.limits(replace(resources, threads=1))
        stop, nodes, rivals = self.core.grow(channels, amounts, shares, depth, limits)
        check(stop)
        return nodes, rivals

    def advice(self, trees: Sequence[FlatTree], resources: Resources) -> ThresholdGaps:
        """The threshold gaps in which a new threshold may improve on these trees."""
        limits = self.limits(replace(resources, threads=1))
        stop, gaps = self.core.advise(self._by_cuts(trees), limits)
        check(stop)
        return gaps

    def adopt(self, tree: FlatTree, resources: Resources) -> None:
        """Make a tree the incumbent if it is better. That is quick, so it ignores the deadline."""
        if tree.cost < self.core.best_tree()[0]:
            limits = self.limits(replace(resources, deadline=math.inf, threads=1))
            check(self.core.adopt(tree.cost, self._by_cuts([tree])[0], tree.labels, limits))

    def _by_cuts(self, trees: Sequence[FlatTree]) -> list[list[int]]:
        """Each tree's tests in preorder, as the core's cuts. The trees must be of one set."""
        features = trees[0].schema.features
        used = {test for tree in trees for test in tree.used}
        cuts = {test: self.table.cut_of(features[test]) for test in used} | {LEAF: LEAF}
        return [[cuts[test] for test in tree.tests] for tree in trees]


def check(stop: str | None) -> None:
    if stop is not None:
        raise LimitReached(stop)
