"""Shares a time limit among the steps of `explore`, and shows which one runs."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from sortd._support import watch
from sortd._support.progress import Report

T = TypeVar("T")
# In seconds. Work that is over so soon is done even when no time is left.
_MOMENT = 0.2


class Clock:
    def __init__(self, seconds: float | None, show: Report) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self.show = show

    def part(self, share: float) -> "Clock":
        """A clock for a step that may take this share of the time that is left."""
        return Clock(None if self.left is None else share * self.left, self.show)

    def allows(self, seconds: float) -> bool:
        """Whether a step of that length may start. A very short one always may."""
        return seconds <= max(self._end - time.monotonic(), _MOMENT)

    def within(self, work: Callable[[], T]) -> T:
        """Calls `work`, whose queries on a set raise OutOfTime when the time is up."""
        return watch.until(max(self._end, time.monotonic() + _MOMENT), work)

    @property
    def left(self) -> float | None:
        return None if self._end == math.inf else max(self._end - time.monotonic(), 0)
