"""Weighted rates with confidence intervals. `z` is the normal quantile of the confidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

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

    @cached_property
    def value(self) -> float:
        total = self.weights.sum()
        return float(self.weights[self.holds].sum() / total) if total else math.nan

    @cached_property
    def effective_rows(self) -> float:
        """Kish's effective sample size: this many rows of equal weight would be as precise."""
        return float(self.weights.sum() ** 2 / (self.weights**2).sum())

    def estimate(self, z: float) -> Estimate:
        """Wilson's score interval."""
        if math.isnan(p := self.value):
            return UNDEFINED
        shrink = z**2 / self.effective_rows
        centre = (p + shrink / 2) / (1 + shrink)
        half = math.sqrt(shrink * (p * (1 - p) + shrink / 4)) / (1 + shrink)
        return p, min(max(centre - half, 0), p), max(min(centre + half, 1), p)


def correlation(first: Rate, second: Rate) -> float:
    """The correlation of two rates on the same rows, with Newcombe's small-count correction."""
    a, b = first.value, second.value
    covariance = Rate(first.holds & second.holds, first.weights).value - a * b
    if covariance > 0:
        covariance = max(covariance - 1 / (2 * first.effective_rows), 0)
    spread = math.sqrt(max(a * (1 - a) * b * (1 - b), 0))
    return covariance / spread if spread else 0


def difference(first: Estimate, second: Estimate, correlation: float) -> Estimate:
    """The first estimate less the second, with an interval made from theirs by the MOVER method.

    For Wilson's intervals, this is Newcombe's score method.
    """
    (a, a_low, a_high), (b, b_low, b_high) = first, second
    if math.isnan(a - b):
        return UNDEFINED

    def margin(x: float, y: float) -> float:
        return math.sqrt(max(x**2 + y**2 - 2 * correlation * x * y, 0))

    return a - b, a - b - margin(a - a_low, b_high - b), a - b + margin(a_high - a, b - b_low)


def paired_difference(first: Rate, second: Rate, z: float) -> Estimate:
    """The first rate less the second, with its interval, where both are on the same rows."""
    if math.isnan(first.value):
        return UNDEFINED
    value, low, high = difference(first.estimate(z), second.estimate(z), correlation(first, second))
    rows = first.effective_rows
    gained, lost = (
        rows * Rate(a.holds & ~b.holds, first.weights).value
        for a, b in ((first, second), (second, first))
    )
    if min(gained, lost) >= 1.5:
        return value, low, high
    # Where nearly all changes go one way, Newcombe's can cover as little as 89% in place of 95%.
    # Bonett and Price's interval, which adds a row of each kind, makes up for that.
    up, down = (gained + 1) / (rows + 2), (lost + 1) / (rows + 2)
    margin = z * math.sqrt((up + down - (up - down) ** 2) / (rows + 2))
    return value, max(min(low, up - down - margin), -1), min(max(high, up - down + margin), 1)


def ratios_to_highest(rates: Sequence[Rate], z: float) -> list[Estimate]:
    """For each group, its rate over the highest, with an interval.

    Any group may truly be the highest, so the ratio is the least of the group's ratios to all
    groups. The least of their low ends is too high only if the low end against the truly highest
    group is. But the least high end is too low if any one is, so those share the risk (Bonferroni).
    """
    if not (highest := max(rate.value for rate in rates)):
        return [UNDEFINED] * len(rates)
    normal = NormalDist()
    shared = z if len(rates) <= 2 else -normal.inv_cdf(normal.cdf(-z) / (len(rates) - 1))
    usual, wide = ([rate.estimate(own) for rate in rates] for own in (z, shared))
    found = []
    for group, rate in enumerate(rates):
        others, value = [*range(group), *range(group + 1, len(rates))], rate.value / highest
        low = min((_low_ratio(usual[group], usual[other]) for other in others), default=1)
        high = min((_high_ratio(wide[group], wide[other]) for other in others), default=1)
        found.append((value, min(low, value), 1.0 if value == 1 else high))
    return found


def difference_of_ratios(
    first: tuple[Estimate, Estimate],
    second: tuple[Estimate, Estimate],
    correlations: tuple[float, float],
) -> Estimate:
    """The first ratio less the second. Each is a pair: a group's rate, and the rate to divide by.

    `correlations` are those between the two numerators, and between the two denominators.
    """
    ratios, spreads = [], []
    for above, below in first, second:
        is_defined = above is not below and below[0] > 0
        low = 1 if above is below else _low_ratio(above, below)
        ratios.append(
            (above[0] / below[0], low, _high_ratio(above, below))
            if is_defined
            else (1.0, min(low, 1), 1.0)
        )
        # How much of the ratio's error comes from each rate.
        own = np.array([(high - low) / (high + low) for _, low, high in (above, below)])
        spreads.append(is_defined * own / np.hypot(*own))
    return difference(ratios[0], ratios[1], float(spreads[0] * spreads[1] @ correlations))


def _root(a: float, a_end: float, b: float, b_end: float) -> float:
    """A part of MOVER's ends for the ratio of two independent rates."""
    square = (a * b) ** 2 - a_end * (2 * a - a_end) * b_end * (2 * b - b_end)
    return a * b + math.sqrt(max(square, 0))


def _low_ratio(above: Estimate, below: Estimate) -> float:
    (a, a_low, _), (b, _, b_high) = above, below
    return a_low * (2 * a - a_low) / _root(a, a_low, b, b_high) if a_low else 0.0


def _high_ratio(above: Estimate, below: Estimate) -> float:
    (a, _, a_high), (b, b_low, _) = above, below
    return _root(a, a_high, b, b_low) / (b_low * (2 * b - b_low)) if b_low else math.inf
