"""Importance equals its formula, computed tree by tree."""

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import estimator, fitted_problems, numeric_problem, random_problem
from hypothesis import given
from scipy import stats
from sklearn.base import clone

from sortd import SORTDClassifier, SORTDRegressor, importance
from sortd._analysis.refits import seeds


def plain_reliance(trees, X, y, column, weights):
    """Each tree's rise in loss when every row takes the column from every row."""

    def losses(table, target):
        predictions = trees.predict(table)
        return (
            (predictions - target) ** 2 if predictions.dtype.kind == "f" else predictions != target
        )

    own, donor = np.divmod(np.arange(len(y) ** 2), len(y))
    crossed = X.iloc[own].assign(**{column: X[column].to_numpy()[donor]})
    scrambled = np.average(losses(crossed, y[own]), 1, weights[own] * weights[donor])
    return scrambled - np.average(losses(X, y), 1, weights)


@given(fitted_problems())
def test_model_reliance(problem):
    model, X, y = problem
    X, y = pd.concat([X, X[:1]]), np.r_[y, model.predict(X[:1])]
    weights = np.arange(len(y)) % 3 + 1.0
    frame = importance.model_reliance(model, X, y, sample_weight=weights)
    assert (list(frame.index), list(frame.columns)) == (list(X.columns), ["min", "mean", "max"])
    for column in X:
        values = plain_reliance(model.rashomon_set_, X, y, column, weights)
        expected = [values.min(), values.mean(), values.max()]
        assert frame.loc[column].tolist() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("classes", [0, 2])
def test_reliance_on_a_wide_table_goes_by_parts_of_the_set(monkeypatch, classes):
    X, y = random_problem(rows=24, columns=45, classes=classes)
    X, weights = pd.DataFrame(X).add_prefix("c"), np.arange(24) % 3 + 1.0
    model = estimator(classes, max_depth=2, max_num_trees=400).fit(X, y)
    frame = importance.model_reliance(model, X, y, sample_weight=weights)
    for column in X:
        values = plain_reliance(model.rashomon_set_, X, y, column, weights)
        expected = [values.min(), values.mean(), values.max()]
        assert frame.loc[column].tolist() == pytest.approx(expected, abs=1e-9)
    by_parts = importance.rid(model, X, y, 2, random_state=0)
    monkeypatch.setattr("sortd._analysis.reliance._FEW_COLUMNS", 45)
    pd.testing.assert_frame_equal(importance.rid(model, X, y, 2, random_state=0), by_parts)


def table(classes):
    X, y = random_problem(rows=40, columns=3, classes=classes)
    X = pd.DataFrame(X, columns=list("abc"))
    return X.assign(twin=X["a"], level=np.arange(40) % 4, constant=7), y


def objectives(model):
    return np.array([tree.objective for tree in model.rashomon_set_])


@pytest.mark.parametrize("classes", [0, 2])
@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.filterwarnings("ignore:There are fewer than")
def test_lofo_equals_refitting_by_hand(classes, depth):
    X, y = table(classes)
    model = estimator(classes, max_depth=depth, max_num_trees=200).fit(X, y)
    frame, curves = importance.lofo(model, X, y), importance.lofo_curves(model, X, y)
    full = objectives(model)
    assert curves.iloc[:, 0].tolist() == full.tolist()
    for column in X:
        reduced = objectives(clone(model).fit(X.drop(columns=column), y))
        rise = (reduced - full[: len(reduced)]).mean()
        assert frame.loc[column].tolist() == pytest.approx([rise, len(reduced)], abs=1e-11)
        assert curves[column].dropna().tolist() == pytest.approx(reduced)
    assert frame["importance"]["a"] == pytest.approx(0)


def test_lofo_of_the_only_variable_compares_with_the_lone_leaf():
    X, y = [[0], [1]], [0, 1]
    with pytest.warns(UserWarning, match="fewer than 2 good trees without 'x0'"):
        frame = importance.lofo(SORTDClassifier().fit(X, y), X, y)
    assert frame.loc["x0"].tolist() == pytest.approx([0.49, 1])


