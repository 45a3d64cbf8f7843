"""The contract check of a constraint."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._models.estimators import SORTDClassifier
from sortd._plugin_api.constraint import Constraint, InfeasibleError
from sortd._plugin_api.linear_system import LinearSystem
from sortd._plugin_api.objective import TrainingData
from sortd.testing._problems import ROUNDS, RowData, random_problem, require

_PENALTY, _TREES = 0.01, 200
Labels = NDArray[np.intp]


def check_constraint(
    constraint: Constraint,
    *,
    n_classes: int = 2,
    row_data: RowData | None = None,
    holds: Callable[[TrainingData, Labels], bool] | None = None,
    random_state: int = 0,
) -> None:
    """Check a constraint on small random problems.

    Its limits must be the same each time, and must not depend on the order of the rows or on the
    scale of the weights. The sets that are listed under it must be those that brute force finds.

    Parameters
    ----------
    constraint : Constraint
        The constraint, with its parameters.
    n_classes : int, default=2
        The number of classes to test with.
    row_data : mapping, optional
        For each column that the constraint asks for, a function ``make(rng, rows)`` that makes the
        column from a NumPy generator and the number of rows. By default each value is 0 or 1.
    holds : callable, optional
        ``holds(data, predicted)`` is your own plain statement of the constraint, given the
        `TrainingData` and each row's predicted class. The limits are checked to mean the same.
    random_state : int, default=0
        Seeds the random problems.

    Raises
    ------
    AssertionError
        If a check fails. The message says which.
    """
    require(isinstance(constraint, Constraint), f"{constraint!r} must be a sortd.Constraint object")
    makers = {name: lambda rng, rows: rng.integers(0, 2, rows) for name in constraint.row_data}
    rng = np.random.default_rng(random_state)
    for _ in range(ROUNDS):
        X, y, weights, columns = random_problem(
            rng, "classification", n_classes, 16 * n_classes, makers | dict(row_data or {})
        )
        X, arrays = X[:, :3], {name: np.asarray(column) for name, column in columns.items()}
        data = TrainingData(y, weights, np.arange(n_classes), arrays)
        trees = _all_trees(X, n_classes)
        verdicts = _checked_verdicts(constraint, data, [labels for labels, _ in trees], holds, rng)
        expected = sorted(
            np.average(labels != y, weights=weights) + _PENALTY * leaves
            for (labels, leaves), qualifies in zip(trees, verdicts, strict=True)
            if qualifies
        )
        model = SORTDClassifier(max_depth=2, cost_complexity=_PENALTY, max_num_trees=_TREES)
        model.set_params(constraints=[constraint], drop_duplicate_features=False)
        try:
            found = [tree.objective for tree in model.fit(X, y, weights, **columns).rashomon_set_]
        except InfeasibleError:
            found = []
        require(
            len(found) == len(expected[:_TREES]) and np.allclose(found, expected[:_TREES]),
            "the listed trees must be the best of those that brute force finds within the limits",
        )


def _checked_verdicts(
    constraint: Constraint, data: TrainingData, predictions: list[Labels], holds: Any, rng: Any
) -> list[bool]:
    def verdicts(rows: TrainingData, order: Any = slice(None)) -> list[bool]:
        system = LinearSystem.of([constraint], rows)
        return [system.holds_for(system.totals_of(system.cells, own[order])) for own in predictions]

    found = verdicts(data)
    require(found == verdicts(data), "the limits must be the same each time")
    require(
        found == verdicts(replace(data, weights=4 * data.weights)),
        "the limits must depend only on the proportions of the weights",
    )
    order = rng.permutation(len(data.y))
    columns = {name: column[order] for name, column in data.row_data.items()}
    shuffled = TrainingData(data.y[order], data.weights[order], data.classes, columns)
    require(found == verdicts(shuffled, order), "the limits must not depend on the rows' order")
    for labels, verdict in zip(predictions, found, strict=True) if holds else ():
        require(
            bool(holds(data, labels)) == verdict,
            f"the limits {'allow' if verdict else 'refuse'} the predictions {labels}, unlike holds",
        )
    return found


def _all_trees(X: NDArray[np.uint8], classes: int) -> list[tuple[Labels, int]]:
    """The predictions and the number of leaves of each tree of depth at most 2, with any labels."""

    @functools.cache
    def trees(rows: tuple[int, ...], depth: int) -> list[tuple[Labels, int]]:
        found = [(np.full(len(X), label), 1) for label in range(classes)]
        for test in X.T if depth else ():
            left, right = (tuple(i for i in rows if test[i] == side) for side in (0, 1))
            for a, a_leaves in trees(left, depth - 1) if left and right else ():
                for b, b_leaves in trees(right, depth - 1):
                    found.append((np.where(test, b, a), a_leaves + b_leaves))
        return found

    return trees(tuple(range(len(X))), 2)
