"""Keeps a query on a set within its limits, and speaks up when one takes long."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar, copy_context
from typing import TypeVar

from sortd._support import limits, messages

T = TypeVar("T")
_PATIENCE = 5.0
# Every query fits in a small memory for so many trees.
_EASY_SIZE = 10**6
# A longer pause between two ticks is the user's own time, as between `evaluate` and `to_frame`.
_LONGEST_PAUSE = 0.5
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


def until(deadline: float, work: Callable[[], T]) -> T:
    """Calls `work`, whose queries raise OutOfTime at that `time.monotonic`. It may be infinite."""
    # In a context of its own, so that not even Ctrl-C can leave the deadline behind.
    context = copy_context()
    context.run(_deadline.set, deadline)
    return context.run(work)


class Watch:
    """One query's limits. The core reads them, and ticks while it works."""

    def __init__(self, memory: int | None = None, deadline: float | None = None) -> None:
        self.memory = limits.spare_memory() if memory is None else memory
        deadline = _deadline.get() if deadline is None else deadline
        self._deadline = math.inf if deadline is None else deadline
        # The size of the set that is being asked.
        self.trees = 0
        # A caller that sets a deadline has chosen the set itself, and reports its own progress.
        self._patience = _PATIENCE if deadline is None else math.inf
        self._last_tick = time.monotonic()

    def seconds_left(self) -> float:
        if (seconds := self._deadline - time.monotonic()) < 0:
            raise limits.OutOfTime
        return seconds

    def tick(self) -> None:
        last, self._last_tick = self._last_tick, time.monotonic()
        self._patience -= min(self._last_tick - last, _LONGEST_PAUSE)
        if self._patience < 0:
            self._patience = math.inf
            # Where warnings are errors, a slow machine must not turn a query into a failure.
            with contextlib.suppress(UserWarning):
                messages.warn(self._advice())

    @contextlib.contextmanager
    def advising(self) -> Iterator[None]:
        """Makes a MemoryError say what to ask in its place."""
        try:
            yield
        except MemoryError:
            raise MemoryError(
                f"This query on {self.trees:,} trees needs more memory than is available. Ask a "
                f"slice of the set, such as trees[:{min(self._part, _EASY_SIZE):_}]."
            ) from None

    @property
    def _part(self) -> int:
        return max(self.trees // 100, 1)

    def _advice(self) -> str:
        part = self._part
        return (
            f"This query on {self.trees:,} trees has run for {_PATIENCE:g} s, and goes on; Ctrl-C "
            f"stops it. It is quicker on fewer rows, or on fewer trees, such as trees[:{part:_}] "
            f"or trees.sample({part:_})."
        )
