"""A chosen tree, its saved model, its SQL and its Python agree."""

import ast
import csv
import datetime
import io
import pickle
import sqlite3
import sys
import warnings
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import customers

import sortd

WORDS = [
    "it's",
    'a"b',
    "a\\",
    "'; DROP TABLE t; --",
    "",
    " ",
    "Köln",
    "köln",
    "%s ?",
    "a\nb",
    "NaN",
]
NAMES = ['x"y', "it's", "select", "a b", "größe", "%d {}", "a\\", "row", "1", "a\nb", '"""', "?"]
START = pd.Timestamp("2024-02-27")


def picked(rng, values, dtype=None):
    return pd.Series([values[place] for place in rng.integers(len(values), size=90)], dtype=dtype)


def moments(rng, unit):
    return START + pd.to_timedelta(picked(rng, range(-6, 7)) * 5, str(unit))


COLUMNS = {
    "float": lambda rng: pd.Series(rng.normal(size=90) * 10.0 ** rng.integers(-20, 20)),
    "decimal": lambda rng: picked(rng, range(-9, 9)) / 10,
    "float32": lambda rng: (picked(rng, range(-9, 9)) / 10).astype("float32"),
    "integer": lambda rng: picked(rng, range(-5, 9), "Int64"),
    "large integer": lambda rng: picked(rng, range(2**60, 2**60 + 9), "Int64"),
    "flag": lambda rng: picked(rng, [0.0, 1.0]),
    "boolean": lambda rng: picked(rng, [False, True], "boolean"),
    "text": lambda rng: picked(rng, WORDS, object),
    "code": lambda rng: picked(rng, ["01", "1", "2.0", "007"], "category"),
    "coded number": lambda rng: picked(rng, [1, 2.5, -3, 40], "category"),
    "coded day": lambda rng: moments(rng, "D").astype("category"),
    "ordered": lambda rng: picked(rng, WORDS, pd.CategoricalDtype(WORDS, ordered=True)),
    "day": lambda rng: moments(rng, "D").dt.date,
    "moment": lambda rng: moments(rng, rng.choice(["h", "s", "us"])),
    "zoned": lambda rng: moments(rng, "h").dt.tz_localize("Asia/Kolkata"),
    "time": lambda rng: moments(rng, "h").dt.time,
    "duration": lambda rng: moments(rng, rng.choice(["D", "h", "ms"])) - START,
}


