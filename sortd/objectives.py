"""The built-in objectives."""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd import _protocol
from sortd._plugin_api import integer_grid, loss_grid, share_grid, target_grid
from sortd._plugin_api.evaluator import EvaluationData
from sortd._plugin_api.objective import LossFacts, Objective, TrainingData
from sortd._plugin_api.rows import Rows, RowSource
from sortd._support import checks, limits, messages
from sortd._tables.spelling import text_of
from sortd.targets import Loss, Numbers, RowLoss, Target, _probabilities

__all__ = [
    "BalancedError",
    "Brier",
    "CostSensitive",
    "LeafFunction",
    "LogLoss",
    "LossTable",
    "Misclassification",
    "SquaredError",
]

# A list of prices, and a matrix of places in that list by true and predicted class.
_Prices = tuple[list[Fraction], NDArray[np.intp]]
_RowData = Mapping[str, NDArray[Any]]


def _is_as_built(objective: Objective, built_in: Any) -> bool:
    """False for a subclass with its own `arguments` or `native`, which must be used as they are."""
    return type(objective).arguments is built_in.arguments and objective.native is built_in.native


class _ClassLoss(Objective):
    """Each row pays its share of the weight times a price for (true class, predicted class)."""

    task = "classification"
    native = _protocol.ClassLoss
    _name: ClassVar[str]

    @abstractmethod
    def _prices(self, totals: list[float]) -> _Prices:
        """The prices as exact fractions, so that what should tie does. `totals` are by class."""

    def _price_list(self, data: TrainingData, weights: NDArray[Any]) -> _Prices:
        return self._prices(np.bincount(data.y, weights, data.n_classes).tolist())

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        return self._on_grid(data)[0]

    def _on_grid(self, data: TrainingData) -> tuple[tuple[Any, ...], bool]:
        """The arguments of `native`, and whether they hold the prices without rounding."""
        prices, places = self._price_list(data, data.whole_weights)
        weight = int(data.whole_weights.sum())
        exact = Fraction(math.lcm(*(price.denominator for price in prices)))
        dearest = _matrix(prices, places).max(axis=1)
        # A product of long vectors would wake the threads of BLAS, which then spin for a while.
        ceiling = max(weight, float((dearest[data.y] * data.whole_weights).sum()))
        steps = min(exact, Fraction(4 * integer_grid.FINE / ceiling))
        matrix = _matrix([price * steps for price in prices], places)
        return (data.y, data.whole_weights, matrix, round(weight * steps)), steps == exact

    def make_native(self, data: TrainingData) -> Any:
        """Make the compiled half for some rows.

        Parameters
        ----------
        data : TrainingData
            The training rows.

        Returns
        -------
        object
            One that holds a cost for each pair of classes where that is precise enough, and
            otherwise one that holds a loss for each row and class.
        """
        if not _is_as_built(self, _ClassLoss):
            return super().make_native(data)
        arguments, has_whole_prices = self._on_grid(data)
        if has_whole_prices and data.has_whole_weights:
            return self.native(*arguments)
        y, weights, matrix, unit = arguments
        prices = _matrix(*self._price_list(data, data.weight_shares))
        real = prices.max(axis=1)[y] * data.weight_shares * unit
        error = integer_grid.beyond_tolerance(matrix.max(axis=1)[y] * weights, real).sum()
        error += 0 if has_whole_prices else len(y) / 2
        if error <= integer_grid.TOLERANCE * min(real.sum(), unit):
            return self.native(*arguments)
        limits.refuse_beyond_memory(64 * len(y) * len(prices), "Adding these costs precisely")
        losses, unit = loss_grid.whole_losses(prices[y], data)
        return _protocol.LossTable(losses, len(prices), unit)

    def prediction_loss(self, data: EvaluationData, row_data: _RowData) -> Loss:
        y, classes = data.target.encode(data.y), len(data.target.class_list)
        # A label that is not a class is priced as one more class, which is never predicted.
        prices = _matrix(*self._prices(np.bincount(y, data.weights, classes).tolist()))
        unit = None if isinstance(self, CostSensitive) else 1
        return Loss.by_class(self._name, prices[y, :classes], unit)


def _matrix(prices: list[Fraction], places: NDArray[np.intp]) -> NDArray[np.float64]:
    return np.array([float(price) for price in prices])[places]


@dataclass(frozen=True)
class Misclassification(_ClassLoss):
    """The weighted share of wrong rows."""

    _name = "share of wrong predictions"

    def _prices(self, totals: list[float]) -> _Prices:
        return [Fraction(1), Fraction(0)], np.eye(len(totals), dtype=np.intp)


