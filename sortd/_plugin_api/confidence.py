"""How many hits it takes to be confident of a rate, by Clopper and Pearson's exact interval."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

_HALVINGS = 60


def effective_rows(weights: NDArray[np.float64]) -> float:
    """Unequal weights tell as much as fewer rows of equal weight would (Kish)."""
    shares = weights / weights.max()
    return float(shares.sum() ** 2 / (shares**2).sum())


def is_confident(hits: Any, misses: Any, limit: float, confidence: float) -> Any:
    """Whether the one-sided interval for the rate of hits lies at or above the limit."""
    return special.betainc(np.maximum(hits, 1e-300), misses + 1, limit) <= 1 - confidence


def _least(holds: Any, most: Any) -> Any:
    """The least number up to `most` for which a condition holds, as it does for all larger ones."""
    low, high = np.zeros_like(most, dtype=np.float64), np.asarray(most, np.float64)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_enough = holds(middle)
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return high


def _fewest_hits(limit: float, confidence: float) -> float:
    return float(np.log1p(-confidence) / np.log(limit))


def rows_needed(limit: float, confidence: float) -> float:
    """With fewer rows, not even a rate of 1 gives that confidence."""
    return np.inf if limit == 1 else float(np.ceil(_fewest_hits(limit, confidence) - 1e-9))


def least_rate(limit: float, rows: float, confidence: float) -> float:
    """The least rate among so many rows whose interval reaches no lower than the limit."""
    return float(
        _least(lambda hits: is_confident(hits, rows - hits, limit, confidence), rows) / rows
    )


def least_hits(limit: float, most: float, confidence: float) -> tuple[float, float]:
    """A slope and a constant: `hits >= slope * misses + constant` gives that confidence.

    The true border is a curve, and a limit has to be a line. This one lies on the safe side for up
    to `most` hits, and touches the curve at the geometric mean of the fewest and the most, so that
    it is no looser at one end than at the other.
    """

    def most_misses(hits: Any) -> Any:
        return _least(lambda misses: ~is_confident(hits, misses, limit, confidence), hits / limit)

    fewest = _fewest_hits(limit, confidence)
    hits = np.geomspace(fewest, max(most, fewest + 1), 2049)
    misses, middle = most_misses(hits), len(hits) // 2
    slope = (hits[middle + 1] - hits[middle - 1]) / (misses[middle + 1] - misses[middle - 1])
    # Between two of these points, the curve lies below the next one's hits.
    return float(slope), float((hits[1:] - slope * misses[:-1]).max())
