"""The margins at which good trees can do without a column, and RID over functions."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from grids import grids
from helpers import numeric_problem
from hypothesis import given, settings
from matplotlib import pyplot
from samples import customers
from sklearn.base import clone

import sortd
from sortd._analysis.refits import Refit, seeds
from sortd.importance import model_reliance, necessity

matplotlib.use("Agg")
TABLE = customers()
X, y = TABLE.iloc[:, :5], TABLE["bought"]


@settings(max_examples=30)
@given(grids(sizes=[1]))
def test_a_margin_is_the_rise_to_the_first_listed_tree_without_the_column(grid):
    model = clone(grid.model).set_params(max_depth=2, drop_duplicate_features=False)
    if model.cutpoints == "guided":
        model.set_params(cutpoints=None)
    every = clone(model).set_params(max_num_trees=10**6).fit(grid.X, grid.y).rashomon_set_
    assert every.stop_reason == "exhausted"
    found = necessity(model.fit(grid.X, grid.y), grid.X, grid.y)
    assert found.attrs["optimum"] == every[0].objective
    for name, row in found.iterrows():
        first = next(tree for tree in every if name not in tree.features)
        assert row["margin"] == pytest.approx(first.objective - every[0].objective, abs=1e-12)
        assert row["tree"].objective == first.objective
        assert name not in row["tree"].features


@pytest.mark.parametrize("cutpoints", [None, "all", "guided"])
def test_a_duplicate_is_named_and_has_a_joint_margin(cutpoints):
    codes = {"Köln": 7, "Bonn": 2, "São Paulo": 9}
    table = X.assign(born=2020 - X["age"], code=X["home city"].map(codes).astype(str))
    # This tells the same rows apart as the age does, but in another order.
    table["shuffled"] = X["age"] * 17 % 101
    model = sortd.SORTDClassifier(max_depth=2, cutpoints=cutpoints).fit(table, y)
    found = necessity(model, table, y)
    twins = {"age": "born", "born": "age", "home city": "code", "code": "home city"}
    assert found["duplicates"].to_dict() == {n: (twins[n],) if n in twins else () for n in table}
    assert found.loc["age", "joint_margin"] == found.loc["born", "joint_margin"] > 0
    if cutpoints != "guided":
        assert found.loc[["age", "born"], "margin"].tolist() == [0, 0]
        rest = clone(model).fit(table.drop(columns=["age", "born"]), y).tree_.objective
        assert found.loc["age", "joint_margin"] == pytest.approx(rest - model.tree_.objective)
    ax = sortd.plot.necessity(found)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert (names[-1], len(names)) == ("age = born", len(table.columns) - 2)
    assert ax.patches[-1].get_width() == found.loc["age", "joint_margin"]
    pyplot.close("all")


def test_margins_heed_the_rules_and_the_weights():
    weights = np.arange(len(y)) % 3
    model = sortd.SORTDClassifier(skeleton=sortd.Split("member"), max_leaves=4).fit(X, y, weights)
    found = necessity(model, X, y, sample_weight=weights, n_jobs=2)
    assert found.loc["member", ["margin", "tree"]].tolist() == [np.inf, None]
    rest = clone(model).fit(X.drop(columns="age"), y, weights).tree_.objective
    assert found.loc["age", "margin"] == pytest.approx(rest - model.tree_.objective)
    assert "no tree obeys without it" in [
        own.get_text() for own in sortd.plot.necessity(found).texts
    ]
    pyplot.close("all")


def test_a_margin_does_not_depend_on_how_many_trees_were_listed():
    narrow = sortd.SORTDClassifier(max_num_trees=5).fit(X, y)
    reliance, margin = model_reliance(narrow, X, y), necessity(narrow, X, y).loc["income", "margin"]
    assert reliance.loc["income", "min"] > 0
    trees = narrow.rashomon_set_
    assert reliance.attrs["margin"] == pytest.approx(trees[-1].objective - trees[0].objective)
    for factor, is_needed in (0.99, True), (1.01, False):
        wider = sortd.SORTDClassifier(rashomon_margin=factor * margin).fit(X, y).rashomon_set_
        assert (wider.feature_usage().loc["income", "share"] == 1) == is_needed


def test_what_cannot_be_proven_is_refused():
    with pytest.raises(ValueError, match="approximate=True"):
        necessity(sortd.SORTDClassifier(approximate=True).fit(X, y), X, y)
    with pytest.raises(ValueError, match="stopped by the model's time limit"):
        necessity(sortd.SORTDClassifier().fit(X, y).set_params(time_limit=0), X, y)
    with pytest.raises(TypeError, match="Expected a SORTDClassifier"):
        necessity(sortd.SORTDClassifier().fit(X, y).rashomon_set_, X, y)


def test_rid_can_count_each_function_once():
    table, target = numeric_problem(rows=80)
    model = sortd.SORTDClassifier(max_num_trees=150).fit(table, target)
    cuts = {name: [] for name in table}
    for name in model.binarizer_.get_feature_names_out():
        cuts[name[0]].append(float(name.split()[-1]))
    plain, means = clone(model).set_params(binarizer=sortd.Binarizer(thresholds=cuts)), []
    every = pd.MultiIndex.from_product([[*own, 9] for own in cuts.values()], names=list(cuts))
    for seed in seeds(0, 3):
        sample = Refit.of(model, table, target, None, {}, keeps_columns=True).bootstrap(seed)
        trees = plain.fit(sample.features, sample.y).rashomon_set_.distinct(every.to_frame())
        assert trees.size < 150
        means.append(model_reliance(trees, sample.features, sample.y)["mean"])
    found = sortd.importance.rid(model, table, target, 3, random_state=0, unique=True)["mean"]
    assert found.tolist() == pytest.approx(np.mean(means, axis=0))
    usual = sortd.importance.rid(model, table, target, 3, random_state=0)["mean"]
    assert found.tolist() != pytest.approx(usual.tolist())


def test_margins_on_other_rows_than_the_models_come_with_a_warning():
    model = sortd.SORTDClassifier(max_depth=2).fit(X[:40], y[:40])
    with pytest.warns(UserWarning, match="fitted on other rows"):
        found = necessity(model, X, y)
    assert found.attrs["optimum"] != model.tree_.objective
