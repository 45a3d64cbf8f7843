"""A chosen tree, its saved model, its SQL and its Python agree."""

import ast
import csv
import datetime
import io
import os
import pickle
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import sqlglot
from databases import SERVERS, in_duckdb, in_sqlite
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import customers
from sqlglot import exp

import sortd
from sortd._cli import browse
from sortd._tables.features.dialects import DIALECTS

# The later rows have gaps that the first lack, and the first may look like identifiers.
pytestmark = pytest.mark.filterwarnings("ignore::sortd.ColumnWarning")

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
    "Koln",
    "Köln ",
    "a\\\nb",
    "${x} `",
]
NAMES = ['x"y', "it's", "select", "a b", "größe", "%d {}", "a\\", "row", "1", "a\nb", '"""', "?"]
NAMES += ["a`b", "[x]", "a.b"]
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
    "long integer": lambda rng: 10**18 + 300 * picked(rng, range(40), "Int64"),
    "flag": lambda rng: picked(rng, [0.0, 1.0]),
    "boolean": lambda rng: picked(rng, [False, True], "boolean"),
    "text": lambda rng: picked(rng, WORDS, object),
    "code": lambda rng: picked(rng, ["01", "1", "2.0", "007"], "category"),
    "coded number": lambda rng: picked(rng, [1, 2.5, -3, 40], "category"),
    "coded float32": lambda rng: picked(rng, [0.1, 0.7, 2], "float32").astype("category"),
    "coded truth": lambda rng: picked(rng, [False, True], "category"),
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


def as_function(tree):
    source, names = tree.to_python(), {}
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import)]
    assert {node.names[0].name for node in imports} <= sys.stdlib_module_names
    exec(source, names)
    return names["predict"]


def model_and_tree(problem, cutpoints):
    X, y, classifies, rng = problem
    kind = sortd.SORTDClassifier if classifies else sortd.SORTDRegressor
    richer = sortd.Binarizer(category_sets=True, missing="either") if rng.random() < 0.5 else None
    model = kind(cutpoints=cutpoints, cost_complexity=0.001, max_num_trees=40, binarizer=richer)
    trees = model.fit(X[:30], y[:30]).rashomon_set_
    return model, trees[int(rng.integers(trees.size))]


def on_each_server():
    marks = {
        name: pytest.mark.skipif(name not in os.environ, reason=f"no {name}") for name in SERVERS
    }
    servers = [
        pytest.param(run, id=run.__name__, marks=marks[name]) for name, run in SERVERS.items()
    ]
    return pytest.mark.parametrize("on_server", servers)


@settings(max_examples=150)
@given(raw_problems(), st.sampled_from([None, "all", "guided"]), st.sampled_from(" T"))
def test_all_forms_of_a_chosen_tree_agree(tmp_path_factory, problem, cutpoints, separator):
    (X, y, classifies, _), (model, tree) = problem, model_and_tree(problem, cutpoints)
    path = tmp_path_factory.getbasetemp() / "agreeing"
    chosen, expected = model.choose(tree), tree.predict(X).tolist()
    sortd.save(chosen, path)
    for twin in chosen, sortd.load(path), pickle.loads(pickle.dumps(chosen)):
        assert twin.predict(X).tolist() == expected
        assert twin.tree_.to_sql() == tree.to_sql()
        if classifies:
            shares = pd.crosstab(tree.apply(X[:30]), y[:30], normalize="index")
            assert twin.predict_proba(X) == pytest.approx(shares.loc[tree.apply(X)].to_numpy())
    assert sortd.Tree.from_json(tree.to_json()) == tree
    assert in_duckdb(tree, X) == expected
    # Some versions of SQLite read a number's last digit wrongly.
    nearly = expected if classifies else pytest.approx(expected, rel=1e-15)
    assert in_sqlite(tree, X, separator) == nearly
    predict = as_function(tree)
    assert [
        predict({name: own.iloc[row] for name, own in X.items()}) for row in range(90)
    ] == expected
    # This widens a float32.
    assert list(map(predict, X.to_dict("records"))) == expected


@on_each_server()
@settings(max_examples=200)
@given(raw_problems(), st.sampled_from([None, "all", "guided"]), st.booleans())
def test_a_real_server_agrees(on_server, problem, cutpoints, variant):
    tree = model_and_tree(problem, cutpoints)[1]
    assert on_server(tree, problem[0], variant) == tree.predict(problem[0]).tolist()


