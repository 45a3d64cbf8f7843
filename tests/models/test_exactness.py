"""The trees themselves equal those of a brute-force enumerator."""

import itertools
from fractions import Fraction

import brute_force
import numpy as np
import pytest
from helpers import estimator, kernel, random_problem
from hypothesis import given, settings
from hypothesis import strategies as st

from sortd import SORTDClassifier, SORTDRegressor, _core

# These reach 16, 32 and 64-bit lanes, and decimal and fractional weights.
WEIGHTS = [[1], [1, 2, 3], [1, 40_001], [3, 10**10], [Fraction(1, 10), Fraction(3, 10)]]
WEIGHTS += [[Fraction(1, 3), Fraction(5, 7)]]


@st.composite
def problems(draw, classes):
    depth = draw(st.sampled_from([0, 1, 2, 2, 3, 3, 3, 4]))
    rows = draw(st.integers(1, 7 if depth == 4 else 30))
    columns = draw(st.integers(1, 7 if depth < 3 else 4))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    X = (rng.random((rows, columns)) < draw(st.sampled_from([0.2, 0.5]))).astype(int).tolist()
    y = rng.integers(0, classes or draw(st.sampled_from([2, 50])), rows).tolist()
    choices = draw(st.sampled_from(WEIGHTS if classes else WEIGHTS[:2] + WEIGHTS[4:]))
    weights = [choices[i] for i in rng.integers(0, len(choices), rows)]
    space = {
        "depth": depth,
        "penalty": draw(
            st.sampled_from([Fraction(n, 100) for n in (0, 1, 5)] + [Fraction(1, rows)])
        ),
        "min_leaf": draw(st.sampled_from([1, 1, 2, 4])),
        "ignore_trivial": draw(st.booleans()),
        "drop_duplicates": draw(st.booleans()),
    }
    return X, y, weights, space


def fit(classes, X, y, weights, space, **goal):
    model = estimator(
        classes,
        max_depth=space["depth"],
        cost_complexity=float(space["penalty"]),
        min_leaf_node_size=space["min_leaf"],
        ignore_trivial_extensions=space["ignore_trivial"],
        drop_duplicate_features=space["drop_duplicates"],
        **goal,
    )
    return model.fit(np.array(X), y, sample_weight=[float(w) for w in weights])


@settings(max_examples=400)
@given(st.data(), st.sampled_from([2, 2, 3, 5]), st.sampled_from(_core.kernels()))
def test_classification_trees_equal_brute_force(data, classes, kernel_name):
    X, y, weights, space = data.draw(problems(classes))
    expected = brute_force.all_trees(X, brute_force.misclassification(y, weights), **space)
    multiplier = data.draw(st.sampled_from([None, 0, Fraction(1, 10), Fraction(1, 2)]))
    margin = data.draw(st.sampled_from([None, None, Fraction(1, 20), Fraction(2, len(X))]))
    count = data.draw(st.sampled_from([1, 10, 300, 10**6]))
    optimum = expected[0][0]
    bounds = [expected[min(count, len(expected)) - 1][0]]
    bounds += [] if multiplier is None else [optimum * (1 + multiplier)]
    bounds += [] if margin is None else [optimum + margin]
    expected = [(cost, tree) for cost, tree in expected if cost <= min(bounds)]

    with kernel(kernel_name):
        model = fit(
            *(classes, X, y, weights, space),
            max_num_trees=count,
            keep_ties=True,
            rashomon_multiplier=None if multiplier is None else float(multiplier),
            rashomon_margin=None if margin is None else float(margin),
        )

    trees = list(model.rashomon_set_)
    assert [tree.objective for tree in trees] == [float(cost) for cost, _ in expected]
    found = {brute_force.plain(tree): tree.objective for tree in trees}
    assert found == {tree: float(cost) for cost, tree in expected}
    sizes = [len(list(level)) for _, level in itertools.groupby(cost for cost, _ in expected)]
    assert model.rashomon_set_.levels()[1].tolist() == sizes
    assert model.tree_ == trees[0]


@settings(max_examples=200)
@given(problems(0), st.sampled_from([1, 10, 300, 10**6]), st.sampled_from(_core.kernels()))
def test_regression_trees_equal_brute_force(problem, count, kernel_name):
    X, y, weights, space = problem
    expected = brute_force.all_trees(X, brute_force.squared_error(y, weights), **space)
    with kernel(kernel_name):
        trees = list(fit(0, X, y, weights, space, max_num_trees=count).rashomon_set_)

    costs = [float(cost) for cost, _ in expected[:count]]
    assert np.allclose([tree.objective for tree in trees], costs, rtol=0, atol=1e-11)
    by_shape = {brute_force.shape(tree): (cost, tree) for cost, tree in expected}
    for tree in trees:
        found = brute_force.plain(tree)
        cost, twin = by_shape.pop(brute_force.shape(found))
        assert abs(tree.objective - cost) < 1e-11
        assert all(
            abs(a - b) < 1e-10 for a, b in zip(*map(brute_force.labels, (found, twin)), strict=True)
        )


