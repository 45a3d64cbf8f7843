"""The core's engine for a table of ranks, and what it can do besides search."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core, _protocol
from sortd._models.search import most_leaves, priced, settings
from sortd._models.settings import Resources, Space
from sortd._plugin_api.integer_grid import Pricing
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._sets.nodes import LEAF
from sortd._sets.tree import Tree
from sortd._tables.ranked_table import RankedTable

Gaps = NDArray[np.int32]


class LimitReached(Exception):
    """Its argument is the stop reason."""


def cut_engine(
    objective: Objective, data: TrainingData, table: RankedTable, space: Space
) -> tuple[_core.CutEngine, Pricing]:
    native, pricing = priced(objective, data, space)
    facts = objective._cut_facts(data, native.unit(), most_leaves(space, data))
    if native.protocol == 1:
        # Such a plugin holds an engine that knows no ranks, but it can still score leaves.
        native = _protocol.PythonLeaf(native.leaf, len(data.y), native.unit())
    ranks = _core.Ranks(table.ranks, table.counts)
    depth = min(space.max_depth, _deepest_legal_tree(table, space.min_leaf_node_size))
    own = settings(replace(space, max_depth=depth), pricing, data)
    return _core.CutEngine(native, ranks, *own, *facts), pricing


def _deepest_legal_tree(table: RankedTable, leaf_size: int) -> int:
    """The engine's bounds ignore the leaves' size, so it would look deeper than any tree can be."""
    rows = len(table.ranks)

    def has_legal_cut(ranks: NDArray[np.uint32], count: int) -> bool:
        passing = np.bincount(ranks, minlength=count)[: count - 1].cumsum()
        return bool(((passing >= leaf_size) & (rows - passing >= leaf_size)).any())

    can_split = leaf_size == 1 or any(map(has_legal_cut, table.ranks.T, table.counts))
    return rows // leaf_size - 1 if can_split else 0


def greedy_tree(
    engine: _core.CutEngine, data: TrainingData, depth: int, resources: Resources
) -> tuple[Gaps, Gaps]:
    """The gaps of CART's tree in preorder, with `LEAF` for a leaf; and those of trees that tie."""
    if data.classes is None:
        centred = data.y - (data._shares * data.y).sum()
        channels, amounts = np.zeros(len(data.y)), centred / (np.abs(centred).max() or 1)
    else:
        channels, amounts = data.y, np.ones(len(data.y))
    stop, nodes, rivals = engine.grow(
        channels, amounts, data._shares, depth, *_limits(engine, resources)
    )
    _check(stop)
    return nodes, rivals


def advice(
    engine: _core.CutEngine, table: RankedTable, trees: Sequence[Tree], resources: Resources
) -> Gaps:
    """Gaps in which a threshold may improve on these trees."""
    stop, gaps = engine.advise(_by_cuts(table, trees), *_limits(engine, resources))
    _check(stop)
    return gaps


def adopt(engine: _core.CutEngine, table: RankedTable, tree: Tree, resources: Resources) -> None:
    """Makes a tree the engine's best so far, if it is. That is quick, and worth being late for."""
    if tree._cost >= engine.best_tree()[0]:
        return
    tests, memory = _by_cuts(table, [tree])[0], resources.bytes_for(engine)
    _check(engine.adopt(tree._cost, tests, tree._labels, memory, np.inf))


def _by_cuts(table: RankedTable, trees: Sequence[Tree]) -> list[list[int]]:
    """Each tree's tests in preorder. The trees are of one set."""
    features = trees[0]._schema.features
    used = {test for tree in trees for test in tree._tests} - {LEAF}
    cuts = {test: table.cut_of(features[test]) for test in used} | {LEAF: LEAF}
    return [[cuts[test] for test in tree._tests] for tree in trees]


def _limits(engine: Any, resources: Resources) -> tuple[int, float]:
    return resources.bytes_for(engine), resources.deadline - time.monotonic()


def _check(stop: str | None) -> None:
    if stop is not None:
        raise LimitReached(stop)
