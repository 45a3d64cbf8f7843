"""An approximate set holds true trees in order, is the same however it is reached, and says so."""

import json
import pickle
import warnings

import numpy as np
import pytest
from helpers import estimator, needs_shared, numeric_problem, random_problem, shared_data
from hypothesis import given, settings
from hypothesis import strategies as st

import sortd
from sortd import SearchStoppedWarning, SORTDClassifier
from sortd._cli import main
from sortd.constraints import MinRecall
from sortd.objectives import LeafFunction

DEEP = {"max_depth": 6, "cost_complexity": 0.004, "approximate": True}


def listed(trees):
    return [(tree.objective, str(tree)) for tree in trees]


@pytest.fixture(scope="module")
def fitted():
    X, y = numeric_problem(rows=120)
    return SORTDClassifier(max_depth=4, max_num_trees=40, approximate=True).fit(X, y), X, y


@settings(max_examples=60, deadline=None)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 2, 3]),
    st.sampled_from([0, 1, 2, 3, 3, 3, 4, 5, 5]),
    st.sampled_from([0, 0.01, 0.05]),
    st.sampled_from([1, 1, 4]),
    st.booleans(),
)
def test_it_is_a_part_of_the_exact_list_in_order(seed, classes, depth, penalty, least, no_trivial):
    X, y = random_problem(seed, rows=70, columns=7, classes=classes)
    model = estimator(
        classes,
        max_depth=depth,
        cost_complexity=penalty,
        min_leaf_node_size=least,
        ignore_trivial_extensions=no_trivial,
    )
    weights = np.random.default_rng(seed).integers(1, 4, len(y))
    trees = model.set_params(approximate=True, max_num_trees=80).fit(X, y, weights).rashomon_set_
    bound = model.lower_bound_
    exact = model.set_params(approximate=False, max_num_trees=1).fit(X, y, weights).tree_.objective
    assert bound <= exact <= trees[0].objective
    # With so few features every root is tried, and up to depth 3 its sides are solved exactly.
    assert depth > 3 or exact == trees[0].objective
    margin = trees[-1].objective - exact + 1e-9
    whole = model.set_params(max_num_trees=None, rashomon_margin=margin).fit(X, y, weights)
    ranks = [whole.rashomon_set_.index(tree) for tree in trees]
    assert len(set(ranks)) == len(ranks)
    objectives = [tree.objective for tree in trees]
    assert objectives == sorted(objectives) == [whole.rashomon_set_[r].objective for r in ranks]
    assert (trees.is_exact, whole.rashomon_set_.is_exact) == (False, True)


