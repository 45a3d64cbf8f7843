"""The 24 classification cases beside the peers."""

from dataclasses import dataclass

import contestants
from measure import ROOT, figure, in_turns, load, mean, once, start, table

import sortd

PEERS = ("ArborEnum", "PRAXIS")
PICTURE = ROOT / "docs/images/speed.png"
NAMES = "anneal bank biodeg haberman hepatitis htru2 hypothyroid kr-vs-kp lymph spect vote yeast"
LONGEST = {(f"classification/{name}", 5) for name in ("biodeg", "haberman", "htru2", "yeast")}


@dataclass(frozen=True)
class Case:
    """Costs are in whole rows, since the peers round the penalty to those."""

    dataset: str
    max_depth: int
    rows: int
    leaf_penalty: int
    optimum: int
    bound: int
    trees: int

    @classmethod
    def of(cls, dataset, depth):
        """A penalty of about 0.01, and the least bound that holds a million trees."""
        X, y = load(dataset)
        penalty = round(len(y) / 100)
        model = sortd.SORTDClassifier(
            max_depth=depth, cost_complexity=penalty / len(y), max_num_trees=10**6, keep_ties=True
        )
        trees = model.fit(X, y).rashomon_set_
        optimum, bound = (round(trees[rank].objective * len(y)) for rank in (0, -1))
        return cls(dataset, depth, len(y), penalty, optimum, bound, trees.size)


def measure_case(case):
    X, y = load(case.dataset)
    penalty, multiplier = case.leaf_penalty / case.rows, (case.bound + 0.01) / case.optimum - 1
    common = {"max_depth": case.max_depth, "cost_complexity": penalty}
    bounded = common | {"rashomon_multiplier": multiplier}
    options = contestants.exact_options(case.max_depth, penalty, multiplier, case.bound)
    ours = {
        "bound": bounded,
        "million": common | {"max_num_trees": 10**6},
        "avx2": bounded | {"kernel": "avx2"},
        "threads": bounded | {"n_jobs": 2},
        "first": common | {"max_num_trees": 1},
    }
    results = in_turns(
        {name: (contestants.peer, (name, X, y, options), {}) for name in PEERS}
        | {name: (contestants.ours, (X, y), parameters) for name, parameters in ours.items()}
        | {"streed": (contestants.streed, (X, y, case.max_depth, penalty), {})}
    )
    assert all(results[name].value == case.trees for name in PEERS), case
    assert results["bound"].value[0] == case.trees, case
    assert results["bound"].value == results["avx2"].value == results["threads"].value, case
    if (case.dataset, case.max_depth) in LONGEST:
        # Two unrelated fits at once show what a second core of this machine is worth.
        alone = once(contestants.ours, X, y, **bounded)
        pair = [start(contestants.ours, X, y, **bounded) for _ in range(2)]
        results["worth"] = sum(alone.seconds / wait(600).seconds for wait in pair)
    return results


def run():
    suite = [Case.of(f"classification/{name}", depth) for depth in (4, 5) for name in NAMES.split()]
    cases = {f"{c.dataset.split('/')[1]}, {c.max_depth}": measure_case(c) for c in suite}
    peer = {name: min(r[p].seconds for p in PEERS) for name, r in cases.items()}
    ratios = {
        kind: {name: peer[name] / r[kind].seconds for name, r in cases.items()}
        for kind in ("bound", "million", "avx2")
    }
    draw(ratios)
    long = [r for r in cases.values() if "worth" in r]
    first = [r["streed"].seconds / r["first"].seconds for r in cases.values()]
    summary = [
        ["bound given", times(ratios["bound"].values())],
        ["only `max_num_trees=10**6`", times(ratios["million"].values())],
        ["bound given, AVX2 kernel forced", times(ratios["avx2"].values())],
        ["the first tree, against `pystreed`", times(first)],
        [
            f"`n_jobs=2` against our one thread, on the {len(long)} longest cases",
            times([r["bound"].seconds / r["threads"].seconds for r in long]),
        ],
        [
            "two unrelated fits at once against one, on those cases",
            times([r["worth"] for r in long]),
        ],
    ]
    header = ["data, depth", *(f"{p} s" for p in PEERS), "bound s", "ratio", "million s", "ratio"]
    header += ["AVX2 s", "2 threads s", "first tree s", "pystreed s", "million MB", "peer MB"]
    rows = [
        [
            name,
            *(r[p].seconds for p in PEERS),
            *(x for kind in ("bound", "million") for x in (r[kind].seconds, ratios[kind][name])),
            *(r[kind].seconds for kind in ("avx2", "threads", "first", "streed")),
            r["million"].megabytes,
            min(r[p].megabytes for p in PEERS),
        ]
        for name, r in cases.items()
    ]
    return f"{table(['what', 'times as fast: mean (range)'], summary)}\n\n{table(header, rows)}"


def times(ratios):
    return f"{figure(mean(ratios))} ({figure(min(ratios))} to {figure(max(ratios))})"


def draw(ratios):
    from matplotlib.figure import Figure

    ax = Figure(figsize=(7, 6), layout="constrained").subplots()
    names = sorted(ratios["bound"], key=ratios["bound"].get)
    for kind, label, marker in (("bound", "bound given", "o"), ("million", "best million", "x")):
        ax.plot([ratios[kind][name] for name in names], names, marker, label=label)
    ax.axvline(1, color="black", linewidth=1)
    ax.set(xscale="log", xlabel="times as fast as the faster of ArborEnum and PRAXIS")
    ax.set_xticks([1, 2, 5, 10, 20, 50], ["1", "2", "5", "10", "20", "50"])
    ax.grid(alpha=0.3)
    ax.legend()
    ax.figure.savefig(PICTURE, dpi=100)
