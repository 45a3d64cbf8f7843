"""`cutpoints="guided"`: what it promises, and that its set is exact for its thresholds."""

import numpy as np
import pytest
from helpers import estimator, numeric_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import sortd
from sortd._searches import guided as guided_search
from sortd.objectives import LeafFunction


def greedy_objective(X, y, weights, classes, **parameters):
    kind = DecisionTreeClassifier if classes else DecisionTreeRegressor
    tree = kind(**parameters).fit(X, y, weights)
    return 1 - tree.score(X, y, weights) + 0.002 * tree.get_n_leaves()


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 2, 4]),
    st.integers(1, 4),
    st.sampled_from([1, 6]),
    st.booleans(),
)
def test_it_is_no_worse_than_the_default_or_the_greedy_tree(seed, classes, depth, least, refines):
    X, y = numeric_problem(seed, rows=150, classes=classes)
    weights = 1 + np.arange(150) % (1 + seed % 3)
    shared = {"max_depth": depth, "cost_complexity": 0.002, "min_leaf_node_size": least}

    def best(cutpoints):
        model = estimator(classes, cutpoints=cutpoints, max_num_trees=1, **shared)
        return model.fit(X, y, weights).tree_.objective

    with pytest.MonkeyPatch.context() as patch:
        if not refines:
            # The first round alone has to keep the promise.
            patch.setattr(guided_search, "_MOST_ROUNDS", 1)
        guided = best("guided")
    assert guided <= best(None)
    for state in range(3):
        own = {"max_depth": depth, "min_samples_leaf": least, "random_state": state}
        assert guided <= greedy_objective(X, y, weights, classes, **own) + 1e-9


@pytest.mark.parametrize("classes", [0, 2])
def test_the_set_is_that_of_its_features(classes):
    X, y = numeric_problem(1, rows=200, classes=classes)
    X.loc[::9, "b"] = np.nan
    model = estimator(classes, cutpoints="guided", max_num_trees=200).fit(X, y)
    names = list(model.binarizer_.get_feature_names_out())
    assert set(sortd.Binarizer().fit(X).get_feature_names_out()) < set(names)
    features = model.binarizer_.transform(X)
    plain = estimator(classes, max_num_trees=200).fit(features, y).rashomon_set_
    assert np.array_equal(plain.predict(features), model.rashomon_set_.predict(X))
    assert [tree.objective for tree in plain] == [tree.objective for tree in model.rashomon_set_]


def test_the_thresholds_depend_on_neither_threads_nor_the_size_of_the_set():
    X, y = numeric_problem(2, rows=300)
    settings = [{"max_num_trees": 1}, {"n_jobs": 3}, {"rashomon_margin": 0.02, "time_limit": 1000}]
    models = [sortd.SORTDClassifier(cutpoints="guided", **own).fit(X, y) for own in settings]
    assert len({tuple(model.binarizer_.get_feature_names_out()) for model in models}) == 1


def test_it_follows_the_objective_where_the_greedy_tree_does_not():
    x = np.arange(300.0)
    # The greedy tree is busy with the outliers, which the median ignores.
    y = (x > 171) + 1000.0 * (x % 23 == 5) * (x < 120)

    def absolute_error(rows):
        return float(np.abs(rows.y - np.median(rows.y)).sum()) / 300, float(np.median(rows.y))

    objective = LeafFunction(absolute_error, "regression")
    model = sortd.SORTDRegressor(objective, cutpoints="guided", max_depth=1).fit(x[:, None], y)
    assert model.tree_.to_dict()["feature"] == "x0 <= 171.5"
