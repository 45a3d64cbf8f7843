"""For `cutpoints="guided"`: the sets of categories that suit single nodes of good trees."""

from collections.abc import Iterable

import numpy as np

from sortd._plugin_api.objective import TrainingData
from sortd._sets import nodes
from sortd._sets.flat_tree import FlatTree
from sortd._tables.category_sets import Runs
from sortd._tables.features import Feature, one_of
from sortd._tables.ranked_table import RankedTable
from sortd._tables.thresholds import Supervision


def supervision_of(data: TrainingData) -> Supervision:
    order = data.target.order_by(data.y)
    return Supervision(order, order.dtype.kind == "f")


def node_sets(table: RankedTable, data: TrainingData, trees: Iterable[FlatTree]) -> list[Feature]:
    """For each node and column of many categories, the best leading run on the node's rows."""
    if not table.codes:
        return []
    ends = (path for tree in trees for path, _ in nodes.paths(tree.root))
    paths = dict.fromkeys(path[:depth] for path in ends for depth in range(1, len(path)))
    target, found = supervision_of(data), []
    for path in paths:
        tests, sides = zip(*path, strict=True)
        rows = np.flatnonzero((table.encode(tests) == sides).all(axis=1))
        for column, codes in table.codes.items():
            for run in Runs(codes[rows], target.of_rows(rows), data.weights[rows]).leading(1):
                found.append(one_of(column, (column.categories[code] for code in run)))
    return list(dict.fromkeys(found))
