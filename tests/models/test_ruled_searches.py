"""Rules on tables where bounds prune, under limits, with plugins, and when they are wrong."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import estimator, numeric_problem, random_problem
from samples import customers
from sklearn.base import clone

import sortd
from sortd import SORTDClassifier, SORTDRegressor, Split
from sortd.constraints import MinRecall

X, y = numeric_problem(rows=300)


def objectives(trees):
    return [tree.objective for tree in trees]


def rises_with(model, table, column):
    """Whether no row's prediction falls as the column runs through all its values."""
    values = table[column].drop_duplicates().sort_values().to_numpy()
    rows = (
        table[:40].iloc[np.repeat(range(40), len(values))].assign(**{column: np.tile(values, 40)})
    )
    rows[column] = rows[column].astype(table[column].dtype)
    predicted = model.rashomon_set_[:30].predict(rows).reshape(-1, 40, len(values))
    return (np.diff(predicted.astype(float)) >= 0).all()


@pytest.mark.newest_only
@pytest.mark.parametrize(("classes", "depth"), [(0, 4), (2, 4), (3, 5)])
def test_deep_sets_equal_those_found_in_other_ways(classes, depth):
    flags, target = random_problem(depth, 400, 7, classes)
    model = estimator(classes, max_depth=depth, cost_complexity=0.004, max_num_trees=200)

    def listed(table=flags, **rules):
        return clone(model).set_params(**rules).fit(table, target).rashomon_set_

    # Three leaves make a depth of 2, which can be listed in full.
    every = listed(max_depth=2, max_num_trees=10**6).filter(max_leaves=3)
    assert objectives(listed(max_leaves=3)) == objectives(every[:200])

    # A tree on four columns is among the best trees of some table of four.
    found = {}
    for kept in itertools.combinations(range(7), 4):
        table = pd.DataFrame(flags[:, kept], columns=[f"x{j}" for j in kept])
        found |= {str(tree): tree.objective for tree in listed(table)}
    assert objectives(listed(max_columns=4)) == sorted(found.values())[:200]

    free = listed(max_num_trees=300_000)
    size, root = free[0].n_leaves - 1, free[-1].to_dict()["column"]
    for part, rules in (
        (free.filter(max_leaves=size), {"max_leaves": size}),
        (free.filter(root_feature=root), {"skeleton": Split(root)}),
    ):
        assert objectives(listed(**rules)[: part.size]) == objectives(part[:200]) != []


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
@pytest.mark.parametrize(
    "rules",
    [
        {"max_leaves": 5},
        {"max_columns": 2, "cutpoints": "guided"},
        {"monotonic_cst": {"a": 1}, "objective": "brier"},
        {
            "skeleton": Split("c", at=0.5),
            "monotonic_cst": {"a": 1},
            "constraints": [MinRecall(0.9)],
        },
    ],
)
def test_a_stopped_search_obeys_and_goes_on(rules):
    model = SORTDClassifier(max_depth=4, cost_complexity=0.004, max_num_trees=50, **rules)
    whole = list(clone(model).fit(X, y).rashomon_set_)
    limit, unlisted = 20_000, []
    model.set_params(memory_limit=limit).fit(X, y)
    while model.rashomon_set_.stop_reason == "memory":
        assert list(model.rashomon_set_) == whole[: model.rashomon_set_.size]
        assert model.lower_bound_ <= whole[0].objective
        if tree := getattr(model, "tree_", None):
            unlisted += [tree] * (not model.rashomon_set_)
            assert tree.n_leaves <= rules.get("max_leaves", 16)
            assert len(tree.features) <= rules.get("max_columns", 3)
            assert "skeleton" not in rules or Split.of(tree, 1) == rules["skeleton"]
            assert "cutpoints" in rules or tree.objective >= whole[0].objective
        model.set_params(memory_limit=(limit := limit * 3 // 2)).extend()
    assert list(model.rashomon_set_) == whole
    assert any(tree.n_leaves > 1 for tree in unlisted)


def test_with_no_time_there_is_the_lone_leaf_unless_a_skeleton_forbids_it():
    X, y = numeric_problem(rows=100_000)
    with pytest.warns(sortd.SearchStoppedWarning, match="tree_ is the best tree found"):
        assert SORTDClassifier(monotonic_cst={"a": 1}, time_limit=0).fit(X, y).tree_.n_leaves == 1
    with pytest.warns(sortd.SearchStoppedWarning, match="no tree qualifies so far"):
        model = SORTDClassifier(skeleton=Split("b"), time_limit=0).fit(X, y)
    assert not hasattr(model, "tree_")
    assert model.set_params(time_limit=None).extend().tree_.to_dict()["column"] == "b"


@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        ({"monotonic_cst": {"aa": 1}}, ValueError, "In monotonic_cst: There is no column 'aa'"),
        ({"monotonic_cst": {"kind": 1}}, ValueError, "'kind', but its categories have no order"),
        ({"monotonic_cst": {"a": 2}}, ValueError, "'a' must have 1, -1 or 0"),
        ({"monotonic_cst": {"a": 1, 0: -1}}, ValueError, "two directions"),
        ({"monotonic_cst": [1, 0]}, ValueError, "has 2 directions, but X has 4 columns"),
        ({"monotonic_cst": "a"}, TypeError, "must be a mapping"),
        ({"skeleton": "a"}, TypeError, "must be a sortd.Split"),
        (
            {"skeleton": Split("a", no=Split("z"))},
            ValueError,
            "In skeleton: There is no column 'z'",
        ),
        (
            {"skeleton": Split("kind", at=["p", "z"])},
            ValueError,
            "'kind': There is no category 'z'",
        ),
        ({"skeleton": Split("a", at=[1, 2])}, ValueError, "takes one threshold"),
        ({"skeleton": Split("a", at="$1")}, ValueError, "In skeleton: '.1' does not suit the col"),
        (
            {"skeleton": Split("a", 2, "leaf", Split("b")), "ignore_trivial_extensions": True},
            sortd.InfeasibleError,
            "or gives both sides one label, which ignore_trivial_extensions forbids",
        ),
        ({"skeleton": Split("a", missing="only")}, ValueError, "has no missing values"),
        ({"skeleton": Split("a", at=99)}, sortd.InfeasibleError, r"Split\('a', at=99\).*1 row on"),
        ({"skeleton": Split("a"), "max_leaves": 1}, sortd.InfeasibleError, "needs 2 leaves"),
        ({"skeleton": Split("a"), "max_depth": 0}, sortd.InfeasibleError, "needs a depth of 1"),
        (
            {"skeleton": Split("a", no=Split(1)), "max_columns": 1},
            sortd.InfeasibleError,
            "2 columns",
        ),
        (
            {"skeleton": Split("a", 0, "leaf", "leaf"), "monotonic_cst": {"a": -1}},
            sortd.InfeasibleError,
            "It is proven that no tree .* monotonic_cst={'a': -1} and skeleton",
        ),
        ({"max_leaves": 0}, ValueError, "max_leaves"),
        ({"max_columns": 1.5}, TypeError, "max_columns must be a whole number"),
        ({"min_leaf_node_size": 1.5}, TypeError, "or a share above 0 and under 1"),
        ({"min_leaf_node_size": 0.0}, ValueError, "or a share above 0 and under 1"),
        (
            {"max_leaves": 4, "approximate": True},
            ValueError,
            "approximate=True does not go with max",
        ),
    ],
)
def test_a_wrong_rule_is_explained(rules, error, words):
    with pytest.raises(error, match=words):
        SORTDClassifier(**rules).fit(X.assign(kind=["p", "q", "r"] * 100), y)


