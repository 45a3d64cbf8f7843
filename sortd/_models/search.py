"""Drives one engine: exact bounds, limits, and snapshots of what it has found."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._models.settings import Goal, Resources, Space
from sortd._plugin_api import integer_grid
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import Contents, RashomonSet, check_labels, make_forest
from sortd._sets.tree import Tree
from sortd._support.progress import progress_bar
from sortd._support.stable_names import pickled
from sortd._tables.features import Feature
from sortd._tables.schema import Schema

FINISHED = ("bound", "count", "exhausted")
# More trees than a forest can count.
COUNTLESS = 2**127
# From here on the engine counts only roughly.
_ROUNDED_COUNTS = 2**53


@pickled
class Search:
    """A pickle keeps the problem and not the engine, which then starts again when it is needed."""

    # For each feature that is left out, the one that it repeats. The first release kept none here.
    duplicates: dict[str, str] | None = None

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
        native, self.pricing = priced(self.objective, self.data, self._space)
        # An engine sums the rows along with their features, so it needs one to look deeper.
        space = self._space if self.features.shape[1] else replace(self._space, max_depth=0)
        arguments = self.features, *settings(space, self.pricing, self.data)
        if native.protocol > 1:
            leaves = most_leaves(space, self.data)
            squared = self.objective._cut_facts(self.data, native.unit(), leaves)[1:]
            self._engine = native.engine(
                *arguments, is_approximate=space.approximate, squared=squared
            )
        elif space.approximate:
            raise TypeError(
                f"The objective {type(self.objective).__name__} was built for plugin protocol 1, "
                "whose engine has no approximate mode. Rebuild its plugin, unchanged."
            )
        else:
            self._engine = native.engine(*arguments)

    def _started(self) -> Any:
        """The engine, which an unpickled search first has to make again."""
        if self._engine is None:
            self._start()
        return self._engine

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_engine": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def run(self, goal: Goal, resources: Resources) -> str:
        """Searches until the goal or a limit is reached, and returns the stop reason."""
        with self._lock, self._reporting(goal, resources) as report:
            memory = resources.bytes_for(self._started())

            def search(bound: int, trees: float) -> str:
                seconds = resources.deadline - time.monotonic()
                allowed = seconds, memory, resources.threads
                return str(self._engine.search(bound, trees, *allowed, report))

            # A bound is relative to the optimum, so that comes first.
            if (reason := search(_core.UNBOUNDED, 1)) not in FINISHED:
                return reason
            return search(self._bound(goal), _count(goal))

    def prove(self, resources: Resources) -> str:
        """Finds a best tree and lists none. Which of several it is may depend on the threads."""
        with self._lock:
            seconds = resources.deadline - time.monotonic()
            allowed = seconds, resources.bytes_for(self._engine), resources.threads
            return str(self._engine.search(-1, 1, *allowed, None))

    def with_objective(self, objective: Objective, space: Space) -> "Search":
        """A new search over the same tests."""
        return Search(objective, self.data, self.features, space)

    @contextlib.contextmanager
    def _reporting(self, goal: Goal, resources: Resources) -> Iterator[Callable[..., None] | None]:
        if not resources.verbose:
            yield None
            return
        most = _count(goal)
        with progress_bar(most if most < math.inf else None, stays=not resources.stage) as show:

            def report(trees: float, cost: int) -> None:
                phase = resources.stage or ("listing" if trees else "finding the optimum")
                objective = cost / self.pricing.unit
                show(f"{phase}: {trees:,.0f} trees, objective {objective:.6g}", min(trees, most))

            try:
                yield report
            finally:
                if self._engine is not None:
                    report(*self._engine.progress())

    def optimum(self) -> int:
        """The best tree's cost, once that is proven."""
        return int(self._engine.best_tree()[0])

    def _bound(self, goal: Goal) -> int:
        optimum = self.optimum()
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

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that there is no tree."""
        return False

    def lower_bound(self) -> int:
        """No tree costs less."""
        with self._lock:
            if isinstance(self._engine, _core.Engine):
                return self._engine.proof()[0]
            return self.optimum() if self.listed else self.pricing.penalty

    def finished_depth(self) -> int:
        """No tree of at most this depth is better than the best one found."""
        with self._lock:
            return self._engine.proof()[1] if isinstance(self._engine, _core.Engine) else 0

    def best_found(self, schema: Schema) -> Tree | None:
        """Under constraints there may be none yet."""
        return self.best_tree(schema)

    def best_tree(self, schema: Schema) -> Tree:
        with self._lock:
            cost, tests, labels = self._started().best_tree()
        if schema.classes is not None and not set(labels) <= set(range(len(schema.classes))):
            raise ValueError("The objective gave a label that is not the index of a class.")
        return Tree(schema, cost, tests, labels)

    def leaves_reached(self, tree: Tree) -> NDArray[np.intp]:
        """The node of one of its trees at which each training row ends."""
        return tree._route(self.features, range(self.features.shape[1]))

    def leaves_reached_by_any(self, tree: Tree, schema: Schema) -> NDArray[np.intp] | None:
        """Likewise for a tree from anywhere, or None if it has a test that is not searched."""
        places = {feature: place for place, feature in enumerate(schema.features)}
        own = {test: places.get(tree._schema.features[test]) for test in {*tree._tests} - {LEAF}}
        return None if None in own.values() else tree._route(self.features, own)

    def snapshot(self, goal: Goal, schema: Schema, reason: str) -> RashomonSet:
        """The goal's trees, as far as they are listed now."""
        with self._lock:
            engine = self._started()
            roots = engine.roots_for(self._bound(goal), _count(goal))
        size = None if goal.trees is None else min(goal.trees, COUNTLESS)

        def contents() -> Contents:
            with self._lock:
                return self._contents(engine, roots, schema, size, goal.keep_ties)

        if size is not None and size >= _ROUNDED_COUNTS and reason in FINISHED:
            # The engine went a little past the count, and may have met another end there.
            whole, schema = contents()
            return RashomonSet(whole, schema, "count" if whole.size >= size else reason)
        return RashomonSet._deferred(contents, schema, reason)

    def _contents(
        self, engine: Any, roots: int, schema: Schema, size: int | None, keep_ties: bool
    ) -> Contents:
        if type(engine) is not _core.Engine:
            return self.contents_of(engine.forest(roots), schema, size, keep_ties)
        # Our own engine for binary features can hand its forest over without another copy.
        forest = engine.counted_forest(roots, len(schema.features), size, keep_ties)
        check_labels(forest.labels(), schema)
        return forest, schema

    def contents_of(
        self, arrays: dict[str, Any], schema: Schema, size: int | None, keep_ties: bool
    ) -> Contents:
        """From a forest of the engine's. It may empty `arrays`."""
        return make_forest(arrays, schema, size, keep_ties), schema


