"""The calibration plot and the ROC curve of a probability tree."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sortd._support.messages import quoted
from sortd.targets import _probabilities
from sortd.targets._charts import Chart, Curve
from sortd.targets._records import Array


class OneClass(NamedTuple):
    """By leaf: a class's chance, its observed share with an interval, and the leaf's weight."""

    name: str
    chances: Array
    shares: Array
    low: Array
    high: Array
    weights: Array

    def where(self, leaves: NDArray[np.bool_]) -> "OneClass":
        arrays: Any = self[1:]
        return OneClass(self.name, *(own[leaves] for own in arrays))


def calibration(classes: list[OneClass]) -> Chart:
    is_one = len(classes) == 1
    reach = max(max(own.chances.max(), own.high.max()) for own in classes)
    curves = [
        Curve("" if is_one else own.name, own.chances, own.shares, "points", own.low, own.high)
        for own in classes
    ]
    name = quoted(classes[0].name) if is_one else "the class"
    return Chart(
        "Do the chances come true?",
        "Each dot is a leaf. On the dashed line, the share that was observed equals the chance "
        "that the leaf gives. A bar is the likely range of that share (a 95% confidence interval), "
        "so a bar that misses the line marks a leaf whose chance is off. On the rows that the tree "
        "was learned from, every dot lies on the line.",
        [*curves, Curve("", [0, reach], [0, reach], "guide")],
        f"predicted chance of {name}",
        "observed share",
        x_is_share=True,
        y_is_share=True,
    )


def roc(classes: list[OneClass]) -> Chart:
    curves = []
    for own in classes:
        positives = own.weights * own.shares
        false, true = _probabilities.roc(own.chances, own.weights - positives, positives)
        if not np.isnan(area := _probabilities.area(false, true)):
            label = "" if len(classes) == 1 else f"{own.name}: "
            curves.append(Curve(f"{label}AUC {area:.3f}", false, true))
    name = quoted(classes[0].name) if len(classes) == 1 else "the class"
    return Chart(
        "Whom would it pick out?",
        f"This is the ROC curve. Flag the rows of the leaf with the highest chance of {name}, then "
        "those of the next leaf, and so on. Each corner shows how many of the right rows are then "
        "found, and how many of the others are flagged too. Flagging at random follows the dashed "
        "line. The AUC is the area under the curve.",
        [*curves, Curve("", [0, 1], [0, 1], "guide")],
        "other rows that are flagged",
        f"rows of {name} that are found",
        x_is_share=True,
        y_is_share=True,
    )
