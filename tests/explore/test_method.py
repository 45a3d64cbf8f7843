"""How `explore` finds a tree that holds on new rows, and what it says of other sizes."""

import itertools

import numpy as np
import pandas as pd
import pytest
from exploring_tools import CLOCK, explore, measurements, problem_of, training_rows
from sklearn.base import clone

import sortd
from sortd._explore.candidates import FOREST_SHARE, LEAST_PRICE
from sortd._explore.splitting import standard_error
from sortd._explore.study import Study
from sortd._explore.validation import Recipe

pytestmark = pytest.mark.newest_only
rng = np.random.default_rng(0)
SLOPES = measurements(500)
SLOPES["y"] = SLOPES["a"] + SLOPES["b"] / 2 + rng.normal(size=500)


@pytest.fixture(scope="module")
def found():
    return explore(SLOPES)


def test_a_smoothed_tree_has_its_rows_true_means_and_its_true_objective(found):
    train = training_rows(found, SLOPES)
    assert "smoothed target" in found.reason
    leaves, predicted = found.tree.apply(train), found.tree.predict(train)
    assert predicted == pytest.approx(train["y"].groupby(leaves).transform("mean").to_numpy())
    loss = np.mean((predicted - train["y"]) ** 2) / train["y"].var(ddof=0)
    price = found.model.cost_complexity * found.tree.n_leaves
    assert found.tree.objective == pytest.approx(loss + price, abs=1e-6)
    assert np.bincount(leaves).min() >= 20


@pytest.mark.parametrize(
    ("task", "classes"), [("regression", 0), ("classification", 3), ("risk", 2), ("risk", 3)]
)
def test_the_smoothed_candidate_is_the_best_for_the_blend_by_brute_force(task, classes):
    table = (measurements(300) > 0).assign(y=SLOPES["y"][:300])
    table["y"] += 2.0 * table["a"] + table["c"] * table["d"]
    table["y"] = pd.qcut(table["y"], classes, labels=list("pqr")[:classes]) if classes else table.y
    problem = problem_of(table, task, max_depth=2, min_leaf_node_size=1)
    validation, X = Study(problem, CLOCK).validation, problem.train.X
    forest = validation.whole_forest(CLOCK)
    blend = FOREST_SHARE * forest.predicted + (1 - FOREST_SHARE) * forest.truth

    def loss(leaves):
        parts = [blend[leaves == leaf] for leaf in np.unique(leaves)]
        if task == "classification":
            return sum((1 - own).sum(axis=0).min() for own in parts)
        return sum(((own - own.mean(axis=0)) ** 2).sum() for own in parts)

    candidates = validation.candidates(Recipe(False, False), problem.train, CLOCK).smoothed(forest)
    stumps = [X[name].to_numpy() * 1 for name in X]
    pairs = itertools.product(stumps, stumps, (0, 1))
    three = [np.where(top == side, 2 + below, top) for top, below, side in pairs]
    for size, shapes in (2, stumps), (3, three):
        tree = candidates.best(size, CLOCK)
        slack = LEAST_PRICE * len(X)
        assert loss(tree.apply(X)) == pytest.approx(min(map(loss, shapes)), abs=slack)


def test_the_forest_predicts_no_row_from_itself_or_from_its_copies(rng):
    noise = pd.concat([measurements(120).assign(y=rng.normal(size=120))] * 4, ignore_index=True)
    forest = Study(problem_of(noise, max_depth=1), CLOCK).validation.whole_forest(CLOCK)
    assert np.corrcoef(forest.truth[:, 0], forest.predicted[:, 0])[0, 1] < 0.25


@pytest.mark.parametrize("task", ["classification", "regression"])
def test_noise_gets_the_lone_leaf_and_a_reason(task):
    y = np.random.default_rng(1).normal(size=300)
    found = explore(measurements(300).assign(y=y if task == "regression" else y > 0))
    assert (found.tree.n_leaves, found.model.target_.task) == (1, task)
    assert "no tree did clearly better than one guess" in found.reason
    assert "no better than guessing" in " ".join(str(found).split())
    assert found.alternatives.size == 1


def test_one_true_question_gets_two_leaves_although_more_fit_better():
    table, sizes = measurements(600), []
    for seed in range(8, 14):
        y = (table["a"] > 0) ^ (np.random.default_rng(seed).random(600) < 0.2)
        sizes.append(Study(problem_of(table.assign(y=y), max_depth=3), CLOCK).choice.leaves)
    # Now and then a sample holds a chance pattern that every fold confirms.
    assert sizes.count(2) >= 5


def test_a_few_huge_values_do_not_hide_a_signal(rng):
    size = np.random.default_rng(1).lognormal(0, 1.8, 400)
    found = explore(pd.DataFrame({"size": size, "y": size * rng.lognormal(0, 0.6, 400)}))
    assert found.tree.features == {"size"}


