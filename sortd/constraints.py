"""The built-in constraints, and the terms in which any constraint is written.

Each is on the training rows, weighted by `sample_weight`. `pos_label` is the positive class, by
default the second of two.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.constraint import Constraint, Limit, Quantity, mean, share
from sortd._plugin_api.objective import TrainingData
from sortd._support import checks

__all__ = [
    "Limit",
    "MaxFalsePositiveRate",
    "MaxSelectedShare",
    "MinPrecision",
    "MinRecall",
    "Quantity",
    "mean",
    "share",
]

Limit.__module__ = Quantity.__module__ = mean.__module__ = share.__module__ = __name__


@dataclass(frozen=True)
class _OnPositives(Constraint):
    limit: float
    pos_label: Any = None

    @property
    def _checked_limit(self) -> float:
        return checks.real(f"The limit of {type(self).__name__}", self.limit, 0, 1)

    def _rate(self, data: TrainingData, of_positives: bool, name: str) -> Quantity:
        """The share of the positive rows, or of the others, that is predicted positive."""
        positive = data.positive_class(self.pos_label)
        among: NDArray[np.bool_] = (data.class_indices == positive) == of_positives
        if not among.any():
            kind = "positive" if of_positives else "negative"
            raise ValueError(f"There are no {kind} rows, so the {name} is undefined.")
        return share(positive, among)


@dataclass(frozen=True)
class MinRecall(_OnPositives):
    """At least `limit` of the positive rows are predicted positive."""

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield self._rate(data, True, "recall") >= self._checked_limit


@dataclass(frozen=True)
class MaxFalsePositiveRate(_OnPositives):
    """At most `limit` of the other rows are predicted positive."""

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield self._rate(data, False, "false positive rate") <= self._checked_limit


@dataclass(frozen=True)
class MinPrecision(_OnPositives):
    """At least `limit` of the rows predicted positive are positive.

    A tree that predicts no positive meets this; add `MinRecall` to rule it out.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        positive = data.positive_class(self.pos_label)
        hits = np.outer(data.class_indices == positive, np.arange(data.n_classes) == positive)
        yield mean(hits) >= self._checked_limit * share(positive)


@dataclass(frozen=True)
class MaxSelectedShare(_OnPositives):
    """At most `limit` of all rows are predicted positive."""

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield share(data.positive_class(self.pos_label)) <= self._checked_limit
