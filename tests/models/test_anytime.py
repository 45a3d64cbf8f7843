"""Whatever stops a search, it leaves a true prefix and can go on."""

import contextlib
import hashlib
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
import warnings

import joblib
import numpy as np
import pytest
from helpers import estimator, random_problem

from sortd import SearchStoppedWarning, SORTDClassifier, SORTDRegressor
from sortd._sets.rashomon_set import contents
from sortd._support import limits
from sortd.objectives import LeafFunction

HOPELESS = {"max_depth": 12, "cost_complexity": 1e-5}
HARD = random_problem(rows=3000, columns=60)


def fingerprint(trees):
    arrays = contents(trees[:]).forest.arrays()
    return {name: hashlib.sha256(array.tobytes()).digest() for name, array in arrays.items()}


@contextlib.contextmanager
def ctrl_c_after(seconds):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def fit_until(reason, model, X, y):
    settings = {"time": {"time_limit": 0.4}, "memory": {"memory_limit": 6_000_000}}
    with ctrl_c_after(0.5) if reason == "interrupt" else contextlib.nullcontext():
        model.set_params(**settings.get(reason, {})).fit(X, y)
    assert model.rashomon_set_.stop_reason == reason
    return model.set_params(time_limit=None, memory_limit=None)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("reason", ["time", "memory", "interrupt"])
def test_a_stop_before_the_optimum_keeps_the_best_tree_found(reason, n_jobs):
    X, y = HARD
    with pytest.warns(SearchStoppedWarning, match="before the optimum"):
        model = fit_until(reason, SORTDClassifier(**HOPELESS, n_jobs=n_jobs), X, y)
    assert model.rashomon_set_.size == 0
    assert model.tree_.n_leaves > 1
    assert model.tree_.objective == pytest.approx(
        1 - model.score(X, y) + 1e-5 * model.tree_.n_leaves
    )


@pytest.mark.newest_only
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("reason", ["time", "memory", "interrupt"])
def test_a_stop_while_listing_leaves_a_prefix_that_extend_continues(reason, n_jobs):
    X, y = random_problem(rows=300, columns=12, classes=0)
    endless = SORTDRegressor(max_depth=4, rashomon_multiplier=5, n_jobs=n_jobs)
    model = fit_until(reason, endless, X, y)
    found = model.rashomon_set_
    assert found.size > 0
    whole = SORTDRegressor(max_depth=4, max_num_trees=found.size + 5000).fit(X, y).rashomon_set_
    assert fingerprint(found) == fingerprint(whole[: found.size])
    assert fingerprint(model.extend(5000).rashomon_set_) == fingerprint(whole)


@pytest.mark.newest_only
@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
@pytest.mark.parametrize("classes", [0, 2])
def test_extend_completes_a_search_from_any_phase(classes):
    X, y = random_problem(rows=500, columns=20, classes=classes)
    parameters = {"max_depth": 4, "rashomon_multiplier": 0.05}
    model = estimator(classes, time_limit=0, **parameters).fit(X, y)
    assert model.rashomon_set_.stop_reason == "time"
    for turn in range(60):
        model.set_params(time_limit=1e-4 * 1.3**turn, memory_limit=int(1e4 * 1.3**turn)).extend()
    whole = estimator(classes, **parameters).fit(X, y)
    assert fingerprint(model.rashomon_set_) == fingerprint(whole.rashomon_set_)
    assert (model.tree_, model.rashomon_set_.stop_reason) == (whole.tree_, "bound")


def test_the_default_memory_limit_warns(monkeypatch):
    monkeypatch.setattr(limits, "spare_memory", lambda: 6_000_000)
    with pytest.warns(SearchStoppedWarning, match="half of the available memory"):
        SORTDRegressor(max_depth=4, rashomon_margin=9).fit(*random_problem(columns=12, classes=0))


