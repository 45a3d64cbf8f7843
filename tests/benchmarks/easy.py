"""Whether both limits hold on easy tables, where countless trees tie, in every mode."""

import contextlib
import time
import warnings

import numpy as np
import pandas as pd
from measure import once, table
from sklearn.datasets import make_blobs
from sortd_fairness import EqualizedOdds

import sortd
from sortd.constraints import MinRecall

CASES = 18
SECONDS, MEGABYTES = 1, 100
# `explore` has the default limit on memory, and some steps that always run to their end.
EXPLORE_SECONDS = 5
# A fit has kept its limits if it passes neither by more than this.
SPARE_SECONDS, SPARE_MEGABYTES = 0.25, 25

MODES = {
    "binary features": {},
    "guided": {"cutpoints": "guided"},
    "every cutpoint": {"cutpoints": "all"},
    "every cutpoint, large leaves": {"cutpoints": "all", "min_leaf_node_size": 60},
    "approximate": {"approximate": True},
    "approximate, guided": {"approximate": True, "cutpoints": "guided"},
    "any label": {"leaf_labels": "any"},
    "a limit on recall": {"constraints": [MinRecall(0.9, pos_label=0)]},
    "the same, guided": {"constraints": [MinRecall(0.9, pos_label=0)], "cutpoints": "guided"},
    "the same, every cutpoint": {"constraints": [MinRecall(0.9, pos_label=0)], "cutpoints": "all"},
    "equalized odds, many groups": {"constraints": [EqualizedOdds(0.2, pos_label=0)]},
    "regression": {},
    "regression, guided": {"cutpoints": "guided"},
    "regression, every cutpoint": {"cutpoints": "all"},
    "regression, approximate": {"approximate": True},
}


def easy_problem(seed):
    """Classes that lie apart, and the parameters to search them with. Each depth has its turn."""
    rng = np.random.default_rng(seed)
    X, y = make_blobs(
        int(rng.choice([400, 2000, 10_000])),
        n_features=int(rng.choice([3, 20, 50])),
        centers=int(rng.choice([2, 8, 30])),
        cluster_std=float(rng.choice([0.05, 0.5, 2])),
        random_state=seed,
    )
    ends = [{}, {}, {"max_num_trees": 10**9}, {"rashomon_margin": 0.02}]
    penalty = float(rng.choice([0, 0.001, 0.01]))
    return X, y, {"max_depth": 2 + seed % 9, "cost_complexity": penalty, **rng.choice(ends)}


def fit(mode, seed):
    X, y, parameters = easy_problem(seed)
    row_data = {}
    if "groups" in mode:
        # Up to 200 groups, each with rows of both kinds.
        places = pd.Series(y).groupby(y == 0).cumcount().to_numpy()
        row_data["sensitive_features"] = places % min(np.count_nonzero(y == 0), 200)
    kind = sortd.SORTDRegressor if "regression" in mode else sortd.SORTDClassifier
    warnings.simplefilter("ignore")
    kind(**MODES[mode], max_depth=1).fit(X[:, :1], y, **{k: v % 2 for k, v in row_data.items()})
    model = kind(**MODES[mode], **parameters, time_limit=SECONDS, memory_limit=MEGABYTES * 10**6)

    def work():
        start = time.perf_counter()
        model.fit(X, y, **row_data)
        seconds = time.perf_counter() - start
        # Making the set counts towards the memory. Without a penalty it may be too large to count.
        with contextlib.suppress(OverflowError):
            _ = model.rashomon_set_.size
        return seconds, model.rashomon_set_.stop_reason in ("time", "memory")

    return work


def explore(seed):
    X, y, parameters = easy_problem(seed)
    warnings.simplefilter("ignore")
    sortd.explore(X[:50, :2], y[:50] % 2, max_depth=1)

    def work():
        start = time.perf_counter()
        found = sortd.explore(X, y, max_depth=parameters["max_depth"], time_limit=EXPLORE_SECONDS)
        return time.perf_counter() - start, any("limit" in note for note in found.notes)

    return work


def summary(name, results, seconds):
    if not all(results):
        return [name, None, None, None]
    latest = max(result.value[0] for result in results)
    stopped = sum(result.value[1] for result in results)
    return [name, stopped, f"{latest:.2f} of {seconds}", max(own.megabytes for own in results)]


def run():
    fits = {mode: [once(fit, mode, seed, timeout=60) for seed in range(CASES)] for mode in MODES}
    explored = [once(explore, seed, timeout=60) for seed in range(CASES)]
    rows = [summary(mode, results, SECONDS) for mode, results in fits.items()]
    rows.append(summary("`explore`", explored, EXPLORE_SECONDS))
    every = [result for results in fits.values() for result in results]
    kept = sum(
        own.value[0] <= SECONDS + SPARE_SECONDS and own.megabytes <= MEGABYTES + SPARE_MEGABYTES
        for own in every
        if own
    )
    return (
        f"{table(['mode', 'stopped by a limit', 'longest, s', 'highest peak, MB'], rows)}\n\n"
        f"Of {len(every)} fits, {kept} end within {SPARE_SECONDS} s of their time limit and "
        f"{SPARE_MEGABYTES} MB of their memory limit."
    )
