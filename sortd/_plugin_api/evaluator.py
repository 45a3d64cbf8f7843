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


@public
@dataclass(frozen=True)
class SplitTest:
    """What a split asks.

    Attributes:
        column: The name of the user's column, such as `age`.
        name: The whole test as it is printed, such as `age <= 42.5`.
    """

    column: str
    name: str


@public
@dataclass(frozen=True)
class PostEvaluator:
    """Scores trees from the leaves up, with Python callbacks.

    Each callback runs once for each distinct input, so it must be a pure function.

    Attributes:
        leaf: `leaf(rows, label)` gives the value of a leaf: anything hashable.
        combine: `combine(left, right)` gives the value of a split; left is "test false". Without
            it or `split`, values are numbers or tuples of numbers, and are added in C++ as floats.
        finalize: `finalize(value)` gives a tree's metrics by name. Without it, the one metric is
            `value`.
        split: `split(test, left, right)` takes the place of `combine` where the value depends on
            what is tested. `test` is a `SplitTest`.
    """

    leaf: Callable[[Rows, Any], Hashable]
    combine: Callable[[Any, Any], Hashable] | None = None
    finalize: Callable[[Any], Mapping[str, Any]] | None = None
    split: Callable[[SplitTest, Any, Any], Hashable] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, callback in vars(self).items():
            if not callable(callback) and (callback is not None or name == "leaf"):
                raise TypeError(f"{name} must be a function, not {callback!r}.")
        if self.combine is not None and self.split is not None:
            raise TypeError("Give either combine or split: each makes the value of a split.")


@public
@dataclass(frozen=True, eq=False)
class SumEvaluator:
    """Scores trees by sums of per-row vectors, with no Python between rows and totals.

    Attributes:
        vectors: What each row adds to a tree's totals. For a classifier its shape is
            (rows, classes, width), and a row adds `vectors[row, predicted class]`. For a regressor
            it is (rows, powers, width), and a row adds the sum of
            `vectors[row, k] * prediction ** k`.
        finalize: Given the totals of many trees, with shape (trees, width), gives an array for
            each metric by name.
    """

    vectors: ArrayLike
    finalize: Callable[[NDArray[np.float64]], Mapping[str, ArrayLike]]


@public
@dataclass(frozen=True)
class EvaluationData(HasTarget):
    """The rows that an evaluator is made for.

    Attributes:
        y: The target, with the user's own labels.
        weights: The sample weights, or ones.
        classes: The model's classes, or None for a regressor. `y` may hold others.
        target: The model's target. By default the built-in one with those classes.
    """

    y: NDArray[Any]
    weights: NDArray[np.float64]
    classes: NDArray[Any] | None
    target: Target = field(default=None, kw_only=True, repr=False, compare=False)  # type: ignore[assignment]

    @property
    def labels(self) -> NDArray[Any]:
        """The same as `y`."""
        return self.y

    @property
    def class_indices(self) -> NDArray[np.intp]:
        """The target as indices into `classes`. ValueError if it has another label."""
        return indices_of_classes(self.y, self.target)

    def per_row(self, name: str, values: object) -> NDArray[Any]:
        """`values` as an array, or a ValueError if there is not one for each row."""
        return checks.per_row(name, values, len(self.y))

    def correct(self) -> NDArray[np.bool_]:
        """By row and class, whether predicting that class is right."""
        if not (count := len(self.target.class_list)):
            raise ValueError("This evaluator is for classifiers, not regressors.")
        return np.asarray(self.target.encode(self.y)[:, None] == np.arange(count))

    def positive_class(self, pos_label: object = None) -> int:
        """The index of `pos_label` among the classes; by default, of the second of two."""
        self.correct()
        return positive_class(self.target, pos_label)


# A function is called with an `EvaluationData` and the keyword arguments of `evaluate`.
Evaluator = PostEvaluator | SumEvaluator | Callable[..., PostEvaluator | SumEvaluator]
