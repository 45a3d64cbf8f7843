"""All that depends on what is predicted."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from sortd._support import messages
from sortd._support.stable_names import public
from sortd.targets._records import Array, Baseline, Loss, Measure, Wording


@public
class Target(ABC):
    """Base class of the kinds of target. A frozen dataclass of what `learn` found suits it well.

    A leaf predicts one of `classes` if there are any, a number for each of `outputs` if there are
    any, and otherwise one number. In the methods below, `y` is in the form that `learn` gives, and
    `predicted` holds indices of classes, rows of numbers or numbers.

    Attributes
    ----------
    task : str
        The kind's name, which its objectives declare and ``--task`` takes.
    evaluator : str
        The name of the evaluator that the command and the report use by default.
    measures : mapping of str to sortd.targets.Measure
        How to present the evaluator's metrics. The first is the one that a trade-off shows.
    wording : sortd.targets.Wording
        The report's phrases.
    outputs : tuple of str
        The names of the numbers in a prediction, if it has several. A leaf then predicts the
        weighted mean of `averaged` over its training rows, whatever label the objective gave it.
    classes : ndarray or None
        The classes, if a leaf predicts one.

    See Also
    --------
    sortd.SORTDEstimator : The estimator for any kind of target.
    sortd.targets.Classes, sortd.targets.Numbers : The built-in kinds.
    """

    task: ClassVar[str]
    evaluator: ClassVar[str]
    measures: ClassVar[Mapping[str, Measure]] = {}
    wording: ClassVar[Wording] = Wording()
    outputs: tuple[str, ...] = ()
    classes: NDArray[Any] | None = None

    @staticmethod
    @abstractmethod
    def estimator() -> type[Any]:
        """Name the estimator that `sortd.load` and the command make for this kind.

        Returns
        -------
        type
            A subclass of `sortd.SORTDEstimator`.
        """

    @classmethod
    def from_columns(cls, columns: Any) -> Any:
        """Make a `y` of what the command has read from a file.

        Parameters
        ----------
        columns : Series or DataFrame
            The column that ``--target`` names, or the several that it lists with commas.

        Returns
        -------
        array-like
            What `fit` is given. By default the columns as they are.
        """
        return columns

    @classmethod
    @abstractmethod
    def learn(cls, y: Any) -> tuple[Self, NDArray[Any]]:
        """Check the `y` that `fit` was given. Raise ValueError if it does not suit.

        Parameters
        ----------
        y : array-like
            As the user passed it.

        Returns
        -------
        target : Target
            With what it has learnt, such as the classes.
        y : ndarray
            An item for each row, which the objective gets as ``data.y``.
        """

    @abstractmethod
    def read(self, y: Any) -> NDArray[Any]:
        """Check the `y` of later rows. Raise ValueError if it does not suit.

        Parameters
        ----------
        y : array-like
            As the user passed it.

        Returns
        -------
        ndarray
            An item for each row, which an evaluator gets as ``data.y``.
        """

    def encode(self, y: NDArray[Any]) -> NDArray[Any]:
        """Put what `read` gave in the form that `learn` gives.

        Parameters
        ----------
        y : ndarray
            From `read`.

        Returns
        -------
        ndarray
            By default the same.
        """
        return y

    @abstractmethod
    def order_by(self, y: NDArray[Any]) -> NDArray[Any]:
        """Give each row one value, by which supervised and guided thresholds are first chosen.

        Parameters
        ----------
        y : ndarray
            The training target.

        Returns
        -------
        ndarray of shape (rows,)
            Floats are amounts. Integers, from 0, are categories.
        """

    def averaged(self, y: NDArray[Any]) -> Array:
        """Give the numbers whose mean a leaf predicts. Only a target with `outputs` is asked.

        Parameters
        ----------
        y : ndarray
            The training target.

        Returns
        -------
        ndarray of shape (rows, n_outputs)
            By default `y` itself.
        """
        return y

    @property
    def class_list(self) -> list[Any]:
        """The classes as Python's own values, or an empty list."""
        return []

    @property
    def description(self) -> str:
        """What is predicted, in a few words for the report's first sentence."""
        return f"{len(self.outputs)} numbers" if self.outputs else "a number"

    def text(self, prediction: Any, digits: int) -> str:
        """Write a leaf's prediction.

        Parameters
        ----------
        prediction : object
            A class, a number, or a tuple with a number for each of `outputs`.
        digits : int
            So many significant digits tell the tree's leaves apart.

        Returns
        -------
        str
            What follows "predict" in a printed tree.
        """
        if self.outputs:
            pairs = zip(self.outputs, prediction, strict=True)
            return ", ".join(f"{name} {value:.{digits}g}" for name, value in pairs)
        return f"{prediction:.{digits}g}" if isinstance(prediction, float) else str(prediction)

    @property
    @abstractmethod
    def summary_names(self) -> Sequence[str]:
        """The names of the figures that `summarise` gives, which `Tree.describe` shows."""

    @abstractmethod
    def summarise(
        self, y: NDArray[Any], weights: Array, leaves: NDArray[np.intp], totals: Array
    ) -> Array:
        """Sum up the rows in each leaf of a tree.

        Parameters
        ----------
        y, weights : ndarray
            Each row's target and weight.
        leaves : ndarray of int
            Each row's leaf, counted from 0.
        totals : ndarray
            Each leaf's total weight, or NaN if no row reaches the leaf.

        Returns
        -------
        ndarray of shape (n_leaves, len(summary_names))
            The figures. Those of a leaf that no row reaches are not used.
        """

    def describe(self, summary: Array, in_words: bool = False) -> list[str]:
        """Write the lines that a picture shows in a leaf.

        Parameters
        ----------
        summary : ndarray
            One leaf's figures, from `summarise`.
        in_words : bool, default=False
            Whether the lines are for the report, whose reader may not know the usual signs.

        Returns
        -------
        list of str
            By default each figure after its name.
        """
        return [f"{name} {text}" for name, text in self.tabulate(summary, False).items()]

    def tabulate(self, summary: Array, by_weight: bool) -> dict[str, str]:
        """Write one leaf's cells for the table that the command prints under a tree.

        Parameters
        ----------
        summary : ndarray
            One leaf's figures, from `summarise`.
        by_weight : bool
            Whether these are the weighted figures, which stand beside the plain ones.

        Returns
        -------
        dict of str to str
            The cells by their columns' headings.
        """
        pairs = zip(self.summary_names, summary, strict=True)
        return {f"{'weighted ' * by_weight}{name}": messages.number(own) for name, own in pairs}

    def shares(self, summary: Array) -> dict[int, float]:
        """Give the parts of the coloured bar under a leaf.

        Parameters
        ----------
        summary : ndarray
            One leaf's figures, from `summarise`.

        Returns
        -------
        dict of int to float
            By index, the share of each class that the leaf holds. By default there is no bar.
        """
        return {}

    def centres(self, summaries: Array, predicted: Array) -> Array:
        """Give the numbers of each leaf whose variance `feature_importances_` shares out.

        Parameters
        ----------
        summaries, predicted : ndarray
            By leaf, the figures from `summarise` and the prediction.

        Returns
        -------
        ndarray of shape (n_leaves, n)
            By default the predictions.
        """
        return predicted.reshape(len(predicted), -1)

    def goodness(self, summaries: Array, predicted: Array, weights: Array) -> str:
        """Say in a few words how well a tree fits the rows in its leaves.

        Parameters
        ----------
        summaries, predicted, weights : ndarray
            By leaf, the figures from `summarise`, the prediction and the share of the weight.

        Returns
        -------
        str
            Such as "accuracy 93.0%". By default nothing is said.
        """
        return ""

    def distance(self, predicted: Array, others: Array) -> Array:
        """Measure how far two trees' predictions are apart.

        Parameters
        ----------
        predicted, others : ndarray
            Each tree's prediction for each row.

        Returns
        -------
        ndarray of shape (rows,)
            By default the largest difference in any output.
        """
        return np.asarray(np.abs(predicted - others).reshape(len(others), -1).max(axis=1))

    @abstractmethod
    def loss(self, y: NDArray[Any], weights: Array) -> Loss:
        """Give the loss whose rise `sortd.importance.model_reliance` and the report measure.

        Parameters
        ----------
        y, weights : ndarray
            Each row's target and weight.

        Returns
        -------
        sortd.targets.Loss
            The loss on these rows.
        """

    @abstractmethod
    def verdict(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        """Say for the report how well a tree does, beside a baseline such as always guessing.

        Parameters
        ----------
        y, weights, predicted : ndarray
            Each row's target, weight and prediction.

        Returns
        -------
        str
            What follows "The recommended tree", with its full stop.
        """

    def group_rates(
        self, y: NDArray[Any], predicted: Array, positive: int | None
    ) -> dict[str, tuple[NDArray[Any], Any]]:
        """Give the figures by which the report compares the groups of `sensitive_features`.

        Parameters
        ----------
        y, predicted : ndarray
            Each row's target and prediction.
        positive : int or None
            The index of the positive class, if there is one.

        Returns
        -------
        dict
            By heading, each row's value and whether the row counts, or True for all rows. A group
            shows the weighted mean. By default it shows only its size.
        """
        return {}

    def score(self, y: NDArray[Any], predictions: NDArray[Any], seed: int) -> dict[str, float]:
        """Score a model on the test rows of `sortd.explore`.

        `explore` takes only a kind that overrides this method and the next three.

        Parameters
        ----------
        y, predictions : ndarray
            Each row's target and prediction, in the user's terms.
        seed : int
            For an interval that needs random numbers.

        Returns
        -------
        dict of str to float
            The "score", which is higher for a better model, and its 95% interval as "low" and
            "high". The score of classes is the accuracy. That of numbers is R², beside the "rmse".
        """
        raise NotImplementedError

    def held_out_loss(self, y: NDArray[Any], predictions: NDArray[Any], training: Any) -> float:
        """Give the loss by which `sortd.explore` cross-validates the price of a leaf.

        Parameters
        ----------
        y, predictions : ndarray
            The target and the predictions of one fold's rows, in the user's terms.
        training : ndarray
            The target of all the folds.

        Returns
        -------
        float
            On the scale of the objective, such as the share of wrong predictions.
        """
        raise NotImplementedError

    def baseline(self, y: NDArray[Any]) -> Baseline:
        """Prepare the models that `sortd.explore` compares its tree with.

        Parameters
        ----------
        y : ndarray
            The training target, in the user's terms.

        Returns
        -------
        sortd.targets.Baseline
            The guess for all rows, and the target as scikit-learn takes it.
        """
        raise NotImplementedError

    def is_far(self, predicted: Array, others: Array) -> bool:
        """Tell whether `sortd.explore` counts a tree as really different from some others.

        Parameters
        ----------
        predicted : ndarray of shape (rows,)
            The tree's predictions.
        others : ndarray of shape (n_trees, rows)
            Those of the other trees, the best one first.

        Returns
        -------
        bool
            Classes are far if they differ on 0.5% of the rows. Numbers are far if they differ by 5%
            of the spread of the best tree's predictions.
        """
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        """Describe the target for a saved file.

        Returns
        -------
        dict
            Values that JSON can hold. By default the fields of the dataclass.
        """
        if not dataclasses.is_dataclass(self):
            raise TypeError(f"To be saved, {type(self).__name__} must be a dataclass.")
        own = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in own.items()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Make the target that `to_json` described. Raise ValueError for anything else.

        Parameters
        ----------
        data : dict
            From a file, which may be damaged.

        Returns
        -------
        Target
            By default the class called with those fields, in which lists have become tuples.
        """
        return cls(**{k: tuple(v) if isinstance(v, list) else v for k, v in data.items()})
