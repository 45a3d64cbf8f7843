"""Long searches: what is left after a stop, and what workers gain."""

import pickle
import statistics
import tempfile
import warnings
from pathlib import Path

import joblib
import pandas as pd
from measure import DATA, load, mean, table, timed
from sklearn.base import clone

from sortd import SORTDClassifier, SORTDRegressor, _core
from sortd._searches.engines import engine_for
from sortd._searches.settings import Resources

STOPPED_AT, RUNS = 0.7, 3
_BEST = {"cutpoints": "all", "max_num_trees": 1}
RESUMED = [
    ("classification/biodeg", "depth 6", SORTDClassifier(max_depth=6)),
    ("classification/haberman", "depth 6", SORTDClassifier(max_depth=6)),
    ("regression/seoul-bike", "depth 7", SORTDRegressor(max_depth=7)),
    (
        "classification/biodeg",
        "9 leaves",
        SORTDClassifier(max_depth=5, max_leaves=9, cost_complexity=0.002),
    ),
    ("continuous/raisin", "every cutpoint, depth 4", SORTDClassifier(max_depth=4, **_BEST)),
    (
        "continuous/magic",
        "guided, depth 4",
        SORTDClassifier(max_depth=4, cutpoints="guided", cost_complexity=0.001),
    ),
    (
        "unlimited/compas-processed",
        "any depth",
        SORTDClassifier(max_depth=None, cost_complexity=0.045, **_BEST),
    ),
]


def _rests(model, X, y, path):
    """The whole time, the shares of it left from a pickle and from a file, and the file's MB."""
    whole, expected = timed(clone(model).fit, X, y)
    path.unlink(missing_ok=True)
    with warnings.catch_warnings(action="ignore"):
        stopped = clone(model).set_params(time_limit=STOPPED_AT * whole, checkpoint=path).fit(X, y)
    pickled, size = (
        pickle.dumps(stopped.set_params(time_limit=None, checkpoint=None)),
        path.stat().st_size,
    )
    rests = (
        timed(lambda: pickle.loads(pickled).extend()),
        timed(clone(model).set_params(checkpoint=path).fit, X, y),
    )
    assert all(list(own.rashomon_set_) == list(expected.rashomon_set_) for _, own in rests)
    return whole, *(seconds / whole for seconds, _ in rests), size / 1e6


def resuming():
    rows = []
    for name, what, model in RESUMED:
        X = pd.read_csv(DATA / f"{name}.csv.gz")
        y = X.pop(X.columns[0])
        with tempfile.TemporaryDirectory() as folder:
            runs = [_rests(model, X, y, Path(folder) / "progress") for _ in range(RUNS)]
        rows.append([name.split("/")[1], what, *map(statistics.median, zip(*runs, strict=True))])
    means = ["geometric mean", "", "", *(mean([row[i] for row in rows]) for i in (3, 4)), ""]
    heads = ["data", "search", "whole s", "from a pickle", "from a checkpoint", "MB"]
    return table(heads, [*rows, means])


def _shares_of_last_pass(model, X, y, counts):
    """By the number of shares, the seconds of each for the proof at the full depth.

    They run one after another, each from the same notes, and exchange nothing.
    """
    with warnings.catch_warnings(action="ignore"):
        problem = clone(model).set_params(time_limit=0).fit(X, y)._fit_state.search.problem
    engine, free = engine_for(problem), Resources.of(model)
    while (engine.core.open_pass() or [0])[0] < model.max_depth:
        brief = engine.limits(Resources.of(clone(model).set_params(time_limit=0.02)))
        engine.core.search(_core.Goal(bound=-1, trees=1), brief)

    def work(share, shares):
        own = engine_for(problem)
        own.core.restore(engine.core.notes(False))
        own.core.work_on(engine.core.open_pass(), share, shares, own.limits(free))

    return {count: [timed(work, share, count)[0] for share in range(count)] for count in counts}


def workers():
    from distributed import Client, LocalCluster

    X, y = load("classification/biodeg")
    model, ways = SORTDClassifier(max_depth=6), [{}, {"n_jobs": 2}, {"n_workers": 2}]
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster),
        joblib.parallel_config("dask"),
    ):
        clone(model).set_params(max_depth=5, n_workers=2).fit(X, y)
        runs = [
            [timed(clone(model).set_params(**own).fit, X, y) for own in ways] for _ in range(RUNS)
        ]
    assert len({tuple(fitted.rashomon_set_) for run in runs for _, fitted in run}) == 1
    alone, threads, dask = (
        statistics.median(own for own, _ in way) for way in zip(*runs, strict=True)
    )
    shares = _shares_of_last_pass(model, X, y, (1, 2, 8))
    (whole,) = shares.pop(1)
    rows = [[count, sum(own) / whole, whole / max(own)] for count, own in shares.items()]
    # From 8 to 64 shares, each doubling is taken to gain as much as it does from 2 to 8.
    (_, _, few), (_, _, many) = rows
    projected = many * (many / few) ** 1.5
    return (
        f"One thread takes {alone:.1f} s. Two threads are {alone / threads:.2f} times as fast, and "
        f"two Dask workers {alone / dask:.2f} times.\n\n"
        + table(["shares", "work in all, times one share's", "speed-up by the slowest share"], rows)
        + f"\n\nIf each further doubling gained as much as those from 2 to 8 shares, 64 workers "
        f"would prove this pass {projected:.0f} times as fast as one. That is a projection, not a "
        "measurement."
    )
