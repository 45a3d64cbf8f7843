"""Charts as plain data, which both the report and `sortd.plot` can draw."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd.targets._records import Array


@dataclass(frozen=True, eq=False)
class LeafFigures:
    """What some rows say of the leaves of one tree.

    Each field has an item for each leaf, numbered as by `Tree.apply`. A tree prints its leaves in
    the reverse order.

    Parameters
    ----------
    rules : list of str
        The conditions that lead to the leaf.
    texts : list of str
        Its prediction, as the tree prints it.
    predicted : ndarray
        Its prediction, as the methods of a `sortd.Target` take it.
    rows : ndarray of int
        The number of its rows.
    weights : ndarray
        Their share of the weight.
    summaries : ndarray of shape (n_leaves, n_figures)
        The figures from `Target.summarise`. They are NaN for a leaf without rows.
    """

    rules: list[str]
    texts: list[str]
    predicted: Array
    rows: NDArray[np.intp]
    weights: Array
    summaries: Array


@dataclass(frozen=True, eq=False)
class Curve:
    """One line, or one set of points, in a `Chart`.

    Parameters
    ----------
    name : str
        Its entry in the legend. An empty name gets none.
    x, y : array-like
        The points.
    style : {"line", "steps", "points", "guide"}, default="line"
        With "steps", each value holds up to the next `x`. A "guide" is a dashed grey line.
    low, high : array-like, optional
        The ends of an interval for each `y`. Points get bars, and lines get a band.
    colour : int, optional
        The index of the class whose colour it takes. By default the curves get colours in turn.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    style: str = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    colour: int | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """A picture of how one tree does on some rows.

    Parameters
    ----------
    title : str
        The heading.
    explanation : str
        A few sentences on how to read the chart.
    curves : sequence of Curve
        What is drawn.
    x_title, y_title : str
        The names of the axes.
    x_is_share, y_is_share : bool, default=False
        Whether the axis shows percentages, from 0.
    x_ticks : mapping of float to str, optional
        The marks on the horizontal axis. By default they are round numbers.
    counts_title : str, optional
        A heading for `counts`.
    counts : mapping of str to sequence of int, optional
        For each curve in turn, a short name and a number for each of `x_ticks`. They stand under
        the chart.
    key : mapping of str to str, optional
        What each of some short names in the chart stands for, such as a leaf's rule.
    """

    title: str
    explanation: str
    curves: Sequence[Curve]
    x_title: str
    y_title: str
    _: KW_ONLY
    x_is_share: bool = False
    y_is_share: bool = False
    x_ticks: Mapping[float, str] = field(default_factory=dict)
    counts_title: str = ""
    counts: Mapping[str, Sequence[int]] = field(default_factory=dict)
    key: Mapping[str, str] = field(default_factory=dict)
