"""Draws what rules cost, on matplotlib's axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sortd._presentation.chart_axes import plain
from sortd._sets.picture import GREY, class_colour, wrapped
from sortd._support import messages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OBJECTIVE = "objective of the best tree (lower is better)"
_UNPROVEN: dict[str, Any] = {
    "color": class_colour(5),
    "linewidth": 3,
    "label": "not proven: the best lies here",
}


def _absence(lower_bound: float) -> str:
    return "no tree obeys" if lower_bound == np.inf else "no tree found in time"


def _base(prices: pd.DataFrame) -> float:
    return float((prices["objective"] - prices["price"]).max())


def draw_rules(prices: pd.DataFrame, ax: "Axes") -> None:
    places, base = np.arange(len(prices))[::-1], _base(prices)
    ax.axvline(base, color=GREY, linestyle="--", linewidth=1)
    ax.hlines(places, base, prices["objective"], color=class_colour(0), linewidth=1)
    if (is_open := prices["lower_bound"] < prices["objective"]).any():
        ends = prices.loc[is_open, ["lower_bound", "objective"]].to_numpy().T
        ax.hlines(places[is_open], ends[0], ends[1], **_UNPROVEN)
    ax.plot(prices["objective"], places, "o", color=class_colour(0))
    for place, row in zip(places, prices.itertuples(), strict=True):
        if np.isnan(row.objective):
            text, at = _absence(row.lower_bound), base
        else:
            size = messages.leaf_count(row.n_leaves)
            text, at = size if place == places[0] else f"{row.price:+.3g}, {size}", row.objective
        ax.annotate(text, (at, place), xytext=(8, 0), textcoords="offset points", va="center")
    names = ("\n".join(map(plain, wrapped(messages.printable(own)))) for own in prices.index)
    ax.set_yticks(places, list(names))
    low, high = ax.get_xlim()
    ax.set(xlabel=_OBJECTIVE, xlim=(low, high + 0.4 * (high - low)), ylim=(-0.6, len(prices) - 0.4))


def draw_leaves(prices: pd.DataFrame, ax: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    prices = prices.sort_index()
    ax.plot(prices.index, prices["objective"], "o-", color=class_colour(0))
    ax.axhline(_base(prices), color=GREY, linestyle="--", linewidth=1, label="of any size")
    if len(unproven := prices[prices["lower_bound"] < prices["objective"]]):
        ax.vlines(unproven.index, unproven["lower_bound"], unproven["objective"], **_UNPROVEN)
    for size, bound in prices.loc[prices["objective"].isna(), "lower_bound"].items():
        where = ax.get_xaxis_transform()
        ax.text(size, 0.5, _absence(bound), rotation=90, ha="center", va="center", transform=where)
    ax.set(xlabel="most leaves", ylabel=_OBJECTIVE)
    ax.set_xlim(prices.index[0] - 0.5, prices.index[-1] + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
