"""Survival trees, against brute force and scikit-survival."""

import json
import math
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import SHARED, needs_shared, numeric_problem
from hypothesis import given
from matplotlib import pyplot
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from whole_sets import assert_is_brute_force, settings

import sortd

sortd_survival = pytest.importorskip("sortd_survival")
SORTDSurvival = sortd_survival.SORTDSurvival
matplotlib.use("Agg")


def patients(rows=200, seed=0):
    """Times in whole days, so that many tie and some are 0."""
    rng, X = np.random.default_rng(seed), numeric_problem(seed, rows)[0]
    until_event, until_lost = rng.exponential(9 * np.exp(-X["a"])), rng.exponential(20, rows)
    y = np.empty(rows, [("died", bool), ("days", float)])
    y["died"], y["days"] = until_event <= until_lost, np.minimum(until_event, until_lost) // 1
    return X, y


X, Y = patients()
NEW, NEW_Y = patients(120, 1)


def fitted(**parameters):
    return SORTDSurvival(**{"max_depth": 2, "max_num_trees": 20} | parameters).fit(X, Y)


def peer(module):
    return pytest.importorskip(f"sksurv.{module}", exc_type=ImportError)


def deviance_leaf(times, events, weights):
    def hazard(time):
        steps = {own for own, event in zip(times, events, strict=True) if event and own <= time}
        total = sum(weights[events & (times == t)].sum() / weights[times >= t].sum() for t in steps)
        return max(total, 1 / (weights.sum() / weights.min() + 1))

    hazards = np.array([hazard(time) for time in times])

    def plain(rows):
        rows = list(rows)
        count, expected = (weights * events)[rows].sum(), (weights * hazards)[rows].sum()
        logs = (weights * events * np.log(hazards))[rows].sum()
        return (-logs - count * math.log(count / expected) if count else 0), count / expected

    lone = plain(range(len(times)))[0]
    return lambda rows: (plain(rows)[0] / lone if lone > 1e-12 else 0, [plain(rows)[1]])


@pytest.mark.newest_only
@given(settings())
def test_the_set_is_that_of_brute_force(setting):
    rng, X, weights, parameters = setting
    times, events = rng.integers(0, 7, len(X)), rng.random(len(X)) < 0.6
    events[0] = True
    # Equal hazards of other rows are equal only as far as floats go.
    parameters["ignore_trivial_extensions"] = False
    model = SORTDSurvival(**parameters).fit(X, times, weights, event=events)
    assert_is_brute_force(model, X, deviance_leaf(times, events, weights))


def test_two_leaves_without_events_are_a_trivial_extension():
    X = pd.DataFrame({"old": [1, 1, 0, 0, 0, 0], "tall": [0, 0, 0, 1, 0, 1]})
    model = SORTDSurvival(max_depth=2, ignore_trivial_extensions=True)
    trees = model.fit(X, [1, 2, 5, 6, 7, 8], event=[1, 1, 0, 0, 0, 0]).rashomon_set_
    assert trees.filter(root_feature="old").size == 1
    assert model.predict(X)[-1] == 0
    assert model.predict_survival_function(X[-1:], times=[0, 99]).tolist() == [[1, 1]]
    assert np.isfinite(trees.evaluate("loss", X, [1] * 6, event=[1] * 6).to_frame()["loss"]).all()


def test_curves_and_bands_are_those_of_scikit_survival():
    model, estimators = fitted(max_depth=3), peer("nonparametric")
    leaves, ax = model.tree_.apply(X), sortd_survival.plot_curves(model)
    charts = model.target_.charts(model.leaves_)["curves"]
    for place, curve in enumerate(charts.curves):
        rows = leaves == model.tree_.n_leaves - 1 - place
        own = Y["died"][rows], Y["days"][rows]
        if not own[0].any():  # The peer refuses these.
            assert set(curve.y) == {1}
            continue
        times, survival, band = estimators.kaplan_meier_estimator(*own, conf_type="log-log")
        assert model.predict_survival_function(X[rows][:1], times=times)[0] == pytest.approx(
            survival
        )
        found = model.predict_cumulative_hazard_function(X[rows][:1], times=times)[0]
        assert found == pytest.approx(estimators.nelson_aalen_estimator(*own)[1])
        shown = np.searchsorted(times, curve.x[1:])
        assert np.array([curve.low[1:], curve.high[1:]]) == pytest.approx(band[:, shown])
        assert charts.counts[f"leaf {place + 1}"] == [(own[1] >= t).sum() for t in charts.x_ticks]
        assert ax.lines[place].get_ydata()[1:] == pytest.approx(survival[shown])
    pyplot.close("all")


