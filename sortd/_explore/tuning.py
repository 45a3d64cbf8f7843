"""Finds the best tree of the training rows, at a price per leaf that cross-validation picks."""

import warnings
from typing import Any

import pandas as pd
from sklearn.base import clone

from sortd._explore.clock import Clock
from sortd._explore.problem import Problem, parts_of
from sortd._models.base import SORTDEstimator, fit_quietly
from sortd._support.messages import ColumnWarning

_PENALTIES = (0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)
_USUAL_PENALTY = 0.003
# A higher price wins if its loss is within this of the least, since its trees are smaller.
_AS_GOOD = 0.0005
# From so many rows on, three folds are as telling as five.
_MANY_ROWS = 5000


def cross_validated(template: SORTDEstimator, problem: Problem, clock: Clock) -> pd.DataFrame:
    """The loss on the rows held out, by fold and price. Only folds that were finished count."""
    train, kind, notes = problem.train, problem.kind, problem.notes
    count = 3 if len(train.y) >= _MANY_ROWS else 5
    folds = parts_of(kind.order_by(kind.encode(train.y)), count, problem.rng)
    penalties = list(_PENALTIES)
    if kind.class_list:
        # Prices far below that of one wrong row all give the same tree.
        penalties = [price for price in penalties if price * len(train.y) > 0.25] or penalties[:1]
    losses = []
    for fold in range(count):
        clock.show(f"choosing the price of a leaf: fold {fold + 1} of {count}", fold / count / 2)
        own = _losses(template, problem, folds == fold, penalties, clock)
        if own is None:
            notes.append(f"The time limit ended cross-validation after {fold} of {count} folds.")
            break
        losses.append(own)
    return pd.DataFrame(losses, columns=pd.Index(penalties, name="cost_complexity"), dtype=float)


def _losses(
    template: SORTDEstimator, problem: Problem, is_held: Any, penalties: list[float], clock: Clock
) -> list[float] | None:
    rest, held, losses = problem.train.take(~is_held), problem.train.take(is_held), []
    y = problem.kind.encode(problem.train.y)
    for penalty in penalties:
        if clock.left == 0:
            return None
        model = clone(template).set_params(cost_complexity=penalty, time_limit=clock.left)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ColumnWarning)  # The final fit warns of the same.
            if not fit_quietly(model, rest.X, rest.y).rashomon_set_:
                return None
            predicted = problem.predicted(model, held.X)
        losses.append(problem.judge.held_out_loss(y[is_held], predicted, y))
        if model.tree_.n_leaves == 2**model.max_depth:
            break  # A full tree stays the best as the price falls.
    return losses + losses[-1:] * (len(penalties) - len(losses))


def best_penalty(losses: pd.DataFrame) -> float:
    if losses.empty:
        return _USUAL_PENALTY
    means = losses.mean()
    return float(means.index[means <= means.min() + _AS_GOOD].max())


def deepest_in_time(template: SORTDEstimator, problem: Problem, clock: Clock) -> SORTDEstimator:
    """The model at its own depth or, if that is not solved in time, at the deepest that is."""
    asked, train = template.get_params()["max_depth"], problem.train

    def at_depth(depth: int, share: float) -> SORTDEstimator | None:
        seconds = clock.part(share).left if depth > 1 else None
        if seconds == 0:
            return None
        model: SORTDEstimator = clone(template).set_params(max_depth=depth, time_limit=seconds)
        fit_quietly(model, train.X, train.y)
        return model if model.rashomon_set_ or depth == 0 else None

    if (model := at_depth(asked, 1 / 2)) is not None:
        return model
    # Each depth takes a fraction of the next one's time, so going up wastes little.
    model = at_depth(1, 1) or at_depth(0, 1)
    assert model is not None
    while (depth := model.get_params()["max_depth"]) + 1 < asked:
        if (deeper := at_depth(depth + 1, 1 / 2)) is None:
            break
        model = deeper
    problem.notes.append(f"A limit on time or memory allowed only depth {depth}, not {asked}.")
    return model
