"""The price of a leaf, which the set needs although cross-validation chooses a size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore.candidates import LEAST_PRICE
from sortd._explore.validation import Trial
from sortd._sets.tree import Tree

_PRICES = np.array([0.3, 0.1, 0.05, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.003, 0.002, 0.001])
_PRICES = np.append(_PRICES, [0.0005, 0.0003, LEAST_PRICE])
USUAL_PRICE = 0.003


def price_for(leaves: int, by_size: Sequence[Tree | None]) -> float:
    """One at which the optimum has about so many leaves, and the most usual of those."""
    sizes = _leaves(by_size)[_optima(by_size)]
    misfits = np.where((sizes == 1) & (leaves > 1), np.inf, np.abs(sizes - leaves))
    return float(_PRICES[np.lexsort((np.abs(np.log(_PRICES / USUAL_PRICE)), misfits))[0]])


def losses_by_price(trial: Trial) -> pd.DataFrame:
    """By fold and price, the optimum's loss on the rows held out."""
    pairs = zip(trial.trees, trial.losses, strict=True)
    rows = [losses.mean(axis=1)[_optima(trees)] for trees, losses in pairs]
    return pd.DataFrame(rows, columns=pd.Index(_PRICES, name="cost_complexity"), dtype=float)


def _leaves(trees: Sequence[Tree | None]) -> NDArray[np.intp]:
    return np.array([tree.n_leaves if tree else 0 for tree in trees])


def _optima(by_size: Sequence[Tree | None]) -> NDArray[np.intp]:
    """For each price, the place of the best of these trees, which were found at the least price."""
    objectives = np.array([tree.objective if tree else np.inf for tree in by_size])
    priced = objectives + np.outer(_PRICES - LEAST_PRICE, _leaves(by_size))
    return np.asarray(priced.argmin(axis=1))
