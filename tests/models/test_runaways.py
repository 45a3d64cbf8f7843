"""Easy problems take little work. Work is counted, or capped by memory, and never timed."""

import itertools
import json
import pickle
import re
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import numeric_problem, random_problem
from sklearn.datasets import load_iris, make_blobs

import sortd
from sortd import SearchStoppedWarning, SORTDClassifier
from sortd._searches.constrained import multipliers, preparation
from sortd._sets import diversity
from sortd._support import limits, watch

BLOBS = make_blobs(400, n_features=20, centers=8, cluster_std=0.5, random_state=0)


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(limits, "spare_memory", lambda: 60 * 10**6)


@pytest.fixture
def hasty_clock(monkeypatch):
    """Each look at it takes a second."""
    monkeypatch.setattr(time, "monotonic", map(float, itertools.count()).__next__)


def test_shapes_leave_out_the_groups_that_no_tree_uses(little_memory):
    trees = SORTDClassifier().fit(*BLOBS).rashomon_set_
    firsts = {re.sub(r"(<=|>) \S+", r"\1", tree.to_rules()): tree for tree in reversed(trees)}
    assert list(trees.shapes()) == sorted(firsts.values(), key=trees.index)


def test_guided_search_and_explore_on_classes_that_lie_apart(little_memory):
    assert SORTDClassifier(cutpoints="guided").fit(*BLOBS).score(*BLOBS) == 1
    found = sortd.explore(*BLOBS, task="classification", time_limit=None)
    # Classes that lie apart are parted alike by several tests. No other note is due.
    others = [note for note in found.notes if "could as well ask" not in note]
    assert (found.scores["score"].iloc[0] > 0.9, others) == (True, [])


@pytest.mark.parametrize(("least", "most_leaves"), [(1001, 1), (700, 2)])
def test_the_search_over_cuts_goes_no_deeper_than_the_leaves_allow(least, most_leaves):
    X, y = numeric_problem(rows=2000)
    model = SORTDClassifier(cutpoints="all", min_leaf_node_size=least, max_depth=most_leaves - 1)
    expected, memory = list(model.fit(X, y).rashomon_set_), model._fit_state.search.status().memory
    assert list(model.set_params(max_depth=6).fit(X, y).rashomon_set_) == expected
    assert model._fit_state.search.status().memory == memory


