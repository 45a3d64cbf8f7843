"""However a table is written, the command predicts for it what the library does."""

import datetime
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sortd

ROWS = 40
DAY = pd.Timestamp("2024-01-25")
COLUMNS = {
    "integers": lambda n: n * 1000 - 3000,
    "floats": lambda n: n / 8 + 1.1,
    "float32": lambda n: (n / 10).astype("f4"),
    "large": lambda n: pd.array(n + 2**60, "Int64"),
    "zeros": lambda n: n * 0.0,
    "flags": lambda n: pd.array(n % 2 == 0, "boolean"),
    "words": lambda n: np.array(["Köln", "a, b", 'say "hi"', "x;y", "None", "São"])[n % 6],
    "codes": lambda n: np.array(["01", "X9", "02", "Y7"])[n % 4],
    "dates": lambda n: DAY + pd.to_timedelta(n * 31, "D"),
    "moments": lambda n: DAY + pd.to_timedelta(n * 61, "min"),
    "zoned": lambda n: (DAY + pd.to_timedelta(n * 700, "h")).tz_localize("Europe/Oslo"),
    "months": lambda n: pd.PeriodIndex([DAY.to_period("M") + int(i) for i in n]),
    "times": lambda n: [datetime.time(2 * int(i), 5) for i in n],
    "durations": lambda n: pd.to_timedelta(n * 7, "h"),
}
LABELS = [["no", "yes"], [-1, 1], [False, True], ["é", "ü"]]
DIALECTS = [
    {},
    {"sep": ";", "decimal": ",", "encoding": "cp1252"},
    {"sep": "\t", "encoding": "utf-16", "na_rep": "NA"},
    {"sep": "|", "quoting": 1, "lineterminator": "\r\n", "encoding": "utf-8-sig"},
    {"decimal": ",", "na_rep": "NULL"},
]
# What pandas does not write to a workbook as it is.
NOT_IN_WORKBOOKS = {"large", "zoned", "durations"}


@st.composite
def tables(draw, kinds):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    names = draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=4, unique=True))
    ranks = np.column_stack([rng.permutation(ROWS) % 12 for _ in names])
    X = pd.DataFrame({name: COLUMNS[name](n) for name, n in zip(names, ranks.T, strict=True)})
    X = X.mask(rng.random(X.shape) < draw(st.sampled_from([0, 0.1])))
    classes = (ranks.sum(axis=1) + rng.normal(size=ROWS) > 5.5 * len(names)).astype(int)
    return X, np.array(draw(st.sampled_from(LABELS)))[classes]


def check(run, X, y):
    """The file "table" holds X and y."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sortd.ColumnWarning)
        model = sortd.SORTDClassifier(max_num_trees=30).fit(X, y)
    sortd.save(model, "from-python")
    status, _, err = run("fit table --target y --trees 30 --save from-file -q")
    assert status == 0, err
    assert (sortd.load("from-file").predict(X) == model.predict(X)).all()
    votes = model.rashomon_set_.votes(X).to_numpy().T.tolist()
    for name in ("from-file", "from-python"):
        status, out, err = run(f"predict {name} table --votes --json")
        assert (status, "warning" in err) == (0, False), err
        assert json.loads(out)["predictions"] == model.predict(X).tolist()
        assert list(json.loads(out)["votes"].values()) == votes
        _, out, _ = run(f"evaluate {name} table --target y --top 1 --json")
        assert json.loads(out)["trees"][0]["accuracy"] == pytest.approx(model.score(X, y))


@settings(max_examples=60)
@given(table=tables(list(COLUMNS)), dialect=st.sampled_from(DIALECTS))
def test_csv(run, table, dialect):
    X, y = table
    X.assign(y=y).to_csv("table", index=False, **dialect)
    check(run, X, y)


@given(table=tables(list(COLUMNS)))
def test_parquet(run, table):
    X, y = table
    X.assign(y=y).to_parquet("table")
    check(run, X, y)


@settings(max_examples=15)
@given(table=tables([kind for kind in COLUMNS if kind not in NOT_IN_WORKBOOKS]))
def test_xlsx(run, table):
    X, y = table
    with Path("table").open("wb") as file:
        X.assign(y=y).to_excel(file, index=False)
    check(run, X, y)
