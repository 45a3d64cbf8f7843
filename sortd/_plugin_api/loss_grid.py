"""Puts a table of losses by row and label on an integer grid, within the tolerance."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api import integer_grid
from sortd._plugin_api.integer_grid import LARGEST_COST, TOLERANCE
from sortd._plugin_api.objective import TrainingData

# The coarsest unit that is precise enough is taken: it leaves the most room for leaf penalties.
_UNITS = (2**46, 2**50, 2**54)
_BEYOND_ANY_LEAF = 2.0**60


def whole_losses(table: NDArray[np.float64], data: TrainingData) -> tuple[NDArray[np.int64], int]:
    """Each row's losses times its weight as integers, and the integer that stands for a loss of 1.

    They are exact if the table and the weights are simple fractions.
    """
    real = table * data.weight_shares[:, None]
    lone_label: int | None = int(real.sum(axis=0).argmin())
    lone_loss = float(real[:, lone_label].sum())
    dearest = real.max(axis=1)
    if data.takes_any_label:
        lone_label, lone_loss = None, math.inf
    ceiling = max(float(np.minimum(dearest, lone_loss).sum()), 0.5)
    for most in _UNITS:
        finest = min(most, math.floor(LARGEST_COST / 2 / ceiling))
        if exact := _exactly(table, data, finest):
            return _capped(exact[0], lone_label), exact[1]
        wanted = np.minimum(real * finest, _BEYOND_ANY_LEAF)
        # A loss that is not 0 must not come to tie with one that is.
        whole = np.maximum(np.rint(wanted), table > 0).astype(np.int64)
        capped = _capped(whole, lone_label)
        errors = integer_grid.beyond_tolerance(whole, wanted) * (capped == whole)
        if finest and errors.max(axis=1).sum() <= TOLERANCE * min(dearest.sum(), 1) * finest:
            return capped, finest
    cure = (
        "Scale them up" if dearest.sum() < 1 else "Lower the largest, or round losses and weights"
    )
    raise ValueError(
        f"Losses from {table[table > 0].min():.3g} to {table.max():.3g} cannot be added precisely "
        f"over {len(table):,} rows: an objective could be off by more than a millionth. {cure}."
    )


def _capped(losses: NDArray[np.int64], lone_label: int | None) -> NDArray[np.int64]:
    """Cap the losses that are too large for any leaf to choose their label.

    No leaf takes a label that costs one row more than the lone leaf costs all rows. How much more
    does not matter, so a prohibitive loss need not use up the range of the integers. This does not
    hold if a leaf may take any label.
    """
    if lone_label is None:
        return losses
    return np.asarray(np.minimum(losses, losses[:, lone_label].sum() + 1))


def _exactly(
    table: NDArray[np.float64], data: TrainingData, finest: int
) -> tuple[NDArray[np.int64], int] | None:
    weights = data.whole_weights[:, None]
    weight = int(weights.sum())
    if data.has_whole_weights and (steps := denominator(table.ravel(), finest / weight)):
        whole = np.minimum(np.rint(table * steps), _BEYOND_ANY_LEAF / weights)
        return whole.astype(np.int64) * weights, weight * steps
    return None


def denominator(values: NDArray[np.float64], most: float | Fraction) -> int | None:
    """The least number, up to `most`, that makes all the values whole as they were meant."""
    if decimals := integer_grid.as_decimals(values):
        whole, power = decimals
        steps = power // math.gcd(power, int(np.gcd.reduce(whole.astype(np.int64))))
        return steps if steps <= most else None
    steps = 1
    for value in np.unique(values):
        steps = math.lcm(steps, integer_grid.meant(float(value)).denominator)
        if steps > most:
            return None
    return steps
