"""Post-evaluation on the compressed set equals the tree-by-tree computation."""

import dataclasses
import itertools
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from helpers import fitted_problems, random_problem
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from sortd import PostEvaluator, SORTDClassifier, SORTDRegressor, SumEvaluator
from sortd._sets.evaluation import pareto_positions
from sortd.testing import check_evaluator

X, y = random_problem(rows=120)
errors = PostEvaluator(lambda rows, label: int((rows.y != label).sum()), lambda a, b: a + b)


@given(fitted_problems())
def test_each_leaf_sees_its_own_rows_in_left_to_right_order(problem):
    model, X, y = problem
    trees = model.rashomon_set_
    evaluator = PostEvaluator(
        lambda rows, label: ((tuple(rows.row_data["id"]), len(rows), label),),
        lambda left, right: left + right,
    )
    frame = trees.evaluate(evaluator, X, y, id=np.arange(len(y)) + 100).to_frame()
    assert list(frame.columns) == ["objective", "n_leaves", "value"]
    assert frame["objective"].tolist() == [tree.objective for tree in trees]
    assert frame["n_leaves"].tolist() == [tree.n_leaves for tree in trees]
    for tree, leaves in zip(trees, frame["value"], strict=True):
        reached, predictions = tree.apply(X), tree.predict(X)
        for leaf, (ids, size, label) in enumerate(leaves):
            assert list(ids) == (np.flatnonzero(reached == leaf) + 100).tolist()
            assert size == len(ids)
            assert (predictions[reached == leaf] == label).all()


@given(fitted_problems(classes=(2, 3)))
def test_confusion_metrics_equal_scikit_learns(problem):
    model, X, y = problem
    trees = model.rashomon_set_[-8:]
    if not np.isin(y, model.classes_).any():
        with pytest.raises(ValueError, match="model's classes"):
            trees.evaluate("confusion", X, y)
        return
    weights = np.arange(len(y)) % 3 + 0.5
    frame = trees.evaluate("confusion", X, y, sample_weight=weights).to_frame()
    labels = model.classes_[1:] if len(model.classes_) == 2 else None
    for predictions, row in zip(trees.predict(X), frame.itertuples(), strict=True):
        with warnings.catch_warnings(action="ignore"):
            balanced = metrics.balanced_accuracy_score(y, predictions, sample_weight=weights)
            *scores, _ = metrics.precision_recall_fscore_support(
                y, predictions, labels=labels, average="macro", sample_weight=weights
            )
        assert [row.precision, row.recall, row.f1] == pytest.approx(scores)
        assert row.balanced_accuracy == pytest.approx(balanced)
        assert row.accuracy == pytest.approx(np.average(y == predictions, weights=weights))


@given(fitted_problems(classes=(0,)))
def test_regression_errors_by_name_and_as_a_polynomial(problem):
    model, X, y = problem
    trees = model.rashomon_set_
    residuals = trees.predict(X) - y
    frame = trees.evaluate("regression-error", X, y).to_frame()
    assert frame["mse"].to_numpy() == pytest.approx((residuals**2).mean(axis=1))
    assert frame["mae"].to_numpy() == pytest.approx(np.abs(residuals).mean(axis=1))
    assert frame["r2"][0] == pytest.approx(metrics.r2_score(y, trees[0].predict(X)))
    square = np.column_stack([y**2, -2 * y, np.ones(len(y))])[:, :, None]
    summed = trees.evaluate(SumEvaluator(square, lambda t: {"sse": t[:, 0]}), X, y).to_frame()
    assert summed["sse"].to_numpy() == pytest.approx((residuals**2).sum(axis=1))


@given(fitted_problems(classes=(2, 3)))
def test_groups_fronts_and_the_trees_behind_a_value(problem):
    model, X, y = problem
    trees = model.rashomon_set_
    evaluation = trees.evaluate(errors, X, y)
    frame = evaluation.to_frame()
    assert frame["value"].tolist() == (trees.predict(X) != y).sum(axis=1).tolist()

    groups = evaluation.groups()
    pd.testing.assert_frame_equal(
        groups.drop(columns="n_trees"), frame.drop_duplicates(), check_index_type=False
    )
    assert groups["n_trees"].tolist() == list(Counter(frame.itertuples(index=False)).values())

    front = evaluation.pareto_front(minimize=["objective"], maximize="value")
    points = np.c_[frame["objective"], -frame["value"]]
    assert front.index.tolist() == plain_front(points)

    value = frame["value"].iloc[-1]
    assert set(evaluation.trees(value=value)) == {
        trees[i] for i in frame.index[frame["value"] == value]
    }
    smaller = evaluation.trees(lambda m: m.value < value and m["n_leaves"] > 1)
    assert set(smaller) == {trees[i] for i in frame.query("value < @value and n_leaves > 1").index}