def test_nor_where_ties_leave_no_legal_cut():
    X, y = numeric_problem(rows=2000)
    model = SORTDClassifier(cutpoints="all", min_leaf_node_size=200, max_depth=0)
    memory = model.fit(X.clip(lower=1.7), y)._fit_state.search.status().memory
    assert model.set_params(max_depth=6).fit(X.clip(lower=1.7), y).rashomon_set_.size == 1
    assert model._fit_state.search.status().memory == memory


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("penalty", [0.003, 0.01])
def test_an_approximate_search_gives_way_on_an_easy_deep_problem(penalty, threads):
    X, y = load_iris(return_X_y=True)
    model = SORTDClassifier(max_depth=10, cost_complexity=penalty, max_num_trees=3000)
    exact = list(model.fit(X, y).rashomon_set_)
    model.set_params(approximate=True, n_jobs=threads, memory_limit=100_000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SearchStoppedWarning)
        model.fit(X, y)
        while model.rashomon_set_.stop_reason == "memory":
            model.set_params(memory_limit=model.memory_limit * 9 // 8).extend()
    assert list(model.rashomon_set_) == exact
    assert model._fit_state.search.status().memory < 15 * 10**6


def fair_model(groups, **parameters):
    fairness = pytest.importorskip("sortd_fairness")
    X, y = random_problem(rows=400)
    model = SORTDClassifier(max_depth=2, constraints=[fairness.EqualizedOdds(0.25)], **parameters)
    return model.fit(X, y, sensitive_features=np.arange(400) % groups)


def test_a_large_system_of_limits_is_made_within_the_time_and_goes_on(monkeypatch, hasty_clock):
    expected = list(fair_model(6).rashomon_set_)
    monkeypatch.setattr(preparation, "_SMALL_SYSTEM", 0)
    with pytest.warns(SearchStoppedWarning, match="no tree qualifies so far"):
        model = fair_model(6, time_limit=4)
    made = len(model._fit_state.search._preparation._draft._columns)
    with pytest.warns(SearchStoppedWarning):
        model.extend()
    assert 0 < made < len(model._fit_state.search._preparation._draft._columns) < 12
    assert model.lower_bound_ <= expected[0].objective
    for own in pickle.loads(pickle.dumps(model)), model:
        assert list(own.set_params(time_limit=None).extend().rashomon_set_) == expected


def test_and_within_the_memory(monkeypatch):
    monkeypatch.setattr(preparation, "_SMALL_SYSTEM", 0)
    with pytest.warns(SearchStoppedWarning, match=r"stopped \(memory\)"):
        model = fair_model(20, memory_limit=500_000)
    assert not model._fit_state.search._preparation._draft._columns


def test_a_linear_program_over_a_few_of_the_limits_gives_the_same_set(monkeypatch):
    expected = list(fair_model(6).rashomon_set_)
    monkeypatch.setattr(multipliers, "_MANY_LIMITS", 3)
    monkeypatch.setattr(multipliers, "_NEW_LIMITS", 2)
    assert list(fair_model(6).rashomon_set_) == expected


def test_a_linear_program_that_runs_out_of_time_is_solved_again():
    chooser = fair_model(20, max_num_trees=1)._fit_state.search._multipliers
    chooser._is_answered, chooser._value = True, -np.inf
    with pytest.raises(multipliers.LimitReached):
        chooser.trial(-np.inf)
    assert chooser.trial(np.inf) is not None


def test_a_long_query_says_what_to_slice_and_goes_on(monkeypatch):
    X, y = random_problem(rows=300, columns=9)
    trees = SORTDClassifier(max_num_trees=2000).fit(X, y).rashomon_set_
    evaluator = sortd.PostEvaluator(lambda rows, _: len(rows.y))
    trees.evaluate(evaluator, X, y)
    monkeypatch.setattr(watch, "_PATIENCE", 0)
    with pytest.warns(UserWarning, match=r"2,000 trees.*trees\[:20\]") as caught:
        trees.evaluate(evaluator, X, y)
    assert [own.filename for own in caught] == [__file__]
    # Here warnings are errors.
    assert trees.evaluate(evaluator, X, y).to_frame()["value"].tolist() == [300] * 2000


def test_the_core_ticks_and_keeps_a_deadline(monkeypatch):
    X, y = random_problem(rows=300, columns=9)
    trees, steps = SORTDClassifier(max_num_trees=50_000).fit(X, y).rashomon_set_, []

    def combine(left, right):
        steps.append("combine")
        time.sleep(0.03)
        return left + right

    monkeypatch.setattr(watch.Watch, "tick", lambda _: steps.append("tick"))
    trees[:50].evaluate(sortd.PostEvaluator(lambda rows, _: 1, combine), X, y)
    assert "tick" in steps[steps.index("combine") :]
    monkeypatch.setattr(watch.Watch, "seconds_left", lambda _: 0)
    with pytest.raises(limits.OutOfTime):
        trees.shapes()


def test_explore_survives_a_comparison_that_passes_a_limit(monkeypatch):
    def too_large(*_):
        raise MemoryError

    monkeypatch.setattr(diversity, "best_apart", too_large)
    found = sortd.explore(*numeric_problem(rows=200), max_depth=2)
    assert list(found.alternatives) == [found.model.rashomon_set_[0]]
    assert "ended the search for trees that differ" in " ".join(found.notes)


def test_explore_skips_the_long_steps_when_its_time_is_up(hasty_clock, tmp_path):
    X, y = make_blobs(3000, n_features=50, centers=2, cluster_std=30, random_state=0)
    found = sortd.explore(X, y, max_depth=8, time_limit=1)
    for words in "leaks after 0 of 50", "only depth 1", "room for CART", "room for gradient":
        assert words in " ".join(found.notes)
    assert found.scores["score"].isna().tolist() == [False, False, True, True]
    found.write_report(tmp_path / "page.html")


def test_a_report_on_many_columns_lists_few_trees(tmp_path):
    X = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (200, 600))).add_prefix("c")
    model = SORTDClassifier(max_depth=1).fit(X, X["c0"])
    sortd.write_report(model, X, X["c0"], tmp_path / "page.html", n_trees=5)
    data = json.loads(re.search('id="data">(.*?)</', (tmp_path / "page.html").read_text())[1])
    assert (len(data["importance"]), len(data["trees"]) < 120) == (600, True)
    assert "on the 100 most used variables" in data["text"]["coverage"]
