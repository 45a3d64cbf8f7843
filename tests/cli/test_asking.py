"""The command asks a set what the library does."""

import json

import pandas as pd
import pytest
from samples import customers

import sortd

TABLE = customers().rename(columns={"member": "a=b"})
X, y = TABLE.iloc[:, :5], TABLE["bought"]


def fitted(run, more=""):
    TABLE.to_csv("t.csv", index=False)
    assert run(f"fit t.csv --trees 300 --save m -q {more}")[0] == 0
    return sortd.load("m").rashomon_set_


@pytest.fixture
def trees(run):
    return fitted(run, "--target bought --drop spent")


def answer(run, command, status=0):
    found, out, err = run(f"{command} --json")
    assert found == status, err
    return json.loads(out)


def ranks(run, command):
    return [tree["rank"] for tree in answer(run, command)["trees"]]


def test_show_keeps_one_tree_of_each_function_or_a_few_that_differ(run, trees):
    assert ranks(run, "show m --unique -n 9") == list(map(trees.index, trees.unique()[:9]))
    assert f"Keeping {trees.unique().size} of 300 trees" in run("show m --unique")[2]
    assert ranks(run, "show m t.csv --diverse 5") == list(map(trees.index, trees.diverse(5, X)))
    assert "--diverse needs a FILE" in run("show m --diverse 5")[2]


def test_a_tree_is_built_from_what_next_splits_prints(run, trees):
    flags, slots = "", ["root"]
    while slots:
        found = answer(run, f"next-splits m {flags}")
        slots = [own["slot"] for own in found["splits"]]
        if slots:
            last = [own for own in found["splits"] if own["slot"] == slots[0]][-1]
            flags += f" --skeleton '{slots[0]}: {last['test'].replace('<=', '≤')}'"
            assert answer(run, f"show m {flags}")["size"] == last["n_trees"]
    assert found["n_trees"] == 1
    assert run(f"choose m t.csv {flags} --save mine")[0] == 0
    assert sortd.load("mine").tree_.objective == last["objective"]
    assert answer(run, "next-splits m")["splits"] == trees.next_splits().to_dict("records")
    _, out, err = run("next-splits m --skeleton age")
    best = trees.filter(root_feature="age")[0]
    assert f"Tree {trees.index(best)}: " in out
    assert str(best) in out
    assert "The root may be any of 'age <= " in err
    status, _, err = run("next-splits m --skeleton 'AGE <= 18.25'")
    assert (status, "fit with the same --skeleton" in err) == (1, True)


def test_what_if(run, trees):
    expected = trees.what_if(X.loc[4], "age")
    found = answer(run, "what-if m t.csv --row 5 --column age")
    assert {own["condition"]: own["votes"] for own in found["rows"]} == expected.to_dict("index")
    assert f"{expected.attrs['own']} (this row)" in run("what-if m t.csv --row 5 -c age")[1]
    X.loc[[4]].drop(columns="age").to_csv("one.csv", index=False)
    assert answer(run, "what-if m one.csv -c age") == found | {"own": None}
    assert "has 60 rows. Say which one" in run("what-if m t.csv -c age")[2]
    assert "has 60 rows. Say which one" in run("what-if m t.csv -c age --row 61")[2]
    assert "hold no probabilities" in run("what-if m one.csv -c age --probabilities")[2]


def test_counterfactuals(run, trees):
    limits = {"age": "up", "home city": ["Bonn", "São Paulo"], "a=b": None}
    flags = "--change age=up --change 'home city=Bonn,São Paulo' --change a=b --share 0.6 --to yes"
    expected = trees.counterfactuals(X.loc[1], limits, 0.6, to="yes")
    found = answer(run, f"counterfactuals m t.csv --row 2 {flags}")
    assert found["counterfactuals"] == expected.to_dict("records") != []
    age = expected["changes"][0]["age"]
    assert f"With age from 25 to {age}, " in run(f"counterfactuals m t.csv --row 2 {flags}")[1]
    status, out, _ = run("counterfactuals m t.csv --row 2 --change a=b")
    assert (status, out.splitlines()[1]) == (1, repr(trees.counterfactuals(X.loc[1], "a=b")))
    assert "Give --to for a class" in run("counterfactuals m t.csv --row 2 --at-least 1")[2]
    assert "has no order" in run("counterfactuals m t.csv --row 2 --change 'home city=up'")[2]
    assert "twice" in run("counterfactuals m t.csv --row 2 --change age=up --change age=down")[2]


def test_counterfactuals_lead_away_from_what_the_chosen_tree_predicts(run, trees):
    differs = trees[-1].predict(X) != trees[0].predict(X)
    assert differs.any()
    place = differs.argmax()
    now, ask = trees[-1].predict(X)[place], f"counterfactuals c t.csv --row {place + 1} --share 0.5"
    assert run(f"choose m t.csv --rank {trees.size - 1} --save c")[0] == 0
    assert {own["outcome"] for own in answer(run, ask)["counterfactuals"]} == {"yes", "no"} - {now}
    share = trees.votes(X).loc[place, now]
    assert f"the model predicts {now}, and so do {share:.1%} of the trees" in run(ask)[1]


def test_a_hazard_is_called_one(run):
    pytest.importorskip("sortd_survival")
    fitted(run, "--target spent --drop bought --task survival --row-data event=a=b")
    assert "The hazard, over" in run("what-if m t.csv --row 2 -c age")[1]
    assert "predict hazard " in run("counterfactuals m t.csv --row 2 --share 0.5")[1]


@pytest.mark.parametrize(
    ("task", "least"),
    [("--target spent --drop bought", 20), ("--target bought --drop spent --task risk", 0.6)],
)
def test_counterfactuals_for_a_number(run, task, least):
    expected = fitted(run, task).counterfactuals(X.loc[1], None, 0.7, to=(least, None))
    found = answer(run, f"counterfactuals m t.csv --row 2 --share 0.7 --at-least {least}")
    assert [own["condition"] for own in found["counterfactuals"]] == list(expected["condition"])
    assert len(expected) > 0
    is_risk = "risk" in task
    votes = sortd.load("m").rashomon_set_.votes(X[1:2], "probability" if is_risk else "prediction")
    low, high = (format(votes.loc[1, end], ".1%" if is_risk else ".6g") for end in ("min", "max"))
    assert f"from {low} to {high}." in run("counterfactuals m t.csv --row 2")[1]


def test_importance_gives_the_margins_and_counts_functions(run, trees):
    def figures(flags, column):
        found = answer(run, f"importance m t.csv -q {flags}")["variables"]
        return pd.DataFrame(found).set_index("feature")[column].to_dict()

    model = sortd.load("m")
    margins = sortd.importance.necessity(model, X, y)["margin"]
    assert figures("--method necessity", "margin") == margins.to_dict()
    assert f"{margins['age']:.6g}" in run("importance m t.csv -q --method necessity")[1]
    reliance = sortd.importance.model_reliance(trees.unique(), X, y)
    assert figures("--unique", "mean") == reliance["mean"].to_dict()
    rid = sortd.importance.rid(model, X, y, 2, random_state=0, unique=True)
    assert figures("--method rid --bootstraps 2 --unique", "mean") == rid["mean"].to_dict()
    margin = trees[-1].objective - trees[0].objective
    assert f"within {margin:.3g} of the best objective" in run("importance m t.csv")[2]
    assert "--unique is for" in run("importance m t.csv --method lofo --unique")[2]
    votes = answer(run, "predict m t.csv --votes --unique")["votes"]
    assert votes == trees.unique().votes(X).to_dict("list")
