"""Chooses sets of categories to test. A category is a code from 0, and a missing value is -1."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sortd._tables import thresholds
from sortd._tables.thresholds import Supervision

Codes = NDArray[np.intp]
# With up to so many categories, every set is tested.
FEW = 5
# Each category's mean is taken as if it had so many more rows, all at the overall mean.
_SHRINKAGE = 10


def every_set(codes: list[int], has_missing: bool) -> Iterator[tuple[int, ...]]:
    """Smaller sets first. A set's complement parts the rows alike unless some value is missing."""
    for size in range(1, len(codes) if has_missing else len(codes) // 2 + 1):
        is_half = 2 * size == len(codes) and not has_missing
        sets = itertools.combinations(codes, size)
        yield from (own for own in sets if not is_half or own[0] == codes[0])


class Runs:
    """The categories of some rows in the order of their shrunken mean target."""

    def __init__(self, codes: Codes, target: Supervision, weights: NDArray[np.float64]) -> None:
        weights = weights / weights.mean()
        totals = np.bincount(codes + 1, weights).astype(np.float64)
        sums = _centred_sums(codes + 1, target, weights)
        present = np.flatnonzero(totals[1:])
        totals, sums = totals[present + 1], sums[present + 1]
        means = sums / (totals + _SHRINKAGE)[:, None]
        order = np.argsort(means @ _direction(means, totals), kind="stable")
        self.order, self._totals = present[order], totals[order]
        before, whole = self._totals.cumsum()[:-1], weights.sum()
        # By run, how far it lowers the squared error of the target or of the classes' indicators.
        squares = (sums[order].cumsum(axis=0)[:-1] ** 2).sum(axis=1)
        self._gains = squares / np.maximum(before * (whole - before), np.finfo(float).tiny)

    def __len__(self) -> int:
        return len(self._gains)

    def leading(self, most: int) -> list[tuple[int, ...]]:
        """The leading runs. If they are too many: the best, and others at equal shares."""
        if not len(self) or most < 1:
            return []
        ends = np.arange(len(self))
        if len(self) > most:
            even = thresholds.quantile_cuts(self._totals, most - 1) if most > 1 else ends[:0]
            ends = np.union1d(even, [self._gains.argmax()])
        return [tuple(self.order[: end + 1].tolist()) for end in ends.tolist()]


def _centred_sums(
    groups: Codes, target: Supervision, weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """By group, the weighted sums of the target, or of each class's indicator, less their means."""
    totals, y = np.bincount(groups, weights), target.y
    if target.holds_numbers:
        scaled = y / (np.abs(y).max() or 1)
        sums = np.bincount(groups, weights * scaled)[:, None]
    else:
        classes, places = np.unique(y, return_inverse=True)
        cells = np.bincount(groups * len(classes) + places, weights, len(totals) * len(classes))
        sums = cells.reshape(len(totals), -1)
        sums = sums[:, -1:] if len(classes) <= 2 else sums
    return np.asarray(sums - np.outer(totals, sums.sum(axis=0) / totals.sum()))


def _direction(means: NDArray[np.float64], totals: NDArray[np.float64]) -> NDArray[np.float64]:
    """Several classes have no one mean, so their shares are taken along the widest spread."""
    if means.shape[1] == 1 or not len(means):
        return np.ones(means.shape[1])
    widest = np.linalg.svd(means * np.sqrt(totals)[:, None], full_matrices=False)[2][0]
    return np.asarray(widest * np.sign(widest[np.abs(widest).argmax()]))
