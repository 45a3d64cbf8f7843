"""The built-in evaluators."""

import itertools
import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.class_vectors import ClassVectors
from sortd._plugin_api.evaluator import EvaluationData, PostEvaluator, SumEvaluator
from sortd._plugin_api.rows import Rows
from sortd._support.stable_names import pickled
from sortd.targets import _probabilities
from sortd.targets._losses import total_loss

_MOST_PLAIN_CELLS = 2**23
# For AUC: each leaf's chance, and the weight of its negative and of its positive rows.
_Ranked = tuple[tuple[float, float, float], ...]


@pickled
def confusion(data: EvaluationData, pos_label: object = None) -> SumEvaluator:
    """Measure `accuracy`, `balanced_accuracy`, `precision`, `recall` and `f1`.

    As in scikit-learn, 0 / 0 counts as 0.

    Parameters
    ----------
    data : EvaluationData
        The rows to measure on.
    pos_label : object, optional
        The class that precision, recall and F1 are about, by default the second of two. With more
        classes and no `pos_label`, those three are macro averages.

    Returns
    -------
    SumEvaluator
        The evaluator for these rows.
    """
    correct = data.correct()
    rows, classes = correct.shape
    positive = data.positive_class(pos_label) if pos_label is not None or classes == 2 else None

    # Totals: for each class the weight predicted rightly, then for each the weight predicted.
    def of_class(label: int) -> tuple[list[int], NDArray[np.float64]]:
        hits = correct[:, label] * data.weights
        return [label, classes + label], np.column_stack([hits, data.weights])

    vectors = ClassVectors((rows, classes, 2 * classes), of_class)
    actual = np.array([data.weights @ is_class for is_class in correct.T])
    unknown = len(np.unique(data.y[~correct.any(axis=1) & (data.weights > 0)]))

    def finalize(totals: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        hits, predicted = totals[:, :classes], totals[:, classes:]
        recall = _ratio(hits, actual)

        def average(scores: NDArray[np.float64]) -> NDArray[np.float64]:
            if positive is not None:
                return scores[:, positive]
            return _ratio(scores.sum(axis=1), (actual + predicted > 0).sum(axis=1) + unknown)

        return {
            "accuracy": hits.sum(axis=1) / data.weights.sum(),
            "balanced_accuracy": recall.sum(axis=1) / (np.count_nonzero(actual) + unknown),
            "precision": average(_ratio(hits, predicted)),
            "recall": average(recall),
            "f1": average(_ratio(2 * hits, actual + predicted)),
        }

    is_small = math.prod(vectors.shape) <= _MOST_PLAIN_CELLS
    return SumEvaluator(np.asarray(vectors) if is_small or classes == 2 else vectors, finalize)


def _ratio(above: NDArray[Any], below: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(above / np.where(below > 0, below, 1))


@pickled
def regression_error(data: EvaluationData) -> PostEvaluator:
    """Measure the mean squared error `mse`, its root `rmse`, the absolute error `mae`, and `r2`.

    Parameters
    ----------
    data : EvaluationData
        The rows to measure on.

    Returns
    -------
    PostEvaluator
        The evaluator for these rows.
    """
    if data.target.class_list or data.target.outputs or data.y.ndim != 1:
        raise ValueError("This evaluator is for regressors, not classifiers or other targets.")
    total = float(data.weights.sum())
    mean = np.average(data.y, weights=data.weights)
    variance = float(data.weights @ (data.y - mean) ** 2) / total

    def leaf(rows: Rows, prediction: float) -> tuple[float, float]:
        errors = rows.y - prediction
        return rows.weights @ errors**2, rows.weights @ np.abs(errors)

    def finalize(sums: tuple[float, float]) -> dict[str, float]:
        mse = sums[0] / total
        r2 = 1 - mse / variance if variance > 0 else float(mse == 0)
        return {"mse": mse, "rmse": mse**0.5, "mae": sums[1] / total, "r2": r2}

    return PostEvaluator(leaf, finalize=finalize)


@pickled
def mean_loss(data: EvaluationData, objective: Any = None, **row_data: Any) -> PostEvaluator:
    """Measure the mean `loss` that the set was fitted for, without the price of the leaves.

    It is not divided by the loss of a lone leaf. So for "squared-error" it is the mean squared
    error, and for "log-loss" it is what scikit-learn's `log_loss` gives.

    Parameters
    ----------
    data : EvaluationData
        The rows.
    objective : str or Objective, optional
        Another objective for the same kind of target, to measure in place of the set's own.
    **row_data : dict
        The columns that the objective asks for, as in `fit`.

    Returns
    -------
    PostEvaluator
        The evaluator for these rows.
    """
    loss, total = data.loss(objective, **row_data), float(data.weights.sum())

    def leaf(rows: Rows, prediction: Any) -> float:
        return total_loss(loss, data.weights, rows.indices, prediction)

    return PostEvaluator(leaf, finalize=lambda own: {"loss": own / total}, encoded=True)


@pickled
def probability(data: EvaluationData) -> PostEvaluator:
    """Measure `log_loss`, the Brier score `brier`, and for two classes the `auc`.

    They are defined as in scikit-learn. The `auc` is NaN if the rows hold only one class.

    Parameters
    ----------
    data : EvaluationData
        The rows.

    Returns
    -------
    PostEvaluator
        The evaluator for these rows.

    Raises
    ------
    ValueError
        Unless the trees predict probabilities, as under the objectives "log-loss" and "brier".
    """
    classes = len(data.target.class_list)
    if not classes or not data.target.outputs:
        raise ValueError(
            "This evaluator is for trees that predict probabilities. Fit them with the objective "
            "'log-loss' or 'brier'."
        )
    y, weights = data.target.encode(data.y), data.weights / data.weights.sum()

    def leaf(rows: Rows, shares: NDArray[np.float64]) -> tuple[float, float, _Ranked]:
        counts = np.bincount(y[rows.indices], weights[rows.indices], classes + 1)
        own = counts.sum(keepdims=True), counts[None, :-1], shares[None]
        ranked = ((shares[1], counts[0] + counts[2], counts[1]),) if classes == 2 else ()
        return _probabilities.log_loss(*own)[0], _probabilities.brier(*own)[0], ranked

    def combine(left: Any, right: Any) -> tuple[float, float, _Ranked]:
        return left[0] + right[0], left[1] + right[1], tuple(sorted(left[2] + right[2]))

    def finalize(value: Any) -> dict[str, float]:
        metrics = {"log_loss": value[0], "brier": value[1]}
        return metrics | {"auc": _auc(value[2])} if classes == 2 else metrics

    return PostEvaluator(leaf, combine, finalize, encoded=True)


def _auc(ascending: _Ranked) -> float:
    """In plain Python, which for a few leaves is ten times as quick as NumPy."""
    pairs = below = all_positives = 0.0
    for _, tied in itertools.groupby(ascending, operator.itemgetter(0)):
        _, negatives, positives = map(sum, zip(*tied, strict=True))
        pairs += positives * (below + negatives / 2)
        below, all_positives = below + negatives, all_positives + positives
    return pairs / (below * all_positives) if below * all_positives else math.nan
