"""The fewest and smallest changes to a row that bring a share of the trees to another outcome."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.inputs import Case, Inputs, Votes
from sortd._sets.moves import Moves, allowed_moves
from sortd._sets.outcomes import Outcome, asked_outcomes, other_outcomes
from sortd._sets.schema import Schema
from sortd._support import checks, limits, messages

_COLUMNS = ["n_changes", "changes", "condition", "outcome", "share"]
# The counts, the sums on the way to them, and the masks.
_BYTES_PER_INPUT = 24


class _Found(NamedTuple):
    # The share of each column's bins that the changes pass, summed. It only orders the result.
    extent: float
    trees: int
    outcome: Outcome
    # By column, the bin to move to.
    bins: dict[int, int]


class _NoneFound(pd.DataFrame):  # type: ignore[misc]
    """An empty table that prints the reason. Whatever is derived from it is a plain one."""

    def __repr__(self) -> str:
        return str(self.attrs["note"])

    def _repr_html_(self) -> None:
        return None

    def __reduce__(self) -> Any:
        return pd.DataFrame.copy, (self.copy(),)


def counterfactuals(
    forest: _core.Forest,
    schema: Schema,
    row: Any,
    columns: Any,
    share: float,
    max_changes: int,
    to: Any,
) -> pd.DataFrame:
    if (share := checks.real("share", share, 0, 1)) == 0:
        raise ValueError("share must be above 0.")
    max_changes = checks.whole("max_changes", max_changes, 0)
    case = Case(Inputs(forest, schema), row)
    moves = allowed_moves(case, columns)
    if to is None:
        (label,) = case.votes([], 0, forest.slice(0, 1)).labels
        outcomes = other_outcomes(schema, label, case.votes([], 0).labels)
    else:
        outcomes = asked_outcomes(schema, to)
    search = _Search(case, moves, _fewest_trees(share, forest.size))
    for count in range(min(max_changes, len(moves)) + 1):
        if found := search.with_changes(count, outcomes):
            return _table(found, moves, forest.size)
    frame = _NoneFound(columns=_COLUMNS)
    most = messages.counted(max_changes, "column")
    frame.attrs["most_share"] = reached = search.most_trees / forest.size
    frame.attrs["note"] = (
        f"No allowed change of at most {most} wins over {100 * share:.6g}% of the trees. "
        f"The most that one wins is {messages.percent(reached)}."
    )
    return frame


def _fewest_trees(share: float, size: int) -> int:
    """The least count whose share rounds to this float or more, so that 5 of 6 meet `5 / 6`."""
    below = (Fraction(share) + Fraction(math.nextafter(share, 0))) / 2
    return size if share == 1 else math.floor(below * size) + 1


def _table(found: list[_Found], moves: Mapping[int, Moves], size: int) -> pd.DataFrame:
    rows = [
        [
            len(own.bins),
            {moves[at].bins.column.name: moves[at].value_in(to) for at, to in own.bins.items()},
            " and ".join(moves[at].bins.text(to) for at, to in own.bins.items()) or "as it is",
            own.outcome.name,
            own.trees / size,
        ]
        for own in sorted(found, key=lambda own: (own.extent, -own.trees))
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


class _Search:
    """Counts the trees with an outcome on the whole grid of each combination of columns."""

    def __init__(self, case: Case, moves: Mapping[int, Moves], needed: int) -> None:
        self._case, self._moves, self._needed = case, moves, needed
        self.most_trees = 0

    def with_changes(self, count: int, outcomes: list[Outcome]) -> list[_Found]:
        votes = self._case.votes(list(self._moves), count)
        regions = _Regions(votes, self._case, list(self._moves))
        found: list[_Found] = []
        for outcome in outcomes:
            holds, trees = outcome.holds(votes.labels), np.zeros(votes.n_regions, votes.trees.dtype)
            np.add.at(trees, votes.regions[holds], votes.trees[holds])
            for columns in combinations(regions.limited, count):
                self._case.inputs.watch.tick()
                found += self._changing(columns, regions, trees, outcome)
        return found

    def _changing(
        self, columns: tuple[int, ...], regions: "_Regions", trees: NDArray[Any], outcome: Outcome
    ) -> Iterator[_Found]:
        moves = [self._moves[position] for position in columns]
        grid = regions.on_grid(columns, trees)
        for axis, own in enumerate(moves):
            np.moveaxis(grid, axis, 0)[~own.is_allowed] = 0
        most = int(grid.max())
        self.most_trees = max(self.most_trees, most)
        if most >= self._needed:
            for bins in np.argwhere(_smallest(np.asarray(grid >= self._needed), moves)).tolist():
                extent = sum(map(Moves.extent, moves, bins))
                chosen = dict(zip(columns, bins, strict=True))
                yield _Found(extent, int(grid[tuple(bins)]), outcome, chosen)


def _smallest(wins: NDArray[np.bool_], moves: list[Moves]) -> NDArray[np.bool_]:
    """The winning inputs that have no other on the way to them from the row."""
    beyond_a_win, is_smallest = wins.copy(), wins.copy()
    for axis, own in enumerate(moves):
        for way in own.ways:
            along = np.moveaxis(beyond_a_win, axis, 0)[way]
            along[:] = np.logical_or.accumulate(along)
    for axis, own in enumerate(moves):
        for way in own.ways:
            nearer = np.moveaxis(beyond_a_win, axis, 0)[way][:-1]
            np.moveaxis(is_smallest, axis, 0)[way][1:] &= ~nearer
    return is_smallest


class _Regions:
    """The regions of some votes, by what they ask of each column that may change."""

    def __init__(self, votes: Votes, case: Case, free: list[int]) -> None:
        spans = {position: votes.spans(position) for position in free}
        self._spans = {position: own for position, own in spans.items() if len(own)}
        # A change to any other column would change no vote.
        self.limited = list(self._spans)
        self._counts = {at: case.inputs.bins[at].missing + 1 for at in self.limited}
        # By column, the regions that the row can reach only if that column changes.
        self._needs = {position: np.zeros(votes.n_regions, np.uint8) for position in self.limited}
        for position, (regions, begins, ends) in ((at, own.T) for at, own in self._spans.items()):
            own = case.bins[position]
            self._needs[position][regions] = 1
            self._needs[position][regions[(begins <= own) & (own < ends)]] = 0
        self._changes = sum(self._needs.values(), np.zeros(votes.n_regions, np.uint8))

    def on_grid(self, columns: tuple[int, ...], trees: NDArray[Any]) -> NDArray[Any]:
        """For each combination of these columns' bins, the trees of the regions that hold it."""
        shape = [self._counts[position] + 1 for position in columns]
        what = f"Trying every value of {len(columns)} columns at once"
        limits.refuse_beyond_memory(_BYTES_PER_INPUT * math.prod(shape), what)
        is_near = sum(self._needs[position] for position in columns) == self._changes
        regions = np.flatnonzero(is_near & (trees != 0))
        # A region adds its trees at its first corner, and takes them away again where it ends.
        amounts, corners = trees[regions], np.zeros(len(regions), np.intp)
        for position, size in zip(columns, shape, strict=True):
            owners, begins, ends = self._spans_of(position, regions)
            firsts = corners[owners] * size
            regions, corners = np.tile(regions[owners], 2), np.r_[firsts + begins, firsts + ends]
            amounts = np.r_[amounts[owners], -amounts[owners]]
        steps = np.zeros(math.prod(shape), trees.dtype)
        np.add.at(steps, corners, amounts)
        grid = steps.reshape(shape)
        for axis in range(len(shape)):
            grid = grid.cumsum(axis).take(range(shape[axis] - 1), axis)
        return grid

    def _spans_of(self, position: int, regions: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
        """For each span of these regions: its region's place among them, its begin and its end."""
        known = self._spans[position]
        firsts, lasts = (known[:, 0].searchsorted(regions, side) for side in ("left", "right"))
        counts = np.maximum(lasts - firsts, 1)
        owners = np.repeat(np.arange(len(regions)), counts)
        rows = (firsts - counts.cumsum() + counts)[owners] + np.arange(len(owners))
        is_whole = (firsts == lasts)[owners]
        _, begins, ends = known[np.where(is_whole, 0, rows)].T
        return (
            owners,
            np.where(is_whole, 0, begins),
            np.where(is_whole, self._counts[position], ends),
        )
