"""Runs the benchmark and rewrites its figures in docs/reference.

usage: python tests/benchmarks/run.py [SECTION ...]
"""

import os
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
os.environ["PYTHONPATH"] = str(Path(__file__).parent)
sys.path.append(str(Path(__file__).parents[1]))  # For the simulation that the tests use too.

import analysis
import building
import cutpoints
import deep
import easy
import estimates
import exploring
import fair_trees
import limits
import long_runs
import other_tasks
import questions
import reading
import rules
import scaling
import speed
import summary
import unlimited
from measure import DATA, ROOT, table

import sortd

SUMMARY = ROOT / "docs/reference/benchmarks.md"


def machine():
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    compiler = subprocess.check_output(["c++", "--version"], text=True).splitlines()[0]
    peers = [
        f"{name} {metadata.version(name)}"
        for name in ("arborenum", "tree-praxis", "pystreed", "pycontree")
    ]
    return (
        f"{cpu}, {os.cpu_count()} virtual cores, kernel `{sortd._core.kernels()[-1]}`; {compiler}; "
        f"Python {sys.version.split()[0]}; {', '.join(peers)}."
    )


def kernel():
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "kernel", Path(__file__).with_name("kernel.cpp")
        flags = ["-std=c++20", "-O3", f"-I{sortd.get_include()}"]
        subprocess.run(["c++", *flags, source, "-o", program], check=True)
        first, *lines = map(str.split, subprocess.check_output([program], text=True).splitlines())
    popcount = float(first[1])
    rows = [[*line[:2], *(float(rate) / popcount for rate in line[2:])] for line in lines]
    shares = table(["kernel", "weights", "32 features", "81 features", "300 features"], rows)
    return f"Scalar `popcnt` does {popcount:.0f} billion a second. Relative to that:\n\n{shares}"


SECTIONS = {
    "machine": machine,
    "explore": exploring.run,
    "speed": speed.run,
    "regression": scaling.regression,
    "weights": scaling.weights,
    "rows": scaling.many_rows,
    "depth": deep.best_thousand,
    "stopped": deep.stopped,
    "approximate": deep.approximate,
    "approximate-large": deep.approximate_large,
    "resuming": long_runs.resuming,
    "workers": long_runs.workers,
    "width": scaling.width,
    "cut-sets": cutpoints.sets,
    "cut-optimum": cutpoints.optimum,
    "cut-regression": cutpoints.regression,
    "large-leaves": cutpoints.large_leaves,
    "guided": cutpoints.guided,
    "cut-rows": cutpoints.many_rows,
    "held-out": cutpoints.held_out,
    "unlimited": unlimited.optimum,
    "unproven": unlimited.unproven,
    "kernel": kernel,
    "evaluation": analysis.evaluation,
    "fair-optimum": fair_trees.optimum,
    "fair-sets": fair_trees.sets,
    "fair-held-out": fair_trees.held_out,
    "rules": rules.speed,
    "rule-cuts": rules.every_cutpoint,
    "monotone": rules.monotone,
    "confidence": rules.confidence,
    "risks": other_tasks.risks,
    "survival": other_tasks.survival,
    "log-loss-speed": estimates.log_loss,
    "survival-speed": estimates.survival,
    "policies": other_tasks.policies,
    "policy-coverage": other_tasks.policy_coverage,
    "policy-speed": other_tasks.policy_speed,
    "queries": analysis.queries,
    "questions": questions.run,
    "importance": analysis.importance,
    "limits": limits.run,
    "easy": easy.run,
    "reading": reading.run,
    "building": building.run,
}
# This takes an hour by itself, so it runs only if it is named.
ON_REQUEST = {"unproven"}


def main(names):
    if not set(names) <= set(SECTIONS):
        sys.exit(f"The sections are: {', '.join(SECTIONS)}.")
    if not DATA.is_dir() and set(names or SECTIONS) - {
        "machine",
        "rows",
        "width",
        "cut-rows",
        "kernel",
        "easy",
        "reading",
        "building",
        "confidence",
        "policy-coverage",
        "policy-speed",
    }:
        sys.exit(f"There is no {DATA}. Set SORTD_DATA; {SUMMARY} says how to get the data.")
    for name in [*(names or (own for own in SECTIONS if own not in ON_REQUEST)), "summary"]:
        text = SECTIONS.get(name, summary.run)()
        print(f"{name}\n{text}\n", flush=True)
        page = SUMMARY if name in ("machine", "summary") else summary.TABLES
        before, opening, rest = page.read_text().partition(f"<!-- {name} -->\n")
        _, closing, after = rest.partition("<!-- end -->")
        page.write_text(f"{before}{opening}{text}\n{closing}{after}")


if __name__ == "__main__":
    main(sys.argv[1:])