def test_no_leaf_is_for_one_outlier_unless_the_user_allows_it():
    table = SLOPES.assign(y=SLOPES["y"] + 500 * (SLOPES["c"] == SLOPES["c"].max()))
    found = explore(table, test=np.arange(500) < 50)
    assert found.model.leaves_.rows.min() >= 20
    assert explore(table, min_leaf_node_size=0.3).model.leaves_.rows.min() >= 120


def test_sets_of_categories_and_either_side_are_used_only_where_they_help(rng):
    table = measurements(900).assign(shop=rng.choice(list("ABCDEFGHIJKLMNOPQRST"), 900))
    table["gaps"], slips = table["b"].where(rng.random(900) < 0.7), rng.random(900) < 0.15
    by_shop = explore(table.assign(y=table["shop"].isin(list("ACEGIKMOQS")) ^ slips))
    assert (by_shop.tree.n_leaves, "shop in {" in str(by_shop.tree)) == (2, True)
    assert "several categories" in by_shop.reason
    assert not any("rarest" in note for note in by_shop.notes)
    by_gaps = explore(table.drop(columns="b").assign(y=~(table["gaps"] > 0) ^ slips), max_depth=1)
    assert "or missing" in str(by_gaps.tree)
    with pytest.warns(sortd.ColumnWarning, match="rarest categories"):
        plain = explore(table.assign(y=(table["a"] > 0) ^ slips))
    assert not plain.model.binarizer_.category_sets


def test_the_price_of_simplicity_is_what_refits_on_the_folds_give():
    table = (measurements(400) > 0).assign(y=SLOPES["y"][:400])
    table["y"] += 2.0 * table["a"] - table["b"]
    problem = problem_of(table, max_depth=2)
    validation, train = Study(problem, CLOCK).validation, problem.train
    for place, size in enumerate(validation.sizes):
        model = clone(validation.first).set_params(max_leaves=size, cost_complexity=LEAST_PRICE)
        model.set_params(min_leaf_node_size=int(model.min_leaf_node_size * 0.8))
        misses = [
            model.fit(train.X[learnt], train.y[learnt]).predict(train.X[held]) - train.y[held]
            for learnt, held in validation.folds
        ]
        expected = np.concatenate(misses) ** 2 / train.y.var()
        assert validation.losses(Recipe(False, False))[place] == pytest.approx(expected)


def test_the_summary_shows_each_size_beside_boosting(found):
    table, text = found.simplicity, str(found)
    assert table.index.tolist() == [1, 2, 3, 4]
    assert 0 == table["score"][1] < table["low"][2] < table["score"][2] < table["high"][2]
    assert table["score"].max() < table["boosting"][1]
    assert all(f"{own:z.1%}" in text for own in [*table["score"], table["boosting"][1]])
    assert "deeper tree would" not in str(explore(SLOPES.assign(y=SLOPES["y"] > 1.5), max_depth=3))
    assert found.model.cost_complexity in found.cross_validation.columns


def test_it_says_when_a_deeper_tree_is_clearly_better(rng):
    bits = pd.DataFrame(rng.integers(2, size=(800, 6)), columns=list("abcdef"))
    found = explore(bits.assign(y=bits[list("abcd")].sum(axis=1) % 2), max_depth=3)
    text = " ".join(str(found).split())
    assert "A deeper tree would be clearly better" in text
    assert ("max_depth=4" in text, found.simplicity["deeper"].iloc[0] > 0.5) == (True, True)


def test_the_margin_is_the_noise_and_the_alternatives_are_near_but_different(rng):
    table = measurements(500)
    table["y"] = table[["a", "b", "c"]].sum(axis=1) + rng.normal(size=500) > 0
    found = explore(table)
    train, trees = training_rows(found, table), found.alternatives
    predicted = trees.predict(train)
    errors = (predicted != train["y"].to_numpy()).mean(axis=1)
    margin = found.model.rashomon_margin
    assert margin == pytest.approx(np.sqrt(errors[0] * (1 - errors[0]) / 400), rel=0.05)
    assert f"margin is {margin:g} above" in " ".join(str(found).split())
    assert trees[0] == found.model.rashomon_set_[0]
    assert trees.shapes().size == trees.size > 2
    assert errors.max() <= errors[0] + margin + 1e-12
    assert min((a != b).mean() for a, b in itertools.combinations(predicted, 2)) >= 0.04


def test_the_standard_error_heeds_the_units(rng):
    values = rng.normal(size=50)
    assert standard_error(values) == pytest.approx(values.std(ddof=1) / 50**0.5)
    repeated = standard_error(np.repeat(values, 7), np.repeat(np.arange(50), 7))
    assert repeated == pytest.approx(standard_error(values))
