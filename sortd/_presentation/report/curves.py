"""A target's chart, as the page's script takes it."""

from typing import Any

import numpy as np

from sortd._sets.picture import curve_colours
from sortd._support.messages import printable
from sortd.targets import Chart, Curve

# More would not show, and would put single rows' values on the page.
_MOST_POINTS = 150


def record(chart: Chart, where: str) -> dict[str, Any]:
    """`where` follows "Measured", and names the rows."""
    texts = ("title", "explanation", "x_title", "y_title", "counts_title")
    return {
        **{name: printable(getattr(chart, name)) for name in texts},
        "where": where,
        "x": {"isShare": chart.x_is_share},
        "y": {"isShare": chart.y_is_share},
        "ticks": [[at, printable(text)] for at, text in chart.x_ticks.items()],
        "counts": [[printable(name), own] for name, own in chart.counts.items()],
        "key": [list(map(printable, pair)) for pair in chart.key.items()],
        "curves": list(map(_curve, chart.curves, curve_colours(chart))),
    }


def _curve(curve: Curve, colour: str) -> dict[str, Any]:
    columns = [own for own in (curve.x, curve.y, curve.low, curve.high) if own is not None]
    points = np.column_stack(columns).astype(np.float64)
    if curve.style != "points" and len(points) > _MOST_POINTS:
        points = points[np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int)]
    rounded = [[float(f"{value:.5g}") for value in point] for point in points.tolist()]
    return {
        "name": printable(curve.name),
        "style": curve.style,
        "colour": colour,
        "points": rounded,
    }
