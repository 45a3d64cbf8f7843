"""The words in which a target presents its measures, its leaves and its trees."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Measure:
    """How plots and the report present a metric that an evaluator gives.

    Parameters
    ----------
    title : str
        Its name in plain words.
    meaning : str
        A sentence that explains it. "{positive}" stands for the positive class.
    higher_is_better : bool, default=False
        Which end of a trade-off is the good one.
    is_share : bool, default=False
        Whether to show it as a percentage.
    symbol : str, optional
        Its usual short name, under which a summary in text shows the plain number.
    """

    title: str
    meaning: str
    higher_is_better: bool = False
    is_share: bool = False
    symbol: str = ""


@dataclass(frozen=True)
class Wording:
    """The phrases that the report and `explore` fit into their sentences.

    Parameters
    ----------
    leaf : str, optional
        What a leaf shows of its rows, besides their number.
    distance : str, optional
        A sentence that explains `Target.distance` between two trees.
    apart : str, optional
        A sentence on two trees, with "{}" for that distance.
    in_shares : bool, default=False
        Whether distances and the groups' rates are percentages.
    whole : str, default="the loss"
        What the price of a leaf is a share of.
    title, lead : str, optional
        The heading of the report of `explore`, and what the trees of any report do. "{name}" stands
        for the target's name and "{description}" for `Target.description`. A name from
        `Target.row_data`, such as "{event}", stands for that column's name.
    caveat : str, optional
        A sentence that the reader of any result must see, such as an assumption that it rests on.
    """

    leaf: str = "a summary of them"
    distance: str = "How far their predictions are apart, on average."
    apart: str = "Their predictions are {} apart on average."
    in_shares: bool = False
    whole: str = "the loss"
    title: str = "Predicting {name}"
    lead: str = "predict {name} ({description})"
    caveat: str = ""
