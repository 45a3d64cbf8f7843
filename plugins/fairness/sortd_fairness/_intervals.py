"""Weighted rates with confidence intervals. `z` is the normal quantile of the confidence."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A value, and the low and the high end of its interval.
Estimate = tuple[float, float, float]
UNDEFINED = (math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Rate:
    """The weighted share of some rows for which something holds."""

    holds: NDArray[np.bool_]
    weights: Array

    @property
    def value(self) -> float:
        total = self.weights.sum()
        return float(self.weights[self.holds].sum() / total) if total else math.nan

    @property
    def effective_rows(self) -> float:
        """Kish's: so many rows of equal weight would be as precise."""
        return float(self.weights.sum() ** 2 / (self.weights**2).sum())

    @property
    def influences(self) -> Array:
        """What each row adds to the rate's error, to first order."""
        return np.asarray((self.holds - self.value) * self.weights / self.weights.sum())

    def estimate(self, z: float) -> Estimate:
        """Wilson's score interval."""
        if math.isnan(p := self.value):
            return UNDEFINED
        shrink = z**2 / self.effective_rows
        centre = (p + shrink / 2) / (1 + shrink)
        half = math.sqrt(shrink * (p * (1 - p) + shrink / 4)) / (1 + shrink)
        return p, min(max(centre - half, 0), p), max(min(centre + half, 1), p)


def paired_difference(first: Rate, second: Rate, z: float) -> Estimate:
    """Of two rates on the same rows, by Newcombe's score method."""
    (a, a_low, a_high), (b, b_low, b_high) = first.estimate(z), second.estimate(z)
    if math.isnan(a):
        return UNDEFINED
    covariance = Rate(first.holds & second.holds, first.weights).value - a * b
    if covariance > 0:
        covariance = max(covariance - 1 / (2 * first.effective_rows), 0)
    spread = math.sqrt(max(a * (1 - a) * b * (1 - b), 0))
    correlation = covariance / spread if spread else 0

    def margin(x: float, y: float) -> float:
        return math.sqrt(max(x**2 + y**2 - 2 * correlation * x * y, 0))

    return a - b, a - b - margin(a - a_low, b_high - b), a - b + margin(a_high - a, b - b_low)


def ratio(above: Rate, below: Rate, z: float) -> Estimate:
    """Of the rates of two groups, from their Wilson intervals (MOVER)."""
    (a, a_low, a_high), (b, b_low, b_high) = above.estimate(z), below.estimate(z)
    if not b:
        return UNDEFINED
    if above is below:
        return 1.0, 1.0, 1.0

    def root(a_end: float, b_end: float) -> float:
        return a * b + math.sqrt(
            max((a * b) ** 2 - a_end * (2 * a - a_end) * b_end * (2 * b - b_end), 0)
        )

    low = a_low * (2 * a - a_low) / root(a_low, b_high) if a else 0.0
    return a / b, low, root(a_high, b_low) / (b_low * (2 * b - b_low))


def paired_difference_of_ratios(
    first: tuple[Rate, Rate], second: tuple[Rate, Rate], z: float
) -> Estimate:
    """By the delta method. Each pair is a rate and the one that it is divided by."""
    if not (first[1].value and second[1].value):
        return UNDEFINED
    a, b = (above.value / below.value for above, below in (first, second))
    own, other = (
        (above.influences - value * below.influences) / below.value
        for value, (above, below) in ((a, first), (b, second))
    )
    margin = z * math.sqrt(((own - other) ** 2).sum())
    return a - b, a - b - margin, a - b + margin
