"""The built-in evaluators, and the hooks that offer all built-in names as a plugin would."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import constraints, objectives, targets
from sortd._plugin_api.class_vectors import ClassVectors
from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.evaluator import EvaluationData, Evaluator, PostEvaluator, SumEvaluator
from sortd._plugin_api.hooks import hookimpl
from sortd._plugin_api.objective import Objective
from sortd._plugin_api.rows import Rows
from sortd._support.stable_names import pickled
from sortd.targets import Target

_MOST_PLAIN_CELLS = 2**23


@hookimpl
def sortd_objectives() -> dict[str, type[Objective]]:
    return {
        "misclassification": objectives.Misclassification,
        "balanced-error": objectives.BalancedError,
        "cost-sensitive": objectives.CostSensitive,
        "loss-table": objectives.LossTable,
        "squared-error": objectives.SquaredError,
        "cost-complex-accuracy": objectives.Misclassification,
        "cost-complex-regression": objectives.SquaredError,
    }


@hookimpl
def sortd_evaluators() -> dict[str, Evaluator]:
    return {"confusion": confusion, "regression-error": regression_error}


@hookimpl
def sortd_constraints() -> dict[str, type[Constraint]]:
    return {
        "min-recall": constraints.MinRecall,
        "min-precision": constraints.MinPrecision,
        "max-false-positive-rate": constraints.MaxFalsePositiveRate,
        "max-selected-share": constraints.MaxSelectedShare,
    }


@hookimpl
def sortd_targets() -> dict[str, type[Target]]:
    return {kind.task: kind for kind in (targets.Classes, targets.Numbers)}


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
