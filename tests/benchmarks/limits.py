"""How closely the limits hold."""

import contextlib
import os
import signal
import threading
import time
import warnings

import numpy as np
from measure import once, table
from sklearn.datasets import load_diabetes

import sortd

PROBLEMS = {
    "preparing 2,000,000 rows": (2_000_000, 30, {"max_depth": 6}),
    "finding the optimum": (3000, 60, {"max_depth": 12, "cost_complexity": 1e-5}),
    "listing": (300, 12, {"max_depth": 4, "rashomon_multiplier": 5}),
}


def stopped(phase, interrupt_after=None, **limits):
    rows, columns, parameters = PROBLEMS[phase]
    rng = np.random.default_rng(0)
    X = rng.integers(0, 2, (rows, columns), dtype=np.uint8)
    y = X @ rng.normal(size=columns) + rng.normal(size=rows)
    kind, y = (
        (sortd.SORTDRegressor, y) if phase == "listing" else (sortd.SORTDClassifier, y > y.mean())
    )
    kind(max_depth=1).fit(X[:100], y[:100])
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def work():
        model, start = kind(**parameters, **limits), time.perf_counter()
        if interrupt_after:
            threading.Timer(interrupt_after, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            model.fit(X, y)
        except KeyboardInterrupt:
            return time.perf_counter() - start - interrupt_after
        seconds = time.perf_counter() - start
        return seconds if model.rashomon_set_.size >= 0 else None

    return work


def unfair_search(**limits):
    from sortd_fairness import FairTreeClassifier, NoFairTreeError

    data = load_diabetes(as_frame=True, scaled=False)
    X, y = data.data.drop(columns="sex"), data.target > data.target.median()
    groups = 2 * data.data["sex"] + (data.data["age"] > 50)
    model = FairTreeClassifier("equalized-odds", max_gap=0.001, cost_complexity=0.002, max_depth=1)
    model.fit(X, y, sensitive_features=groups)

    def work():
        with contextlib.suppress(NoFairTreeError):
            model.set_params(max_depth=4, **limits).fit(X, y, sensitive_features=groups)

    return work


def fair_search():
    seconds = once(unfair_search, time_limit=5).seconds
    peak = once(unfair_search, memory_limit=300 * 10**6).megabytes
    return (
        "`FairTreeClassifier` on scikit-learn's diabetes data, with equalized odds for four groups "
        f"and no fair tree in reach, stops after {seconds:.2f} of 5 s, and at {peak:.0f} of 300 MB."
    )


def run():
    rows = []
    for phase in PROBLEMS:
        for threads in (1, 2):
            late = [once(stopped, phase, time_limit=t, n_jobs=threads).value - t for t in (0.5, 3)]
            answer = once(stopped, phase, interrupt_after=1.5, n_jobs=threads).value
            limit = {"listing": 500, "finding the optimum": 30}.get(phase)
            peak = (
                limit and once(stopped, phase, memory_limit=limit * 10**6, n_jobs=threads).megabytes
            )
            rows.append([phase, threads, *late, answer, f"{peak:.0f} of {limit}" if limit else ""])
    header = ["phase", "threads", "s past 0.5 s", "s past 3 s", "s to answer Ctrl-C", "peak MB"]
    return f"{table(header, rows)}\n\n{fair_search()}"
