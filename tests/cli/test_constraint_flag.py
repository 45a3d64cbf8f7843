"""`--constraint`, `--pos-label` and `--leaf-labels`."""

import json

import numpy as np
import pytest
from helpers import numeric_problem

import sortd
from sortd.constraints import MinRecall

FIT = "fit table.csv --target y --drop sex --max-depth 2 --quiet"


@pytest.fixture
def table(run):
    X, y = numeric_problem(rows=200)
    frame = X.assign(sex=np.where(X["a"] + X["c"] > 0, "f", "m"), y=np.array(["no", "yes"])[y])
    frame.to_csv("table.csv", index=False)
    return frame


def test_the_command_gives_the_librarys_set(run, table):
    fairness = pytest.importorskip("sortd_fairness")
    flags = "--constraint equalized-odds=0.1 --constraint min-recall=0.6 --pos-label NO"
    status, out, _ = run(f"{FIT} {flags} --row-data sensitive_features=sex --save model --json")
    constraints = [fairness.EqualizedOdds(0.1, "no"), MinRecall(0.6, "no")]
    model = sortd.SORTDClassifier(max_depth=2, constraints=constraints)
    model.fit(table[["a", "b", "c"]], table["y"], sensitive_features=table["sex"])
    assert (status, json.loads(out)["lower_bound"]) == (0, model.tree_.objective)
    assert sortd.load("model").constraints == constraints
    assert list(sortd.load("model").rashomon_set_) == list(model.rashomon_set_)
    refit = "importance model table.csv --method lofo --row-data sensitive_features=sex --quiet"
    assert run(refit)[0] == 0
    assert "constraints: demographic-parity" in run("plugins")[1]


def test_a_group_of_one_row_is_pointed_out(run, table):
    pytest.importorskip("sortd_fairness")
    fit = f"{FIT} --constraint demographic-parity=0.9 --row-data sensitive_features=sex"
    assert "only one row" not in run(fit)[2]
    table.assign(sex=["fem", *table["sex"][1:]]).to_csv("table.csv", index=False)
    assert "only one row has 'fem' in sensitive_features" in run(fit)[2]


def test_any_label_is_marked(run, table):
    out = run(f"{FIT} --max-depth 0 --leaf-labels any --class-weight", '{"no": 2}')[1]
    assert "predict no\n" in out
    assert "predict yes (not its best label)\n" in out


def test_a_stopped_search_gives_its_bound(run, table):
    status, out, _ = run(f"{FIT} --constraint min-recall=0.9 --memory-limit 0")
    assert status == 0
    assert out.startswith("Best tree found, not proven optimal")
    assert out.endswith("No tree that meets the constraints is under 0.01.\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--constraint min-recal=0.9", "Did you mean 'min-recall'?"),
        ("--constraint min-recall=90%", "must be a number such as 0.02, not '90%'"),
        ("--constraint min-recall=1 --constraint max-selected-share=0.1", "It is proven that no"),
        (
            "--constraint min-recall=0.5 --constraint min-precision=0.6 --memory-limit 0",
            "before it",
        ),
        ("--constraint demographic-parity=0.1", "needs --row-data sensitive_features=COLUMN"),
        ("--constraint min-recall=0.9 --target a", "--constraint is for classification"),
        ("--pos-label yes", "--pos-label needs --constraint"),
    ],
)
def test_a_mistake_is_named(run, table, flags, message):
    pytest.importorskip("sortd_fairness")
    status, out, notes = run(f"{FIT} {flags}")
    assert (status, out) == (1, "")
    assert message in notes
