"""The built-in objectives, and the contract checks over the whole registry."""

from fractions import Fraction

import brute_force
import numpy as np
import pytest
from helpers import random_problem

import sortd
from sortd.objectives import CostSensitive, LeafFunction
from sortd.testing import check_evaluator, check_objective

X, y = random_problem(rows=30, columns=4, classes=3)
weights = np.arange(30) % 3 + 1


def assert_brute_force(objective, price):
    def leaf(rows):
        losses = [sum(int(weights[i]) * price(y[i], c) for i in rows) for c in range(3)]
        return min(losses), [c for c in range(3) if losses[c] == min(losses)]

    expected = brute_force.all_trees(X.tolist(), leaf, 3, Fraction(1, 100), ignore_trivial=True)
    model = sortd.SORTDClassifier(objective, max_num_trees=10**6, ignore_trivial_extensions=True)
    found = {brute_force.plain(t): t.objective for t in model.fit(X, y, weights).rashomon_set_}
    assert found == {tree: float(cost) for cost, tree in expected}


def test_balanced_error():
    totals = np.bincount(y, weights).astype(int).tolist()
    assert_brute_force("balanced-error", lambda a, b: Fraction(int(a != b), 3 * totals[a]))


@pytest.mark.parametrize("dearest", [5, 10**6])
def test_cost_sensitive(dearest):
    tenths = [[0, 10, 25], [dearest * 10, 1, 10], [3, 10, 0]]
    objective = CostSensitive(np.array(tenths) / 10)
    assert_brute_force(objective, lambda a, b: Fraction(tenths[a][b], 10 * int(weights.sum())))


@pytest.mark.parametrize(
    ("matrix", "cause"), [(None, "needs"), (np.eye(2), "3 by 3"), (-np.eye(3), "from 0")]
)
def test_a_bad_cost_matrix_is_named(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        sortd.SORTDClassifier(CostSensitive(matrix)).fit(X, y)


def majority(rows):
    wrong = [(rows.weights @ (rows.y != c) / weights.sum(), c) for c in rows.classes]
    (loss, label), (next_loss, next_label) = sorted(wrong)[:2]
    return loss, label, next_label if next_loss == loss else None


def test_a_python_leaf_function():
    assert_brute_force(
        LeafFunction(majority), lambda a, b: Fraction(int(a != b), int(weights.sum()))
    )


def test_a_python_leaf_function_with_row_data_and_threads():
    def spread(rows):
        return np.ptp(rows.y * rows.row_data["scale"]), rows.y.mean()

    objective = LeafFunction(spread, "regression", row_data=("scale",))
    check_objective(objective, row_data={"scale": lambda rng, n: rng.integers(1, 3, n)})
    fits = [sortd.SORTDRegressor(objective, n_jobs=n).fit(X, y, scale=weights) for n in (1, 2)]
    assert list(fits[0].rashomon_set_) == list(fits[1].rashomon_set_)
    with pytest.raises(TypeError, match="needs 'scale'"):
        sortd.SORTDRegressor(objective).fit(X, y)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("answer", "cause"),
    [((-1, 0), "from 0"), ((np.nan, 0), "from 0"), ((0, 9), "not one of"), (0.5, "must return")],
)
def test_a_leaf_function_that_breaks_the_laws_is_refused(answer, cause, n_jobs):
    objective = LeafFunction(lambda rows: (1, 0) if len(rows) > 5 else answer)
    with pytest.raises((ValueError, TypeError), match=cause):
        sortd.SORTDClassifier(objective, n_jobs=n_jobs).fit(X, y)


# For the plugins' kinds of target.
MAKE_Y = {
    "survival": lambda rng, n: np.rec.fromarrays([np.arange(n) % 3 < 2, rng.integers(0, 9, n)]),
    "policy": lambda rng, n: rng.integers(0, 50, (n, 3)) / 10,
}
TASKS = {"regression-error": "regression", "probability": "risk"}
TASKS |= {"concordance": "survival", "policy-value": "policy"}


@pytest.mark.parametrize("name", sortd.list_objectives())
def test_every_registered_objective_keeps_the_contract(name):
    objective = CostSensitive([[0, 2], [0.5, 0]]) if name == "cost-sensitive" else name
    check_objective(objective, make_y=MAKE_Y.get(name))


@pytest.mark.filterwarnings("ignore:Some trees predict no positive")
@pytest.mark.parametrize("name", sortd.list_evaluators())
def test_every_registered_evaluator_keeps_the_contract(name):
    is_fairness = sortd.list_evaluators()[name].__module__.startswith("sortd_fairness")
    check_evaluator(
        name,
        task=TASKS.get(name, "classification"),
        row_data={"sensitive_features": lambda rng, n: rng.integers(0, 2, n)}
        if is_fairness
        else {},
        make_y=MAKE_Y.get(TASKS.get(name)),
    )


def test_the_checks_catch_faults():
    noise = np.random.default_rng(0)
    with pytest.raises(AssertionError, match="order"):
        check_objective(LeafFunction(lambda rows: (noise.random(), 0)))
    with pytest.raises(AssertionError, match="not the best"):
        check_objective(
            LeafFunction(lambda rows: (float((rows.y != 0).sum()), 0)),
            leaf_loss=lambda data, rows, label: (data.y[rows] != label).sum(),
        )
    with pytest.raises(AssertionError, match="pure"):
        check_evaluator(sortd.PostEvaluator(lambda *_: noise.random()))
    with pytest.raises(AssertionError, match="`expected` gives 2"):
        check_evaluator("confusion", expected=lambda *_, **__: {"accuracy": 2})


def test_the_check_catches_a_false_promise_that_losses_grow():
    def fined_if_small(rows):
        return 1 / len(rows.y), 0

    with pytest.raises(AssertionError, match="loss_grows_with_rows is set"):
        check_objective(LeafFunction(fined_if_small, loss_grows_with_rows=True))


def test_a_plugins_objective_takes_constraints_unless_it_holds_an_old_engine():
    objective = pytest.importorskip("sortd_fairness").GroupBalancedError()
    X, y = random_problem()
    model = sortd.SORTDClassifier(objective, constraints=[sortd.constraints.MinRecall(1)])
    if objective.native.protocol == 1:
        with pytest.raises(TypeError, match="built for an older sortd; reinstall"):
            model.fit(X, y, sensitive_features=X[:, 0])
    else:
        assert model.fit(X, y, sensitive_features=X[:, 0]).predict(X)[y == 1].all()
