"""Reads floats as the numbers that were meant, and puts them on integer grids.

The engine only adds integers, so what ties in exact arithmetic ties there too.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from sortd._support.stable_names import pickled

# The steps of a grid that cannot be exact: fine, yet well inside a double's 53 bits.
FINE = 2**44
_EXACT = 2**52
_ROUNDING = Fraction(1, 2**50)


def meant(value: float) -> Fraction:
    """A simple fraction within rounding error of `value`: 1/100 for 0.01, 5/479 for 10/958."""
    exact = Fraction(value)
    for digits in (4, 7, 10):
        simple = exact.limit_denominator(10**digits)
        if abs(simple - exact) <= abs(exact) * _ROUNDING:
            return simple
    return exact


def at_most(value: Fraction) -> int:
    """The largest integer that `value` reaches, allowing for the rounding of its inputs."""
    return math.floor(value * (1 + _ROUNDING))


def _decimals(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], int] | None:
    """Whole numbers and a power of ten, if that is how the values were written."""
    largest = float(np.abs(values).max())
    for power in (10**digits for digits in range(13)):
        if largest * power > FINE:
            break
        # A few values rule out most powers at no cost.
        if all((np.rint(part * power) / power == part).all() for part in (values[:32], values)):
            return np.rint(values * power), power
    return None


def whole_weights(weights: NDArray[np.float64]) -> NDArray[np.int64]:
    """Positive integers in the proportions of `weights`, exactly if a total of `FINE` allows."""
    if (weights == weights[0]).all():
        return np.ones(len(weights), dtype=np.int64)
    if (decimals := _decimals(weights)) and decimals[0].sum() <= FINE:
        integers = decimals[0].astype(np.int64)
        return np.asarray(integers // np.gcd.reduce(integers))
    shares = weights / weights.max()
    distinct, places = np.unique(shares, return_inverse=True)
    most, denominator, fractions = int(FINE / shares.sum()), 1, []
    for share in distinct.tolist():
        fractions.append(meant(share))
        if (denominator := math.lcm(denominator, fractions[-1].denominator)) > most or not share:
            break
    else:
        return np.array([int(f * denominator) for f in fractions], dtype=np.int64)[places]
    return np.asarray(np.maximum(np.rint(shares * (FINE / shares.sum())), 1), dtype=np.int64)


def divisible(most: float, *first: int) -> float:
    """A number near `most` with many small divisors, so that common fractions of it are whole."""
    if most < 1:
        return most
    base = 1
    for divisor in (*first, 100, *range(3, 40)):
        if math.lcm(base, divisor) <= most:
            base = math.lcm(base, divisor)
    return float(base * 2 ** int(math.log2(most / base)))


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
        low, high = float(y.min()), float(y.max())
        if low == high:
            return cls(np.zeros(len(y)), low, 1.0, 1.0)
        if not 1e-280 < high - low < 1e280:
            raise ValueError("The range of y must be between 1e-280 and 1e280; rescale it.")
        values, power = (decimals := _decimals(y)) or (y, 1)
        centre = float(np.average(values, weights=weights))
        stretch = 2.0 ** math.floor(math.log2(FINE / ((high - low) * power)))
        if decimals and stretch >= 1:
            centre = round(centre)
            return cls((values - centre) * stretch, centre * stretch, power * stretch, stretch)
        return cls(np.rint((values - centre) * stretch), centre * stretch, power * stretch, 1.0)


@pickled
@dataclass(frozen=True)
class Pricing:
    """A leaf costs `loss * scale + penalty`, and a cost of `unit` is an objective of 1."""

    scale: int
    penalty: int
    unit: int

    @classmethod
    def of(cls, cost_complexity: float, loss_unit: int, loss_ceiling: int) -> "Pricing":
        if loss_unit < 1:
            raise ValueError(f"The objective's unit must be at least 1, not {loss_unit}.")
        penalty = meant(cost_complexity) * loss_unit
        span = max(loss_unit, loss_ceiling) + penalty
        scale = penalty.denominator
        if scale * span > _EXACT:
            scale = max(1, math.floor(_EXACT / 4 / span))
        return cls(scale, max(round(penalty * scale), int(penalty > 0)), loss_unit * scale)