@st.composite
def raw_problems(draw):
    """Ninety rows, of which the last have values and gaps that the first lack."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    kinds = rng.choice(list(COLUMNS), 3)
    X = pd.DataFrame()
    for name, kind in zip(rng.choice(NAMES, 3, replace=False).tolist(), kinds, strict=True):
        column = COLUMNS[kind](rng)
        if kind == "text":
            column[80:83] = "unseen"
        X[name] = column.mask(rng.random(90) < np.repeat([rng.choice([0, 0.2]), 0.2], [30, 60]))
    labels = draw(st.sampled_from([WORDS[:4], [False, True], [-1, 7], None]))
    y = (
        rng.normal(size=90) * 1e5
        if labels is None
        else np.array(labels)[rng.integers(len(labels), size=90)]
    )
    return X, y, labels is not None, rng


def in_sqlite(tree, X, separator):
    def stored(value):
        if pd.isna(value):
            return None
        if isinstance(value, datetime.datetime):
            return value.isoformat(separator)
        if isinstance(value, datetime.date | datetime.time):
            return value.isoformat()
        if isinstance(value, datetime.timedelta):
            return value.total_seconds()
        return value

    names = ", ".join('"' + name.replace('"', '""') + '"' for name in X)
    # SQLite has no float32, so it gets the decimal that one shows.
    X = X.astype(dict.fromkeys(X.select_dtypes("float32"), str)).astype(
        dict.fromkeys(X.select_dtypes("float32"), float)
    )
    rows = [list(map(stored, row.values())) for row in X.to_dict("records")]
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"CREATE TABLE t ({names})")
        database.executemany(f"INSERT INTO t VALUES ({', '.join('?' * X.shape[1])})", rows)
        return [row[0] for row in database.execute(f"SELECT {tree.to_sql('sqlite')} FROM t")]


def in_duckdb(tree, X):
    # Floats keep their NaN, which is not NULL there.
    arrays = [
        pa.array(own.to_numpy()) if own.dtype in ("float64", "float32") else pa.array(own)
        for _, own in X.items()
    ]
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register("t", pa.table(arrays, list(X)))
        return [row[0] for row in database.execute(f"SELECT {tree.to_sql()} FROM t").fetchall()]


def as_function(tree):
    source, names = tree.to_python(), {}
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import)]
    assert {node.names[0].name for node in imports} <= sys.stdlib_module_names
    exec(source, names)
    return names["predict"]


@settings(max_examples=150)
@given(raw_problems(), st.sampled_from([None, "all", "guided"]), st.sampled_from(" T"))
def test_all_forms_of_a_chosen_tree_agree(tmp_path_factory, problem, cutpoints, separator):
    X, y, classifies, rng = problem
    kind = sortd.SORTDClassifier if classifies else sortd.SORTDRegressor
    model = kind(cutpoints=cutpoints, cost_complexity=0.001, max_num_trees=40)
    path = tmp_path_factory.getbasetemp() / "agreeing"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sortd.ColumnWarning)
        trees = model.fit(X[:30], y[:30]).rashomon_set_
    tree = trees[int(rng.integers(trees.size))]
    chosen, expected = model.choose(tree), tree.predict(X).tolist()
    sortd.save(chosen, path)
    for twin in chosen, sortd.load(path), pickle.loads(pickle.dumps(chosen)):
        assert twin.predict(X).tolist() == expected
        assert twin.tree_.to_sql() == tree.to_sql()
        if classifies:
            shares = pd.crosstab(tree.apply(X[:30]), y[:30], normalize="index")
            assert twin.predict_proba(X) == pytest.approx(shares.loc[tree.apply(X)].to_numpy())
    assert in_duckdb(tree, X) == expected
    # Some versions of SQLite read a number's last digit wrongly.
    nearly = expected if classifies else pytest.approx(expected, rel=1e-15)
    assert in_sqlite(tree, X, separator) == nearly
    predict = as_function(tree)
    assert [
        predict({name: own.iloc[row] for name, own in X.items()}) for row in range(90)
    ] == expected


def every_test_of(X, **binarizer):
    model = sortd.SORTDRegressor(max_depth=1, binarizer=sortd.Binarizer(**binarizer))
    return model.fit(X, np.arange(len(X)) ** 2).rashomon_set_


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_value_on_a_threshold_passes(dtype):
    X = pd.DataFrame({"x": np.arange(-9, 30) / 10}, dtype=dtype)
    for tree in every_test_of(X, thresholds={"x": [-0.3, 0.1, 0.2, 0.7, 1.1, 1.1999999999, 2]}):
        expected, predict = tree.predict(X).tolist(), as_function(tree)
        assert in_duckdb(tree, X) == [predict({"x": x}) for x in X["x"].to_numpy()] == expected
        assert in_sqlite(tree, X, " ") == pytest.approx(expected)


def test_the_python_takes_the_rows_of_a_csv_reader():
    X = customers().iloc[:, :5]
    X.loc[::7, "joined"] = None
    rows = list(csv.DictReader(io.StringIO(X.to_csv(index=False))))
    for tree in every_test_of(X):
        assert list(map(as_function(tree), rows)) == tree.predict(X).tolist()


def test_the_python_knows_a_code_that_comes_as_a_number():
    later = pd.DataFrame({"zip": [1, 2, 30, 4]})
    for tree in every_test_of(pd.DataFrame({"zip": ["01", "02", "30"]}), categorical=["zip"]):
        assert (
            list(map(as_function(tree), later.to_dict("records"))) == tree.predict(later).tolist()
        )


def test_the_standard_sql_runs_on_sqlite_or_is_refused_there():
    X = customers().iloc[:, :5]
    assert all(tree.to_sql() == tree.to_sql("sqlite") for tree in every_test_of(X))
    for column in X["joined"].dt.tz_localize("Asia/Tokyo"), X["joined"] - START:
        tree = every_test_of(pd.DataFrame({"x": column})).filter("x")[0]
        with closing(sqlite3.connect(":memory:")) as database, pytest.raises(sqlite3.Error):
            database.execute(f"SELECT {tree.to_sql()} FROM (SELECT 1 AS x)")


@pytest.mark.parametrize(
    ("columns", "cause"), [(["a", "A"], "differs in case"), (["a\0", "b"], "null character")]
)
def test_what_sql_cannot_say_is_refused(columns, cause):
    tree = every_test_of(pd.DataFrame([[0, 0], [1, 0]], columns=columns))[0]
    with pytest.raises(ValueError, match=cause):
        tree.to_sql()
    with pytest.raises(ValueError, match="no dialect 'oracle'"):
        tree.to_sql("oracle")
