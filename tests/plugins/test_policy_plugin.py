"""Policy trees: their sets, their rewards, and the intervals of their value."""

import itertools
import json
import pickle
from fractions import Fraction

import matplotlib
import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import SHARED, needs_shared
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from policies import coverage, observed
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from whole_sets import assert_is_brute_force, settings

import sortd

sortd_policy = pytest.importorskip("sortd_policy")
SORTDPolicy = sortd_policy.SORTDPolicy
matplotlib.use("Agg")
X, Y, ARMS, CHANCES, MEANS = observed(np.random.default_rng(0), 600)
ARMS = np.array(["control", "drug"])[ARMS]
REWARDS = pd.DataFrame(MEANS, columns=["control", "drug"])
QUICK = {"outcome_model": LinearRegression(), "propensity": LogisticRegression()}


def policy(**parameters):
    return SORTDPolicy(**{"max_depth": 2, "max_num_trees": 10} | QUICK | parameters)


def rewards_of(model, y=Y, **row_data):
    return model.fit(X, y, **row_data).target_.read_rows(X, y, **row_data)[0]["reward"]


@pytest.mark.newest_only
@given(settings(), st.sampled_from([2, 3, 4, 5]), st.booleans())
def test_the_set_is_that_of_brute_force(setting, actions, are_decimals):
    rng, X, weights, parameters = setting
    rewards = rng.normal(size=(len(X), actions))
    exact = np.vectorize(lambda own: Fraction(f"{own:.1f}" if are_decimals else own))(rewards)
    regret = (exact.max(axis=1)[:, None] - exact) * np.array(list(map(Fraction, weights)))[:, None]
    lone = regret.sum(axis=0).min() or regret.sum(axis=0).max()

    def leaf(rows):
        totals = regret[list(rows)].sum(axis=0)
        return float(totals.min() / lone), np.flatnonzero(totals == totals.min()).tolist()

    model = SORTDPolicy(**parameters).fit(X, sample_weight=weights, rewards=exact.astype(float))
    assert_is_brute_force(model, X, leaf)


@pytest.mark.parametrize("budget", [0, 0.2, 0.45])
def test_a_budget_gives_the_best_tree_within_it(budget):
    flags, rewards = (X[["x0", "x1"]] > 0), REWARDS.assign(surgery=MEANS[:, 0] + X["x0"])
    model = policy(budget=budget, cost_complexity=0).fit(flags, rewards=rewards)
    cells = (2 * flags["x0"] + flags["x1"]).to_numpy()
    policies = (np.array(own)[cells] for own in itertools.product(range(3), repeat=4))
    values = [
        rewards.to_numpy()[np.arange(600), p].mean()
        for p in policies
        if p.astype(bool).mean() <= budget
    ]
    assert model.score(flags, rewards=rewards) == pytest.approx(max(values))
    frame = model.rashomon_set_.evaluate("policy-value", flags, rewards).to_frame()
    assert frame["treated"].max() <= budget
    assert frame.loc[0, "value"] == pytest.approx(max(values))


def test_costs_and_the_control():
    model = policy(costs={"drug": 0.9}).fit(X, rewards=REWARDS)
    assert model.tree_ == policy().fit(X, rewards=REWARDS - [0, 0.9]).tree_
    assert model.value(X, rewards=REWARDS).loc["drug", "value"] == pytest.approx(
        MEANS[:, 1].mean() - 0.9
    )
    swapped = policy(control="drug", budget=0).fit(X, Y, treatment=ARMS)
    assert (swapped.classes_.tolist(), set(swapped.predict(X))) == (["drug", "control"], {"drug"})
    ordered = pd.Series(pd.Categorical(ARMS, ["drug", "control", "unused"]))
    assert policy().fit(X, Y, treatment=ordered).classes_.tolist() == ["drug", "control"]


