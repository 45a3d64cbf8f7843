"""Prepares classes and weights for log-loss and the Brier score, within the tolerance."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.integer_grid import FINE, TOLERANCE
from sortd._plugin_api.objective import TrainingData

Array = NDArray[np.float64]
# Weights that are not simple fractions are rounded to this total, which doubles still add exactly.
_TOTAL = 2**52
# The most that a unit of weight can change a leaf's log-loss on that grid.
_STEEPEST = float(np.log(_TOTAL)) + 1


def log_terms(own: Array, others: Array) -> Array:
    return own * np.log1p(others / own)


def brier_terms(own: Array, others: Array) -> Array:
    return own * others / (own + others)


def arguments(data: TrainingData, terms: Callable[[Array, Array], Array]) -> tuple[Any, ...]:
    """The arguments of the core's `ShareLoss`."""
    weights, moved = data.whole_weights, 0.0
    if not data.has_whole_weights:
        real = data.weight_shares * _TOTAL
        weights = np.maximum(np.rint(real), 1).astype(np.int64)
        moved = float(np.abs(weights - real).sum())
    totals = np.bincount(data.y, weights).astype(np.float64)
    totals = totals[totals > 0]
    lone = float(terms(totals, totals.sum() - totals).sum())
    # The rounding counts twice: in a tree's loss, and in the lone leaf's that divides it.
    if lone > 0 and 2 * moved * _STEEPEST > TOLERANCE * lone:
        raise ValueError(
            "These losses cannot be added precisely: one class has all but "
            f"{1 - totals.max() / totals.sum():.1g} of the weight. Raise the weights of the others."
        )
    return data.y, weights, data.n_classes, FINE / lone if lone > 0 else 1.0
