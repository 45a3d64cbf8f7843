"""Log-loss and the Brier score: their sets, and all that is asked of trees with probabilities."""

import json
import math
import pickle
from fractions import Fraction

import duckdb
import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import numeric_problem, random_problem
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats
from sklearn import metrics
from whole_sets import assert_is_brute_force, settings

import sortd
from sortd.constraints import MinRecall

matplotlib.use("Agg")
X, Y = numeric_problem(rows=240)
Y = np.array(["well", "ill"])[Y]
NAMES = ["log-loss", "brier"]


def fitted(name="brier", y=Y, **parameters):
    parameters = {"max_depth": 2, "max_num_trees": 25} | parameters
    return sortd.SORTDClassifier(name, **parameters).fit(X[:160], y[:160])


def three_classes():
    return np.array(["x", "y", "z"])[numeric_problem(rows=240, classes=3)[1]]


def shares_leaf(name, y, weights):
    def plain(rows):
        totals = [sum(Fraction(weights[i]) for i in rows if y[i] == k) for k in range(y.max() + 1)]
        shares = [total / sum(totals) for total in totals]
        if name == "log-loss":
            losses = (-weights[i] * math.log(shares[y[i]]) for i in rows)
        else:
            squares = sum(share**2 for share in shares)
            losses = (weights[i] * float(squares - 2 * shares[y[i]] + 1) for i in rows)
        return sum(losses), str(shares)

    lone = plain(range(len(y)))[0]
    return lambda rows: (plain(rows)[0] / (lone or 1), [plain(rows)[1]])


@pytest.mark.newest_only
@pytest.mark.parametrize("name", NAMES)
@given(settings(), st.sampled_from([2, 2, 3, 5]))
def test_the_set_is_that_of_brute_force(name, setting, classes):
    rng, X, weights, parameters = setting
    y = rng.integers(0, classes, len(X))
    model = sortd.SORTDClassifier(name, **parameters).fit(X, y, weights)
    assert_is_brute_force(model, X, shares_leaf(name, y, weights))


