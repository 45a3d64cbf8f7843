"""Reads floats as the numbers that were meant, and puts them on integer grids.

The engine only adds integers, so what ties in exact arithmetic ties there too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The steps of a grid that cannot be exact: fine, yet well inside a double's 53 bits.
FINE = 2**44
_EXACT = 2**52
_ROUNDING = Fraction(1, 2**50)
# A reported objective may be off by 1e-6, relative if it is above 1. Half of that is for the leaf
# penalty. The other half is for the losses: this much absolute error, and this much relative.
TOLERANCE = 2.5e-7
# The engine takes a leaf that costs up to twice this.
LARGEST_COST = 2**55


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


def as_decimals(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], int] | None:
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
    if (decimals := as_decimals(weights)) and decimals[0].sum() <= FINE:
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


def shares_of(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Positive numbers in the proportions of `weights` that add up to 1."""
    shares = np.maximum(weights / weights.max(), 1e-290)
    return np.asarray(shares / shares.sum())


def beyond_tolerance(
    rounded: NDArray[Any], real: NDArray[np.float64], tolerance: float = TOLERANCE
) -> NDArray[np.float64]:
    """By how much each rounding error exceeds `tolerance` times the real value, or 0."""
    return np.asarray(np.maximum(np.abs(rounded - real) - tolerance * real, 0))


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
class Pricing:
    """A leaf costs `loss * scale + penalty`, and a cost of `unit` is an objective of 1."""

    scale: int
    penalty: int
    unit: int

    @classmethod
    def of(
        cls, cost_complexity: float, loss_unit: int, loss_ceiling: int, most_leaves: int
    ) -> "Pricing":
        if loss_unit < 1:
            raise ValueError(f"The objective's unit must be at least 1, not {loss_unit}.")
        penalty = meant(cost_complexity) * loss_unit
        if penalty > 2 * LARGEST_COST:
            raise ValueError(
                f"cost_complexity={cost_complexity:g} is too large to be added to such small "
                "losses. Lower it, or scale the losses up."
            )
        # All of a tree's leaves together must stay within the tolerance.
        allowed = 2 * TOLERANCE * max(penalty, Fraction(loss_unit, most_leaves))
        for scale in _scales(penalty, max(loss_unit, loss_ceiling) + penalty):
            whole = max(round(penalty * scale), int(penalty > 0))
            if abs(Fraction(whole, scale) - penalty) <= allowed:
                return cls(scale, whole, loss_unit * scale)
        raise ValueError(
            f"cost_complexity={cost_complexity!r} cannot be added precisely to losses of up to "
            f"{loss_ceiling / loss_unit:.3g}. Raise it, round it, or scale the losses down."
        )


def _scales(penalty: Fraction, span: Fraction) -> Iterator[int]:
    """Factors that may make the penalty whole. Later ones leave the engine less room."""
    is_exact = penalty.denominator * span <= _EXACT
    yield penalty.denominator if is_exact else max(1, math.floor(_EXACT / 4 / span))
    for room in (_EXACT, LARGEST_COST):
        most = max(1, math.floor(room / span))
        yield penalty.limit_denominator(most).denominator
        yield most
