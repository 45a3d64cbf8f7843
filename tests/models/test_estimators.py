"""Fitting: where a set ends, unusual problems and bad input."""

import numpy as np
import pandas as pd
import pytest
from helpers import kernel, random_problem

from sortd import SORTDClassifier, SORTDRegressor

X, y = random_problem()


def test_the_default_is_the_best_thousand():
    trees = SORTDClassifier().fit(X, y).rashomon_set_
    assert (trees.size, trees.stop_reason) == (1000, "count")


def test_keep_ties_completes_the_last_level():
    cut = SORTDClassifier().fit(X, y).rashomon_set_
    whole = SORTDClassifier(keep_ties=True).fit(X, y).rashomon_set_
    assert whole.size > 1000
    assert whole[-1].objective == cut[-1].objective
    assert list(whole[:1000]) == list(cut)


def test_stop_reasons():
    assert SORTDClassifier(rashomon_margin=0.01).fit(X, y).rashomon_set_.stop_reason == "bound"
    model = SORTDClassifier(max_depth=1).fit(X, y)
    assert (model.rashomon_set_.size, model.rashomon_set_.stop_reason) == (7, "exhausted")
    assert model.extend(5).rashomon_set_.size == len(list(model.iter_trees())) == 7


def test_extend_stops_at_the_bound_once_and_then_goes_beyond():
    bounded = SORTDClassifier(rashomon_margin=0.02).fit(X, y).rashomon_set_
    model = SORTDClassifier(rashomon_margin=0.02, max_num_trees=2).fit(X, y)
    assert list(model.iter_trees()) == list(bounded)
    assert model.rashomon_set_.size == 2
    assert list(model.extend(10**6).rashomon_set_) == list(bounded)
    assert model.extend(5).rashomon_set_.size == bounded.size + 5


def test_a_tree_prints_the_users_names():
    table = pd.DataFrame({"age": [20, 30, 42, 43, 50, 60], "smokes": [0, 1, 0, 1, 0, 1]})
    tree = SORTDClassifier().fit(table, ["a", "a", "a", "c", "b", "c"]).tree_
    assert str(tree).splitlines() == [
        "age <= 42.5",
        "├─ yes: predict a",
        "└─ no:  smokes",
        "        ├─ yes: predict c",
        "        └─ no:  predict b",
    ]
    assert (tree.features, tree.n_leaves, tree.depth) == ({"age", "smokes"}, 3, 2)
    assert tree.objective == 0.03


def test_duplicate_features_are_named():
    table = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "not a": 1 - X[:, 0], "b too": X[:, 1]})
    model = SORTDClassifier().fit(table, y)
    assert model.duplicate_features_ == {"not a": "a", "b too": "b"}
    assert set().union(*(tree.features for tree in model.rashomon_set_)) == {"a", "b"}


@pytest.mark.parametrize("labels", [["b", "a"], [True, False], [-7, 10**12], [2.0, 1.0]])
def test_any_label_type_comes_back(labels):
    target = np.array(labels)[X[:, 0]]
    predictions = SORTDClassifier().fit(X, target).predict(X)
    assert predictions.dtype == target.dtype
    assert predictions.tolist() == target.tolist()


def test_rows_of_no_weight_are_absent():
    weighted = SORTDClassifier().fit(X, y, sample_weight=np.arange(len(y)) < 20)
    assert list(weighted.rashomon_set_) == list(SORTDClassifier().fit(X[:20], y[:20]).rashomon_set_)


@pytest.mark.parametrize("kind", [SORTDClassifier, SORTDRegressor])
@pytest.mark.parametrize(
    ("table", "target", "parameters"),
    [
        pytest.param(X[:1], [3], {}, id="one row"),
        pytest.param(X, np.full(60, 3), {}, id="one target"),
        pytest.param(np.full((60, 2), 7.5), np.full(60, 3), {}, id="no features"),
        pytest.param(np.ones((60, 2)), np.full(60, 3), {}, id="constant features"),
        pytest.param(X, np.full(60, 3), {"max_depth": 0}, id="depth 0"),
        pytest.param(X, np.full(60, 3), {"min_leaf_node_size": 10**30}, id="no split"),
    ],
)
def test_lone_leaves(kind, table, target, parameters):
    model = kind(**parameters).fit(table, target)
    assert (str(model.tree_), model.tree_.objective, model.tree_.depth) == ("predict 3", 0.01, 0)
    assert model.predict(table).tolist() == [3] * len(table)
    assert model.rashomon_set_.predict(table)[-1].tolist() == [3] * len(table)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"objective": "misclasification"}, "Did you mean 'misclassification'"),
        ({"objective": "squared-error"}, "is for regression"),
        ({"objective": 3}, "objective must be"),
        ({"max_depth": -1}, "max_depth"),
        ({"max_depth": 21}, "max_depth must be from 0 to 20"),
        ({"max_depth": 2.5}, "max_depth"),
        ({"cost_complexity": -0.1}, "cost_complexity"),
        ({"cost_complexity": float("nan")}, "cost_complexity"),
        ({"max_num_trees": 0}, "max_num_trees"),
        ({"rashomon_multiplier": -1}, "rashomon_multiplier"),
        ({"rashomon_margin": "wide"}, "rashomon_margin"),
        ({"min_leaf_node_size": 0}, "min_leaf_node_size"),
        ({"keep_ties": "no"}, "keep_ties"),
        ({"time_limit": -1}, "time_limit"),
        ({"memory_limit": "1 GB"}, "memory_limit"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"binarizer": "quantile"}, "binarizer"),
        ({"class_weight": {5: 1}}, "class_weight names 5"),
    ],
)
def test_bad_parameters_are_named(parameters, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        SORTDClassifier(**parameters).fit(X, y)


@pytest.mark.parametrize("kind", [SORTDClassifier, SORTDRegressor])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"X": X[:0], "y": y[:0]}, "0 sample"),
        ({"X": X[:, 0]}, "2D"),
        ({"y": y[1:]}, "60 rows but y has 59"),
        ({"y": np.r_[np.nan, y[1:]]}, "y contains NaN"),
        ({"y": np.r_[np.inf, y[1:]]}, "y contains NaN or infinity"),
        ({"y": [None, *y[1:]]}, "missing"),
        ({"sample_weight": -np.ones(60)}, "sample_weight is negative"),
        ({"sample_weight": np.zeros(60)}, "sample_weight is zero"),
        ({"sample_weight": np.full(60, np.nan)}, "sample_weight"),
        ({"sample_weight": np.ones(3)}, "sample_weight has 3"),
        ({"groups": y}, "takes no 'groups'"),
    ],
)
def test_bad_data_is_named_and_leaves_the_last_fit_alone(kind, arguments, cause):
    model = kind().fit(X[:, :3], y)
    before = model.predict(X[:, :3])
    with pytest.raises((ValueError, TypeError), match=cause):
        model.fit(**{"X": X, "y": y, **arguments})
    assert (model.predict(X[:, :3]) == before).all()


def test_a_second_fit_keeps_nothing_of_the_first():
    model = SORTDClassifier().fit(pd.DataFrame(X[:, :2], columns=["a", "b"]), y + 5).extend(10)
    assert list(model.fit(X, y).rashomon_set_) == list(SORTDClassifier().fit(X, y).rashomon_set_)
    assert not hasattr(model, "feature_names_in_")


def test_an_unknown_kernel_lists_the_known_ones():
    with kernel("abacus"), pytest.raises(ValueError, match="it has portable"):
        SORTDClassifier().fit(X, y)
