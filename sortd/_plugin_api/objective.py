"""The Python half of an objective: what it needs, and how its compiled half is made."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd import _core
from sortd._plugin_api import integer_grid
from sortd._plugin_api.evaluator import EvaluationData
from sortd._plugin_api.rows import HasTarget, check_has_classes, positive_class
from sortd._support import checks
from sortd._support.stable_names import public
from sortd.targets import Classes, Target
from sortd.targets._losses import AnyLoss


@public
@dataclass(frozen=True)
class TrainingData(HasTarget):
    """The training rows, as an `Objective` or a `Constraint` is given them.

    Rows of weight 0 have been left out.

    Parameters
    ----------
    y : ndarray of shape (rows,)
        Each row's target: a float for regression, an index into `classes` for classification.
    weights : ndarray of shape (rows,)
        The sample weights. For an objective, they are multiplied by any class weights.
    classes : ndarray, optional
        The class labels, or None for regression.
    row_data : mapping of str to ndarray, optional
        The per-row columns that were asked for, by name. An optional one is absent if `fit` was not
        given it.
    target : Target, optional
        The model's kind of target. By default the built-in one with those classes.
    takes_any_label : bool, default=False
        Whether a leaf may take another label than its best, as under constraints.
    """

    y: NDArray[Any]
    weights: NDArray[np.float64]
    classes: NDArray[Any] | None = None
    row_data: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    target: Target = field(default=None, kw_only=True, repr=False, compare=False)  # type: ignore[assignment]
    takes_any_label: bool = field(default=False, kw_only=True, repr=False)

    @property
    def labels(self) -> NDArray[Any]:
        """The target, with the user's own labels."""
        return self.target.classes[self.y] if isinstance(self.target, Classes) else self.y

    @property
    def class_indices(self) -> NDArray[np.intp]:
        """The target as indices into `classes`: the same as `y`, for classification."""
        check_has_classes(self.target)
        return self.target.class_indices(self.y)

    @property
    def n_classes(self) -> int:
        """The number of classes, or 0 for a target that has none."""
        return len(self.target.class_list)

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
        return positive_class(self.target, pos_label)

    @cached_property
    def whole_weights(self) -> NDArray[np.int64]:
        """Positive integers in the proportions of `weights`, totalling about 2**44 at most.

        Weights that are not simple fractions are rounded, each by up to 2**-44 of the total.
        """
        return integer_grid.whole_weights(self.weights)

    @cached_property
    def weight_shares(self) -> NDArray[np.float64]:
        """Positive numbers in the proportions of `weights` that add up to 1."""
        return integer_grid.shares_of(self.weights)

    @cached_property
    def has_whole_weights(self) -> bool:
        """Whether `whole_weights` has rounded nothing."""
        if (self.weights == self.weights[0]).all():
            return True
        rounded = self.whole_weights / self.whole_weights.sum()
        return not integer_grid.beyond_tolerance(rounded, self.weight_shares, 1e-14).any()


@public
@dataclass(frozen=True, eq=False)
class LossFacts:
    """What an objective promises of its losses on some rows, so that a search can use more bounds.

    A false promise makes the set wrong. `sortd.testing.check_objective` tests each of them.

    Parameters
    ----------
    grows_with_rows : bool, default=False
        No leaf's loss falls when it gets more rows, beyond rounding.
    error : float, default=0
        How far a whole tree's loss may be from what these facts imply, as a share of `unit()`.
        Each leaf may be off by ``unit() / 2**30`` besides.
    targets, weights : array-like of shape (rows,), optional
        A leaf's loss is `scale` times the weighted sum of the squares of its rows' `targets` about
        their mean. Centre the targets. The weights are whole numbers of at least 1, with a total
        below 2**53. Only an objective in the statistics form gains from this.
    scale : float, default=0
        The loss, on the objective's own grid, of a squared error of 1.
    """

    grows_with_rows: bool = False
    error: float = 0
    targets: ArrayLike | None = None
    weights: ArrayLike | None = None
    scale: float = 0


def rounding_slack(unit: int) -> int:
    """How far rounding may lower a leaf's loss that should only grow with more rows."""
    return unit >> 30


def core_facts(facts: LossFacts, rows: int, unit: int, most_leaves: int) -> _core.CutFacts:
    """Check `facts`, and convert them to the core's form, in the objective's integer units."""
    error = checks.real("LossFacts.error", facts.error, 0, 1)
    slack = rounding_slack(unit) * most_leaves + int(error * unit)
    targets = weights = np.empty(0)
    if facts.targets is not None:
        targets, weights = (np.asarray(own, np.float64) for own in (facts.targets, facts.weights))
        fits = targets.shape == weights.shape == (rows,) and np.isfinite(targets).all()
        are_whole = fits and (weights == weights.round().clip(1)).all() and weights.sum() < 2**53
        if not are_whole or not 0 < facts.scale < np.inf:
            raise ValueError(
                "LossFacts needs a finite target and a whole weight of at least 1 for each row, "
                "and a positive scale."
            )
    return _core.CutFacts(
        slack=slack if facts.grows_with_rows else None,
        targets=targets,
        weights=weights,
        ticks=facts.scale,
        tolerance=slack,
    )


