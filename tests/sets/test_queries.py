"""Each query on the compressed set equals the tree-by-tree computation."""

from collections import Counter
from unittest import mock

import numpy as np
import pytest
from helpers import fitted_problems, random_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sortd import SORTDClassifier
from sortd._sets import queries


def root(tree):
    return tree.to_dict().get("column")


@pytest.mark.newest_only
@settings(max_examples=200)
@given(fitted_problems(), st.data())
def test_filters_keep_the_right_trees_in_order_and_compose(problem, data):
    model, X, _ = problem
    trees = model.extend(data.draw(st.sampled_from([0, 1500]))).rashomon_set_
    names = st.sampled_from(list(X.columns))
    conditions = {
        "with_features": (st.lists(names, max_size=3), lambda t, v: set(v) <= t.features),
        "without_features": (st.lists(names, max_size=1), lambda t, v: not set(v) & t.features),
        "root_feature": (names, lambda t, v: root(t) == v),
        "max_leaves": (st.integers(1, 6), lambda t, v: t.n_leaves <= v),
        "max_depth": (st.integers(0, 3), lambda t, v: t.depth <= v),
    }
    keys = data.draw(st.lists(st.sampled_from(list(conditions)), unique=True, max_size=2))
    chosen = {key: data.draw(conditions[key][0]) for key in ["with_features", *keys]}
    expected = [t for t in trees if all(conditions[k][1](t, v) for k, v in chosen.items())]
    assert list(trees.filter(**chosen)) == expected

    stepwise = trees
    for key, value in chosen.items():
        stepwise = stepwise.filter(**{key: value})
    assert list(stepwise) == expected

    with mock.patch.object(queries, "_PATIENCE", 1):
        regrouped = list(trees.filter(**chosen))
    assert Counter(regrouped) == Counter(expected)
    assert [tree.objective for tree in regrouped] == [tree.objective for tree in expected]


@given(fitted_problems())
def test_usage_and_sizes(problem):
    model, X, _ = problem
    trees = model.rashomon_set_
    usage = trees.feature_usage()
    assert usage["n_trees"].to_dict() == {n: sum(n in t.features for t in trees) for n in X}
    assert usage["n_roots"].to_dict() == {n: sum(root(t) == n for t in trees) for n in X}
    assert usage["share"].tolist() == (usage["n_trees"] / trees.size).tolist()
    assert trees.size_distribution().to_dict() == Counter(tree.n_leaves for tree in trees)
    by_test = trees.feature_usage(by_test=True)
    with mock.patch("sortd._sets.queries._FEW_TESTS", 0):
        assert trees.feature_usage(by_test=True).equals(by_test)
    for test, count in by_test["n_trees"].items():
        assert count == sum(f"'feature': '{test}'" in str(t.to_dict()) for t in trees)
        assert count == trees.filter(with_features=test).size or test in X


@given(fitted_problems())
def test_distinct_keeps_the_first_tree_of_each_prediction(problem):
    model, X, _ = problem
    trees = model.rashomon_set_
    firsts = {}
    for tree, predictions in zip(trees, trees.predict(X).tolist(), strict=True):
        firsts.setdefault(tuple(predictions), tree)
    assert list(trees.distinct(X)) == list(firsts.values())


@given(fitted_problems(), st.sampled_from([0, 0.3]))
def test_multiplicity(problem, tolerance):
    model, X, _ = problem
    trees = model.rashomon_set_
    predictions = trees.predict(X)
    votes = trees.votes(X)
    assert votes.index.equals(X.index)
    if hasattr(model, "classes_"):
        tolerance, differs = 0, predictions != predictions[0]
        expected = {label: (predictions == label).mean(axis=0) for label in model.classes_}
    else:
        differs = np.abs(predictions - predictions[0]) > tolerance
        expected = {name: getattr(predictions, name)(axis=0) for name in ("mean", "min", "max")}
    assert list(votes.columns) == list(expected)
    assert votes.to_numpy() == pytest.approx(np.column_stack(list(expected.values())))
    assert trees.ambiguity(X, tolerance) == differs.any(axis=0).mean()
    assert trees.discrepancy(X, tolerance) == differs.mean(axis=1).max()
    for row in range(3):
        first = trees[differs[:, row].argmax()] if differs[:, row].any() else None
        assert trees.first_dissenter(X.iloc[row], tolerance) == first


X, y = random_problem()


def test_samples_are_uniform_seeded_and_ordered():
    trees = SORTDClassifier(max_num_trees=40).fit(X, y).rashomon_set_
    counts = Counter(tree for seed in range(600) for tree in trees.sample(4, seed))
    assert stats.chisquare([counts[tree] for tree in trees]).pvalue > 0.01
    assert list(trees.sample(9, 1)) == list(trees.sample(9, 1)) != list(trees.sample(9, 2))
    assert list(trees.sample(40)) == list(trees)
    with pytest.raises(ValueError, match="k must be from 0 to 40"):
        trees.sample(41)


def test_queries_on_a_set_too_large_to_list():
    X, y = random_problem(columns=7)
    trees = (
        SORTDClassifier(max_depth=5, cost_complexity=0, rashomon_margin=0.15)
        .fit(X, y)
        .rashomon_set_
    )
    assert trees.size > 10**12
    using, avoiding = trees.filter(with_features=[5]), trees.filter(without_features="x5")
    assert using.size == trees.size - avoiding.size == trees.feature_usage()["n_trees"]["x5"]
    assert all("x5" in tree.features and tree in trees for tree in using.sample(20, 0))
    sampled = trees.sample(2000, 0).predict(X).mean(axis=0)
    assert trees.votes(X)[1].to_numpy() == pytest.approx(sampled, abs=0.06)


def test_empty_sets_and_unknown_names():
    trees = SORTDClassifier().fit(X, y).rashomon_set_
    empty = trees.filter(with_features="x0", without_features="x0")
    assert empty.size == empty.distinct(X).size == empty.sample(0).size == 0
    assert not empty.feature_usage().to_numpy().any()
    assert empty.size_distribution().empty
    for query in (empty.votes, empty.ambiguity, empty.discrepancy):
        with pytest.raises(ValueError, match="set is empty"):
            query(X)
    with pytest.raises(ValueError, match=r"no feature 'X1'\. Did you mean 'x1'"):
        trees.filter(with_features=["X1"])
    with pytest.raises(ValueError, match="one row"):
        trees.first_dissenter(X)
