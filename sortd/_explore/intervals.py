"""A model's score on the test rows, with a 95% interval."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]
_BOOTSTRAPS = 400
# On fewer rows the percentile bootstrap is too narrow. On more it is slow, and needless.
_FEW_ROWS, _MANY_ROWS = 50, 10_000
_LARGEST_LOG = 20


def accuracy(y: NDArray[Any], predictions: NDArray[Any]) -> dict[str, float]:
    right = int(np.count_nonzero(predictions == y))
    low, high = stats.binomtest(right, len(y)).proportion_ci(method="wilson")
    return {"score": right / len(y), "low": low, "high": high}


def explained(y: Array, predictions: Array, seed: int) -> dict[str, float]:
    """R², and the `rmse`."""
    scale = np.abs(y).max() or 1
    y, squares = y / scale, (y / scale - predictions / scale) ** 2

    def r2(rows: Any) -> float:
        error, variance = squares[rows].mean(), y[rows].var()
        return float(1 - error / variance if np.ptp(y[rows]) else error == 0)

    score, rng, rows = r2(slice(None)), np.random.default_rng(seed), len(y)
    samples = [rng.integers(rows, size=rows) for _ in range(_BOOTSTRAPS * (rows <= _MANY_ROWS))]
    ends = list(np.quantile(list(map(r2, samples)), [0.025, 0.975])) if samples else [score]
    if not _FEW_ROWS <= rows <= _MANY_ROWS and np.ptp(y) and squares.any():
        ends += _studentized_ends(y, squares, samples)
    rmse = squares.mean() ** 0.5 * scale
    return {"score": score, "low": min(ends), "high": max(ends), "rmse": rmse}


def _studentized_ends(y: Array, squares: Array, samples: list[NDArray[np.int64]]) -> list[float]:
    """From the logarithm of 1 - R², by Student's t or, if that is wider, a bootstrap of it."""
    value, error = _log_unexplained(y, squares)
    reach = stats.t.ppf(0.975, len(y) - 1)
    if samples:
        with np.errstate(all="ignore"):
            values, errors = _log_unexplained(y[np.array(samples)], squares[np.array(samples)])
            distances = np.abs(values - value) / errors
        if (is_defined := np.isfinite(distances)).any():
            reach = max(reach, np.quantile(distances[is_defined], 0.95))
    return [1 - np.exp(min(value + sign * reach * error, _LARGEST_LOG)) for sign in (-1, 1)]


def _log_unexplained(y: Array, squares: Array) -> tuple[Any, Any]:
    """With its standard error by the delta method, along the last axis."""
    spreads = (y - y.mean(axis=-1, keepdims=True)) ** 2
    error, variance = (own.mean(axis=-1, keepdims=True) for own in (squares, spreads))
    influences = squares / error - spreads / variance
    return np.log(error / variance)[..., 0], influences.std(axis=-1, ddof=1) / y.shape[-1] ** 0.5