@pytest.mark.parametrize(
    ("line", "mount", "limit", "usage", "cache"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_control_groups_and_their_parents_limit_the_memory(
    tmp_path, line, mount, limit, usage, cache
):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu:/other\n{line}\n")
    job = tmp_path / "sys/fs/cgroup" / mount / "job"
    (job / "step").mkdir(parents=True)
    (job / "step" / limit).write_text("max\n")
    # Shared memory counts as cache too, but cannot be reclaimed.
    stats = f"{cache} 50\n{cache.replace('inactive', 'active')} 200\nshmem 99\nfile 349\n"
    for name, text in {limit: "1000\n", usage: "700\n", "memory.stat": stats}.items():
        (job / name).write_text(text)
    assert limits.cgroup_room(tmp_path) == [550]


@pytest.mark.newest_only
@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_a_failed_allocation_is_a_memory_error():
    code = """
import resource, numpy, psutil, sortd
X = numpy.random.default_rng(0).random((300, 5))
model = sortd.SORTDRegressor(max_depth=4, max_num_trees=10).fit(X, X.sum(axis=1))
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))
try:
    model.extend(10**12)
except MemoryError:
    print(model.rashomon_set_.size)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "10\n"


def test_a_second_thread_is_refused_while_a_model_searches():
    X, y = random_problem()
    started, may_end = threading.Event(), threading.Event()

    def leaf(rows):
        started.set()
        may_end.wait(60)
        return 0, 0

    model = SORTDClassifier(LeafFunction(leaf), max_depth=1)
    thread = threading.Thread(target=model.fit, args=(X, y))
    thread.start()
    started.wait(60)
    with pytest.raises(RuntimeError, match="already searching"):
        model.fit(X, y)
    may_end.set()
    thread.join()
    assert model.rashomon_set_.size == 7


def threaded_fit(_=None):
    model = SORTDClassifier(max_depth=4, n_jobs=2).fit(*random_problem(rows=200, columns=15))
    return fingerprint(model.rashomon_set_)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning", "ignore:.*fork.*:RuntimeWarning")
def test_threads_survive_a_fork_and_joblib_workers():
    expected = threaded_fit()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_fit).get(120) == expected
    for backend in ("loky", "threading"):
        tasks = map(joblib.delayed(threaded_fit), range(2))
        assert joblib.Parallel(2, backend)(tasks) == [expected] * 2


def test_a_deep_search_fits_in_a_small_stack():
    X = np.tri(21, 20, -1, dtype=int)
    sizes = []
    model = SORTDClassifier(max_depth=20, cost_complexity=0, max_num_trees=1)
    previous = threading.stack_size(256 * 1024)
    thread = threading.Thread(target=lambda: sizes.append(model.fit(X, range(21)).tree_.n_leaves))
    thread.start()
    threading.stack_size(previous)
    thread.join()
    assert sizes == [21]


def test_the_progress_bar_goes_to_standard_error(capsys):
    model = SORTDClassifier(verbose=True, keep_ties=True).fit(*random_problem())
    out, err = capsys.readouterr()
    assert (out, "listing:" in err, "objective" in err) == ("", True, True)
    assert model.rashomon_set_.size >= 1000


@pytest.mark.parametrize("classes", [0, 2])
def test_a_stopped_search_has_the_optimum_of_the_depth_that_it_names(classes):
    X, y = random_problem(2, rows=1500, columns=18, classes=classes)
    model = estimator(classes, cost_complexity=0.002, max_num_trees=1)
    optima = [model.set_params(max_depth=depth).fit(X, y).tree_.objective for depth in range(7)]
    named = set()
    for limit in np.geomspace(3e5, 1e7, 14):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model.set_params(memory_limit=int(limit)).fit(X, y)
        # Each depth has a grid of costs of its own.
        assert model.lower_bound_ <= optima[6] + 1e-9
        for message in (str(warning.message) for warning in caught):
            assert "approximate=True" in message
            for depth in map(int, re.findall(r"finished was of depth (\d)", message)):
                assert model.tree_.objective <= optima[depth] + 1e-9
                assert model.lower_bound_ > 3 * 0.002
                named.add(depth)
    assert named >= {4, 5}
