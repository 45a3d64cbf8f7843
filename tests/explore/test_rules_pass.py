"""The user's rules and constraints hold for every tree that `explore` gives."""

import json

import numpy as np
import pytest
from exploring_tools import explore, has_note, measurements, training_rows

import sortd

pytestmark = pytest.mark.newest_only
rng = np.random.default_rng(5)
TABLE = measurements(400).round(1)
SIGNAL = TABLE["a"] - TABLE["b"].abs() * 1.5 + TABLE["c"] + rng.normal(size=400) / 2 + 1
TABLE["y"] = SIGNAL > 0
GROUPED = TABLE.assign(sex=np.where(TABLE["a"] + rng.normal(size=400) > 0, "f", "m"))


def all_trees(found):
    fair = [] if found.fair_trees is None else found.fair_trees["tree"]
    return [found.tree, *found.model.rashomon_set_[:200], *fair]


def gap(tree, rows):
    return np.ptp(rows.assign(p=tree.predict(rows)).groupby("sex")["p"].mean().to_numpy())


@pytest.mark.parametrize("y", [TABLE["y"], SIGNAL], ids=["classes", "numbers"])
def test_rules_hold(y):
    rules = {"max_leaves": 4, "max_columns": 2, "monotonic_cst": {"b": 1}}
    found = explore(TABLE.assign(y=y), max_depth=3, skeleton=sortd.Split("b", at=-1), **rules)
    for tree in all_trees(found):
        assert (tree.n_leaves <= 4, len(tree.features) <= 2) == (True, True)
        assert str(tree).startswith("b <= -1")
        steps = [tree.predict(TABLE.assign(b=b)).astype(float) for b in np.arange(-3, 3, 0.5)]
        assert (np.diff(steps, axis=0) >= 0).all()
    assert found.simplicity.index.max() <= 4
    assert (1 not in found.simplicity.index, "obey your rules" in found.reason) == (True, True)


def test_a_leaf_size_shrinks_with_the_folds_and_a_lone_leaf_names_the_rules():
    assert explore(TABLE, min_leaf_node_size=140).tree.n_leaves == 2
    forbidden = explore(TABLE[["a", "y"]], monotonic_cst={"a": -1})
    assert (forbidden.tree.n_leaves, "your rules may forbid" in forbidden.reason) == (1, True)


def test_without_a_depth_the_leaves_limit_the_tree_and_a_binarizer_is_kept():
    own = sortd.Binarizer(thresholds={"a": [0.123], "b": [], "c": [], "d": []})
    found = explore(TABLE, max_depth=None, max_leaves=3, binarizer=own)
    assert str(found.tree).startswith("a <= 0.123\n")


def test_a_constraint_holds_beside_the_fair_trees_and_rules_out_risks():
    fairness = pytest.importorskip("sortd_fairness")
    limit = [fairness.DemographicParity(0.04)]
    found = explore(GROUPED, sensitive="sex", fairness="equalized-odds", constraints=limit)
    train = training_rows(found, GROUPED)
    assert max(gap(tree, train) for tree in all_trees(found)) <= 0.04
    assert repr(limit[0]) in found.reason
    assert (len(found.fair_trees), found.model.target_.task) == (4, "classification")


def test_a_limit_that_the_rules_forbid_is_noted_or_if_demanded_raised():
    pytest.importorskip("sortd_fairness")
    own = {"sensitive": "sex", "skeleton": sortd.Split("a", at=0, yes="leaf", no="leaf")}
    assert has_note(explore(GROUPED, **own), "No tree that obeys your rules has a gap within 1%")
    with pytest.raises(sortd.InfeasibleError):
        explore(GROUPED, max_gap=0.01, **own)


def test_the_command_passes_them_on(run):
    pytest.importorskip("sortd_fairness")
    GROUPED.to_csv("t.csv", index=False)
    flags = "--max-leaves 3 --monotonic A=up --skeleton c --min-leaf-node-size 0.1 --save m"
    flags += " --constraint demographic-parity=0.05 --row-data sensitive_features=sex"
    status, out, _ = run(f"explore t.csv --target y --n-thresholds 3 --json -o p.html {flags}")
    model, record = sortd.load("m"), json.loads(out)
    assert (status, model.max_leaves, model.monotonic_cst) == (0, 3, {"a": 1})
    assert (model.min_leaf_node_size, model.binarizer.n_thresholds) == (0.1, 3)
    assert (model.skeleton.column, model.constraints[0].max_gap) == ("c", 0.05)
    assert [row["n_leaves"] for row in record["simplicity"]] == [2, 3]


def test_what_does_not_suit_is_refused():
    fairness = pytest.importorskip("sortd_fairness")
    limit = {"constraints": [fairness.DemographicParity(0.1)]}
    for options, cause in [
        ({"max_depth": None}, "max_depth=None needs max_leaves"),
        ({"monotonic_cst": {"sex": 1}, "sensitive": "sex"}, "no column 'sex'"),
        (limit, "DemographicParity needs a sensitive column"),
        (limit | {"sensitive": "sex", "task": "regression"}, "constraints are for classes"),
        (limit | {"sensitive": "sex", "row_data": {"sensitive_features": "a"}}, "must be the same"),
    ]:
        with pytest.raises(ValueError, match=cause):
            explore(GROUPED, **options)
