"""All that depends on what is predicted."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from sortd._support import checks, messages
from sortd._support.stable_names import public
from sortd._tables.table import as_table
from sortd.targets._charts import Chart, LeafFigures
from sortd.targets._judge import Judge
from sortd.targets._losses import AnyLoss
from sortd.targets._own_columns import completed
from sortd.targets._records import Array, Measure, Wording


@public
class Target(ABC):
    """Base class of the kinds of target. A frozen dataclass of what `learn` found suits it well.

    A leaf predicts a number for each of `outputs` if there are any, one of `classes` if there are
    any, and otherwise one number. In the methods below, `y` is in the form that `learn` gives, and
    `predicted` holds rows of numbers, indices of classes or numbers. With both `outputs` and
    `classes`, the numbers are the classes' probabilities, and `predict` gives the likeliest class.

    Attributes
    ----------
    task : str
        The kind's name, which its objectives declare and ``--task`` takes.
    evaluator : str
        The name of the evaluator that the command and the report use by default.
    objective : str or None
        The name of the objective that ``--task`` and `explore` use. By default the estimator's own.
    row_data : tuple of str
        The names of the per-row columns that belong to the target, such as "event". They go to
        `SORTDEstimator.learn_target` and to `complete`, and the command never takes them for
        features.
    hidden_row_data : str, optional
        The one among `row_data` that takes columns which the target may use but no tree may test.
        `sortd.explore` adds its sensitive column to it.
    relies_on_objective : bool
        Whether `sortd.importance.model_reliance` measures the objective's loss by default, and not
        `loss`.
    least_digits : int
        The fewest significant digits that `text` is asked for.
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
    sortd.targets.Classes, sortd.targets.Numbers, sortd.targets.Risks : The built-in kinds.
    """

    task: ClassVar[str]
    evaluator: ClassVar[str]
    objective: ClassVar[str | None] = None
    row_data: ClassVar[tuple[str, ...]] = ()
    hidden_row_data: ClassVar[str | None] = None
    relies_on_objective: ClassVar[bool] = True
    least_digits: ClassVar[int] = 6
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

    def complete(self, X: Any, y: Any, weights: Array, row_data: Mapping[str, Any]) -> Any:
        """Make one target of the `y` of later rows and the row data that belongs to it.

        It is only called if some of the columns in `Target.row_data` were given.

        Parameters
        ----------
        X : DataFrame
            The rows.
        y : array-like
            As the user passed it.
        weights : ndarray
            Each row's weight.
        row_data : mapping
            Those columns by name, as the user passed them.

        Returns
        -------
        array-like
            A `y` that both `read` and the estimator's `fit` take without any row data.
        """
        return y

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

    def read_rows(
        self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any
    ) -> tuple[NDArray[Any], Array]:
        """Check later rows as sortd does, for a method of your estimator such as `score`.

        Parameters
        ----------
        X : table of shape (rows, columns)
            The raw rows.
        y : array-like
            As the user passed it.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight.
        **row_data : dict
            The columns in `Target.row_data`.

        Returns
        -------
        y : ndarray
            What `complete` and `read` make of `y`.
        weights : ndarray
            The weights, or ones.
        """
        table = as_table(X)
        y = completed(self, table, y, sample_weight, row_data)
        if row_data:
            raise TypeError(f"The task {self.task} takes no {messages.listing(row_data)}.")
        own = checks.per_row("y", self.read(y), table.rows)
        return own, checks.weights(sample_weight, table.rows)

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

    def class_indices(self, y: NDArray[Any]) -> NDArray[np.intp]:
        """Give each row's own class, for constraints and evaluators. Only asked if it has classes.

        Parameters
        ----------
        y : ndarray
            The target of some rows.

        Returns
        -------
        ndarray of int
            Places in `classes`. By default `y` itself.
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
            A tuple with a number for each of `outputs`, or else a class or a number.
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
        ndarray of shape (n_leaves, n_figures)
            The figures of `summary_names`, and after them any number of others, such as a curve.
            Those are kept and saved, but no table shows them. The figures of a leaf that no row
            reaches are not used.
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
        pairs = zip(self.summary_names, summary, strict=False)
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
    def loss(self, y: NDArray[Any], weights: Array) -> AnyLoss:
        """Give the usual loss for this kind, which serves where an objective cannot state its own.

        Parameters
        ----------
        y, weights : ndarray
            Each row's target and weight.

        Returns
        -------
        sortd.targets.Loss or sortd.targets.RowLoss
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

    def charts(self, leaves: LeafFigures) -> dict[str, Chart]:
        """Draw how one tree does on some rows, for the report and for `sortd.plot.chart`.

        Parameters
        ----------
        leaves : sortd.targets.LeafFigures
            What the rows say of the tree's leaves.

        Returns
        -------
        dict of str to sortd.targets.Chart
            The charts by a short name. By default there are none.
        """
        return {}

    def judge(self) -> Judge | None:
        """Make what `sortd.explore` needs to tune and test trees for this target.

        Returns
        -------
        sortd.targets.Judge or None
            By default None, and `explore` then refuses the kind.
        """
        return None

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
