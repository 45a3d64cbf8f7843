"""Each kind of test knows its region of the input, and simplified rules say just that region."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import sortd

SIZES = pd.CategoricalDtype(["S", "M", "L", "XL"], ordered=True)
VALUES = {
    "x": [1, 2, 3, 4, np.nan],
    "city": ["Bonn", "Kiel", "Ulm", "Wien", None],
    "size": [*SIZES.categories, None],
    "old": [0, 1, np.nan],
}


def table_of(rows):
    return pd.DataFrame(rows, columns=list(VALUES)).astype({"size": SIZES})


# Every input, with a category that training has not seen.
GRID = table_of(itertools.product(*(VALUES | {"city": [*VALUES["city"], "Graz"]}).values()))


def meets(condition):
    """Reads one condition as a person would, on the grid."""
    if found := re.fullmatch(r"\((.*) or missing\)", condition):
        return meets(found[1]) | GRID[re.search("|".join(VALUES), found[1])[0]].isna()
    if found := re.fullmatch(r"(\w+) is (not )?missing", condition):
        return GRID[found[1]].isna() != bool(found[2])
    if found := re.fullmatch(r"(not )?old", condition):
        return GRID["old"] == (not found[1])
    if found := re.fullmatch(r"city (=|!=|not in) \{?(.*?)\}?", condition):
        return (GRID["city"].isin(found[2].split(", ")) == (found[1] == "=")) & GRID["city"].notna()
    if found := re.fullmatch(r"(\S+) < (\w+) <= (\S+)", condition):
        return meets(f"{found[2]} > {found[1]}") & meets(f"{found[2]} <= {found[3]}")
    name, sign, text = condition.split()
    value = float(text) if name == "x" else text
    return {">": GRID[name] > value, "<=": GRID[name] <= value}[sign]


@pytest.mark.parametrize("columns", [*([name] for name in VALUES), list(VALUES)], ids="-".join)
def test_a_rule_holds_for_just_the_inputs_that_reach_its_leaf(columns):
    rng = np.random.default_rng(0)
    X = table_of([[own[rng.integers(len(own))] for own in VALUES.values()] for _ in range(80)])
    model = sortd.SORTDRegressor(cost_complexity=0, max_num_trees=10**5)
    trees = model.fit(X[columns], rng.normal(size=80)).rashomon_set_
    for tree in trees.sample(min(trees.size, 40), 0).filter(root_feature=columns):
        reached = tree.n_leaves - 1 - tree.apply(GRID)
        for leaf, rule in enumerate(tree.to_rules(simplify=True).splitlines()):
            conditions = re.fullmatch("if (.*) then .*", rule)[1].split(" and ")
            assert np.array_equal(np.all(list(map(meets, conditions)), 0), reached == leaf), rule
            named = [re.search("|".join(VALUES), own)[0] for own in conditions]
            assert len(set(named)) == len(named)


def rules_for(column, y):
    binarizer = sortd.Binarizer(thresholds={"x": [30, 60]} if column[0] == 20 else None)
    model = sortd.SORTDClassifier(binarizer=binarizer).fit(pd.DataFrame({"x": column}), y)
    return {line for tree in model.rashomon_set_ for line in tree.to_rules(True).splitlines()}


def test_a_range_is_one_condition_and_says_missing_only_where_that_can_arrive():
    rules = rules_for([20, 40, 70, np.nan], list("abcd"))
    assert {"if 30 < x <= 60 then b", "if x > 60 then c", "if x is missing then d"} <= rules
    assert "if (x > 60 or missing) then c" in rules
    assert not any("missing" in rule for rule in rules_for([20, 40, 70], list("abc")))


def test_a_category_with_a_comma_is_quoted_in_a_set():
    assert "if x not in {'a, b', c} then r" in rules_for(["a, b", "c", "d"], list("pqr"))


def test_the_command_simplifies(run):
    pd.DataFrame({"x": [1, 2, 3], "y": list("aba")}).to_csv("t.csv", index=False)
    run("fit t.csv --target y --save m")
    assert "if 1.5 < x <= 2.5 then b" in run("show m --format rules --simplify")[1]
    assert "1.5 < x" not in run("show m --format rules")[1]
    assert "needs --format rules" in run("show m --simplify")[2]
