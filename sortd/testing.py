"""Contract checks for the authors of objectives and evaluators. Each raises AssertionError."""

import functools
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._models.base import BaseSORTD
from sortd._models.estimators import SORTDClassifier, SORTDRegressor
from sortd._plugin_api.evaluator import Evaluator, PostEvaluator, SumEvaluator
from sortd._plugin_api.objective import Objective, Task, TrainingData
from sortd._plugin_api.rows import Rows, RowSource
from sortd._registry import resolve_objective
from sortd._sets.measurer import Measurer, joiner
from sortd._sets.nodes import LEAF
from sortd._sets.tree import Tree

__all__ = ["check_evaluator", "check_objective"]

# Makes a column from a random generator and the number of rows; anything else is passed as it is.
RowData = Mapping[str, Callable[[np.random.Generator, int], Any] | object]
_Preorder = tuple[tuple[int, ...], tuple[float, ...]]
_ROUNDS = 6


def _require(holds: object, law: str) -> None:
    if not holds:
        raise AssertionError(law)


def _problem(
    rng: np.random.Generator, task: Task, n_classes: int, rows: int, row_data: RowData
) -> tuple[NDArray[np.uint8], NDArray[Any], NDArray[np.float64], dict[str, Any]]:
    X = rng.integers(0, 2, (rows, 4)).astype(np.uint8)
    if task == "regression":
        y = np.round(X @ rng.random(4) + rng.random(rows) + 0.1, 2)
    else:
        y = rng.permutation(np.arange(rows) % n_classes)
    columns = {k: make(rng, rows) if callable(make) else make for k, make in row_data.items()}
    return X, y, rng.integers(1, 4, rows).astype(np.float64), columns


def _model(task: Task, *objective: Objective, **parameters: Any) -> BaseSORTD:
    kind = SORTDRegressor if task == "regression" else SORTDClassifier
    return kind(*objective, drop_duplicate_features=False, **parameters)