@dataclass(frozen=True)
class BalancedError(_ClassLoss):
    """The mean over the classes of the weighted share of that class's rows that are wrong."""

    _name = "mean of the classes' error rates"

    def _prices(self, totals: list[float]) -> _Prices:
        if any(0 < total < 1e-250 for total in totals):
            raise ValueError("A class has under 1e-250 of the weight, too little to be balanced.")
        share = Fraction(sum(totals)) / sum(total > 0 for total in totals)
        prices = [share / Fraction(total) if total else Fraction(0) for total in [0, *totals]]
        wrong = 1 - np.eye(len(totals), dtype=np.intp)
        return prices, wrong * np.arange(1, len(prices))[:, None]


@dataclass(frozen=True)
class CostSensitive(_ClassLoss):
    """The weighted mean cost of the predictions, where each kind of mistake has its own cost.

    Parameters
    ----------
    cost_matrix : array-like of shape (n_classes, n_classes)
        ``cost_matrix[i][j]`` is the cost of predicting class j for a row of class i, in the order
        of `classes_`. Each cost is from 0 to 1e9. `fit` refuses the default of None.

    Examples
    --------
    Missing a malignant tumour, class 0, costs ten times as much as a false alarm:

    >>> import sortd
    >>> from sklearn.datasets import load_breast_cancer
    >>> X, y = load_breast_cancer(return_X_y=True, as_frame=True)
    >>> costs = sortd.objectives.CostSensitive([[0, 10], [1, 0]])
    >>> for objective in "misclassification", costs:
    ...     model = sortd.SORTDClassifier(objective, max_depth=2, max_num_trees=1).fit(X, y)
    ...     print((model.predict(X)[y == 0] == 1).sum(), "missed")
    25 missed
    4 missed
    """

    cost_matrix: ArrayLike | None = None
    _name = "mean cost"

    def _prices(self, totals: list[float]) -> _Prices:
        classes = len(totals)
        if self.cost_matrix is None:
            raise ValueError("The cost-sensitive objective needs CostSensitive(cost_matrix=...).")
        matrix = np.asarray(self.cost_matrix, dtype=np.float64)
        if matrix.shape != (classes, classes):
            raise ValueError(
                f"cost_matrix must be {classes} by {classes}, a row and a column for each class, "
                f"not of shape {matrix.shape}."
            )
        if not ((matrix >= 0) & (matrix <= 1e9)).all():
            raise ValueError("Every cost in cost_matrix must be from 0 to 1e9.")
        costs, places = np.unique(matrix, return_inverse=True)
        return [integer_grid.meant(cost) for cost in costs.tolist()], places.reshape(matrix.shape)


@dataclass(frozen=True)
class LossTable(Objective):
    """The weighted mean of ``losses[row, predicted class]``, for losses that differ by row.

    Pass the table as ``fit(X, y, losses=table)``. Its columns are in the order of `classes_`,
    unless they are named after the classes. No loss may be negative.
    """

    task = "classification"
    native = _protocol.LossTable
    row_data = ("losses",)

    def read_row_data(
        self, given: Mapping[str, object], rows: int, target: Target
    ) -> dict[str, NDArray[Any]]:
        arrays = super().read_row_data(given, rows, target)
        if order := _class_columns(given["losses"], np.asarray(target.classes)):
            arrays["losses"] = arrays["losses"][:, order]
        return arrays

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        table = _table_of_losses(data.row_data["losses"], data.target)
        if table.min() < 0 or table.max() > 1e12:
            raise ValueError(
                f"losses must be from 0 to 1e12, but they run from {table.min():g} to "
                f"{table.max():g}. Subtracting each row's least loss keeps the order of the trees."
            )
        losses, unit = loss_grid.whole_losses(table, data)
        return losses, data.n_classes, unit

    def prediction_loss(self, data: EvaluationData, row_data: _RowData) -> Loss:
        table = _table_of_losses(row_data["losses"], data.target)
        return Loss.by_class("mean loss from the table", table)


def _table_of_losses(table: NDArray[Any], target: Target) -> NDArray[np.float64]:
    if table.shape[1:] != (count := len(target.class_list),):
        found = f"{table.shape[1]}" if table.ndim == 2 else f"the shape {table.shape}"
        raise ValueError(
            f"losses must have a column for each of the {count} classes in y "
            f"({messages.listing(target.class_list)}), but it has {found}."
        )
    return checks.numeric("losses", table)


def _class_columns(table: object, classes: NDArray[Any]) -> list[int] | None:
    """The column of each class, if the table's columns are named after the classes."""
    columns = list(getattr(table, "column_names", getattr(table, "columns", [])))
    names, wanted = [text_of(name) for name in columns], [text_of(label) for label in classes]
    folded = [name.casefold() for name in names], [name.casefold() for name in wanted]
    for found, sought in ((names, wanted), folded):
        if sorted(found) == sorted(set(sought)) and len(found) == len(sought):
            return [found.index(name) for name in sought]
    is_counted = columns == list(range(len(columns)))
    if not is_counted and set(folded[0]) & set(folded[1]):
        raise ValueError(
            f"The columns of losses are {messages.listing(names)}, but the classes in y are "
            f"{messages.listing(wanted)}. Name all the columns after the classes, or none."
        )
    return None


