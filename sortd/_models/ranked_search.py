"""What the searches that choose their own thresholds share."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sortd._models.search import Search
from sortd._models.settings import Space
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._sets.tree import Tree
from sortd._tables.ranked_table import RankedTable
from sortd._tables.schema import Schema


class RankedSearch(Search):
    """It starts with no binary feature. Its trees bring their tests, in schemas of their own."""

    def __init__(
        self,
        objective: Objective,
        data: TrainingData,
        table: RankedTable,
        base: Schema,
        space: Space,
    ) -> None:
        """`base` has the binarizer's features."""
        self._table, self._defaults, self.duplicates = table, base.all_features, table.duplicates
        super().__init__(objective, data, np.empty((len(data.y), 0), np.uint8), space)
        self._schema = replace(base, features=(), unit=self.pricing.unit)

    def leaves_reached(self, tree: Tree) -> NDArray[np.intp]:
        return tree._reach_by(self._table.encode)

    def leaves_reached_by_any(self, tree: Tree, schema: Schema) -> NDArray[np.intp] | None:
        try:
            return self.leaves_reached(tree)
        except KeyError:
            return None  # The table has neither that flag nor that column.
