"""The contract check of an objective."""

import functools
import os
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

from sortd import _core, _protocol
from sortd._models.base import SORTDEstimator, learnt_target
from sortd._plugin_api.objective import LossFacts, Objective, TrainingData, rounding_slack
from sortd._registry import registry, resolve_objective
from sortd._sets.nodes import LEAF
from sortd._sets.own_loss import UnknownLoss
from sortd._sets.tree import flat
from sortd._tables.table import as_table
from sortd.objectives import LossTable
from sortd.testing._problems import ROUNDS, RowData, estimator, random_problem, require

_PENALTY = 0.01
_Preorder = tuple[tuple[int, ...], tuple[float, ...]]


def check_objective(
    objective: str | Objective,
    *,
    n_classes: int = 2,
    row_data: RowData | None = None,
    leaf_loss: Callable[[TrainingData, NDArray[np.int64], float], float] | None = None,
    random_state: int = 0,
    make_y: Callable[[np.random.Generator, int], Any] | None = None,
) -> None:
    """Check an objective on small random problems.

    Its losses, labels, lower bounds and `loss_facts` must obey the laws that the search relies on,
    and any `prediction_loss` must agree with them.
    Its sets must be those that brute force finds, with every kernel (portable, AVX2, AVX-512) that
    the processor can run.

    Parameters
    ----------
    objective : str or Objective
        The objective, or its name.
    n_classes : int, default=2
        The number of classes to test a classification objective with.
    row_data : mapping, optional
        For each column that the objective asks for, a function ``make(rng, rows)`` that makes the
        column from a NumPy generator and the number of rows. By default each value is 0, 1 or 2. An
        optional column that is given here is tried both present and absent.
    leaf_loss : callable, optional
        ``leaf_loss(data, rows, label)`` is your own plain statement of a leaf's loss, given the
        `TrainingData`, the positions of the leaf's rows and its label. With it, the losses and the
        choice of labels are checked too.
    random_state : int, default=0
        Seeds the random problems.
    make_y : callable, optional
        ``make_y(rng, rows)`` makes a random target. A plugin's kind of target needs it.

    Raises
    ------
    AssertionError
        If a check fails. The message says which.
    """
    found = resolve_objective(objective)
    unused = getattr(found.native, "unused_member", None)
    require(unused is None, f"{found!r} has a member of the wrong type: {unused}")
    width = (n_classes,) if isinstance(found, LossTable) else ()
    makers: dict[str, Any] = dict.fromkeys(
        found.row_data, lambda rng, rows: rng.integers(0, 3, (rows, *width))
    )
    makers |= {"y": make_y} if make_y else {}
    rng = np.random.default_rng(random_state)
    for turn in range(ROUNDS):
        X, y, weights, columns = random_problem(
            rng, found.task, n_classes, 24, makers | dict(row_data or {})
        )
        if turn % 3 == 2:
            columns = {k: v for k, v in columns.items() if k not in found.optional_row_data}
        target, own = learnt_target(estimator(found.task, found), as_table(X), y, weights, {})
        arrays = {name: np.asarray(column) for name, column in columns.items()}
        data = TrainingData(own, weights, target.classes, arrays, target=target)
        native = _protocol.native_for(found, data)
        _check_laws(native, found.loss_facts(data), data, rng, leaf_loss)
        parameters = {"max_depth": 2 + turn % 2, "min_leaf_node_size": 1 + turn // 4}
        expected = _all_trees(native, X, **parameters)
        for kernel in _core.kernels():
            with mock.patch.dict(os.environ, SORTD_KERNEL=kernel):
                model = estimator(found.task, found, max_num_trees=300, **parameters)
                _check_trees(model.fit(X, y, weights, **columns), expected)
        _check_prediction_loss(model, X, y, {"sample_weight": weights, **columns})


def _check_laws(
    native: Any, facts: LossFacts, data: TrainingData, rng: np.random.Generator, leaf_loss: Any
) -> None:
    # With outputs, a label only tells leaves apart.
    classes = 0 if data.target.outputs else data.n_classes
    require(native.unit() >= 1, "unit() must be at least 1")
    for size in rng.integers(1, len(data.y) + 1, 50):
        rows = rng.permutation(len(data.y))[:size]
        loss, label, tied = leaf = native.leaf(rows)
        require(loss >= 0, f"a loss must not be negative, but that of rows {rows} is {loss}")
        require(
            leaf == native.leaf(np.sort(rows)), f"a leaf must not depend on the order of {rows}"
        )
        require(tied != label, "tied_label must differ from label")
        for value in (label, label if tied is None else tied):
            is_valid = value in range(classes) if classes else np.isfinite(value)
            require(is_valid, f"a label must be finite or the index of a class, not {value}")
        parts = [part for part in np.array_split(rows, rng.integers(1, size + 1)) if len(part)]
        bounds = [native.lower_bound(part) for part in parts]
        require(
            min(bounds) >= 0 and sum(bounds) <= loss,
            f"the lower bounds of the parts of {rows} must add up to at most its loss",
        )
        _check_facts(native, facts, rows, parts[0])
        if leaf_loss is not None:
            own = leaf_loss(data, rows, label)
            require(np.isclose(loss / native.unit(), own), f"the loss of rows {rows} is not {own}")
            has_rivals = data.y.ndim == 1 and not (data.target.outputs or data.y.dtype.names)
            rivals = range(classes) or (data.y[rows] if has_rivals else [label])
            best = min(leaf_loss(data, rows, rival) for rival in rivals)
            require(own <= best + 1e-9, f"the label {label} is not the best for rows {rows}")


def _check_facts(native: Any, facts: LossFacts, rows: Any, some: Any) -> None:
    loss, slack = native.leaf(rows)[0], rounding_slack(native.unit()) + facts.error * native.unit()
    if facts.grows_with_rows:
        holds = loss >= native.leaf(some)[0] - slack
        require(holds, f"loss_grows_with_rows is set, but {rows} lose less than {some}")
    if facts.targets is not None:
        targets, weights = np.asarray(facts.targets)[rows], np.asarray(facts.weights)[rows]
        squares = facts.scale * (weights @ (targets - np.average(targets, weights=weights)) ** 2)
        holds = abs(loss - squares) <= slack + 1e-12 * squares
        require(holds, f"loss_facts gives the rows {rows} a loss of {squares}, but it is {loss}")


def _all_trees(
    native: Any, X: NDArray[np.uint8], max_depth: int, min_leaf_node_size: int
) -> dict[_Preorder, float]:
    @functools.cache
    def trees(rows: tuple[int, ...], depth: int) -> dict[_Preorder, float]:
        loss, label, _ = native.leaf(rows)
        found: dict[_Preorder, float] = {((LEAF,), (label,)): loss / native.unit() + _PENALTY}
        for j in range(X.shape[1] if depth else 0):
            left, right = (tuple(i for i in rows if X[i, j] == side) for side in (0, 1))
            if min(len(left), len(right)) >= min_leaf_node_size:
                for a, a_cost in trees(left, depth - 1).items():
                    for b, b_cost in trees(right, depth - 1).items():
                        found[(j, *a[0], *b[0]), (0.0, *a[1], *b[1])] = a_cost + b_cost
        return found

    return trees(tuple(range(len(X))), max_depth)


def _check_trees(model: SORTDEstimator, expected: dict[_Preorder, float]) -> None:
    trees = list(model.rashomon_set_)
    best = sorted(expected.values())[:300]
    if model.target_.outputs:
        by_tests = {tests: objective for (tests, _), objective in expected.items()}
        own = [by_tests.get(flat(tree).tests, np.nan) for tree in trees]
    else:
        own = [expected.get((flat(tree).tests, flat(tree).labels), np.nan) for tree in trees]
    require(
        len(set(trees)) == len(best)
        and np.allclose([own, [tree.objective for tree in trees]], best, rtol=1e-9, atol=1e-11),
        "the listed trees must be the best ones that brute force finds",
    )


def _check_prediction_loss(model: SORTDEstimator, X: Any, y: Any, row_data: dict[str, Any]) -> None:
    try:
        own = registry().unshadowed("evaluator", "loss")
        frame = model.rashomon_set_.evaluate(own, X, y, **row_data).to_frame()
    except UnknownLoss:
        return
    searched, stated = frame["objective"] - _PENALTY * frame["n_leaves"], frame["loss"]
    scale = searched.max() / stated.max() if stated.max() > 0 else 1
    require(
        np.allclose(searched, scale * stated, rtol=1e-6, atol=1e-9),
        "on the training rows, prediction_loss must be in proportion to the loss of the search",
    )
