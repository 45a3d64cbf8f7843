"""A set laid over some rows, so that each leaf knows which of them reach it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.evaluator import EvaluationData
from sortd._sets.schema import Schema
from sortd._support import limits
from sortd._support.watch import Watch
from sortd._tables.encoding import MissingValues
from sortd._tables.table import Table, as_table
from sortd.targets._own_columns import target_columns


@dataclass(frozen=True)
class Unfolding:
    """The same trees in the same order. The arrays have an item for each distinct leaf."""

    forest: _core.Forest
    labels: NDArray[np.float64]
    # The rows that meet all of the leaf's tests, the unmarked ones, and the marked ones.
    regions: NDArray[np.uint32]
    unmarked_regions: NDArray[np.uint32]
    marked_regions: NDArray[np.uint32]


class Overlay:
    """A table's rows, and the distinct subsets of them, or regions, that trees have reached."""

    def __init__(self, schema: Schema, X: Any) -> None:
        self.schema = schema
        self.table = as_table(X)
        self._unexpected = MissingValues()
        self._tested = schema.tested(self.table, self._unexpected)
        self.start_over()

    def use(self, schema: Schema) -> None:
        """Turns to a set of the same model, whose tests may be others. `start_over` comes next."""
        if schema.features is not self.schema.features:
            self.schema, self._tested = schema, schema.tested(self.table, self._unexpected)

    def start_over(self, memory: int | None = None, deadline: float | None = None) -> None:
        """Forgets the regions. Work past these limits raises MemoryError or OutOfTime."""
        self.watch = Watch(memory, deadline)
        vars(self).pop("regions", None)

    @cached_property
    def regions(self) -> _core.Regions:
        return _core.Regions(self._tested, self.watch)

    def tally(self, forest: _core.Forest, leaves: Any, *combining: Any) -> _core.Tally:
        """The distinct values of the trees, given their leaves' values and how those combine."""
        arguments: tuple[Any, ...] = (*combining, self.watch)
        return _core.Tally(forest, leaves, *arguments)

    def _turn_to(self, forest: _core.Forest) -> None:
        self.watch.trees = forest.size
        self.schema.warn_of_missing(self._unexpected, forest)

    def distinct_ranks(self, forest: _core.Forest) -> list[int]:
        """The rank of the first tree with each vector of predictions."""
        self._turn_to(forest)
        return self.regions.distinct_ranks(forest, self.schema.mask([]))

    def unfold(self, forest: _core.Forest, marked: NDArray[np.uint8] | None = None) -> Unfolding:
        self._turn_to(forest)
        marked = self.schema.mask([]) if marked is None else marked
        unfolded, places = self.regions.unfold(forest, marked)
        return Unfolding(unfolded, unfolded.labels(), *places.T)

    def sums(self, regions: NDArray[np.uint32], by_row: NDArray[Any]) -> NDArray[np.float64]:
        """For each of `regions`, which may repeat, the sum of its rows' vectors."""
        self.check_room(16 * len(regions) * by_row.shape[1], "The leaves' sums")
        distinct, places = np.unique(regions, return_inverse=True)
        return self.regions.sums(distinct, by_row)[places]

    def rows_by_answer(
        self, unfolding: Unfolding, answers: NDArray[np.float64], reached: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """One tree's distinct answers and, by leaf of the set, how many of its rows get each.

        `answers` is by leaf of that tree, and `reached` has each row's leaf there.
        """
        distinct, places = np.unique(answers, axis=0, return_inverse=True)
        by_row = np.eye(len(distinct))[places.ravel()[reached]]
        return distinct, self.sums(unfolding.regions, by_row)

    def check_room(self, size: int, what: str) -> None:
        limits.refuse_beyond_memory(size, what, self.watch.memory)

    def data(
        self, y: Any, sample_weight: Any, row_data: dict[str, Any] | None = None
    ) -> EvaluationData:
        own = {} if row_data is None else row_data
        return evaluation_data(self.schema, self.table, y, sample_weight, own)


def evaluation_data(
    schema: Schema, table: Table, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> EvaluationData:
    """The target's own columns are taken out of `row_data`."""
    target = schema.target
    own = target_columns(target, table, row_data)
    y, weights = target.read_rows(table, y, sample_weight, **own)
    return EvaluationData(y, weights, target.classes, target=target, find_loss=schema.own_loss)
