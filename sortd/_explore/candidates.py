"""The best tree of each size on some rows, for their own target or for a smoothed one."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sortd._explore.clock import Clock
from sortd._explore.problem import Part
from sortd._explore.rivals import OutOfBag
from sortd._models.base import SORTDEstimator, fit_quietly
from sortd._models.estimators import SORTDClassifier, SORTDRegressor
from sortd._plugin_api.constraint import InfeasibleError
from sortd._sets.rashomon_set import contents
from sortd._sets.skeleton import Split
from sortd._sets.tree import Tree, flat
from sortd._support.limits import OutOfTime
from sortd._support.messages import ColumnWarning
from sortd._tables.binarizer import KnownTests
from sortd.objectives import Brier, LossTable

# Sizes are set by `max_leaves`. This price only keeps out the leaves that gain nothing.
LEAST_PRICE = 0.0001
# The forest's share of the smoothed target. The rest is the row's own value.
FOREST_SHARE = 0.85
# Chances become whole weights in so many steps.
_STEPS = 1000
# A search for a deeper tree fixes the top levels until no more choices of tests are left than this.
_MOST_CHOICES = 2e7
_SHARED = [own.name for own in fields(SORTDRegressor) if own.name != "objective"]


@dataclass(frozen=True)
class Fit:
    """An estimator with the arguments of its `fit`, which can be run with other parameters."""

    estimator: SORTDEstimator
    X: pd.DataFrame
    y: Any
    keywords: dict[str, Any]

    @classmethod
    def of(cls, estimator: SORTDEstimator, part: Part) -> "Fit":
        return cls(estimator, part.X, part.y, part.row_data)

    def fitted(self, clock: Clock | None, warns: bool = False, **changes: Any) -> SORTDEstimator:
        """Raises OutOfTime unless the best tree is proven within the limits."""
        if (seconds := clock and clock.left) == 0:
            raise OutOfTime
        model: SORTDEstimator = clone(self.estimator).set_params(time_limit=seconds, **changes)
        with warnings.catch_warnings():
            warnings.simplefilter("always" if warns else "ignore", ColumnWarning)
            fit_quietly(model, self.X, self.y, **self.keywords)
        if not model.rashomon_set_:
            raise OutOfTime
        return model

    def smoothed(self, forest: OutOfBag) -> "Fit":
        """The same trees, judged by a blend of the target and a forest's predictions."""
        blend = FOREST_SHARE * forest.predicted + (1 - FOREST_SHARE) * forest.truth
        shared = {name: getattr(self.estimator, name) for name in _SHARED}
        rows, width = blend.shape
        own: dict[str, Any]
        if forest.for_labels:
            y, own = forest.truth.argmax(axis=1), {"losses": (1 - blend).clip(0)}
            return Fit(SORTDClassifier(LossTable(), **shared), self.X, y, own)
        if width <= 2:
            own = {"sample_weight": forest.weights}
            return Fit(SORTDRegressor(**shared), self.X, blend[:, -1], own)
        # Each row is there once for each class, with that class's chance as its weight.
        if isinstance(least := shared["min_leaf_node_size"], int | np.integer):
            shared["min_leaf_node_size"] = least * width
        X, y = self.X.iloc[np.repeat(np.arange(rows), width)], np.tile(np.arange(width), rows)
        own = {"sample_weight": np.maximum(np.rint(blend.ravel() * _STEPS), 1)}
        return Fit(SORTDClassifier(Brier(), **shared), X, y, own)


class Candidates:
    """Trees on the tests that a guided search has settled on. Each method may raise OutOfTime.

    Whichever target chose a tree's tests, its leaves and its objective are those of the true one.
    """

    def __init__(self, true: Fit, searched: Fit | None = None) -> None:
        self._true, self._searched = true, searched or true
        self._by_size: dict[int, Tree | None] = {}

    @classmethod
    def of(cls, model: SORTDEstimator, part: Part) -> "Candidates":
        tests = KnownTests(features=contents(model.rashomon_set_).schema.all_features)
        estimator = clone(model).set_params(cutpoints=None, binarizer=tests, max_num_trees=1)
        return cls(Fit.of(estimator, part))

    def smoothed(self, forest: OutOfBag) -> "Candidates":
        return Candidates(self._true, self._true.smoothed(forest))

    def best(self, leaves: int, clock: Clock) -> Tree | None:
        """The best tree with at most so many leaves, or None if the rules allow none."""
        if leaves not in self._by_size:
            found = next(iter(self._listed(leaves, 1, clock)), None)
            size = found.n_leaves if found else 1
            tree = found and self._with_true_leaves(found, clock)
            if tree is None and size > 1:
                tree = self.best(size - 1, clock)
            self._by_size |= dict.fromkeys(range(size, leaves + 1), tree)
        return self._by_size[leaves]

    def by_size(self, sizes: list[int], clock: Clock) -> list[Tree | None]:
        # Downwards, since a tree is also the best for each limit down to its own size.
        return [self.best(size, clock) for size in sizes[::-1]][::-1]

    def near_best(self, leaves: int, count: int, clock: Clock) -> Iterator[Tree]:
        trees = (self._with_true_leaves(own, clock) for own in self._listed(leaves, count, clock))
        return (tree for tree in trees if tree is not None)

    def deeper(self, tree: Tree, clock: Clock) -> Tree | None:
        """A good tree with one level more than the limit, which keeps the top of `tree`."""
        estimator: Any = self._true.estimator
        depth, tests = estimator.max_depth + 1, max(len(estimator.binarizer.features), 2)
        kept = depth - max(int(np.log(_MOST_CHOICES) / np.log(tests)), 2)
        if kept > 0 and tree.n_leaves == 1:
            return None
        top = Split.of(tree, kept) if kept > 0 else None
        changes = {"max_depth": depth, "cost_complexity": LEAST_PRICE, "skeleton": top}
        try:
            found = self._searched.fitted(clock, **changes).tree_
        except InfeasibleError:
            return None
        return self._with_true_leaves(found, clock, ignore_trivial_extensions=False)

    def _listed(self, leaves: int, count: int, clock: Clock) -> list[Tree]:
        is_binding = leaves < 2 ** (self._true.estimator.max_depth or 0)
        own: Any = {"max_leaves": leaves if is_binding else None, "max_num_trees": count}
        try:
            model = self._searched.fitted(clock, **own, cost_complexity=LEAST_PRICE)
        except InfeasibleError:
            return []
        return list(model.rashomon_set_)

    def _with_true_leaves(self, tree: Tree, clock: Clock, **changes: Any) -> Tree | None:
        """None if the true leaves break a rule, or make a split pointless."""
        if self._searched is self._true and self._true.estimator.cost_complexity == LEAST_PRICE:
            return tree
        tests = KnownTests(features=flat(tree).features)
        top = Split.of(tree, tree.depth + 1) if tree.depth else None
        own = {"binarizer": tests, "skeleton": top, "max_depth": tree.depth, **changes}
        try:
            return self._true.fitted(clock, **own, drop_duplicate_features=False).tree_
        except InfeasibleError:
            return None