def test_three_classes_have_no_direction():
    with pytest.raises(ValueError, match="monotonic_cst does not go with more than two classes"):
        SORTDClassifier(monotonic_cst={"a": 1}).fit(*numeric_problem(classes=3))


def test_a_share_is_of_the_rows_that_have_weight_and_is_rounded_up():
    weights = np.arange(300) < 100
    for share, rows in (0.07, 7), (0.101, 11):
        first, second = (SORTDClassifier(min_leaf_node_size=size) for size in (share, rows))
        assert list(first.fit(X, y, weights).rashomon_set_) == list(
            second.fit(X, y, weights).rashomon_set_
        )


def test_a_direction_against_the_positive_class_is_pointed_out():
    model, fate = SORTDClassifier(monotonic_cst={"a": 1}), np.array(["lived", "died"])[y]
    model.set_params(constraints=[MinRecall(0.5, "lived")]).fit(X, fate)
    with pytest.warns(UserWarning, match="For 'died' to rise with a column, .* must be down"):
        model.set_params(constraints=[MinRecall(0.5, "died")]).fit(X, fate)


def test_rules_mean_the_same_once_saved(tmp_path):
    table = X.round(1).astype("f4")
    top, directions = Split("b", at=np.float32(0.3)), pd.Series({"c": 0, "b": 0, "a": -1})
    model = SORTDClassifier(monotonic_cst=directions, skeleton=top).fit(table, y)
    sortd.save(model, tmp_path / "model")
    assert list(sortd.load(tmp_path / "model").fit(table, y).rashomon_set_) == list(
        model.rashomon_set_
    )


