"""Shares a time limit among the steps of `explore`, and shows which one runs."""

import math
import time

from sortd._support.progress import Report


class Clock:
    def __init__(self, seconds: float | None, show: Report) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self.show = show

    def part(self, share: float) -> "Clock":
        """A clock for a step that may take this share of the time that is left."""
        return Clock(None if self.left is None else share * self.left, self.show)

    @property
    def left(self) -> float | None:
        return None if self._end == math.inf else max(self._end - time.monotonic(), 0)
