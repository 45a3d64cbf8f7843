"""Raw columns become tests that mean what they show."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sortd import Binarizer, ColumnWarning, SORTDClassifier

TABLE = pd.DataFrame(
    {
        "age": [42, 43, None, 43],
        "city": ["Köln", "Bonn", None, "Köln"],
        "size": pd.Categorical(["S", "L", "M", "S"], categories=["S", "M", "L"], ordered=True),
        "member": [True, False, True, True],
        "since": pd.to_datetime(["2024-01-31", "2024-03-01", "2024-03-01", "2024-01-31"]),
    }
)
FEATURES = {
    "age <= 42.5": [1, 0, 0, 0],
    "age is missing": [0, 0, 1, 0],
    "city = Bonn": [0, 1, 0, 0],
    "city = Köln": [1, 0, 0, 1],
    "city is missing": [0, 0, 1, 0],
    "size <= S": [1, 0, 0, 1],
    "size <= M": [1, 0, 1, 1],
    "member": [1, 0, 1, 1],
    "since <= 2024-01-31": [1, 0, 0, 1],
}


def features(binarizer, table):
    return dict(
        zip(binarizer.get_feature_names_out(), binarizer.transform(table).T.tolist(), strict=True)
    )


def names(values, weights=None, y=None, **parameters):
    binarizer = Binarizer(**parameters).fit(pd.DataFrame({"v": values}), y, weights)
    return [name.removeprefix("v ") for name in binarizer.get_feature_names_out()]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.convert_dtypes(),
        TABLE.convert_dtypes(dtype_backend="pyarrow"),
        TABLE.astype({"age": object, "member": object, "city": "category"}),
        TABLE.assign(since=TABLE["since"].dt.date),
        TABLE.assign(since=TABLE["since"].dt.tz_localize("UTC")),
        pa.Table.from_pandas(TABLE),
        pl.from_pandas(TABLE).with_columns(
            pl.col("size").cast(pl.String).cast(pl.Enum(["S", "M", "L"]))
        ),
    ],
    ids=["plain", "nullable", "arrow types", "objects", "dates", "zoned", "arrow", "polars"],
)
def test_every_kind_of_column_in_every_kind_of_table(table):
    binarizer = Binarizer().fit(table)
    assert features(binarizer, table) == features(binarizer, TABLE) == FEATURES
    assert binarizer.source_columns_.tolist() == [name.split()[0] for name in FEATURES]


@pytest.mark.parametrize(
    "form", [sparse.csr_array, sparse.coo_matrix, np.ndarray.tolist, np.float32]
)
def test_unnamed_tables(form):
    table = form(np.array([[0, 5], [1, 0], [1, 2]]))
    expected = {"x0": [0, 1, 1], "x1 <= 1": [0, 1, 0], "x1 <= 3.5": [0, 1, 1]}
    assert features(Binarizer().fit(table), table) == expected


@pytest.mark.filterwarnings("ignore:.* had no missing values in training")
def test_what_training_never_saw_fails_every_test():
    row = TABLE[:1].assign(city="Ulm", size="XL", member=None, since=None)
    assert [name for name, (value,) in features(Binarizer().fit(TABLE), row).items() if value] == [
        "age <= 42.5"
    ]


def test_the_rule_for_missing_values_is_printed():
    tree = SORTDClassifier().fit(TABLE[["age"]], [1, 0, 0, 0]).tree_
    assert str(tree).splitlines()[0] == "age <= 42.5 (missing: no)"
    assert tree.to_rules() == "if age <= 42.5 then 1\nif (age > 42.5 or missing) then 0"


def test_strategies():
    values = [0.5, 2, 3, 4, 5, 6, 7, 100.5]
    assert names(values, n_thresholds=3) == ["<= 2.5", "<= 4.5", "<= 6.5"]
    assert names(values, strategy="uniform", n_thresholds=1) == ["<= 50"]
    assert names(values, y=[0] * 3 + [1] * 5, strategy="supervised") == ["<= 3.5"]
    assert len(names(values, strategy="all", n_thresholds=1)) == 7
    assert names(values, thresholds={"v": [-1, 2.25, 2.75, 6, 200]}) == ["<= 2.25", "<= 6"]
    assert names([1, 2, 3], categorical=["v"]) == ["= 1", "= 2", "= 3"]
    assert names(TABLE["since"], thresholds={0: [datetime.date(2024, 2, 2)]}) == ["<= 2024-02-02"]
    assert names(pd.to_timedelta([1, 2], "h")) == ["<= 0 days 01:00:00"]
    assert names(list("aaabbcd"), max_categories=2) == ["= a", "= b"]


numbers = st.floats(allow_infinity=False) | st.integers(-3, 3)
strategies = st.sampled_from(["quantile", "uniform", "supervised", "all"])


@given(st.lists(numbers, min_size=1, max_size=19), strategies)
def test_thresholds_mean_what_they_show(values, strategy):
    table = pd.DataFrame({"v": values}, dtype=float)
    found = features(Binarizer(strategy).fit(table, np.arange(len(values)) % 2), table)
    for name, column in found.items():
        if "<=" in name:
            assert column == (table["v"] <= float(name.split()[-1])).tolist()
    if strategy == "all" and "v" not in found:
        assert sum("<=" in name for name in found) == max(table["v"].nunique() - 1, 0)


@given(st.lists(st.sampled_from([2, 3, 9, None]), min_size=1), strategies, st.booleans())
def test_no_test_of_a_column_is_redundant(values, strategy, as_text):
    table = pd.DataFrame({"v": values})
    binarizer = Binarizer(strategy, categorical=["v"] * as_text)
    columns = binarizer.fit_transform(table, np.arange(len(values)) % 2).T
    assert len({tuple(c ^ c[0]) for c in columns if c.any() and not c.all()}) == len(columns)


@given(st.lists(st.integers(0, 4), min_size=12, max_size=12).filter(any))
def test_weights_count_as_repeats(weights):
    values = np.arange(12) * 1.5
    assert names(values, weights, n_thresholds=3) == names(values.repeat(weights), n_thresholds=3)


def test_the_budget_is_shared():
    rng = np.random.default_rng(0)
    table = np.c_[rng.random((200, 60)), rng.integers(0, 3, 200), rng.integers(0, 2, (200, 300))]
    counts = pd.Series(Binarizer().fit(table).source_columns_).value_counts()
    assert (counts.sum(), counts.max(), counts["x60"], len(counts)) == (256 + 300, 5, 2, 361)
    assert Binarizer("all", max_features=400).fit_transform(table).shape == (200, 400)
    with pytest.raises(ValueError, match="need at least 361"):
        Binarizer(max_features=100).fit(table)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ({"name": [f"person {i}" for i in range(30)]}, "'name' looks like an identifier"),
        ({"row": range(30)}, "'row' looks like an identifier"),
        ({"customer_id": np.arange(30) ** 2}, "identifier"),
        ({"age": [*map(str, range(9)), "?"]}, r"looks like numbers, apart from '\?'"),
    ],
)
def test_suspicious_columns_get_a_warning(column, cause):
    with pytest.warns(ColumnWarning, match=cause):
        Binarizer().fit(pd.DataFrame(column))


@pytest.mark.parametrize(
    ("table", "parameters", "cause"),
    [
        (pd.DataFrame({"v": [1, "two"]}), {}, "'v' mixes"),
        (pd.DataFrame({"v": [1, np.inf]}), {}, "'v' contains infinity"),
        (pd.DataFrame([[1, 2]], columns=["v", "v"]), {}, "more than one column named 'v'"),
        ([[1, 2], [3]], {}, "differ in length"),
        (TABLE, {"strategy": "quantiles"}, "Did you mean 'quantile'"),
        (TABLE, {"categorical": ["Age"]}, "Did you mean 'age'"),
        (TABLE, {"thresholds": {"city": [1]}}, "no order"),
        (np.arange(30_000).reshape(-1, 1), {"strategy": "all"}, "29,999 binary features"),
        (sparse.csr_array((2, 200_000)), {}, "200,000 columns"),
    ],
)
def test_bad_tables_are_named(table, parameters, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Binarizer(**parameters).fit(table)


def test_too_many_classes_are_refused():
    with pytest.raises(ValueError, match="2,000 classes"):
        SORTDClassifier().fit(np.zeros((2000, 1)), np.arange(2000))


def test_trees_find_columns_by_name_and_refuse_stray_values():
    tree = SORTDClassifier().fit(TABLE, [1, 0, 0, 0]).tree_
    assert tree.predict(TABLE.iloc[:, ::-1].assign(extra=0)).tolist() == [1, 0, 0, 0]
    with pytest.raises(ValueError, match="no column 'age'"):
        tree.predict(TABLE.drop(columns="age"))
    with pytest.raises(ValueError, match="'age' holds 'old'"):
        tree.predict(TABLE.assign(age="old"))