def check_objective(
    objective: str | Objective,
    *,
    n_classes: int = 2,
    row_data: RowData | None = None,
    leaf_loss: Callable[[TrainingData, NDArray[np.int64], float], float] | None = None,
    random_state: int = 0,
) -> None:
    """Checks an objective's laws, and its sets against brute force on every kernel.

    Args:
        objective: A name or an objective.
        n_classes: The number of classes to test a classification objective with.
        row_data: For each column that it asks for, `make(rng, rows)`. By default 0, 1 or 2.
        leaf_loss: `leaf_loss(data, rows, label)`, your own plain statement of a leaf's loss. With
            it, the losses and the choice of labels are checked too.
        random_state: Seeds the random problems.
    """
    found = resolve_objective(objective)
    makers = {name: lambda rng, rows: rng.integers(0, 3, rows) for name in found.row_data}
    rng = np.random.default_rng(random_state)
    for turn in range(_ROUNDS):
        X, y, weights, columns = _problem(
            rng, found.task, n_classes, 24, makers | dict(row_data or {})
        )
        classes = None if found.task == "regression" else np.arange(n_classes)
        data = TrainingData(y, weights, classes, {k: np.asarray(v) for k, v in columns.items()})
        native = found.native(*found.arguments(data))
        _check_laws(native, data, rng, leaf_loss)
        parameters = {"max_depth": 2 + turn % 2, "min_leaf_node_size": 1 + turn // 4}
        expected = _all_trees(native, X, **parameters)
        for kernel in _core.kernels():
            with mock.patch.dict(os.environ, SORTD_KERNEL=kernel):
                model = _model(found.task, found, max_num_trees=300, **parameters)
                _check_trees(model.fit(X, y, weights, **columns), expected)


def _check_laws(
    native: Any,
    data: TrainingData,
    rng: np.random.Generator,
    leaf_loss: Callable[..., float] | None,
) -> None:
    _require(native.unit() >= 1, "unit() must be at least 1")
    for size in rng.integers(1, len(data.y) + 1, 50):
        rows = rng.permutation(len(data.y))[:size]
        loss, label, tied = leaf = native.leaf(rows)
        _require(loss >= 0, f"a loss must not be negative, but that of rows {rows} is {loss}")
        _require(
            leaf == native.leaf(np.sort(rows)), f"a leaf must not depend on the order of {rows}"
        )
        _require(tied != label, "tied_label must differ from label")
        for value in (label, label if tied is None else tied):
            is_valid = np.isfinite(value) if data.classes is None else value in data.classes
            _require(is_valid, f"a label must be finite or the index of a class, not {value}")
        parts = [part for part in np.array_split(rows, rng.integers(1, size + 1)) if len(part)]
        bounds = [native.lower_bound(part) for part in parts]
        _require(
            min(bounds) >= 0 and sum(bounds) <= loss,
            f"the lower bounds of the parts of {rows} must add up to at most its loss",
        )
        if leaf_loss is not None:
            own = leaf_loss(data, rows, label)
            _require(np.isclose(loss / native.unit(), own), f"the loss of rows {rows} is not {own}")
            rivals = data.y[rows] if data.classes is None else data.classes
            best = min(leaf_loss(data, rows, rival) for rival in rivals)
            _require(own <= best + 1e-9, f"the label {label} is not the best for rows {rows}")


def _all_trees(
    native: Any, X: NDArray[np.uint8], max_depth: int, min_leaf_node_size: int
) -> dict[_Preorder, float]:
    @functools.cache
    def trees(rows: tuple[int, ...], depth: int) -> dict[_Preorder, float]:
        loss, label, _ = native.leaf(rows)
        found: dict[_Preorder, float] = {((LEAF,), (label,)): loss / native.unit() + 0.01}
        for j in range(X.shape[1] if depth else 0):
            left, right = (tuple(i for i in rows if X[i, j] == side) for side in (0, 1))
            if min(len(left), len(right)) >= min_leaf_node_size:
                for a, a_cost in trees(left, depth - 1).items():
                    for b, b_cost in trees(right, depth - 1).items():
                        found[(j, *a[0], *b[0]), (0.0, *a[1], *b[1])] = a_cost + b_cost
        return found

    return trees(tuple(range(len(X))), max_depth)


def _check_trees(model: BaseSORTD, expected: dict[_Preorder, float]) -> None:
    trees = list(model.rashomon_set_)
    best = sorted(expected.values())[:300]
    own = [expected.get((tree._tests, tree._labels), np.nan) for tree in trees]
    _require(
        len(set(trees)) == len(best)
        and np.allclose([own, [tree.objective for tree in trees]], best, rtol=1e-9, atol=1e-11),
        "the listed trees must be the best ones that brute force finds",
    )


def check_evaluator(
    evaluator: str | Evaluator,
    *,
    task: Task = "classification",
    n_classes: int = 2,
    row_data: RowData | None = None,
    expected: Callable[..., Mapping[str, float]] | None = None,
    random_state: int = 0,
) -> None:
    """Checks an evaluator against walking each tree, on training rows and on others.

    Args:
        evaluator: Anything that `RashomonSet.evaluate` takes.
        task: The kind of model that it is for.
        n_classes: The number of classes to test with.
        row_data: Its keyword arguments; `make(rng, rows)` stands for a per-row column.
        expected: `expected(y, predictions, sample_weight=..., **row_data)`, your own plain
            statement of some of the metrics.
        random_state: Seeds the random problems.
    """
    rng = np.random.default_rng(random_state)
    for turn in range(_ROUNDS):
        X, y, weights, options = _problem(rng, task, n_classes, 80, row_data or {})
        trained = slice(None) if turn % 2 else slice(15)
        trees = _model(task, max_num_trees=40).fit(X[trained], y[trained]).rashomon_set_
        options["sample_weight"] = weights
        frame = trees.evaluate(evaluator, X, y, **options).to_frame()
        measurer = Measurer(evaluator, trees._schema, X, y, options)
        for tree, row in zip(trees, frame.to_dict("records"), strict=True):
            _check_metrics(row, _walked(measurer, tree, X), "walking the tree (is it pure?)")
            if expected is not None:
                _check_metrics(row, expected(y, tree.predict(X), **options), "`expected`")


def _check_metrics(found: Mapping[str, Any], expected: Mapping[str, Any], source: str) -> None:
    for name, value in expected.items():
        _require(name in found, f"there is no metric {name!r}")
        is_number = isinstance(value, int | float | np.number)
        same = np.isclose(found[name], value, equal_nan=True) if is_number else found[name] == value
        _require(same, f"{name} is {found[name]}, but {source} gives {value}")


def _walked(measurer: Measurer, tree: Tree, X: NDArray[np.uint8]) -> Mapping[str, Any]:
    evaluator, data = measurer._evaluator, measurer._data
    if isinstance(evaluator, SumEvaluator):
        vectors, labels = np.asarray(evaluator.vectors), np.array(tree._labels)[tree._reach(X)]
        k = np.arange(vectors.shape[1])
        factors = labels[:, None] ** k if data.classes is None else labels[:, None] == k
        metrics = evaluator.finalize(np.einsum("rkw,rk->w", vectors, factors.astype(float))[None])
        return {name: np.asarray(column)[0] for name, column in metrics.items()}
    source = RowSource(data.y, data.weights, measurer._row_data, data.classes)
    nodes = zip(tree._tests, tree._labels, strict=True)
    value = _value(evaluator, tree, nodes, source, X, np.arange(len(X)))
    return evaluator.finalize(value) if evaluator.finalize else {"value": value}


def _value(
    evaluator: PostEvaluator,
    tree: Tree,
    nodes: Iterator[tuple[int, float]],
    source: RowSource,
    X: NDArray[np.uint8],
    rows: NDArray[np.int64],
) -> Any:
    def count(label: Any, feature: int | str | None) -> int:
        chosen = rows if label is None else rows[source.y[rows] == label]
        if feature is None:
            return len(chosen)
        return int(X[chosen, tree._schema.binary_feature(feature).column.position].sum())

    test, label = next(nodes)
    if test == LEAF:
        return evaluator.leaf(Rows(source, rows.copy, count), tree._schema.label(label))
    left, right = (
        _value(evaluator, tree, nodes, source, X, rows[X[rows, test] == side]) for side in (0, 1)
    )
    if evaluator.combine or evaluator.split:
        return joiner(evaluator, tree._schema)(test, left, right)
    total = np.add(left, right)
    return tuple(total) if total.ndim else total
