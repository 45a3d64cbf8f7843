"""Draws a target's chart on matplotlib's axes."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from sortd._sets.picture import curve_colours
from sortd._support import messages
from sortd.targets import Chart, Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In points: where the counts start under the axis, and the height of each of their lines.
_COUNTS_TOP, _LINE = 44, 13


def plain(text: object) -> str:
    """Keeps matplotlib from reading dollar signs as mathematics."""
    return messages.printable(text).replace("$", r"\$")


def draw_chart(chart: Chart, ax: "Axes") -> None:
    from matplotlib.ticker import PercentFormatter

    colours = curve_colours(chart)
    handles = {
        own.name: _draw(own, ax, colours[k], _veil(chart)) for k, own in enumerate(chart.curves)
    }
    ax.set(xlabel=plain(chart.x_title), ylabel=plain(chart.y_title))
    for axis, is_share in ((ax.xaxis, chart.x_is_share), (ax.yaxis, chart.y_is_share)):
        if is_share:
            axis.set_major_formatter(PercentFormatter(1))
    if chart.y_is_share:
        ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    if chart.x_ticks:
        ax.set_xticks(list(chart.x_ticks), list(map(plain, chart.x_ticks.values())))
    if chart.counts:
        _draw_counts(chart, ax, colours)
    _draw_legend(chart, ax, handles)


def _veil(chart: Chart) -> float:
    """How opaque a band is. Many bands lie on each other."""
    return min(0.15, 0.5 / len(chart.curves))


def _draw(curve: Curve, ax: "Axes", colour: str, veil: float) -> Any:
    x, y, has_interval = np.asarray(curve.x), np.asarray(curve.y), curve.low is not None
    low, high = np.asarray(curve.low), np.asarray(curve.high)
    if curve.style == "points":
        if has_interval:
            ax.vlines(x, low, high, color=colour)
        return ax.plot(x, y, "o", color=colour)[0]
    is_steps = curve.style == "steps"
    if has_interval:
        step: Any = "post" if is_steps else None
        ax.fill_between(x, low, high, step=step, color=colour, alpha=veil, linewidth=0)
    look = {"linestyle": "--", "linewidth": 1} if curve.style == "guide" else {}
    own: dict[str, Any] = {"drawstyle": "steps-post" if is_steps else "default", **look}
    return ax.plot(x, y, color=colour, **own)[0]


def _draw_counts(chart: Chart, ax: "Axes", colours: list[str]) -> None:
    def write(text: str, at: float, line: int, **look: Any) -> None:
        offset = 0, -_COUNTS_TOP - _LINE * line
        where: Any = ax.get_xaxis_transform()
        ax.annotate(text, (at, 0), offset, where, "offset points", annotation_clip=False, **look)

    left = ax.get_xlim()[0]
    write(plain(chart.counts_title), left, 0)
    for line, (name, counts) in enumerate(chart.counts.items(), 1):
        write(f"{plain(name)}  ", left, line, color=colours[line - 1], ha="right")
        for at, count in zip(chart.x_ticks, counts, strict=True):
            write(f"{count:,}", at, line, color=colours[line - 1], ha="center")


def _draw_legend(chart: Chart, ax: "Axes", handles: dict[str, Any]) -> None:
    from matplotlib.lines import Line2D

    names = [name for name in dict.fromkeys([*handles, *chart.key]) if name]
    texts = [f"{name}: {chart.key[name]}" if name in chart.key else name for name in names]
    labels = ["\n".join(map(plain, textwrap.wrap(text, 56))) for text in texts]
    marks = [handles.get(name) or Line2D([], [], linestyle="") for name in names]
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
    if names:
        ax.legend(marks, labels, frameon=False, **(beside if chart.key else {}))
