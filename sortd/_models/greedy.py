"""How good a greedy tree is, which shows whether the binarizer's thresholds hold a model back."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._models import cut_engine
from sortd._models.base import BaseSORTD
from sortd._models.cut_search import CutSearch
from sortd._models.settings import Resources, Space
from sortd._sets.nodes import LEAF


def greedy_objective(
    model: BaseSORTD,
    X: Any,
    y: Any,
    resources: Resources,
    sample_weight: Any = None,
    **row_data: Any,
) -> float | None:
    """That of CART's tree of the model's depth, pruned for the model's objective.

    None if no column is ordered, or if a limit is reached.
    """
    space = replace(Space.of(model), cutpoints="all")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The model's own fit has given them.
        search, _ = model._new_search(X, y, sample_weight, row_data, model._new_binarizer(), space)
        native = search.objective._compiled(search.data)
    if not isinstance(search, CutSearch):
        return None
    try:
        gaps, _ = cut_engine.greedy_tree(search._engine, search.data, space.max_depth, resources)
    except cut_engine.LimitReached:
        return None
    table, pricing = search._table, search.pricing

    def cost(cuts: Iterator[int], rows: NDArray[np.intp]) -> int:
        leaf: int = native.leaf(rows)[0] * pricing.scale + pricing.penalty
        if (cut := next(cuts)) == LEAF:
            return leaf
        passes = table.passes(cut)[rows]
        return min(leaf, cost(cuts, rows[~passes]) + cost(cuts, rows[passes]))

    return cost(iter(gaps[:, 0].tolist()), np.arange(len(search.data.y))) / pricing.unit
