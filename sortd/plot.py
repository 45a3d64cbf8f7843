"""Pictures, with matplotlib. Each function draws on `ax`, or on a new one, and returns it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sortd._analysis.curves import Curve
from sortd._presentation.tradeoff import Tradeoff
from sortd._sets import nodes
from sortd._sets.evaluation import Evaluation
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support import messages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["lofo", "objectives", "reliance", "rid", "tradeoff", "tree"]

_BLUE, _RED, _GREY = "#2f6db5", "#d1342b", "#777777"


def _axes(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from None
    fresh: Axes = pyplot.subplots(figsize=size, layout="constrained")[1]
    fresh.spines[["top", "right"]].set_visible(False)
    return fresh


def _plain(text: object) -> str:
    """Keeps matplotlib from reading dollar signs as mathematics."""
    return messages.printable(text).replace("$", r"\$")


def tree(tree: Tree, ax: "Axes | None" = None) -> "Axes":
    """A tree, with "no" to the left."""
    drawing = nodes.drawing(tree._root)
    longest = max(len(placed.node.text) for placed in drawing)
    step = max(0.8, 0.062 * longest)
    ax = _axes(ax, (min(step * (tree.n_leaves + 1), 40), 0.9 * (tree.depth + 1)))
    inches = ax.bbox.width / ax.figure.dpi
    font = min(10, 10 * inches / (step * (tree.n_leaves + 1)) * 1.25)
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": font}
    for placed in drawing:
        for child, answer in zip(placed.children, ("no", "yes"), strict=False):
            xs, ys = (placed.x, drawing[child].x), (-placed.depth, -placed.depth - 1)
            ax.plot(xs, ys, color=_GREY, linewidth=1)
            patch = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(sum(xs) / 2, sum(ys) / 2, answer, color=_GREY, bbox=patch, **style)
        colour = "#eef2f7" if placed.children else "#d9efe1"
        box = {"boxstyle": "round,pad=0.4", "facecolor": colour, "edgecolor": _GREY}
        ax.text(placed.x, -placed.depth, _plain(placed.node.text), bbox=box, **style)
    ax.set(xlim=(-1, tree.n_leaves), ylim=(-tree.depth - 0.4, 0.4))
    ax.set_axis_off()
    return ax


def objectives(trees: RashomonSet, ax: "Axes | None" = None) -> "Axes":
    """The objective against the rank, on a logarithmic scale."""
    trees._best()
    curve = Curve.of(trees)
    ranks = np.unique(np.floor(np.geomspace(1, curve.ends[-1], 4000)))
    ax = _axes(ax)
    values = np.fmin(curve.at(ranks - 1), curve.values[-1])
    ax.step(ranks, values, where="post", color=_BLUE, marker="o" if len(ranks) < 30 else None)
    ax.set(xscale="log", xlabel="number of trees", ylabel="objective of the last")
    return ax


def tradeoff(
    evaluation: Evaluation, x: str | None = None, y: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """All trees by two metrics, coloured by size, with their Pareto front.

    By default accuracy against `gap`, or else against size. Where trees fall on one spot, the
    smallest is shown.
    """
    shown = Tradeoff.of(evaluation, x, y, cells=400)
    ax = _axes(ax)
    from matplotlib.ticker import MaxNLocator

    cloud = shown.cloud[::-1]
    area = float(np.clip(40_000 / max(len(cloud), 1), 3, 24))
    dots = ax.scatter(
        cloud[shown.x], cloud[shown.y], area, cloud["n_leaves"], linewidths=0, rasterized=True
    )
    ax.figure.colorbar(dots, ax=ax, label="leaves", ticks=MaxNLocator(integer=True))
    front = shown.front
    ax.plot(front[shown.x], front[shown.y], "o-", color=_RED, markersize=4, label="Pareto front")
    if shown.x == "n_leaves":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=_plain(shown.x), ylabel=_plain(shown.y))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return ax


def lofo(curves: pd.DataFrame, top: int = 5, ax: "Axes | None" = None) -> "Axes":
    """The result of `importance.lofo_curves`, for the variables that matter most."""
    ax = _axes(ax)
    ranks = curves.index.to_numpy(np.float64) + 1
    full, others = curves.iloc[:, 0], curves.iloc[:, 1:]
    style: dict[str, Any] = {"where": "post", "marker": "o" if len(ranks) == 1 else None}
    for name in others.sub(full, axis=0).mean().nlargest(top).index:
        ax.step(ranks, others[name], label=f"without {_plain(name)}", **style)
    ax.step(ranks, full, color="black", linestyle="--", label="all variables", **style)
    ax.set(xlabel="number of trees", ylabel="objective of the last")
    ax.locator_params("x", nbins=4)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _ranges(frame: pd.DataFrame, top: int, ax: "Axes | None") -> tuple["Axes", pd.DataFrame]:
    shown = frame.sort_values(["mean", "max"], ascending=False)[:top][::-1]
    ax = _axes(ax, (6.4, 1.2 + 0.28 * len(shown)))
    ax.axvline(0, color=_GREY, linewidth=0.8)
    ax.hlines(range(len(shown)), shown["min"], shown["max"], color=_BLUE, label="range")
    ax.plot(shown["mean"], range(len(shown)), "o", color=_RED, zorder=3, label="mean")
    ax.set_yticks(range(len(shown)), [_plain(name) for name in shown.index])
    ax.set_xlabel("model reliance: rise in loss when scrambled")
    return ax, shown


def reliance(frame: pd.DataFrame, top: int = 15, ax: "Axes | None" = None) -> "Axes":
    """The result of `importance.model_reliance`. A range clear of 0 means every tree needs it."""
    ax, _ = _ranges(frame, top, ax)
    ax.legend(frameon=False, loc="lower right")
    return ax


def rid(frame: pd.DataFrame, top: int = 15, ax: "Axes | None" = None) -> "Axes":
    """The result of `importance.rid`."""
    ax, shown = _ranges(frame, top, ax)
    for low, high, width, label in (("q05", "q95", 5, "90%"), ("q25", "q75", 11, "50%")):
        places = range(len(shown))
        ax.hlines(places, shown[low], shown[high], _BLUE, linewidth=width, alpha=0.5, label=label)
    ax.legend(frameon=False, loc="lower right")
    return ax
