"""95% intervals: for a model's score on the test rows, and for a leaf's shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Array = NDArray[np.float64]
_BOOTSTRAPS = 400
# On more rows a bootstrap is slow, and needless.
_MANY_ROWS = 10_000
_LARGEST_LOG = 20
Z_95 = float(stats.norm.ppf(0.975))


def accuracy(y: NDArray[Any], predictions: NDArray[Any]) -> dict[str, float]:
    right = int(np.count_nonzero(predictions == y))
    low, high = stats.binomtest(right, len(y)).proportion_ci(method="wilson")
    return {"score": right / len(y), "low": low, "high": high}


def wilson(shares: Array, rows: Array) -> tuple[Array, Array]:
    """The ends of Wilson's interval for shares of so many rows."""
    spread = Z_95**2 / rows
    reach = np.sqrt(spread * shares * (1 - shares) + spread**2 / 4)
    low, high = ((shares + spread / 2 + sign * reach) / (1 + spread) for sign in (-1, 1))
    return np.where(shares == 0, 0, low), np.where(shares == 1, 1, high)


def auc(is_positive: NDArray[np.bool_], chances: Array) -> tuple[float, float, float]:
    """The area under the ROC curve and its interval, which is DeLong's on the scale of log-odds."""
    positives, negatives = int(is_positive.sum()), int((~is_positive).sum())
    if min(positives, negatives) < 2:
        return np.nan, np.nan, np.nan
    ranks = stats.rankdata(chances)
    # For each row, the share of the other class that it outranks.
    own, others = (
        (ranks[rows] - stats.rankdata(chances[rows])) / count
        for rows, count in ((is_positive, negatives), (~is_positive, positives))
    )
    value = float(own.mean())
    if value in (0, 1):
        # DeLong's variance is 0 here. Wilson's interval on the smaller class errs on the wide side.
        low, high = wilson(np.array(value), np.array(min(positives, negatives)))
        return value, float(low), float(high)
    error = np.sqrt(own.var(ddof=1) / positives + others.var(ddof=1) / negatives)
    reach = Z_95 * error / (value * (1 - value))
    return value, *(float(special.expit(special.logit(value) + own)) for own in (-reach, reach))  # type: ignore[return-value]


def explained(y: Array, predictions: Array, seed: int) -> dict[str, float]:
    """R² as `score`, its interval as `low` and `high`, and the `rmse`."""
    scale = np.abs(y).max() or 1
    y, squares = y / scale, (y / scale - predictions / scale) ** 2

    def r2(rows: Any) -> float:
        error, variance = squares[rows].mean(), y[rows].var()
        return float(1 - error / variance if np.ptp(y[rows]) else error == 0)

    score, rng, rows = r2(slice(None)), np.random.default_rng(seed), len(y)
    samples = [rng.integers(rows, size=rows) for _ in range(_BOOTSTRAPS * (rows <= _MANY_ROWS))]
    ends = list(np.quantile(list(map(r2, samples)), [0.025, 0.975])) if samples else [score]
    # The percentiles alone are too narrow on few rows, for skewed errors, and near an R² of 0.
    if np.ptp(y) and squares.any():
        ends += _studentized_ends(y, squares, samples)
    rmse = squares.mean() ** 0.5 * scale
    return {"score": score, "low": min(ends), "high": max(ends), "rmse": rmse}


def _studentized_ends(y: Array, squares: Array, samples: list[NDArray[np.int64]]) -> list[float]:
    """The ends of an interval for R², found on the scale of log(1 - R²).

    The width comes from Student's t, or from a bootstrap of the t statistic if that is wider.
    """
    value, error = _log_unexplained(y, squares)
    reach = stats.t.ppf(0.975, len(y) - 1)
    if samples:
        with np.errstate(all="ignore"):
            values, errors = np.transpose([_log_unexplained(y[i], squares[i]) for i in samples])
            distances = np.abs(values - value) / errors
        if (is_defined := np.isfinite(distances)).any():
            reach = max(reach, np.quantile(distances[is_defined], 0.95))
    return [1 - np.exp(min(value + sign * reach * error, _LARGEST_LOG)) for sign in (-1, 1)]


def _log_unexplained(y: Array, squares: Array) -> tuple[Any, Any]:
    """The logarithm of 1 - R², and its standard error by the delta method."""
    spreads = (y - y.mean()) ** 2
    error, variance = squares.mean(), spreads.mean()
    influences = squares / error - spreads / variance
    return np.log(error / variance), influences.std(ddof=1) / len(y) ** 0.5
