"""For a target with several outputs. The search needs only losses, so the leaves get their
predictions afterwards, from the training rows that reach them.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.objective import TrainingData
from sortd._searches.problem import faithful_weights
from sortd._searches.protocol import Wrapper
from sortd._searches.settings import Goal
from sortd._sets import rashomon_set
from sortd._sets.flat_tree import FlatTree
from sortd._sets.rashomon_set import Contents, RashomonSet, contents, make_forest, set_of
from sortd._sets.schema import Schema
from sortd._support.watch import Watch
from sortd._tables.cut_tests import CutTests
from sortd._tables.ranked_table import RankedTable


class VectorSearch(Wrapper):
    def best(self) -> FlatTree | None:
        if (tree := self.inner.best()) is None:
            return None
        forest, schema = self._filled(set_of(tree))
        return FlatTree(schema, *forest.trees(0, 1)[0])

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        trees = self.inner.snapshot(goal, reason)
        schema = rashomon_set.base_schema(trees)
        return rashomon_set.deferred_set(lambda: self._filled(trees), schema, trees.stop_reason)

    def _filled(self, trees: RashomonSet) -> Contents:
        forest, schema = contents(trees[:])
        regions = _core.Regions(self._tested(schema), Watch(deadline=math.inf))
        forest, places = regions.unfold(forest, schema.mask([]))
        coarse, fine = np.hsplit(regions.sums(places[:, 0], exact_terms(self.problem.data)), 2)
        sums = coarse + fine
        vectors, labels = np.unique(sums[:, 1:] / sums[:, :1], axis=0, return_inverse=True)
        schema = replace(schema, vectors=vectors)
        return Contents(make_forest(forest.arrays() | {"labels": labels.ravel()}, schema), schema)

    def _tested(self, schema: Schema) -> Any:
        table = self.problem.table
        if isinstance(schema.features, CutTests) and isinstance(table, RankedTable):
            return _core.Ranks(*table.ranks_among(schema.features))
        return np.ascontiguousarray(table.encode(schema.features))


def exact_terms(data: TrainingData) -> NDArray[np.float64]:
    """Each row's weight and weighted outputs, in a coarse and a fine part that add exactly.

    So the same rows give the same prediction in every set, in whatever order they are added.
    """
    target, rows = data.target, len(data.y)
    outputs, shape = np.asarray(target.averaged(data.y), float), (rows, len(target.outputs))
    if outputs.shape != shape or not np.isfinite(outputs).all():
        name = type(target).__name__
        raise ValueError(f"{name}.averaged must give finite numbers in the shape {shape}.")
    terms = np.column_stack([np.ones(rows), outputs]) * faithful_weights(data)[:, None]
    coarse = _on_grid(terms)
    return np.hstack([coarse, _on_grid(terms - coarse)])


def _on_grid(terms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rounds each column to a power of two on which every sum of its rows is exact."""
    powers = np.frexp(np.abs(terms).sum(axis=0))[1] - 51
    return np.asarray(np.ldexp(np.rint(np.ldexp(terms, -powers)), powers))
