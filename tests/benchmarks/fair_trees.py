"""The best trees under a fairness limit: beside a peer, deeper, and on rows held out."""

import contestants
import numpy as np
import pandas as pd
from measure import DATA, datasets, in_turns, once, table
from sklearn.model_selection import StratifiedShuffleSplit
from speed import times

import sortd

GAP, PENALTY = 0.01, 0.001
NAMES = [name.split("/")[1] for name in datasets("fairness")] if DATA.is_dir() else []
# The peer takes minutes on german-credit, and ricci has too few trees to time.
BESIDE_PEER = ("adult", "communities", "oulad", "student-mat", "student-por")


def load(name):
    """The first column is the sensitive one."""
    frame = pd.read_csv(DATA / f"fairness/{name}.csv.gz")
    return frame.drop(columns="target").to_numpy(np.uint8), frame["target"].to_numpy()


def optimum():
    rows = []
    for name in BESIDE_PEER:
        for kind in ("demographic-parity", "equality-of-opportunity"):
            arguments = *load(name), kind, GAP
            parameters = {"cost_complexity": 0, "max_num_trees": 1}
            entries = {
                "ours": (contestants.our_fair_trees, arguments, parameters),
                "peer": (contestants.fair_streed, arguments, {}),
            }
            ours, peer = in_turns(entries).values()
            errors = np.count_nonzero(ours.value[0].predict(arguments[0][:, 1:]) != arguments[1])
            assert errors <= peer.value, (name, kind)
            seconds = ours.seconds, peer.seconds, peer.seconds / ours.seconds
            rows.append([name, kind, int(errors), peer.value, *seconds])
    header = ["data", "constraint", "errors", "its errors", "s", "pystreed s", "ratio"]
    return f"The ratio is {times([row[-1] for row in rows])}.\n\n{table(header, rows)}"


def sets():
    rows = []
    for name, depth in (*((name, 4) for name in NAMES), ("adult", 5)):
        rows.append([f"{name}, {depth}"])
        for kind in ("demographic-parity", "equalized-odds"):
            parameters = {"max_depth": depth, "cost_complexity": PENALTY, "max_num_trees": 1000}
            result = once(contestants.our_fair_trees, *load(name), kind, GAP, **parameters)
            assert result.value[1] == 1000, (name, kind)
            rows[-1] += [result.seconds, result.megabytes]
    return table(["data, depth", "demographic parity s", "MB", "equalized odds s", "MB"], rows)


def measured(model, X, y, kind):
    evaluation = model.rashomon_set_.evaluate(kind, X[:, 1:], y, sensitive_features=X[:, 0])
    return 100 * evaluation.to_frame().loc[0, ["gap", "accuracy"]].to_numpy()


def held_out():
    rows, kind = [], "demographic-parity"
    for name in NAMES:
        (X, y), results = load(name), []
        splits = StratifiedShuffleSplit(10, test_size=0.3, random_state=0)
        for train, test in splits.split(X, 2 * y + X[:, 0]):
            model = sortd.SORTDClassifier(cost_complexity=PENALTY, max_num_trees=1)
            free = measured(model.fit(X[train, 1:], y[train]), X[test], y[test], kind)
            model.set_params(constraints=[sortd.list_constraints()[kind](GAP)])
            model.fit(X[train, 1:], y[train], sensitive_features=X[train, 0])
            trained, tested = (measured(model, X[own], y[own], kind) for own in (train, test))
            results.append([trained[0], tested[0], free[0], tested[1], free[1]])
        trained, tested, *rest = (f"{value:.1f}" for value in np.mean(results, axis=0))
        rows.append([name, len(test), trained, tested, f"{np.max(results, axis=0)[1]:.1f}", *rest])
    gaps = ["gap in training", "held out", "at worst", "without the limit"]
    return table(["data", "rows held out", *gaps, "accuracy", "without the limit"], rows)