@pytest.mark.parametrize("classes", [0, 2])
def test_threads_steps_stops_and_pickles_change_nothing(classes):
    X, y = random_problem(3, rows=400, columns=14, classes=classes)
    whole = listed(estimator(classes, **DEEP, max_num_trees=3000).fit(X, y).rashomon_set_)
    model = estimator(classes, **DEEP, max_num_trees=10, n_jobs=2, memory_limit=20_000)
    with pytest.warns(SearchStoppedWarning, match="before any tree was listed") as caught:
        model.fit(X, y)
    assert "approximate=True" not in str(caught[0].message)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SearchStoppedWarning)
        while model.rashomon_set_.stop_reason == "memory":
            model.set_params(memory_limit=model.memory_limit * 5 // 4).extend()
    assert listed(model.rashomon_set_) == whole[:10]
    model = pickle.loads(pickle.dumps(model.set_params(memory_limit=None).extend(490)))
    assert listed(model.extend(2500).rashomon_set_) == whole


def test_a_bound_counts_from_the_best_tree_listed():
    X, y = random_problem(5, rows=400, columns=14)
    model = SORTDClassifier(**DEEP, rashomon_multiplier=0.08).fit(X, y)
    trees = model.rashomon_set_
    assert trees.stop_reason == "bound"
    assert model.tree_ == trees[0]
    beyond = model.extend(1).rashomon_set_[-1]
    assert trees[-1].objective <= 1.08 * trees[0].objective < beyond.objective


def test_a_small_problem_runs_out_of_trees():
    X, y = random_problem(rows=30, columns=3)
    model = SORTDClassifier(max_depth=4, max_num_trees=10**6)
    exact = listed(model.fit(X, y).rashomon_set_)
    trees = model.set_params(approximate=True).fit(X, y).rashomon_set_
    assert (trees.stop_reason, listed(trees)) == ("exhausted", exact)


def test_it_finishes_where_the_exact_search_does_not():
    X, y = random_problem(rows=500, columns=90)
    model = SORTDClassifier(max_depth=7, cost_complexity=0.02, max_num_trees=5, approximate=True)
    tree = model.fit(X, y).tree_
    assert model.rashomon_set_.stop_reason == "count"
    assert tree.objective == pytest.approx(1 - model.score(X, y) + 0.02 * tree.n_leaves)
    assert model.lower_bound_ < tree.objective


def test_an_objective_in_python_and_guided_thresholds():
    def leaf(rows):
        ones = int(rows.y.sum())
        return min(ones, len(rows.y) - ones) / 60, int(2 * ones > len(rows.y))

    X, y = numeric_problem()
    common = {"max_depth": 3, "max_num_trees": 20, "approximate": True}
    for model in (
        SORTDClassifier(LeafFunction(leaf), binarizer=sortd.Binarizer(n_thresholds=3), **common),
        SORTDClassifier(cutpoints="guided", **common),
    ):
        trees = model.fit(X, y).rashomon_set_
        assert (trees.size, trees.is_exact) == (20, False)
        for tree in trees:
            errors = np.mean(tree.predict(X) != y)
            assert tree.objective == pytest.approx(errors + 0.01 * tree.n_leaves)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"cutpoints": "all"}, "use cutpoints='guided'"),
        ({"leaf_labels": "any"}, "constraints or leaf_labels"),
        ({"constraints": [MinRecall(0.5)]}, "constraints or leaf_labels"),
        ({"approximate": "yes"}, "approximate must be"),
    ],
)
def test_what_it_cannot_serve_is_refused(parameters, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        SORTDClassifier(**{"approximate": True} | parameters).fit(*numeric_problem())


def test_every_set_made_from_it_says_so(fitted, tmp_path):
    model, X, y = fitted
    trees, evaluation = model.rashomon_set_, model.rashomon_set_.evaluate("confusion", X, y)
    sortd.save(model, tmp_path / "model")
    loaded = sortd.load(tmp_path / "model")
    assert (loaded.approximate, listed(loaded.rashomon_set_)) == (True, listed(trees))
    # The first release would take it for exact, and refuses this version.
    assert (tmp_path / "model").read_bytes()[8] == 2
    for other in (
        *(trees[:5], trees[::2], trees.filter(max_leaves=9), trees.sample(3), trees.shapes()),
        *(trees.distinct(X), evaluation.trees(), pickle.loads(pickle.dumps(trees))),
        *(loaded.rashomon_set_, model.choose(trees[3]).rashomon_set_),
    ):
        assert not other.is_exact
        assert "approximate" in repr(other)
    assert "approximate" in trees._repr_html_()
    assert "approximate" in repr(evaluation)
    assert not model.find_best("confusion", X, y, where=lambda m: m.accuracy > 0).is_exact
    with pytest.warns(UserWarning, match="approximate"):
        sortd.to_timbertrek(trees, X, y)


@pytest.mark.parametrize("approximate", [True, False])
def test_pictures_say_so(fitted, approximate):
    from matplotlib.figure import Figure

    _, X, y = fitted
    model = SORTDClassifier(max_num_trees=20, approximate=approximate).fit(X, y)
    trees = model.rashomon_set_
    for draw, subject in (
        (sortd.plot.objectives, trees),
        (sortd.plot.tradeoff, trees.evaluate("confusion", X, y)),
        (sortd.plot.reliance, sortd.importance.model_reliance(trees, X, y)),
        (sortd.plot.lofo, sortd.importance.lofo_curves(model, X, y)),
        (sortd.plot.rid, sortd.importance.rid(model, X, y, 2)),
    ):
        assert ("approximate" in draw(subject, ax=Figure().subplots()).get_xlabel()) == approximate


@pytest.mark.parametrize("flags", [["--approximate"], []])
def test_the_command_says_so(fitted, flags, tmp_path, capsys):
    _, X, y = fitted
    table, model, out = (str(tmp_path / name) for name in ("table.csv", "model", "out"))
    X.assign(y=y).to_csv(table, index=False)

    def run(*arguments):
        assert main(arguments) == 0
        return capsys.readouterr()

    fit = "fit", table, "--target", "y", "--trees", "20", "--save", model, *flags
    assert ("approximate" in run(*fit).out) == bool(flags)
    for command in (
        ("show", model),
        ("show", model, "--format", "sql"),
        ("evaluate", model, table),
        ("importance", model, table),
        ("predict", model, table, "--votes"),
        ("choose", model, table, "--rank", "1", "--save", out),
        ("timbertrek", model, table, "-o", out),
        ("report", model, table, "-o", out),
    ):
        assert "".join(run(*command)).count("approximate") == len(flags), command
    assert ("The set is approximate" in (tmp_path / "out").read_text()) == bool(flags)
    for command in (fit, ("show", model), ("evaluate", model, table), ("importance", model, table)):
        assert json.loads(run(*command, "--json").out).get("is_exact", True) == (not flags)


@needs_shared
@pytest.mark.parametrize("name", ["anneal", "kr-vs-kp", "spect", "yeast"])
def test_it_finds_most_of_a_real_set(name):
    X, y = shared_data(f"classification/{name}")
    model = SORTDClassifier(max_depth=5, rashomon_multiplier=0.03)
    exact = model.fit(X, y).rashomon_set_
    values, counts = model.set_params(approximate=True).fit(X, y).rashomon_set_.levels()
    assert counts[values <= exact[-1].objective].sum() >= 0.9 * exact.size
