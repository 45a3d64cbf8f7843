"""The test rows and the folds of `explore` suit the data: own rows, groups, time and copies."""

import json

import numpy as np
import pandas as pd
import polars
import pytest
from exploring_tools import CLOCK, explore, has_note, measurements, problem_of, training_rows

import sortd
from sortd._explore.copies import find_copies
from sortd._explore.study import Study

rng = np.random.default_rng(3)
TABLE = measurements(300)
TABLE["y"] = np.where(TABLE["a"] + rng.normal(size=300) > 0, "yes", "no")
TRAIN, TEST = TABLE[:220], TABLE[220:]
DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(100, size=300), "D")


@pytest.fixture(scope="module")
def given():
    return explore(TRAIN, test=TEST, max_depth=1)


def folds_of(problem):
    return Study(problem, CLOCK).validation.folds


def test_own_test_rows_are_scored_and_all_others_are_learnt_from(given):
    assert given.scores["score"].iloc[0] == np.mean(given.tree.predict(TEST) == TEST["y"])
    assert (given.model.leaves_.rows.sum(), given.test_rows.tolist()) == (220, list(range(80)))
    assert "the rows that you gave" in str(given)


@pytest.mark.parametrize(
    ("data", "test"),
    [
        (TABLE, np.arange(300) >= 220),
        (TABLE, list(range(220, 300))),
        (TRAIN, TEST[TEST.columns[::-1]].assign(more=1)),
        (TRAIN, (TEST.drop(columns="y"), TEST["y"].to_numpy())),
        (TRAIN, polars.from_pandas(TEST)),
    ],
    ids=["mask", "positions", "other order", "pair", "polars"],
)
@pytest.mark.newest_only
def test_each_form_of_test_rows_gives_the_same(given, data, test):
    assert str(explore(data, test=test, max_depth=1)) == str(given)


def test_a_file_of_test_rows_is_read_as_the_training_file_was(run, rng):
    table = TABLE.assign(day=DAYS, y=(DAYS.month > 2) ^ (rng.random(300) < 0.15))
    # Alone, the test file's days could as well be months.
    train, test = table[DAYS.day > 9], table[DAYS.day <= 9]
    for name, own in {"train.csv": train, "test.csv": test}.items():
        own.to_csv(name, index=False, sep=";", decimal=",", date_format="%d/%m/%Y")
    status, out, _ = run("explore train.csv --target y --test test.csv --max-depth 1 --json")
    expected = explore(train, test=test, max_depth=1)
    assert (status, expected.tree.features) == (0, {"day"})
    assert json.loads(out)["scores"] == expected.scores.reset_index().to_dict("records")
    test.assign(a="much").to_csv("bad.csv", index=False, sep=";", decimal=",")
    assert "In the test file: Line 2" in run("explore train.csv --target y --test bad.csv")[2]
    assert "is an input" in run("explore train.csv --target y --test test.csv -o test.csv")[2]
    with pytest.warns(sortd.ColumnWarning):
        assert explore("train.csv", test="test.csv", max_depth=1).scores.equals(expected.scores)


def test_own_test_rows_that_training_has_seen_or_cannot_know_get_a_note():
    assert has_note(explore(TRAIN, test=TABLE[210:], max_depth=1), "10 are copies of training rows")
    strange = TEST.assign(y=["maybe"] * 3 + list(TEST["y"][3:]))
    for task in "classification", "risk":
        assert has_note(explore(TRAIN, test=strange, task=task, max_depth=1), "get 3 test rows")


