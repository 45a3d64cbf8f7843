"""Regression, weights, classes, rows and width."""

import subprocess
import tempfile
import time
from pathlib import Path

import contestants
import numpy as np
from measure import DATA, datasets, in_turns, load, mean, once, table
from sklearn.datasets import make_classification
from speed import times

import sortd

MILLION = {"max_depth": 4, "max_num_trees": 10**6}
# Not distributed with sortd.
REFERENCE = DATA.parent / "reference/levels.cpp"
SOME = [f"classification/{name}" for name in ("anneal", "biodeg", "kr-vs-kp", "vote", "yeast")]


def reference(program, X, y):
    """The seconds that the plain program takes for the best million, and the last objective."""
    rows = "\n".join(
        " ".join(map(str, [t, *x])) for t, x in zip(y.tolist(), X.tolist(), strict=True)
    )
    start = time.perf_counter()
    out = subprocess.check_output(
        [program, "sse", "4", "0.01", "1000000"], input=f"{len(X)} {X.shape[1]}\n{rows}", text=True
    )
    return time.perf_counter() - start, float(out.rsplit(maxsplit=2)[-2])


def regression():
    ours, seconds = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "levels"
        if REFERENCE.exists():
            flags = ["-std=c++20", "-O3", "-march=native"]
            subprocess.run(["c++", *flags, REFERENCE, "-o", program], check=True)
        for name in datasets("regression"):
            X, y = load(name)
            y = y.astype(float)
            ours[name] = in_turns(
                {d: (contestants.ours, (X, y), MILLION | {"max_depth": d}) for d in (4, 5)}
            )
            if REFERENCE.exists():
                seconds[name], objective = reference(program, X, y)
                assert abs(ours[name][4].value[1][1] - objective) < 1e-9, name
    ratios = {name: seconds[name] / ours[name][4].seconds for name in seconds}
    rows = [
        [
            name.split("/")[1],
            *(seconds.get(name, ""), by_depth[4].seconds, ratios.get(name, "")),
            *(by_depth[4].megabytes, by_depth[5].seconds, by_depth[5].megabytes),
        ]
        for name, by_depth in ours.items()
    ]
    header = ["data", "reference s", "depth 4 s", "ratio", "MB", "depth 5 s", "MB"]
    summary = f"Times as fast as the reference: {times(ratios.values())}.\n\n" if ratios else ""
    return summary + table(header, rows)


def weights():
    rows = []
    for name in SOME:
        X, y = load(name)
        rng = np.random.default_rng(0)
        # More classes that a tree can learn: the old label crossed with bands of a linear score.
        score = X @ rng.normal(size=X.shape[1])
        bands = {n: np.searchsorted(np.quantile(score, np.arange(1, n) / n), score) for n in (2, 5)}
        variants = {
            "plain": (y, None),
            "whole": (y, rng.integers(1, 6, len(y))),
            "real": (y, rng.uniform(0.5, 2, len(y))),
            "three": (np.minimum(y + 2 * bands[2], 2), None),
            "ten": (y + 2 * bands[5], None),
        }
        plain, *others = in_turns(
            {
                k: (contestants.ours, (X, t), MILLION | {"weights": w})
                for k, (t, w) in variants.items()
            }
        ).values()
        rows.append(
            [name.split("/")[1], plain.seconds, *(r.seconds / plain.seconds for r in others)]
        )
    rows.append(
        ["geometric mean", "", *(mean(column) for column in list(zip(*rows, strict=True))[2:])]
    )
    header = ["data", "plain s", "weights 1 to 5", "real weights", "3 classes", "10 classes"]
    return table(header, rows)


def many_rows():
    rows = []
    for task in ("classification", "regression"):
        entries = {}
        for count in (200_000, 2_000_000):
            rng = np.random.default_rng(0)
            effects = rng.normal(size=15)
            X = rng.integers(0, 2, (count, 15), dtype=np.uint8)
            y = X @ effects + 2 * X[:, 0] * X[:, 1] + rng.normal(size=count)
            y = y if task == "regression" else (y > np.median(y)).astype(int)
            entries[count] = contestants.ours, (X, y), {"max_depth": 4}
        small, large = in_turns(entries, patience=5).values()
        seconds = [small.seconds, large.seconds, large.seconds / small.seconds]
        rows.append(
            [task, *seconds, small.megabytes, large.megabytes, large.megabytes / small.megabytes]
        )
    header = ["task", "200,000 s", "2,000,000 s", "growth", "200,000 MB", "2,000,000 MB", "growth"]
    return table(header, rows)


def wide_table(features):
    values, y = make_classification(2000, 20, n_informative=6, random_state=0)
    binarizer = sortd.Binarizer(n_thresholds=features // 20, max_features=features)
    return binarizer.fit_transform(values), y


def width():
    rows = []
    for features in (300, 1000):
        X, y = wide_table(features)
        for deepest in (3, 4):
            ours = once(
                contestants.ours, X, y, max_depth=deepest, rashomon_multiplier=0.02, timeout=30
            )
            options = contestants.exact_options(deepest, 0.01, 0.02)
            peer = once(contestants.peer, "ArborEnum", X, y, options, timeout=30)
            counts = ours and ours.value[0], peer and peer.value
            rows.append([features, deepest, ours and ours.seconds, peer and peer.seconds, *counts])
    return table(["features", "depth", "sortd s", "ArborEnum s", "our trees", "its trees"], rows)