def test_the_c_index_is_that_of_scikit_survival():
    model, censored = fitted(max_depth=3), peer("metrics").concordance_index_censored
    frame = model.rashomon_set_.evaluate("concordance", NEW, NEW_Y).to_frame()
    for rank, tree in enumerate(model.rashomon_set_):
        expected = censored(NEW_Y["died"], NEW_Y["days"], tree.predict(NEW))[0]
        assert frame.loc[rank, "c_index"] == pytest.approx(expected)
        assert model.choose(tree).score(NEW, NEW_Y) == pytest.approx(expected)
    risks = NEW["a"].round(1).to_numpy()
    found = model.target_.judge().score(model.target_.read(NEW_Y), risks, 0)["score"]
    assert found == pytest.approx(censored(NEW_Y["died"], NEW_Y["days"], risks)[0])


def test_the_interval_of_the_c_index_covers_the_truth():
    judge, (X, y) = fitted().target_.judge(), patients(60_000)
    y, risks = fitted().target_.read(y), X["a"].round().to_numpy()
    truth = judge.score(y, risks, 0)["score"]
    parts = [judge.score(y[k::300], risks[k::300], 0) for k in range(300)]
    assert 0.91 <= np.mean([own["low"] <= truth <= own["high"] for own in parts]) <= 0.98


def test_it_works_in_scikit_survivals_pipelines_and_metrics():
    pytest.importorskip("numpy", "2")  # As scikit-survival's integrals require.
    metrics, times = peer("metrics"), np.arange(2, 12)
    pipeline = make_pipeline(StandardScaler(), SORTDSurvival(max_depth=2, max_num_trees=1)).fit(
        X, Y
    )
    array = pipeline.predict_survival_function(NEW, times=times)
    assert np.array([own(times) for own in pipeline.predict_survival_function(NEW)]).tolist() == (
        array.tolist()
    )
    inside = NEW_Y["days"] < Y["days"].max()
    pooled = fitted(max_depth=0).predict_survival_function(NEW, times=times)
    own, plain = (
        metrics.integrated_brier_score(Y, NEW_Y[inside], curves[inside], times)
        for curves in (array, pooled)
    )
    assert own < plain
    assert metrics.concordance_index_ipcw(Y, NEW_Y, pipeline.predict(NEW), tau=12)[0] > 0.65
    scorer = metrics.as_integrated_brier_score_scorer(SORTDSurvival(max_num_trees=1), times=times)
    assert scorer.fit(X, Y).score(NEW[inside], NEW_Y[inside]) > -plain
    search = GridSearchCV(SORTDSurvival(max_num_trees=1), {"max_depth": [0, 1]}, cv=3).fit(X, Y)
    assert search.best_params_ == {"max_depth": 1}


def test_whole_weights_are_repeated_rows():
    weights = np.arange(200) % 3
    own = {"max_depth": 2, "max_num_trees": 5, "cutpoints": "all"}
    weighted = SORTDSurvival(**own).fit(X, Y, weights)
    repeated = SORTDSurvival(**own).fit(X.loc[X.index.repeat(weights)], Y.repeat(weights))
    assert weighted.predict(X) == pytest.approx(repeated.predict(X))
    curves = (own.predict_survival_function(X, times=[0, 3, 9]) for own in (weighted, repeated))
    assert next(curves) == pytest.approx(next(curves))
    assert weighted.score(X, Y, weights) == pytest.approx(
        weighted.score(X.loc[X.index.repeat(weights)], Y.repeat(weights))
    )


def test_each_form_of_the_target_gives_the_same_tree():
    died, days = Y["died"], Y["days"]
    forms = [
        (pd.DataFrame({"days": days, "died": died.astype(int)}), {}, None),
        (days.tolist(), {"event": died.astype(int).tolist()}, None),
        (
            pd.to_timedelta(days, "D").to_series(index=X.index),
            {"event": np.where(died, "Yes", "No")},
            None,
        ),
        (days, {"event": died + 1}, 2),
        (days, {"event": np.where(died, "dead", "alive")}, "dead"),
        (days, {"event": np.where(died, np.resize(["dead", "Dead "], 200), "alive")}, "dead"),
        *((days, {"event": ~died}, label) for label in (False, 0, "False")),
        (days, {"event": 1 - died}, 0),
    ]
    for y, row_data, label in forms:
        model = SORTDSurvival(max_depth=2, max_num_trees=1, event_label=label).fit(X, y, **row_data)
        assert model.tree_ == fitted().tree_
        assert model.score(X, y, **row_data) == fitted().score(X, Y)


