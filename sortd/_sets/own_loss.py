"""The loss that a set was fitted for, on any rows."""

import contextlib
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sortd._plugin_api.class_weights import class_factors
from sortd._plugin_api.evaluator import EvaluationData
from sortd._plugin_api.objective import Objective
from sortd._registry import resolve_objective
from sortd._support import messages
from sortd.targets import Loss, RowLoss
from sortd.targets._losses import AnyLoss
from sortd.targets._records import Array


class UnknownLoss(ValueError):
    """The set cannot tell what its objective makes of a prediction."""


@dataclass(frozen=True, eq=False)
class OwnLoss:
    # None if it is not known, as for a tree from JSON or a model whose plugin is missing.
    objective: Objective | None = None
    class_weight: Any = None

    @classmethod
    def named(cls, objective: object, class_weight: Any, task: str) -> "OwnLoss":
        """From a model's saved parameters, whose objective may not be installed."""
        with contextlib.suppress(TypeError, ValueError):
            if (found := resolve_objective(objective)).task == task:
                return cls(found, class_weight)
        return cls()

    @property
    def row_data(self) -> tuple[str, ...]:
        own = self.objective
        return () if own is None else (*own.row_data, *own.optional_row_data)

    def __call__(self, data: EvaluationData, other: Any, given: Mapping[str, Any]) -> AnyLoss:
        """What `EvaluationData.loss` gives."""
        if other is not None:
            return OwnLoss(resolve_objective(other))(data, None, given)
        if (objective := self.objective) is None:
            raise UnknownLoss(
                "This set does not know its objective, whose plugin may be missing. Install that, "
                "or name the objective to measure."
            )
        name, given = type(objective).__name__, {k: v for k, v in given.items() if v is not None}
        if objective.task != data.target.task:
            raise ValueError(f"{name} is for {objective.task}, not {data.target.task}.")
        if strange := [key for key in given if key not in self.row_data]:
            raise TypeError(f"The objective {name} takes no {messages.listing(strange)}.")
        if not _states_its_loss(objective):
            raise UnknownLoss(f"The objective {name} does not say what a prediction costs.")
        if absent := [key for key in objective.row_data if key not in given]:
            raise UnknownLoss(f"The loss of {name} needs the row data {messages.listing(absent)}.")
        row_data = objective.read_row_data(given, len(data.y), data.target)
        if (loss := objective.prediction_loss(data, row_data)) is None:
            raise UnknownLoss(f"The objective {name} does not say what a prediction costs.")
        return loss if self.class_weight is None else _times(loss, self._factors(data))

    def _factors(self, data: EvaluationData) -> Array:
        """Each row's class weight, scaled to a mean of 1."""
        classes, indices = np.asarray(data.classes), data.class_indices
        totals = np.bincount(indices, data.weights, len(classes))
        factors = class_factors(self.class_weight, classes, totals)[indices]
        return np.asarray(factors / (np.average(factors, weights=data.weights) or 1))

    def to_record(self) -> bytes | None:
        """A set must pickle even if its objective does not, and open even without the plugin."""
        with contextlib.suppress(Exception):
            return pickle.dumps((self.objective, self.class_weight))
        return None

    @classmethod
    def from_record(cls, record: bytes | None) -> "OwnLoss":
        with contextlib.suppress(Exception):
            return cls(*pickle.loads(record or b""))
        return cls()


def _states_its_loss(objective: Objective) -> bool:
    """False if a subclass changes the loss of the search, but inherits `prediction_loss`."""
    for kind in type(objective).__mro__:
        if "prediction_loss" in vars(kind):
            return True
        if vars(kind).keys() & {"arguments", "make_native", "native"}:
            break
    return False


def _times(loss: AnyLoss, factors: Array) -> AnyLoss:
    names: dict[str, Any] = {"name": f"class-weighted {loss.name}"}
    names["share_name"] = loss.share_name and f"class-weighted {loss.share_name}"
    if isinstance(loss, RowLoss):
        plain = loss.of_rows
        return replace(loss, of_rows=lambda rows, own: plain(rows, own) * factors[rows], **names)
    by_sums: Loss = loss

    def of_leaves(_weights: Array, sums: Array, predicted: Array) -> Array:
        return by_sums.of_leaves(sums[:, 0], sums[:, 1:], predicted)

    terms = np.column_stack([np.ones(len(factors)), loss.terms]) * factors[:, None]
    return replace(loss, terms=terms, of_leaves=of_leaves, **names)