def test_a_fairness_constraint_limits_who_is_treated():
    fairness, groups = pytest.importorskip("sortd_fairness"), X["x1"] + X["x3"] > 0

    def gap(model):
        return np.ptp(pd.Series(model.predict(X) == "drug").groupby(groups).mean())

    fair = policy(constraints=[fairness.DemographicParity(0.05, "drug")], budget=0.4)
    fair.fit(X, Y, treatment=ARMS, sensitive_features=groups)
    assert gap(fair) <= 0.05 < gap(policy().fit(X, Y, treatment=ARMS))
    assert 0 < np.mean(fair.predict(X) == "drug") <= 0.4
    own = {"treatment": ARMS, "sensitive_features": groups}
    found = fair.rashomon_set_.evaluate("demographic-parity", X, Y, **own).to_frame()
    assert found.loc[0, "gap"] == pytest.approx(gap(fair))


@needs_shared
def test_it_finds_the_tree_of_the_r_package_policytree():
    table = pd.read_csv(SHARED / "data/policy/policytree.csv.gz")
    X, rewards = table.filter(like="V"), table.filter(like="reward").set_axis([1, 2, 3], axis=1)
    model = SORTDPolicy(max_depth=2, cutpoints="all").fit(X, rewards=rewards)
    assert model.predict(X).tolist() == table["target"].tolist()
    assert model.score(X, rewards=rewards) == pytest.approx(2.166)


@pytest.mark.filterwarnings("ignore::sortd_policy.OverlapWarning")
def test_rewards_follow_the_formula_for_each_form_of_known_propensities():
    model, got = (
        policy(outcome_model=DummyRegressor(strategy="constant", constant=1)),
        ARMS == "drug",
    )

    def expected(second):
        return 1 + np.column_stack([~got / (1 - second), got / second]) * (Y - 1)[:, None]

    table = pd.DataFrame({"drug": CHANCES, "control": 1 - CHANCES})
    for own in CHANCES, table, table[["control", "drug"]].to_numpy():
        assert rewards_of(model, treatment=ARMS, propensity=own) == pytest.approx(expected(CHANCES))
    cases = (0.3, 0.3), ({"drug": 0.3, "control": 0.7}, 0.3), ("randomized", got.mean())
    for own, second in cases:
        found = rewards_of(model.set_params(propensity=own), treatment=ARMS)
        assert found == pytest.approx(expected(second))


def test_no_rows_own_outcome_is_in_its_models():
    model, changed = policy(outcome_model=KNeighborsRegressor(1), propensity=0.5), Y.copy()
    changed[0] += 100
    moves = rewards_of(model, changed, treatment=ARMS)[0] - rewards_of(model, treatment=ARMS)[0]
    assert moves.tolist() == pytest.approx(np.where(model.classes_ == ARMS[0], 200, 0))


@pytest.mark.newest_only
@pytest.mark.filterwarnings("ignore::sortd_policy.OverlapWarning")
def test_the_intervals_cover_the_truth_under_confounding():
    assert coverage(500, **QUICK) == pytest.approx([0.95] * 7, abs=0.03)
    blind = {"outcome_model": DummyRegressor(), "propensity": DummyClassifier()}
    assert coverage(20, **blind)[2] < 0.2


def test_the_default_models_and_any_one_right_model_remove_confounding():
    X, y, arms, _, means = observed(np.random.default_rng(2), 4000)
    X = X.assign(x3=np.where(X["x3"] > 1, None, "kind " + (X["x3"] > 0).astype(str)))
    raw = make_column_transformer(("passthrough", ["x0", "x2"]))
    cases = [
        {},
        {"outcome_model": DummyRegressor(), "propensity": make_pipeline(raw, LogisticRegression())},
        {"propensity": DummyClassifier()},
    ]
    assert y[arms == 1].mean() > means[:, 1].mean() + 0.5
    for own in cases:
        model = SORTDPolicy(max_depth=1, max_num_trees=1, **own).fit(X, y, treatment=arms)
        value = model.value(X, y, treatment=arms).loc[1, "value"]
        assert (model.tree_.features, value) == (
            {"x1"},
            pytest.approx(means[:, 1].mean(), abs=0.12),
        )


