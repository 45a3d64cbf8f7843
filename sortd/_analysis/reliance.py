"""Model reliance of every tree of a set, exactly, as a sum over its leaves."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.evaluator import EvaluationData
from sortd._sets.overlay import Overlay
from sortd._sets.own_loss import UnknownLoss
from sortd._sets.queries import masks
from sortd._sets.rashomon_set import RashomonSet, contents
from sortd._support import messages
from sortd.targets import Loss
from sortd.targets._losses import AnyLoss, total_loss

Array = NDArray[np.float64]
_FEW_COLUMNS, _PARTS = 40, 16
_CELLS_AT_ONCE = 2**18


def chosen_loss(data: EvaluationData, asked: Any, row_data: Mapping[str, Any]) -> AnyLoss:
    """What the argument `loss` of `model_reliance` stands for."""
    target = data.target
    if asked is not None:
        return data.loss(None if asked == "objective" else asked, **row_data)
    if target.relies_on_objective:
        with contextlib.suppress(UnknownLoss):
            return data.loss(**row_data)
    elif row_data:
        raise TypeError(f"Only loss='objective' takes {messages.listing(row_data)}.")
    return target.loss(target.encode(data.y), data.weights)


class Reliance:
    """With a column scrambled, a leaf gets the rows that meet its other tests, each with the
    chance that a random row meets its tests on that column.

    Values are `divisor` times the reliance: integers for unweighted classes, so ties are exact.
    """

    def __init__(
        self, trees: RashomonSet, X: Any, members: list[list[int]], loss: AnyLoss, weights: Array
    ) -> None:
        """`members` lists each column's features."""
        self._members, self._loss, self._weights = members, loss, weights
        self._forest, schema = contents(trees)
        self._overlay = Overlay(schema, X)
        self._total = float(weights.sum())
        self.divisor = self._total**2
        # By row and then by region: the weight, and what a leaf's loss is made from.
        terms = loss.terms if isinstance(loss, Loss) else np.empty((len(weights), 0))
        self._by_row = np.column_stack([weights, terms * weights[:, None]])
        self._by_region = np.zeros((0, self._by_row.shape[1]))
        self._summed = 0
        self._of_rows = functools.cache(self._row_by_row)

    def _row_by_row(self, region: int, label: float) -> float:
        prediction = self._overlay.schema.coding.predicted([label])[0]
        return total_loss(self._loss, self._weights, self._overlay.regions.rows(region), prediction)

    def _losses(self, regions: NDArray[np.uint32], labels: Array) -> Array:
        if not isinstance(self._loss, Loss):
            return np.array(list(map(self._of_rows, regions.tolist(), labels.tolist())))
        losses, step = np.empty(len(regions)), _CELLS_AT_ONCE // self._by_row.shape[1] + 1
        for part in (slice(first, first + step) for first in range(0, len(regions), step)):
            sums = self._by_region.take(regions[part], axis=0)
            predicted = self._overlay.schema.coding.predicted(labels[part])
            losses[part] = self._loss.of_leaves(sums[:, 0], sums[:, 1:], predicted)
        return losses

    def _by_column(self) -> Iterator[tuple[_core.Forest, Array] | None]:
        """For each column a forest and its leaves' values, or None if no tree tests it.

        The forest has all the trees that test the column. The others do not rely on it.
        """
        overlay = self._overlay
        for forest, marked in _with_their_trees(self._forest, self._members):
            if marked is None:
                yield None
                continue
            leaves = overlay.unfold(forest, marked)
            self._sum_new_regions()
            scrambled = self._losses(leaves.unmarked_regions, leaves.labels)
            scrambled *= self._by_region[leaves.marked_regions, 0]
            values = scrambled - self._losses(leaves.regions, leaves.labels) * self._total
            yield leaves.forest, np.where(leaves.marked_regions == 0, 0.0, values)

    def _sum_new_regions(self) -> None:
        regions, known = self._overlay.regions, self._summed
        if len(regions) > len(self._by_region):
            room = len(regions) + known // 2 - len(self._by_region)
            self._by_region = np.pad(self._by_region, [(0, room), (0, 0)])
        if (count := len(regions)) > known:
            self._by_region[known:count] = regions.sums(np.arange(known, count), self._by_row)
        self._summed = count

    def ranges(self) -> Array:
        """The least, mean and largest reliance on each column."""
        rows = np.zeros((len(self._members), 3))
        for row, found in zip(rows, self._by_column(), strict=True):
            if found is not None:
                forest, values = found
                low, high = forest.range_of_sums(values)
                if forest.size < self._forest.size:
                    low, high = min(low, 0.0), max(high, 0.0)
                mean = float(forest.leaf_shares() @ values) * (forest.size / self._forest.size)
                row[:] = low, min(max(mean, low), high), high
        return rows / self.divisor

    def distributions(self) -> Iterator[tuple[Array, Array]]:
        """For each column the distinct values, ascending, and the share of trees with each."""
        for found in self._by_column():
            if found is None:
                yield np.zeros(1), np.ones(1)
                continue
            tally = self._overlay.tally(found[0], found[1][:, None])
            rows = tally.rows()
            sums, trees = tally.sums(rows["values"])[:, 0], rows["trees"].astype(np.float64)
            if others := self._forest.size - found[0].size:
                sums, trees = np.append(sums, 0), np.append(trees, float(others))
            values, places = np.unique(sums, return_inverse=True)
            yield values / self.divisor, np.bincount(places, trees) / float(self._forest.size)


def reliance_table(trees: RashomonSet, X: Any, loss: AnyLoss, weights: Array) -> pd.DataFrame:
    """What `model_reliance` returns."""
    schema = contents(trees).schema
    members = list(map(schema.feature_named, schema.columns))
    ranges = Reliance(trees, X, members, loss, weights).ranges()
    frame = pd.DataFrame(ranges, pd.Index(schema.columns, name="feature"), ["min", "mean", "max"])
    frame.attrs["loss"] = loss.name
    return frame


def _with_their_trees(
    forest: _core.Forest, members: list[list[int]]
) -> Iterator[tuple[_core.Forest, NDArray[np.uint8] | None]]:
    """For each column its mask of features, and a part of the forest with all trees that test it.

    A tree tests few columns. So on a wide table the columns are split up recursively, and the
    forest for each smaller group of columns soon gets small.
    """
    if len(members) <= _FEW_COLUMNS:
        yield from ((forest, mask) for mask in masks(forest, members))
        return
    step = -(-len(members) // _PARTS)
    parts = [members[start : start + step] for start in range(0, len(members), step)]
    together = masks(forest, [list(chain.from_iterable(part)) for part in parts])
    for part, mask in zip(parts, together, strict=True):
        if mask is None:
            yield from [(forest, None)] * len(part)
        else:
            is_smaller = 2 * forest.count_using(mask) <= forest.size
            yield from _with_their_trees(forest.requiring(mask, 0) if is_smaller else forest, part)
