"""A value means the same in `fit` and later, or there is a warning."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import sortd
from sortd import Binarizer, ColumnWarning, SORTDClassifier

LABELS = ["a", "b", "c"]
DAYS = pd.to_datetime(["2024-03-01", "2024-03-02", "2024-03-03"])
BIG = np.arange(3) + 2**60
TENTHS = np.array([0.1, 0.2, 0.3], "f4")


def table(values):
    return pd.DataFrame({"v": values})


def models(values, tmp_path, **options):
    """A model that tells three values apart: as fitted, saved, pickled and as its tree's JSON."""
    model = SORTDClassifier(binarizer=Binarizer(**options)).fit(table(values), LABELS)
    sortd.save(model, tmp_path / "model")
    tree = sortd.Tree.from_json(model.tree_.to_json())
    return model, sortd.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)), tree


@pytest.mark.parametrize(
    ("then", "now", "options"),
    [
        (pd.Categorical(["01", "02", "10"]), [1, 2, 10], {}),
        (pd.Categorical(["1.50", "2.0", "1e3"]), [1.5, 2, 1000], {}),
        (pd.Categorical([1, 2, 3]), ["1.0", "2.0", "3.0"], {}),
        (["TRUE", "FALSE", "maybe"], pd.Series([True, False, "maybe"], dtype=object), {}),
        (pd.Categorical(DAYS), ["2024-03-01", "2024-03-02", "2024-03-03"], {}),
        (TENTHS, TENTHS.astype("f8"), {"categorical": ["v"]}),
        (TENTHS, [0.1, 0.2, 0.3], {"categorical": ["v"]}),
        ([0.1, 0.2, 0.3], TENTHS, {"thresholds": {"v": [0.1, 0.2]}}),
        (BIG, pd.array(BIG, "Int64"), {}),
        (BIG, list(map(str, BIG)), {}),
        (BIG.astype("u8") * 9, BIG.astype("u8") * 9, {}),
        (DAYS.tz_localize("Asia/Tokyo"), DAYS.tz_localize("Asia/Tokyo").tz_convert("UTC"), {}),
        (pd.period_range("2024-01", periods=3, freq="M"), ["2024-01", "2024-02", "2024-03"], {}),
        ([datetime.time(9), datetime.time(10), datetime.time(21)], ["9:00", "10am", "9 PM"], {}),
    ],
)
def test_a_column_of_another_type_is_matched(then, now, options, tmp_path):
    for model in models(then, tmp_path, **options):
        assert list(model.predict(table(then))) == list(model.predict(table(now))) == LABELS


@pytest.mark.parametrize(
    ("then", "now", "cause"),
    [
        (DAYS.tz_localize("Asia/Tokyo"), DAYS, "had a time zone"),
        (DAYS, DAYS.tz_localize("Asia/Tokyo"), "had no time zone"),
        (BIG, BIG.astype(float), "has become floats"),
        (pd.Categorical(["01", "1", "x"]), [1, 1, 1], "could stand for any"),
        (["x", "y", "z"], [0, 1, 2], "of another type"),
    ],
)
def test_a_drift_that_cannot_be_undone_is_reported(then, now, cause, tmp_path):
    for model in models(then, tmp_path):
        with pytest.warns(ColumnWarning, match=cause):
            model.predict(table(now))


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
def test_large_integers_with_gaps_stay_apart(library):
    X = library({"v": [int(BIG[0]), int(BIG[1]), None]})
    assert list(SORTDClassifier().fit(X, LABELS).predict(X)) == LABELS


def test_a_category_is_spelt_alike_whatever_stands_beside_it():
    binarizer = Binarizer(categorical=["v"])
    alone = list(binarizer.fit(table(TENTHS)).get_feature_names_out())
    beside = list(binarizer.fit(table(TENTHS).assign(other="text")).get_feature_names_out())
    assert alone == beside == ["v = 0.1", "v = 0.2", "v = 0.3"]


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
def test_a_gap_in_a_list_of_text_is_no_label(gap):
    with pytest.raises(ValueError, match="missing value, first at position 1"):
        SORTDClassifier().fit([[0], [1], [1]], ["a", gap, "b"])


