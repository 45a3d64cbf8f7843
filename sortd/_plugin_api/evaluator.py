"""The ways to describe a second measure of a tree."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd._plugin_api.rows import HasTarget, Rows, indices_of_classes, positive_class
from sortd._support import checks
from sortd._support.stable_names import public
from sortd.targets import Target
from sortd.targets._losses import AnyLoss


@public
@dataclass(frozen=True)
class SplitTest:
    """The test at a split, as the `split` callback of a `PostEvaluator` is given it.

    Parameters
    ----------
    column : str
        The name of the column that is tested, such as ``age``.
    name : str
        The whole test as it is printed, such as ``age <= 42.5``.
    """

    column: str
    name: str


@public
@dataclass(frozen=True)
class PostEvaluator:
    """An evaluator that scores trees from the leaves up, with Python callbacks.

    Pass it to `RashomonSet.evaluate`. Trees share their parts, and each callback runs once for each
    distinct input, so it must be a pure function.

    Parameters
    ----------
    leaf : callable
        ``leaf(rows, label)`` gives the value of a leaf from its `Rows` and its prediction. The
        value may be anything hashable.
    combine : callable, optional
        ``combine(left, right)`` gives the value of a split from those of its sides; left is where
        the test is false. Without `combine` or `split`, values must be numbers or tuples of
        numbers, and are added in C++ as floats.
    finalize : callable, optional
        ``finalize(value)`` turns the value of a whole tree into a dict of metrics by name. Without
        it, the one metric is called `value`.
    split : callable, optional
        ``split(test, left, right)`` takes the place of `combine` where the value depends on what is
        tested. `test` is a `SplitTest`.
    encoded : bool, default=False
        Give `leaf` the prediction as the methods of a `Target` take it: the index of a class, or
        an array of the classes' probabilities if the tree has those.

    See Also
    --------
    SumEvaluator : Faster, for metrics that follow from sums over the rows.

    Examples
    --------
    The number of rows in each tree's smallest leaf:

    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> smallest = sortd.PostEvaluator(lambda rows, label: len(rows), combine=min)
    >>> model.rashomon_set_.evaluate(smallest, X, y).to_frame()["value"].head(3).tolist()
    [8, 6, 8]
    """

    leaf: Callable[[Rows, Any], Hashable]
    combine: Callable[[Any, Any], Hashable] | None = None
    finalize: Callable[[Any], Mapping[str, Any]] | None = None
    split: Callable[[SplitTest, Any, Any], Hashable] | None = field(default=None, kw_only=True)
    encoded: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        for name in ("leaf", "combine", "finalize", "split"):
            callback = getattr(self, name)
            if not callable(callback) and (callback is not None or name == "leaf"):
                raise TypeError(f"{name} must be a function, not {callback!r}.")
        if self.combine is not None and self.split is not None:
            raise TypeError("Give either combine or split: each makes the value of a split.")


@public
@dataclass(frozen=True, eq=False)
class SumEvaluator:
    """An evaluator that scores trees by sums over the rows, which are added up in C++.

    Pass it to `RashomonSet.evaluate`, with the rows that `vectors` was made for.

    Parameters
    ----------
    vectors : array-like of shape (rows, classes, width) or (rows, powers, width)
        What each row adds to a tree's `width` totals. For a classifier, a row adds ``vectors[row,
        index of the predicted class]``. For a regressor, it adds the sum over k of ``vectors[row,
        k] * prediction ** k``.
    finalize : callable
        ``finalize(totals)`` is given the totals of many trees, with shape (trees, width). It
        returns a dict with an array of shape (trees,) for each metric.

    See Also
    --------
    PostEvaluator : For metrics that are not sums.

    Examples
    --------
    The number of wrong rows:

    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> is_wrong = y.to_numpy()[:, None] != model.classes_
    >>> errors = sortd.SumEvaluator(is_wrong[:, :, None], lambda totals: {"errors": totals[:, 0]})
    >>> model.rashomon_set_.evaluate(errors, X, y).to_frame()["errors"].head(3).tolist()
    [8.0, 9.0, 9.0]
    """

    vectors: ArrayLike
    finalize: Callable[[NDArray[np.float64]], Mapping[str, ArrayLike]]


@public
@dataclass(frozen=True)
class EvaluationData(HasTarget):
    """The rows that an evaluator is made for.

    If the evaluator given to `RashomonSet.evaluate` is a function, this is its first argument. Such
    a function may carry an attribute `rate`: a phrase, with "{positive}" for the positive class,
    that tells the report what its metric `gap` is a gap in.

    Parameters
    ----------
    y : ndarray of shape (rows,)
        Each row's target, with the user's own labels.
    weights : ndarray of shape (rows,)
        The sample weights, or ones.
    classes : ndarray or None
        The model's classes, or None for a regressor. `y` may hold other labels too.
    target : Target, optional
        The model's kind of target. By default the built-in one with those classes.
    find_loss : callable, optional
        What the method `loss` calls. A set passes its own.
    """

    y: NDArray[Any]
    weights: NDArray[np.float64]
    classes: NDArray[Any] | None
    target: Target = field(default=None, kw_only=True, repr=False, compare=False)  # type: ignore[assignment]
    find_loss: Callable[..., AnyLoss] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )

    @property
    def labels(self) -> NDArray[Any]:
        """The same as `y`."""
        return self.y

    @property
    def class_indices(self) -> NDArray[np.intp]:
        """The target as indices into `classes`. ValueError if it has another label."""
        return indices_of_classes(self.y, self.target)

    def loss(self, objective: Any = None, **row_data: Any) -> AnyLoss:
        """Ask the set's objective what predictions cost on these rows.

        Parameters
        ----------
        objective : str or Objective, optional
            Another objective for the same kind of target, to ask in place of the set's own.
        **row_data : dict
            The columns that the objective asks for, as in `fit`.

        Returns
        -------
        sortd.targets.Loss or sortd.targets.RowLoss
            It includes the model's `class_weight`, but not `weights`.

        Raises
        ------
        ValueError
            If the objective is not known, or does not state its `Objective.prediction_loss`.
        """
        if self.find_loss is None:
            raise ValueError("These rows belong to no set, so there is no objective to ask.")
        return self.find_loss(self, objective, row_data)

    def per_row(self, name: str, values: object) -> NDArray[Any]:
        """Check that an argument has a value for each row.

        Parameters
        ----------
        name : str
            The argument's name, for the error message.
        values : array-like
            The argument as the user passed it.

        Returns
        -------
        ndarray
            The values.

        Raises
        ------
        ValueError
            If there is not one value for each row.
        """
        return checks.per_row(name, values, len(self.y))

    def correct(self) -> NDArray[np.bool_]:
        """Tell for each row and class whether predicting that class is right.

        Returns
        -------
        ndarray of bool of shape (rows, n_classes)
            A row whose label is not one of `classes` is false throughout.

        Raises
        ------
        ValueError
            If the model has no classes, or no label in `y` is one of them.
        """
        if not (count := len(self.target.class_list)):
            raise ValueError("This evaluator is for classifiers, not regressors.")
        own = self.target.class_indices(self.target.encode(self.y))
        return np.asarray(own[:, None] == np.arange(count))

    def positive_class(self, pos_label: object = None) -> int:
        """Find the index of the positive class in `classes`.

        Parameters
        ----------
        pos_label : object, optional
            The positive class. By default the second of two classes; with more classes, name one.

        Returns
        -------
        int
            The index.

        Raises
        ------
        ValueError
            If `pos_label` is not a class, or is None and there are not exactly two classes.
        """
        self.correct()
        return positive_class(self.target, pos_label)


# A function is called with an `EvaluationData` and the keyword arguments of `evaluate`.
Evaluator = PostEvaluator | SumEvaluator | Callable[..., PostEvaluator | SumEvaluator]