def most_leaves(space: Space, data: TrainingData) -> int:
    return int(min(2**space.max_depth, len(data.y)))


def priced(
    objective: Objective, data: TrainingData, space: Space
) -> tuple[Any, integer_grid.Pricing]:
    """The objective's compiled half, and the grid of its costs."""
    native = objective._compiled(data)
    return native, objective._pricing(native, space.cost_complexity, most_leaves(space, data))


def settings(space: Space, pricing: integer_grid.Pricing, data: TrainingData) -> tuple[Any, ...]:
    """What every engine takes after its table."""
    return (
        space.max_depth,
        pricing.scale,
        pricing.penalty,
        min(space.min_leaf_node_size, len(data.y)),
        space.ignore_trivial_extensions,
        os.environ.get("SORTD_KERNEL", ""),
    )


def distinct_features(
    values: NDArray[np.uint8], features: tuple[Feature, ...], space: Space
) -> tuple[NDArray[np.uint8], tuple[Feature, ...], dict[str, str]]:
    """The features to search, and for each one left out the name of the one that it repeats."""
    if not space.drop_duplicate_features:
        return values, features, {}
    firsts = _core.first_equivalents(values)
    duplicates = {features[i].name: features[j].name for i, j in enumerate(firsts) if i != j}
    kept = sorted(set(firsts))
    if duplicates:
        values = values.take(kept, axis=1)
    return values, tuple(features[i] for i in kept), duplicates


def _count(goal: Goal) -> float:
    return math.inf if goal.trees is None else float(min(goal.trees, COUNTLESS))
