"""The price of simplicity as a table and as a chart."""

import math

import pandas as pd

from sortd._presentation.text_tables import text_table
from sortd._support.messages import percent
from sortd.targets import Chart, Curve, Measure

# The columns that have the same score in every row, and what each is of.
_OTHERS = {"deeper": "a deeper tree", "boosting": "gradient boosting"}


def _others(table: pd.DataFrame) -> dict[str, float]:
    scores = {title: table[name].iloc[0] for name, title in _OTHERS.items()}
    return {title: score for title, score in scores.items() if not math.isnan(score)}


def as_text(table: pd.DataFrame, skill: Measure) -> str:
    rows = [
        [str(size), percent(own.score), f"{percent(own.low)} to {percent(own.high)}"]
        for size, own in table.iterrows()
    ]
    rows += [[title, percent(score), ""] for title, score in _others(table).items()]
    return text_table(["most leaves", skill.symbol or skill.title, "95% interval"], rows)


def as_chart(table: pd.DataFrame, skill: Measure) -> Chart:
    sizes, points = table.index.to_numpy(), 100 * table
    ends = [sizes[0] - 0.3, sizes[-1] + 0.3]
    curves = [
        Curve("the best tree", sizes, points["score"], "points", points["low"], points["high"])
    ]
    curves += [Curve(title, ends, [100 * score] * 2) for title, score in _others(table).items()]
    deeper = " The deeper tree may ask one more question on a path, and has any number of leaves."
    return Chart(
        "What does each leaf add?",
        "Each point is the score of the best tree with at most that many leaves, and its bar is "
        "the likely range (a 95% confidence interval). A lone leaf makes one guess for all rows."
        f"{deeper * (_OTHERS['deeper'] in _others(table))} {skill.meaning}".rstrip(),
        curves,
        "most leaves",
        f"{skill.title} (%)",
        x_ticks={size: str(size) for size in sizes.tolist() if sizes[-1] <= 16 or size % 4 == 0},
    )
