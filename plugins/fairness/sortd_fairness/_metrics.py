"""Group fairness metrics. A gap is the largest rate of any group less the smallest."""

import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd_fairness._groups import compared, groups_of, undefined_rate

Array = NDArray[np.float64]
Metrics = dict[str, Array]


class _Groups:
    """Matrices of rows by groups, which hold each row's weight in the column of its group."""

    def __init__(
        self, data: sortd.EvaluationData, sensitive: Any, pos_label: Any, ignored: Collection[Any]
    ) -> None:
        self._data = data
        self._positive = data.positive_class(pos_label)
        # A row of no weight is as good as absent, and so is a group of such rows.
        rows = np.flatnonzero(data.weights)
        codes, self.names = groups_of(data.per_row("sensitive_features", sensitive)[rows])
        self.everyone = np.zeros((len(data.weights), len(self.names)))
        self.everyone[rows, codes] = data.weights[rows]
        if len(places := compared(self.names, ignored)) < len(self.names):
            self.everyone, self.names = self.everyone[:, places], [self.names[p] for p in places]
        is_positive = data.correct()[:, [self._positive]]
        self.positives = self.everyone * is_positive
        self.negatives = self.everyone * ~is_positive

    def totals(self, of_positives: bool) -> Array:
        """The weight of each group's positive rows, or others, which a rate is divided by."""
        totals: Array = (self.positives if of_positives else self.negatives).sum(axis=0)
        if not totals.all():
            raise undefined_rate(self.names[totals.argmin()], of_positives)
        return totals

    def evaluator(self, counted: list[Array], gaps: Callable[..., Metrics]) -> sortd.SumEvaluator:
        """`gaps` gets, for each of `counted`, the weight predicted positive by tree and group."""
        correct = self._data.correct()
        vectors = np.zeros((*correct.shape, 1 + len(counted) * len(self.names)))
        vectors[:, :, 0] = correct * self._data.weights[:, None]
        vectors[:, self._positive, 1:] = np.hstack(counted)

        def finalize(totals: Array) -> Metrics:
            accuracy = totals[:, 0] / self._data.weights.sum()
            return {"accuracy": accuracy, **gaps(*np.hsplit(totals[:, 1:], len(counted)))}

        return sortd.SumEvaluator(vectors, finalize)


def _gaps(rates: Array) -> Metrics:
    metrics = {"gap": np.ptp(rates, axis=1)}
    if rates.shape[1] == 2:
        metrics["signed_gap"] = rates[:, 0] - rates[:, 1]
    return metrics


def demographic_parity(
    data: sortd.EvaluationData,
    sensitive_features: Any,
    pos_label: Any = None,
    ignored_groups: Collection[Any] = (),
) -> sortd.SumEvaluator:
    """Measure the gap between groups in the share of rows that are predicted positive.

    Parameters
    ----------
    data : sortd.EvaluationData
        The rows to measure on.
    sensitive_features : array-like of shape (rows,) or (rows, k)
        Each row's group. With several columns, each combination of values is a group.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.

    Returns
    -------
    sortd.SumEvaluator
        Its metrics are `accuracy` and `gap`, the highest group's rate less the lowest group's. With
        two groups, `signed_gap` is the first group's rate less the second's.
    """
    groups = _Groups(data, sensitive_features, pos_label, ignored_groups)
    sizes = groups.everyone.sum(axis=0)
    return groups.evaluator([groups.everyone], lambda selected: _gaps(selected / sizes))


def equality_of_opportunity(
    data: sortd.EvaluationData,
    sensitive_features: Any,
    pos_label: Any = None,
    ignored_groups: Collection[Any] = (),
) -> sortd.SumEvaluator:
    """Measure the gap between groups in the true positive rate.

    Parameters
    ----------
    data : sortd.EvaluationData
        The rows to measure on.
    sensitive_features : array-like of shape (rows,) or (rows, k)
        Each row's group. With several columns, each combination of values is a group.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.

    Returns
    -------
    sortd.SumEvaluator
        Its metrics are `accuracy` and `gap`, the highest group's rate less the lowest group's. With
        two groups, `signed_gap` is the first group's rate less the second's.
    """
    groups = _Groups(data, sensitive_features, pos_label, ignored_groups)
    positives = groups.totals(of_positives=True)
    return groups.evaluator([groups.positives], lambda hits: _gaps(hits / positives))


def equalized_odds(
    data: sortd.EvaluationData,
    sensitive_features: Any,
    pos_label: Any = None,
    ignored_groups: Collection[Any] = (),
) -> sortd.SumEvaluator:
    """Measure the larger of the gaps between groups in the true and the false positive rate.

    Parameters
    ----------
    data : sortd.EvaluationData
        The rows to measure on.
    sensitive_features : array-like of shape (rows,) or (rows, k)
        Each row's group. With several columns, each combination of values is a group.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.

    Returns
    -------
    sortd.SumEvaluator
        Its metrics are `accuracy` and `gap`, the highest group's rate less the lowest group's. With
        two groups, `signed_gap` is the first group's rate less the second's.
    """
    groups = _Groups(data, sensitive_features, pos_label, ignored_groups)
    positives = groups.totals(of_positives=True)
    negatives = groups.totals(of_positives=False)

    def gaps(hits: Array, false_alarms: Array) -> Metrics:
        true, false = _gaps(hits / positives), _gaps(false_alarms / negatives)
        return {k: np.where(true["gap"] >= false["gap"], true[k], false[k]) for k in true}

    return groups.evaluator([groups.positives, groups.negatives], gaps)


def predictive_parity(
    data: sortd.EvaluationData,
    sensitive_features: Any,
    pos_label: Any = None,
    ignored_groups: Collection[Any] = (),
) -> sortd.SumEvaluator:
    """Measure the gap between groups in precision.

    The gap is NaN for a tree that predicts no positive in some group.

    Parameters
    ----------
    data : sortd.EvaluationData
        The rows to measure on.
    sensitive_features : array-like of shape (rows,) or (rows, k)
        Each row's group. With several columns, each combination of values is a group.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.

    Returns
    -------
    sortd.SumEvaluator
        Its metrics are `accuracy` and `gap`, the highest group's rate less the lowest group's. With
        two groups, `signed_gap` is the first group's rate less the second's.
    """
    groups = _Groups(data, sensitive_features, pos_label, ignored_groups)

    def gaps(hits: Array, selected: Array) -> Metrics:
        if (undefined := (selected == 0).any(axis=0)).any():
            warnings.warn(
                f"Some trees predict no positive in group {groups.names[undefined.argmax()]!r}, "
                "so its precision is undefined and their gap is NaN.",
                RuntimeWarning,
                stacklevel=2,
            )
        return _gaps(hits / np.where(selected > 0, selected, np.nan))

    return groups.evaluator([groups.positives, groups.everyone], gaps)


EVALUATORS: dict[str, Callable[..., sortd.SumEvaluator]] = {
    "demographic-parity": demographic_parity,
    "equality-of-opportunity": equality_of_opportunity,
    "equalized-odds": equalized_odds,
    "predictive-parity": predictive_parity,
}
# Each `rate` tells the report and `explore` what the evaluator's gap is a gap in.
for _evaluator, _rate in {
    demographic_parity: "the share of their rows predicted to be {positive}",
    equality_of_opportunity: "the share of their {positive} rows that the tree finds",
    equalized_odds: "the share of {positive} rows found, or of other rows mistaken for that",
    predictive_parity: "the share of predictions of {positive} that are right",
}.items():
    vars(_evaluator)["rate"] = _rate
