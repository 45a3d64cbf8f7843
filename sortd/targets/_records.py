"""What a target says of its loss, its measures and its baselines, and the words that it uses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Loss:
    """A loss on some rows, in a form that scores every leaf of a set from sums.

    Parameters
    ----------
    name : str
        What the report calls the loss, such as "share of wrong predictions".
    terms : ndarray of shape (rows, n_terms)
        The numbers of each row whose weighted sums decide the loss of a leaf.
    of_leaves : callable
        ``of_leaves(weights, sums, predicted)`` gives each leaf's total loss. The arguments have an
        item for each leaf: its rows' total weight, the weighted sums of their terms, and what the
        leaf predicts.
    unit : float, default=1
        The mean loss that the report shows as 100%, such as that of always guessing the average.
    """

    name: str
    terms: NDArray[Any]
    of_leaves: Callable[[Array, Array, Array], Array]
    unit: float = 1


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
    """

    title: str
    meaning: str
    higher_is_better: bool = False
    is_share: bool = False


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
        Whether distances, the groups' rates and scores are percentages.
    score, score_in_words : str, default="score"
        What `explore` calls its score in its summary, and in the report.
    achieves : str, default="scores {} on"
        What a tree does for the test rows, with "{}" for the score.
    whole : str, default="the loss"
        What the price of a leaf is a share of.
    """

    leaf: str = "a summary of them"
    distance: str = "How far their predictions are apart, on average."
    apart: str = "Their predictions are {} apart on average."
    in_shares: bool = False
    score: str = "score"
    score_in_words: str = "score"
    achieves: str = "scores {} on"
    whole: str = "the loss"


@dataclass(frozen=True, eq=False)
class Baseline:
    """What `explore` needs to compare a tree with one guess, with CART and with boosting.

    Parameters
    ----------
    name : str
        What the guess for all rows is called, such as "mean".
    y : ndarray
        The target for scikit-learn: integers for its classifiers, or floats for its regressors.
    guess : float
        The best single guess at `y`.
    decode : callable
        Turns predictions of `y` into the user's terms.
    """

    name: str
    y: NDArray[Any]
    guess: float
    decode: Callable[[NDArray[Any]], NDArray[Any]]
