"""How `explore` tunes, tests and compares the trees for one kind of target."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd.targets._records import Array, Measure

_MODELS = {
    "CART": "The usual way to grow a tree, one question at a time, to the same depth.",
    "gradient boosting": "A hundred rounds of trees, too many to read. It shows about what is "
    "possible.",
}


@dataclass(frozen=True, eq=False)
class Baseline:
    """What `explore` needs to compare a tree with one guess, with CART and with boosting.

    Parameters
    ----------
    name : str
        What the guess for all rows is called, such as "mean".
    y : ndarray
        The target for scikit-learn: integers for its classifiers, or floats for its regressors.
    guess : float or ndarray
        The best single prediction, in the form that `decode` takes.
    decode : callable, optional
        Turns scikit-learn's predictions into those that the methods of a `sortd.Target` take. By
        default they stay as they are.
    weights : ndarray, optional
        The weight of each row for scikit-learn.
    loss : {"usual", "poisson", "probabilities"}, default="usual"
        "poisson" fits rates. With "probabilities", the predictions are those of `predict_proba`.
    """

    name: str
    y: NDArray[Any]
    guess: Any
    decode: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray
    _: KW_ONLY
    weights: Array | None = None
    loss: str = "usual"


class Judge(ABC):
    """Base class of what `sortd.explore` needs for a kind of target. `Target.judge` makes one.

    In its methods, `y` is in the form that `Target.learn` gives, and predictions are as the methods
    of a `sortd.Target` take them.

    Attributes
    ----------
    measures : mapping of str to sortd.targets.Measure
        The columns of `scores` to show, the most important first. The interval of "score" is in the
        columns "low" and "high", and that of any other name in "name_low" and "name_high".
    skill : sortd.targets.Measure
        What to call the score in cross-validation, which is one less the mean of `row_losses`.
    skill_is_relative : bool
        Whether that mean is first divided by the lone leaf's on the same rows. By default it is.
    """

    measures: Mapping[str, Measure]
    skill: Measure = Measure(
        "loss removed",
        "The share of the loss of one guess for all rows that the model removes.",
        higher_is_better=True,
        is_share=True,
    )
    skill_is_relative: bool = True

    @abstractmethod
    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        """Score one model on the test rows.

        Parameters
        ----------
        y, predicted : ndarray
            Each row's target and prediction.
        seed : int
            For an interval that needs random numbers.

        Returns
        -------
        dict of str to float
            The "score", which is higher for a better model, its 95% interval as "low" and "high",
            and any other measures.
        """

    def scores(
        self, y: NDArray[Any], predicted: Mapping[str, Array], seed: int
    ) -> dict[Any, dict[str, float]]:
        """Score all models on the test rows. Override this to add models, or to compare them.

        Parameters
        ----------
        y : ndarray
            Each row's target.
        predicted : mapping of str to ndarray
            The predictions of each model, the recommended tree first.
        seed : int
            For an interval that needs random numbers.

        Returns
        -------
        dict
            By model, what `score` gives.
        """
        return {name: self.score(y, own, seed) for name, own in predicted.items()}

    @abstractmethod
    def row_losses(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> Array:
        """Give each row's loss. Cross-validation compares trees by these, and gauges their noise.

        Parameters
        ----------
        y, predicted : ndarray
            The target and the predictions of some rows.
        training : ndarray
            The target of all the training rows.

        Returns
        -------
        ndarray of shape (rows,)
            Their mean is on the scale of the objective, such as the share of wrong predictions.
        """

    @abstractmethod
    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        """Say in a few sentences how well the recommended tree does, beside a baseline.

        Parameters
        ----------
        scores : DataFrame
            What `scores` gave, with a row for each model. The recommended tree is first.
        rows : str
            A phrase for the test rows, such as "the 200 test rows".

        Returns
        -------
        str
            What follows "The recommended tree", with its full stop.
        """

    def baseline(self, y: NDArray[Any]) -> Baseline | None:
        """Prepare the models to compare the tree with, and the forest that smooths the target.

        Parameters
        ----------
        y : ndarray
            The training target.

        Returns
        -------
        Baseline or None
            By default there are no such models, and the target is not smoothed.
        """
        return None

    def explain(self, model: str) -> str:
        """Explain one of the models that the tree is compared with.

        Parameters
        ----------
        model : str
            Its name in `scores`.

        Returns
        -------
        str
            A sentence for the report, or nothing.
        """
        return _MODELS.get(model, "")

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        """Choose parameters of the estimator to suit the rows.

        Parameters
        ----------
        y : ndarray
            The training target.

        Returns
        -------
        dict
            Such as a `min_leaf_node_size`. By default none.
        """
        return {}

    def doubt(self, predicted: Array) -> str:
        """Object to a tree. A tree that is nearly as good and raises no doubt is then preferred.

        Parameters
        ----------
        predicted : ndarray
            The prediction of each of the tree's leaves.

        Returns
        -------
        str
            What such a tree has, such as "a leaf without events". By default nothing.
        """
        return ""
