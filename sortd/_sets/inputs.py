"""A set laid over every possible input, and not just over some rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.schema import Schema
from sortd._support.watch import Watch
from sortd._tables.bins import Bins
from sortd._tables.column import Column
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.encoding import MissingValues
from sortd._tables.quantities import as_shown
from sortd._tables.table import Table, as_table


def one_row(row: Any) -> Table:
    """From a Series, a dict, a sequence or a table with one row."""
    if isinstance(row, pd.Series | dict):
        row = pd.DataFrame([row])
    elif np.ndim(row) == 1:
        row = [list(row)]
    if (table := as_table(row)).rows != 1:
        raise ValueError(f"Give one row, not {table.rows}.")
    return table


def _bins_by_column(runs: Iterable[Run], others: Iterable[Column] = ()) -> dict[int, Bins]:
    """By position, for the columns of these runs and for some others."""
    by_column: dict[Column, list[Run]] = {}
    for run in runs:
        by_column.setdefault(run.test.column, []).append(run)
    for column in others:
        by_column.setdefault(column, [])
    return {column.position: Bins.of(column, own) for column, own in by_column.items()}


@dataclass(frozen=True)
class Votes:
    """What the trees say of a row, over the regions of the columns that may change.

    The first three arrays have an item for each pair of a region and a label that some leaf has.
    """

    regions: NDArray[np.intp]
    labels: NDArray[np.float64]
    trees: NDArray[Any]
    n_regions: int
    # Rows of a region, a column, and the begin and the end of some of its bins, in that order.
    _spans: NDArray[np.uint32]

    def spans(self, position: int) -> NDArray[np.intp]:
        """Rows of a region, a begin and an end. A region without a row has all of the column."""
        return np.asarray(self._spans[self._spans[:, 1] == position][:, [0, 2, 3]], np.intp)


class Inputs:
    """The grid of the bins of each column that some tree tests, and of some other columns."""

    def __init__(self, forest: _core.Forest, schema: Schema, others: Iterable[Column] = ()) -> None:
        self.forest, self.schema, self.watch = forest, schema, Watch()
        self.watch.trees = forest.size
        self._tested = _tested_runs(forest, schema)
        self.bins = _bins_by_column((run for run, _ in self._tested), others)

    def first_of_each_function(self) -> _core.Forest:
        regions = self.regions({position: own.count for position, own in self.bins.items()})
        with self.watch.advising():
            return regions.first_of_each_function(self.forest)

    def regions(self, counts: dict[int, int]) -> _core.InputRegions:
        """`counts` has the number of bins by column."""
        parts = [np.empty((0, 3), np.intp)]
        for run, features in self._tested:
            parts.append(spans := self.bins[run.test.column.position].passing(run))
            spans[:, 0] = features[spans[:, 0]]
        passing = np.vstack(parts)
        return _core.InputRegions(
            [counts.get(position, 1) for position in range(len(self.schema.columns))],
            self.schema.by_feature(lambda feature: feature.column.position),
            passing[np.lexsort(passing.T[::-1])],
            self.watch,
        )


class Case:
    """One row among the inputs."""

    def __init__(self, inputs: Inputs, row: Any, unknown: int | None = None) -> None:
        """The row need not have a value in the column `unknown`."""
        self.inputs, table, unexpected = inputs, one_row(row), MissingValues()
        # By column, the value as it was given and as `Column.read` gives it, and its bin.
        self.given: dict[int, Any] = {}
        self.values: dict[int, float] = {}
        self.bins = np.zeros(len(inputs.schema.columns), np.intp)
        for position, bins in inputs.bins.items():
            raw = inputs.schema.raw_column(table, bins.column, may_lack=position == unknown)
            read, missing = bins.column.read(raw)
            unexpected.notice(bins.column, missing)
            (given,) = pd.Series(raw).tolist()
            self.given[position] = given
            self.values[position] = np.nan if missing[0] else _number(read, given)
            self.bins[position] = bins.bins_of(read, missing)[0]
        unexpected.warn(inputs.bins.keys() - {unknown})
        # The row may lack a value that training never lacked, so each column gets a bin for that.
        self._regions = inputs.regions({at: own.missing + 1 for at, own in inputs.bins.items()})

    def votes(
        self, free: Sequence[int], most_changes: int, part: _core.Forest | None = None
    ) -> Votes:
        """Of all the trees, or of some `part` of them."""
        forest = self.inputs.forest if part is None else part
        is_free = np.isin(np.arange(len(self.bins)), free)
        with self.inputs.watch.advising():
            regions, labels, trees = self._regions.reach(forest, self.bins, is_free, most_changes)
        distinct, places = np.unique(regions, return_inverse=True)
        return Votes(places, labels, trees, len(distinct), self._regions.spans(distinct))


def _number(read: NDArray[Any], given: object) -> float:
    is_whole = read.dtype.kind != "f" or isinstance(given, int | np.integer)
    return int(read[0]) if is_whole else float(as_shown(read)[0])


def _tested_runs(forest: _core.Forest, schema: Schema) -> list[tuple[Run, NDArray[np.intp]]]:
    """The tests that some tree has, each run of them with their places among the features."""
    features, is_tested = schema.features, forest.tested_features() > 0
    if not isinstance(features, CutTests):
        return [(Run(features[place]), np.array([place])) for place in np.flatnonzero(is_tested)]
    found, first = [], 0
    for run in features.runs:
        if len(places := np.flatnonzero(is_tested[first : first + len(run)])):
            own = run if run.thresholds is None else Run(run.test, run.thresholds[places])
            found.append((own, first + places))
        first += len(run)
    return found