@pytest.mark.filterwarnings("ignore:There are fewer than")
def test_rows_in_another_order_are_reported():
    X, y = table([0, 1, 1]), pd.Series(LABELS)
    model = SORTDClassifier().fit(X, y)
    for call in (
        lambda: SORTDClassifier().fit(X, y[::-1]),
        lambda: model.rashomon_set_.evaluate("confusion", X, y[::-1]),
        lambda: sortd.importance.lofo(model, X, y, sample_weight=pd.Series([1, 2, 3])[::-1]),
    ):
        with pytest.warns(ColumnWarning, match="in another order"):
            call()


def names(values, **options):
    return list(Binarizer(**options).fit(table(values)).get_feature_names_out())


def test_zeros_and_gaps_get_a_test():
    assert "v is missing" in names([0, None, 0])


def test_cuts_that_tie_on_a_heavy_value_go_to_the_others():
    cuts = [0.5, 10.5, 20.5, 30.5, 40.5, 50.5, 60.5]
    assert names(np.r_[np.zeros(1000), 1:71]) == [f"v <= {cut}" for cut in cuts]


def test_times_of_day_are_ordered():
    assert names([datetime.time(21), datetime.time(9, 30)]) == ["v <= 09:30:00"]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y"])
def test_dates_held_as_text_get_a_warning(form):
    with pytest.warns(ColumnWarning, match="looks like dates"):
        names(DAYS.strftime(form))


def test_close_predictions_print_differently():
    tree = sortd.SORTDRegressor().fit([[0], [1]], [10_000_000.25, 10_000_001.5]).tree_
    assert len({line.split("then")[1] for line in tree.to_rules().splitlines()}) == 2


@pytest.mark.parametrize("columns", [30_000, 10**12])
def test_a_sparse_table_is_refused_before_it_is_converted(columns):
    X = sparse.coo_array(([1.0], ([0], [0])), shape=(50, columns))
    with pytest.raises(ValueError, match="sortd takes at most"):
        SORTDClassifier().fit(X, np.arange(50) % 2)


@pytest.mark.parametrize("cutpoints", [None, "guided", "all"])
@pytest.mark.parametrize(("start", "step"), [(2**53, 1), (2**55, 1), (-(2**62), 77), (2**63, 999)])
def test_every_tree_on_large_integers_has_its_true_objective(tmp_path, cutpoints, start, step):
    rng = np.random.default_rng(0)
    values = [start + step * int(k) for k in rng.integers(0, 60, 24)]
    X, y = (
        np.array(values, np.uint64 if start >= 2**63 else np.int64)[:, None],
        rng.random(24) < 0.5,
    )
    model = sortd.SORTDClassifier(cutpoints=cutpoints, max_depth=2, max_num_trees=400).fit(X, y)
    sortd.save(model, tmp_path / "model")
    trees = sortd.load(tmp_path / "model").rashomon_set_
    assert len(set(trees)) == trees.size
    for tree, predictions in zip(trees, trees.predict(X), strict=True):
        assert (tree.predict(X) == predictions).all()
        assert tree.objective == pytest.approx((predictions != y).mean() + 0.01 * tree.n_leaves)


def test_targets_that_floats_cannot_tell_apart_are_pointed_out():
    with pytest.warns(sortd.ColumnWarning, match="values of y do not differ"):
        sortd.SORTDRegressor().fit(np.arange(8)[:, None], 2**60 + np.arange(8))


@pytest.mark.parametrize("form", [lambda day: day, str])
def test_the_date_that_stands_for_no_end(form):
    days = [datetime.date(1500, 1, 1), datetime.date(2021, 1, 1), datetime.date(9999, 12, 31)]
    model = sortd.SORTDClassifier().fit(pd.DataFrame({"until": days}), list("abc"))
    later = pd.DataFrame({"until": pd.Series(list(map(form, days)), dtype=object)})
    assert model.predict(later).tolist() == list("abc")
