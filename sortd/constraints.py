"""The built-in constraints, and the terms in which any constraint is written.

Each is on the training rows, weighted by `sample_weight`. `pos_label` is the positive class, by
default the second of two.

With a `confidence`, a constraint asks that the rate's one-sided interval lies within the limit. The
interval is that of Clopper and Pearson, which holds for a tree that was fixed before the rows were
drawn. A search picks the tree that looks best on these very rows, so it promises less: check the
chosen tree on other rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api import confidence as intervals
from sortd._plugin_api.constraint import Constraint, InfeasibleError, Limit, Quantity, mean, share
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


@dataclass(frozen=True, repr=False)
class _OnPositives(Constraint):
    limit: float
    pos_label: Any = None
    confidence: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        own = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        if self.confidence is None:
            del own["confidence"]
        return f"{type(self).__qualname__}({', '.join(f'{k}={v!r}' for k, v in own.items())})"

    @property
    def _checked_limit(self) -> float:
        return checks.real(f"The limit of {type(self).__name__}", self.limit, 0, 1)

    def _checked_confidence(self, limit: float, rows: float, kind: str) -> float | None:
        """The confidence that a rate among so many rows is at least `limit`, if it matters."""
        if self.confidence is None:
            return None
        confidence = checks.real(
            f"The confidence of {type(self).__name__}", self.confidence, 0.5, 1
        )
        if confidence == 1:
            raise ValueError("No number of rows gives a confidence of 1. Try 0.95.")
        if limit > 0 and rows < (needed := intervals.rows_needed(limit, confidence)) - 1e-6:
            lack = f"It takes {needed:,.0f} {kind}, and these count as {rows:,.0f}."
            raise InfeasibleError(
                f"Not even a perfect tree meets {self!r}. "
                f"{'No number of rows would do.' if needed == np.inf else lack}"
            )
        return confidence if limit > 0 else None

    def _rate_within(
        self, data: TrainingData, among: NDArray[np.bool_], kind: str, is_least: bool
    ) -> Limit:
        """The limit on the share of some rows that is predicted positive."""
        rate, limit = share(data.positive_class(self.pos_label), among), self._checked_limit
        rows = intervals.effective_rows(data.weights[among])
        least = limit if is_least else 1 - limit
        if confidence := self._checked_confidence(least, rows, kind):
            least = intervals.least_rate(least, rows, confidence)
            limit = least if is_least else 1 - least
        return rate >= limit if is_least else rate <= limit

    def _rate_of_class(self, data: TrainingData, of_positives: bool, name: str) -> Limit:
        among = (data.class_indices == data.positive_class(self.pos_label)) == of_positives
        kind = "positive rows" if of_positives else "negative rows"
        if not among.any():
            raise ValueError(f"There are no {kind}, so the {name} is undefined.")
        return self._rate_within(data, among, kind, is_least=of_positives)


@dataclass(frozen=True, repr=False)
class MinRecall(_OnPositives):
    """Require that at least `limit` of the positive training rows are predicted positive.

    Parameters
    ----------
    limit : float
        The least recall, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    confidence : float, optional
        Such as 0.95: tighten the limit so that it holds for the rate's whole one-sided interval.
        That allows for chance in these rows, but not for the search among trees.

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
        yield self._rate_of_class(data, True, "recall")


@dataclass(frozen=True, repr=False)
class MaxFalsePositiveRate(_OnPositives):
    """Require that at most `limit` of the negative training rows are predicted positive.

    Parameters
    ----------
    limit : float
        The largest false positive rate, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two. All other classes are negative.
    confidence : float, optional
        Such as 0.95: tighten the limit so that it holds for the rate's whole one-sided interval.
        That allows for chance in these rows, but not for the search among trees.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield self._rate_of_class(data, False, "false positive rate")


@dataclass(frozen=True, repr=False)
class MinPrecision(_OnPositives):
    """Require that at least `limit` of the training rows predicted positive are positive.

    A tree that predicts no positive meets this, unless a `confidence` is given. Add `MinRecall` to
    rule it out.

    Parameters
    ----------
    limit : float
        The least precision, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    confidence : float, optional
        Such as 0.95: tighten the limit so that it holds for the rate's whole one-sided interval.
        That allows for chance in these rows, but not for the search among trees. The limit is a
        line on the safe side of the interval's border, so it refuses some trees just within.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        positive = data.positive_class(self.pos_label)
        hits = np.outer(data.class_indices == positive, np.arange(data.n_classes) == positive)
        limit, rows = self._checked_limit, intervals.effective_rows(data.weights)
        most = rows * data.weight_shares[data.class_indices == positive].sum()
        if confidence := self._checked_confidence(limit, most, "positive rows"):
            slope, constant = intervals.least_hits(limit, most, confidence)
            right = mean(hits)
            yield right >= slope * (share(positive) - right) + constant / rows
        else:
            yield mean(hits) >= limit * share(positive)


@dataclass(frozen=True, repr=False)
class MaxSelectedShare(_OnPositives):
    """Require that at most `limit` of all training rows are predicted positive.

    Parameters
    ----------
    limit : float
        The largest share, from 0 to 1. Rows count by their `sample_weight`.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    confidence : float, optional
        Such as 0.95: tighten the limit so that it holds for the rate's whole one-sided interval.
        That allows for chance in these rows, but not for the search among trees.
    """

    def limits(self, data: TrainingData) -> Iterator[Limit]:
        yield self._rate_within(data, np.ones(len(data.y), np.bool_), "rows", is_least=False)
