"""Sets over every cutpoint, and guided thresholds, beside the peers."""

import subprocess
import tempfile
from pathlib import Path

import contestants
import numpy as np
import pandas as pd
from measure import DATA, datasets, in_turns, once, table
from sklearn.model_selection import KFold, cross_val_score
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from speed import times

import sortd

PENALTY = 0.005
PATIENCE = 90
# By data set and depth, how far the bound lies above the optimum, in rows.
MARGINS = {
    "bank": {2: 5, 3: 2, 4: 0},
    "htru": {2: 40, 3: 40},
    "magic": {2: 7, 3: 3},
    "occupancy": {2: 38, 3: 38, 4: 38},
    "raisin": {2: 5, 3: 3},
    "rice": {2: 14, 3: 14},
    "wilt": {2: 12, 3: 12, 4: 12},
}
# ArborEnum gets depth 2 and these. It takes minutes on the others.
DEEP_FOR_ARBORENUM = (("bank", 3), ("occupancy", 3))
MANY_CLASSES = ("room", "page", "segment")
REGRESSION = ("concrete", "fish", "qsar")
PLAIN_SOURCE = DATA.parent / "reference/cutpoints.cpp"


def load(name):
    frame = pd.read_csv(DATA / f"continuous/{name}.csv.gz")
    y = frame.pop("target").to_numpy(float if name in REGRESSION else int)
    return frame.to_numpy(float), y if name in REGRESSION else np.unique(y, return_inverse=True)[1]


def names():
    return [name.split("/")[1] for name in datasets("continuous")]


def whole_penalty(y):
    """The peers round it to whole rows."""
    return int(PENALTY * len(y) + 0.5)


def plain(program, X, y, *arguments):
    """Gives the number of trees. Reading the table is part of its time."""
    lines = [X.shape, *([label, *row] for label, row in zip(y, X.tolist(), strict=True))]
    text = "\n".join(" ".join(map(str, line)) for line in lines)

    def run():
        levels = subprocess.check_output([program, *map(str, arguments)], input=text, text=True)
        return sum(int(line.split()[1]) for line in levels.splitlines()[1:])

    return run


def measure_set(name, depth, margin, program):
    X, y = load(name)
    penalty = whole_penalty(y)
    common = {"cutpoints": "all", "max_depth": depth, "cost_complexity": penalty / len(y)}
    first = sortd.SORTDClassifier(max_num_trees=1, **common).fit(X, y).tree_
    optimum = round(first.objective * len(y))
    multiplier = (optimum + margin + 0.01) / optimum - 1
    entries = {
        "bound": (contestants.ours, (X, y), common | {"rashomon_multiplier": multiplier}),
        "count": (contestants.ours, (X, y), common | {"max_num_trees": 10_000}),
    }
    if program:
        entries["plain"] = plain, (program, X, y, depth, penalty, margin), {}
    if depth == 2 or (name, depth) in DEEP_FOR_ARBORENUM:
        options = contestants.exact_options(depth, penalty / len(y), multiplier, optimum + margin)
        entries["peer"] = contestants.continuous_peer, (X, y, options), {"timeout": PATIENCE}
    results = in_turns(entries)
    assert not program or results["plain"].value == results["bound"].value[0], (name, depth)
    return results


def sets():
    with tempfile.TemporaryDirectory() as folder:
        program = PLAIN_SOURCE.exists() and Path(folder) / "plain"
        if program:
            flags = ["-O3", "-march=native", "-std=c++20"]
            subprocess.run(["c++", *flags, PLAIN_SOURCE, "-o", program], check=True)
        cases = {
            f"{name}, {depth}": measure_set(name, depth, margin, program)
            for name, margins in MARGINS.items()
            for depth, margin in margins.items()
        }

    def ratio(results, other):
        return results[other].seconds / results["bound"].seconds if results.get(other) else "-"

    kinds = {
        "peer": "ArborEnum's time over ours",
        "plain": "the plain counter's time over ours",
        "count": "our time for the best 10,000 over ours with the bound",
    }
    summary = [
        [text, times(ratios)]
        for kind, text in kinds.items()
        if (ratios := [ratio(r, kind) for r in cases.values() if r.get(kind)])
    ]
    rows = [
        [name, r["bound"].value[0], r["bound"].seconds, r["bound"].megabytes]
        + [ratio(r, kind) for kind in kinds]
        for name, r in cases.items()
    ]
    header = ["data, depth", "trees", "s", "MB", "ArborEnum", "plain counter", "best 10,000"]
    return f"{table(['what', 'mean (range)'], summary)}\n\n{table(header, rows)}"


