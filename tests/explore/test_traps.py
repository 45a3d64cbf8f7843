"""`explore` notices identifiers, leaks, counts, twins and groups that cannot be compared."""

import warnings

import numpy as np
import pandas as pd
import pytest
from exploring_tools import CLOCK, explore, has_note, measurements, problem_of, training_rows
from sklearn import datasets

import sortd
from sortd._explore.leaks import warn_of_leaks

rng = np.random.default_rng(2)
ROWS = 400
X = measurements(ROWS)
ILL = (X["a"] + rng.normal(size=ROWS) > 0.5).to_numpy()
SLIPS, GRADE = rng.random(ROWS) < 0.03, rng.choice(list("pqrs"), ROWS, p=[0.4, 0.3, 0.2, 0.1])
SKEWED = rng.lognormal(0, 2, ROWS)


def warned_of(table, task=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_leaks(problem_of(table, task), CLOCK)
    return [str(own.message) for own in caught]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("n", np.arange(ROWS)),
        ("n", 5000 + 10 * np.arange(ROWS)),
        ("n", np.sort(rng.choice(4 * ROWS, ROWS, replace=False)).astype(float)),
        ("patient no", np.sort(rng.choice(10**9, ROWS, replace=False))),
        ("customerId", np.arange(ROWS) // 4),
        ("customer_id", [f"C{own // 4}" for own in range(ROWS)]),
    ],
)
@pytest.mark.newest_only
def test_an_identifier_is_left_out_of_a_table_that_is_sorted_by_class(name, values):
    table = X.assign(y=ILL).sort_values("y").assign(**{name: values})
    with pytest.warns(sortd.ColumnWarning, match=f"'{name}' looks like an identifier. It is left"):
        found = explore(table, max_depth=1)
    assert (found.tree.features, len(found.notes)) == ({"a"}, 1)
    assert found.scores["score"].max() < 0.9
    assert len(found.model.predict(table.drop(columns="y"))) == ROWS


@pytest.mark.parametrize("copies", [1, ROWS])
def test_copies_of_rows_do_not_hide_an_identifier(copies):
    table = X.assign(n=range(ROWS), y=ILL)
    with pytest.warns(sortd.ColumnWarning, match="'n' looks like an identifier"):
        assert problem_of(pd.concat([table, table[:copies]])).left_out == [4]


def test_a_measurement_is_no_identifier_and_a_rule_keeps_one(rng):
    pay = np.sort(rng.choice(10**6, ROWS, replace=False))
    table = X.assign(pay=pay, age=rng.integers(20, 90, ROWS), store_id=np.arange(ROWS) % 9, y=ILL)
    table["body_mass_index"] = rng.integers(17, 45, ROWS)
    assert problem_of(table).left_out == []
    assert problem_of(table[["age", "y"]]).left_out == []
    assert problem_of(table.assign(n=range(ROWS)), monotonic_cst={"n": 1}).left_out == []


@pytest.mark.parametrize(
    ("y", "leak"),
    [
        (ILL, np.where(ILL, "paid", "open")),
        (ILL, ILL * 100 + np.arange(ROWS) / 7),
        (ILL, np.where(ILL, X["c"], np.nan)),
        (ILL, pd.Timestamp("2024-01-01") + pd.to_timedelta(ILL * 900 + np.arange(ROWS), "D")),
        (ILL, np.where(ILL ^ SLIPS, GRADE, None)),
        (ILL, (ILL ^ SLIPS) * SKEWED),
        (GRADE, np.where(SLIPS, "p", GRADE)),
        (SKEWED, 1.19 * SKEWED),
        (SKEWED, np.where(SLIPS, 0, -np.log(SKEWED))),
    ],
    ids=["text", "number", "gaps", "date", "slips", "amount", "classes", "skewed", "skewed slips"],
)
def test_a_column_that_gives_the_target_away_is_pointed_out(y, leak):
    (message,) = warned_of(X.assign(outcome=leak, y=y))
    assert "'outcome' gives the target away" in message


@pytest.mark.parametrize(
    "leak",
    [np.where(GRADE == "s", SKEWED, np.nan), (GRADE == "s") * 9 + X["c"], (GRADE == "s") ^ SLIPS],
    ids=["filled in", "number", "slips"],
)
def test_a_column_that_gives_one_class_of_several_away_is_pointed_out(leak):
    with pytest.warns(sortd.ColumnWarning, match="'outcome' gives the class 's' away"):
        found = explore(X.assign(outcome=leak, y=GRADE), task="classification", max_depth=1)
    assert "'outcome'" in found.notes[0]


