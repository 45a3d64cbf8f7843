"""The objective that takes a table of losses by row and class."""

from fractions import Fraction

import brute_force
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import random_problem
from hypothesis import given
from hypothesis import strategies as st

import sortd

X, codes = random_problem(rows=30, columns=4, classes=3)
NAMES = ["call", "mail", "wait"]
y = np.array(NAMES)[codes]
TABLE = np.random.default_rng(0).integers(0, 9, (30, 3))


def fitted(losses, weights=None, **parameters):
    return sortd.SORTDClassifier("loss-table", **parameters).fit(X, y, weights, losses=losses)


def listing(model):
    return [(tree.objective, tree) for tree in model.rashomon_set_]


@given(st.integers(0, 10**6), st.sampled_from([1, 3, 7, 100]), st.booleans())
def test_the_trees_and_their_ties_equal_brute_force(seed, denominator, ignore_trivial):
    rng = np.random.default_rng(seed)
    whole, weights = rng.integers(0, 5, (30, 3)), rng.integers(1, 4, 30)

    def leaf(rows):
        sums = (weights[:, None] * whole)[list(rows)].sum(axis=0).tolist()
        best = [c for c in range(3) if sums[c] == min(sums)]
        return Fraction(min(sums), denominator * int(weights.sum())), best

    expected = brute_force.all_trees(
        X.tolist(), leaf, 2, Fraction(1, 100), ignore_trivial=ignore_trivial
    )
    model = sortd.SORTDClassifier(
        "loss-table", max_depth=2, max_num_trees=10**6, ignore_trivial_extensions=ignore_trivial
    ).fit(X, codes, weights, losses=whole / denominator)
    found = {brute_force.plain(tree): tree.objective for tree in model.rashomon_set_}
    assert found == {tree: float(cost) for cost, tree in expected}


@pytest.mark.parametrize("scale", [1e-4, 1, 1e11])
def test_the_loss_is_the_weighted_mean_of_real_losses(scale):
    rng = np.random.default_rng(1)
    table, weights = rng.random((30, 3)) * scale, rng.random(30) * (np.arange(30) > 2)
    trees = fitted(table, weights, cost_complexity=0, max_num_trees=50).rashomon_set_
    chosen = table[np.arange(30), np.searchsorted(NAMES, trees.predict(X))]
    means = np.average(chosen, axis=1, weights=weights)
    assert [tree.objective for tree in trees] == pytest.approx(means, rel=1e-7)


def test_a_table_of_mistakes_is_misclassification():
    assert listing(fitted(1 - np.eye(3)[codes])) == listing(sortd.SORTDClassifier().fit(X, y))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_named_after_the_classes_may_come_in_any_order(make):
    named = make({NAMES[k]: TABLE[:, k] for k in (2, 0, 1)})
    otherwise = make({f"loss {k}": TABLE[:, k] for k in range(3)})
    shouted = make({NAMES[k].upper(): TABLE[:, k] for k in (1, 0, 2)})
    for table in (named, shouted, otherwise):
        assert listing(fitted(table)) == listing(fitted(TABLE))


@pytest.mark.parametrize(
    ("losses", "cause"),
    [
        (TABLE[:, :2], "each of the 3 classes .* has 2"),
        (TABLE[:, 0], "the shape"),
        (TABLE[:9], "30 rows but losses has 9"),
        (TABLE - 1, "from -1 to 7"),
        (np.where(np.arange(30)[:, None] == 4, np.nan, TABLE), "NaN.* position 4"),
        (TABLE.astype(str).astype(object) + "x", "numbers"),
        (pd.DataFrame(TABLE, columns=["wait", "phone", "mail"]), "Name all the columns"),
        (np.where(TABLE > 5, 1e11, TABLE * np.pi), "cannot be added precisely"),
        (TABLE * np.pi * 1e-13, "cannot be added precisely"),
    ],
)
def test_a_bad_table_is_named(losses, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(losses)


def test_it_is_saved_and_refitted_also_where_a_bootstrap_loses_a_class(tmp_path):
    rare = np.array(["call", *np.where(X[1:, 0], "mail", "wait")])
    model = sortd.SORTDClassifier(sortd.objectives.LossTable(), max_num_trees=20)
    sortd.save(model.fit(X, rare, losses=TABLE), tmp_path / "model")
    loaded = sortd.load(tmp_path / "model")
    named = pd.DataFrame(TABLE, columns=NAMES)[NAMES[::-1]]
    by_name = sortd.importance.rid(loaded, X, rare, 8, random_state=0, losses=named)
    assert by_name.equals(sortd.importance.rid(model, X, rare, 8, random_state=0, losses=TABLE))


def test_on_the_command_line(run):
    table = pd.DataFrame(np.c_[X, TABLE], columns=[*"abcd", *NAMES]).assign(action=y)
    table.to_csv("table.csv", index=False)
    status, _, notes = run(
        "fit table.csv --target action --objective loss-table --row-data losses=wait,call,mail "
        "--drop wait --drop call --drop mail --save model -q"
    )
    assert status == 0, notes
    assert [t.objective for t in sortd.load("model").rashomon_set_] == [
        t.objective for t in fitted(TABLE).rashomon_set_
    ]
