"""Pictures, with matplotlib. Each function draws on `ax`, or on a new one, and returns it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from sortd._analysis.curves import Curve
from sortd._models.held_tree import probabilities_of, state_of
from sortd._models.single_tree import as_model
from sortd._presentation import measures, price_axes
from sortd._presentation.chart_axes import draw_chart, plain
from sortd._presentation.tradeoff import Tradeoff
from sortd._sets.evaluation import Evaluation, measured
from sortd._sets.picture import BAR_HEIGHT, GREY, Box, wrapped
from sortd._sets.rashomon_set import RashomonSet, first_of
from sortd._sets.tree import Tree, flat
from sortd._support import messages
from sortd.targets import Chart, Classes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "calibration",
    "chart",
    "lofo",
    "necessity",
    "objectives",
    "price",
    "reliance",
    "rid",
    "roc",
    "tradeoff",
    "tree",
]

_BLUE, _RED = "#2f6db5", "#d1342b"
# A font's size in points, and as shares of it a character's width and a line's height.
_FONT, _CHARACTER, _LINE = 10, 0.62, 1.3
_MOST_INCHES = 60
_RANK = {"xlabel": "place in the set (1 is the best tree)", "ylabel": "objective (lower is better)"}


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


def _in_lines(text: object) -> str:
    return "\n".join(map(plain, wrapped(messages.printable(text))))


def _legend_above(ax: "Axes") -> None:
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, columnspacing=1)


def _caveat(ax: "Axes", is_exact: bool) -> None:
    if not is_exact:
        ax.set_xlabel(f"{ax.get_xlabel()}\n(from an approximate set: trees may be missing)")


def _group_digits(*axes: Any) -> None:
    """Write tick labels in full, since a power of ten in the corner is easily overlooked."""
    for axis in axes:
        axis.set_major_formatter("{x:z,.12g}")


def tree(
    tree: Tree | BaseEstimator,
    ax: "Axes | None" = None,
    *,
    X: Any = None,
    y: Any = None,
    **row_data: Any,
) -> "Axes":
    """Draw a tree, with the "yes" side of each test to the left.

    Parameters
    ----------
    tree : Tree or estimator
        A tree, or a fitted model whose `tree_` is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    X : table of shape (rows, columns), optional
        Raw rows. Each leaf shows those that reach it. For a model the default is its training rows;
        a tree by itself shows no rows.
    y : array-like of shape (rows,), optional
        Their target. Give both `X` and `y`, or neither.
    **row_data : dict
        `sample_weight`, and the columns that belong to a plugin's target, such as `event`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> ax = sortd.plot.tree(model)
    >>> ax.figure.savefig("tree.png")
    """
    leaves = None
    if not isinstance(tree, Tree):
        model = as_model(tree)
        tree, known = model.tree_, state_of(model).leaves.get()
        leaves = known if known is not None and known.rows is not None else None
    if X is not None or y is not None:
        leaves = flat(tree).leaves_on(X, y, **row_data)
    picture = flat(tree).picture(leaves)
    # In points, with a margin.
    width, height = (picture.width + 2) * _CHARACTER * _FONT, (picture.height + 1) * _LINE * _FONT
    if ax is None:
        ax = _axes(None, (min(width / 72, _MOST_INCHES), height / 72))
        ax.figure.set_layout_engine("none")  # type: ignore[union-attr]
        ax.set_position((0, 0, 1, 1))
    room = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    shrink = min(room[0] / width, room[1] / height, 1)
    for box in picture.boxes:
        _draw_box(ax, box, _FONT * shrink)
    # The limits keep a unit of the picture the size of a character.
    across, down = (picture.width + 2) * room[0] / width, (picture.height + 1) * room[1] / height
    ax.set_xlim(np.array([-0.5, 0.5]) * across / shrink + picture.width / 2)
    ax.set_ylim(np.array([0.5, -0.5]) * down / shrink + picture.height / 2)
    ax.set_axis_off()
    return ax


def _draw_box(ax: "Axes", box: Box, font: float) -> None:
    from matplotlib.patches import Rectangle

    style: dict[str, Any] = {"ha": "center", "va": "center", "size": font, "family": "monospace"}
    for answer, start, end in box.edges():
        xs, ys = zip(start, end, strict=True)
        ax.plot(xs, ys, color=GREY, linewidth=1)
        patch = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(sum(xs) / 2, sum(ys) / 2, answer, color=GREY, bbox=patch, **style)
    corner = box.x - box.width / 2, box.top
    ax.add_patch(Rectangle(corner, box.width, box.height, facecolor=box.fill, edgecolor=GREY))
    for colour, left, width in box.bar_parts():
        ax.add_patch(Rectangle((left, box.top + box.text_height), width, BAR_HEIGHT, fc=colour))
    text = "\n".join(map(plain, box.lines))
    ax.text(box.x, box.top + box.text_height / 2, text, linespacing=1.15, **style)


def objectives(trees: RashomonSet, ax: "Axes | None" = None) -> "Axes":
    """Plot each tree's objective against its place in the set, which is on a logarithmic scale.

    Parameters
    ----------
    trees : RashomonSet
        The set.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    first_of(trees)
    curve = Curve.of(trees)
    ranks = np.unique(np.floor(np.geomspace(1, curve.ends[-1], 4000)))
    ax = _axes(ax)
    values = np.fmin(curve.at(ranks - 1), curve.values[-1])
    ax.step(ranks, values, where="post", color=_BLUE, marker="o" if len(ranks) < 30 else None)
    ax.set(xscale="log", **_RANK)
    _caveat(ax, trees.is_exact)
    _group_digits(ax.xaxis)
    return ax


