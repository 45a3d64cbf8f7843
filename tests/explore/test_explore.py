"""`explore` recommends a tree that it has tested honestly."""

import itertools
import pickle

import numpy as np
import pandas as pd
import polars
import pytest
from helpers import numeric_problem
from sklearn.metrics import r2_score
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import sortd
from sortd._explore import fairness
from sortd._explore.groups import groups_of

X, y = numeric_problem(rows=200)
TABLE = X.round(1).assign(y=np.array(["no", "yes"])[y])
GROUP = np.where(X["a"] + np.random.default_rng(1).normal(size=200) > 0, "north", "south")


def explore(table=TABLE, target="y", **options):
    return sortd.explore(table, target, **{"max_depth": 2, "time_limit": None} | options)


@pytest.fixture(scope="module")
def found():
    return explore()


def test_the_scores_are_those_of_the_test_rows(found):
    test, train = TABLE.iloc[found.test_rows], TABLE.drop(index=found.test_rows)
    assert test["y"].value_counts().tolist() == [20, 20]
    assert found.model.get_params()["cutpoints"] == "guided"
    refit = sortd.SORTDClassifier(**found.model.get_params(deep=False))
    refit.fit(train[list("abc")], train["y"])
    assert list(refit.rashomon_set_) == list(found.model.rashomon_set_)
    score, low, high = found.scores.loc["recommended tree"]
    assert low < score == np.mean(found.tree.predict(test) == test["y"]) < high
    # Wilson's interval ends where the score is 1.96 standard errors away.
    assert [
        abs(score - end) / np.sqrt(end * (1 - end) / 40) for end in (low, high)
    ] == pytest.approx([1.96] * 2, abs=1e-3)
    cart = DecisionTreeClassifier(max_depth=2).fit(train[list("abc")], train["y"])
    assert found.scores.loc["CART", "score"] == cart.score(test[list("abc")], test["y"])
    assert found.scores.loc["majority class", "score"] == 0.5
    assert found.scores.loc["gradient boosting", "score"] > 0.6
    assert str(found.tree) in str(pickle.loads(pickle.dumps(found)))


def test_the_test_rows_play_no_part_in_any_choice():
    pytest.importorskip("sortd_fairness")
    first = explore(TABLE.assign(group=GROUP), sensitive="group")
    spoilt = TABLE.assign(group=GROUP)
    spoilt.loc[first.test_rows, ["a", "b", "c", "group"]] = 99.0, np.nan, -7.0, "west"
    with pytest.warns(sortd.ColumnWarning, match="'b' had no missing values"):
        second = explore(spoilt, sensitive="group")
    assert (second.tree, second.reason) == (first.tree, first.reason)
    assert list(second.alternatives) == list(first.alternatives)
    assert second.cross_validation.equals(first.cross_validation)
    assert second.scores["score"].iloc[0] == 0.5 < first.scores["score"].iloc[0]


def test_the_seed_decides_and_not_the_threads_or_the_kind_of_table(found):
    for again in explore(n_jobs=2), explore(polars.from_pandas(TABLE)), explore(TABLE, TABLE["y"]):
        assert str(again) == str(found)
    plain = explore(TABLE[list("abc")].to_numpy(), TABLE["y"].tolist())
    assert plain.scores.equals(found.scores)
    assert set(explore(random_state=1).test_rows) != set(found.test_rows)


def test_regression_with_gaps_in_the_target():
    rows, target = numeric_problem(rows=200, classes=0)
    target = np.where(np.arange(200) < 9, np.nan, target * 1e12)
    found = explore(rows.round(1).assign(group=GROUP), target, sensitive="group")
    predictions, actual = (
        found.tree.predict(rows.round(1).iloc[found.test_rows]),
        target[found.test_rows],
    )
    score, low, high, rmse = found.scores.loc["recommended tree"]
    assert low < score == pytest.approx(r2_score(actual, predictions))
    assert (score < high, rmse) == (
        True,
        pytest.approx(np.mean((actual - predictions) ** 2) ** 0.5),
    )
    is_train = ~np.isnan(target) & ~np.isin(np.arange(200), found.test_rows)
    cart = DecisionTreeRegressor(max_depth=2).fit(rows.round(1)[is_train], target[is_train])
    expected = cart.score(rows.round(1).iloc[found.test_rows], actual)
    assert found.scores.loc["CART", "score"] == pytest.approx(expected)
    expected = r2_score(actual, np.full(len(actual), target[is_train].mean()))
    assert found.scores.loc["mean", "score"] == pytest.approx(expected)
    assert (found.fair_trees, list(found.model.feature_names_in_)) == (None, list("abc"))
    assert "9 rows with no target" in found.notes[0]