@on_each_server()
@pytest.mark.parametrize("kind", COLUMNS)
def test_a_real_server_agrees_on_every_test_of_each_kind_of_column(on_server, kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": COLUMNS[kind](rng).mask(rng.random(90) < 0.2)})
    for place, tree in enumerate(every_test_of(X, category_sets=True, missing="either")):
        assert on_server(tree, X, place % 2 == 1) == tree.predict(X).tolist()


READ_AS = {"postgresql": "postgres", "mssql": "tsql", "standard": "duckdb"}


@pytest.mark.parametrize("dialect", DIALECTS)
@settings(max_examples=40)
@given(raw_problems())
def test_another_parser_finds_just_the_trees_names_and_texts(dialect, problem):
    tree = model_and_tree(problem, None)[1]
    (query,) = sqlglot.parse(f"SELECT {tree.to_sql(dialect)} FROM t", READ_AS.get(dialect, dialect))
    (case,) = query.expressions
    assert isinstance(case, exp.Case)
    assert len(case.args["ifs"]) == max(tree.n_leaves - 1, 1)
    assert {
        ".".join(part.name for part in own.parts) for own in case.find_all(exp.Column)
    } == tree.features


@pytest.mark.parametrize("dialect", ["mssql", "bigquery", "snowflake", "spark"])
@pytest.mark.parametrize("word", WORDS)
def test_and_reads_a_text_back_as_it_was(dialect, word):
    (literal,) = sqlglot.parse(DIALECTS[dialect].text(word), READ_AS.get(dialect, dialect))
    parts = literal.find_all(exp.Literal, exp.National, bfs=False)
    read = "".join(chr(int(own.name)) if own.is_int else own.name for own in parts)
    assert read.replace("\\u007B", "{") == word


def test_the_command_offers_each_dialect():
    assert tuple(DIALECTS) == browse._DIALECTS


def every_test_of(X, **binarizer):
    model = sortd.SORTDRegressor(max_depth=1, binarizer=sortd.Binarizer(**binarizer))
    return model.fit(X, np.arange(len(X)) ** 2).rashomon_set_


def on_thresholds(dtype):
    """Some trees, and values at and around their thresholds."""
    X = pd.DataFrame({"x": np.arange(-9, 30) / 10}, dtype=dtype)
    cuts = [-0.3, 0.1, 0.2, 0.69999999, 0.9, 1.1, 1.1999999999, 2]
    return every_test_of(X, thresholds={"x": cuts}), X


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_value_on_a_threshold_goes_the_same_way_everywhere(dtype):
    trees, X = on_thresholds(dtype)
    # As a query or `to_dict` may give them, beside doubles that are no float32.
    wide = pd.DataFrame({"x": [*X["x"].astype(float), 0.2, 0.200000001, 0.699999995]})
    for tree in map(sortd.Tree.from_json, (own.to_json() for own in trees)):
        predict = as_function(tree)
        assert [predict({"x": x}) for x in X["x"].to_numpy()] == tree.predict(X).tolist()
        assert tree.predict(wide)[: len(X)].tolist() == tree.predict(X).tolist()
        for table in X, wide:
            expected = tree.predict(table).tolist()
            assert (
                in_duckdb(tree, table) == list(map(predict, table.to_dict("records"))) == expected
            )
            assert in_sqlite(tree, table) == pytest.approx(expected)


@on_each_server()
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_and_on_a_real_server(on_server, dtype):
    trees, X = on_thresholds(dtype)
    for tree in trees:
        assert on_server(tree, X) == tree.predict(X).tolist()


def test_and_so_does_a_float32_among_objects():
    X = pd.DataFrame({"x": pd.Series(list(np.float32([0.1, 0.3])), dtype=object)})
    tree, later = every_test_of(X)[0], pd.DataFrame({"x": np.float32([0.2])})
    assert as_function(tree)(later.to_dict("records")[0]) == tree.predict(later)[0] == 0


def test_and_an_integer_beside_a_threshold_that_no_float_parts():
    tree = every_test_of(pd.DataFrame({"x": [1700000000 * 10**9, 1700000002 * 10**9]}))[0]
    tree, later = sortd.Tree.from_json(tree.to_json()), pd.DataFrame({"x": [-1, 0, 1]})
    later += 1700000001 * 10**9
    assert tree.predict(later).tolist() == in_duckdb(tree, later) == [0, 0, 1]
    assert list(map(as_function(tree), later.to_dict("records"))) == [0, 0, 1]


@pytest.mark.parametrize("last", [datetime.datetime.max, datetime.time.max])
def test_the_last_moment_is_not_missing(last):
    X = pd.DataFrame({"x": pd.Series([last, None, last.replace(hour=1)], dtype=object)})
    (tree,) = every_test_of(X).filter("x is missing")
    assert [as_function(tree)({"x": x}) for x in X["x"]] == tree.predict(X).tolist() == [2, 1, 2]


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


def test_a_database_that_tells_case_apart_takes_both_names_and_spark_no_variable():
    tree = every_test_of(pd.DataFrame([[0, 0], [1, 0]], columns=["${a}", "${A}"]))[0]
    assert '"${a}"' in tree.to_sql("postgresql")
    with pytest.raises(ValueError, match="as a variable"):
        every_test_of(pd.DataFrame({"${a}": [0, 1]}))[0].to_sql("spark")