def optimum():
    rows = []
    for name in (*MARGINS, *MANY_CLASSES):
        X, y = load(name)
        penalty = whole_penalty(y) / len(y)
        parameters = {"cutpoints": "all", "cost_complexity": penalty, "max_num_trees": 1}
        entries = {
            "ours": (contestants.ours, (X, y), parameters),
            "peer": (contestants.contree, (X, y, penalty), {"timeout": 3600}),
        }
        ours, peer = in_turns(entries).values()
        assert np.isclose(peer.value, ours.value[1][1]), name
        rows.append([name, len(set(y)), ours.seconds, peer.seconds, peer.seconds / ours.seconds])
    quick = [ratio for *_, seconds, ratio in rows if seconds <= PATIENCE]
    shown = table(["data", "classes", "s", "ConTree s", "ratio"], rows)
    text = f"The ratio is {times([row[-1] for row in rows])}."
    if len(quick) < len(rows):
        text += f" Where ConTree takes at most {PATIENCE} s, it is {times(quick)}."
    return f"{text}\n\n{shown}"


def regression():
    rows = []
    for name in REGRESSION:
        X, y = load(name)
        targets = {"numbers": y, "classes": (y > np.median(y)).astype(int)}
        entries = {
            k: (contestants.ours, (X, own), {"cutpoints": "all"}) for k, own in targets.items()
        }
        numbers, classes = in_turns(entries).values()
        rows.append([name, numbers.seconds, classes.seconds, numbers.seconds / classes.seconds])
    shown = table(["data", "s", "two classes s", "ratio"], rows)
    return f"The ratio is {times([row[-1] for row in rows])}.\n\n{shown}"


def large_leaves():
    rows = []
    for name in names():
        common = {"cutpoints": "all", "cost_complexity": PENALTY, "max_num_trees": 1}
        entries = {
            size: (contestants.ours, load(name), common | {"min_leaf_node_size": size})
            for size in (1, 0.05)
        }
        free, large = in_turns(entries).values()
        rows.append([name, free.seconds, large.seconds, large.seconds / free.seconds])
    shown = table(["data", "any leaves s", "large leaves s", "ratio"], rows)
    return f"The ratio is {times([row[-1] for row in rows])}.\n\n{shown}"


def guided():
    rows, ratios, gaps = [], [], []
    for name in names():
        X, y = load(name)
        kind = sortd.SORTDRegressor if name in REGRESSION else sortd.SORTDClassifier
        default, own, best = (
            kind(cutpoints=cutpoints, cost_complexity=PENALTY, max_num_trees=1).fit(X, y).tree_
            for cutpoints in (None, "guided", "all")
        )
        entries = {
            "ours": (contestants.ours, (X, y), {"cutpoints": "guided", "cost_complexity": PENALTY})
        }
        if name not in REGRESSION:
            entries["boosting"] = contestants.boosting, (X, y), {}
        ours, *boosting = (result.seconds for result in in_turns(entries).values())
        ratios += [seconds / ours for seconds in boosting]
        above = [100 * (tree.objective / best.objective - 1) for tree in (default, own)]
        gaps.append(above[1])
        rows.append([name, *above, ours, ratios[-1] if boosting else "-"])
    header = [
        "data",
        "default, % above",
        "guided, % above",
        "guided s",
        "boosting's time over that",
    ]
    return (
        f"The guided tree is on average {np.mean(gaps):.2f}% above the optimum. Boosting's time "
        f"over ours is {times(ratios)}.\n\n{table(header, rows)}"
    )


def many_rows():
    rows = []
    for cutpoints, depth in (("guided", 3), ("all", 2)):
        results = []
        for size in (10**5, 10**6):
            rng = np.random.default_rng(0)
            X = rng.normal(size=(size, 10))
            y = (X[:, 0] + X[:, 1] * X[:, 2] + X[:, 3] / 2 + rng.normal(size=size) > 0).astype(int)
            entry = contestants.ours, (X, y), {"cutpoints": cutpoints, "max_depth": depth}
            results.append(in_turns({"ours": entry}, patience=4)["ours"])
        small, large = results
        growth = large.seconds / small.seconds, large.megabytes / small.megabytes
        rows.append([f'`"{cutpoints}"`, depth {depth}', large.seconds, large.megabytes, *growth])
    return table(["a million rows", "s", "MB", "times the time of 100,000", "and the memory"], rows)


def held_out_scores(name):
    X, y = load(name)
    is_number = name in REGRESSION
    kind = sortd.SORTDRegressor if is_number else sortd.SORTDClassifier
    models = [
        kind(cutpoints=cutpoints, cost_complexity=PENALTY, max_num_trees=1, n_jobs=-1)
        for cutpoints in (None, "guided", "all")
    ]
    models.append(
        (DecisionTreeRegressor if is_number else DecisionTreeClassifier)(
            max_depth=3, random_state=0
        )
    )
    folds = KFold(5, shuffle=True, random_state=0)
    return lambda: [100 * cross_val_score(model, X, y, cv=folds).mean() for model in models]


def held_out():
    scores = {name: once(held_out_scores, name).value for name in names()}
    rows = []
    for what, own in (("accuracy", set(scores) - set(REGRESSION)), ("R²", set(REGRESSION))):
        rows += [[name, *scores[name]] for name in sorted(own)]
        rows.append([f"**mean {what}**", *np.mean([scores[name] for name in own], axis=0)])
    shown = [[name, *(f"{score:.1f}" for score in own)] for name, *own in rows]
    return table(["data", "default", '`"guided"`', '`"all"`', "CART"], shown)
