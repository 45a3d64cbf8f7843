"""The search for monotone trees: the sieve, on the nodes of a search without that rule."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.bands import Bands
from sortd._searches.driver import EngineSearch
from sortd._searches.problem import Problem
from sortd._searches.protocol import FINISHED, LimitReached, Status
from sortd._searches.settings import Goal, Resources
from sortd._searches.sieved import SievedSearch
from sortd._searches.vectors import exact_terms
from sortd._sets.flat_tree import FlatTree
from sortd._support.progress import progress_bar

# The first step in cost, as a share of the optimum without the rule.
_FIRST_STEP = 1 / 2048


class MonotoneSearch(SievedSearch):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, None, problem.costs.pricing.penalty)
        self._free = EngineSearch(problem)
        self._is_proven = False

    @property
    def _ceiling(self) -> int:
        return int(_core.UNBOUNDED) - 1

    @property
    def _current(self) -> Problem:
        return self.problem

    def run(self, goal: Goal, resources: Resources) -> str:
        stays = not resources.stage
        with self._lock, progress_bar(None, resources.verbose, stays=stays) as show:
            resources = replace(resources.for_all_steps(self.status().memory), verbose=False)
            try:
                if not self._is_proven:
                    show(self._in_words(resources.stage or "finding a first bound"), 0)
                    self._prove(resources)
                reason = self._list(goal, resources, show)
            except LimitReached as stop:
                reason = str(stop)
            show(self._in_words("listing"), 0)
            return reason

    def _prove(self, resources: Resources) -> None:
        reason = self._free.prove(resources)
        self._least = max(self._least, self._free.status().lower_bound)
        if reason not in FINISHED:
            raise LimitReached(reason)
        self._is_proven = True

    def _new_bands(self) -> Bands:
        return Bands(max(self._least * _FIRST_STEP, 1), 1, is_steep=True)

    def _outliner(self) -> EngineSearch:
        return self._free

    def _room_for(self, search: EngineSearch, resources: Resources) -> Resources:
        return resources.less(self._sifted_bytes)

    @cached_property
    def _terms(self) -> NDArray[np.float64] | None:
        """A label only stands for a target's outputs, so the sieve has to work those out."""
        if not (count := len(self.problem.data.target.outputs)):
            return None
        return np.ascontiguousarray(exact_terms(self.problem.data)[:, [0, count, count + 1, -1]])

    def status(self) -> Status:
        own = self._free.status()
        memory = own.memory + self._sifted_bytes
        return Status(self._listed, memory, self._least, own.duplicates, 0, self._is_infeasible)

    def best(self) -> FlatTree | None:
        return self._best

    def progress(self) -> dict[str, Any]:
        return {}
