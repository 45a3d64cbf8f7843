"""The Python half of an objective: what it needs, and how its compiled half is made."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd._plugin_api import integer_grid
from sortd._plugin_api.rows import NO_CLASSES, positive_class
from sortd._support import checks
from sortd._support.stable_names import pickled, public

Task = Literal["classification", "regression"]

# The versions of the interface to a compiled objective that this package speaks.
_PROTOCOLS = (1, 2)


@public
@dataclass(frozen=True)
class TrainingData:
    """The training rows that have a positive weight.

    Attributes:
        y: The target: floats for regression, indices into `classes` for classification.
        weights: The sample weights, times any class weights.
        classes: The class labels, or None for regression.
        row_data: The per-row columns that the objective asked for, less optional ones not given.
    """

    y: NDArray[Any]
    weights: NDArray[np.float64]
    classes: NDArray[Any] | None = None
    row_data: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    _takes_any_label: ClassVar[bool] = False

    @property
    def labels(self) -> NDArray[Any]:
        """The target, with the user's own labels."""
        return self.y if self.classes is None else self.classes[self.y]

    @property
    def class_indices(self) -> NDArray[np.intp]:
        """The target as indices into `classes`: the same as `y`, for classification."""
        if self.classes is None:
            raise ValueError(NO_CLASSES)
        return self.y

    def positive_class(self, pos_label: object = None) -> int:
        """The index of `pos_label` among the classes; by default, of the second of two."""
        return positive_class(self.classes, pos_label)

    @cached_property
    def whole_weights(self) -> NDArray[np.int64]:
        """Positive integers in the proportions of `weights`, totalling about 2**44 at most.

        Weights that are not simple fractions are rounded, each by up to 2**-44 of the total.
        """
        return integer_grid.whole_weights(self.weights)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shares"}

    @cached_property
    def _shares(self) -> NDArray[np.float64]:
        return integer_grid.shares_of(self.weights)

    @cached_property
    def _has_whole_weights(self) -> bool:
        """Whether `whole_weights` has rounded nothing."""
        if (self.weights == self.weights[0]).all():
            return True
        rounded = self.whole_weights / self.whole_weights.sum()
        return not integer_grid.beyond_tolerance(rounded, self._shares, 1e-14).any()


@pickled
class AnyLabelData(TrainingData):
    """For a search in which a leaf need not take its best label."""

    _takes_any_label = True


class CutFacts(NamedTuple):
    """What a search may assume of an objective. The core's `cut_facts.hpp` has the meanings."""

    slack: int | None
    targets: ArrayLike = ()
    weights: ArrayLike = ()
    ticks: float = 0
    tolerance: int = 0


def rounding_slack(unit: int) -> int:
    """By how much a loss that grows with its rows may still fall."""
    return unit >> 30


@public
class Objective(ABC):
    """Base class of objectives. A frozen dataclass with the parameters as fields suits it well.

    Attributes:
        task: "classification" or "regression".
        native: The class that `sortd::bind` made.
        row_data: The names of the per-row columns that `fit` must be given.
        optional_row_data: The names of those that it may be given.
        loss_grows_with_rows: A promise that no leaf's loss falls when it gets more rows. It makes
            `cutpoints="all"` much faster. The labels form has no need of it.
    """

    task: Task
    native: ClassVar[Any]
    row_data: tuple[str, ...] = ()
    optional_row_data: tuple[str, ...] = ()
    loss_grows_with_rows: bool = False

    @abstractmethod
    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        """The arguments of `native`'s constructor. Raise ValueError for a bad parameter."""

    def _compiled(self, data: TrainingData) -> Any:
        """The compiled half, made for these rows."""
        return self.native(*self.arguments(data))

    def _pricing(self, native: Any, per_leaf: float, most_leaves: int) -> integer_grid.Pricing:
        return integer_grid.Pricing.of(per_leaf, native.unit(), native.ceiling(), most_leaves)

    def _cut_facts(self, data: TrainingData, unit: int, most_leaves: int) -> CutFacts:
        return CutFacts(rounding_slack(unit) * most_leaves if self.loss_grows_with_rows else None)

    def _row_arrays(
        self, given: Mapping[str, object], rows: int, classes: NDArray[Any] | None
    ) -> dict[str, NDArray[Any]]:
        """The row data as arrays. This is the last place that sees a table's column names."""
        return checks.row_columns(given, rows)


def check_declaration(objective: Objective | type[Objective]) -> None:
    """Raises TypeError unless this version of sortd can run the objective."""
    name = objective.__name__ if isinstance(objective, type) else type(objective).__name__
    if getattr(objective, "task", None) not in ("classification", "regression"):
        raise TypeError(f"{name}.task must be 'classification' or 'regression'.")
    protocol = getattr(getattr(objective, "native", None), "protocol", None)
    if protocol is None:
        raise TypeError(f"{name}.native must be a class made by sortd::bind.")
    if protocol not in _PROTOCOLS:
        raise TypeError(
            f"{name} was built for plugin protocol {protocol}, but this sortd speaks protocols "
            f"up to {_PROTOCOLS[-1]}; upgrade sortd, or reinstall the plugin against this version."
        )
