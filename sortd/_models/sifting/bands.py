"""How far each pass of the sieve goes. That decides the speed alone."""

import math

from sortd._models.sifting.ledger import Ledger

# Each pass starts afresh, so it should take a few times the work of the one before.
_GROWTH = 3
# Less work than this takes no time worth counting.
_LITTLE_WORK = 100_000


class Bands:
    def __init__(self, ledger: Ledger) -> None:
        self._grain = ledger.grain
        self.step = ledger.row_cost / 4
        self._last: tuple[int, int] | None = None

    def next_after(self, settled: int) -> int:
        """A cost that a tree can have, above one up to which all is known."""
        grains = (settled + (self.step if self._last else 0)) // self._grain
        return max(int(grains), settled // self._grain + 1) * self._grain

    def record(self, cost: int, work: int) -> None:
        if self._last is not None:
            earlier, less = self._last
            growth = math.log((work + _LITTLE_WORK) / (less + _LITTLE_WORK))
            factor = math.log(_GROWTH) / max(growth, 1e-9)
            self.step = min((cost - earlier) * factor, 2 * max(self.step, cost - earlier))
        self._last = cost, work
