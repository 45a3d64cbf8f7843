"""An objective that cares as much about small groups as about large ones."""

import math
from dataclasses import dataclass

import numpy as np

import sortd
from sortd_fairness import _native
from sortd_fairness._groups import groups_of

_FINEST = 2**46


@dataclass(frozen=True)
class GroupBalancedError(sortd.Objective):
    """The mean error rate of the (group, class) cells that have rows."""

    task = "classification"
    native = _native.PricedError
    row_data = ("sensitive_features",)

    def arguments(self, data: sortd.TrainingData) -> tuple[object, ...]:
        assert data.classes is not None
        groups, _ = groups_of(data.row_data["sensitive_features"])
        classes = data.class_indices
        _, cells = np.unique(groups * len(data.classes) + classes, return_inverse=True)
        totals = np.bincount(cells, data.whole_weights)
        # Every cell shares out the same number of steps: a common multiple, where one fits.
        steps = min(math.lcm(*map(int, totals)), _FINEST // len(totals))
        prices = np.rint(data.whole_weights * (steps / totals)[cells]).astype(np.int64)
        return classes, prices, len(data.classes), steps * len(totals)
