"""Up to which cost each pass of the sieve lists trees. This affects only the speed."""

import math
from typing import NamedTuple

# Each pass starts afresh, so it should take a few times the work of the one before.
_GROWTH = 3
# Less work than this takes no time worth counting.
_LITTLE_WORK = 200_000
# A pass that may run away is given up at so many times the work of the one before.
_RUNAWAY = 24
# And its step is at most this share of the way so far.
_STEEP_SHARE = 1 / 3
_MOST_NARROWINGS = 3


class Pass(NamedTuple):
    cost: int
    work: int
    trees: float
    # The cost of the best tree, if there are any.
    least: int


class Bands:
    def __init__(self, first_step: float, cost_step: int, is_steep: bool) -> None:
        """Every tree's cost is a multiple of `cost_step`.

        `is_steep` says that the work may rise without warning, as it does under monotonicity.
        """
        self._step, self._cost_step, self._is_steep = first_step, cost_step, is_steep
        self._first_step, self._first_cost = first_step, 0
        self._last: Pass | None = None
        # By how much the logarithm of the number of trees has grown for each unit of cost.
        self._rate = 0.0
        self._narrowed = 0
        self._patience = 1.0

    def step(self, wanted: int | None) -> int:
        """How much further in cost the next pass goes. It aims a little past `wanted` trees."""
        if wanted is None or self._last is None or not self._rate:
            return int(self._step)
        distance = (math.log(2 * wanted) - math.log(self._last.trees)) / self._rate
        return int(min(self._step, max(distance, self._step / (16 if self._is_steep else 4))))

    def next_after(self, settled: int, wanted: int | None) -> int:
        """The cost at which the next pass ends, given that all trees up to `settled` are known."""
        steps = (settled + self.step(wanted)) // self._cost_step
        return max(steps, settled // self._cost_step + 1) * self._cost_step

    def narrow(self) -> bool:
        """Shorten the step after a pass ran out of memory. False if that is not worth a try."""
        if self._narrowed == _MOST_NARROWINGS or self._step < 2 * self._cost_step:
            return False
        self._narrowed += 1
        self._step /= 4
        return True

    def most_work(self) -> int | None:
        """When to give up the next pass. None if that is of no use."""
        if not self._is_steep or self._last is None or self._step < 2 * self._cost_step:
            return None
        return int(self._patience * _RUNAWAY * (self._last.work + _LITTLE_WORK))

    def give_up(self) -> None:
        self._step /= 4
        self._patience *= 1.5

    def record(self, done: Pass) -> None:
        self._patience = 1.0
        last, self._last = self._last, done
        if last is None:
            self._first_cost = done.cost
        if last is None or done.cost <= last.cost:
            return
        width = done.cost - last.cost
        growth = math.log((done.work + _LITTLE_WORK) / (last.work + _LITTLE_WORK))
        self._step = min(width * math.log(_GROWTH) / max(growth, 1e-9), 2 * max(self._step, width))
        if self._is_steep:
            most = max(self._first_step, (done.cost - self._first_cost) * _STEEP_SHARE)
            self._step = min(self._step, most)
        self._rate = math.log(done.trees / last.trees) / width if last.trees else 0
        if self._is_steep and done.trees and not last.trees:
            self._rate = math.log(done.trees) / max(done.cost - done.least, 1)
