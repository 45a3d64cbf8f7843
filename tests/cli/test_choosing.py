"""From a file to a chosen, explained and deployed tree, on the command."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import customers

import sortd

TABLE = customers(100).drop(columns="spent")
X, y = TABLE.iloc[:, :5], TABLE["bought"]


@pytest.fixture
def model(run):
    TABLE.to_csv("table.csv", index=False)
    assert run("fit table.csv --target bought --max-depth 2 --save model -q")[0] == 0
    return sortd.SORTDClassifier(max_depth=2).fit(X, y)


def test_fit_and_show_print_the_rows_of_each_leaf(run, model):
    described = model.tree_.describe(X, y)
    for command in (
        "fit table.csv --target bought --max-depth 2 -q",
        "show model",
        "show model table.csv",
    ):
        out = run(command)[1]
        assert f"{model.tree_}\nOn " in out
        lines = out.partition(f"accuracy {model.score(X, y):.1%}:\n")[2].splitlines()
        assert [int(line.split()[1]) for line in lines[1 : 1 + len(described)]] == list(
            described["rows"]
        )
        leaves = json.loads(run(f"{command} --json")[1])["trees"][0]["leaves"]
        assert leaves == described.reset_index().to_dict("records")
    assert (
        run("show model table.csv --rank 4 --format dot")[1]
        == model.rashomon_set_[4].to_dot(X, y) + "\n"
    )


def test_fit_prints_a_regression_trees_error(run):
    table = customers().drop(columns="bought")
    table.to_csv("table.csv", index=False)
    errors = (
        sortd.SORTDRegressor().fit(table.iloc[:, :5], table["spent"]).predict(table.iloc[:, :5])
        - table["spent"]
    )
    assert f"(RMSE) {np.mean(errors**2) ** 0.5:.4g}:" in run("fit table.csv --target spent -q")[1]


def test_choose_by_rank_by_filter_and_by_condition(run, model):
    trees = model.rashomon_set_
    frame = trees.evaluate("confusion", X, y).to_frame()
    for flags, tree in {
        "--rank 17": trees[17],
        "--with member --max-leaves 3": trees.filter("member", max_leaves=3)[0],
        "--where 'recall>=0.97'": trees[frame.query("recall >= 0.97").index[0]],
    }.items():
        status, out, _ = run(f"choose model table.csv {flags} --save chosen")
        assert (status, out.startswith(f"Tree {trees.index(tree)}:"), tree == trees[0]) == (
            0,
            True,
            False,
        )
        assert run("show chosen --format sql")[1] == tree.to_sql() + "\n"
        assert run("show chosen --format python")[1] == tree.to_python()
        assert run("show chosen")[1].count("objective ") == 1
        written = pd.read_csv(io.StringIO(run("predict chosen table.csv --probabilities")[1]))
        assert list(written["prediction"]) == list(tree.predict(X))
        expected = model.choose(tree).predict_proba(X)
        assert written[["probability no", "probability yes"]].to_numpy() == pytest.approx(expected)
    assert run("show chosen --top 2")[1].count("objective ") == 2
    assert run("show model --format sql")[1] == trees[0].to_sql() + "\n"


def test_evaluate_tells_of_a_chosen_tree_that_it_does_not_print(run, model):
    assert "predicts with" not in run("evaluate model table.csv")[2]
    run("choose model table.csv --rank 40 -o chosen")
    accuracy = model.choose(model.rashomon_set_[40]).score(X, y)
    said = f"tree 40, not with tree 0. That tree has accuracy {accuracy:.4g},"
    assert said in run("evaluate chosen table.csv")[2]


def test_without_the_rows_a_choice_predicts_but_has_no_probabilities(run, model):
    assert "no probabilities" in run("choose model --rank 17 -o chosen")[2]
    assert sortd.load("chosen").tree_ == model.rashomon_set_[17]
    for command in "predict chosen table.csv", "predict model table.csv --rank 17":
        status, out, err = run(f"{command} --probabilities")
        assert (status, out, "sortd choose" in err) == (1, "", True)


def test_predict_keeps_an_identifier_as_it_is_written(run, model):
    names = ["007", "1e3", "-12", "NA", "", "12345678901234567890123", "=1+1"]
    X[:7].assign(ID=names).to_csv("new.csv", index=False)
    lines = run("predict model new.csv --keep id --keep age")[1].splitlines()
    assert lines[0] == "ID,age,prediction"
    assert [line.split(",")[0] for line in lines[1:]] == [*names[:-1], "'=1+1"]
    assert json.loads(run("predict model new.csv --keep id --json")[1])["kept"] == {"ID": names}
    X[:2].assign(ID=pd.array([2**60 + 1, None], "Int64")).to_parquet("new.parquet")
    lines = run("predict model new.parquet --keep ID")[1].splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == [str(2**60 + 1), ""]


def test_explore_gives_what_the_library_does(run, model):
    pytest.importorskip("sortd_fairness")
    found = sortd.explore(TABLE, "bought", sensitive="member", max_depth=2, random_state=4)
    command = "explore table.csv --target Bought --sensitive MEMBER --max-depth 2 --seed 4 -q"
    assert run(f"{command} --output page.html --save best")[:2] == (0, f"{found}\n")
    assert "\\u201ctable.csv\\u201d" in Path("page.html").read_text()
    assert run("predict best table.csv")[1].split()[1:] == list(found.tree.predict(X))
    assert run("show best --format sql")[1] == found.tree.to_sql() + "\n"
    assert run("report best table.csv -o again.html")[0] == 0
    record = json.loads(run(f"{command} --json")[1])
    assert record["scores"] == found.scores.reset_index().to_dict("records")
    assert [row["gap"] for row in record["fair_trees"]] == list(found.fair_trees["gap"])


def test_explore_warns_of_a_leak_once(run):
    TABLE.assign(receipt=y == "yes").to_csv("table.csv", index=False)
    err = run("explore table.csv --target bought --max-depth 1 -q")[2]
    assert err.count("'receipt' gives the target away") == err.count("sortd: warning") == 1


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("choose model -o new", "Say which tree"),
        ("choose model --rank 1 --without age -o new", "Say which tree"),
        ("choose model --where 'accuracy>0' -o new", "needs a FILE"),
        ("choose model table.csv --where 'accuracy>1' -o model", "None of the"),
        ("choose model table.csv --rank 1 -o table.csv", "is an input"),
        ("show model --format sql --top 2", "prints one tree"),
        ("show model --format python --with age --without age", "No tree passes"),
        ("predict model table.csv --keep nmae", "no column 'nmae'"),
        ("explore table.csv", "--target"),
        ("explore table.csv --target bought --sensitive bought", "cannot be the target"),
        ("explore table.csv --target bought -o table.csv", "is an input"),
        ("explore table.csv --target bought -o model --save ./model", "the same file"),
        ("explore table.csv --target bought --max-depth 99", "max_depth must be"),
    ],
)
def test_a_mistake_is_named_and_damages_nothing(run, model, command, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run(command)
    assert (status, out, cause in err.splitlines()[-1]) == (1, "", True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
