"""Depths 5 to 7: beside the first release, when stopped early, and in the approximate mode."""

import functools
import json
import os
import statistics
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import contestants
from building import RELEASE, unpack
from measure import datasets, figure, in_turns, load, mean, once, table
from scaling import wide_table
from speed import NAMES, times

SUITE = [f"classification/{name}" for name in NAMES.split()]
# The first release takes minutes on these, or more.
ENDLESS = {("classification/biodeg", 7), ("classification/haberman", 7)}
PRAXIS_PATIENCE = 40


def problem(name):
    X, y = load(name)
    return X, y.astype(float) if name.startswith("regression") else y


def short(name):
    return name.split("/")[1]


def timed_fit(name, depth, release=None):
    """The seconds and the last tree, of today's sortd or of the one in the folder `release`."""
    command = [sys.executable, Path(__file__).with_name("timed_fit.py"), name, str(depth)]
    environment = dict(os.environ)
    if release:
        # Without `site`, an editable install of today's cannot come first.
        command.insert(1, "-S")
        environment["PYTHONPATH"] = os.pathsep.join([release, sysconfig.get_path("purelib")])
    seconds, last, origin = json.loads(subprocess.check_output(command, env=environment))
    assert origin.startswith(release or ""), origin
    return seconds, last


def best_thousand():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        source = unpack(RELEASE, Path(folder) / "source")
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps"]
        subprocess.run([*pip, "--target", folder, source], check=True)
        for name in datasets("classification") + datasets("regression"):
            for depth in (6, 7):
                if (name, depth) in ENDLESS:
                    continue
                if once(contestants.ours, *problem(name), max_depth=depth).seconds < 0.04:
                    continue
                pairs = [(timed_fit(name, depth, folder), timed_fit(name, depth))]
                while len(pairs) < 3 and pairs[0][0][0] > 0.7:
                    pairs.append((timed_fit(name, depth, folder), timed_fit(name, depth)))
                assert all(old[1] == new[1] for old, new in pairs), name
                old, new = (statistics.median(pair[i][0] for pair in pairs) for i in (0, 1))
                if old > 1:
                    rows.append([f"{short(name)}, {depth}", old, new, old / new])
    header = ["data, depth", f"{RELEASE} s", "s", "ratio"]
    return f"The ratio is {times([row[3] for row in rows])}.\n\n{table(header, rows)}"


def stopped():
    rows = []
    for name in [*SUITE, "regression/seoul-bike", "regression/enb-heat"]:
        X, y = problem(name)
        run = functools.partial(once, contestants.our_levels, X, y, max_num_trees=1)
        shallow = run(max_depth=4)
        (values, _), objective, bound = run(max_depth=7, time_limit=4 * shallow.seconds).value
        assert bound <= objective, name
        if len(values) == 0 or objective > shallow.value[1]:
            rows.append([short(name), 4 * shallow.seconds, shallow.value[1], objective, bound])
    return table(["data", "limit s", "optimum at depth 4", "`tree_`", "`lower_bound_`"], rows)


def recall_and_time(name, depth):
    """Recall, our seconds, the exact search's and PRAXIS's. None if the exact set is not known."""
    X, y = problem(name)
    is_regression = y.dtype.kind == "f"
    penalty = 0.01 if is_regression else max(round(len(y) / 100), 1) / len(y)
    common = {"max_depth": depth, "cost_complexity": penalty, "rashomon_multiplier": 0.03}
    if (exact := once(contestants.our_levels, X, y, timeout=40, **common)) is None:
        return None
    entries = {"ours": (contestants.our_levels, (X, y), common | {"approximate": True})}
    if not is_regression:
        options = {"lambda_reg": penalty, "depth_budget": depth, "rashomon_mult": 0.03}
        arguments = "PRAXIS", X, y, options | {"majority_leaf_only": True}
        entries["peer"] = contestants.peer, arguments, {"timeout": PRAXIS_PATIENCE}
    results = in_turns(entries, patience=0.5)
    (values, counts), (all_values, all_counts) = results["ours"].value[0], exact.value[0]
    recall = counts[values <= all_values[-1]].sum() / all_counts.sum()
    peer = results["peer"].seconds if results.get("peer") else PRAXIS_PATIENCE
    return float(recall), results["ours"].seconds, exact.seconds, peer


def approximate():
    cases = {
        (name, depth): recall_and_time(name, depth)
        for name in datasets("classification") + datasets("regression")
        for depth in (5, 6, 7)
    }
    cases = {case: result for case, result in cases.items() if result}
    others = set(datasets("classification")) - set(SUITE)
    summary = []
    for label, names in (
        ("the twelve sets of the speed benchmark", SUITE),
        ("the other twelve, which are small", others),
        ("regression", datasets("regression")),
    ):
        own = [result for (name, _), result in cases.items() if name in names]
        recalls = [recall for recall, *_ in own]
        peer = times([peer / ours for _, ours, _, peer in own]) if label != "regression" else ""
        gain = mean([exact / ours for _, ours, exact, _ in own])
        summary.append([label, len(own), statistics.mean(recalls), min(recalls), peer, gain])
    header = ["data", "cases", "mean recall", "least", "times as fast as PRAXIS", "as exact"]
    rows = [
        [f"{short(name)}, {depth}", recall, ours, exact, peer_time(name, peer)]
        for (name, depth), (recall, ours, exact, peer) in cases.items()
        if exact > 0.3
    ]
    details = table(["data, depth", "recall", "s", "exact s", "PRAXIS s"], rows)
    return f"{table(header, summary)}\n\nWhere the exact search takes over 0.3 s:\n\n{details}"


def peer_time(name, seconds):
    if name.startswith("regression"):
        return ""
    return f"over {PRAXIS_PATIENCE}" if seconds == PRAXIS_PATIENCE else figure(seconds)


def approximate_large():
    problems = {f"{short(name)}, {depth}": (*load(name), depth) for name, depth in sorted(ENDLESS)}
    problems["1,000 features, 5"] = *wide_table(1000), 5
    rows = []
    for label, (X, y, depth) in problems.items():
        parameters = {"max_depth": depth, "rashomon_multiplier": 0.03, "approximate": True}
        result = once(contestants.ours, X, y, **parameters)
        rows.append([label, result.value[0], result.seconds, result.megabytes])
    return table(["data, depth", "trees", "s", "MB"], rows)