def plain_front(points):
    def is_dropped(i):
        no_worse = (points <= points[i]).all(axis=1)
        return no_worse[:i].any() or (no_worse & (points < points[i]).any(axis=1)).any()

    return [i for i in range(len(points)) if not np.isnan(points[i]).any() and not is_dropped(i)]


@given(st.integers(1, 4), st.integers(0, 999))
def test_pareto_fronts_in_any_dimension(width, seed):
    points = np.random.default_rng(seed).choice([0, 1, 2, 3, 4, np.nan], (30, width))
    assert pareto_positions(points).tolist() == plain_front(points)


def test_callbacks_run_once_for_each_distinct_input():
    trees = SORTDClassifier(max_num_trees=50_000).fit(X, y).rashomon_set_
    calls = Counter()

    def counted(name, function, key=lambda *arguments: arguments):
        def callback(*arguments):
            calls[name, key(*arguments)] += 1
            return function(*arguments)

        return callback

    evaluator = PostEvaluator(
        counted("leaf", errors.leaf, lambda rows, label: (tuple(rows.indices), label)),
        counted("combine", errors.combine),
        counted("finalize", lambda value: {"errors": value}),
    )
    assert len(trees.evaluate(evaluator, X, y).to_frame()) == 50_000
    assert set(calls.values()) == {1}
    assert len(calls) < 2000


@pytest.mark.parametrize("callback", ["leaf", "combine", "finalize"])
def test_an_exception_in_a_callback_arrives_intact(callback):
    trees = SORTDClassifier().fit(X, y).rashomon_set_
    error = TypeError("mine")

    def fail(*_):
        raise error

    with pytest.raises(TypeError) as caught:
        trees.evaluate(dataclasses.replace(errors, **{callback: fail}), X, y)
    assert caught.value is error
    assert len(trees.evaluate(errors, X, y).to_frame()) == 1000