def tradeoff(
    evaluation: Evaluation, x: str | None = None, y: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot all trees by two metrics, coloured by their number of leaves, with the Pareto front.

    Where several trees fall on one spot, the smallest is shown.

    Parameters
    ----------
    evaluation : Evaluation
        The result of `RashomonSet.evaluate`.
    x : str, optional
        The metric on the horizontal axis. By default "gap" if there is one, and otherwise
        "n_leaves". If `y` is "objective", the first metric takes the place of "n_leaves".
    y : str, optional
        The metric on the vertical axis. By default "accuracy" or "rmse", or "objective" if the
        evaluation has neither.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    shown = Tradeoff.of(evaluation, x, y, cells=400)
    ax = _axes(ax)
    from matplotlib.ticker import MaxNLocator

    cloud = shown.cloud[::-1]
    area = float(np.clip(40_000 / max(len(cloud), 1), 3, 24))
    dots = ax.scatter(
        cloud[shown.x], cloud[shown.y], area, cloud["n_leaves"], linewidths=0, rasterized=True
    )
    ax.figure.colorbar(dots, ax=ax, label="number of leaves", ticks=MaxNLocator(integer=True))
    front = shown.front[shown.x], shown.front[shown.y]
    ax.plot(*front, "o-", color=_RED, markersize=4, label="none is better on both")
    if shown.x == "n_leaves":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    trees, _, is_weighted = measured(evaluation)
    known = measures.known(shown.target)
    across, up = (measures.title(name, known, is_weighted) for name in (shown.x, shown.y))
    ax.set(xlabel=plain(across), ylabel=plain(up))
    _caveat(ax, trees.is_exact)
    _group_digits(ax.xaxis, ax.yaxis)
    _legend_above(ax)
    return ax


def price(prices: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Plot what each rule costs, or each limit on the number of leaves.

    Where a search was stopped, a bar reaches from the best tree found to the lower bound.

    Parameters
    ----------
    prices : DataFrame
        From `sortd.price_of_rules` or `sortd.price_of_leaves`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if prices["objective"].isna().all():
        raise ValueError("No row has a tree, so there is nothing to draw.")
    if prices.index.name == "max_leaves":
        price_axes.draw_leaves(prices, ax := _axes(ax))
    else:
        price_axes.draw_rules(prices, ax := _axes(ax, (7, 1.2 + 0.55 * len(prices))))
    if ax.get_legend_handles_labels()[0]:
        _legend_above(ax)
    return ax


def lofo(curves: pd.DataFrame, top: int = 5, ax: "Axes | None" = None) -> "Axes":
    """Plot the objective against the rank, with all variables and without the important ones.

    Parameters
    ----------
    curves : DataFrame
        The result of `sortd.importance.lofo_curves`.
    top : int, default=5
        How many variables to show: those without which the objective rises most.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = _axes(ax, (8, 4.2))
    ranks = curves.index.to_numpy(np.float64) + 1
    full, others = curves.iloc[:, 0], curves.iloc[:, 1:]
    style: dict[str, Any] = {"where": "post", "marker": "o" if len(ranks) == 1 else None}
    for name in others.sub(full, axis=0).mean().nlargest(top).index:
        ax.step(ranks, others[name], label=_in_lines(f"without {name}"), **style)
    ax.step(ranks, full, color="black", linestyle="--", label="all variables", **style)
    ax.set(**_RANK)
    _caveat(ax, curves.attrs.get("is_exact", True))
    ax.locator_params("x", nbins=4)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _axes_with_names(given: Iterable[object], ax: "Axes | None") -> tuple["Axes", Any]:
    """Axes with these names up the side, and the place of each."""
    names = list(map(_in_lines, given))
    # A name of several lines gets room for them all.
    heights = np.array([0.6 * name.count("\n") + 1 for name in names])
    ax, places = _axes(ax, (7, 1.4 + 0.28 * heights.sum())), heights.cumsum() - heights / 2
    ax.set_yticks(places, names)
    return ax, places


def _ranges(frame: pd.DataFrame, top: int, ax: "Axes | None") -> tuple["Axes", pd.DataFrame]:
    shown = frame.sort_values(["mean", "max"], ascending=False)[:top][::-1]
    ax, places = _axes_with_names(shown.index, ax)
    shown = shown.assign(place=places)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(shown["place"], shown["min"], shown["max"], color=_BLUE, label="range")
    ax.plot(shown["mean"], shown["place"], "o", color=_RED, zorder=3, label="mean")
    loss = plain(frame.attrs.get("loss", "error"))
    ax.set_xlabel(f"rise in {loss} when the variable is scrambled")
    _caveat(ax, frame.attrs.get("is_exact", True))
    return ax, shown


def reliance(frame: pd.DataFrame, top: int = 15, ax: "Axes | None" = None) -> "Axes":
    """Plot the range and the mean of the trees' reliance on each variable.

    A range that lies wholly above 0 means that every tree of the set relies on the variable. The
    plot says how far that set reaches from the best tree.

    Parameters
    ----------
    frame : DataFrame
        The result of `sortd.importance.model_reliance`.
    top : int, default=15
        How many variables to show: those with the highest mean.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, _ = _ranges(frame, top, ax)
    if (margin := frame.attrs.get("margin")) is not None:
        ax.set_xlabel(
            f"{ax.get_xlabel()}\n(listed trees within {margin:.3g} of the best objective)"
        )
    _legend_above(ax)
    return ax


def necessity(frame: pd.DataFrame, top: int = 15, ax: "Axes | None" = None) -> "Axes":
    """Plot the margin at which good trees can do without each variable.

    A variable that has duplicates shares one bar with them, for the margin without them all.

    Parameters
    ----------
    frame : DataFrame
        The result of `sortd.importance.necessity`.
    top : int, default=15
        How many bars to show: those with the largest margin.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    by_group: dict[frozenset[str], tuple[str, float]] = {}
    for name, row in frame.iterrows():
        names = [name, *row["duplicates"]]
        by_group.setdefault(frozenset(names), (" = ".join(names), row["joint_margin"]))
    shown = sorted(by_group.values(), key=lambda own: -own[1])[:top][::-1]
    ax, places = _axes_with_names([name for name, _ in shown], ax)
    margins = np.array([margin for _, margin in shown])
    bars = ax.barh(places, np.where(np.isinf(margins), 0, margins), 0.6, color=_BLUE)
    texts = ["no tree obeys without it" if np.isinf(own) else f"{own:.3g}" for own in margins]
    ax.bar_label(bars, texts, padding=4)
    ax.set_xlim(0, 1.15 * (margins[np.isfinite(margins)].max(initial=0) or 1))
    ax.set_xlabel(
        "margin: the rise in the best objective without the variable\n"
        "(every tree that is nearer to the best needs the variable)"
    )
    return ax


def rid(frame: pd.DataFrame, top: int = 15, ax: "Axes | None" = None) -> "Axes":
    """Plot each variable's Rashomon Importance Distribution.

    It shows the range, the mean, and the central 50% and 90%.

    Parameters
    ----------
    frame : DataFrame
        The result of `sortd.importance.rid`.
    top : int, default=15
        How many variables to show: those with the highest mean.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, shown = _ranges(frame, top, ax)
    for low, high, width, label in (("q05", "q95", 5, "90%"), ("q25", "q75", 11, "50%")):
        ax.hlines(
            shown["place"], shown[low], shown[high], _BLUE, linewidth=width, alpha=0.5, label=label
        )
    _legend_above(ax)
    return ax


def chart(
    model: BaseEstimator | Tree,
    name: str | None = None,
    ax: "Axes | None" = None,
    *,
    X: Any = None,
    y: Any = None,
    **row_data: Any,
) -> "Axes":
    """Draw one of the charts that a kind of target supplies, such as survival curves.

    Parameters
    ----------
    model : estimator or Tree
        A fitted model, whose `tree_` is drawn, or a tree.
    name : str, optional
        Which of the charts of `Target.charts`. By default the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    X : table of shape (rows, columns), optional
        The raw rows to measure on. For a model the default is its training rows.
    y : array-like of shape (rows,), optional
        Their target.
    **row_data : dict
        `sample_weight`, and the columns that belong to a plugin's target, such as `event`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    own = flat(model if isinstance(model, Tree) else as_model(model).tree_)
    if isinstance(model, Tree) or X is not None or y is not None:
        figures = own.figures(own.leaves_on(X, y, **row_data))
    else:
        figures = as_model(model).leaves_
    if not (charts := own.schema.target.charts(figures)):
        raise ValueError(f"The task {own.schema.target.task!r} has no charts.")
    if name is not None and name not in charts:
        raise ValueError(messages.unknown("chart", name, charts))
    return _draw_chart(charts[name or next(iter(charts))], ax)


def calibration(
    model: BaseEstimator | Tree, X: Any, y: Any, ax: "Axes | None" = None, sample_weight: Any = None
) -> "Axes":
    """Plot each leaf's observed share, with its 95% interval, against its probability.

    Parameters
    ----------
    model : estimator or Tree
        A fitted classifier, or a tree that was fitted for "log-loss" or "brier".
    X : table of shape (rows, columns)
        The raw rows to measure on. Use rows that the tree was not learned from.
    y : array-like of shape (rows,)
        Each row's class.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _draw_chart(_risk_charts(model, X, y, sample_weight)["calibration"], ax)


def roc(
    model: BaseEstimator | Tree, X: Any, y: Any, ax: "Axes | None" = None, sample_weight: Any = None
) -> "Axes":
    """Plot the ROC curve. With more than two classes, each has a curve against all the others.

    Parameters
    ----------
    model : estimator or Tree
        A fitted classifier, or a tree that was fitted for "log-loss" or "brier".
    X : table of shape (rows, columns)
        The raw rows to measure on. Use rows that the tree was not learned from.
    y : array-like of shape (rows,)
        Each row's class.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _draw_chart(_risk_charts(model, X, y, sample_weight)["roc"], ax)


def _risk_charts(model: BaseEstimator | Tree, X: Any, y: Any, weights: Any) -> dict[str, Chart]:
    own = flat(model if isinstance(model, Tree) else as_model(model).tree_)
    if not isinstance(own.schema.target, Classes):
        raise ValueError("This plot is for classifiers.")
    if isinstance(model, Tree):
        own.schema.asks_for_probabilities("probability")
    elif not own.schema.has_probabilities:
        fitted = as_model(model)
        own = own.with_probabilities(probabilities_of(fitted, fitted.tree_))
    return own.schema.target.charts(own.figures(own.leaves_on(X, y, weights)))


def _draw_chart(own: Chart, ax: "Axes | None") -> "Axes":
    is_wide = bool(own.key)
    ax = _axes(ax, (10 if is_wide else 5.6, 4.4 + 0.2 * len(own.counts)))
    draw_chart(own, ax)
    return ax
