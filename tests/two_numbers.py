"""A whole plugin for a new kind of target, two numbers at once, from public names alone."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import sortd
from sortd.targets import Loss, Measure, Wording


@dataclass(frozen=True)
class TwoNumbers(sortd.Target):
    # A leaf predicts the mean of its training rows in each of these.
    outputs: tuple[str, str]

    task = "two-numbers"
    evaluator = "two-errors"
    measures: ClassVar = {"miss": Measure("typical miss", "How far off a prediction lies.")}
    wording = Wording(leaf="how widely they are scattered")
    summary_names = ("scatter",)

    @staticmethod
    def estimator():
        return TwoNumberTrees

    @classmethod
    def learn(cls, y):
        target = cls(tuple(map(str, getattr(y, "columns", ["first", "second"]))))
        return target, target.read(y)

    def read(self, y):
        y = np.asarray(y, dtype=float)
        if y.shape[1:] != (2,) or not np.isfinite(y).all():
            raise ValueError("y must have two finite numbers in each row.")
        return y

    def order_by(self, y):
        return y.sum(axis=1)

    def summarise(self, y, weights, leaves, totals):
        def means(values):
            return np.bincount(leaves, weights * values, len(totals)) / totals

        squares = sum((own - means(own)[leaves]) ** 2 for own in y.T)
        return np.sqrt(means(squares))[:, None]

    def loss(self, y, weights):
        def squares(totals, sums, predicted):
            return sums[:, 2] + (predicted * (predicted * totals[:, None] - 2 * sums[:, :2])).sum(1)

        terms = np.column_stack([y, (y**2).sum(axis=1)])
        return Loss("share of the scatter left", terms, squares, unit=miss(y, weights) ** 2)

    def verdict(self, y, weights, predicted):
        own, plain = miss(y, weights, predicted), miss(y, weights)
        return f"typically misses by {own:.3g}. Always guessing the means misses by {plain:.3g}."


def miss(y, weights, predicted=None):
    """The root mean square distance, by default from the means."""
    predicted = np.average(y, axis=0, weights=weights) if predicted is None else predicted
    return np.sqrt(np.average(((y - predicted) ** 2).sum(axis=1), weights=weights))


def squared_distance(rows):
    means = np.average(rows.y, axis=0, weights=rows.weights)
    return rows.weights @ ((rows.y - means) ** 2).sum(axis=1), tuple(means)


def two_errors(data):
    def leaf(rows, prediction):
        return rows.weights @ ((rows.y - prediction) ** 2).sum(axis=1)

    return sortd.PostEvaluator(leaf, finalize=lambda x: {"miss": (x / data.weights.sum()) ** 0.5})


@dataclass(eq=False, repr=False)
class TwoNumberTrees(sortd.SORTDEstimator):
    target_kind = TwoNumbers
    objective: str = "squared-distance"


@sortd.hookimpl
def sortd_targets():
    return {TwoNumbers.task: TwoNumbers}


@sortd.hookimpl
def sortd_objectives():
    leaves = sortd.objectives.LeafFunction(
        squared_distance, TwoNumbers.task, loss_grows_with_rows=True
    )
    return {"squared-distance": leaves}


@sortd.hookimpl
def sortd_evaluators():
    return {"two-errors": two_errors}
