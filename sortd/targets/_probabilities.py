"""Scores of predicted probabilities, as scikit-learn defines them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd.targets._losses import Loss
from sortd.targets._records import Array, Measure

MEASURES = {
    "brier": Measure(
        "Brier score", "The mean squared distance between the chances and what happened. 0 is best."
    ),
    "log_loss": Measure(
        "log-loss", "How surprising the true classes are, given the chances. 0 is best."
    ),
    "auc": Measure(
        "AUC",
        "How often a row that is {positive} gets a higher chance than one that is not. 0.5 is a "
        "coin, and 1 is perfect.",
        higher_is_better=True,
    ),
}
_EPSILON = float(np.finfo(np.float64).eps)


def indicators(y: NDArray[Any], classes: int) -> NDArray[np.bool_]:
    """By row, which class it has. A label that is not a class has none."""
    return np.asarray(y[:, None] == np.arange(classes))


def brier(totals: Array, counts: NDArray[Any], shares: Array) -> Array:
    """Each leaf's total, from its weight and that of each class. Two classes count once."""
    others = totals[:, None] - counts
    squares = (counts * (1 - shares) ** 2 + others * shares**2).sum(axis=1)
    unknown = np.maximum(totals - counts.sum(axis=1), 0)
    return np.asarray((squares + unknown) / (2 if shares.shape[1] == 2 else 1))


def log_loss(totals: Array, counts: NDArray[Any], shares: Array) -> Array:
    """Likewise. A probability of 0 counts as the precision of a float."""
    unknown = totals - counts.sum(axis=1)
    unknown = np.where(unknown > 1e-12 * totals, unknown, 0)
    known = (counts * np.log(shares.clip(_EPSILON, 1 - _EPSILON))).sum(axis=1)
    return np.asarray(-known - unknown * np.log(_EPSILON))


def as_loss(name: str, y: NDArray[Any], classes: int) -> Loss:
    """`name` is "brier" or "log_loss"."""
    of_leaves = brier if name == "brier" else log_loss
    return Loss(MEASURES[name].title, indicators(y, classes), of_leaves)


def roc(chances: Array, negatives: Array, positives: Array) -> tuple[Array, Array]:
    """The corners of the ROC curve of some leaves, given the weight of each class in each."""
    places = np.unique(-chances, return_inverse=True)[1]
    false, true = (
        np.append(0, np.bincount(places, own).cumsum()) for own in (negatives, positives)
    )
    with np.errstate(invalid="ignore"):
        return false / false[-1], true / true[-1]


def area(false: Array, true: Array) -> float:
    return float(np.diff(false) @ (true[1:] + true[:-1]) / 2)
