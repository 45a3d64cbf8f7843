"""An objective that cares as much about small groups as about large ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd_fairness import _native
from sortd_fairness._groups import groups_of

_FINEST = 2**46
_TOLERANCE = 5e-7
# Rounding each of 10^8 rows to this grid stays within the tolerance.
_FINEST_NEEDED = 2**47


@dataclass(frozen=True)
class GroupBalancedError(sortd.Objective):
    """The mean error rate over all combinations of a group and a class that have rows.

    So a small group counts as much as a large one. Give `fit` each row's group as
    `sensitive_features`.
    """

    task = "classification"
    native = _native.PricedError
    row_data = ("sensitive_features",)

    def arguments(self, data: sortd.TrainingData) -> tuple[object, ...]:
        groups, _ = groups_of(data.row_data["sensitive_features"])
        classes = data.class_indices
        _, cells = np.unique(groups * data.n_classes + classes, return_inverse=True)
        totals = np.bincount(cells, data.whole_weights)
        # Every cell shares out the same number of steps: a common multiple, where one fits.
        steps = min(math.lcm(*map(int, totals)), _FINEST // len(totals))
        prices = np.rint(data.whole_weights * (steps / totals)[cells]).astype(np.int64)
        shares = _shares_of_cell(data.weights, cells)
        if np.abs(prices - shares * steps).sum() > _TOLERANCE * steps * len(totals):
            # The whole weights are too coarse for a light cell, or the steps too few for the rows.
            steps = _FINEST_NEEDED // len(totals)
            prices = np.rint(shares * steps).astype(np.int64)
        return classes, prices, data.n_classes, steps * len(totals)

    def prediction_loss(
        self, data: sortd.EvaluationData, row_data: Mapping[str, Any]
    ) -> sortd.targets.Loss:
        is_right, rows = data.correct(), np.flatnonzero(data.weights)
        groups, _ = groups_of(row_data["sensitive_features"][rows])
        keys = groups * (is_right.shape[1] + 1) + data.target.encode(data.y)[rows]
        _, cells = np.unique(keys, return_inverse=True)
        totals, prices = np.bincount(cells, data.weights[rows]), np.zeros(len(data.y))
        prices[rows] = totals.mean() / totals[cells]
        name = "mean error rate of the groups and classes"
        return sortd.targets.Loss.by_class(name, ~is_right * prices[:, None], unit=1)


def _shares_of_cell(weights: NDArray[np.float64], cells: NDArray[np.intp]) -> NDArray[np.float64]:
    heaviest = np.zeros(cells.max() + 1)
    np.maximum.at(heaviest, cells, weights)
    weights = weights / heaviest[cells]
    return np.asarray(weights / np.bincount(cells, weights)[cells])
