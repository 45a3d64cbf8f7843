"""The Kaplan-Meier curves of a tree's leaves, as a chart."""

import math

import numpy as np

from sortd.targets import Chart, Curve, LeafFigures
from sortd_survival._curves import LifeTable

_MOST_TICKS = 6


def kaplan_meier(leaves: LeafFigures, tables: list[LifeTable]) -> Chart:
    # In the order in which the tree prints its leaves.
    shown = [leaf for leaf in reversed(range(len(tables))) if leaves.rows[leaf]]
    names = {leaf: f"leaf {len(tables) - leaf}, {leaves.texts[leaf]}" for leaf in shown}
    ticks = _round_times(max(tables[leaf].times[-1] for leaf in shown))
    return Chart(
        "How long until the event?",
        "Each Kaplan-Meier curve shows the share of a leaf's rows that is still without the event "
        "as time passes. Its band is the likely range (a 95% confidence interval). The numbers "
        "under the chart count the rows that are still followed. Where few are, the curve is "
        "uncertain.",
        [_curve(names[leaf], tables[leaf]) for leaf in shown],
        "time",
        "still without the event",
        y_is_share=True,
        x_ticks={tick: f"{tick:,.10g}" for tick in ticks},
        counts_title="number at risk",
        counts={f"leaf {len(tables) - leaf}": tables[leaf].count_at_risk(ticks) for leaf in shown},
        key={names[leaf]: leaves.rules[leaf] for leaf in shown},
    )


def _curve(name: str, table: LifeTable) -> Curve:
    # A curve moves only at an event, and ends at the last time.
    moves = table.events > 0
    moves[-1] = True
    survival, low, high = (np.append(1, own[moves]) for own in (table.survival, *table.band()))
    return Curve(name, np.append(0, table.times[moves]), survival, "steps", low, high)


def _round_times(last: float) -> list[float]:
    if last == 0:
        return [0]
    power = 10.0 ** math.floor(math.log10(last / _MOST_TICKS))
    step = next(own * power for own in (1, 2, 5, 10, 20) if last / (own * power) < _MOST_TICKS)
    return [float(f"{step * count:.10g}") for count in range(int(last / step + 1e-9) + 1)]
