"""The table that leads the page, gathered from the sections below it."""

import re

from measure import ROOT, table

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
    ("No depth limit: times as fast as FastSmallTree", "no-depth-limit", "unlimited", RANGE),
    ("The best fair tree: times as fast as pystreed", "the-best-one", "fair-optimum", RANGE),
]


def run():
    page, rows = (ROOT / "docs/benchmarks.md").read_text(), []
    for what, heading, section, pattern in LINES:
        text = page.partition(f"<!-- {section} -->")[2].partition("<!-- end -->")[0]
        rows.append([f"[{what}](#{heading})", " and ".join(re.search(pattern, text).groups())])
    return table(["what", "mean (range)"], rows)