@pytest.mark.parametrize("classes", [0, 2])
def test_rid_equals_bootstrapping_by_hand(classes):
    X, y = table(classes)
    X = X[list("abc")]
    model = estimator(classes, rashomon_margin=0.03).fit(X, y)
    values, shares = [], []
    for seed in seeds(5, 3):
        rows = np.random.default_rng(seed).choice(40, 40)
        trees = clone(model).fit(X.iloc[rows], y[rows]).rashomon_set_
        values += plain_reliance(trees, X.iloc[rows], y[rows], "b", np.ones(40)).tolist()
        shares += [1 / (3 * trees.size)] * trees.size
    found = importance.rid_distribution(model, X, y, n_bootstraps=3, random_state=5).loc[["b"]]
    assert (
        stats.wasserstein_distance(values, found["reliance"], shares, found["probability"]) < 1e-9
    )
    summary = importance.rid(model, X, y, n_bootstraps=3, random_state=5).loc["b"]
    expected = [min(values), np.dot(values, shares), max(values)]
    assert summary[["min", "mean", "max"]].tolist() == pytest.approx(expected)
    below, upto = (np.dot(np.array(values) < summary["median"] + d, shares) for d in (-1e-9, 1e-9))
    assert below < 0.5 <= upto + 1e-9


@pytest.mark.filterwarnings("ignore:There are fewer than")
def test_stability_compares_the_rankings_of_mean_lofo():
    X, y = random_problem(rows=80, columns=9, classes=0)
    model = SORTDRegressor(max_depth=2).fit(X, y)
    frame = importance.lofo_stability(
        model, X, y, sizes=(1, 50), reference_size=50, n_bootstraps=2, random_state=1
    )

    def mean_lofo(size):
        samples = [np.random.default_rng(seed).choice(80, 80) for seed in seeds(1, 2)]
        fits = [(clone(model).set_params(max_num_trees=size), X[rows], y[rows]) for rows in samples]
        return sum(importance.lofo(m.fit(*data), *data)["importance"] for m, *data in fits)

    one, fifty = mean_lofo(1), mean_lofo(50)
    common = len(set(one.nlargest(5).index) & set(fifty.nlargest(5).index))
    expected = [stats.kendalltau(one, fifty).statistic, common / (10 - common), common / 5]
    assert frame.loc[1].tolist() == pytest.approx(expected)
    assert frame.loc[50].tolist() == pytest.approx([1, 1, 1])


def both(model, X, y, **options):
    rid = importance.rid(model, X, y, n_bootstraps=4, random_state=0, **options)
    return pd.concat([importance.lofo(model, X, y, **options), rid], axis=1)


@pytest.mark.filterwarnings("ignore:There are fewer than")
def test_results_do_not_depend_on_n_jobs(capsys):
    X, y = table(2)
    model = SORTDClassifier().fit(X, y)
    assert both(model, X, y, n_jobs=2, verbose=True).equals(both(model, X, y))
    assert "4 of 4 refits" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore")
def test_a_plugin_objective_runs_on_a_dask_cluster():
    pytest.importorskip("sortd_quantile")
    from distributed import Client, LocalCluster

    X, y = table(0)
    model = SORTDRegressor("quantile", max_depth=2, max_num_trees=50).fit(X, y)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        found = both(model, X, y, verbose=True)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert found.equals(both(model, X, y))


def test_a_refit_that_runs_out_of_time_is_refused():
    X, y = table(2)
    with pytest.raises(ValueError, match="time limit"):
        importance.lofo(SORTDClassifier().fit(X, y).set_params(time_limit=0), X, y)


@pytest.mark.parametrize("large", [False, True])
def test_refits_of_a_model_over_every_cutpoint_cut_everywhere_too(large):
    X, y = numeric_problem(rows=80)
    X["kind"] = np.array(["p", "q", "r"])[np.arange(80) % 3]
    X.loc[::7, "b"] = np.nan
    if large:
        X["a"] = (X["a"] * 1000).round().astype(np.int64) + 2**60

    def fitted(table):
        return estimator(2, cutpoints="all", max_depth=2, max_num_trees=40).fit(table, y)

    def mean(model):
        return np.mean([tree.objective for tree in model.rashomon_set_])

    model = fitted(X)
    rises = [mean(fitted(X.drop(columns=name))) - mean(model) for name in X]
    assert rises[0] > 0
    assert list(importance.lofo(model, X, y)["importance"]) == pytest.approx(rises)
