"""Under rules the best tree comes only with its proof, so shallower searches supply a first one."""

import threading
from dataclasses import replace

from sortd._searches.driver import EngineSearch
from sortd._searches.monotone import MonotoneSearch
from sortd._searches.problem import Problem
from sortd._searches.protocol import FINISHED, Search, Status, Wrapper, better_of
from sortd._searches.settings import Goal, Resources
from sortd._sets.flat_tree import FlatTree
from sortd._sets.skeleton import depth_of

# Without a depth limit, the searches for a first tree end with this depth or the skeleton's.
_LAST_DEPTH = 3


def obeying_search(problem: Problem) -> Search:
    """The search that heeds the problem's rules, but not its constraints."""
    return ShallowFirst(problem) if problem.rules else EngineSearch(problem)


def _of_one_depth(problem: Problem) -> Search:
    return MonotoneSearch(problem) if problem.rules.directions else EngineSearch(problem)


class ShallowFirst(Wrapper):
    def __init__(self, problem: Problem) -> None:
        super().__init__(_of_one_depth(problem))
        self._lock = threading.RLock()
        # The depth that is to be searched next, and that search once it has begun.
        self._depth = max(depth_of(problem.rules.skeleton), 1)
        self._shallow: Search | None = None
        self._end = max(self._depth, _LAST_DEPTH) + 1 if problem.has_any_depth else problem.depth
        self._best: FlatTree | None = None
        self._finished_depth = 0

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock:
            resources = resources.for_all_steps(self.status().memory)
            while self._depth < self._end:
                problem = replace(self.problem, deepest=self._depth)
                search = self._shallow = self._shallow or _of_one_depth(problem)
                try:
                    stage = replace(resources, stage=f"a first tree of depth {self._depth}")
                    reason = search.run(Goal(trees=1), stage)
                finally:
                    self._best = better_of(self._best, search.best())
                if reason not in FINISHED:
                    return reason
                self._shallow, self._finished_depth = None, self._depth
                self._depth += 1
            return self.inner.run(goal, resources)

    def status(self) -> Status:
        own, shallow = self.inner.status(), self._shallow
        memory = own.memory + (shallow.status().memory if shallow else 0)
        depth = own.finished_depth if own.listed else self._finished_depth
        return own._replace(memory=memory, finished_depth=depth)

    def best(self) -> FlatTree | None:
        with self._lock:
            found = better_of(self.inner.best(), self._best)
            # The lone leaf is monotone, and the engine has it before any search.
            return found or EngineSearch(replace(self.problem, deepest=0)).best()