@dataclass(frozen=True)
class SquaredError(Objective):
    """The weighted squared error, divided by that of always predicting the mean."""

    task = "regression"
    native = _protocol.SquaredError

    def arguments(self, data: TrainingData) -> tuple[Any, ...]:
        weights = data.whole_weights
        grid = target_grid.TargetGrid.of(data.y, weights)
        units = grid.steps / grid.spacing
        error = float(weights @ (units - np.average(units, weights=weights)) ** 2)
        total = int(weights.sum())
        ticks = integer_grid.divisible(integer_grid.FINE / error, total) if error > 0 else 1.0
        return grid.steps, weights, grid.origin, grid.divisor, ticks / grid.spacing**2

    def make_native(self, data: TrainingData) -> Any:
        if not _is_as_built(self, SquaredError) or target_grid.fits_one_word(data):
            return super().make_native(data)
        return _protocol.WideSquaredError(*target_grid.wide_arguments(data))

    def loss_facts(self, data: TrainingData) -> LossFacts:
        if not _is_as_built(self, SquaredError):
            return super().loss_facts(data)
        if not target_grid.fits_one_word(data):
            # `WideSquaredError` rounds each row's square, and not only each leaf's loss.
            return LossFacts(grows_with_rows=True, error=4 * integer_grid.TOLERANCE)
        steps, weights, _, _, ticks = self.arguments(data)
        return LossFacts(grows_with_rows=True, targets=steps, weights=weights, scale=ticks)

    def prediction_loss(self, data: EvaluationData, row_data: _RowData) -> Loss:
        return Numbers().loss(data.y, data.weights)


@dataclass(frozen=True)
class LogLoss(Objective):
    """The weighted log-loss, divided by that of one leaf. A leaf predicts its classes' shares.

    It cares much for the difference between a small risk and a tiny one. A leaf that holds only one
    class gives the others no chance, and so has a huge loss on new rows that prove it wrong. A
    larger `min_leaf_node_size` makes such leaves rarer.

    See Also
    --------
    Brier : Quicker, and less drawn to such leaves.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_breast_cancer
    >>> X, y = load_breast_cancer(return_X_y=True, as_frame=True)
    >>> print(sortd.SORTDClassifier("log-loss", max_depth=1).fit(X, y).tree_)
    worst perimeter <= 107.8
    ├─ yes: predict 93.5% chance of class 1
    └─ no:  predict 11.7% chance of class 1
    """

    task = "risk"
    native = _protocol.LogLoss
    loss_grows_with_rows = True

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        return share_grid.arguments(data, share_grid.log_terms)

    def prediction_loss(self, data: EvaluationData, row_data: _RowData) -> Loss:
        y = data.target.encode(data.y)
        return _probabilities.as_loss("log_loss", y, len(data.target.class_list))


@dataclass(frozen=True)
class Brier(Objective):
    """The weighted Brier score, divided by that of one leaf. A leaf predicts its classes' shares.

    The Brier score is the squared distance between the probabilities and what happened.
    """

    task = "risk"
    native = _protocol.BrierScore
    loss_grows_with_rows = True

    def arguments(self, data: TrainingData) -> tuple[Any, ...]:
        return share_grid.arguments(data, share_grid.brier_terms)

    def loss_facts(self, data: TrainingData) -> LossFacts:
        if data.n_classes != 2 or not _is_as_built(self, Brier):
            return super().loss_facts(data)
        # With two classes it is twice the squared error of the class's index.
        y, weights, _, ticks = self.arguments(data)
        targets = y - np.average(y, weights=weights)
        return LossFacts(grows_with_rows=True, targets=targets, weights=weights, scale=2 * ticks)

    def prediction_loss(self, data: EvaluationData, row_data: _RowData) -> Loss:
        y = data.target.encode(data.y)
        return _probabilities.as_loss("brier", y, len(data.target.class_list))


