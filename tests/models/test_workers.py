"""`n_workers`: the same set from several processes."""

import os
import signal
import threading
import time
import warnings
import weakref
from unittest import mock

import joblib
import numpy as np
import pytest
from long_searches import SEARCHES, SIGNAL, X, fit
from sklearn.base import clone

import sortd
from sortd import SORTDClassifier, SORTDRegressor
from sortd._searches import shares, workers
from sortd.objectives import LeafFunction


@pytest.fixture
def results(monkeypatch):
    """Has even a quick search share out its passes. Gives what the workers have sent back."""
    monkeypatch.setattr(workers, "_PATIENCE", 0.001)
    monkeypatch.setattr(workers, "_SHORTEST_ROUND", 0.02)
    found, one_round = [], workers.Workers._round

    def watched(*arguments):
        for result in one_round(*arguments):
            found.append(result)
            yield result

    monkeypatch.setattr(workers.Workers, "_round", watched)
    return found


@pytest.mark.newest_only
@pytest.mark.parametrize("kind", SEARCHES)
def test_the_set_and_its_order_are_those_of_one_process(kind, results):
    expected = list(fit(clone(SEARCHES[kind])).rashomon_set_)
    # The clock decides which passes are shared out, and a quick search may slip through with none.
    for _ in range(20):
        with joblib.parallel_config("threading"):
            shared = fit(clone(SEARCHES[kind]).set_params(n_workers=3))
        assert list(shared.rashomon_set_) == expected
        if results:
            break
    assert sum(len(notes) for _, notes in results) > 0


def test_workers_on_dask_do_most_of_the_proof(results, tmp_path):
    from distributed import Client, LocalCluster

    alone = fit(clone(SEARCHES["binary"]).set_params(max_depth=6))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        warnings.catch_warnings(action="ignore", category=ResourceWarning),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        Client(cluster),
        joblib.parallel_config("dask"),
    ):
        shared = fit(clone(alone).set_params(n_workers=-1, checkpoint=tmp_path / "progress"))
    assert list(shared.rashomon_set_) == list(alone.rashomon_set_)
    # The workers keep most of their notes to themselves, so the caller has few unless it worked.
    own, whole = (len(m._fit_state.search.engine.core.notes(False)) for m in (shared, alone))
    assert own < whole / 2


@pytest.mark.parametrize("keeps", [True, False])
def test_a_worker_goes_on_with_its_engine_or_gets_a_new_one(keeps, results, monkeypatch):
    made, make = [], shares.Plan.engine
    monkeypatch.setattr(shares.Plan, "engine", lambda plan: made.append(plan) or make(plan))
    if not keeps:
        monkeypatch.setattr(shares._shelf, "put", lambda *arguments: None)
    alone = fit(clone(SEARCHES["binary"]).set_params(max_depth=6))
    with joblib.parallel_config("threading"):
        shared = fit(clone(alone).set_params(n_workers=2))
    assert list(shared.rashomon_set_) == list(alone.rashomon_set_)
    misses = sum(stop == shares.NO_ENGINE for stop, _ in results)
    assert len(results) > 2
    assert (len(made), bool(misses)) == ((2, False) if keeps else (len(results) - misses, True))


def test_a_process_drops_its_engines_after_a_while():
    shelf, dropped = shares._Shelf(), threading.Semaphore(0)
    for seconds in 0.2, 0.1, 0.3:
        weakref.finalize(engine := threading.Event(), dropped.release)
        shelf.put("round", engine, seconds)
    del engine
    assert all(dropped.acquire(timeout=30) for _ in range(3))
    assert shelf.take("round") is None


@pytest.mark.parametrize(("late", "seconds"), [(-1000, 50), (30, 20), (1000, 5)])
def test_a_share_that_starts_late_ends_with_its_round(late, seconds):
    engine = mock.Mock()
    shares._shelf.put("before", engine, 60)
    shares.work(shares.Job("now", "before", [], None, 50, time.time() + 50 - late, None, 1), 0, 2)
    (given,) = engine.limits.call_args.args
    assert given.deadline - time.monotonic() == pytest.approx(seconds, abs=4)


@pytest.mark.newest_only
def test_a_killed_worker_costs_no_tree(results, tmp_path):
    caller, mark = os.getpid(), tmp_path / "killed"

    def leaf(rows):
        if os.getpid() != caller and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        middle = float(np.median(rows.y))
        return float(np.abs(rows.y - middle).sum()) / 300, middle

    model = SORTDRegressor(LeafFunction(leaf, "regression"), max_depth=3, max_num_trees=20)
    with pytest.warns(UserWarning, match="A worker has failed .* loses no tree"):
        shared = clone(model).set_params(n_workers=2).fit(X[["a", "b", "c"]], SIGNAL)
    stops = [stop for stop, _ in results]
    assert None in stops[stops.index("lost") :]
    assert list(shared.rashomon_set_) == list(model.fit(X[["a", "b", "c"]], SIGNAL).rashomon_set_)


def test_the_search_goes_on_alone_if_no_worker_answers(results, monkeypatch):
    def fail(*arguments):
        raise ConnectionError("no route")

    monkeypatch.setattr(workers, "work", fail)
    with joblib.parallel_config("threading"), pytest.warns(UserWarning, match="no route") as said:
        shared = fit(clone(SEARCHES["binary"]).set_params(n_workers=2))
    assert "goes on without workers" in str(said[2].message)
    assert list(shared.rashomon_set_) == list(fit(clone(SEARCHES["binary"])).rashomon_set_)


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
@pytest.mark.parametrize("limit", [{"time_limit": 0.3}, {"memory_limit": 3_000_000}])
def test_a_limit_stops_the_workers(limit, results, capsys):
    model = SORTDClassifier(max_depth=10, cost_complexity=0.001, n_workers=2, verbose=True, **limit)
    with joblib.parallel_config("threading"):
        assert f"{fit(model).rashomon_set_.stop_reason}_limit" in limit
    assert results
    assert model.lower_bound_ < model.tree_.objective
    assert "finding the optimum" in capsys.readouterr().err


def test_ctrl_c_while_the_workers_run_keeps_what_was_found(results, monkeypatch):
    work = workers.work

    def interrupting(job, share, shares):
        if share == 0 and len(results) == 2:
            signal.raise_signal(signal.SIGINT)
        return work(job, share, shares)

    monkeypatch.setattr(workers, "work", interrupting)
    alone = fit(clone(SEARCHES["binary"]).set_params(max_depth=6))
    model = clone(alone).set_params(n_workers=2)
    with (
        joblib.parallel_config("threading"),
        pytest.warns(sortd.SearchStoppedWarning),
        pytest.raises(KeyboardInterrupt),
    ):
        fit(model)
    assert model.rashomon_set_.stop_reason == "interrupt"
    assert list(model.set_params(n_workers=None).extend().rashomon_set_) == list(
        alone.rashomon_set_
    )


def test_what_cannot_be_shared_is_refused():
    with pytest.raises(ValueError, match="n_workers must not be 0"):
        fit(SORTDClassifier(n_workers=0))
    with pytest.raises(ValueError, match="approximate=True does not go with checkpoint or n_work"):
        fit(SORTDClassifier(approximate=True, n_workers=2))
