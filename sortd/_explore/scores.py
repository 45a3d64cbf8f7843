"""Scores a tree on the test rows, beside the models that it should be compared with."""

import contextlib
import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore.clock import Clock
from sortd._explore.codes import Codes
from sortd._explore.problem import Problem
from sortd._explore.rivals import Rivals
from sortd._explore.splitting import standard_error
from sortd._models.base import SORTDEstimator
from sortd._support.limits import OutOfTime
from sortd.targets._records import Array


def scores(
    model: SORTDEstimator, problem: Problem, rivals: Rivals | None, clock: Clock
) -> pd.DataFrame:
    """By model: the `score`, its 95% interval, and the judge's other measures."""
    test, judge, seed = problem.test, problem.judge, int.from_bytes(problem.rng.bytes(4), "little")
    predicted = {"recommended tree": problem.predicted(model.tree_, test.X)}
    names, y = list(predicted), problem.kind.encode(test.y)
    if rivals is not None:
        predicted |= _of_rivals(rivals, model, test.X, clock)
        names += [rivals.baseline.name, "CART", "gradient boosting"]
    skipped = [name for name in names if name not in predicted]
    problem.notes.extend(f"The time limit left no room for {name}." for name in skipped)
    rows = judge.scores(y, predicted, seed)
    index = pd.Index(list(dict.fromkeys([*names, *rows])), name="model")
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(index)
    if len(np.unique(test.units)) < len(y):
        losses = {name: judge.row_losses(y, own, problem.y) for name, own in predicted.items()}
        factors = pd.Series({name: _widening(own, test.units) for name, own in losses.items()})
        _widen(table, factors.reindex(index).fillna(factors.iloc[0]))
    return table


def _of_rivals(
    rivals: Rivals, model: SORTDEstimator, test: pd.DataFrame, clock: Clock
) -> dict[str, NDArray[Any]]:
    X = rivals.numbers_of(test)
    predicted = {rivals.baseline.name: rivals.guess(X)}
    with contextlib.suppress(OutOfTime):
        predicted["CART"] = rivals.cart(X, model.max_depth or 0, model.min_leaf_node_size, clock)
    with contextlib.suppress(OutOfTime):
        predicted["gradient boosting"] = rivals.boosting(X, clock)
    return predicted


def _widening(losses: Array, units: Codes) -> float:
    """How many times too narrow an interval is that takes these rows to be independent."""
    if np.ptp(losses) == 0:
        return math.sqrt(len(units) / len(np.unique(units)))
    return standard_error(losses, units) / standard_error(losses)


def _widen(table: pd.DataFrame, factors: pd.Series) -> None:
    for name in table.columns:
        low, high = ("low", "high") if name == "score" else (f"{name}_low", f"{name}_high")
        if low in table and high in table:
            # A measure whose intervals all lie within 0 or 1 is taken to end there.
            least = 0 if table[low].min() >= 0 else -np.inf
            most = 1 if table[high].max() <= 1 else np.inf
            for end in low, high:
                table[end] = (table[name] + factors * (table[end] - table[name])).clip(least, most)
