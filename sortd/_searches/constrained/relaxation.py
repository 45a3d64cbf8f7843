"""The Lagrangian relaxation: the objective plus the constraints' violations times multipliers.

The engine can list trees in order of this relaxed cost. A tree that meets the constraints has no
violation above 0, so its true cost is at least its relaxed cost.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core, _protocol
from sortd._plugin_api.integer_grid import Pricing
from sortd._plugin_api.linear_system import Violations
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._searches.constrained.ledger import Ledger

# Rounding all rows down loses at most this share of one row's cost. Less would need wider integers.
_ROUNDING = 1 / 16
_LARGEST = 2**52
# Far more than floats can be off by, as a share of the sizes of all the terms together.
_FLOAT_ERROR = 2**-44
_DIGIT_BITS = 40
# The core's first channels are the search's cost, the leaves and the true cost.
_FIRST_SUM = 3


@dataclass(frozen=True, eq=False)
class Relaxation(Objective):
    """A qualifying tree's true cost is at least its relaxed cost / `ratio` + `offset`."""

    losses: NDArray[np.int64]
    pricing: Pricing
    ratio: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    task = "classification"
    native = _protocol.LossTable

    @classmethod
    def of(
        cls, ledger: Ledger, multipliers: NDArray[np.float64], violations: Violations
    ) -> "Relaxation":
        """The relaxation for these multipliers, which are in units of cost."""
        if not multipliers.any():
            return cls(ledger.losses, ledger.pricing)
        system, penalty = ledger.system, ledger.pricing.penalty
        prices = violations.prices(multipliers, system.total_count)
        by_label = ledger.costs.T.astype(np.float64, order="C")
        for label, total, cells in zip(system.labels, system.totals, system.cells.T, strict=True):
            if label < len(by_label) and prices[total]:
                by_label[label] += prices[total] * cells
        least = by_label.min(axis=0)
        by_label -= least
        span = by_label.max(axis=0).sum() + penalty * ledger.most_leaves
        wanted = len(least) / (_ROUNDING * ledger.row_cost)
        power = min(math.ceil(math.log2(wanted)), math.floor(math.log2(_LARGEST / max(span, 1))))
        ratio = Fraction(2) ** power
        error = _FLOAT_ERROR * (ledger.ceiling + multipliers.sum())
        return cls(
            np.ldexp(by_label, power).T.astype(np.int64, order="C"),
            Pricing(1, math.floor(penalty * ratio), 1),
            ratio,
            Fraction(least.sum() + (multipliers * violations.constants).sum() - error),
        )

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        return self.losses, self.losses.shape[1], 1

    def least_true_cost(self, cost: int) -> int:
        return math.ceil(cost / self.ratio + self.offset)

    def bound_for(self, true_cost: int) -> int:
        """The highest relaxed cost of a qualifying tree whose true cost is at most this."""
        return math.floor((true_cost - self.offset) * self.ratio)


def sieve_rules(ledger: Ledger, relaxation: Relaxation) -> _core.SieveRules:
    """The core's `sieve_rules.hpp` describes the fields."""
    system, labels = ledger.system, ledger.losses.shape[1]
    # An objective may offer fewer labels than there are classes.
    used = system.labels < labels
    own = relaxation.losses * relaxation.pricing.scale
    factors = [factor for limit in system.factors for factor in limit.values()]
    # The core tests a limit by `sum < 0` and we by `sum <= 0`, so 1 is taken off.
    constants = [constant - 1 for constant in system.constants]
    bits = max((number.bit_length() for number in (*factors, *constants)), default=0)
    digits = bits // _DIGIT_BITS + 1
    return _core.SieveRules(
        cells=_whole(np.hstack([own, ledger.costs, system.cells[:, used]])),
        places=_whole(np.column_stack([system.labels, system.totals + _FIRST_SUM])[used]),
        labels=labels,
        channels=_FIRST_SUM + system.total_count,
        penalty=ledger.pricing.penalty,
        takes_any_label=ledger.space.leaf_labels == "any",
        ignores_trivial_extensions=ledger.space.ignore_trivial_extensions,
        digits=digits,
        ends=_whole(np.cumsum([len(limit) for limit in system.factors])),
        constants=_in_digits(constants, digits),
        terms=_whole([total + _FIRST_SUM for limit in system.factors for total in limit]),
        factors=_in_digits(factors, digits),
    )


def _in_digits(numbers: list[int], digits: int) -> NDArray[np.int64]:
    """Split integers into digits of `_DIGIT_BITS` bits, lowest first. The last has the sign."""
    if digits == 1:
        return _whole(numbers)
    shifts = range(0, digits * _DIGIT_BITS, _DIGIT_BITS)
    parts = np.array(numbers, object)[:, None] >> np.array(shifts, object)
    parts[:, :-1] %= 2**_DIGIT_BITS
    return _whole(parts.ravel())


def _whole(values: Any) -> NDArray[np.int64]:
    return np.ascontiguousarray(values, dtype=np.int64)
