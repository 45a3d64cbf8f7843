"""What a worker does with its share of a round."""

import threading
import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.integer_grid import Pricing
from sortd._searches.engines import Engine, engine_for
from sortd._searches.journal import Journal
from sortd._searches.problem import Problem
from sortd._searches.settings import Resources

Words = NDArray[np.uint64]
# The answer of a worker that was not in the round before, and so has no engine to go on with.
NO_ENGINE = "no engine"
# A worker keeps its engine for so many seconds after the latest end of its round.
_KEEPING = 10.0


class RootPass(NamedTuple):
    """As in the core's `root_pass.hpp`."""

    depth: int
    limit: int
    seeks_best: bool
    limits_columns: bool

    def covers(self, other: "RootPass") -> bool:
        return self == other._replace(limit=self.limit) and self.limit >= other.limit


@dataclass(frozen=True, eq=False)
class Plan:
    """How to make an engine like the caller's."""

    record: dict[str, Any]
    # A step of a fit may have other values of these two than the record implies.
    pricing: Pricing
    deepest: int
    fingerprint: str

    @classmethod
    def of(cls, problem: Problem, engine: Engine) -> "Plan":
        record = replace(problem, journal=Journal()).to_record()
        return cls(record, problem.costs.pricing, problem.deepest, engine.fingerprint)

    def engine(self) -> Engine:
        problem = Problem.from_record(self.record)
        costs = replace(problem.costs, given_pricing=self.pricing)
        engine = engine_for(replace(problem, costs=costs, deepest=self.deepest))
        if engine.fingerprint != self.fingerprint:
            raise RuntimeError("a worker has another version of sortd or of the objective")
        return engine


@dataclass(frozen=True, eq=False)
class Job:
    """What all the workers get in one round."""

    name: str
    # A plan with all the notes, or the name of the round before with the news since.
    start: Plan | str
    notes: list[Words]
    root_pass: RootPass
    seconds: float
    # By `time.time`, for a share that has had to wait for a free process.
    end: float
    memory: float | None
    threads: int

    def __sizeof__(self) -> int:
        # Dask sends a large argument straight to a worker, and not through its scheduler.
        return 2**20 + sum(own.nbytes for own in self.notes)


class _Shelf:
    """The engines that this process has used, by the name of their last round."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._engines: dict[str, list[tuple[Engine, threading.Timer]]] = {}

    def put(self, name: str, engine: Engine, seconds: float) -> None:
        # No task can be aimed at this process, so nobody tells it that the search has ended.
        timer = threading.Timer(seconds, self._drop, [name])
        timer.daemon = True
        with self._lock:
            self._engines.setdefault(name, []).append((engine, timer))
        timer.start()

    def take(self, name: str) -> Engine | None:
        with self._lock:
            if not (kept := self._engines.pop(name, None)):
                return None
            engine, timer = kept.pop()
            self._engines |= {name: kept} if kept else {}
        timer.cancel()
        return engine

    def _drop(self, name: str) -> None:
        with self._lock:
            self._engines.pop(name, None)


_shelf = _Shelf()


def work(job: Job, share: int, shares: int) -> tuple[str | None, Words]:
    """Gives the limit that the worker has reached or None, and what it has proven."""
    # The clocks of two machines may differ, so a share always gets some of its time.
    seconds = min(max(job.end - time.time(), job.seconds / 10), job.seconds)
    deadline = time.monotonic() + seconds
    engine = _shelf.take(job.start) if isinstance(job.start, str) else job.start.engine()
    if engine is None:
        return NO_ENGINE, np.empty(0, np.uint64)
    for notes in job.notes:
        engine.core.restore(notes)
    limits = engine.limits(Resources(deadline, job.memory, job.threads, verbose=False))
    stop = engine.core.work_on(job.root_pass, share, shares, limits)
    news = engine.core.notes(True)
    if stop != "memory":
        _shelf.put(job.name, engine, max(deadline - time.monotonic(), 0) + _KEEPING)
    return stop, news
