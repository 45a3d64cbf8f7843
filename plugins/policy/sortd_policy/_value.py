"""The mean outcome of a policy, and how it compares with simpler ones."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from sortd_policy._records import Array

_COLUMNS = ["value", "low", "high", "gain", "gain_low", "gain_high"]


def estimate(scores: Array, weights: Array) -> tuple[float, float, float]:
    """The weighted mean of independent rows' scores, and its 95% interval."""
    shares = weights / weights.sum()
    mean, rows = float(shares @ scores), 1 / float(shares @ shares)
    if rows < 1.5:
        return mean, math.nan, math.nan
    error = math.sqrt(((shares * (scores - mean)) ** 2).sum() * rows / (rows - 1))
    reach = float(stats.t.ppf(0.975, rows - 1)) * error
    return mean, mean - reach, mean + reach


def compared(
    rewards: Array, chosen: NDArray[np.intp], weights: Array, names: Sequence[Any]
) -> pd.DataFrame:
    """A row each for the tree, for each action given to all, and for the lottery."""
    tree = rewards[np.arange(len(chosen)), chosen]
    shares = np.bincount(chosen, weights, rewards.shape[1]) / weights.sum()
    means = np.average(rewards, axis=0, weights=weights)
    # The second term has the mean 0. It adds the uncertainty of the tree's shares.
    lottery = rewards @ shares + (means[chosen] - means @ shares)
    lines = [[*estimate(tree, weights), *[math.nan] * 3]]
    for other in (*rewards.T, lottery):
        lines.append([*estimate(other, weights), *estimate(tree - other, weights)])
    return pd.DataFrame(lines, pd.Index(names, object, name="policy"), _COLUMNS)


def figure(value: float, like: float | None = None, sign: str = "") -> str:
    """With as many decimals as three digits of `like`, such as the width of an interval, need."""
    size = abs(value if like is None or math.isnan(like) or like == 0 else like)
    decimals = min(max(2 - math.floor(math.log10(size)), 0), 12) if size else 0
    return f"{value:{sign}z,.{decimals}f}"


def with_interval(value: float, low: float, high: float, *, sign: str = "") -> str:
    if math.isnan(low):
        return figure(value, sign=sign)
    own, first, last = (figure(each, 10 * (high - low), sign) for each in (value, low, high))
    return f"{own} ({first} to {last})"