@pytest.mark.parametrize(
    "measure", ["demographic-parity", "equality-of-opportunity", "equalized-odds"]
)
def test_fair_trees_keep_their_limits_and_never_ask_about_the_group(measure, tmp_path):
    pytest.importorskip("sortd_fairness")
    table = TABLE.assign(group=GROUP)
    found = explore(table, sensitive="group", fairness=measure, max_gap=0.03)
    train = table.drop(index=found.test_rows)
    assert list(found.fair_trees.index) == [0.1, 0.05, 0.03, 0.02, 0.01]
    parts = {"demographic-parity": [train], "equality-of-opportunity": [train[train["y"] == "yes"]]}
    for limit, row in found.fair_trees.iterrows():
        rates = [
            pd.Series(row.tree.predict(part) == "yes").groupby(part["group"].to_numpy()).mean()
            for part in parts.get(measure, [part for _, part in train.groupby("y")])
        ]
        assert row.gap == pytest.approx(max(np.ptp(own.to_numpy()) for own in rates))
        assert (row.gap <= limit + 1e-12, row.proven, "group" in row.tree.features) == (
            True,
            True,
            False,
        )
    assert found.tree == found.fair_trees.loc[0.03, "tree"]
    if measure == "demographic-parity":
        test = table.iloc[found.test_rows]
        rates = (found.tree.predict(test) == "yes", test["group"].to_numpy())
        gap = np.ptp(pd.Series(rates[0]).groupby(rates[1]).mean().to_numpy())
        assert f"({measure}) is {gap:.1%}" in " ".join(str(found).split())
    sortd.save(found.model, tmp_path / "model")
    loaded = sortd.load(tmp_path / "model")
    assert (loaded.tree_, loaded.rashomon_set_[0]) == (found.tree, found.alternatives[0])
    shares = found.tree.describe(train, train["y"]).loc[found.tree.apply(train), "share yes"]
    assert loaded.predict_proba(train[list("abc")])[:, 1] == pytest.approx(shares.to_numpy())


@pytest.mark.parametrize(
    ("accuracies", "expected"), [((0.899, 0.89, 0.88), 0.05), ((0.88, 0.87, 0.86), None)]
)
def test_the_fairest_tree_within_a_point_is_recommended(found, accuracies, expected):
    limits = [0.1, 0.05, 0.02]
    trees = dict(zip(limits, found.alternatives.filter(with_features="a"), strict=False))
    columns = {"tree": trees.values(), "accuracy": accuracies, "gap": limits, "proven": True}
    fair = fairness.FairTrees(pd.DataFrame(columns, limits), (0.9, 1, 0.3))
    tree, reason = fair.recommend(None, "a rate")
    assert (tree, "30.0%" in reason, "90.0%" in reason) == (trees.get(expected), True, True)
    assert ("with 1 leaf for the best" in reason) == ("More leaves fit" in reason) == bool(expected)


def test_groups_are_made_large_enough():
    notes = []
    train = pd.Series(["a"] * 100 + ["b"] * 40 + ["c"] * 20 + [None] * 15, name="race")
    groups, later = groups_of(train, pd.Series(["a", "z", None]), notes)
    assert groups.value_counts().to_dict() == {"a": 100, "b": 40, "c + (missing)": 35}
    assert later.tolist() == ["a", "c + (missing)", "c + (missing)"]
    bands, later = groups_of(pd.Series(range(120), name="age"), pd.Series([40, 41, 999]), notes)
    assert bands.value_counts().sum() == 120
    assert later.tolist() == ["up to 40", "over 40, up to 80", "over 80"]
    assert len(notes) == 2