def test_directions_go_by_name_position_or_list():
    forms = {"a": -1}, {0: -1}, [-1, 0, 0], np.array([-1, 0, 0]), pd.Series({"a": -1})
    found = {SORTDClassifier(monotonic_cst=own).fit(X, y).tree_ for own in forms}
    assert len(found) == 1
    assert found != {SORTDClassifier().fit(X, y).tree_}


@pytest.mark.parametrize("cutpoints", [None, "all"])
@pytest.mark.parametrize(
    "make",
    [
        lambda n: pd.Timestamp("2024-01-01") + pd.to_timedelta(n, "D"),
        lambda n: pd.Categorical.from_codes(n, list("zyxwvutsrqpo"), ordered=True),
        lambda n: n + 2**60,
        lambda n: (n / 10).astype("f4"),
    ],
)
def test_every_ordered_kind_of_column_takes_a_direction_and_a_threshold(make, cutpoints):
    ranks = np.arange(300) % 12
    table, target = X[["a"]].round().assign(x=make(ranks)), np.sin(ranks) + ranks / 4 + X["a"]
    model = SORTDRegressor(max_depth=2, cutpoints=cutpoints, max_num_trees=30)
    assert not rises_with(model.fit(table[["x"]], target), table[["x"]], "x")
    assert rises_with(model.set_params(monotonic_cst={"x": 1}).fit(table, target), table, "x")
    top = Split("x", at=table["x"][4])
    reached = model.set_params(skeleton=top, max_depth=1).fit(table, target).tree_.apply(table)
    assert (reached == (ranks <= 4)).all()


@pytest.mark.filterwarnings("ignore::sortd.ColumnWarning")
@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_the_whole_of_a_tree_as_a_skeleton_finds_just_that_tree(cutpoints, tmp_path):
    table = customers().drop(columns="spent")
    target, richer = table.pop("bought"), sortd.Binarizer(category_sets=True, missing="either")
    table["member"] = np.where(np.arange(len(table)) % 5, table["age"] > 40, np.nan)
    model = SORTDClassifier(max_depth=2, cutpoints=cutpoints, binarizer=richer, max_num_trees=10**5)
    trees = clone(model).set_params(max_depth=1).fit(table, target).rashomon_set_
    by_kind = {
        (tree.to_dict()["column"], "missing" in tree.to_dict()["feature"], "{" in str(tree)): tree
        for tree in trees
        if tree.depth
    }
    for tree in (
        *by_kind.values(),
        clone(model).set_params(max_num_trees=1).fit(table, target).tree_,
    ):
        fixed = clone(model).set_params(skeleton=Split.of(tree, 3)).fit(table, target)
        assert list(fixed.rashomon_set_) == [tree]
        sortd.save(fixed, tmp_path / "model")
        assert sortd.load(tmp_path / "model").fit(table, target).tree_ == tree
        assert pickle.loads(pickle.dumps(fixed)).extend(1).tree_ == tree


def test_a_threshold_on_a_column_of_0_and_1_sends_the_zeros_to_yes():
    flags, target = random_problem()
    tree = (
        SORTDClassifier(cost_complexity=0, skeleton=Split(2, at=0.5, yes="leaf"))
        .fit(flags, target)
        .tree_
    )
    assert len(set(tree.apply(flags)[flags[:, 2] == 0])) == 1 < tree.n_leaves - 1


