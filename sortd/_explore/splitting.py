"""Parts rows into those to learn from and those to score on, for the test and for the folds.

A unit is a set of rows that stay on one side: a user's group, or the copies of a row.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore.codes import Codes

Mask = NDArray[np.bool_]
# One row in so many is a test row.
_TEST_PARTS = 5
# Folds by time score on this share of the rows, so that even the first has enough to learn from.
_LATER_SHARE = 0.5


class Fold(NamedTuple):
    # By time, some rows are in neither.
    learnt: Mask
    held: Mask


def test_fold(strata: Codes, units: Codes, times: Codes | None, rng: Any) -> Fold | None:
    """None if the rows cannot be parted."""
    if times is not None:
        return next(iter(_by_time(units, times, np.array([1 / _TEST_PARTS]))), None)
    parts = _parts_of_units(strata, units, _TEST_PARTS, rng)
    sizes = np.bincount(parts, minlength=_TEST_PARTS)
    # Large units make the parts uneven. The last part is the test, unless another fits far better.
    misfits = np.where(sizes > 0, np.abs(sizes / len(parts) * _TEST_PARTS - 1) // 0.5, np.inf)
    held = parts == _TEST_PARTS - 1 - misfits[::-1].argmin()
    return None if held.all() else Fold(~held, held)


def folds(strata: Any, units: Codes, times: Codes | None, count: int, rng: Any) -> list[Fold]:
    """At most `count`, since there may be too few units or times."""
    if times is not None:
        shares = np.arange(count, 0, -1) / count * _LATER_SHARE
        if found := _by_time(units, times, shares):
            return found
    parts = _parts_of_units(strata, units, count, rng)
    return [Fold(parts != part, parts == part) for part in np.unique(parts) if np.ptp(parts)]


def earliest(times: Codes, units: Codes) -> Codes:
    """For each row, the first time of any row in its unit."""
    return np.asarray(pd.Series(times).groupby(units).transform("min"))


def _by_time(units: Codes, times: Codes, shares: NDArray[np.float64]) -> list[Fold]:
    """Each fold holds out the units that begin in a period, and learns from all that came before.

    `shares` say how many of the rows should come after the start of each period.
    """
    starts = earliest(times, units)
    moments, counts = np.unique(starts, return_counts=True)
    if len(moments) < 2:
        return []
    later = 1 - counts.cumsum()[:-1] / len(starts)
    cuts = np.unique(moments[1:][np.abs(later - shares[:, None]).argmin(axis=1)])
    ends = [*cuts[1:], np.inf]
    return [Fold(times < a, (starts >= a) & (starts < b)) for a, b in zip(cuts, ends, strict=True)]


def _parts_of_units(strata: Any, units: Codes, count: int, rng: Any) -> Codes:
    """Deals units out at random, so that each part gets its share of every class or range."""
    ranks = pd.factorize(strata, sort=True)[0]
    _, places, sizes = np.unique(units, return_inverse=True, return_counts=True)
    is_alone, parts = sizes[places] == 1, np.zeros(len(units), np.intp)
    parts[is_alone] = _parts_of_rows(ranks[is_alone], count, rng)
    if is_alone.all():
        return parts
    # Each larger unit goes to the part with the fewest rows: the huge first, the rest by target.
    huge = np.where(sizes > len(units) / count / 2, sizes, 0)
    order = np.lexsort((rng.random(len(sizes)), np.bincount(places, ranks) / sizes, -huge))
    totals, by_unit = np.bincount(parts[is_alone], minlength=count), np.zeros(len(sizes), np.intp)
    for unit in order[sizes[order] > 1]:
        by_unit[unit] = np.argmin(totals + rng.random(count))
        totals[by_unit[unit]] += sizes[unit]
    return np.where(is_alone, parts, by_unit[places])


def _parts_of_rows(ranks: Codes, count: int, rng: Any) -> Codes:
    shuffled, parts = rng.permutation(len(ranks)), np.empty(len(ranks), np.intp)
    in_order = shuffled[np.argsort(ranks[shuffled], kind="stable")]
    # Shuffles each run of `count` neighbours, or targets without ties would leave nothing random.
    hands = np.argsort(rng.random((-(-len(ranks) // count), count)), axis=1)
    parts[in_order] = hands.ravel()[: len(ranks)]
    return parts


def standard_error(values: NDArray[np.float64], units: Codes | None = None) -> float:
    """That of the mean. The rows of a unit may vary together, which can only add to it."""

    def over(totals: NDArray[Any]) -> float:
        return float(np.sqrt(totals @ totals * len(totals) / max(len(totals) - 1, 1)) / len(values))

    residuals = values - values.mean()
    if units is None:
        return over(residuals)
    return max(over(residuals), over(np.bincount(pd.factorize(units)[0], residuals)))