def test_a_column_that_predicts_nothing_or_only_much_is_no_leak(rng):
    noise = X.assign(flag=SLIPS, same=1, few=GRADE, many=rng.integers(150, size=ROWS).astype(str))
    noise["many"] = "town " + noise["many"]
    targets = np.arange(ROWS) < 7, (np.arange(ROWS) == 9) * 1e9 + rng.random(ROWS), SKEWED**3
    tables = [noise.assign(y=y) for y in (*targets, (rng.random(ROWS) < 0.02) * SKEWED)]
    tables.append(pd.concat([X[:60].assign(y=ILL[::-1][:60])] * 6))
    # This one settles only some rows.
    tables.append(
        X.assign(c=np.where(np.arange(ROWS) < 250, 0, X["c"]), y=ILL[::-1] & (X.index >= 250))
    )
    for load in datasets.load_iris, datasets.load_wine, datasets.load_breast_cancer:
        own = load(as_frame=True)
        tables.append(own.data.assign(y=own.target))
    assert [text for table in tables for text in warned_of(table)] == []


def test_a_number_that_counts_each_class_is_left_out():
    table = X.assign(y=ILL, sample=pd.Series(ILL).groupby(ILL).cumcount())
    with pytest.warns(sortd.ColumnWarning, match="'sample' numbers the rows"):
        found = explore(table)
    assert found.model.rashomon_set_.feature_usage().loc["sample", "n_trees"] == 0


def test_a_count_that_is_taken_for_classes_gets_a_note_which_is_printed(rng):
    table = X.assign(y=rng.poisson(np.exp(X["a"] / 2)))
    assert "pass task='regression'" in " ".join(str(explore(table, max_depth=1)).split())
    assert problem_of(table, "classification").notes == problem_of(X.assign(y=1 * ILL)).notes == []


def test_two_columns_or_two_tests_that_hold_one_fact_are_named(rng):
    smokes = X["b"] > 0
    table = X[["a"]].assign(smoker=smokes, y=smokes ^ (rng.random(ROWS) < 0.15))
    found = explore(table.assign(status=np.where(smokes, "smokes", "does not")))
    assert has_note(found, "'smoker' holds the same fact as 'status'")
    found = explore(table.assign(brand=np.where(smokes, rng.choice(["x", "y"], ROWS), "none")))
    assert has_note(found, "of 'smoker', the tree could as well ask 'brand = none'")


@pytest.mark.newest_only
@pytest.mark.parametrize(
    ("fairness", "size", "why"),
    [("demographic-parity", 20, "too few training rows"), ("equalized-odds", 60, "no “True” rows")],
)
def test_a_group_that_cannot_be_compared_is_shown_and_the_others_are(fairness, size, why, tmp_path):
    pytest.importorskip("sortd_fairness")
    group = np.where(np.arange(ROWS) < size, "C", np.where(X["a"] + X["b"] > 0, "A", "B"))
    table = X.assign(g=group, y=ILL & (group != "C"))
    found = explore(table, sensitive="g", fairness=fairness, max_gap=0.05)
    assert has_note(found, f"The group 'C' has {why}")
    assert not has_note(found, "count as one")
    rows = training_rows(found, table).query("g != 'C'")
    parts = [rows] if fairness == "demographic-parity" else [own for _, own in rows.groupby("y")]
    rates = [own.assign(p=found.tree.predict(own)).groupby("g")["p"].mean() for own in parts]
    assert max(np.ptp(own.to_numpy()) for own in rates) <= 0.05
    found.write_report(tmp_path / "page.html")
    assert '["C",' in (tmp_path / "page.html").read_text()


def test_one_group_with_a_rate_leaves_nothing_to_compare(tmp_path):
    pytest.importorskip("sortd_fairness")
    table = X.assign(g=X["b"] > 1, y=ILL & (X["b"] <= 1))
    found = explore(table, sensitive="g", fairness="equality-of-opportunity", max_depth=1)
    assert (found.fair_trees, has_note(found, "No two groups are left")) == (None, True)
    found.write_report(tmp_path / "page.html")