@pytest.mark.parametrize(
    ("evaluator", "options", "cause"),
    [
        ("confusoin", {}, "Did you mean 'confusion'"),
        ("confusion", {"positive": 1}, "'confusion' cannot take"),
        ("confusion", {"pos_label": 7}, "pos_label must be one of"),
        ("regression-error", {}, "for regressors"),
        (3, {}, "Expected a name"),
        (errors, {"group": [1, 2]}, "group has 2 values"),
        (PostEvaluator(lambda *_: [1], max), {}, "hashable"),
        (PostEvaluator(lambda *_: "one"), {}, "Without combine"),
        (PostEvaluator(lambda *_: 1, finalize=abs), {}, "dict of metrics"),
        (PostEvaluator(lambda *_: 1, finalize=lambda v: {"objective": v}), {}, "sortd's own"),
        (SumEvaluator(np.ones((120, 3, 1)), dict), {}, r"shape \(120, 2, width\)"),
    ],
)
def test_misuse_is_named(evaluator, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        SORTDClassifier().fit(X, y).rashomon_set_.evaluate(evaluator, X, y, **options)


@pytest.mark.parametrize("evaluator", ["confusion", errors, PostEvaluator(errors.leaf)])
def test_an_empty_set_gives_empty_tables(evaluator):
    evaluation = SORTDClassifier().fit(X, y).rashomon_set_[:0].evaluate(evaluator, X, y)
    assert evaluation.to_frame().empty
    assert evaluation.pareto_front(["objective"]).empty
    assert evaluation.trees(lambda m: m.n_leaves > 0).size == 0


def test_a_set_too_large_to_list_still_has_a_front():
    cube = np.array(list(itertools.product([0, 1], repeat=8)))
    model = SORTDClassifier(max_depth=5, cost_complexity=0, rashomon_margin=0).fit(cube, [0] * 256)
    evaluation = model.rashomon_set_.evaluate("confusion", cube, [0] * 256)
    assert evaluation.groups()["n_trees"].sum() == model.rashomon_set_.size > 2**64
    assert evaluation.pareto_front(maximize=["n_leaves"])["n_leaves"].tolist() == [32]
    with pytest.raises(MemoryError, match="slice"):
        evaluation.to_frame()


def test_the_papers_listing():
    N = len(y)
    N_pos_group0 = int(((y == 1) & (X[:, 0] == 0)).sum())
    N_pos_group1 = int(((y == 1) & (X[:, 0] == 1)).sum())

    def leaf(view, label):
        in_group = view.num_instances_for_label_and_feature(1, 0) * label
        positives = view.num_instances_for_label(1) * label
        return view.num_instances_for_label(1 - label), positives - in_group, in_group

    model = SORTDClassifier("cost-complex-accuracy", max_depth=3, max_num_trees=10000).fit(X, y)
    results = model.evaluate_other_objective(X, y, leaf, lambda a, b: tuple(np.add(a, b)))
    totals = np.array([result.objective for result in results]) / [N, N_pos_group0, N_pos_group1]
    predictions = model.rashomon_set_.predict(X)
    assert totals[:, 0] == pytest.approx((predictions != y).mean(axis=1))
    for group in (0, 1):
        rows = (y == 1) & (X[:, 0] == group)
        assert totals[:, 1 + group] == pytest.approx(predictions[:, rows].mean(axis=1))


class TestFindBest:
    def condition(self, metrics):
        return metrics["recall"] > 0.97

    def test_it_finds_the_first_tree_beyond_the_fitted_set(self):
        model = SORTDClassifier(max_num_trees=3).fit(X, y)
        found = model.find_best("confusion", X, y, where=self.condition)
        trees = SORTDClassifier(max_num_trees=found.rank + 1).fit(X, y).rashomon_set_
        recalls = trees.predict(X)[:, y == 1].mean(axis=1)
        assert np.flatnonzero(recalls > 0.97).tolist() == [found.rank]
        assert (found.tree, found.stop_reason) == (trees[-1], "found")
        assert found.metrics["recall"] == recalls[-1]
        assert found.rank > 1000
        assert model.rashomon_set_.size == 3

    def test_no_tree_is_evaluated_twice(self):
        X, y = random_problem(columns=4, classes=0)
        seen = []
        shape = PostEvaluator(lambda rows, _: tuple(rows.indices), lambda *sides: sides)
        model = SORTDRegressor(max_num_trees=5).fit(X, y)
        found = model.find_best(shape, X, y, where=lambda m: seen.extend(m.value) or m.n_leaves < 0)
        assert (bool(found), found.stop_reason) == (False, "exhausted")
        assert len(set(seen)) == len(seen) == found.n_evaluated == len(list(model.iter_trees()))

    @pytest.mark.parametrize(
        ("parameters", "most", "reason"),
        [
            ({}, 20, "count"),
            ({"rashomon_margin": 0}, None, "bound"),
            ({"time_limit": 0}, None, "time"),
        ],
    )
    def test_a_limit_is_reported(self, parameters, most, reason):
        model = SORTDClassifier(max_num_trees=3).fit(X, y)
        if "rashomon_margin" in parameters:
            model.set_params(**parameters).fit(X, y)
        model.set_params(**parameters)
        found = model.find_best("confusion", X, y, where=self.condition, max_num_trees=most)
        assert (found.tree, found.stop_reason) == (None, reason)


@given(fitted_problems())
def test_a_split_callback_sees_each_test(problem):
    model, X, y = problem
    trees, calls = model.rashomon_set_, Counter()

    def split(test, left, right):
        calls[test, left, right] += 1
        return test.column, test.name, left, right

    def walk(node):
        if "label" in node:
            return None
        return node["column"], node["feature"], walk(node["false"]), walk(node["true"])

    evaluation = trees.evaluate(PostEvaluator(lambda *_: None, split=split), X, y)
    assert evaluation.to_frame()["value"].tolist() == [walk(tree.to_dict()) for tree in trees]
    assert set(calls.values()) <= {1}


def test_the_price_of_the_columns_that_a_tree_uses():
    X, y = random_problem()
    prices = {f"x{j}": 2**j for j in range(6)}
    bill = PostEvaluator(
        lambda *_: frozenset(),
        split=lambda test, left, right: left | right | {test.column},
        finalize=lambda columns: {"price": sum(prices.get(name, 0) for name in columns)},
    )
    trees = SORTDClassifier().fit(X, y).rashomon_set_
    cheap = [tree for tree in trees if sum(prices[name] for name in tree.features) < 32]
    assert 0 < len(cheap) < trees.size
    assert set(trees.evaluate(bill, X, y).trees(lambda m: m.price < 32)) == set(cheap)
    check_evaluator(bill)
    with pytest.raises(TypeError, match="either combine or split"):
        dataclasses.replace(bill, combine=max)


@pytest.mark.parametrize("largest", [1, 7, 4095, 4096, 2.5])
def test_whole_numbers_are_summed_by_their_digits_like_any_others(largest):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(150, 2)), rng.integers(2, size=150)
    trees = SORTDClassifier(cutpoints="all", max_depth=2).fit(X, y).rashomon_set_
    vectors = np.minimum(rng.integers(0, int(largest) + 2, (150, 2, 2)), largest)
    vectors[0] = largest
    evaluator = SumEvaluator(vectors, lambda totals: {"a": totals[:, 0], "b": totals[:, 1]})
    expected = vectors[np.arange(150), trees.predict(X)].sum(axis=1)
    assert (trees.evaluate(evaluator, X, y).to_frame()[["a", "b"]] == expected).all(axis=None)
