"""How good a greedy tree is, which shows whether the binarizer's thresholds hold a model back."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._models.base import SORTDEstimator
from sortd._searches.engines import CutEngine
from sortd._searches.protocol import LimitReached
from sortd._searches.settings import Resources, Space
from sortd._sets.nodes import LEAF
from sortd._tables.binarizer import new_binarizer
from sortd._tables.ranked_table import RankedTable


def greedy_objective(
    model: SORTDEstimator, X: Any, y: Any, columns: dict[str, Any], resources: Resources
) -> float | None:
    """The objective of CART's tree of the model's depth, pruned for the model's objective.

    None if no column is ordered, or if a limit is reached.
    """
    space = replace(Space.of(model), cutpoints="all")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The model's own fit has already warned.
        problem = model._new_search(X, y, columns, new_binarizer(model.binarizer), space).problem
    table, native, pricing = problem.table, problem.costs.native, problem.costs.pricing
    if not isinstance(table, RankedTable):
        return None
    try:
        gaps, _ = CutEngine(problem).greedy_tree(min(space.depth, _core.MAX_DEPTH), resources)
    except LimitReached:
        return None

    def cost(cuts: Iterator[int], rows: NDArray[np.intp]) -> int:
        leaf: int = native.leaf(rows)[0] * pricing.scale + pricing.penalty
        if (cut := next(cuts)) == LEAF:
            return leaf
        passes = table.passes(cut)[rows]
        return min(leaf, cost(cuts, rows[~passes]) + cost(cuts, rows[passes]))

    return cost(iter(gaps[:, 0].tolist()), np.arange(len(problem.data.y))) / pricing.unit