@dataclass(frozen=True)
class LeafFunction(Objective):
    """An objective from a plain Python function: slow, but it needs no compiler.

    Parameters
    ----------
    leaf : callable
        ``leaf(rows)`` is given the `sortd.Rows` in a leaf, and returns ``(loss, label)`` for the
        best prediction there. A third item may be another label with the same loss. A tree's loss
        is the sum over its leaves, on the same scale as `cost_complexity`. No loss may be negative.
    task : str, default="classification"
        The name of the kind of target, such as "regression". If that kind has `outputs`, a label
        may be a tuple.
    row_data : tuple of str, default=()
        The names of the per-row columns that `fit` must be given. `leaf` finds them in
        ``rows.row_data``.
    optional_row_data : tuple of str, default=()
        The names of the per-row columns that `fit` may be given.
    loss_grows_with_rows : bool, default=False
        A promise that no leaf's loss falls when it gets more rows. It makes ``cutpoints="all"``
        much faster.
    row_loss : callable, optional
        ``row_loss(rows, label)`` gives what a prediction costs on each of some `sortd.Rows`,
        without their weights. The evaluator "loss", model reliance and the report need it.
    loss_name : str, default="mean loss"
        What those call the mean of `row_loss`, such as "mean absolute error".

    Examples
    --------
    The absolute error, which the median minimises:

    >>> import numpy as np
    >>> import sortd
    >>> def absolute_error(rows):
    ...     median = np.median(rows.y)
    ...     return np.abs(rows.y - median).sum(), median
    >>> objective = sortd.objectives.LeafFunction(absolute_error, task="regression")
    >>> X, y = [[0], [0], [0], [1], [1], [1]], [1, 2, 9, 20, 21, 90]
    >>> sortd.SORTDRegressor(objective).fit(X, y).predict([[0], [1]]).tolist()
    [2.0, 21.0]
    """

    leaf: Callable[[Rows], tuple[Any, ...]]
    task: str = "classification"
    row_data: tuple[str, ...] = ()
    optional_row_data: tuple[str, ...] = field(default=(), kw_only=True)
    loss_grows_with_rows: bool = field(default=False, kw_only=True, repr=False)
    row_loss: Callable[[Rows, Any], ArrayLike] | None = field(
        default=None, kw_only=True, repr=False
    )
    loss_name: str = field(default="mean loss", kw_only=True, repr=False)
    native = _protocol.PythonLeaf

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        y = data.labels
        source = RowSource(y, data.weights, data.row_data, data.target)
        code = _coder(data.target)

        def ask(rows: NDArray[np.int64]) -> tuple[float, float, float | None]:
            answer = self.leaf(Rows(source, lambda: np.sort(rows)))
            if not isinstance(answer, tuple) or len(answer) not in (2, 3):
                raise TypeError(f"The leaf function must return (loss, label), not {answer!r}.")
            loss, label, tied = answer[0], answer[1], answer[2] if len(answer) == 3 else None
            if not 0 <= loss <= integer_grid.FINE:
                raise ValueError(f"A loss must be from 0 to 2**44, but a leaf's is {loss!r}.")
            return loss, code(label), None if tied is None else code(tied)

        lone_loss = ask(np.arange(len(y)))[0]
        weight = int(data.whole_weights.sum())
        unit = int(integer_grid.divisible(integer_grid.FINE / max(lone_loss, 1), weight))

        def on_grid(rows: NDArray[np.int64]) -> tuple[int, float, float | None]:
            loss, label, tied = ask(rows)
            return min(round(loss * unit), 2**62), label, tied

        return on_grid, len(y), unit

    def prediction_loss(self, data: EvaluationData, row_data: _RowData) -> RowLoss | None:
        if (row_loss := self.row_loss) is None:
            return None
        source, target = RowSource(data.y, data.weights, row_data, data.target), data.target

        def of_rows(rows: NDArray[np.int64], predicted: Any) -> NDArray[np.float64]:
            label = tuple(predicted) if target.outputs else float(predicted)
            if target.class_list and not target.outputs:
                label = target.class_list[int(predicted)]
            losses = np.asarray(row_loss(Rows(source, rows.copy), label), np.float64)
            if losses.shape != rows.shape:
                raise ValueError("row_loss must give one loss for each of the rows.")
            return losses

        return RowLoss(self.loss_name, of_rows)


def _coder(target: Target) -> Callable[[Any], float]:
    """A function that turns a leaf function's label into the number that the engine stores."""
    classes = {label: index for index, label in enumerate(target.class_list)}

    def of_class(label: Any) -> float:
        if label not in classes:
            raise ValueError(
                f"The leaf function gave the label {label!r}, which is not one of the classes "
                f"{messages.listing(map(str, classes))}."
            )
        return classes[label]

    def of_number(label: Any) -> float:
        if not math.isfinite(label):
            raise ValueError(f"The leaf function gave the label {label!r}, which is not finite.")
        return float(label)

    def of_numbers(label: Any) -> float:
        # The engine only asks whether two such labels are equal. Adding 0 makes -0.0 into 0.0.
        numbers = np.array(list(map(of_number, np.ravel(label)))) + 0.0
        return int.from_bytes(hashlib.sha256(numbers.tobytes()).digest()[:6])

    return of_numbers if target.outputs else of_class if classes else of_number
