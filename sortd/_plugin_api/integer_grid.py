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


def _common_denominator(values: NDArray[np.float64], most: float) -> int | None:
    """The least number, up to `most`, that makes all the values whole as they were meant."""
    if decimals := _decimals(values):
        whole, power = decimals
        denominator = power // math.gcd(power, int(np.gcd.reduce(whole.astype(np.int64))))
        return denominator if denominator <= most else None
    denominator = 1
    for value in np.unique(values):
        if (denominator := math.lcm(denominator, meant(float(value)).denominator)) > most:
            return None
    return denominator


def whole_losses(
    table: NDArray[np.float64], weights: NDArray[np.int64]
) -> tuple[NDArray[np.int64], int]:
    """Each row's losses times its weight, and the sum that is a weighted mean of 1.

    They are exact if the table holds simple fractions. If not, no tree's loss is off by more than
    a millionth of the lone leaf's.
    """
    weight = int(weights.sum())
    finest = 4 * FINE / max(weight, float(weights @ table.max(axis=1)))
    if denominator := _common_denominator(table.ravel(), finest):
        return np.rint(table * denominator).astype(np.int64) * weights[
            :, None
        ], weight * denominator
    unit = math.floor(weight * finest)
    real = table * (weights * (unit / weight))[:, None]
    # A loss that is not 0 must not come to tie with one that is.
    whole = np.maximum(np.rint(real), table > 0)
    lone_leaf = real.sum(axis=0).min()
    if 0 < lone_leaf < 1e6 * np.abs(whole - real).max(axis=1).sum():
        raise ValueError(
            f"These losses cannot be added precisely: the best single class has a mean loss of "
            f"{lone_leaf / unit:.3g}, too small beside {max(table.max(), 1):.3g}. Lower the "
            "largest losses, raise the scale of very small ones, or round them all."
        )
    return whole.astype(np.int64), unit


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