def test_a_confounder_is_adjusted_for_but_never_tested():
    model, own = policy(), {"treatment": ARMS, "confounders": X[["x0"]]}
    hidden = X.drop(columns="x0")
    value = model.fit(hidden, Y, **own).value(hidden, Y, **own)
    expected = policy().fit(X, Y, treatment=ARMS).value(X, Y, treatment=ARMS)
    assert value.loc["drug", "value"] == pytest.approx(expected.loc["drug", "value"], abs=1e-3)


def test_poor_overlap_gets_a_warning():
    with pytest.warns(sortd_policy.OverlapWarning, match="Overlap is poor"):
        policy().fit(X, Y, treatment=X["x0"] > 0)


@pytest.mark.parametrize(
    ("parameters", "row_data", "cause"),
    [
        ({}, {}, "needs the row data 'treatment'"),
        ({}, {"treatment": ["drug"] * 600}, "from 2 to 50 different actions"),
        ({}, {"treatment": X["x0"]}, "a few bands"),
        ({}, {"treatment": ARMS[:9]}, "600 rows, but treatment has 9"),
        ({}, {"treatment": ["x", *ARMS[1:]]}, "at least 2 rows, but 'x' has 1"),
        ({}, {"treatment": [None, *ARMS[1:]]}, "missing at position 0"),
        ({}, {"treatment": np.where(ARMS == "drug", "tree", "none")}, "'tree' is taken"),
        ({}, {"treatment": ARMS, "rewards": REWARDS}, "not both"),
        ({}, {"treatment": ARMS, "propensity": np.ones((600, 2))}, "add up to 1"),
        ({}, {"rewards": REWARDS.mask(REWARDS > 3)}, "missing or infinite"),
        ({"propensity": 1.0}, {"treatment": ARMS}, "propensity is 0"),
        ({"propensity": "random"}, {"treatment": ARMS}, "'randomized'"),
        ({"costs": {"drugs": 1}}, {"treatment": ARMS}, "costs names 'drugs'"),
        ({"budget": 30}, {"treatment": ARMS}, "share from 0 to 1"),
        ({"n_folds": 1}, {"treatment": ARMS}, "n_folds"),
    ],
)
def test_bad_input_is_named(parameters, row_data, cause):
    with pytest.raises(ValueError, match=cause):
        policy(**parameters).fit(X, Y, **row_data)


def test_it_is_saved_and_pickled(tmp_path):
    model = policy(budget=0.3, costs={"drug": 0.1}).fit(X, Y, treatment=ARMS)
    expected = model.value(X, Y, treatment=ARMS)
    assert pickle.loads(pickle.dumps(model)).value(X, Y, treatment=ARMS).equals(expected)
    sortd.save(model, tmp_path / "m")
    loaded = sortd.load(tmp_path / "m")
    with pytest.raises(ValueError, match=r"after sortd\.load set it again"):
        loaded.value(X, Y, treatment=ARMS)
    assert loaded.set_params(**QUICK).value(X, Y, treatment=ARMS).equals(expected)
    assert list(loaded.rashomon_set_) == list(model.rashomon_set_)


def test_importance_is_about_the_effect_and_not_the_outcome():
    model = policy().fit(X, Y, treatment=ARMS)
    reliance = sortd.importance.model_reliance(model, X, Y, treatment=ARMS)
    rid = sortd.importance.rid(model, X, Y, n_bootstraps=3, random_state=0, treatment=ARMS)
    assert (reliance["mean"].idxmax(), rid["mean"].idxmax()) == ("x1", "x1")
    effects = model.tree_.describe(X, REWARDS)["effect drug"].sort_index()
    expected = (REWARDS["drug"] - REWARDS["control"]).groupby(model.tree_.apply(X)).mean()
    assert effects.tolist() == pytest.approx(expected.tolist())
    points = sortd.plot.chart(model, X=X, y=REWARDS).lines[0].get_ydata()
    assert points.tolist() == pytest.approx(expected.tolist()[::-1])
    pyplot.close("all")


