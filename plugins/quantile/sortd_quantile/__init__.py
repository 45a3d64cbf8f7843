"""Quantile regression trees for sortd."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd_quantile import _native

__all__ = ["Quantile"]


@dataclass(frozen=True)
class Quantile(sortd.Objective):
    """The pinball loss, with which each leaf predicts a quantile of its rows' targets.

    The loss is divided by that of a tree with one leaf, so the target's unit does not matter.

    Parameters
    ----------
    quantile : float, default=0.5
        Which quantile to predict, strictly between 0 and 1. The default is the median.

    Examples
    --------
    >>> import sortd
    >>> from sortd_quantile import Quantile
    >>> X, y = [[0], [0], [0], [1], [1], [1]], [1, 2, 9, 20, 21, 90]
    >>> sortd.SORTDRegressor(Quantile(0.9)).fit(X, y).predict([[0], [1]]).tolist()
    [9.0, 90.0]
    """

    quantile: float = 0.5

    task = "regression"
    native = _native.Pinball
    loss_grows_with_rows = True

    def arguments(self, data: sortd.TrainingData) -> tuple[object, ...]:
        if not 0 < self.quantile < 1:
            raise ValueError(f"quantile must lie between 0 and 1, not {self.quantile!r}.")
        # Whole weights keep ties, but a light row far out must not gain or lose by their rounding.
        real = np.maximum(data.weights / data.weights.max(), 1e-300)
        whole = data.whole_weights
        is_faithful = np.allclose(whole / whole.max(), real, rtol=1e-7, atol=0)
        return data.y, whole.astype(np.float64) if is_faithful else real, self.quantile

    def prediction_loss(
        self, data: sortd.EvaluationData, row_data: Mapping[str, Any]
    ) -> sortd.targets.RowLoss:
        def pinball(rows: NDArray[np.int64], prediction: float) -> NDArray[np.float64]:
            errors: NDArray[np.float64] = data.y[rows] - prediction
            return np.maximum(self.quantile * errors, (self.quantile - 1) * errors)

        return sortd.targets.RowLoss(f"pinball loss of the {self.quantile:g} quantile", pinball)


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"quantile": Quantile}
