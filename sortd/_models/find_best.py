"""The search for the first tree that meets a condition."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from sortd._searches.protocol import Search
from sortd._searches.settings import Resources
from sortd._sets.evaluation import Condition, meeting
from sortd._sets.measurer import Measurer
from sortd._sets.rashomon_set import RashomonSet, contents
from sortd._sets.tree import Tree
from sortd._support.limits import OutOfTime
from sortd._support.progress import Report, progress_bar
from sortd._support.stable_names import pickled, public

# This many trees are evaluated whatever the limits. It is also the smallest piece of a set.
_FIRST_TREES = 1000
_MOST_PIECES = 8
# With less time left than this, no more trees are evaluated.
_LAST_SECONDS = 0.02
# Three steps of an evaluation take memory at once, beside copies of the listed trees.
_STEPS_AND_COPIES = 4


@public
@dataclass(frozen=True)
class ConstrainedResult:
    """The result of `SORTDEstimator.find_best`. It counts as true if a tree was found.

    Parameters
    ----------
    tree : Tree or None
        The best tree that meets the condition.
    rank : int or None
        The tree's place in the order of all trees, counted from 0.
    metrics : dict or None
        The tree's `objective`, `n_leaves` and metrics, by name.
    stop_reason : str
        "found"; "exhausted" if no tree at all meets the condition; or the limit that came first:
        "bound", "count", "time" or "memory".
    n_evaluated : int
        How many trees were evaluated.
    is_exact : bool, default=True
        False if the set is approximate. The result then holds only among the trees that the
        approximate search lists.
    """

    tree: Tree | None
    rank: int | None
    metrics: dict[str, Any] | None
    stop_reason: str
    n_evaluated: int
    is_exact: bool = True

    def __bool__(self) -> bool:
        return self.tree is not None


class Scan:
    """Goes through ever longer sets until a tree meets the condition, within one call's limits."""

    def __init__(
        self, measurer: Measurer, where: Condition, resources: Resources, search: Search | None
    ) -> None:
        self._measurer, self._where = measurer, where
        self._resources, self._search = resources, search
        self._memory_at_start = self._search_memory()
        self._seen = 0
        self._trees_per_second = math.inf
        # Lowered whenever a piece of a set proves too large.
        self._piece_in_memory = math.inf

    def listing_resources(self) -> Resources:
        """Half of the time and memory left. The other half is for evaluating the trees."""
        memory = self._resources.memory
        memory = memory and (memory + min(self._memory_at_start, memory)) / 2
        return replace(self._resources, deadline=self._halfway(), memory=memory, verbose=False)

    def run(self, sets: Iterable[RashomonSet], most: int | None) -> ConstrainedResult:
        """`sets` are ever longer prefixes of one order. Each tree is evaluated once."""
        reason = "count"
        with progress_bar(most, self._resources.verbose) as show:
            for count, trees in enumerate(sets):
                reason = trees.stop_reason
                if self._seen and self._is_late():
                    return self._stopped("time")
                if (result := self._go_through(trees[:most], show)) is not None:
                    return result
                if self._seen == most:
                    return self._stopped("count" if trees.size > self._seen else reason)
                # The first set is the fitted one, whose limit may have been raised since.
                if (reason == "memory" and count > 0) or (reason == "time" and self._is_late()):
                    break
        return self._stopped(reason)

    def _go_through(self, trees: RashomonSet, show: Report) -> ConstrainedResult | None:
        while self._seen < trees.size:
            if self._seen and self._is_late():
                return self._stopped("time")
            seconds = max(self._halfway() - time.monotonic(), 1e-9)
            # Trees share most of their work, and much smaller pieces would take for ever.
            least = max(self._seen // _MOST_PIECES, _FIRST_TREES)
            in_time = max(self._trees_per_second * seconds, _FIRST_TREES)
            size = int(min(max(self._piece_in_memory, least), in_time, trees.size))
            piece = trees[self._seen : self._seen + size]
            try:
                if (result := self._evaluate(piece)) is not None:
                    return result
            except MemoryError:
                if piece.size <= least:
                    return self._stopped("memory")
                self._piece_in_memory = piece.size // 4
            except OutOfTime:
                self._trees_per_second = piece.size / seconds / 2
            objective = trees[max(self._seen - 1, 0)].objective
            show(f"evaluated {self._seen:,} trees, to objective {objective:.6g}", self._seen)
        return None

    def _evaluate(self, piece: RashomonSet) -> ConstrainedResult | None:
        first, started = self._seen, time.monotonic()
        is_free = first == 0 and piece.size <= _FIRST_TREES
        memory, deadline = (None, math.inf) if is_free else (self._room(), self._halfway())
        for part in self._measurer.measure_within(*contents(piece), memory, deadline):
            # The rows come in the order of their first trees, so all earlier trees are settled.
            self._seen = first + int(part.index[0])
            if self._seen and self._is_late():
                return self._stopped("time")
            metrics = part.drop(columns="n_trees")
            if len(hits := metrics[meeting(metrics, self._where)]):
                place, found = int(hits.index[0]), hits[:1].to_dict("records")[0]
                evaluated = first + piece.size
                return ConstrainedResult(piece[place], first + place, found, "found", evaluated)
        self._seen = first + piece.size
        self._trees_per_second = piece.size / max(time.monotonic() - started, 1e-9)
        return None

    def _room(self) -> int | None:
        """The bytes for each step of an evaluation: the paths, their values, and the table."""
        if (limit := self._resources.memory) is None or limit == math.inf:
            return None
        return int(max(limit - self._search_memory(), 0) / _STEPS_AND_COPIES)

    def _search_memory(self) -> int:
        return self._search.status().memory if self._search else 0

    def _halfway(self) -> float:
        return (time.monotonic() + self._resources.deadline) / 2

    def _is_late(self) -> bool:
        return time.monotonic() + _LAST_SECONDS > self._resources.deadline

    def _stopped(self, reason: str) -> ConstrainedResult:
        return ConstrainedResult(None, None, None, reason, self._seen)


@pickled
@dataclass(frozen=True)
class OtherObjective:
    """One tree's result in the paper's `evaluate_other_objective`."""

    objective: Any
