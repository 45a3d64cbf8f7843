"""Chooses the multipliers by column generation. Any are right, and good ones are quick."""

import numpy as np
from numpy.typing import NDArray

from sortd._models.sifting.ledger import Account, Ledger
from sortd._support.stable_names import pickled

_MOST_TRIALS = 100
# In what all the rows can cost, as are the multipliers and values here.
_FIRST_REACH, _LONGEST_REACH = 1 / 8, 2**20
_FINEST_GAIN = 1e-5
# Keeps a multiplier at 0 where it makes no difference.
_THRIFT = 1e-7


@pickled
class Multipliers:
    """Their value is the least of any tree's cost plus its excesses times them: a lower bound.

    A linear program over the trees met so far proposes a trial near the best, and a search answers.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.factors, self.constants = ledger.system.scaled()
        self._unit = ledger.row_cost * len(ledger.losses)
        self._ceiling = ledger.ceiling / self._unit
        self._least_gain = max(1 / 8 / len(ledger.losses), _FINEST_GAIN)
        # For each tree its cost, and then its excesses.
        self._columns: list[NDArray[np.float64]] = []
        self._best = np.zeros(len(self.constants))
        self.start_again()

    def start_again(self) -> None:
        """For more trees than before. Those met so far still count."""
        self._trial: NDArray[np.float64] | None = self._best
        self._value, self._reach, self._trials = -np.inf, _FIRST_REACH, 0

    @property
    def best(self) -> NDArray[np.float64]:
        """In costs."""
        return self._best * self._unit

    @property
    def trial(self) -> NDArray[np.float64] | None:
        """In costs. None once no trial promises a gain."""
        return None if self._trial is None else self._trial * self._unit

    def meet(self, account: Account) -> None:
        excesses = (self.factors * account.totals).sum(axis=1) + self.constants
        self._columns.append(np.append(account.tree._cost / self._unit, excesses))

    def answer(self, optimum: Account) -> bool:
        """Takes the trial's best tree. Says whether that trial is now the best."""
        assert self._trial is not None
        self.meet(optimum)
        value = self._columns[-1][0] + (self._columns[-1][1:] * self._trial).sum()
        if is_better := bool(value > self._value):
            self._reach *= 2 if self._is_far(self._trial) else 1
            self._best, self._value = self._trial, value
        self._trials += 1
        is_settled = self._trials >= _MOST_TRIALS or self._value > 2 * self._ceiling
        self._trial = None if is_settled or not len(self._best) else self._proposal()
        return is_better

    def _is_far(self, trial: NDArray[np.float64]) -> bool:
        return bool((np.abs(trial - self._best) > 0.99 * self._reach).any())

    def _proposal(self) -> NDArray[np.float64] | None:
        while (solved := self._solve()) is not None:
            value, trial = solved
            if value > self._value + self._least_gain:
                return trial
            if not self._is_far(trial) or self._reach >= _LONGEST_REACH:
                break
            self._reach *= 8
        return None

    def _solve(self) -> tuple[float, NDArray[np.float64]] | None:
        """The most that the trees so far allow within reach of the best, and where."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        columns, best = np.array(self._columns), self._best
        result = milp(
            np.append(-1, np.full(len(best), _THRIFT)),
            constraints=LinearConstraint(
                np.column_stack([np.ones(len(columns)), -columns[:, 1:]]), ub=columns[:, 0]
            ),
            bounds=Bounds(
                np.append(-np.inf, np.maximum(best - self._reach, 0)),
                np.append(np.inf, best + self._reach),
            ),
        )
        return (result.x[0], np.maximum(result.x[1:], 0)) if result.success else None
