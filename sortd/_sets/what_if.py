"""How the trees' verdict on one row moves along one column."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.coding import Array, NumberCoding
from sortd._sets.inputs import Case, Inputs, Votes
from sortd._sets.schema import Schema
from sortd._tables.bins import Bins
from sortd._tables.column import Column


def what_if(
    forest: _core.Forest, schema: Schema, coding: NumberCoding, row: Any, column: object
) -> pd.DataFrame:
    position = schema.position_of(column)
    name = schema.columns[position]
    known = [own for own in schema.tested_columns if own.position == position]
    inputs = Inputs(forest, schema, known)
    case = Case(inputs, row, unknown=position)
    # A column without any test, such as a constant one, is not read at all.
    bins = inputs.bins.get(position) or Bins.of(Column(name, position, "category"), [])
    cells, columns = _by_bin(case.votes([position], 1), bins, coding, forest.size)
    firsts = _first_bins(bins, cells)
    texts = list(map(bins.text, firsts, [*(firsts[1:] - 1), bins.count - 1]))
    frame = pd.DataFrame(cells[firsts], pd.Index(texts, name=name), columns)
    own = case.bins[position]
    frame.attrs["own"] = texts[firsts.searchsorted(own, "right") - 1] if own < bins.count else None
    return frame


def _by_bin(votes: Votes, bins: Bins, coding: NumberCoding, size: int) -> tuple[Array, Any]:
    """The cells and the columns of `RashomonSet.votes`, with a row for each bin."""
    spans = votes.spans(bins.column.position)
    whole = np.setdiff1d(np.arange(votes.n_regions), spans[:, 0])
    listed = [*spans.tolist(), *((region, 0, bins.count) for region in whole)]

    def folded(merge: np.ufunc, initial: float, regions: NDArray[np.intp], by_vote: Array) -> Array:
        by_region = np.full((votes.n_regions, *by_vote.shape[1:]), initial)
        merge.at(by_region, regions, by_vote)
        by_bin = np.full((bins.count, *by_vote.shape[1:]), initial)
        for region, begin, end in listed:
            merge(by_bin[begin:end], by_region[region], out=by_bin[begin:end])
        return by_bin

    def spread(chosen: Any, amounts: Array) -> Array:
        return folded(np.add, 0.0, votes.regions[chosen], amounts)

    def extremes(by_vote: Array) -> tuple[Array, Array]:
        low = folded(np.minimum, np.inf, votes.regions, by_vote)
        return low, folded(np.maximum, -np.inf, votes.regions, by_vote)

    shares = (votes.trees / size).astype(np.float64)
    return coding.votes(votes.labels, shares, spread, extremes)


def _first_bins(bins: Bins, cells: Array) -> NDArray[np.intp]:
    """The bins that begin a row. Neighbouring ranges with the same votes share one."""
    is_first = np.ones(bins.count, np.bool_)
    if bins.is_ordered and bins.column.kind != "flag":
        ranges = cells[: bins.missing]
        is_same = np.isclose(ranges[1:], ranges[:-1], rtol=1e-14, atol=0).all(axis=1)
        is_first[1 : bins.missing] = ~is_same
    return np.flatnonzero(is_first)
