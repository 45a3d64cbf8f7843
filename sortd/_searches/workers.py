"""`n_workers`: other processes prove bounds for an engine, which still lists the trees alone.

Their notes only spare the engine work. So the set does not depend on which of them answer.
"""

import math
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import joblib
import numpy as np

from sortd._searches.engines import Engine, poll
from sortd._searches.problem import Problem
from sortd._searches.settings import Resources
from sortd._searches.shares import NO_ENGINE, Job, Plan, RootPass, Words, work
from sortd._support import messages

# In seconds. The engine works alone this long before it first shares out a pass.
_PATIENCE = 0.1
# The workers exchange their notes after each round. The shorter it is, the less work they repeat.
_SHORTEST_ROUND, _LONGEST_ROUND = 1.0, 300.0
# But a round takes at least this share of the time so far, and so many times the last exchange.
_SHARE_OF_TIME, _EXCHANGES = 1 / 50, 4
_MOST_FAILURES = 3


class Workers:
    """The workers of one engine."""

    def __init__(self, problem: Problem, engine: Engine) -> None:
        problem.require_notes()
        self._problem, self._engine = problem, engine
        self._finished: RootPass | None = None
        self._seconds, self._exchange, self._failures = 0.0, 0.0, 0
        # The last round, if all the workers have kept its engine, and what they have proven in it.
        self._last: str | None = None
        self._news: list[Words] = []
        # A backend may give each round to other processes. Then every round needs all the notes.
        self._misses = self._rounds_afresh = 0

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
            if "memory" in self._share_out(RootPass(*found), resources, report):
                break
            # Without a depth limit, it is the engine's own turns that find better trees.
            patience = self._length / 4 if self._problem.has_any_depth else _PATIENCE / 4
        return search(resources)

    @property
    def _length(self) -> float:
        """Of the next round."""
        wanted = max(self._seconds * _SHARE_OF_TIME, self._exchange * _EXCHANGES)
        return min(max(min(wanted, self._seconds), _SHORTEST_ROUND), _LONGEST_ROUND)

    def _share_out(self, root_pass: RootPass, resources: Resources, report: Any) -> set[str]:
        """Runs rounds for as long as the engine has nothing to add. Gives the last one's stops."""
        while True:
            stops = self._run_round(self._job(root_pass, resources), resources, report)
            self._finished = self._finished if stops else root_pass
            is_over = time.monotonic() >= resources.deadline or self._problem.has_any_depth
            if is_over or not stops or stops - {"time", NO_ENGINE}:
                return stops

    def _run_round(self, job: Job, resources: Resources, report: Any) -> set[str]:
        core, start, stops = self._engine.core, time.monotonic(), set[str]()
        # What has come back is worth keeping even if the time is up.
        limits = self._engine.limits(replace(resources, deadline=math.inf), report)
        # Once read, the engine's own notes are no longer news.
        core.restore(job.notes[-1] if self._last else core.notes(True))
        self._last, self._news = None, []
        for stop, notes in self._round(job, resources.workers):
            self._news.append(notes)
            core.restore(notes)
            stops.update(filter(None, [stop, core.take_in(limits)]))
        if NO_ENGINE in stops:
            self._rounds_afresh, self._misses = 4**self._misses, self._misses + 1
        self._rounds_afresh = max(self._rounds_afresh - 1, 0)
        if not self._rounds_afresh and stops <= {"time"}:
            self._last = job.name
        seconds = time.monotonic() - start
        self._seconds += seconds
        self._exchange = seconds - job.seconds if "time" in stops else self._exchange
        poll(resources, report, *core.progress())
        return stops

    def _job(self, root_pass: RootPass, resources: Resources) -> Job:
        # The engine's own notes come last, as they have the latest state of its search.
        own = self._engine.core.notes(self._last is not None)
        seconds = min(self._length, resources.deadline - time.monotonic())
        return Job(
            name=uuid.uuid4().hex,
            start=self._last or Plan.of(self._problem, self._engine),
            notes=[*self._news, own] if self._last else [own],
            root_pass=root_pass,
            seconds=seconds,
            end=time.time() + seconds,
            memory=resources.memory,
            threads=resources.threads,
        )

    def _round(self, job: Job, workers: int) -> Iterator[tuple[str | None, Words]]:
        """Each share's result as it comes in. The next round redoes the share of a lost worker."""
        backend = joblib.parallel.get_active_backend()[0]
        order = "generator_unordered" if backend.supports_return_generator else "list"
        try:
            # More shares than processes would only wait for each other.
            shares = max(min(workers, joblib.effective_n_jobs(workers)), 1)
            parallel = joblib.Parallel(workers, return_as=order, batch_size=1, max_nbytes=None)
            # Each has its own copy, or Dask would run them all on the worker that holds the job.
            yield from parallel(
                [joblib.delayed(work)(replace(job), own, shares) for own in range(shares)]
            )
        except Exception as error:
            self._failures += 1
            is_last = self._failures == _MOST_FAILURES
            sequel = "goes on without workers" if is_last else "goes on, and loses no tree"
            cause = f"{type(error).__name__}: {str(error).splitlines()[0] if str(error) else ''}"
            messages.warn(f"A worker has failed ({cause}). The search {sequel}.")
            yield "lost", np.empty(0, np.uint64)
        else:
            self._failures = 0
