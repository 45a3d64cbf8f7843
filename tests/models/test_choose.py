"""Another tree than the best becomes the model, and says what its leaves hold."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, numeric_problem
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import sortd
from sortd.constraints import MinRecall

X, y = numeric_problem(rows=80)
WEIGHTS = np.arange(80) % 4 / 2


def shares(tree, weights=None):
    """By row and class, worked out the plain way."""
    weights = np.ones(len(y)) if weights is None else weights
    leaves = tree.apply(X)
    positive = np.array([np.average(y[leaves == i], weights=weights[leaves == i]) for i in leaves])
    return pytest.approx(np.column_stack([1 - positive, positive]))


def reopened(model, tmp_path):
    sortd.save(model, tmp_path / "model")
    return sortd.load(tmp_path / "model")


@pytest.fixture(
    params=[{}, {"cutpoints": "all"}, {"cutpoints": "guided"}, {"constraints": [MinRecall(0.9)]}],
    ids=str,
)
def model(request):
    return sortd.SORTDClassifier(max_depth=2, max_num_trees=300, **request.param).fit(X, y)


def test_a_chosen_model_is_whole_and_leaves_the_first_alone(model, tmp_path):
    best, tree = model.tree_, model.rashomon_set_[-1]
    chosen = model.choose(tree)
    for twin in chosen, reopened(chosen, tmp_path), pickle.loads(pickle.dumps(chosen)):
        assert (twin.tree_, twin.tree_.objective) == (tree, tree.objective)
        assert twin.predict_proba(X) == shares(tree)
        assert twin.score(X, y) == np.mean(tree.predict(X) == y)
        assert twin.feature_importances_ == pytest.approx(chosen.feature_importances_)
        assert (twin.rashomon_set_.size, twin.lower_bound_) == (300, best.objective)
    assert chosen.extend(50).tree_ == tree
    assert (model.tree_, model.rashomon_set_.size, chosen.rashomon_set_.size) == (best, 300, 350)
    assert model.predict_proba(X) == shares(best)
    assert chosen.fit(X, y).extend(1).tree_ == clone(chosen).fit(X, y).tree_ == best


def test_assigning_the_tree_changes_the_probabilities(model):
    model.predict_proba(X)
    for tree in model.rashomon_set_[::37]:
        model.tree_ = sortd.Tree.from_json(tree.to_json())
        assert model.predict_proba(X) == shares(tree)


def test_a_loaded_model_takes_the_rows_and_weighs_them_as_fit_did(tmp_path):
    model = sortd.SORTDClassifier(class_weight={1: 3}).fit(X, y, WEIGHTS)
    loaded, tree = reopened(model, tmp_path), model.rashomon_set_[-1]
    expected = shares(tree, WEIGHTS * np.where(y, 3, 1))
    assert model.choose(tree).predict_proba(X) == expected
    assert loaded.choose(tree, X, y, WEIGHTS).predict_proba(X) == expected
    assert loaded.choose(loaded.rashomon_set_[0]).predict_proba(X) == pytest.approx(
        model.predict_proba(X)
    )
    with pytest.raises(ValueError, match=r"choose\(tree, X, y\)"):
        loaded.choose(tree)
    with pytest.raises(ValueError, match="never seen"):
        loaded.choose(tree, X, y + 1)
    loaded.tree_ = tree
    for twin in loaded, reopened(loaded, tmp_path):
        assert (twin.predict(X) == tree.predict(X)).all()
        with pytest.raises(NotFittedError, match="lacks the rows"):
            twin.predict_proba(X)


def test_a_leaf_that_no_row_reaches_is_sure_of_its_label(tmp_path):
    model = sortd.SORTDClassifier().fit(X, y)
    tree = model.tree_
    others = tree.apply(X) != 0
    chosen = model.choose(tree, X[others], y[others])
    for twin in chosen, reopened(chosen, tmp_path):
        assert (twin.predict_proba(X[~others]) == np.eye(2)[tree.predict(X[~others])]).all()
    assert tree.describe(X[others], y[others]).loc[0, ["share 0", "share 1"]].isna().all()


def test_a_tree_of_another_fit_needs_rows_only_if_its_tests_are_new(tmp_path):
    model = sortd.SORTDClassifier().fit(X, y)
    other = sortd.SORTDClassifier(max_depth=2, cost_complexity=0.0123).fit(X, y).tree_
    assert reopened(model.choose(other), tmp_path).tree_.objective == other.objective
    assert model.choose(other).predict_proba(X) == shares(other)
    finer = sortd.SORTDClassifier(cutpoints="all", max_num_trees=1).fit(X, y).tree_
    with pytest.raises(ValueError, match="lacks the rows"):
        model.choose(finer)
    assert reopened(model.choose(finer, X, y), tmp_path).predict_proba(X) == shares(finer)


def test_a_tree_that_does_not_suit_is_refused():
    model = sortd.SORTDClassifier().fit(X, y)
    with pytest.raises(TypeError, match="Expected a sortd"):
        model.choose(3)
    with pytest.raises(ValueError, match="other columns"):
        model.choose(clone(model).fit(X[["a"]], y).tree_)
    with pytest.raises(ValueError, match="other classes"):
        model.choose(sortd.SORTDRegressor().fit(X, y).tree_)
    with pytest.raises(NotFittedError):
        clone(model).choose(model.tree_)
    assert not hasattr(clone(model), "feature_importances_")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_pickle_of_the_first_release_with_an_assigned_tree_is_put_right():
    class AsStates(pickle.Unpickler):
        def find_class(self, module, name):
            is_model = name == "SORTDClassifier"
            return type("State", (), {}) if is_model else super().find_class(module, name)

    with (ROOT / "tests/fixtures/ffb9f10/classifier.pickle").open("rb") as file:
        state = vars(AsStates(file).load())
    tree = state["rashomon_set_"][-1]
    model, assigned = sortd.SORTDClassifier(), sortd.SORTDClassifier()
    model.__setstate__(dict(state))
    assigned.__setstate__(state | {"tree_": tree})
    assert assigned.extend(1).tree_ == tree != model.tree_
    assert assigned.feature_importances_ == pytest.approx(model.choose(tree).feature_importances_)


@pytest.mark.parametrize("classes", [0, 3])
def test_importances_are_those_of_scikit_learn_for_the_same_tree(classes):
    rows = pd.DataFrame(np.random.default_rng(0).integers(2, size=(80, 4)), columns=list("abcd"))
    target = np.where(rows["a"], 5 * rows["b"], 20 + rows["d"])
    ours, theirs = (
        (sortd.SORTDClassifier, DecisionTreeClassifier)
        if classes
        else (sortd.SORTDRegressor, DecisionTreeRegressor)
    )
    model = ours(max_depth=2, cost_complexity=1e-6).fit(rows, target, WEIGHTS)
    greedy = theirs(max_depth=2).fit(rows, target, WEIGHTS)
    assert model.feature_importances_ == pytest.approx(greedy.feature_importances_)
    assert not ours(max_depth=0).fit(rows, target).feature_importances_.any()


@pytest.mark.parametrize("classes", [0, 3])
def test_describe_has_a_row_for_each_leaf_in_the_printed_order(classes):
    rows, target = numeric_problem(rows=80, classes=classes)
    tree = (sortd.SORTDClassifier if classes else sortd.SORTDRegressor)().fit(rows, target).tree_
    frame, leaves = tree.describe(rows, target), tree.apply(rows)
    assert [f"if {rule} then" for rule in frame["rule"]] == [
        line.rpartition(" ")[0] for line in tree.to_rules().splitlines()
    ]
    for leaf, row in frame.iterrows():
        own = target[leaves == leaf]
        assert (rows.eval(row["rule"]) == (leaves == leaf)).all()
        assert (row["rows"], row["prediction"]) == (len(own), tree.predict(rows)[leaves == leaf][0])
        expected = np.bincount(own, minlength=3) / len(own) if classes else [own.mean(), own.std()]
        assert row.iloc[3:].tolist() == pytest.approx(expected)
    times = np.arange(80) % 3
    weighted, repeated = (
        tree.describe(rows, target, times),
        tree.describe(rows.loc[rows.index.repeat(times)], target.repeat(times)),
    )
    pd.testing.assert_frame_equal(weighted.iloc[:, 3:], repeated.iloc[:, 3:])