@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_the_quick_bounds_for_two_classes_give_the_same_set_as_regression(cutpoints):
    X, y = numeric_problem(rows=150)
    own = {"max_depth": 3, "max_num_trees": 300, "cutpoints": cutpoints, "cost_complexity": 0.02}
    sets = (
        model.fit(X, y).rashomon_set_
        for model in (sortd.SORTDClassifier("brier", **own), sortd.SORTDRegressor(**own))
    )
    risks, numbers = ([tree.objective for tree in trees] for trees in sets)
    assert risks == pytest.approx(numbers, abs=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_guided_cutpoints_lie_between_the_default_and_all(name):
    best = [fitted(name, cutpoints=own).tree_.objective for own in (None, "guided", "all")]
    assert best[0] > best[1] >= best[2]


@pytest.mark.parametrize("name", NAMES)
def test_an_approximate_set_holds_true_trees(name):
    X, y = random_problem(rows=200, columns=9, classes=3)
    exact = sortd.SORTDClassifier(name, max_depth=4, max_num_trees=20_000).fit(X, y).rashomon_set_
    model = sortd.SORTDClassifier(name, max_depth=4, max_num_trees=30, approximate=True).fit(X, y)
    assert not model.rashomon_set_.is_exact
    assert [exact[exact.index(tree)].objective for tree in model.rashomon_set_] == [
        tree.objective for tree in model.rashomon_set_
    ]


def test_a_split_is_trivial_only_if_the_shares_are_the_same():
    X = pd.DataFrame({"same": [0, 1] * 6, "other": [0] * 4 + [1] * 8})
    y = [1, 1, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0]
    model = sortd.SORTDClassifier("log-loss", max_depth=1, ignore_trivial_extensions=True)
    assert {tree.features for tree in model.fit(X, y).rashomon_set_} == {
        frozenset(),
        frozenset(["other"]),
    }


def test_a_leaf_predicts_its_weighted_shares_and_the_likeliest_class():
    y, weights = three_classes(), np.arange(240) % 3 + 0.5
    model = sortd.SORTDClassifier("log-loss", max_depth=2, class_weight={"x": 3, "y": 1, "z": 1})
    model.fit(X, y, weights)
    masses = pd.get_dummies(y).mul(weights * np.where(y == "x", 3, 1), axis=0)
    totals = masses.groupby(model.tree_.apply(X)).transform("sum")
    expected = totals.div(totals.sum(axis=1), axis=0)
    assert model.predict_proba(X) == pytest.approx(expected.to_numpy())
    assert model.predict(X).tolist() == expected.idxmax(axis=1).tolist()
    assert model.rashomon_set_[:1].predict(X)[0].tolist() == model.predict(X).tolist()


@pytest.mark.parametrize("y", [Y, three_classes()], ids=["two", "three"])
def test_the_evaluator_agrees_with_scikit_learn(y):
    model, weights = fitted("log-loss", y, max_depth=3), np.arange(80) % 4 + 0.0
    new, truth = X[160:], y[160:]
    frame = model.rashomon_set_.evaluate(
        "probability", new, truth, sample_weight=weights
    ).to_frame()
    confusion = model.rashomon_set_.evaluate("confusion", new, truth).to_frame()
    is_two = len(model.classes_) == 2
    assert list(frame.columns[2:]) == ["log_loss", "brier", *["auc"] * is_two]
    for rank, tree in enumerate(model.rashomon_set_):
        chances, own = model.choose(tree).predict_proba(new), {"sample_weight": weights}
        squares = ((chances - (truth[:, None] == model.classes_)) ** 2).sum(axis=1)
        expected = [
            metrics.log_loss(truth, chances, **own),
            np.average(squares, weights=weights) / (2 if is_two else 1),
        ]
        expected += [metrics.roc_auc_score(truth, chances[:, 1], **own)] if is_two else []
        assert frame.iloc[rank, 2:].tolist() == pytest.approx(expected)
        assert confusion.loc[rank, "accuracy"] == pytest.approx((tree.predict(new) == truth).mean())


def test_a_leaf_has_wilsons_interval():
    leaves = fitted().tree_.describe(X, Y)
    for rows, share, low, high in leaves[["rows", "share well", "low well", "high well"]].values:
        expected = stats.binomtest(round(rows * share), int(rows)).proportion_ci(method="wilson")
        assert (low, high) == pytest.approx(expected)
    doubled = fitted().tree_.describe(X, Y, np.full(240, 50))
    assert doubled["low well"].tolist() == pytest.approx(leaves["low well"].tolist())


def test_a_tree_prints_chances_and_never_rounds_one_to_certainty():
    X, y = [[0]] * 3000 + [[1]] * 4, [0] * 2999 + [1] + [1, 1, 1, 0]
    assert str(sortd.SORTDClassifier("brier").fit(X, y).tree_).splitlines()[1:] == [
        "├─ yes: predict 75.0% chance of class 1",
        "└─ no:  predict <0.1% chance of class 1",
    ]


def test_exports_give_the_probabilities():
    model, many = fitted(), fitted(y=three_classes())
    cases = [(model, None, 1), (model, "ill", 0), (many, "y", 1)]
    for own, label, place in cases:
        expected, scope = own.predict_proba(X)[:, place].tolist(), {}
        sql = own.tree_.to_sql(output="probability", pos_label=label)
        assert duckdb.from_df(X).project(sql).df().iloc[:, 0].tolist() == expected
        exec(own.tree_.to_python("probability", label), scope)
        assert list(map(scope["predict"], X.to_dict("records"))) == expected
    exec(many.tree_.to_python("probability"), scope)
    assert scope["predict"](X.iloc[0]) == dict(zip("xyz", many.predict_proba(X)[0], strict=True))
    assert duckdb.from_df(X).project(model.tree_.to_sql()).df().iloc[:, 0].tolist() == list(
        model.predict(X)
    )


def test_votes_and_disagreement_by_class_and_by_probability():
    model = fitted()
    trees = model.rashomon_set_
    chances = np.array([model.choose(tree).predict_proba(X)[:, 1] for tree in trees])
    expected = np.column_stack([chances.mean(axis=0), chances.min(axis=0), chances.max(axis=0)])
    assert trees.votes(X, "probability").to_numpy() == pytest.approx(expected)
    classes = trees.predict(X)
    assert trees.votes(X)["well"].tolist() == pytest.approx((classes == "well").mean(axis=0))
    assert trees.ambiguity(X) == (classes != classes[0]).any(axis=0).mean()
    assert trees.discrepancy(X, 0.1) == (np.abs(chances - chances[0]) > 0.1).mean(axis=1).max()
    columns = fitted(y=three_classes()).rashomon_set_.votes(X, "probability").columns
    assert list(columns[:3]) == ["mean x", "mean y", "mean z"]


@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_it_is_saved_pickled_and_extended(cutpoints, tmp_path):
    model = fitted("log-loss", cutpoints=cutpoints)
    sortd.save(model, tmp_path / "m")
    for twin in sortd.load(tmp_path / "m"), pickle.loads(pickle.dumps(model)):
        assert list(twin.rashomon_set_) == list(model.rashomon_set_)
        other = twin.rashomon_set_[7]
        assert (twin.choose(other).predict_proba(X) == model.choose(other).predict_proba(X)).all()
        assert twin.leaves_.summaries == pytest.approx(model.leaves_.summaries)
    assert sortd.Tree.from_json(model.tree_.to_json()) == model.tree_
    first = list(model.rashomon_set_)
    assert [model.extend(30).rashomon_set_.index(tree) for tree in first[:1]] == [0]
    assert list(model.rashomon_set_[:25]) == first


@pytest.mark.parametrize("name", ["brier", "misclassification"])
def test_the_plots_show_the_right_points(name):
    model, new, truth = fitted(name), X[160:], Y[160:]
    chances = model.predict_proba(new)[:, 1]
    ax = sortd.plot.roc(model, new, truth)
    expected = metrics.roc_curve(truth, chances, pos_label="well", drop_intermediate=False)
    assert ax.lines[0].get_xydata() == pytest.approx(np.column_stack(expected[:2]))
    assert f"{metrics.roc_auc_score(truth, chances):.3f}" in ax.get_legend().texts[0].get_text()
    points = sortd.plot.calibration(model, new, truth).lines[0].get_xydata()
    assert dict(points) == pytest.approx(
        pd.Series(truth == "well").groupby(chances).mean().to_dict()
    )
    pyplot.close("all")


def test_what_does_not_suit_is_refused():
    plain = fitted("misclassification")
    cases = [
        (lambda: plain.tree_.to_sql(output="probability"), "hold no probabilities"),
        (lambda: plain.rashomon_set_.votes(X, "probability"), "hold no probabilities"),
        (lambda: plain.rashomon_set_.evaluate("probability", X, Y), "'log-loss' or 'brier'"),
        (lambda: fitted().tree_.to_sql(output="chance"), "no output 'chance'"),
        (lambda: fitted().tree_.to_sql(pos_label="ill"), "needs output="),
        (lambda: fitted(y=three_classes()).tree_.to_sql(output="probability"), "as pos_label"),
        (lambda: sortd.SORTDRegressor("brier").fit(X, X["a"]), "is for risk, not regression"),
        (lambda: plain.choose(fitted().tree_), "another target"),
        (
            lambda: sortd.SORTDClassifier("brier").fit(X, Y, np.where(Y == "ill", 1e-15, np.pi)),
            "prec",
        ),
    ]
    for call, cause in cases:
        with pytest.raises(ValueError, match=cause):
            call()
    with pytest.raises(TypeError, match="does not go with constraints"):
        fitted(constraints=[MinRecall(0.9)])


def test_the_command_gives_chances(run):
    X.assign(state=Y).to_csv("t.csv", index=False)
    status, out, _ = run("fit t.csv --target state --task risk --max-depth 2 --save m -q")
    assert (status, "chance of well" in out, "AUC" in out) == (0, True, True)
    model = sortd.load("m")
    found = json.loads(run("predict m t.csv --probabilities --votes --json")[1])
    assert found["probabilities"]["well"] == model.predict_proba(X)[:, 1].tolist()
    assert found["votes"]["probability max well"] == list(
        model.rashomon_set_.votes(X, "probability")["max"]
    )
    assert "--probabilities" in run("predict m t.csv")[2]
    sql = model.tree_.to_sql(output="probability", pos_label="ill")
    assert run("show m --format sql --probabilities --pos-label ill")[1].strip() == sql
    assert "auc" in run("evaluate m t.csv")[1]
    run("fit t.csv --target state --max-depth 2 --save plain -q")
    sql = run("show plain --format sql --probabilities")[1]
    expected = sortd.load("plain").predict_proba(X)[:, 1].tolist()
    assert duckdb.from_df(X).project(sql).df().iloc[:, 0].tolist() == expected
