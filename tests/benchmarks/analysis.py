"""Evaluation, queries and importance on large sets."""

import arborenum
import contestants
import numpy as np
from measure import in_turns, load, mean, once, table, timed

import sortd


def record(steps, name, work):
    steps[name], value = timed(work)
    return value


def adult_steps():
    X, y = load("fairness/adult")
    sex, X = X[:, 0], X[:, 1:]
    positives = [np.flatnonzero((y == 1) & (sex == group)) for group in (0, 1)]

    def leaf(rows, label):
        hits = np.bincount(rows.row_data["sex"][rows.y == 1], minlength=2) * label
        return rows.num_instances_for_label(1 - label), *hits.tolist()

    def finalize(value):
        rates = [hits / len(group) for hits, group in zip(value[1:], positives, strict=True)]
        return {"accuracy": 1 - value[0] / len(y), "gap": abs(rates[0] - rates[1])}

    callbacks = sortd.PostEvaluator(
        leaf, lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]), finalize
    )

    def one_by_one(sample):
        for predictions in sample.predict(X):
            yield (
                (predictions == y).mean(),
                np.ptp([predictions[rows].mean() for rows in positives]),
            )

    def work():
        steps = {}
        model = sortd.SORTDClassifier(max_depth=4, cost_complexity=0.001, max_num_trees=10**7)
        trees = record(steps, "fit", lambda: model.fit(X, y).rashomon_set_[:])
        name = "equality-of-opportunity"
        named = record(steps, "by name", lambda: trees.evaluate(name, X, y, sensitive_features=sex))
        front = record(steps, "Pareto front", lambda: named.pareto_front(["objective", "gap"]))
        record(steps, "trade-off plot", lambda: sortd.plot.tradeoff(named).figure.canvas.draw())
        own = record(
            steps, "with Python callbacks", lambda: trees.evaluate(callbacks, X, y, sex=sex)
        )
        assert np.allclose(front["gap"], own.pareto_front(["objective", "gap"])["gap"])
        sample = trees.sample(1000, 0)
        record(steps, "tree by tree, from 1,000 trees", lambda: list(one_by_one(sample)))
        steps["tree by tree, from 1,000 trees"] *= trees.size / 1000
        return steps

    return work


def evaluation():
    result = once(adult_steps)
    slowest = result.value["tree by tree, from 1,000 trees"]
    rows = [
        [step, seconds, slowest / seconds if step in ("by name", "with Python callbacks") else ""]
        for step, seconds in result.value.items()
    ]
    steps = table(["step", "seconds", "times as fast as tree by tree"], rows)
    return f"{steps}\n\nAll these steps together added {result.megabytes:,.0f} MB at the peak."


def query_steps():
    X, y = load("classification/kr-vs-kp")

    def work():
        steps = {}
        model = sortd.SORTDClassifier(max_depth=5, cost_complexity=0.001, max_num_trees=10**9)
        trees = record(steps, "fit", lambda: model.fit(X, y).rashomon_set_[:])
        assert trees.size == 10**9
        record(steps, "filter", lambda: trees.filter(["x1", "x2"], ["x3"], max_leaves=14).size)
        record(steps, "feature usage", trees.feature_usage)
        record(steps, "vote shares", lambda: trees.votes(X))
        record(steps, "model reliance", lambda: sortd.importance.model_reliance(trees, X, y))
        return steps

    return work


def queries():
    result = once(query_steps)
    steps = table(["step", "seconds"], result.value.items())
    return f"{steps}\n\nAll these steps together added {result.megabytes:,.0f} MB at the peak."


def reliance_difference():
    X, y = load("classification/tic-tac-toe")
    penalty = 10 / len(y)
    peer = arborenum.ArborEnum()
    peer.fit(X, y, **contestants.exact_options(4, penalty, 0.1))
    model = sortd.SORTDClassifier(
        max_depth=4, cost_complexity=penalty, max_num_trees=peer.count_trees()
    )
    ours = sortd.importance.model_reliance(model.fit(X, y), X, y)[["min", "max"]].to_numpy()
    theirs = np.array(peer.get_exact_replacement_importance_intervals(X, y))
    return lambda: (model.rashomon_set_.size, float(np.abs(ours - theirs).max()))


def importance():
    rows = []
    for name in ("anneal", "bank", "kr-vs-kp", "tic-tac-toe", "vote"):
        X, y = load(f"classification/{name}")
        X = np.ascontiguousarray(X[:, X.min(axis=0) < X.max(axis=0)])
        arguments = X, y, 4, round(0.01 * len(y)) / len(y), 0.05, 10
        entries = {f: (f, arguments, {}) for f in (contestants.our_rid, contestants.peer_rid)}
        ours, peer = in_turns(entries).values()
        agreement = float(np.corrcoef(ours.value, peer.value)[0, 1])
        rows.append([name, ours.seconds, peer.seconds, peer.seconds / ours.seconds, agreement])
    rows.append(["geometric mean", "", "", mean(row[3] for row in rows), ""])
    size, difference = once(reliance_difference).value
    assert difference < 1e-12
    return (
        table(["data", "sortd s", "ArborEnum s", "ratio", "correlation of the means"], rows)
        + f"\n\nOn tic-tac-toe ({size:,} trees), the libraries' model reliance ranges differ by "
        + f"at most {difference:.0e}."
    )
