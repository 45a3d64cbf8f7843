"""What the search minimises, the budget, and the evaluator."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd.constraints import Limit, share


@dataclass(frozen=True)
class Regret(sortd.Objective):
    """The mean reward that a tree forgoes, divided by what the best single action forgoes.

    A row's regret is the reward of its best action less that of the action that it gets. So the
    tree with the least regret has the highest mean reward.
    """

    task = "policy"
    native = sortd.objectives.LossTable.native

    def arguments(self, data: sortd.TrainingData) -> tuple[object, ...]:
        rewards = data.y["reward"]
        regret = rewards.max(axis=1, keepdims=True) - rewards
        means = data.weight_shares @ regret
        # A power of ten keeps decimals whole, so that what ties on paper ties in the search.
        power = 10.0 ** math.floor(math.log10(means.min() or means.max() or 1))
        table = {"losses": np.round(regret / power, 12)}
        losses, actions, _ = sortd.objectives.LossTable().arguments(replace(data, row_data=table))
        totals = np.asarray(losses).sum(axis=0)
        return losses, actions, int(totals.min() or totals.max() or 1)

    def prediction_loss(
        self, data: sortd.EvaluationData, row_data: Mapping[str, Any]
    ) -> sortd.targets.Loss | sortd.targets.RowLoss:
        return data.target.loss(data.y, data.weights)


@dataclass(frozen=True)
class Budget(sortd.Constraint):
    """Require that at most `limit` of the training rows get any action but the first.

    Parameters
    ----------
    limit : float
        A share from 0 to 1, by weight.
    """

    limit: float

    @property
    def checked_limit(self) -> float:
        """The limit. ValueError if it is not a share."""
        limit: Any = self.limit
        is_number = isinstance(limit, numbers.Real) and not isinstance(limit, bool)
        if not is_number or not 0 <= limit <= 1:
            raise ValueError(f"budget must be a share from 0 to 1, not {limit!r}.")
        return float(limit)

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return [1 - share(0) <= self.checked_limit]


def policy_value(data: sortd.EvaluationData) -> sortd.SumEvaluator:
    """Measure the mean reward `value`, and the share `treated` with any action but the first.

    Parameters
    ----------
    data : sortd.EvaluationData
        The rows.

    Returns
    -------
    sortd.SumEvaluator
        The evaluator for these rows.

    Raises
    ------
    ValueError
        If the trees are not policies.
    """
    if data.target.task != Regret.task:
        raise ValueError("This evaluator is for policies.")
    rewards = data.y["reward"]
    is_treated = np.broadcast_to(np.arange(rewards.shape[1]) > 0, rewards.shape)

    def finalize(totals: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        return dict(zip(("value", "treated"), totals.T / data.weights.sum(), strict=True))

    vectors = np.stack([rewards, is_treated], axis=2) * data.weights[:, None, None]
    return sortd.SumEvaluator(vectors, finalize)
