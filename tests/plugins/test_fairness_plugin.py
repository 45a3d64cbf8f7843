"""The fairness plugin, with Fairlearn as the second opinion."""

import pickle
from fractions import Fraction

import brute_force
import numpy as np
import pandas as pd
import pytest
import sklearn
from fairlearn import metrics as fairlearn
from helpers import random_problem
from sklearn.metrics import precision_score
from sklearn.model_selection import GridSearchCV

import sortd

fairness = pytest.importorskip("sortd_fairness")

X, codes = random_problem(rows=400)
y = np.array(["deny", "grant"])[codes]
rng = np.random.default_rng(0)
TWO = np.where(rng.random(400) < 0.3 + 0.4 * X[:, 0], "f", "m")
THREE = rng.integers(0, 3, 400)
train, test = slice(40), slice(100, None)


def precision_difference(y, predictions, *, sensitive_features, sample_weight):
    return fairlearn.MetricFrame(
        metrics=precision_score,
        y_true=y,
        y_pred=predictions,
        sensitive_features=sensitive_features,
        sample_params={"sample_weight": sample_weight},
    ).difference()


@pytest.mark.parametrize(
    ("name", "difference"),
    [
        ("demographic-parity", fairlearn.demographic_parity_difference),
        ("equality-of-opportunity", fairlearn.true_positive_rate_difference),
        ("equalized-odds", fairlearn.equalized_odds_difference),
        ("predictive-parity", precision_difference),
    ],
)
@pytest.mark.parametrize(
    ("groups", "positive"),
    [(TWO, "grant"), (THREE, "deny"), (pd.DataFrame({"a": TWO, "b": X[:, 1]}), "grant")],
    ids=["two", "three", "crossed"],
)
def test_gaps_equal_fairlearns_on_held_out_rows(name, difference, groups, positive):
    trees = sortd.SORTDClassifier().fit(X[train], y[train]).rashomon_set_.distinct(X)[:12]
    given = {"sensitive_features": groups[test], "sample_weight": np.arange(300) % 4 + 1.0}
    frame = trees.evaluate(name, X[test], y[test], pos_label=positive, **given).to_frame()
    for predictions, row in zip(trees.predict(X[test]), frame.itertuples(), strict=True):
        actual, predicted = (y[test] == positive).astype(int), (predictions == positive).astype(int)
        assert row.gap == pytest.approx(difference(actual, predicted, **given))
        right = predictions == y[test]
        assert row.accuracy == pytest.approx(np.average(right, weights=given["sample_weight"]))
    assert ("signed_gap" in frame) == (groups is TWO)


def test_the_sign_is_the_first_groups_rate_less_the_seconds():
    trees = sortd.SORTDClassifier().fit(X, y).rashomon_set_
    frame = trees.evaluate("demographic-parity", X, y, sensitive_features=TWO).to_frame()
    granted = trees.predict(X) == "grant"
    rates = [granted[:, group == TWO].mean(axis=1) for group in "fm"]
    assert frame["signed_gap"].to_numpy() == pytest.approx(rates[0] - rates[1])


def test_an_undefined_rate_is_never_a_silent_zero():
    trees = sortd.SORTDClassifier(max_depth=1).fit(X, y).rashomon_set_
    with pytest.raises(ValueError, match="group 'deny' has no positive rows"):
        trees.evaluate("equality-of-opportunity", X, y, sensitive_features=y)
    with pytest.raises(ValueError, match="missing values"):
        trees.evaluate("equalized-odds", X, y, sensitive_features=[None, *TWO[1:]])
    with pytest.raises(TypeError, match="sensitive_features"):
        trees.evaluate("demographic-parity", X, y)
    with pytest.warns(RuntimeWarning, match="precision is undefined"):
        evaluation = trees.evaluate("predictive-parity", X, y, sensitive_features=X[:, 0])
    assert evaluation.to_frame()["gap"].isna().any()
    assert evaluation.pareto_front(["objective", "gap"])["gap"].notna().all()


def test_group_balanced_error_equals_brute_force():
    cells = list(zip(THREE[train], codes[train], strict=True))
    weights = [Fraction(1, cells.count(cell)) for cell in cells]
    leaf = brute_force.misclassification(codes[train].tolist(), weights)
    expected = brute_force.all_trees(X[train].tolist(), leaf, 2, Fraction(1, 100))
    model = sortd.SORTDClassifier("group-balanced-error", max_depth=2)
    trees = model.fit(X[train], codes[train], sensitive_features=THREE[train]).rashomon_set_
    assert {brute_force.plain(t): t.objective for t in trees} == {t: float(c) for c, t in expected}


def test_the_fair_estimator_gives_the_best_tree_within_the_limit():
    model = fairness.FairTreeClassifier("demographic-parity", max_gap=0.005)
    model = pickle.loads(pickle.dumps(model.fit(X, y, sensitive_features=TWO)))
    trees = sortd.SORTDClassifier(max_num_trees=model.rank_ + 1).fit(X, y).rashomon_set_
    granted = trees.predict(X) == "grant"
    gaps = np.abs(granted[:, TWO == "f"].mean(axis=1) - granted[:, TWO == "m"].mean(axis=1))
    assert np.flatnonzero(gaps <= 0.005).tolist() == [model.rank_] != [0]
    assert (model.tree_, model.gap_) == (trees[-1], pytest.approx(gaps[-1]))
    assert (model.classes_[model.predict_proba(X).argmax(axis=1)] == model.predict(X)).all()
    with pytest.raises(fairness.NoFairTreeError, match="stopped by count"):
        model.set_params(max_num_trees=1).fit(X, y, sensitive_features=TWO)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    "model",
    [fairness.FairTreeClassifier(max_gap=0.1), sortd.SORTDClassifier("group-balanced-error")],
)
def test_sensitive_features_reach_a_grid_search(model, routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(model, {"max_depth": [0, 2]}, cv=2, error_score="raise")
        assert search.fit(X, y, sensitive_features=TWO).best_params_ == {"max_depth": 2}


def test_pickles_name_the_public_module():
    items = [getattr(fairness, name) for name in fairness.__all__]
    made = fairness.FairTreeClassifier(), fairness.GroupBalancedError(), fairness.EqualizedOdds(0)
    data = pickle.dumps([*items, *made, fairness.NoFairTreeError()])
    assert b"sortd_fairness._" not in data