@pytest.mark.parametrize("at", [True, np.True_, [True], ["True"], False, ["false"]])
def test_a_boolean_column_takes_true_and_false(at):
    table = X.assign(flag=X["b"] > 0)
    top = Split("flag", at=at, yes="leaf", no=Split("a"))
    leaves = SORTDClassifier(skeleton=top).fit(table, y).tree_.apply(table)
    assert len(set(leaves[table["flag"] == ("true" in str(at).lower())])) == 1


def test_a_bootstrap_sample_without_a_tree_is_named():
    table = X.assign(rare=np.arange(300) == 0)
    model = SORTDClassifier(max_depth=1, skeleton=Split("rare")).fit(table, y)
    with pytest.raises(sortd.InfeasibleError, match="On a bootstrap sample of the rows: It is"):
        sortd.importance.rid(model, table, y, n_bootstraps=20, random_state=0)


def test_a_duplicate_is_kept_only_where_a_rule_can_tell():
    table = X.assign(again=X["a"])
    assert SORTDClassifier(max_leaves=4).fit(table, y).duplicate_features_
    model = SORTDClassifier(monotonic_cst={"a": -1}).fit(table, y)
    assert "again" in model.tree_.features
    assert model.tree_.objective == SORTDClassifier().fit(table, y).tree_.objective
    assert (
        SORTDClassifier(skeleton=Split("again")).fit(table, y).tree_.to_dict()["column"] == "again"
    )


def test_the_plugins_obey():
    survival, policy = (pytest.importorskip(f"sortd_{name}") for name in ("survival", "policy"))
    fairness, quantile = (pytest.importorskip(f"sortd_{name}") for name in ("fairness", "quantile"))
    rules = {"max_leaves": 4, "max_columns": 2, "monotonic_cst": {"b": 1}, "skeleton": Split("b")}
    signal = (X["a"] + np.sin(3 * X["b"])).to_numpy()
    rewards = pd.DataFrame({0: np.zeros(300), 1: signal})
    for model in (
        SORTDRegressor(quantile.Quantile(0.8), **rules).fit(X, signal),
        survival.SORTDSurvival(**rules).fit(X, np.exp(-signal), event=np.arange(300) % 4 > 0),
        policy.SORTDPolicy(budget=0.4, **rules).fit(X, rewards=rewards),
    ):
        assert rises_with(model, X, "b")
        for tree in model.rashomon_set_[:100]:
            assert (tree.n_leaves <= 4, len(tree.features) <= 2) == (True, True)
            assert tree.to_dict()["column"] == "b"
    fair = fairness.FairTreeClassifier(max_gap=0.2, **rules).fit(
        X, y, sensitive_features=X["c"] > 0
    )
    assert fair.tree_.to_dict()["column"] == "b"


def test_refits_keep_the_rules():
    model = SORTDClassifier(
        max_depth=2, max_num_trees=1, max_columns=2, skeleton=Split("c", at=0.1)
    )
    frame = sortd.importance.lofo(model.fit(X, y), X, y)
    rise = clone(model).fit(X[["b", "c"]], y).tree_.objective - model.tree_.objective
    assert frame["importance"].tolist() == [pytest.approx(rise), 0, np.inf]
    model.set_params(max_columns=1, max_num_trees=20, cutpoints="all").fit(X, y)
    rid = sortd.importance.rid(model, X, y, n_bootstraps=2, random_state=0)
    assert (rid["max"] > 0).tolist() == [False, False, True]


def test_an_empty_filter_names_the_rule():
    trees = SORTDClassifier(max_num_trees=5, cost_complexity=0).fit(X, y).rashomon_set_
    empty = trees.filter(max_leaves=2, root_feature="c", without_features="b")
    advice = "fit with max_leaves=2 and skeleton=Split('c'), and without 'b'."
    assert repr(empty).endswith(f"{advice}>")
    with pytest.raises(IndexError, match="To search for some"):
        empty[0]
    assert "search" not in repr(trees.filter(max_leaves=99))
    every = SORTDClassifier(max_depth=1).fit(X, y).rashomon_set_
    assert "search" not in repr(every.filter(with_features=["a", "b"]))


def test_the_report_states_the_rules(tmp_path):
    model = SORTDClassifier(max_leaves=4, monotonic_cst={"a": 1}, skeleton=Split("b")).fit(X, y)
    sortd.write_report(model, X, y, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    words = "each tree has at most 4 leaves; asks about “b” first; never lowers the prediction"
    assert json.dumps(words).strip('"') in page