@pytest.mark.newest_only
def test_groups_stay_together_so_a_customer_cannot_be_recognised(rng):
    customers = measurements(60).assign(y=rng.random(60) < 0.5, customer=np.arange(60))
    table = customers.loc[np.repeat(np.arange(60), rng.integers(4, 14, 60))].reset_index(drop=True)
    table["e"] = rng.normal(size=len(table))
    found = explore(table, groups="customer")
    test, train = table.iloc[found.test_rows], training_rows(found, table)
    assert set(test["customer"]).isdisjoint(train["customer"])
    assert 0.17 < len(test) / len(table) < 0.23
    assert (found.tree.n_leaves, "customer" in found.model.feature_names_in_) == (1, False)
    # A dozen customers tell far less than a hundred independent rows would.
    assert np.ptp(found.scores.iloc[0][["low", "high"]].to_numpy()) > 0.45
    with pytest.warns(sortd.ColumnWarning, match="gives the target away"):
        assert explore(table.drop(columns="customer")).tree.n_leaves > 1
    problem = problem_of(table, groups="customer", max_depth=1)
    owners = table["customer"].to_numpy()[problem.train.positions]
    assert [set(owners[a]) & set(owners[b]) for a, b in folds_of(problem)] == [set()] * 5


def test_a_huge_group_stays_in_training_and_few_groups_get_a_note():
    sites = np.repeat(list("pqrs"), [190, 50, 30, 30])
    found = explore(TABLE, groups=sites, max_depth=1)
    assert set(sites[found.test_rows]) == {"q"}
    assert has_note(found, "only 1 value of the groups")


@pytest.mark.parametrize("form", [DAYS, DAYS.day_of_year, DAYS.strftime("%Y-%m-%d"), DAYS.date])
def test_time_tests_on_the_latest_rows_and_folds_learn_from_the_past(form):
    problem = problem_of(TABLE.assign(day=form), time="day", max_depth=1)
    days = DAYS[problem.train.positions]
    assert days.max() < DAYS[problem.test.positions].min()
    assert abs(len(problem.test.y) - 60) <= 3
    assert [days[a].max() < days[b].min() for a, b in folds_of(problem)] == [True] * 5
    assert "day" not in problem.train.X


def test_time_shows_a_rule_that_has_stopped_holding(run, rng):
    table = TABLE.assign(day=DAYS, y=(TABLE["a"] > 0) ^ (DAYS.sort_values()[235] < DAYS))
    table.assign(y=table["y"] ^ (rng.random(300) < 0.1)).to_csv("t.csv", index=False)
    out = " ".join(run("explore t.csv --target y --time Day --max-depth 1")[1].split())
    assert "no better than guessing" in out
    assert "the latest by “day”, from 2024-03" in out


