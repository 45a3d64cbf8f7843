"""The table and the chart of the summary, gathered from the page of tables."""

import re

import numpy as np
from matplotlib.figure import Figure
from measure import ROOT, table

TABLES = ROOT / "docs/reference/benchmark-tables.md"
PICTURE = ROOT / "docs/images/lead.png"
RANGE = r"([\d.]+ \([\d.]+ to [\d.]+\))"
# What is measured, its heading, and how the figure is found in which section.
LINES = [
    (
        "Mean test accuracy of `explore`, and of a tuned CART",
        "from-a-file-to-a-tree",
        "explore",
        r"Accuracy \| ([\d.]+) \| ([\d.]+)",
    ),
    ("A million trees: times as fast as ArborEnum or PRAXIS", "classification", "speed", RANGE),
    ("Regression: times as fast as a plain program", "regression", "regression", RANGE),
    ("Sets over every cutpoint: times as fast as ArborEnum", "sets", "cut-sets", RANGE),
    ("Their optimum: times as fast as ConTree", "the-optimum", "cut-optimum", RANGE),
    (
        "No depth limit: times as fast as FastSmallTree, on its slow cases",
        "no-depth-limit",
        "unlimited",
        RANGE,
    ),
    ("The best fair tree: times as fast as pystreed", "the-best-one", "fair-optimum", RANGE),
]


def section(name):
    return TABLES.read_text().partition(f"<!-- {name} -->")[2].partition("<!-- end -->")[0]


def draw_leads():
    """The tables of `explore` come after an overview and a sentence."""
    ax, titles = Figure(figsize=(7, 2.8), layout="constrained").subplots(), []
    for place, text in enumerate(section("explore").strip().split("\n\n")[2:]):
        header, _, *rows = (line.strip("| ").split(" | ") for line in text.splitlines())
        ours, cart = (
            np.array([row[header.index(name)] for row in rows], float) for name in ("sortd", "CART")
        )
        spread = np.random.default_rng(0).uniform(-0.2, 0.2, len(rows))
        ax.plot(ours - cart, place + spread, "o", alpha=0.6, color="C0")
        titles.append(f"{header[0]}\nmean lead {np.mean(ours - cart):.1f}")
    ax.axvline(0, color="black", linewidth=1)
    ax.set_yticks(range(len(titles)), titles)
    ax.set(xlabel="points ahead of CART on the test rows", ylim=(len(titles) - 0.5, -0.5))
    ax.grid(axis="x", alpha=0.3)
    ax.figure.savefig(PICTURE, dpi=100)


def run():
    draw_leads()
    rows = [
        [f"[{what}]({TABLES.name}#{heading})", " and ".join(re.search(own, section(name)).groups())]
        for what, heading, name, own in LINES
    ]
    return table(["what", "mean (range)"], rows)
