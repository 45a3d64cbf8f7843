"""The core's two engines, with their trees put in the terms of a schema."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.order import Tests
from sortd._searches.problem import Problem, least_depth
from sortd._searches.protocol import LimitReached
from sortd._searches.settings import Resources
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import Contents, make_forest
from sortd._support.digest import digest
from sortd._tables.binary_table import BinaryTable
from sortd._tables.features import Feature
from sortd._tables.ranked_table import RankedTable

# Each row is the first and the last cut of a threshold gap.
ThresholdGaps = NDArray[np.int32]


def engine_for(problem: Problem) -> "Engine":
    table = problem.table
    return BinaryEngine(problem, table) if isinstance(table, BinaryTable) else CutEngine(problem)


class Engine:
    core: _core.Engine

    def __init__(
        self, problem: Problem, families: Sequence[Feature], is_negated: Sequence[bool]
    ) -> None:
        """The core's table has a column for each of `families`."""
        self._problem, self._schema = problem, problem.schema
        self._families, self._is_negated = families, is_negated

    def _settings(self, deepest: int, is_approximate: bool) -> tuple[Any, ...]:
        """What the core's engines take after their table."""
        problem, costs, space = self._problem, self._problem.costs, self._problem.space
        depth = least_depth(problem.depth, deepest)
        own = _core.TreeSpace(
            max_depth=depth,
            pricing=_core.Pricing(scale=costs.pricing.scale, penalty=costs.pricing.penalty),
            min_leaf_size=min(problem.leaf_size, len(costs.data.y)),
            ignore_trivial_extensions=space.ignore_trivial_extensions,
            is_approximate=is_approximate,
        )
        rules = problem.rules.for_core(self._families, self._is_negated, depth)
        return own, costs.facts, os.environ.get("SORTD_KERNEL", ""), rules

    @cached_property
    def fingerprint(self) -> str:
        """The same for two engines only if the notes of one hold for the other."""
        problem, costs = self._problem, self._problem.costs
        asked = problem.depth, problem.leaf_size, problem.rules, costs.pricing, costs.fingerprint
        modes = problem.space.approximate, costs.objective.loss_facts(costs.data)
        return digest(
            [_core.NOTES_VERSION, asked, modes, costs.native.protocol, problem.table.to_record()]
        )

    def tests(self) -> Tests:
        """The tests that the core's forests can have so far."""
        each = np.arange(len(self._families))
        return Tests(self._families, self._is_negated, each, np.zeros(len(each)), each)

    def limits(self, resources: Resources, report: Any = None) -> _core.Limits:
        return _core.Limits(
            seconds=resources.deadline - time.monotonic(),
            bytes=resources.bytes_for(self.core.memory()),
            threads=resources.threads,
            report=report if resources.on_poll is None else partial(poll, resources, report),
        )

    def best(self) -> FlatTree | None:
        cost, tests, labels = self.core.best_tree()
        self._schema.coding.check(labels)
        return FlatTree(self._schema, cost, tests, labels) if tests else None

    def listed(self, roots: int, size: int | None, keep_ties: bool) -> Contents:
        """The contents of a set with the trees of the engine's first `roots` root groups."""
        return self.contents(self.core.forest(roots), size, keep_ties)

    def contents(self, arrays: dict[str, Any], size: int | None, keep_ties: bool) -> Contents:
        """A set's contents from the arrays of a forest of the core. `arrays` may be emptied."""
        return Contents(make_forest(arrays, self._schema, size, keep_ties), self._schema)


class BinaryEngine(Engine):
    def __init__(self, problem: Problem, table: BinaryTable) -> None:
        super().__init__(problem, table.features, [False] * len(table.features))
        # Without any feature, the core can only search depth 0.
        deepest = _core.ANY_DEPTH if table.features else 0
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
        table = problem.table
        assert isinstance(table, RankedTable)
        super().__init__(problem, table.families, table.is_negated)
        self.table = table
        settings = self._settings(self._deepest_legal_tree(), False)
        ranks = _core.Ranks(table.ranks, table.counts)
        self.core = problem.costs.native.cut_engine(ranks, *settings)

    def _deepest_legal_tree(self) -> int:
        """The most depth that `min_leaf_node_size` allows. The core does not work that out."""
        table, leaf_size = self.table, self._problem.leaf_size
        rows = len(table.ranks)

        def has_legal_cut(ranks: NDArray[np.uint32], count: int) -> bool:
            passing = np.bincount(ranks, minlength=count)[: count - 1].cumsum()
            return bool(((passing >= leaf_size) & (rows - passing >= leaf_size)).any())

        can_split = leaf_size == 1 or any(map(has_legal_cut, table.ranks.T, table.counts))
        return rows // leaf_size - 1 if can_split else 0

    def tests(self) -> Tests:
        gaps = self.core.gaps()
        family, points = self.table.family_of(gaps[:, 0]), np.zeros(len(gaps), object)
        for own in np.unique(family).tolist():
            if self.table.is_cut(own):
                points[family == own] = self.table.points_in(own, gaps[family == own])
        names = gaps[:, 0].astype(np.int64) << 32 | gaps[:, 1]
        return Tests(self._families, self._is_negated, family, points, names)

    def _are_negated(self, gaps: ThresholdGaps) -> NDArray[np.bool_]:
        return np.asarray(np.array(self._is_negated)[self.table.family_of(gaps[:, 0])])

    def best(self) -> FlatTree | None:
        if (tree := super().best()) is None:
            return None
        gaps = self.core.gaps()
        tree = tree.with_sides_swapped(lambda test: self._are_negated(gaps[[test]])[0])
        tests, splits = np.array(tree.tests), ~tree.is_leaf
        features, tests[splits] = self.table.tests_in(gaps[tests[splits]])
        schema = replace(self._schema, features=features)
        return replace(tree, schema=schema, tests=tuple(tests.tolist()))

    def contents(self, arrays: dict[str, Any], size: int | None, keep_ties: bool) -> Contents:
        gaps = self.core.gaps()
        if any(self._is_negated):
            entries = np.asarray(arrays["entries"]).reshape(-1, 3)
            is_negated = self._are_negated(gaps)[entries[:, :1]]
            arrays["entries"] = np.where(is_negated, entries[:, [0, 2, 1]], entries)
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
        stop, gaps = self.core.advise([own.tests for own in self._by_cuts(trees)], limits)
        check(stop)
        return gaps

    def adopt(self, tree: FlatTree, resources: Resources) -> None:
        """Make a tree the incumbent if it is better. That is quick, so it ignores the deadline."""
        if tree.cost < self.core.best_tree()[0]:
            limits = self.limits(replace(resources, deadline=math.inf, threads=1))
            (own,) = self._by_cuts([tree])
            check(self.core.adopt(own.cost, own.tests, own.labels, limits))

    def _by_cuts(self, trees: Sequence[FlatTree]) -> list[FlatTree]:
        """The trees with the core's cuts as their tests. They must be of one set."""
        features = trees[0].schema.features
        used = {test for tree in trees for test in tree.used}
        cuts = {test: self.table.cut_of(features[test]) for test in used} | {LEAF: LEAF}
        swapped = (
            own.with_sides_swapped(lambda t: self.table.negates(features[t])) for own in trees
        )
        return [replace(own, tests=tuple(cuts[test] for test in own.tests)) for own in swapped]


def poll(resources: Resources, report: Any, trees: float, cost: int) -> None:
    if report is not None:
        report(trees, cost)
    if resources.on_poll is not None:
        resources.on_poll()


def check(stop: str | None) -> None:
    if stop is not None:
        raise LimitReached(stop)