def test_groups_and_time_together_test_on_newcomers():
    table = TABLE.assign(who=np.arange(300) // 3, day=np.arange(300) // 3 + np.arange(300) % 3 * 9)
    problem = problem_of(table, groups="who", time="day")
    train, test = (table.iloc[own.positions] for own in (problem.train, problem.test))
    assert set(train["who"]).isdisjoint(test["who"])
    assert train["day"].max() < test["day"].min()
    assert f"Left out: {300 - len(train) - len(test)} rows from the time" in problem.notes[-1]


@pytest.mark.filterwarnings("ignore:.*looks like an identifier")
@pytest.mark.parametrize(
    "more",
    [{}, {"id": range(250)}, {"key": [f"row {i}" for i in range(250)]}],
    ids=["plain", "numbered", "named"],
)
def test_repeated_noise_is_still_noise(more):
    noise = measurements(50).assign(y=np.random.default_rng(0).random(50) < 0.5)
    table = pd.concat([noise] * 5, ignore_index=True).assign(**more)
    found = explore(table, max_depth=3)
    assert set(found.test_rows % 50).isdisjoint(training_rows(found, table).index % 50)
    assert (found.tree.n_leaves, has_note(found, "200 rows repeat an earlier row")) == (1, True)


@pytest.mark.parametrize("role", ["groups", "time", None])
def test_copies_stay_together_although_their_group_or_time_differs(role):
    table = pd.concat([TABLE[:60]] * 5, ignore_index=True)
    stamps = pd.date_range("2024-01-01", periods=300, freq="h")
    table["more"] = np.arange(300) // 2 if role == "groups" else stamps
    problem = problem_of(table, **{role: "more"} if role else {})
    assert set(problem.test.positions % 60).isdisjoint(problem.train.positions % 60)
    assert (len(problem.train.y), len(problem.test.y)) == (240, 60)


def test_own_test_rows_have_no_say_in_the_task_or_the_classes():
    train, test = (own.assign(y=own["y"] == "yes") for own in (TRAIN, TEST))
    found = explore(train.astype({"y": int}), test=test, max_depth=0)
    assert found.model.classes_.tolist() == [0, 1]
    odd = test.assign(y=[0.5, *test["y"][1:] * 1.0])
    assert explore(train.astype({"y": int}), test=odd, max_depth=0).model.target_.class_list


def test_unnamed_test_rows_must_line_up():
    rows = TABLE.assign(y=TABLE["y"] == "yes", s=TABLE["d"] > 0)[["y", "s", "a", "b"]].to_numpy(
        float
    )
    with pytest.raises(ValueError, match="4 columns to predict from, not 3"):
        explore(rows[:220], 0, test=np.c_[rows[220:], rows[220:, 0]])
    with pytest.raises(ValueError, match="Positions would shift"):
        explore(rows[:220], 0, groups=2, test=(rows[220:, 1:], rows[220:, 0]))


def test_a_test_target_that_does_not_vary_gets_no_share_explained():
    found = explore(TRAIN.assign(y=TRAIN["a"] + TRAIN["b"]), test=TEST.assign(y=1.5), max_depth=1)
    assert "Their target does not vary" in " ".join(str(found).split())


def test_rows_that_are_alike_by_chance_are_no_copies(rng):
    def copies(table):
        return len(table) - len(set(find_copies(table.drop(columns="y"), table["y"], None)))

    region, coin = rng.integers(30, size=600), rng.random(600) < 0.5
    coarse = (measurements(600) > 0).assign(y=coin)
    by_region = measurements(30).iloc[region].assign(y=coin)
    usual = TABLE.assign(**dict.fromkeys("abcd", 0.0), y="no")[:100]
    ages = pd.DataFrame({"age": region, "y": 100.5 - region})
    sure = by_region.assign(y=rng.random(600) < np.where(region < 5, 0.9, 0.01))
    tables = coarse, by_region, sure, pd.concat([TABLE, usual]), ages
    assert list(map(copies, tables)) == [0] * 5
    assert copies(pd.concat([TABLE, TABLE[:3]])) == 3
    bits = pd.DataFrame(rng.integers(2, size=(200, 8))).assign(y=coin[:200])
    assert copies(pd.concat([bits] * 3)) >= 400
    assert copies(pd.concat([bits[:40]] * 10)) >= 360


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"test": TEST.drop(columns="b")}, "lacks the columns 'b'"),
        ({"test": TEST.drop(columns="y")}, "In the test table: There is no column 'y'"),
        ({"test": TEST, "target": TABLE["y"].to_numpy()}, r"a pair \(X, y\)"),
        ({"test": TEST.assign(y=1)}, "The test rows have the classes"),
        ({"test": [True, False]}, "True or False for each of the 300"),
        ({"test": np.arange(300) % 2}, "distinct positions"),
        ({"test": [3, 300]}, "the position 300"),
        ({"test": [3]}, "at least 2 rows"),
        ({"test": np.arange(300) > 4}, "there are 5 besides"),
        ({"groups": "y"}, "groups column cannot be the target"),
        ({"groups": np.arange(300) % 2}, "at least 3 groups"),
        ({"time": ["May", "June"] * 150}, "text such as 'May'"),
        ({"time": np.ones(300)}, "Every row has the same time"),
        ({"time": np.arange(300) % 3, "groups": np.arange(300) // 3}, "but not both"),
        ({"time": np.arange(300), "groups": np.arange(300) % 20}, "only 76 of the 300 rows"),
        ({"groups": np.minimum(np.arange(300), 3)}, "299 training rows and 1 test row"),
        ({"time": np.where(TABLE["y"] == "no", 0, 1)}, "Every training row has the class 'no'"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        explore(TABLE, **options)