def test_without_time_it_still_gives_a_tree_and_says_what_it_skipped(tmp_path):
    found = explore(time_limit=0, max_depth=3)
    assert (found.tree.depth, found.model.max_depth) == (1, 1)
    for words in "after 0 of 5 folds", "only depth 1, not 3", "no room for gradient boosting":
        assert any(words in note for note in found.notes)
    found.write_report(tmp_path / "page.html")


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TABLE, {"target": "Y"}, "Did you mean 'y'"),
        (TABLE, {"sensitive": "y"}, "cannot be the target"),
        (TABLE, {"target": 3}, "no column 3"),
        (TABLE, {"sensitive": ["a", "b"]}, "must be one column"),
        (TABLE, {"task": "ranking"}, "no task"),
        (TABLE, {"max_gap": 0.1}, "needs a sensitive column"),
        (TABLE, {"pos_label": "maybe"}, "pos_label must be one of"),
        (TABLE, {"sensitive": ["x"] * 200}, "only one group"),
        (TABLE, {"sensitive": GROUP, "fairness": "parity"}, "no fairness measure"),
        (TABLE[:9], {}, "at least 10 rows"),
        (TABLE[["y"]], {}, "no column left"),
        (TABLE.assign(y=1), {}, "same value"),
        (TABLE.assign(y=[f"row {i}" for i in range(200)]), {}, "class of its own"),
    ],
)
def test_a_mistake_is_named(table, options, cause):
    with pytest.raises(ValueError, match=cause):
        explore(table, **options)


@pytest.mark.parametrize("labels", [[3, 10], [False, True], [0.0, 1.0], ["1", "2"]])
def test_the_classes_of_a_categorical_target_keep_their_type(labels):
    target = pd.Categorical.from_codes(y, labels)
    found = explore(TABLE.assign(y=target), max_depth=1, pos_label=labels[0])
    assert (found.model.classes_.tolist(), found.notes) == (labels, [])


def test_classes_that_become_text_get_a_note():
    found = explore(TABLE.assign(y=y + 0.5), task="classification", max_depth=1, pos_label=1.5)
    assert found.model.classes_.tolist() == ["0.5", "1.5"]
    assert "predicted as text" in found.notes[0]


def test_a_column_may_be_labelled_by_a_number(found):
    numbered = TABLE.set_axis([7, 8, 9, 0], axis=1)
    assert explore(numbered, 0).scores.equals(found.scores)
    assert explore(TABLE.assign(y=y).to_numpy(), 3).scores.equals(found.scores)


def test_fair_trees_without_the_plugin_say_how_to_get_it(monkeypatch):
    monkeypatch.setattr(fairness, "list_constraints", dict)
    with pytest.raises(ImportError, match="plugins/fairness"):
        explore(sensitive=GROUP)


@pytest.mark.filterwarnings("ignore::sortd.ColumnWarning")
@pytest.mark.parametrize(
    ("rows", "task"), list(itertools.product([10, 23], ["classification", "regression"]))
)
def test_tiny_and_lopsided_tables(rows, task, tmp_path):
    table = pd.DataFrame(
        {"same": 1, "empty": np.nan, "x": np.arange(rows) % 4, "y": np.arange(rows) == 3}
    )
    for own in table, table.drop(columns="x"):
        found = explore(own.astype({"y": int}), task=task)
        found.write_report(tmp_path / "page.html")
        assert found.scores.notna().to_numpy().all()


def test_any_plugin_can_offer_a_fairness_measure(run):
    plugin = pytest.importorskip("sortd_fairness")

    def evaluator(data, **arguments):
        return sortd.list_evaluators()["demographic-parity"](data, **arguments)

    class Offers:
        @sortd.hookimpl
        def sortd_constraints(self):
            return {"even-offers": plugin.DemographicParity}

        @sortd.hookimpl
        def sortd_evaluators(self):
            return {"even-offers": evaluator}

    evaluator.rate = "how often they are offered {positive}"
    table = TABLE.assign(group=GROUP)
    table.to_csv("t.csv", index=False)
    command = "explore t.csv --target y --sensitive group --max-depth 1 --fairness even-offers"
    assert run(command)[0] == 2
    sortd.register_plugin(Offers)
    try:
        found = explore(table, sensitive="group", fairness="even-offers")
        assert run(command)[0] == 0
    finally:
        sortd.unregister_plugin("Offers")
    assert found.fair_trees.equals(explore(table, sensitive="group").fair_trees)
    assert "in how often they are offered “yes”" in found.reason