@pytest.mark.parametrize(
    ("y", "event", "cause"),
    [
        ([3, -1, 2], [1, 1, 0], "position 1 is negative"),
        ([3, 1, 2], [0, 0, 0], "no event at all"),
        ([3, np.nan, 2], [1, 1, 0], "position 1 is missing"),
        ([3, 1, 2], [1, None, 0], "event is missing"),
        ([3, 1, 2], [1, 2, 2], "event_label"),
        ([3, 1, 2], [1, 0], "3 times, but 2"),
        ([3, 1, 2], None, "both times and events"),
        ([[0, 1], [1, 1], [1, 0]], None, "which of the two columns"),
        (["a", "b", "c"], [1, 1, 0], "must be numbers"),
    ],
)
def test_a_bad_target_is_named(y, event, cause):
    with pytest.raises(ValueError, match=cause):
        SORTDSurvival().fit([[0], [1], [1]], y, event=event)


def test_the_regressor_refuses_a_survival_target():
    with pytest.raises(ValueError, match="survival target, use SORTDSurvival"):
        sortd.SORTDRegressor().fit(X, Y)
    with pytest.raises(TypeError, match="survival target, use SORTDSurvival"):
        sortd.SORTDRegressor().fit(X, Y["days"], event=Y["died"])


@pytest.mark.parametrize("times", [[0, 0, 0, 0], [5, 5, 5, 5]])
def test_events_that_all_tie_give_one_leaf(times):
    model = SORTDSurvival().fit([[0], [0], [1], [1]], times, event=[1] * 4)
    assert model.predict([[0]]).tolist() == [1]
    assert model.predict_survival_function([[0]], times=[5]).tolist() == [[0]]


def test_curves_survive_saving_pickling_and_choosing(tmp_path):
    model = fitted()
    other = model.rashomon_set_[9]
    sortd.save(model.choose(other), tmp_path / "m")
    loaded, expected = (
        sortd.load(tmp_path / "m"),
        model.choose(other).predict_survival_function(X, True),
    )
    again = loaded.choose(model.tree_).choose(other, X, Y["days"], event=Y["died"])
    for twin in loaded, again, pickle.loads(pickle.dumps(model)).choose(other):
        assert twin.predict_survival_function(X, True) == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"model.choose\(tree, X, y\)"):
        loaded.choose(model.tree_).predict_survival_function(X)


def test_the_variable_that_decides_is_ranked_first():
    model, own = fitted(), {"event": Y["died"]}
    reliance = sortd.importance.model_reliance(model, X, Y["days"], **own)
    rid = sortd.importance.rid(model, X, Y["days"], n_bootstraps=3, random_state=0, **own)
    lofo = sortd.importance.lofo(model, X, Y)
    assert [reliance["mean"].idxmax(), rid["mean"].idxmax(), lofo["importance"].idxmax()] == [
        "a"
    ] * 3
    assert reliance.attrs["loss"] == rid.attrs["loss"] == "deviance"


def test_the_command_goes_from_a_file_to_a_report(run):
    X.assign(days=Y["days"], died=Y["died"]).to_csv("t.csv", index=False)
    task = "t.csv --target days --task survival --row-data event=died --max-depth 2 -q --save m"
    for command in "fit --trees 20", "explore -o page.html":
        status, out, _ = run(f"{command} {task}")
        assert (status, "C-index" in out) == (0, True)
        model = sortd.load("m")
        assert list(model.feature_names_in_) == ["a", "b", "c"]
        found = json.loads(run("evaluate m t.csv --json")[1])["trees"][0]["c_index"]
        assert found == pytest.approx(model.choose(model.rashomon_set_[0]).score(X, Y))
        assert [run(own)[0] for own in ("report m t.csv -o r.html", "importance m t.csv")] == [0, 0]
    assert f"C-index {model.score(X, Y):.3f}" in run("show m t.csv")[1]


@needs_shared
def test_a_published_table():
    table = pd.read_csv(SHARED / "data/survival/colon.csv.gz")
    X, times, events = table.iloc[:, 2:], table["time"].to_numpy(), table["event"].to_numpy() > 0
    model = SORTDSurvival(max_depth=3, cost_complexity=0, max_num_trees=1).fit(
        X, times, event=events
    )
    leaf, leaves = deviance_leaf(times, events, np.ones(len(X))), model.tree_.apply(X)
    losses = [leaf(np.flatnonzero(leaves == own))[0] for own in set(leaves)]
    assert model.tree_.objective == pytest.approx(sum(losses), abs=1e-9)


def test_other_codes_than_the_events_are_named():
    model, codes = SORTDSurvival(max_depth=1, event_label="dead"), np.resize(["lost", "well"], 200)
    with pytest.warns(sortd.ColumnWarning, match="with '(lost|well)', '(lost|well)' count as"):
        model.fit(X, Y["days"], event=np.where(Y["died"], "dead", codes))
    with pytest.raises(ValueError, match="No value of event is 'dead'"):
        model.score(X, Y["days"], event=codes)


def test_a_grid_search_routes_the_events():
    search = GridSearchCV(SORTDSurvival(max_num_trees=1), {"max_depth": [0, 1]}, cv=2)
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(X, Y["days"], event=Y["died"]).best_params_ == {"max_depth": 1}