def test_the_command_goes_from_a_file_to_a_report(run):
    X.assign(gain=Y, arm=ARMS).to_csv("t.csv", index=False)
    task = "t.csv --target gain --task policy --row-data treatment=arm --max-depth 2 -q --save m"
    for command in "fit --trees 20", "explore -o page.html":
        status, out, _ = run(f"{command} {task} --task-option budget=0.3")
        assert (status, "mean outcome" in out, "right for" in out) == (0, True, False)
        model = sortd.load("m")
        assert (list(model.feature_names_in_), model.budget) == (list(X), 0.3)
        found = json.loads(run("evaluate m t.csv --json")[1])["trees"][0]["value"]
        assert found == pytest.approx(model.score(X, Y, treatment=ARMS))
        assert run("report m t.csv -o r.html")[0] == 0
    assert "no option for policy 'budgets'" in run(f"fit {task} --task-option budgets=1")[2]


def test_later_rewards_are_adjusted_for_just_the_training_columns(tmp_path):
    sortd.save(policy(outcome_model=None, propensity=0.5).fit(X, Y, treatment=ARMS), tmp_path / "m")
    tree = sortd.load(tmp_path / "m").tree_
    expected = tree.describe(X, Y, treatment=ARMS)
    for same in X.assign(later=Y + 1, arm=ARMS).iloc[:, ::-1], X.to_numpy():
        pd.testing.assert_frame_equal(tree.describe(same, Y, treatment=ARMS), expected)
    with pytest.raises(ValueError, match="X lacks 'x3'"):
        tree.describe(X.drop(columns="x3"), Y, treatment=ARMS)


@pytest.mark.parametrize("name", ["confounders", "propensity"])
def test_later_rows_need_what_the_training_rows_were_adjusted_for(name):
    model = policy().fit(X, Y, treatment=ARMS, **{name: CHANCES})
    assert np.isfinite(model.score(X, Y, treatment=ARMS, **{name: CHANCES}))
    with pytest.raises(ValueError, match=f"made with the row data '{name}'"):
        model.value(X, Y, treatment=ARMS)


@pytest.mark.parametrize(("column", "role"), [(Y, "outcome"), (ARMS, "treatment")])
def test_the_outcome_and_the_treatment_are_no_variables(column, role):
    with pytest.raises(ValueError, match=f"'copy' is the {role}"):
        policy().fit(X.assign(copy=column), Y, treatment=ARMS)


def test_a_budget_finds_the_control_or_says_which_it_took():
    named = policy(budget=0).fit(X, Y, treatment=np.where(ARMS == "drug", "drug", "Placebo "))
    assert set(named.predict(X)) == {"Placebo "}
    assert policy().fit(X, Y, treatment=np.where(ARMS == "drug", "a", "none")).classes_[0] == "none"
    with pytest.warns(sortd.ColumnWarning, match="limits every action but 'new'"):
        policy(budget=0.2).fit(X, Y, treatment=np.where(ARMS == "drug", "new", "old"))
    with pytest.raises(ValueError, match="approximate=True cannot be combined with a budget"):
        policy(budget=0.2, approximate=True).fit(X, Y, treatment=ARMS)


def test_a_grid_search_routes_the_treatments():
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(policy(), {"max_depth": [0, 1]}, cv=2).fit(X, Y, treatment=ARMS)
    assert search.best_params_ == {"max_depth": 1}


@pytest.mark.parametrize("flags", ["", "--row-data confounders=x2"])
def test_a_saved_exploration_still_adjusts_for_its_sensitive_column(run, flags):
    X.assign(y=Y, arm=1 * (ARMS == "drug")).to_csv("t.csv", index=False)
    task = f"--target y --task policy --row-data treatment=arm --max-depth 1 -q --save m {flags}"
    assert run(f"explore t.csv {task} --sensitive x0")[0] == 0
    model, hidden = sortd.load("m"), ["x2", "x0"] if flags else ["x0"]
    assert list(map(str, model.classes_)) == ["0", "1"]
    found = json.loads(run("evaluate m t.csv --json")[1])["trees"][0]["value"]
    own = {"treatment": 1 * (ARMS == "drug"), "confounders": X[hidden]}
    assert found == pytest.approx(model.score(X.drop(columns=hidden), Y, **own))
