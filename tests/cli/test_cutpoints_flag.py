"""`--cutpoints`, `show --shapes`, and the commands on a set over every cutpoint."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sortd


@pytest.fixture
def table(run):
    """Only a threshold near 93 parts the classes, and no quantile lies there."""
    x = np.arange(100)
    frame = pd.DataFrame({"x": x, "city": np.array(["Ulm", "Bonn"])[x % 2], "y": x > 92})
    frame["day"] = np.datetime64("2024-01-01") + (x * 37 % 100).astype("m8[D]")
    frame.to_csv("table.csv", index=False)
    return frame


def test_fit_names_the_flag_only_if_a_greedy_tree_is_better(run, table):
    fit = "fit table.csv --target y --quiet --max-depth 2"
    notes = run(fit)[2]
    assert "A greedy tree reaches the objective 0.02," in notes
    assert "--cutpoints guided" in notes
    for more in ("--cutpoints guided", "--cutpoints all", "--thresholds x=92.5"):
        status, out, notes = run(f"{fit} {more}")
        assert (status, "greedy" in notes) == (0, False)
        assert out.startswith("Tree 0: objective 0.02, 2 leaves\nx <= 92.5")


def test_show_gives_each_shape_with_its_ranges(run, table):
    run("fit table.csv --target y --cutpoints all --max-depth 1 --margin 0.025 --save model")
    out = run("show model --shapes")[1]
    assert "  x <= 92.5: from 90.5 to 94.5\n" in out
    assert out.endswith(
        "5 trees, objectives 0.02 to 0.04 (stop reason: bound)\nThey have 1 shape.\n"
    )
    record = json.loads(run("show model --shapes --json")[1])
    assert record["n_shapes"] == 1
    ranges = [{"column": "x", "test": "x <= 92.5", "min": 90.5, "max": 94.5}]
    assert [tree["threshold_ranges"] for tree in record["trees"]] == [ranges]


@pytest.mark.parametrize("cutpoints", ["guided", "all"])
def test_the_other_commands_work(run, table, cutpoints):
    run(f"fit table.csv --target y --cutpoints {cutpoints} --max-depth 2 --trees 300 --save model")
    assert sortd.load("model").cutpoints == cutpoints
    found = json.loads(run("predict model table.csv --votes --json")[1])
    assert found["predictions"] == table["y"].tolist()
    for command in (
        "show model --with day --without city --shapes --format rules",
        "evaluate model table.csv --pareto",
        "importance model table.csv",
        "importance model table.csv --method lofo",
        "importance model table.csv --method rid --bootstraps 2",
        "report model table.csv --output page.html",
        "timbertrek model table.csv --output trek.json",
    ):
        assert run(command)[0] == 0, command
    assert "x \\u003c= 92.5" in Path("page.html").read_text()
