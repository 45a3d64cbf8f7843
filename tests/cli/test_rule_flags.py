"""The flags for rules, their prices, richer tests and confidence."""

import json

import numpy as np
import pytest
from helpers import numeric_problem

import sortd
from sortd import Split
from sortd.constraints import MinRecall

FIT = "fit table.csv --target y --quiet --trees 50"


@pytest.fixture
def table(run):
    X, y = numeric_problem(rows=200)
    jobs = np.array(["clerk", "nurse", "a, b", "x = y"])[np.arange(200) % 4]
    X = X.assign(b=X["b"].mask(X["c"] > 1), job=jobs, **{"c <= 0": (X["c"] <= 0).astype(int)})
    X.assign(y=y).to_csv("table.csv", index=False)
    return X, y


def test_the_command_gives_the_librarys_set(run, table):
    flags = "--max-leaves 5 --max-columns 3 --monotonic A=up --monotonic b=-1 --skeleton job"
    flags += " --min-leaf-node-size 0.05 --category-sets --missing-side either"
    assert run(f"{FIT} {flags} --constraint min-recall=0.7 --confidence 0.9 --save model")[0] == 0
    rules = {"monotonic_cst": {"a": 1, "b": -1}, "skeleton": Split("job"), "max_columns": 3}
    rules |= {"min_leaf_node_size": 0.05, "constraints": [MinRecall(0.7, confidence=0.9)]}
    richer = sortd.Binarizer(category_sets=True, missing="either")
    model = sortd.SORTDClassifier(max_num_trees=50, max_leaves=5, binarizer=richer, **rules)
    loaded = sortd.load("model")
    assert list(loaded.rashomon_set_) == list(model.fit(*table).rashomon_set_)
    assert {name: getattr(loaded, name) for name in rules} == rules


@pytest.mark.parametrize(
    "test",
    [
        "a <= 0.25",
        "b <= 0 or missing",
        "b is missing",
        "job = x = y",
        "job in {'a, b', nurse}",
        "c <= 0",
    ],
)
def test_a_skeleton_is_written_as_trees_print_it(run, table, test):
    below = ["--skeleton", "no: a <= 1", "--skeleton", " no.no : leaf", "--skeleton", "yes:leaf"]
    status, out, err = run(f"{FIT} --json --skeleton", test, *below)
    assert status == 0, err
    for own in json.loads(out)["trees"]:
        tree = own["tree"]
        assert (tree["feature"], tree["false"]["feature"]) == (test, "a <= 1")
        assert "label" in tree["true"].keys() & tree["false"]["false"].keys()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (
            "--skeleton a --skeleton b",
            "two tests for the top. Give the next a place, as in 'no: b'",
        ),
        ("--skeleton a --skeleton 'no.no: b'", "no test above the place 'no.no'"),
        ("--skeleton 'jobs = clerk'", "There is no column 'jobs'. Did you mean 'job'?"),
        ("--skeleton 'a > 1'", "--skeleton takes COLUMN, COLUMN <= VALUE"),
        ("--skeleton 'a <= 99'", "It is proven that no tree"),
        ("--monotonic a", "takes COLUMN=up or COLUMN=down, not 'a'"),
        ("--monotonic a=up --monotonic A=down", "two directions"),
        ("--monotonic job=up", "its categories have no order"),
        ("--min-leaf-node-size 5%", "nor a share such as 0.05"),
        ("--confidence 0.9", "--confidence needs --constraint"),
        ("--price rules", "no rules to price"),
    ],
)
def test_a_mistake_gets_one_line(run, table, flags, words):
    status, out, err = run(f"{FIT} {flags}")
    assert (status > 0, out) == (True, "")
    assert words in err.splitlines()[-1]


@pytest.mark.parametrize(
    ("test", "root"),
    [("b <= 0 (missing: no)", "b <= 0"), ("no: a", "no: a"), ("no: a = True", "no: a")],
)
def test_what_only_looks_like_a_place_or_a_value(run, table, test, root):
    X, y = table
    X.assign(y=y, **{"no: a": X["b"] > 0}).to_csv("table.csv", index=False)
    assert (
        json.loads(run(f"{FIT} --json --skeleton", test)[1])["trees"][0]["tree"]["feature"] == root
    )


def test_the_class_that_rises_is_named(run, table):
    assert "'up' is towards 1," in run(f"{FIT} --monotonic a=up")[2]


def test_prices(run, table):
    command = f"{FIT} --skeleton c --price rules --price leaves"
    found = json.loads(run(f"{command} --json")[1])
    model = sortd.SORTDClassifier(skeleton=Split("c"))
    expected = sortd.price_of_rules(model, *table)["price"].to_dict()
    assert {row["rules"]: row["price"] for row in found["price_of_rules"]} == expected
    assert found["price_of_leaves"][0]["objective"] is None
    assert "1 no tree" in " ".join(run(command)[1].split())


def test_an_empty_filter_names_the_flags(run, table):
    run(f"{FIT} --cost-complexity 0 --save model")
    advice = "fit with --max-leaves 2 and --skeleton 'c <= 0'."
    assert advice in run("show model --max-leaves 2 --root 'c <= 0'")[2]
    assert "--max-leaves 2" in run("choose model --max-leaves 2 --save other")[2]


def test_no_depth_limit(run, table, tmp_path):
    assert run(f"{FIT} --max-depth none --cost-complexity 0.03 --save model")[0] == 0
    model = sortd.SORTDClassifier(max_depth=None, cost_complexity=0.03, max_num_trees=50)
    assert list(sortd.load("model").rashomon_set_) == list(model.fit(*table).rashomon_set_)
    assert run("report model table.csv --output page.html")[0] == 0
    assert "with any number of questions on a path" in (tmp_path / "page.html").read_text()
    status, _, said = run(f"{FIT} --max-depth deep")
    assert (status, "not a valid integer, nor 'none'" in said) == (2, True)


def test_a_checkpoint_and_workers(run, table):
    assert run(f"{FIT} --checkpoint progress --time-limit 0")[0] == 0
    assert run(f"{FIT} --checkpoint progress --workers 2 --save model")[0] == 0
    expected = sortd.SORTDClassifier(max_num_trees=50).fit(*table).rashomon_set_
    assert list(sortd.load("model").rashomon_set_) == list(expected)
    status, _, said = run(f"{FIT} --checkpoint progress --max-depth 2")
    assert (status, "differs in max_depth" in said) == (1, True)
