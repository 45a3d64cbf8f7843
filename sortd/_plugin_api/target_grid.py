"""Prepares a regression target for squared error in fixed point, within the tolerance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api import integer_grid
from sortd._plugin_api.integer_grid import FINE, TOLERANCE
from sortd._plugin_api.objective import TrainingData


@dataclass(frozen=True)
class TargetGrid:
    """A regression target as `(origin + steps) / divisor`, with `steps` whole and centred."""

    steps: NDArray[np.float64]
    origin: float
    divisor: float
    # The steps are all multiples of this.
    spacing: float

    @classmethod
    def of(cls, y: NDArray[np.float64], weights: NDArray[np.int64]) -> "TargetGrid":
        if (span := _range_of(y)) == 0:
            return cls(np.zeros(len(y)), float(y[0]), 1.0, 1.0)
        values, power = (decimals := integer_grid.as_decimals(y)) or (y, 1)
        centre = float(np.average(values, weights=weights))
        stretch = 2.0 ** math.floor(math.log2(FINE / (span * power)))
        if decimals and stretch >= 1:
            centre = round(centre)
            return cls((values - centre) * stretch, centre * stretch, power * stretch, stretch)
        return cls(np.rint((values - centre) * stretch), centre * stretch, power * stretch, 1.0)


def _range_of(y: NDArray[np.float64]) -> float:
    span = float(y.max()) - float(y.min())
    if span and not 1e-280 < span < 1e280:
        raise ValueError("The range of y must be between 1e-280 and 1e280; rescale it.")
    return span


def _centre_and_spread(data: TrainingData, span: float) -> tuple[float, float]:
    """The weighted mean, and the standard deviation as a share of the range."""
    # Starting from the heaviest row keeps the mean precise when that row is nearly all there is.
    heaviest = float(data.y[data.weight_shares.argmax()])
    centre = heaviest + float(data.weight_shares @ (data.y - heaviest))
    return centre, max(math.sqrt(data.weight_shares @ ((data.y - centre) / span) ** 2), 1e-150)


def fits_one_word(data: TrainingData) -> bool:
    """Whether a `TargetGrid`, whole weights and 64-bit sums keep every loss within the tolerance.

    A leaf's mean can lie a whole range from the centre, and magnifies the rounding of its sums.
    """
    if (span := _range_of(data.y)) == 0:
        return True
    reach = 1 / _centre_and_spread(data, span)[1]
    of_targets = 8 * reach / FINE
    of_sums = len(data.y) * 2.0**-58 * (1 + reach)
    of_weights = 0.0
    if not data.has_whole_weights:
        rounded = data.whole_weights / data.whole_weights.sum()
        drift = integer_grid.beyond_tolerance(rounded, data.weight_shares, TOLERANCE / 2)
        # This rounding counts twice: in a tree's loss, and in the lone leaf's that divides it.
        of_weights = 2 * float(drift.sum()) * reach**2
    return of_targets + of_sums + of_weights <= TOLERANCE


def wide_arguments(data: TrainingData) -> tuple[object, ...]:
    """The arguments of the core's `WideSquaredError`. ValueError if even that is too coarse."""
    span, rows = _range_of(data.y), len(data.y)
    centre, spread = _centre_and_spread(data, span)
    # The bits used in each further 64-bit word. The rest leave room to add up all the rows.
    bits = 61 - rows.bit_length()
    weight_step, sum_step = 2.0 ** -(60 + 2 * bits), 2.0 ** -(60 + bits)
    too_light = np.count_nonzero(data.weight_shares < weight_step / TOLERANCE)
    if 2 * too_light * weight_step / spread**2 + 4 * rows * sum_step / spread > TOLERANCE:
        raise ValueError(
            f"Squared errors cannot be added precisely: under these weights, the range of y is "
            f"{1 / spread:.1g} times its standard deviation. Raise the smallest weights, or "
            "transform y, for example by its logarithm."
        )
    deviation = spread * span
    return (data.y - centre) / deviation, data.weight_shares, centre, deviation, bits
