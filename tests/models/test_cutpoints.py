"""`cutpoints="all"` against brute force, and against the shared answers."""

import itertools
import pickle
from fractions import Fraction
from unittest import mock

import brute_force
import numpy as np
import pandas as pd
import pytest
from helpers import estimator, expected_rows, kernel, needs_shared, numeric_problem, shared_data
from hypothesis import given, settings
from hypothesis import strategies as st

import sortd
from sortd import _core
from sortd._searches import head_start
from sortd.objectives import LeafFunction, SquaredError


@st.composite
def tables(draw, most_rows):
    """Numbers with ties and gaps, and perhaps a flag and a category."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows = draw(st.integers(most_rows // 2, most_rows))
    X = pd.DataFrame(index=range(rows))
    for name in "abc"[: draw(st.integers(1, 3))]:
        values = 2 + rng.integers(0, draw(st.sampled_from([2, 5, 1000])), rows) / 8
        X[name] = np.where(rng.random(rows) < draw(st.sampled_from([0, 0, 0.3])), np.nan, values)
    if draw(st.booleans()):
        X["flag"] = rng.random(rows) < 0.4
    if draw(st.booleans()):
        X.insert(0, "kind", rng.choice(["p", "q", "r"], rows))
    return X, rng


def columns_of(X, model):
    """The ordered columns as lists, and the rows that pass each other test."""
    names, values = model.binarizer_.get_feature_names_out(), model.binarizer_.transform(X)
    flags = {
        name: set(np.flatnonzero(column).tolist())
        for name, column in zip(names, values.T, strict=True)
        if "<=" not in name and name not in model.duplicate_features_
    }
    numbers = X.select_dtypes(float)
    return numbers.astype(object).where(numbers.notna(), None).to_dict("list"), flags


def by_rows(node, rows, numbers, flags):
    """A tree as brute force has it, going by the thresholds as they are printed."""
    if "label" in node:
        return node["label"]
    if (test := node["feature"]) in flags:
        passing = rows & flags[test]
    else:
        column, threshold = numbers[node["column"]], float(test.split("<=")[1])
        present = {i for i in rows if column[i] is not None}
        passing = frozenset(i for i in present if column[i] <= threshold)
        low, high = max(column[i] for i in passing), min(column[i] for i in present - passing)
        assert abs(threshold - (low + high) / 2) <= (high - low) / 19
        test = node["column"], passing
    sides = (node["false"], rows - passing), (node["true"], passing)
    return test, *(by_rows(side, own, numbers, flags) for side, own in sides)


def assert_equals_brute_force(model, X, leaf, has_exact_costs=True):
    numbers, flags = columns_of(X, model)
    expected = brute_force.trees_of(
        len(X),
        brute_force.every_cutpoint(numbers, flags),
        leaf,
        model.max_depth,
        Fraction(model.cost_complexity).limit_denominator(1000),
        model.min_leaf_node_size,
        model.ignore_trivial_extensions,
    )
    trees = list(model.rashomon_set_)
    form = (lambda tree: tree) if has_exact_costs else brute_force.shape
    found = [form(by_rows(tree.to_dict(), set(range(len(X))), numbers, flags)) for tree in trees]
    costs = {form(tree): float(cost) for cost, tree in expected}
    assert len(set(found)) == len(found)
    objectives = [tree.objective for tree in trees]
    assert objectives == pytest.approx([costs[tree] for tree in found], abs=1e-9)
    assert objectives == pytest.approx([cost for cost, _ in expected[: len(trees)]], abs=1e-9)
    if model.rashomon_margin is None:
        assert len(trees) == min(model.max_num_trees, len(expected))
    else:
        bound = expected[0][0] + model.rashomon_margin + 1e-9
        assert len(trees) == min(model.max_num_trees, sum(cost <= bound for cost, _ in expected))


@st.composite
def options(draw):
    depth = draw(st.sampled_from([1, 2, 2, 3, 3]))
    parameters = {
        "cutpoints": "all",
        "max_depth": depth,
        "cost_complexity": draw(st.sampled_from([0, 0.01, 0.05, 0.125])),
        "max_num_trees": draw(st.sampled_from([1, 30, 400])),
        "rashomon_margin": draw(st.sampled_from([None, 0.04, 0.15])),
        "min_leaf_node_size": draw(st.sampled_from([1, 1, 2, 3])),
        "ignore_trivial_extensions": draw(st.booleans()),
        "n_jobs": draw(st.sampled_from([1, 3])),
    }
    return parameters, *draw(tables({1: 40, 2: 14, 3: 7}[depth]))


@settings(max_examples=120)
@given(options(), st.sampled_from([2, 3, 5]), st.sampled_from([1, 10**4, 10**9]), st.data())
def test_classification_trees_equal_brute_force(case, classes, heavy, data):
    parameters, X, rng = case
    y = rng.integers(0, classes, len(X)).tolist()
    weights = (heavy + rng.integers(0, heavy, len(X))).tolist()
    with kernel(data.draw(st.sampled_from(_core.kernels()))):
        model = sortd.SORTDClassifier(**parameters).fit(X, y, weights)
    assert_equals_brute_force(model, X, brute_force.misclassification(y, weights))


@settings(max_examples=80)
@given(options(), tables(20), st.integers(3, 11))
def test_trees_with_large_leaves_equal_brute_force(case, table, least):
    (X, rng), parameters = table, case[0] | {"min_leaf_node_size": least, "max_depth": 3}
    y = rng.integers(0, 3, len(X)).tolist()
    model = sortd.SORTDClassifier(**parameters).fit(X, y)
    assert_equals_brute_force(model, X, brute_force.misclassification(y, [1] * len(X)))


class OwnSquaredError(SquaredError):
    """Gets neither the kernel nor any bound."""

    def arguments(self, data):
        return super().arguments(data)


class GrowingSquaredError(OwnSquaredError):
    loss_grows_with_rows = True


@settings(max_examples=100)
@given(
    options(),
    st.sampled_from([SquaredError(), SquaredError(), OwnSquaredError(), GrowingSquaredError()]),
    st.sampled_from(_core.kernels()),
)
def test_regression_trees_equal_brute_force(case, objective, name):
    parameters, X, rng = case
    y, weights = rng.integers(0, 9, len(X)).tolist(), rng.integers(1, 4, len(X)).tolist()
    with kernel(name):
        model = sortd.SORTDRegressor(objective, **parameters).fit(X, y, weights)
    assert_equals_brute_force(model, X, brute_force.squared_error(y, weights), False)


@settings(max_examples=40)
@given(options(), st.booleans())
def test_a_leaf_function_gets_bounds_only_if_it_promises_their_law(case, grows):
    parameters, X, rng = case
    y = np.arange(len(X)) % 2
    y[2:] = rng.integers(0, 2, len(X) - 2)

    def leaf(rows):
        ones = int(y[list(rows)].sum())
        # A fine for small leaves makes more rows cost less.
        fine = 0 if grows else max(3 - len(rows), 0)
        return Fraction(min(ones, len(rows) - ones) + fine, 16), [int(2 * ones > len(rows))]

    def function(rows):
        loss, labels = leaf(rows.indices)
        return float(loss), labels[0]

    objective = LeafFunction(function, loss_grows_with_rows=grows)
    assert_equals_brute_force(sortd.SORTDClassifier(objective, **parameters).fit(X, y), X, leaf)


@pytest.mark.parametrize(("classes", "least"), [(2, 1), (4, 1), (0, 1), (2, 9), (0, 9)])
def test_the_levels_are_those_of_a_feature_for_each_gap(classes, least):
    X, y = numeric_problem(classes, rows=90, classes=classes)
    shared = {"min_leaf_node_size": least, "cost_complexity": 0.02, "rashomon_margin": 0.015}
    native = estimator(classes, cutpoints="all", **shared).fit(X, y).rashomon_set_
    binarizer = sortd.Binarizer("all")
    binarized = estimator(classes, binarizer=binarizer, drop_duplicate_features=False, **shared)
    trees = binarized.fit(X, y).rashomon_set_
    assert trees.size > native.size
    assert np.array_equal(trees.levels()[0], native.levels()[0])
    assert trees.distinct(X).size == native.distinct(X).size
    assert trees.shapes().size == native.shapes().size


def test_weights_too_wide_for_the_kernel_still_give_the_best_trees():
    X, y = numeric_problem(1, rows=12, classes=0)
    y, weights = np.r_[1e7, y[1:]], np.r_[1e-14, np.ones(11)]
    model = sortd.SORTDRegressor(cutpoints="all", max_depth=2, max_num_trees=50).fit(X, y, weights)
    leaf = brute_force.squared_error(list(map(Fraction, y)), list(map(Fraction, weights)))
    assert_equals_brute_force(model, X, leaf, False)


def test_a_table_of_losses_equals_brute_force():
    X, y = numeric_problem(2, rows=14, classes=4)
    losses = np.random.default_rng(0).integers(0, 9, (14, 4))

    def leaf(rows):
        totals = losses[list(rows)].sum(axis=0)
        return Fraction(int(totals.min()), 14), np.flatnonzero(totals == totals.min()).tolist()

    model = sortd.SORTDClassifier("loss-table", cutpoints="all", max_depth=2, max_num_trees=500)
    assert_equals_brute_force(model.fit(X, y, losses=losses), X, leaf)


@pytest.mark.parametrize("classes", [0, 3])
def test_the_order_does_not_depend_on_threads_kernels_or_steps(classes):
    X, y = numeric_problem(3, rows=300, classes=classes)
    whole = list(estimator(classes, cutpoints="all", max_num_trees=900).fit(X, y).rashomon_set_)
    for name, jobs in zip(_core.kernels(), itertools.cycle([3, 1])):
        with kernel(name):
            model = estimator(classes, cutpoints="all", max_num_trees=7, n_jobs=jobs).fit(X, y)
            model = pickle.loads(pickle.dumps(model.extend(93))).extend(800)
        assert list(model.rashomon_set_) == whole
        assert model.tree_ == whole[0]


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
@pytest.mark.parametrize("cutpoints", ["all", "guided"])
@pytest.mark.parametrize(("limit", "first"), [("time_limit", 1e-4), ("memory_limit", 1000)])
def test_a_stopped_search_is_a_prefix_and_goes_on(cutpoints, limit, first, tmp_path):
    X, y = numeric_problem(4, rows=400)
    model = sortd.SORTDClassifier(cutpoints=cutpoints, max_num_trees=300)
    whole, reasons = list(model.fit(X, y).rashomon_set_), set()
    model.set_params(**{limit: first}).fit(X, y)
    while (trees := model.rashomon_set_).stop_reason != "count":
        reasons.add(trees.stop_reason)
        assert list(trees) == whole[: trees.size]
        wrong = np.mean(model.predict(X) != y)
        assert model.tree_.objective == pytest.approx(wrong + 0.01 * model.tree_.n_leaves)
        sortd.save(model, tmp_path / "stopped")
        loaded = sortd.load(tmp_path / "stopped")
        assert np.array_equal(loaded.predict_proba(X), model.predict_proba(X))
        model.set_params(**{limit: getattr(model, limit) * 2}).extend()
    assert reasons == {limit.removesuffix("_limit")}
    assert list(model.rashomon_set_) == whole


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_long_search_starts_from_the_guided_tree(seed):
    X, y = numeric_problem(seed, rows=200)
    # A threshold can then part just the missing values from the rest.
    X.loc[(X["a"] > 0) & (y == 1), "a"] = np.nan
    guided = sortd.SORTDClassifier(cutpoints="guided").fit(X, y).tree_
    follow = head_start.HeadStartSearch._follow_guide

    def follow_and_interrupt(*arguments):
        follow(*arguments)
        raise KeyboardInterrupt

    model = sortd.SORTDClassifier(cutpoints="all")
    with (
        mock.patch.multiple(head_start, _PATIENCE=0, _PATIENCE_PER_CELL=0),
        mock.patch.object(head_start.HeadStartSearch, "_follow_guide", follow_and_interrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        model.fit(X, y)
    assert model.tree_.objective == guided.objective
    assert np.array_equal(model.predict(X), guided.predict(X))
    unguided = sortd.SORTDClassifier(cutpoints="all").fit(X, y)
    assert list(model.extend().rashomon_set_) == list(unguided.rashomon_set_)


def test_other_columns_and_own_thresholds_stay_as_the_binarizer_has_them():
    X, y = numeric_problem(5)
    X["flag"], X["twin"] = X["c"] > 0, X["c"] <= 0
    binarizer = sortd.Binarizer(thresholds={"a": [0.25]})
    model = sortd.SORTDClassifier(cutpoints="all", binarizer=binarizer, max_depth=1).fit(X, y)
    tests = model.rashomon_set_.feature_usage(by_test=True).index
    assert [test for test in tests if not test.startswith(("b", "c"))] == ["a <= 0.25", "flag"]
    assert model.duplicate_features_ == {"twin": "flag"}
    flags = X[["flag", "twin"]]
    plain = sortd.SORTDClassifier().fit(flags, y).rashomon_set_
    assert list(sortd.SORTDClassifier(cutpoints="all").fit(flags, y).rashomon_set_) == list(plain)


def test_equal_ordered_columns_both_count_and_rows_of_no_weight_do_not():
    X = pd.DataFrame({"a": [2, 4, 5, 8], "b": [2, 4, 5, 8]})
    model = sortd.SORTDClassifier(cutpoints="all", rashomon_margin=0)
    trees = model.fit(X, [0, 0, 0, 1], [1, 1, 0, 1]).rashomon_set_
    assert [tree.to_dict()["feature"] for tree in trees] == ["a <= 6", "b <= 6"]


def test_find_best_and_iter_trees_go_on_to_tests_that_the_fitted_set_lacks():
    X, y = numeric_problem(6, rows=120)
    model = sortd.SORTDClassifier(cutpoints="all", max_depth=2, max_num_trees=5000)
    trees = model.fit(X, y).rashomon_set_
    recalls = trees.evaluate("confusion", X, y).to_frame()["recall"]
    assert recalls.idxmax() > 0
    model.set_params(max_num_trees=1).fit(X, y)
    found = model.find_best("confusion", X, y, where=lambda m: m.recall >= recalls.max())
    assert (found.rank, found.tree) == (recalls.idxmax(), trees[recalls.idxmax()])
    assert list(itertools.islice(model.iter_trees(), 1200)) == list(trees[:1200])


@pytest.mark.parametrize("classes", [2, 3])
def test_many_columns_and_flags_give_the_levels_of_their_features(classes):
    rng = np.random.default_rng(classes)
    # Past 64 columns, ladders are closed and opened again.
    X = np.c_[rng.integers(2, 6, (200, 40)), rng.integers(0, 2, (200, 30))]
    y = (X[:, 0] + X[:, 39] * X[:, 69] + rng.integers(0, 2, 200)) // 2 % classes
    for depth, columns in ((2, X), (3, X[:, 4:]), (3, X[:, 35:])):
        shared = {"max_depth": depth, "max_num_trees": 200, "keep_ties": True}
        native = sortd.SORTDClassifier(cutpoints="all", **shared).fit(columns, y).rashomon_set_
        margin = native[-1].objective - native[0].objective + 1e-9
        plain = sortd.SORTDClassifier(max_depth=depth, rashomon_margin=margin).fit(columns, y)
        assert np.array_equal(native.levels()[0], plain.rashomon_set_.levels()[0])
        assert native.shapes().size == plain.rashomon_set_.shapes().size


def test_an_unknown_value_is_refused():
    with pytest.raises(ValueError, match="cutpoints must be None, 'guided' or 'all', not 'every'"):
        sortd.SORTDClassifier(cutpoints="every").fit([[1], [2]], [0, 1])


@needs_shared
@pytest.mark.newest_only
@pytest.mark.parametrize("row", expected_rows("cutpoints"))
def test_the_shared_answers(row):
    X, y = shared_data(row.dataset)
    has_bound = not np.isnan(row.bound)
    model = sortd.SORTDClassifier(
        cutpoints="all",
        max_depth=row.max_depth,
        cost_complexity=row.leaf_penalty / row.rows,
        rashomon_multiplier=(row.bound + 0.01) / row.optimum - 1 if has_bound else None,
        max_num_trees=None if has_bound else 1,
    ).fit(X, y)
    errors = np.count_nonzero(model.predict(X) != y)
    assert errors + row.leaf_penalty * model.tree_.n_leaves == row.optimum
    assert model.rashomon_set_.size == (row.trees if has_bound else 1)


@pytest.mark.newest_only
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("objective", ["misclassification", "log-loss", "squared-error"])
@pytest.mark.parametrize(
    ("depth", "size", "penalty"), [(3, 2, 0.005), (3, 0.06, 0), (4, 0.14, 0.01), (None, 0.18, 0.02)]
)
def test_large_leaves_agree_with_a_feature_for_each_gap(seed, objective, depth, size, penalty):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.integers(0, values, 320) for values in (45, 20, 6)]).astype(float)
    # Small pockets, which large leaves cannot follow.
    signal = np.sin(X[:, 0] / 3) + 2 * (X[:, 1] > 18) + X[:, 2] / 3 + rng.normal(0, 0.5, 320)
    X[rng.random(320) < 0.1 * (seed % 2), 1] = np.nan
    is_number = objective == "squared-error"
    y = signal if is_number else np.digitize(signal, [0.5, 1.5][: 1 + seed // 3])
    model = (sortd.SORTDRegressor if is_number else sortd.SORTDClassifier)(
        objective, max_depth=depth, min_leaf_node_size=size, cost_complexity=penalty
    )
    cuts = model.set_params(cutpoints="all", max_num_trees=200, n_jobs=1 + seed % 3).fit(X, y)
    levels = cuts.rashomon_set_.levels()[0]
    # A gap can have many thresholds, so only the objectives are the same.
    model.set_params(cutpoints=None, binarizer=sortd.Binarizer("all"), max_num_trees=None)
    model.set_params(rashomon_margin=levels[-1] - levels[0] + 1e-12).fit(X, y)
    assert model.rashomon_set_.levels()[0] == pytest.approx(levels, abs=1e-12)


@pytest.mark.parametrize("depth", [3, 4, None])
@pytest.mark.parametrize(("rows", "size", "trees"), [(8, 2, 23), (9, 3, 7)])
def test_large_leaves_run_out_of_trees(depth, rows, size, trees):
    X, y = np.arange(float(rows))[:, None], np.arange(rows) % 2
    model = sortd.SORTDClassifier(max_depth=depth, cutpoints="all", min_leaf_node_size=size)
    found = model.fit(X, y).rashomon_set_
    assert (found.size, found.stop_reason) == (trees, "exhausted")
