"""The command gives what the library gives, and one line for a mistake."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED, needs_shared, random_problem
from samples import customers

import sortd

TABLE = customers()
X, y = TABLE.iloc[:, :5], TABLE["bought"]
FIT = "fit table.csv --target bought --drop spent -q"


@pytest.fixture
def saved(run):
    TABLE.to_csv("table.csv", index=False)
    assert run(f"{FIT} --save model")[0] == 0
    return sortd.SORTDClassifier().fit(X, y)


def parsed(result):
    assert result[0] == 0, result[2]
    return json.loads(result[1])


def levels(model):
    return np.column_stack(model.rashomon_set_.levels()).tolist()


def test_demo(run):
    status, out, _ = run("demo")
    assert (status, "predict malignant" in out, "trees, objectives" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        (
            "--max-depth 2 --trees 50 --keep-ties",
            {"max_depth": 2, "max_num_trees": 50, "keep_ties": True},
        ),
        (
            "--multiplier 0.1 --cost-complexity 0.02",
            {"rashomon_multiplier": 0.1, "cost_complexity": 0.02},
        ),
        (
            "--margin 0.02 --min-leaf-node-size 4",
            {"rashomon_margin": 0.02, "min_leaf_node_size": 4},
        ),
        (
            "--ignore-trivial-extensions --jobs 2 --memory-limit 1GB",
            {"ignore_trivial_extensions": True},
        ),
        ("""--class-weight '{"yes": 3}'""", {"class_weight": {"yes": 3}}),
        (
            "--n-thresholds 2 --thresholds Age=40,50",
            {"binarizer": sortd.Binarizer(n_thresholds=2, thresholds={"age": [40, 50]})},
        ),
        (
            "--objective cost-sensitive --objective-option cost_matrix=[[0,1],[4,0]]",
            {"objective": sortd.objectives.CostSensitive([[0, 1], [4, 0]])},
        ),
    ],
)
def test_fit_passes_its_options_on(run, saved, flags, parameters):
    expected = levels(saved.set_params(**parameters).fit(X, y))
    assert parsed(run(f"{FIT} --json {flags}"))["levels"] == expected


def test_the_task_is_inferred_said_and_overridable(run, saved):
    command = "fit table.csv --target spent --drop bought --weight age --json"
    _, out, err = run(command)
    assert "by regression" in err
    model = sortd.SORTDRegressor().fit(X.drop(columns="age"), TABLE["spent"], TABLE["age"])
    assert json.loads(out)["levels"] == levels(model)
    assert parsed(run(f"{command} --task classification"))["task"] == "classification"


def test_show_and_predict(run, saved):
    trees = saved.rashomon_set_
    assert str(trees[0]) in run("show model")[1]
    assert run("show model --rank 7 --format dot")[1] == trees[7].to_dot() + "\n"
    shown = parsed(run("show model --with joined --without member --max-leaves 5 --json"))
    filtered = trees.filter("joined", "member", max_leaves=5)
    assert (shown["size"], shown["trees"][0]["rank"]) == (filtered.size, trees.index(filtered[0]))

    X.iloc[:, ::-1].rename(columns=str.upper).to_csv("new.csv", index=False)
    assert run("predict model new.csv")[1].split() == ["prediction", *saved.predict(X)]
    assert run("predict model new.csv --rank 9 --votes -o out.csv")[:2] == (0, "")
    written = pd.read_csv("out.csv")
    assert written["prediction"].tolist() == trees[9].predict(X).tolist()
    assert written["votes yes"].to_numpy() == pytest.approx(trees.votes(X)["yes"])


def test_evaluate(run, saved):
    evaluation = saved.rashomon_set_.evaluate("confusion", X, y, pos_label="no")
    frame = evaluation.to_frame()
    command = "evaluate model table.csv --option pos_label=no --json"
    assert parsed(run(command))["trees"] == frame[:10].reset_index().to_dict("records")
    front = parsed(run(f"{command} --minimize n_leaves --maximize f1"))["trees"]
    assert [row["rank"] for row in front] == list(evaluation.pareto_front("n_leaves", "f1").index)
    found = parsed(run(f"{command} --where 'recall >= 0.85' --where n_leaves>5"))
    assert found["rank"] == frame.query("recall >= 0.85 and n_leaves > 5").index[0]
    assert run(f"{command} --where accuracy>1")[0] == 1
    assert "balanced_accuracy" in run("evaluate model table.csv --pareto")[1]


def test_plugins_by_name(run, saved):
    pytest.importorskip("sortd_fairness")
    assert "equalized-odds" in run("plugins")[1]
    groups = "--row-data sensitive_features=member"
    assert run(f"{FIT} --objective group-balanced-error {groups} --save fair")[0] == 0
    found = parsed(run(f"evaluate fair table.csv -e equalized-odds {groups} --pareto --json"))
    assert "signed_gap" in found["trees"][0]
    assert run(f"report fair table.csv -e equalized-odds {groups} -o page.html")[0] == 0


def test_importance_report_and_export(run, saved):
    for method, expected in {
        "reliance": sortd.importance.model_reliance(saved, X, y),
        "lofo": sortd.importance.lofo(saved, X, y),
        "rid": sortd.importance.rid(saved, X, y, 2, random_state=0),
    }.items():
        found = parsed(run(f"importance model table.csv --method {method} --bootstraps 2 --json"))
        assert {row.pop("feature"): row for row in found["variables"]} == expected.to_dict("index")
    assert run("report model table.csv -o page.html")[0] == 0
    assert '"size":"1,000"' in Path("page.html").read_text()
    assert run("timbertrek model table.csv -o trek.json")[0] == 0
    assert json.loads(Path("trek.json").read_text()) == sortd.to_timbertrek(
        saved.rashomon_set_, X, y
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit table.csv --target bougth", "Did you mean 'bought'?"),
        ("fit table.csv", "--target"),
        ("fit absent.csv --target a", "absent.csv: No such file"),
        (f"{FIT} --max-depth deep", "--max-depth"),
        (f"{FIT} --max-dept 2", "--max-depth"),
        (f"{FIT} --max-depth 99 --save model", "max_depth must be from 0 to 20"),
        (f"{FIT} --objective gini", "Known: 'misclassification'"),
        (f"{FIT} --task regression", "y must hold"),
        (f"{FIT} --memory-limit lots", "500MB"),
        (f"{FIT} --save table.csv", "is an input"),
        (f"{FIT} --save nowhere/model", "cannot be written"),
        ("show table.csv", "not a saved sortd model"),
        ("show model --rank 1000", "no tree 1000"),
        ("show model --with incom", "Did you mean 'income'?"),
        ("predict model model", "not text"),
        ("evaluate model table.csv --where 'acuracy>0'", "Did you mean 'accuracy'?"),
        ("evaluate model table.csv --where 'import os'", "not a comparison"),
        ("frobnicate", "No such command"),
    ],
)
def test_a_mistake_gets_one_line_and_damages_nothing(run, saved, command, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run(command)
    assert (status != 0, out) == (True, "")
    assert err.splitlines()[-1].startswith("sortd: error: ")
    assert cause in err.splitlines()[-1]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_users_text_stays_text(run):
    name = "[red]\x1b[2J:smile:"
    pd.DataFrame({name: [0, 1], "y": ["=1+1", "@SUM(A1)"]}).to_csv("table.csv", index=False)
    outputs = run("fit table.csv --target y --save model")[1], run("importance model table.csv")[1]
    assert all(r"[red]\x1b[2J:smile:" in out and "\x1b" not in out for out in outputs)
    assert run("predict model table.csv")[1].split() == ["prediction", "'=1+1", "'@SUM(A1)"]
    assert parsed(run("predict model table.csv --json"))["predictions"] == ["=1+1", "@SUM(A1)"]


def test_an_ascii_terminal_still_gets_a_tree(saved):
    command = [sys.executable, "-m", "sortd", "show", "model"]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"+- yes: " in out
    assert rb"K\xf6ln" in out


@needs_shared
def test_a_shared_file(run):
    file = str(SHARED / "data/classification/anneal.csv.gz")
    found = parsed(run("fit --target target --max-depth 4 --trees 10 --json", file))
    values, counts = np.transpose(found["levels"])
    assert values[[0, -1]] == pytest.approx([0.200098522167, 0.201330049261])
    assert (counts[0], counts.sum()) == (6, 10)


def test_ctrl_c_prints_and_saves_what_was_found(tmp_path):
    X, y = random_problem(rows=300, columns=12, classes=0)
    table = pd.DataFrame(X).add_prefix("c").assign(y=y).to_csv(index=False)
    flags = f"fit - --target y --max-depth 4 --multiplier 5 --save {tmp_path / 'model'}"
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "sortd", *flags.split()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        process.stdin.write(table.encode())
        process.stdin.close()
        shown = b""
        while b"listing" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        out = process.stdout.read().decode()
    os.close(screen)
    trees = sortd.load(tmp_path / "model").rashomon_set_
    assert (process.returncode, trees.stop_reason) == (130, "interrupt")
    assert f"{trees.size:,} trees" in out


def test_missing_row_data_is_asked_for_by_its_flag(run):
    Path("t.csv").write_text("x,y\n1,a\n2,b\n")
    status, _, errors = run("fit t.csv --target y --objective loss-table")
    assert (status, "'losses'" in errors, "--row-data NAME=COLUMN" in errors) == (1, True, True)