@public
class Objective(ABC):
    """Base class of objectives, which define the loss of a tree.

    An objective has a compiled half, a C++ type that scores leaves, and this Python half, which
    checks the parameters and prepares the rows. A frozen dataclass with the parameters as fields
    suits it well.

    Attributes
    ----------
    task : str
        The name of its kind of target: "classification", "regression", "risk" or a plugin's.
    native : type
        The compiled half: the class that ``sortd::bind`` made of the C++ type.
    row_data : tuple of str
        The names of the per-row columns that `fit` must be given.
    optional_row_data : tuple of str
        The names of the per-row columns that `fit` may be given.
    loss_grows_with_rows : bool
        A promise that no leaf's loss falls when it gets more rows. It makes ``cutpoints="all"``
        much faster. A C++ type in the labels form, which gives a loss for each row and label, need
        not promise this.

    See Also
    --------
    sortd.objectives.LeafFunction : An objective that needs no compiler.
    sortd.testing.check_objective : Tests a subclass.
    """

    task: str
    native: ClassVar[Any]
    row_data: tuple[str, ...] = ()
    optional_row_data: tuple[str, ...] = ()
    loss_grows_with_rows: bool = False

    @abstractmethod
    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        """Prepare the arguments of the constructor of `native` for some rows.

        Parameters
        ----------
        data : TrainingData
            The training rows.

        Returns
        -------
        tuple
            The arguments, in the order of the C++ constructor.

        Raises
        ------
        ValueError
            If a parameter of the objective is bad, or does not suit these rows.
        """

    def make_native(self, data: TrainingData) -> Any:
        """Make the compiled half for some rows. Override this to choose among several C++ types.

        Parameters
        ----------
        data : TrainingData
            The training rows.

        Returns
        -------
        object
            By default ``native(*arguments(data))``.
        """
        return self.native(*self.arguments(data))

    def loss_facts(self, data: TrainingData) -> LossFacts:
        """Say what a search may assume of the losses on some rows.

        Parameters
        ----------
        data : TrainingData
            The training rows.

        Returns
        -------
        LossFacts
            By default only what `loss_grows_with_rows` promises.
        """
        return LossFacts(grows_with_rows=self.loss_grows_with_rows)

    def prediction_loss(
        self, data: EvaluationData, row_data: Mapping[str, NDArray[Any]]
    ) -> AnyLoss | None:
        """Say what a prediction costs on any rows, such as new ones.

        The evaluator "loss", model reliance and the report then measure this loss. On the training
        rows, a leaf's loss in the search must be in proportion to its rows' weighted total.

        Parameters
        ----------
        data : EvaluationData
            The rows.
        row_data : mapping of str to ndarray
            Their columns that the objective asks for, from `read_row_data`.

        Returns
        -------
        sortd.targets.Loss, sortd.targets.RowLoss or None
            By default None, for an objective that cannot say.
        """
        return None

    def read_row_data(
        self, given: Mapping[str, object], rows: int, target: Target
    ) -> dict[str, NDArray[Any]]:
        """Turn the row data of `fit` into arrays. Override this to use a table's column names.

        Parameters
        ----------
        given : mapping
            The row data by name, as the user passed it. That of the constraints is there too.
        rows : int
            The number of rows in `X`.
        target : Target
            The model's target.

        Returns
        -------
        dict of str to ndarray
            Each with an item for each row.
        """
        return checks.row_columns(given, rows)


def check_declaration(objective: Objective | type[Objective]) -> None:
    """Raises TypeError unless this version of sortd can run the objective."""
    name = objective.__name__ if isinstance(objective, type) else type(objective).__name__
    if not isinstance(getattr(objective, "task", None), str):
        raise TypeError(f"{name}.task must name a kind of target, such as 'classification'.")
    protocol = getattr(getattr(objective, "native", None), "protocol", None)
    if protocol is None:
        raise TypeError(f"{name}.native must be a class made by sortd::bind.")
    if protocol not in range(1, _core.LATEST_PROTOCOL + 1):
        raise TypeError(
            f"{name} was built for plugin protocol {protocol}, but this sortd speaks protocols "
            f"up to {_core.LATEST_PROTOCOL}; upgrade sortd, or reinstall the plugin against this "
            "version."
        )
