"""Grows a set until it holds a few dozen trees that really differ."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sortd._explore.clock import Clock
from sortd._models.base import BaseSORTD
from sortd._sets.rashomon_set import RashomonSet
from sortd._support.limits import OutOfTime
from sortd._support.messages import counted
from sortd._support.watch import Watch

_WANTED = 36
_SIZES = (1000, 4000, 16_000, 64_000, 256_000)
# Classifiers differ if they disagree on this share of the rows. Regressors must be apart, as a
# root mean square, by this share of the spread of the best tree's predictions.
_CLASSES_APART, _NUMBERS_APART = 0.005, 0.05
_MOST_ROWS, _MOST_CANDIDATES, _BATCH = 4000, 20_000, 500


def grow(model: BaseSORTD, X: pd.DataFrame, rng: Any, clock: Clock, notes: list[str]) -> list[int]:
    """Extends the model's set, and gives the ranks of the trees that differ."""
    sample, ranks = X.iloc[rng.permutation(len(X))[:_MOST_ROWS]], [0]
    for size in _SIZES:
        clock.show(f"looking for trees that differ, among the best {size:,}", 0.6)
        # The other half of the time is for comparing them.
        model.set_params(max_num_trees=size, time_limit=clock.part(1 / 2).left).extend()
        trees = model.rashomon_set_
        try:
            ranks, is_enough = clock.within(partial(_differing, trees, sample))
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


def _differing(trees: RashomonSet, X: pd.DataFrame) -> tuple[list[int], bool]:
    """Their ranks, and whether enough of them are far apart."""
    candidates = trees.shapes().distinct(X)[:_MOST_CANDIDATES]
    places = _far_apart(candidates, X)
    # Where too few are far apart, any difference in shape and in predictions will do.
    nearer = [place for place in range(min(candidates.size, 2 * _WANTED)) if place not in places]
    ranks = sorted(trees.index(candidates[place]) for place in [*places, *nearer][:_WANTED])
    return ranks, len(places) == _WANTED


def _far_apart(trees: RashomonSet, X: pd.DataFrame) -> list[int]:
    """The places of the trees that are far from every earlier one that is kept."""
    watch = Watch()
    tested, are_classes = trees._schema.tested(X), trees._schema.classes is not None
    places: list[int] = []
    kept = np.empty((_WANTED, len(X)), np.uint16 if are_classes else np.float64)
    for first in range(0, trees.size, _BATCH):
        forest = trees[first : first + _BATCH]._forest
        predict = forest.predict_classes if are_classes else forest.predict_numbers
        for place, labels in enumerate(predict(tested), first):
            watch.seconds_left()
            if not places or _is_far(labels, kept[: len(places)], are_classes):
                kept[len(places)] = labels
                places.append(place)
            if len(places) == _WANTED:
                return places
    return places


def _is_far(labels: Any, others: Any, are_classes: bool) -> bool:
    if are_classes:
        return bool((others != labels).sum(axis=1).min() >= _CLASSES_APART * len(labels))
    scale = np.abs(others[0]).max() or 1
    squares = (((others - labels) / scale) ** 2).mean(axis=1)
    return bool(squares.min() >= _NUMBERS_APART**2 * np.var(others[0] / scale))
