"""The quantile plugin: an objective with no summable statistics."""

import itertools

import numpy as np
import pytest
from helpers import numeric_problem, random_problem
from sklearn.metrics import mean_pinball_loss

import sortd
from sortd.testing import check_objective

Quantile = pytest.importorskip("sortd_quantile").Quantile


@pytest.mark.parametrize("quantile", [0.1, 0.5, 0.75])
def test_the_contract_holds_with_scikit_learns_loss(quantile):
    def total(data, rows, label):
        errors = data.y[rows] - label
        return data.weights[rows] @ np.maximum(quantile * errors, (quantile - 1) * errors)

    def leaf_loss(data, rows, label):
        return total(data, rows, label) / min(total(data, slice(None), value) for value in data.y)

    check_objective(Quantile(quantile), leaf_loss=leaf_loss)
    X, y = random_problem(classes=0)
    lone, best = (sortd.SORTDRegressor(Quantile(quantile), max_depth=d).fit(X, y) for d in (0, 3))
    losses = [mean_pinball_loss(y, model.predict(X), alpha=quantile) for model in (lone, best)]
    assert best.tree_.objective == pytest.approx(losses[1] / losses[0] + 0.01 * best.tree_.n_leaves)


def test_a_bad_quantile_is_named():
    with pytest.raises(ValueError, match="quantile must lie"):
        sortd.SORTDRegressor(Quantile(1.5)).fit(*random_problem(classes=0))


def test_it_is_cut_everywhere_whichever_sortd_it_was_built_for():
    X, y = numeric_problem(rows=24, classes=0)
    shared = {"max_depth": 2, "rashomon_margin": 0.03, "drop_duplicate_features": False}
    binarized, native, guided = (
        sortd.SORTDRegressor(Quantile(), **shared, **own).fit(X, y).rashomon_set_
        for own in (
            {"binarizer": sortd.Binarizer("all")},
            {"cutpoints": "all"},
            {"cutpoints": "guided"},
        )
    )
    assert np.array_equal(native.levels()[0], binarized.levels()[0])
    default = sortd.SORTDRegressor(Quantile(), **shared).fit(X, y).tree_
    assert native[0].objective <= guided[0].objective < default.objective


@pytest.mark.parametrize("rule", ["max_leaves", "monotonic_cst"])
def test_rules_keep_just_the_trees_that_obey(rule):
    """CI runs this on the wheels of earlier releases too, which knew no rules."""
    X, y = random_problem(classes=0)
    model = sortd.SORTDRegressor(Quantile(0.75), max_depth=2, max_num_trees=10**5)
    every, grid = model.fit(X, y).rashomon_set_, list(itertools.product([0, 1], repeat=X.shape[1]))
    low, high = np.split(every.predict(np.array(grid)), 2, axis=1)
    obeys = [tree.n_leaves <= 3 for tree in every] if rule == "max_leaves" else (low <= high).all(1)
    model.set_params(**{rule: 3 if rule == "max_leaves" else {0: 1}})
    assert set(model.fit(X, y).rashomon_set_) == set(itertools.compress(every, obeys)) != set(every)
