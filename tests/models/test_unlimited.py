"""`max_depth=None`. Brute force checks it in test_rules_exact.py and in the core's tests."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_digits, load_iris

import sortd
from sortd import SORTDClassifier, SORTDRegressor


def noisy(seed, rows, columns, values):
    rng = np.random.default_rng(seed)
    X = rng.integers(0, values, (rows, columns))
    return X, (X[:, :3].sum(axis=1) // values + (rng.random(rows) < 0.2)) % 3


def stripes(count):
    """One column whose class changes after every third row."""
    x = np.arange(3 * count)
    return pd.DataFrame({"x": x / 7}), x // 3 % 2


@pytest.mark.newest_only
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (SORTDClassifier(cost_complexity=0.004), (400, 10, 2)),
        (SORTDClassifier("log-loss", cost_complexity=0.01, n_jobs=2), (200, 8, 2)),
        (SORTDRegressor(cost_complexity=0.005, min_leaf_node_size=4), (200, 8, 2)),
        (SORTDClassifier(cost_complexity=0.02, cutpoints="all"), (60, 3, 4)),
        (SORTDRegressor(cost_complexity=0.04, cutpoints="all", n_jobs=2), (40, 2, 4)),
    ],
)
def test_the_set_and_its_order_are_those_of_a_depth_that_no_tree_reaches(model, shape, seed):
    X, y = noisy(seed, *shape)
    limited = list(model.set_params(max_depth=10).fit(X, y).rashomon_set_)
    assert max(tree.depth for tree in limited) > 3
    assert list(model.set_params(max_depth=None).fit(X, y).rashomon_set_) == limited


@pytest.mark.newest_only
@pytest.mark.parametrize("seed", range(12))
def test_both_engines_prove_one_optimum(seed):
    X, y = noisy(seed, 90, 3, 7)
    weights = np.random.default_rng(seed).integers(1, 2 + seed % 3, len(y))
    shared = {"max_depth": None, "cost_complexity": 0.012, "max_num_trees": 1}
    cuts = SORTDClassifier(cutpoints="all", **shared).fit(X, y, weights)
    binary = SORTDClassifier(binarizer=sortd.Binarizer("all"), **shared).fit(X, y, weights)
    assert cuts.tree_.objective == binary.tree_.objective == cuts.lower_bound_


def test_iris_has_its_published_optimum():
    model = SORTDClassifier(max_depth=None, cost_complexity=0.02, cutpoints="all", max_num_trees=1)
    assert model.fit(*load_iris(return_X_y=True)).tree_.objective == pytest.approx(0.1)


@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_a_stopped_search_has_a_deep_tree_and_a_bound_that_rises(cutpoints):
    X, y = noisy(0, 600, 12, 6)
    shared = {"cost_complexity": 0.002, "cutpoints": cutpoints, "max_num_trees": 1}
    model = SORTDClassifier(max_depth=None, time_limit=0.2, **shared)
    with pytest.warns(sortd.SearchStoppedWarning, match="No tree has an objective below"):
        model.fit(X, y)
    for _ in range(100):
        if model.lower_bound_ >= 5 * 0.002 and model.tree_.depth > 4:
            break
        with pytest.warns(sortd.SearchStoppedWarning):
            model.extend()
    assert 5 * 0.002 <= model.lower_bound_ < model.tree_.objective
    assert model.tree_.depth > 4
    errors = 1 - model.score(X, y)
    assert model.tree_.objective == pytest.approx(errors + 0.002 * model.tree_.n_leaves)


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning", "ignore::sortd.ColumnWarning")
def test_many_short_calls_still_find_better_trees():
    X, y = load_digits(return_X_y=True)
    model = SORTDClassifier(max_depth=None, time_limit=0.03).fit(X[:600, 16:40], y[:600])
    shallow = SORTDClassifier(max_depth=4, max_num_trees=1).fit(X[:600, 16:40], y[:600])
    seen = [model.extend().tree_.objective for _ in range(5)]
    while len(seen) < 2000 and seen[-1] >= min(seen[4], shallow.tree_.objective):
        seen.append(model.extend().tree_.objective)
    assert seen[-1] < min(seen[4], shallow.tree_.objective)


@pytest.fixture(scope="module")
def deepest():
    X, y = stripes(91)
    model = SORTDClassifier(max_depth=None, cost_complexity=0.001, cutpoints="all", max_num_trees=5)
    return model.fit(X, y), X, y


def test_the_deepest_tree_is_filtered_saved_and_measured(deepest, tmp_path):
    model, X, y = deepest
    trees = model.rashomon_set_
    assert (model.tree_.depth, model.tree_.n_leaves) == (90, 91)
    assert list(trees.filter(max_leaves=91)) == list(trees)
    assert list(trees.filter(max_depth=89)) == [tree for tree in trees if tree.depth < 90]
    assert (trees.predict(X) == y).all()
    assert trees.evaluate("confusion", X, y).to_frame()["accuracy"].tolist() == [1] * 5
    sortd.save(model, tmp_path / "deep.sortd")
    for opened in sortd.load(tmp_path / "deep.sortd"), pickle.loads(pickle.dumps(model)).extend(3):
        assert opened.max_depth is None
        assert list(opened.rashomon_set_[:5]) == list(trees)
    assert sortd.Tree.from_json(model.tree_.to_json()) == model.tree_


def test_the_deepest_tree_is_exported(deepest):
    model, X, y = deepest
    names = {}
    exec(model.tree_.to_python(), names)
    assert [names["predict"](row) for row in X.to_dict("records")] == y.tolist()


def test_a_tree_that_is_too_deep_is_refused():
    model = SORTDClassifier(max_depth=None, cost_complexity=0.001, cutpoints="all")
    with pytest.raises(ValueError, match="deeper than 90; raise cost_complexity"):
        model.fit(*stripes(95))
    assert (model.tree_.n_leaves, model.lower_bound_) == (95, model.tree_.objective)


def test_some_bound_on_the_size_is_needed():
    X, y = stripes(4)
    model = SORTDClassifier(max_depth=None, cost_complexity=0, cutpoints="all", max_num_trees=1)
    with pytest.raises(ValueError, match="too little limits the size of a tree"):
        model.fit(X, y)
    for loose in {"min_leaf_node_size": 1e-6}, {"min_leaf_node_size": 2}, {"max_leaves": 92}:
        with pytest.raises(ValueError, match="at most 91 leaves"):
            clone(model).set_params(**loose).fit(*stripes(70))
    with pytest.raises(ValueError, match="Prices are against the best tree without rules"):
        sortd.price_of_rules(clone(model).set_params(max_leaves=4), X, y)
    assert model.set_params(max_leaves=30).fit(X, y).tree_.n_leaves == 4
    assert model.set_params(max_leaves=None, min_leaf_node_size=3).fit(X, y).tree_.n_leaves == 4


def test_the_approximate_mode_is_refused_by_name():
    with pytest.raises(ValueError, match="approximate=True does not go with max_depth=None"):
        SORTDClassifier(max_depth=None, approximate=True).fit(*stripes(4))


def test_the_set_so_far_outlives_a_tree_that_is_too_deep():
    model = SORTDClassifier(max_depth=None, cost_complexity=0.001, cutpoints="all")
    X, y = stripes(91)
    listed = model.set_params(max_num_trees=1).fit(X, y).rashomon_set_
    with pytest.raises(ValueError, match="deeper than 90"):
        model.set_params(max_num_trees=None, rashomon_margin=0.001).extend()
    assert (listed.predict(X) == y).all()
