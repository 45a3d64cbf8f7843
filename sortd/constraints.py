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
    """Require that at least `limit` of the positive training rows are predicted positive.

    Parameters
    ----------
    limit : float
        The least recall, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.

    Examples
    --------
    Find at least 99% of the malignant tumours, which are class 0:

    >>> import sortd
    >>> from sklearn.datasets import load_breast_cancer
    >>> X, y = load_breast_cancer(return_X_y=True, as_frame=True)
    >>> constraint = sortd.constraints.MinRecall(0.99, pos_label=0)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=5, constraints=[constraint])
    >>> predictions = model.fit(X, y).predict(X)
    >>> print(round((predictions[y == 0] == 0).mean(), 3))
    0.991
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield self._rate(data, True, "recall") >= self._checked_limit


@dataclass(frozen=True)
class MaxFalsePositiveRate(_OnPositives):
    """Require that at most `limit` of the negative training rows are predicted positive.

    Parameters
    ----------
    limit : float
        The largest false positive rate, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two. All other classes are negative.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield self._rate(data, False, "false positive rate") <= self._checked_limit


@dataclass(frozen=True)
class MinPrecision(_OnPositives):
    """Require that at least `limit` of the training rows predicted positive are positive.

    A tree that predicts no positive meets this; add `MinRecall` to rule it out.

    Parameters
    ----------
    limit : float
        The least precision, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        positive = data.positive_class(self.pos_label)
        hits = np.outer(data.class_indices == positive, np.arange(data.n_classes) == positive)
        yield mean(hits) >= self._checked_limit * share(positive)


@dataclass(frozen=True)
class MaxSelectedShare(_OnPositives):
    """Require that at most `limit` of all training rows are predicted positive.

    Parameters
    ----------
    limit : float
        The largest share, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield share(data.positive_class(self.pos_label)) <= self._checked_limit
