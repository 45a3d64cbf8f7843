"""`n_workers`: other processes prove bounds for an engine, which still lists the trees alone.

Their notes only spare the engine work. So the set does not depend on which of them answer.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import joblib
import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.engines import Engine, engine_for
from sortd._searches.journal import Journal
from sortd._searches.problem import Problem
from sortd._searches.settings import Resources
from sortd._support import messages

# In seconds. The engine works alone this long before it shares out a pass.
_PATIENCE = 0.1
# The workers exchange their notes after each round. A round is as long as all those before.
_SHORTEST_ROUND, _LONGEST_ROUND = 1.0, 300.0
_MOST_FAILURES = 3


class RootPass(NamedTuple):
    """As in the core's `root_pass.hpp`."""

    depth: int
    limit: int
    seeks_best: bool
    limits_columns: bool

    def covers(self, other: "RootPass") -> bool:
        return self == other._replace(limit=self.limit) and self.limit >= other.limit


@dataclass(frozen=True, eq=False)
class _Job:
    """What all the workers get in one round."""

    problem: dict[str, Any]
    pricing: Any
    deepest: int
    fingerprint: str
    notes: NDArray[np.uint64]
    root_pass: RootPass
    seconds: float
    memory: float | None
    threads: int

    def __sizeof__(self) -> int:
        # Dask sends a large argument straight to a worker, and not through its scheduler.
        return 2**20 + self.notes.nbytes


def _work(job: _Job, share: int, shares: int) -> tuple[str | None, NDArray[np.uint64]]:
    """Runs in a worker. Gives the limit that it reached or None, and what it has proven."""
    deadline = time.monotonic() + job.seconds
    problem = Problem.from_record(job.problem)
    costs = replace(problem.costs, given_pricing=job.pricing)
    engine = engine_for(replace(problem, costs=costs, deepest=job.deepest))
    if engine.fingerprint != job.fingerprint:
        raise RuntimeError("a worker has another version of sortd or of the objective")
    engine.core.restore(job.notes)
    limits = engine.limits(Resources(deadline, job.memory, job.threads, verbose=False))
    stop = engine.core.work_on(job.root_pass, share, shares, limits)
    return stop, engine.core.notes(True)


class Workers:
    """The workers of one engine."""

    def __init__(self, problem: Problem, engine: Engine) -> None:
        problem.require_notes()
        self._problem, self._engine = problem, engine
        self._finished: RootPass | None = None
        self._seconds, self._failures = 0.0, 0

    def help(self, search: Callable[[Resources], str], resources: Resources, report: Any) -> str:
        """Calls `search` until it ends or reaches a limit, and shares out its long passes."""
        patience, self._failures = _PATIENCE, 0
        while self._failures < _MOST_FAILURES:
            deadline = min(resources.deadline, time.monotonic() + patience)
            reason = search(replace(resources, deadline=deadline))
            if reason != "time" or time.monotonic() >= resources.deadline:
                return reason
            found = self._engine.core.open_pass()
            if found is None or (self._finished and self._finished.covers(RootPass(*found))):
                patience *= 2  # A stop loses the step under way, which may be a long one.
                continue
            seconds = min(max(_SHORTEST_ROUND, self._seconds), _LONGEST_ROUND)
            stops = self._share_out(RootPass(*found), seconds, resources, report)
            if "memory" in stops:
                break
            self._finished = self._finished if any(stops) else RootPass(*found)
            # Without a depth limit, it is the engine's own turns that find better trees.
            patience = seconds / 4 if self._problem.depth == _core.ANY_DEPTH else _PATIENCE
        return search(resources)

    def _share_out(
        self, root_pass: RootPass, seconds: float, resources: Resources, report: Any
    ) -> list[str | None]:
        """Runs one round, and gives the limits that were reached."""
        engine, start, stops = self._engine, time.monotonic(), []
        job = self._job(root_pass, min(seconds, resources.deadline - start), resources)
        for stop, notes in self._round(job, resources.workers):
            engine.core.restore(notes)
            # What has come back is worth keeping even if the time is up.
            limits = engine.limits(replace(resources, deadline=math.inf), report)
            stops += [stop, engine.core.take_in(limits)]
        self._seconds += time.monotonic() - start
        engine.poll(resources, report)
        return stops

    def _job(self, root_pass: RootPass, seconds: float, resources: Resources) -> _Job:
        problem, engine = self._problem, self._engine
        record = replace(problem, journal=Journal()).to_record()
        notes, limits = engine.core.notes(False), (seconds, resources.memory, resources.threads)
        asked = record, problem.costs.pricing, problem.deepest, engine.fingerprint
        return _Job(*asked, notes, root_pass, *limits)

    def _round(self, job: _Job, shares: int) -> Iterator[tuple[Any, Any]]:
        """Each share's result as it comes in. The next round redoes the share of a lost worker."""
        backend = joblib.parallel.get_active_backend()[0]
        order = "generator_unordered" if backend.supports_return_generator else "list"
        parallel = joblib.Parallel(shares, return_as=order, batch_size=1, max_nbytes=None)
        # Dask would run all the shares on the one worker that holds their job, so each has a copy.
        tasks = [joblib.delayed(_work)(replace(job), own, shares) for own in range(shares)]
        try:
            yield from parallel(tasks)
        except Exception as error:
            self._failures += 1
            is_last = self._failures == _MOST_FAILURES
            sequel = "goes on without workers" if is_last else "goes on, and loses no tree"
            cause = f"{type(error).__name__}: {str(error).splitlines()[0] if str(error) else ''}"
            messages.warn(f"A worker has failed ({cause}). The search {sequel}.")
            yield "lost", np.empty(0, np.uint64)
        else:
            self._failures = 0
