"""Grows a set until it holds a few dozen trees that really differ."""

from functools import partial
from itertools import takewhile

import numpy as np
import pandas as pd

from sortd._explore.clock import Clock
from sortd._explore.problem import Problem
from sortd._models.base import SORTDEstimator
from sortd._sets.rashomon_set import RashomonSet, predicted_by_each
from sortd._sets.tree import Tree, flat
from sortd._support.limits import OutOfTime
from sortd._support.messages import counted
from sortd._support.watch import Watch
from sortd.targets import Judge

_WANTED = 36
_SIZES = (1000, 4000, 16_000, 64_000, 256_000)
_MOST_ROWS, _MOST_CANDIDATES = 4000, 20_000


def grow(model: SORTDEstimator, problem: Problem, clock: Clock) -> list[int]:
    """Extends the model's set, and gives the ranks of the trees that differ."""
    X, notes = problem.train.X, problem.notes
    sample, ranks = X.iloc[problem.rng.permutation(len(X))[:_MOST_ROWS]], [0]
    for size in _SIZES:
        clock.show(f"looking for trees that differ, among the best {size:,}", 0.6)
        # The other half of the time is for comparing them.
        model.set_params(max_num_trees=size, time_limit=clock.part(1 / 2).left).extend()
        trees = model.rashomon_set_
        try:
            ranks, is_enough = clock.within(partial(_differing, trees, sample, problem.judge))
        except (OutOfTime, MemoryError):
            found = counted(len(ranks), "tree")
            notes.append(f"A limit on time or memory ended the search for variety at {found}.")
            break
        if is_enough or trees.stop_reason in ("bound", "exhausted"):
            break
        if trees.stop_reason != "count" or clock.left == 0:
            notes.append(f"A limit on time or memory ended the list at {trees.size:,} trees.")
            break
    return ranks


def _differing(trees: RashomonSet, X: pd.DataFrame, judge: Judge) -> tuple[list[int], bool]:
    """The ranks of the trees that differ, and whether enough of them are far apart."""
    candidates = trees.shapes().distinct(X)[:_MOST_CANDIDATES]
    places = _far_apart(candidates, X, judge)
    # Where too few are far apart, any difference in shape and in predictions will do.
    nearer = [place for place in range(min(candidates.size, 2 * _WANTED)) if place not in places]
    ranks = sorted(trees.index(candidates[place]) for place in [*places, *nearer][:_WANTED])
    return ranks, len(places) == _WANTED


def _far_apart(trees: RashomonSet, X: pd.DataFrame, judge: Judge) -> list[int]:
    """The places of the trees that are far from every earlier one that is kept."""
    watch, kept = Watch(), None
    places: list[int] = []
    for place, predicted in enumerate(predicted_by_each(trees, X)):
        watch.seconds_left()
        kept = np.empty((_WANTED, *predicted.shape), predicted.dtype) if kept is None else kept
        if not places or judge.is_far(predicted, kept[: len(places)]):
            kept[len(places)] = predicted
            places.append(place)
        if len(places) == _WANTED:
            break
    return places


def first_without_doubt(model: SORTDEstimator, judge: Judge) -> Tree | None:
    """The best tree that the judge does not object to, within the price of a leaf of the best."""
    limit = model.tree_.objective + model.get_params()["cost_complexity"]
    near = takewhile(lambda tree: tree.objective <= limit, model.rashomon_set_[:_MOST_CANDIDATES])
    return next((tree for tree in near if not judge.doubt(flat(tree).predicted)), None)