@given(st.data(), st.sampled_from([0, 2, 3]), st.lists(st.integers(1, 200), min_size=1, max_size=5))
def test_every_way_of_growing_gives_one_order(data, classes, steps):
    problem = data.draw(problems(classes))
    at_once = list(fit(classes, *problem, max_num_trees=1 + sum(steps)).rashomon_set_)

    stepwise = fit(classes, *problem, max_num_trees=1)
    for step in steps:
        before = stepwise.rashomon_set_
        stepwise.extend(step)
        assert list(before) == at_once[: before.size]
    assert list(stepwise.rashomon_set_) == at_once

    lazy = fit(classes, *problem, max_num_trees=1).iter_trees()
    assert list(itertools.islice(lazy, 1 + sum(steps))) == at_once
    bounded = fit(classes, *problem, rashomon_multiplier=0.2, n_jobs=2).rashomon_set_
    assert list(bounded[: len(at_once)]) == at_once[: bounded.size]


@pytest.mark.parametrize("columns", [33, 70])
@pytest.mark.parametrize("min_leaf", [1, 3])
@pytest.mark.parametrize(
    ("classes", "heavy"), [(2, 1), (3, 1), (2, 40_001), (3, 10**10 + 1), (0, 1)]
)
@pytest.mark.newest_only
def test_wide_tables_span_several_tiles_on_every_kernel(columns, min_leaf, classes, heavy):
    """Checks the depth-two optimum and its ties by plain counting, and that kernels agree."""
    X, y = random_problem(columns, rows=150, columns=columns, classes=classes)
    weights = np.where(np.arange(150) % 3, 1.0, heavy)

    def loss(rows):
        if classes:
            totals = np.bincount(y[rows], weights[rows])
            return (totals.sum() - totals.max()) / weights.sum()
        return y[rows].var() * rows.sum() / (y.var() * len(y))

    def best(rows, depth):
        sides = [(rows & (x == 0), rows & (x == 1)) for x in X.T] if depth else []
        sides = [pair for pair in sides if min(side.sum() for side in pair) >= min_leaf]
        return min(
            [loss(rows) + 0.001] + [best(a, depth - 1) + best(b, depth - 1) for a, b in sides]
        )

    def trees(name, depth):
        with kernel(name):
            model = estimator(
                classes, max_depth=depth, cost_complexity=0.001, min_leaf_node_size=min_leaf
            )
            return list(model.fit(X, y, sample_weight=weights).rashomon_set_)

    assert trees("portable", 2)[0].objective == pytest.approx(
        best(np.ones(150, bool), 2), abs=1e-11
    )
    for depth in (2, 3):
        first, *others = (trees(name, depth) for name in _core.kernels())
        assert all(other == first for other in others)


def test_one_more_leaf_ties_with_one_more_error():
    X = np.eye(100, 1, dtype=int)
    values, counts = SORTDClassifier().fit(X, X[:, 0]).rashomon_set_.levels()
    assert (values.tolist(), counts.tolist()) == ([0.02], [2])


def test_a_penalty_of_whole_rows_ties_exactly():
    X = (np.arange(958) < 10).reshape(-1, 1)
    model = SORTDClassifier(cost_complexity=10 / 958).fit(X, X[:, 0])
    assert model.rashomon_set_.levels()[1].tolist() == [2]


def test_a_regression_split_that_gains_just_its_penalty_ties():
    X = np.array([[0], [0], [0], [1], [1], [1]])
    y = np.array([0.1, 0.1, 0.4, 0.1, 0.4, 0.4])
    model = SORTDRegressor(cost_complexity=1 / 9).fit(X, y)
    assert model.rashomon_set_.levels()[1].tolist() == [2]


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e6), (-np.pi, 1)])
def test_the_unit_of_the_target_does_not_matter(scale, shift):
    X, y = random_problem(classes=0)
    expected = SORTDRegressor().fit(X, y)
    model = SORTDRegressor().fit(X, y * scale + shift)
    objectives = [tree.objective for tree in expected.rashomon_set_]
    assert [tree.objective for tree in model.rashomon_set_] == pytest.approx(objectives, abs=1e-9)
    assert model.predict(X) == pytest.approx(expected.predict(X) * scale + shift, rel=1e-9)


@pytest.mark.parametrize("classes", [0, 2])
def test_irregular_weights_give_the_weighted_objective(classes):
    X, y = random_problem(rows=25, columns=4, classes=classes)
    weights = np.random.default_rng(1).lognormal(size=25)
    leaf = brute_force.misclassification if classes else brute_force.squared_error
    exact = leaf([Fraction(v) for v in y.tolist()], [Fraction(w) for w in weights])
    expected = brute_force.all_trees(X.tolist(), exact, 3, Fraction(1, 100))[:1000]
    trees = estimator(classes).fit(X, y, sample_weight=weights).rashomon_set_
    assert [t.objective for t in trees] == pytest.approx([float(c) for c, _ in expected], abs=1e-11)


@pytest.mark.parametrize("rows", [900, 5000])
@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_many_irregular_weights_of_any_size(rows, scale):
    X, y = random_problem(rows=rows)
    weights = np.random.default_rng(0).uniform(0.5, 2, rows)
    model = SORTDClassifier().fit(X, y, weights * scale)
    expected = 1 - model.score(X, y, weights) + 0.01 * model.tree_.n_leaves
    assert model.tree_.objective == pytest.approx(expected, abs=1e-11)
