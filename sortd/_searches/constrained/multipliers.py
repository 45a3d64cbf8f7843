"""Chooses the Lagrange multipliers of the constraints, by column generation.

Any multipliers give the right set. Good ones make the search quick.
"""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._searches.constrained.ledger import Account, Ledger
from sortd._searches.protocol import LimitReached

_MOST_TRIALS = 100
# The status of a linear program that has run out of time.
_AT_ITS_LIMIT = 1
# Multipliers and bounds are shares of what all the rows can cost. A trial lies within `reach` of
# the best multipliers so far, which keeps the linear program from jumping about.
_FIRST_REACH, _LONGEST_REACH = 1 / 8, 2**20
_FINEST_RISE = 1e-5
# Keeps a multiplier at 0 where it makes no difference.
_THRIFT = 1e-7
# With more limits than this, the linear program takes in only a few new ones for each trial.
_MANY_LIMITS, _NEW_LIMITS = 4096, 256


class Multipliers:
    """Looks for the multipliers that give the highest lower bound.

    Their bound is the least, over all trees, of the cost plus the violations times the multipliers.
    A linear program over the trees met so far proposes multipliers to try, near the best ones. A
    search then answers with the best tree under that trial.
    """

    def __init__(self, ledger: Ledger, known: dict[str, Any] | None = None) -> None:
        """`known` is what `progress` gave before the search was pickled."""
        self.violations = ledger.system.violations
        self._unit = ledger.row_cost * len(ledger.losses)
        self._ceiling = ledger.ceiling / self._unit
        self._least_rise = max(1 / 8 / len(ledger.losses), _FINEST_RISE)
        # For each tree its cost, and then its violations.
        self._columns: list[NDArray[np.float64]] = list(known["trees"]) if known else []
        self._best = known["best"] if known else np.zeros(len(self.violations.constants))
        self.start_again()

    def progress(self) -> dict[str, Any]:
        return {"trees": self._columns, "best": self._best}

    @property
    def memory(self) -> int:
        return len(self._columns) * self._best.nbytes

    def start_again(self) -> None:
        """Start over, since new thresholds allow more trees. The trees met so far still count."""
        self._trial: NDArray[np.float64] | None = self._best
        self._value, self._reach, self._trials = -np.inf, _FIRST_REACH, 0
        # Whether the next trial has yet to be proposed.
        self._is_answered = False

    @property
    def best(self) -> NDArray[np.float64]:
        """The best multipliers so far, in units of cost."""
        return np.asarray(self._best * self._unit)

    def trial(self, deadline: float) -> NDArray[np.float64] | None:
        """The next multipliers to try, in units of cost, or None if none promise a higher bound.

        May raise `LimitReached`.
        """
        if self._is_answered:
            self._trial, self._is_answered = self._proposal(deadline), False
        return None if self._trial is None else self._trial * self._unit

    def meet(self, account: Account) -> None:
        violations = self.violations.of(account.totals)
        self._columns.append(np.append(account.tree.cost / self._unit, violations))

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
        self._trial, self._is_answered = None, not is_settled and len(self._best) > 0
        return is_better

    def _is_far(self, trial: NDArray[np.float64]) -> bool:
        return bool((np.abs(trial - self._best) > 0.99 * self._reach).any())

    def _proposal(self, deadline: float) -> NDArray[np.float64] | None:
        while (solved := self._solve(deadline)) is not None:
            value, trial = solved
            if value > self._value + self._least_rise:
                return trial
            if not self._is_far(trial) or self._reach >= _LONGEST_REACH:
                break
            self._reach *= 8
        return None

    def _limits_in_play(self) -> NDArray[np.intp]:
        """The limits that the linear program takes in.

        If there are too many, only those with a multiplier and those that the last trees violate
        most.
        """
        if len(self._best) <= _MANY_LIMITS:
            return np.arange(len(self._best))
        recent = np.max([column[1:] for column in self._columns[-4:]], axis=0)
        worst = np.argsort(-recent, kind="stable")[:_NEW_LIMITS]
        return np.union1d(np.flatnonzero(self._best), worst)

    def _solve(self, deadline: float) -> tuple[float, NDArray[np.float64]] | None:
        """The highest bound that the trees so far allow within reach, and its multipliers."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        limits = self._limits_in_play()
        columns = np.array([column[np.append(0, limits + 1)] for column in self._columns])
        best, trial = self._best[limits], np.zeros(len(self._best))
        result = milp(
            np.append(-1, np.full(len(best), _THRIFT)),
            constraints=LinearConstraint(
                np.column_stack([np.ones(len(columns)), -columns[:, 1:]]), ub=columns[:, 0]
            ),
            bounds=Bounds(
                np.append(-np.inf, np.maximum(best - self._reach, 0)),
                np.append(np.inf, best + self._reach),
            ),
            options={"time_limit": max(deadline - time.monotonic(), 0)},
        )
        if result.status == _AT_ITS_LIMIT:
            raise LimitReached("time")
        if not result.success:
            return None
        trial[limits] = np.maximum(result.x[1:], 0)
        return result.x[0], trial
