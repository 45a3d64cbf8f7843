"""The search that drives one engine. Every other search wraps some of these."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

from sortd import _core
from sortd._searches.engines import Engine, engine_for
from sortd._searches.journal import Notes
from sortd._searches.problem import Problem
from sortd._searches.protocol import FINISHED, Status
from sortd._searches.settings import Goal, Resources
from sortd._searches.workers import Workers
from sortd._sets.flat_tree import FlatTree
from sortd._sets.rashomon_set import Contents, RashomonSet, deferred_set
from sortd._support.progress import progress_bar

# From so many trees on, the engine counts only roughly.
_ROUNDED_COUNTS = 2**53


class EngineSearch:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._lock = threading.RLock()
        self._engine: Engine | None = None
        self._workers: Workers | None = None

    @property
    def engine(self) -> Engine:
        """The engine, which is made on first use."""
        with self._lock:
            if self._engine is None:
                self._engine = engine_for(self.problem)
                self.problem.journal.add(self)
                self.take_notes()
            return self._engine

    def take_notes(self) -> None:
        if (notes := self.problem.journal.take(lambda: self.engine.fingerprint)) is not None:
            self.engine.core.restore(notes)

    def notes(self) -> Notes:
        with self._lock:
            notes = self.engine.core.notes(False)
            return {self.engine.fingerprint: notes} if len(notes) else {}

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock, self._reporting(goal, resources) as report:
            resources = resources.for_all_steps(self.engine.core.memory())
            # A bound is relative to the optimum, so that comes first.
            best = _core.Goal(bound=_core.UNBOUNDED, trees=1)
            reason = self._search(best, resources, report)
            if reason not in FINISHED or self.status().is_infeasible:
                return reason
            return self._search(self._core_goal(goal), resources, report)

    def prove(self, resources: Resources) -> str:
        """Proves the optimum and lists no tree. Without rules it finds a best tree too, though
        which of several may depend on the threads."""
        with self._lock:
            nothing = _core.Goal(bound=-1, trees=1)
            return self._search(nothing, resources, None)

    def _search(self, goal: _core.Goal, resources: Resources, report: Any) -> str:
        engine = self.engine

        def search(own: Resources) -> str:
            return engine.core.search(goal, engine.limits(own, report))

        if resources.workers == 1:
            return search(resources)
        self._workers = self._workers or Workers(self.problem, engine)
        return self._workers.help(search, resources, report)

    def _core_goal(self, goal: Goal) -> _core.Goal:
        bound = goal.bound(self.engine.core.best_tree()[0], self.problem.schema.unit)
        return _core.Goal(bound=bound, trees=goal.size or math.inf)

    @contextlib.contextmanager
    def _reporting(self, goal: Goal, resources: Resources) -> Iterator[Callable[..., None] | None]:
        if not resources.verbose:
            yield None
            return
        with progress_bar(goal.size and float(goal.size), stays=not resources.stage) as show:

            def report(trees: float, cost: int) -> None:
                phase = resources.stage or ("listing" if trees else "finding the optimum")
                objective, done = cost / self.problem.schema.unit, min(trees, goal.size or trees)
                found = f", objective {objective:.6g}" * (trees > 0 or not self.problem.rules)
                show(f"{phase}: {trees:,.0f} trees{found}", done)

            try:
                yield report
            finally:
                if self._engine is not None:
                    report(*self._engine.core.progress())

    def status(self) -> Status:
        duplicates = self.problem.table.duplicates
        with self._lock:
            if self._engine is None:
                return Status(0, 0, self.problem.costs.pricing.penalty, duplicates)
            core = self._engine.core
            lower_bound, depth = core.proof()
            listed, is_void = core.progress()[0], lower_bound >= _core.UNBOUNDED
            return Status(listed, core.memory(), lower_bound, duplicates, depth, is_void)

    def best(self) -> FlatTree | None:
        with self._lock:
            return self.engine.best()

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        with self._lock:
            roots = self.engine.core.roots_for(self._core_goal(goal))

        def contents() -> Contents:
            with self._lock:
                return self.engine.listed(roots, goal.size, goal.keep_ties)

        if goal.size is not None and goal.size >= _ROUNDED_COUNTS and reason in FINISHED:
            # The engine lists a little past so large a count, so its stop reason may be wrong.
            whole, schema = contents()
            return RashomonSet(whole, schema, "count" if whole.size >= goal.size else reason)
        return deferred_set(contents, self.problem.schema, reason)

    def contents_of(self, arrays: dict[str, Any], size: int | None, keep_ties: bool) -> Contents:
        """A set's contents from the arrays that the sieve gave. `arrays` may be emptied."""
        with self._lock:
            return self.engine.contents(arrays, size, keep_ties)

    def progress(self) -> dict[str, Any]:
        return {}
