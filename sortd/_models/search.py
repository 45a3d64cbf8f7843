"""Drives one engine: exact bounds, limits, and snapshots of what it has found."""

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._models.settings import Goal, Resources, Space
from sortd._plugin_api import integer_grid
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._sets.rashomon_set import RashomonSet, make_forest
from sortd._sets.tree import Tree
from sortd._support import limits
from sortd._support.progress import progress_bar
from sortd._support.stable_names import pickled
from sortd._tables.schema import Schema

FINISHED = ("bound", "count", "exhausted")
# More trees than a forest can count.
_COUNTLESS = 2**127
# From here on the engine counts only roughly.
_ROUNDED_COUNTS = 2**53


@pickled
class Search:
    """A pickle keeps the problem and not the engine, which then starts again when it is needed."""

    def __init__(
        self, objective: Objective, data: TrainingData, features: NDArray[np.uint8], space: Space
    ) -> None:
        self.objective = objective
        self.data = data
        self.features = features
        self._space = space
        self._lock = threading.RLock()
        self._engine: Any = None
        self._start()

    @property
    def space(self) -> Space:
        return self._space

    def _start(self) -> None:
        space = self._space
        native = self.objective._compiled(self.data)
        most_leaves = min(2**space.max_depth, len(self.features))
        self.pricing = integer_grid.Pricing.of(
            space.cost_complexity, native.unit(), native.ceiling(), most_leaves
        )
        self._engine = native.engine(
            self.features,
            # An engine sums the rows along with their features, so it needs one to look deeper.
            space.max_depth if self.features.shape[1] else 0,
            self.pricing.scale,
            self.pricing.penalty,
            min(space.min_leaf_node_size, len(self.features)),
            space.ignore_trivial_extensions,
            os.environ.get("SORTD_KERNEL", ""),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_engine": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def run(self, goal: Goal, resources: Resources) -> str:
        """Searches until the goal or a limit is reached, and returns the stop reason."""
        with self._lock, self._reporting(goal, resources.verbose) as report:
            if self._engine is None:
                self._start()
            memory = resources.memory
            if memory is None:
                memory = self._engine.memory() + limits.spare_memory()

            def search(bound: int, trees: float) -> str:
                seconds = resources.deadline - time.monotonic()
                allowed = seconds, int(min(memory, sys.maxsize)), resources.threads
                return str(self._engine.search(bound, trees, *allowed, report))

            # A bound is relative to the optimum, so that comes first.
            if (reason := search(_core.UNBOUNDED, 1)) not in FINISHED:
                return reason
            return search(self._bound(goal), _count(goal))

    @contextlib.contextmanager
    def _reporting(self, goal: Goal, verbose: bool) -> Iterator[Callable[..., None] | None]:
        if not verbose:
            yield None
            return
        most = _count(goal)
        with progress_bar(most if most < math.inf else None) as show:

            def report(trees: float, cost: int) -> None:
                phase = "listing" if trees else "finding the optimum"
                objective = cost / self.pricing.unit
                show(f"{phase}: {trees:,.0f} trees, objective {objective:.6g}", min(trees, most))

            try:
                yield report
            finally:
                if self._engine is not None:
                    report(*self._engine.progress())

    def _bound(self, goal: Goal) -> int:
        optimum = self._engine.best_tree()[0]
        bounds = [int(_core.UNBOUNDED)]
        if goal.multiplier is not None and goal.multiplier < math.inf:
            bounds.append(integer_grid.at_most(optimum * (1 + Fraction(goal.multiplier))))
        if goal.margin is not None and goal.margin < math.inf:
            bounds.append(integer_grid.at_most(optimum + Fraction(goal.margin) * self.pricing.unit))
        return min(bounds)

    @property
    def listed(self) -> float:
        """About how many trees the engine has listed."""
        with self._lock:
            return float(self._engine.progress()[0]) if self._engine is not None else 0

    @property
    def memory(self) -> int:
        """The bytes that the engine holds."""
        with self._lock:
            return int(self._engine.memory()) if self._engine is not None else 0

    def best_tree(self, schema: Schema) -> Tree:
        with self._lock:
            cost, tests, labels = self._engine.best_tree()
        if schema.classes is not None and not set(labels) <= set(range(len(schema.classes))):
            raise ValueError("The objective gave a label that is not the index of a class.")
        return Tree(schema, cost, tests, labels)

    def snapshot(self, goal: Goal, schema: Schema, reason: str) -> RashomonSet:
        """The goal's trees, as far as they are listed now."""
        with self._lock:
            roots = self._engine.roots_for(self._bound(goal), _count(goal))
        size = None if goal.trees is None else min(goal.trees, _COUNTLESS)

        def forest() -> _core.Forest:
            with self._lock:
                arrays = self._engine.forest(roots)
            return make_forest(arrays, schema, size, goal.keep_ties)

        if size is not None and size >= _ROUNDED_COUNTS and reason in FINISHED:
            # The engine went a little past the count, and may have met another end there.
            whole = forest()
            return RashomonSet(whole, schema, "count" if whole.size >= size else reason)
        return RashomonSet(forest, schema, reason)


def _count(goal: Goal) -> float:
    return math.inf if goal.trees is None else float(min(goal.trees, _COUNTLESS))
