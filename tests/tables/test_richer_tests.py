"""Sets of categories, and tests that a missing value passes."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import numeric_problem

import sortd
from sortd import Binarizer, SORTDClassifier, SORTDRegressor

SETS, EITHER = Binarizer(category_sets=True), Binarizer(missing="either")


def many_categories(count, rows_each=12):
    """Half of the categories, in no order of name or size, have the target 1."""
    rng = np.random.default_rng(0)
    codes, is_high = np.arange(count * rows_each) % count, rng.permutation(count) < count // 2
    return pd.DataFrame({"zip": [f"z{code:04}" for code in codes]}), is_high[codes].astype(int)


@pytest.mark.parametrize("has_missing", [False, True])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_a_few_categories_are_parted_in_every_way_just_once(count, has_missing):
    X = pd.DataFrame({"kind": [*"pqrst"[:count], *[None] * has_missing] * 3})
    values = Binarizer(category_sets=True).fit_transform(X)
    assert len({tuple(own ^ own[0]) for own in values.T}) == values.shape[1]
    assert values.shape[1] == 2 ** (count + has_missing - 1) - 1


def test_more_give_the_leading_runs_by_shrunken_mean():
    sizes, means = [40, 40, 1, 40, 40, 40], [0.0, 3.0, -9.0, 1.0, 4.0, 2.0]
    X, y = pd.DataFrame({"k": np.repeat(list("abcdef"), sizes)}), np.repeat(means, sizes)
    names = Binarizer(category_sets=True).fit(X, y).get_feature_names_out().tolist()
    # The one row of c is lowest, but is shrunk to between a and d.
    assert names[6:] == ["k in {a, c}", "k in {a, c, d}", "k in {a, c, d, f}"]
    with pytest.raises(ValueError, match="orders the 6 categories of 'k' by the target"):
        Binarizer(category_sets=True).fit(X)


@pytest.mark.parametrize("cutpoints", [None, "guided", "all"])
@pytest.mark.parametrize("count", [40, 700])
def test_one_test_parts_any_number_of_categories(count, cutpoints):
    X, y = many_categories(count)
    X["noise"] = np.arange(len(X)) % 7
    model = SORTDClassifier(max_depth=1, max_num_trees=1, binarizer=SETS, cutpoints=cutpoints)
    assert model.fit(X, y).score(X, y) == 1
    unseen = model.tree_.apply(pd.DataFrame({"zip": ["new", X["zip"][0]], "noise": 0}))[0]
    assert unseen == 0


def test_classes_need_no_order():
    X, _ = many_categories(30)
    others = np.where(np.arange(len(X)) // 30 % 2, "first", "last")
    y = np.where(X["zip"].str[1:].astype(int) % 3 == 2, "middle", others)
    model = SORTDClassifier(max_depth=1, binarizer=SETS).fit(X, y)
    assert ((model.predict(X) == "middle") == (y == "middle")).all()


@pytest.mark.parametrize("most", [2, 3, 9, 30])
def test_a_given_budget_counts_the_richer_tests(most):
    X, y = many_categories(40)
    X["x"] = np.where(np.arange(len(X)) % 9, np.arange(len(X)) % 50, np.nan)
    binarizer = Binarizer(category_sets=True, missing="either", max_features=most).fit(X, y)
    assert most - 2 <= len(names := binarizer.get_feature_names_out()) <= most
    assert most < 9 or all(any(part in name for name in names) for part in (" in {", "or missing"))


def test_guided_finds_the_set_that_suits_one_node():
    X, first = many_categories(12, 40)
    X["side"] = np.arange(len(X)) // 12 % 2 == 0
    second = X["zip"].str[1:].astype(int) % 3 == 0
    y = np.where(X["side"], first, 5 + second)
    model = SORTDRegressor(max_depth=2, cost_complexity=0.0001, max_num_trees=5, binarizer=SETS)
    assert model.fit(X, y).score(X, y) < 0.999
    assert model.set_params(cutpoints="guided").fit(X, y).predict(X) == pytest.approx(y)
    twin = pickle.loads(pickle.dumps(model)).extend(5)
    assert list(twin.rashomon_set_) == list(model.extend(5).rashomon_set_)
    assert twin.choose(twin.rashomon_set_[7]).leaves_.rows.sum() == len(X)


def test_a_long_set_is_cut_short_but_can_be_read_in_full(tmp_path):
    X, y = many_categories(60)
    model = SORTDClassifier(max_depth=1, binarizer=SETS).fit(X, y)
    tree, passing = model.tree_, set(X["zip"][y == 0])
    head, *_ = lines = str(tree).splitlines()
    assert head.endswith(" and 23 more}")
    assert max(map(len, lines)) <= 100
    sortd.write_report(model, X, y, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for text in str(tree), tree.to_rules(), tree.to_dict()["feature"], tree._repr_html_():
        assert {name for name in X["zip"] if name in text} == passing
    assert tree.to_dict()["feature"] in page
    assert model.rashomon_set_.filter(root_feature=tree.to_dict()["feature"])[0] == tree


def test_untested_categories_are_pointed_out_only_under_the_default():
    X, y = many_categories(20)
    with pytest.warns(sortd.ColumnWarning, match="get no test: 4 of the 20 in 'zip'"):
        SORTDClassifier(max_depth=1).fit(X, y)
    for binarizer in SETS, Binarizer(max_categories=5), Binarizer(max_features=5):
        SORTDClassifier(max_depth=1, binarizer=binarizer).fit(X, y)
    # The last category is what fails all the others' tests.
    SORTDClassifier(max_depth=1).fit(*many_categories(17))


@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_with_either_side_a_column_and_its_negative_have_the_same_sets(cutpoints):
    X, y = numeric_problem(rows=150)
    X = X.round().mask(X < -0.6).assign(flag=np.where(X["c"] > 1, np.nan, X["a"] > 0))
    mirrored = (-X).assign(flag=1 - X["flag"])

    def levels(table, binarizer):
        model = SORTDClassifier(max_depth=2, rashomon_margin=0.03, cutpoints=cutpoints)
        trees = model.set_params(binarizer=binarizer).fit(table, y).rashomon_set_
        return np.array(trees.levels()).tolist()

    assert levels(X, EITHER) == levels(mirrored, EITHER)
    assert levels(X, None) != levels(mirrored, None)


@pytest.mark.parametrize("cutpoints", [None, "guided", "all"])
def test_a_whole_set_on_richer_tests_answers_as_its_trees_do(cutpoints, tmp_path):
    X, y = numeric_problem(rows=120)
    X = X.assign(a=X["a"].mask(X["a"] < -1), c=pd.cut(X["c"], 7, labels=False).astype(str) + "x")
    y = np.where(np.arange(120) % 4, X["a"] > 0.3, y)
    richer = Binarizer(category_sets=True, missing="either")
    model = SORTDClassifier("brier", max_depth=2, max_num_trees=60, binarizer=richer)
    sortd.save(model.set_params(cutpoints=cutpoints).fit(X[:80], y[:80]), tmp_path / "model")
    trees = sortd.load(tmp_path / "model").rashomon_set_
    assert list(trees) == list(model.rashomon_set_)
    assert (trees.predict(X) == [tree.predict(X) for tree in trees]).all()
    assert [trees.index(tree) for tree in trees] == list(range(60))
    ranges = trees.threshold_ranges(trees[0]).query("test.str.endswith('or missing')").iloc[0]
    assert ranges["min"] <= float(ranges["test"].split()[2]) <= ranges["max"]
    # Every pair of rows, as the exact mean over all permutations.
    pairs = np.array(list(itertools.product(range(120), repeat=2))).T
    shuffled = X.iloc[pairs[0]].assign(a=X["a"].to_numpy()[pairs[1]])
    rise = ((model.predict_proba(shuffled)[:, 1] - y[pairs[0]]) ** 2).mean()
    rise -= ((model.predict_proba(X)[:, 1] - y) ** 2).mean()
    assert sortd.importance.model_reliance(trees[:1], X, y).loc["a", "mean"] == pytest.approx(rise)
    model.set_params(max_num_trees=1).fit(X, y)
    assert sortd.importance.lofo(model, X, y)["importance"].idxmax() == "a"


def test_a_rule_says_where_only_a_missing_value_is_left():
    X = pd.DataFrame({"x": [2, 2, 4, 4, 6, 6, None, None]})
    top = sortd.Split("x", 3, missing="also", no="leaf", yes=sortd.Split("x", 5, "leaf", "leaf"))
    tree = SORTDRegressor(skeleton=top).fit(X, [1.0, 1, 2, 2, 2, 2, 3, 3]).tree_
    rules = ["if x <= 3 then 1", "if x is missing then 3", "if x > 3 then 2"]
    assert tree.to_rules(simplify=True).splitlines() == rules


@pytest.mark.parametrize("parameters", [{"missing": "yes"}, {"category_sets": "no"}])
def test_wrong_parameters_are_refused(parameters):
    with pytest.raises((TypeError, ValueError), match=next(iter(parameters))):
        Binarizer(**parameters).fit([[1], [2]])
