"""A few trees of a set whose predictions lie far apart."""

import functools

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.coding import Array
from sortd._sets.flat_tree import FlatTree
from sortd._sets.overlay import Overlay

# Exchanges are tried if a round of them compares no more distances than this.
_MOST_COMPARISONS = 2 * 10**8
_ROUNDS = 3
# Less than this share of a distance is put down to rounding.
_ROUNDING = 1e-9


class Distances:
    """How far each tree of a set is from one of them, summed over some rows."""

    def __init__(self, forest: _core.Forest, overlay: Overlay) -> None:
        self._forest, self._overlay = forest, overlay
        self._unfolding = overlay.unfold(forest)
        self._labels, self._label_places = np.unique(self._unfolding.labels, return_inverse=True)

    def from_tree(self, rank: int) -> Array:
        overlay, schema = self._overlay, self._overlay.schema
        tree = FlatTree(schema, *self._forest.trees(rank, 1)[0])
        reached = tree.route(lambda tests: schema.encode(overlay.table, tests, warns=False))
        answers, rows = overlay.rows_by_answer(self._unfolding, tree.predicted, reached)
        predicted, by_leaf = schema.coding.predicted(self._labels), np.zeros(len(rows))
        for answer, counts in zip(answers, rows.T, strict=True):
            apart = schema.target.distance(predicted, np.broadcast_to(answer, predicted.shape))
            by_leaf += counts * apart[self._label_places]
        return self._unfolding.forest.sums_of_trees(by_leaf, overlay.watch)


def far_apart(forest: _core.Forest, overlay: Overlay, k: int) -> list[int]:
    """The ranks of the first tree and of up to k - 1 others, ascending.

    Each next tree is the farthest from its nearest among those chosen. Then each is exchanged, for
    as long as another lies farther from all the rest.
    """
    overlay.watch.trees, exchanges = forest.size, k * k * forest.size <= _MOST_COMPARISONS
    with overlay.watch.advising():
        overlay.check_room(8 * forest.size * (4 + k * exchanges), "The trees' distances")
        distances = Distances(forest, overlay)
        nearest = distances.from_tree(0)
        chosen = {0: nearest}
        while len(chosen) < k and nearest[rank := _farthest(nearest)] > 0:
            own = distances.from_tree(rank)
            nearest, chosen[rank] = np.minimum(nearest, own), own if exchanges else np.empty(0)
        for _ in range(_ROUNDS * exchanges):
            if not _exchange(chosen, distances):
                break
    return sorted(chosen)


def best_apart(
    forest: _core.Forest, overlay: Overlay, is_wanted: NDArray[np.bool_], apart: float, most: int
) -> list[int]:
    """The first tree's rank, and then always the best wanted one that is so far from all before."""
    distances, ranks = Distances(forest, overlay), [0]
    while len(ranks) < most:
        is_wanted = is_wanted & (distances.from_tree(ranks[-1]) >= apart)
        if not is_wanted.any():
            break
        ranks.append(int(is_wanted.argmax()))
    return ranks


def _farthest(distances: Array) -> int:
    """Of the trees that are as far as any, the best."""
    return int(np.argmax(distances >= distances.max() * (1 - _ROUNDING)))


def _exchange(chosen: dict[int, Array], distances: Distances) -> bool:
    before = set(chosen)
    for rank in list(chosen)[1:]:
        nearest = functools.reduce(np.minimum, (chosen[own] for own in chosen if own != rank))
        if nearest[other := _farthest(nearest)] > nearest[rank] * (1 + _ROUNDING):
            del chosen[rank]
            chosen[other] = distances.from_tree(other)
    return set(chosen) != before
