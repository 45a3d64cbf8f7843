"""Harrell's C-index, as scikit-survival defines it.

Two rows can be compared if one has its event while the other is still followed without one. The
index is the share of such pairs in which the first has the higher risk. A tie counts half.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd_survival._curves import Z, from_end
from sortd_survival._outcomes import Array

# Risks that are this close count as tied.
_TIE = 1e-8


def _moments(y: NDArray[Any]) -> NDArray[np.intp]:
    """Ranks of the times, in which a censoring comes just after the events of its time."""
    return np.asarray(2 * np.unique(y["time"], return_inverse=True)[1] + ~y["event"])


def _weight_later(moments: Any, weights: Array) -> Array:
    """For each row, the weight of the rows with a later moment."""
    return np.asarray(np.append(from_end(np.bincount(moments, weights)), 0)[moments + 1])


def _weight_beyond(moments: Any, ranks: Any, weights: Array, limits: Any) -> Array:
    """For each row, the weight of the rows with a later moment and a rank under its limit.

    The ranks under a limit are a few aligned blocks, one for each bit of that limit.
    """
    span, found = int(moments.max()) + 1, np.zeros(len(moments))
    for bit in range(int(limits.max()).bit_length()):
        keys = (ranks >> bit) * span + moments
        order = np.argsort(keys)
        keys, totals = keys[order], np.append(0, weights[order].cumsum())
        start = ((limits >> bit) - 1) * span
        first, end = keys.searchsorted(start + moments, "right"), keys.searchsorted(start + span)
        found += np.where((limits >> bit) & 1, totals[end] - totals[first], 0)
    return found


def _credit(moments: Any, risks: Array, weights: Array) -> tuple[Array, Array]:
    """By row, the weight of the later rows: those with a lower risk, ties halved, and all."""
    distinct, ranks = np.unique(risks, return_inverse=True)
    limits = distinct.searchsorted(risks - _TIE), distinct.searchsorted(risks + _TIE, "right")
    beaten = sum(_weight_beyond(moments, ranks, weights, own) for own in limits)
    return np.asarray(beaten) / 2, _weight_later(moments, weights)


def c_index(y: NDArray[Any], risks: Array, weights: Array) -> float:
    """A pair weighs the product of its rows' weights. NaN if no pair can be compared."""
    beaten, later = _credit(_moments(y), risks, weights)
    events = weights * y["event"]
    return float(events @ beaten / pairs) if (pairs := events @ later) else math.nan


def with_interval(y: NDArray[Any], risks: Array) -> tuple[float, float, float]:
    """The index and a 95% interval, from each row's influence on it."""
    moments, events = _moments(y), y["event"].astype(np.float64)
    beaten, later = _credit(moments, risks, np.ones(len(y)))
    if not (pairs := events @ later):
        return math.nan, math.nan, math.nan
    value = float(events @ beaten / pairs)
    # The same pairs again, as their later rows see them.
    beating, earlier = _credit(moments.max() - moments, -risks, events)
    influences = events * (beaten - value * later) + beating - value * earlier
    reach = Z * math.sqrt(influences @ influences) / float(pairs)
    return value, max(value - reach, 0), min(value + reach, 1)


def concordance(data: sortd.EvaluationData) -> sortd.PostEvaluator:
    """Measure Harrell's `c_index`, and the mean `deviance` that survival trees are fitted for.

    Parameters
    ----------
    data : sortd.EvaluationData
        The rows.

    Returns
    -------
    sortd.PostEvaluator
        The evaluator for these rows.

    Raises
    ------
    ValueError
        If the trees are not survival trees.
    """
    if data.target.task != "survival":
        raise ValueError("This evaluator is for survival trees.")
    moments, weights = _moments(data.y), data.weights / data.weights.sum()
    events, loss = weights * data.y["event"], data.target.loss(data.y, data.weights)
    pairs = events @ _weight_later(moments, weights)
    # By leaf: its risk, and its rows. Trees share leaves, and so pairs of leaves.
    leaves: list[tuple[float, NDArray[np.int32]]] = []

    def leaf(rows: sortd.Rows, risk: float) -> tuple[float, tuple[int, ...]]:
        own = rows.indices
        leaves.append((risk, own[np.argsort(moments[own])].astype(np.int32)))
        return weights[own] @ loss.of_rows(own, risk), (len(leaves) - 1,)

    @functools.lru_cache(2**20)
    def ahead(first: int, second: int) -> float:
        """The weight of the pairs whose earlier row is in one leaf, and later row in another."""
        early, late = leaves[first][1], leaves[second][1]
        beyond = np.append(from_end(weights[late]), 0)
        return float(events[early] @ beyond[moments[late].searchsorted(moments[early], "right")])

    def finalize(value: Any) -> dict[str, float]:
        # Starts from a tie in every pair, so that only pairs of different risks need counting.
        lead = 0.0
        for a, b in itertools.combinations(value[1], 2):
            if abs(gap := leaves[a][0] - leaves[b][0]) > _TIE:
                lead += (ahead(a, b) - ahead(b, a)) * (1 if gap > 0 else -1)
        return {"c_index": 0.5 + lead / pairs / 2 if pairs else math.nan, "deviance": value[0]}

    def combine(left: Any, right: Any) -> tuple[float, tuple[int, ...]]:
        return left[0] + right[0], tuple(sorted(left[1] + right[1]))

    return sortd.PostEvaluator(leaf, combine, finalize)
