"""Limits hold for evaluating as they do for searching, and change no answer."""

import time
import tracemalloc

import numpy as np
import pytest
from helpers import random_problem
from sklearn.metrics import f1_score

import sortd
from sortd._models import find_best

X, y = random_problem(rows=300, columns=9)
OTHER_X, OTHER_Y = random_problem(seed=1, rows=200, columns=9)


def fitted(**parameters):
    return sortd.SORTDClassifier(max_depth=4, max_num_trees=10).fit(X, y).set_params(**parameters)


def never(metrics):
    return metrics["objective"] < 0


@pytest.fixture
def clock(monkeypatch):
    """Stands still, until a test moves it."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


@pytest.mark.parametrize("slow", ["leaf", "finalize"])
def test_find_best_stops_evaluating_at_the_time_limit(clock, slow):
    def tick(step, result):
        clock[0] += 0.001 * (step == slow)
        return result

    evaluator = sortd.PostEvaluator(
        lambda rows, _: tick("leaf", float(rows.indices.sum() ** 0.5)),
        finalize=lambda value: tick("finalize", {"value": value}),
    )
    found = fitted(time_limit=3).find_best(evaluator, X, y, where=never)
    assert (found.stop_reason, found.n_evaluated >= 1000) == ("time", True)
    assert 1.5 < clock[0] < 3.1


def test_find_best_stops_at_the_memory_limit():
    vectors = np.random.default_rng(0).random((300, 2, 50))
    evaluator = sortd.SumEvaluator(vectors, lambda totals: {"first": totals[:, 0]})
    model = fitted(memory_limit=12_000_000)
    found = model.find_best(evaluator, X, y, where=never)
    assert (found.stop_reason, found.n_evaluated >= 1000) == ("memory", True)
    assert model._fit_state.search.status().memory <= 12_000_000


@pytest.mark.parametrize("room", [2**21, 2**22, None])
def test_pieces_find_the_tree_that_one_evaluation_does(monkeypatch, room):
    trees = fitted(max_num_trees=60_000).fit(X, y).rashomon_set_
    scores = trees.evaluate("confusion", OTHER_X, OTHER_Y).to_frame()["f1"]
    monkeypatch.setattr(find_best.Scan, "_room", lambda _: room)
    monkeypatch.setattr("sortd._sets.measurer._ROWS_AT_ONCE", 700)
    found = fitted().find_best("confusion", OTHER_X, OTHER_Y, where=lambda m: m.f1 >= scores.max())
    assert found.rank == scores.idxmax() > 10_000
    assert found.tree == trees[found.rank]


def test_an_evaluators_own_timeout_is_not_taken_for_the_limit():
    def leaf(rows, label):
        raise TimeoutError("the database is slow")

    with pytest.raises(TimeoutError, match="database"):
        fitted(time_limit=600).find_best(sortd.PostEvaluator(leaf), X, y, where=never)


def test_find_best_shows_its_progress(capsys):
    fitted(verbose=True).find_best("confusion", X, y, where=never, max_num_trees=5000)
    assert "evaluated 5,000 trees" in capsys.readouterr().err


def test_confusion_with_many_classes_needs_no_dense_vectors():
    X, y = random_problem(rows=20_000, classes=200)
    trees = sortd.SORTDClassifier(cost_complexity=0, max_num_trees=20).fit(X, y).rashomon_set_
    tracemalloc.start()
    try:
        scores = trees.evaluate("confusion", X, y).to_frame()["f1"]
        assert tracemalloc.get_traced_memory()[1] < 100_000_000
    finally:
        tracemalloc.stop()
    expected = [f1_score(y, tree.predict(X), average="macro") for tree in trees]
    assert scores.tolist() == pytest.approx(expected)


def test_find_best_goes_on_once_the_fits_memory_limit_is_raised():
    with pytest.warns(sortd.SearchStoppedWarning):
        model = sortd.SORTDClassifier(memory_limit=1).fit(X, y)
    found = model.set_params(memory_limit=None).find_best("confusion", X, y, where=lambda m: True)
    assert (found.stop_reason, found.rank) == ("found", 0)
