"""The limits of some constraints in whole numbers, so that a tree is tested exactly."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd._plugin_api import loss_grid
from sortd._plugin_api.constraint import Constraint, Limit, Quantity, RowMean
from sortd._plugin_api.objective import TrainingData
from sortd._support import checks, limits

# The largest size that a total may reach.
_LARGEST = 2**59
_MOST_TERMS = 2**16
_BYTES_PER_LIMIT = 800
# Floats are off by far less, so only a limit with a larger violation needs the exact test.
_SURELY_WITHIN = -1e-9
# By label, what each row adds to a total; and what that total is divided by to give the mean.
_Columns = tuple[dict[int, NDArray[np.int64]], Fraction]


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """The limits as linear inequalities in a tree's totals.

    A total is a sum over the rows that depends on the label that each row is given. A limit holds
    if its factors times the totals, plus its constant, are at most 0.
    """

    # By row and column: what the row adds to one total if it is given one label.
    cells: NDArray[np.int64]
    # By column: that label, and that total.
    labels: NDArray[np.intp]
    totals: NDArray[np.intp]
    total_count: int
    # By limit. The factors are by total.
    factors: list[dict[int, int]]
    constants: list[int]

    @classmethod
    def of(cls, constraints: Iterable[Constraint], data: TrainingData) -> "LinearSystem":
        """`data` has the row data of all the constraints."""
        return SystemDraft(constraints, data).finish(lambda: None)

    def totals_of(self, sums: NDArray[np.int64], labels: ArrayLike) -> NDArray[np.int64]:
        """A tree's totals, given each leaf's sums of `cells` and each leaf's label."""
        totals = np.zeros(self.total_count, dtype=np.int64)
        np.add.at(totals, self.totals, (sums * np.equal.outer(labels, self.labels)).sum(axis=0))
        return totals

    def holds_for(self, totals: NDArray[np.int64]) -> bool:
        whole = totals.tolist()
        return all(
            sum(factor * whole[total] for total, factor in self.factors[limit].items())
            <= -self.constants[limit]
            for limit in np.flatnonzero(self.violations.of(totals) > _SURELY_WITHIN).tolist()
        )

    @cached_property
    def violations(self) -> "Violations":
        """The limits in floats, scaled so that every tree's violations are from -1 to 1."""
        sizes = [0] * self.total_count
        for total, cells in zip(self.totals.tolist(), self.cells.T, strict=True):
            sizes[total] += int(np.abs(cells).sum())
        factors, constants = [], []
        for own, constant in zip(self.factors, self.constants, strict=True):
            size = sum([abs(factor) * sizes[total] for total, factor in own.items()], abs(constant))
            factors += [factor / (size or 1) for factor in own.values()]
            constants.append(constant / (size or 1))
        limits = np.repeat(np.arange(len(constants)), np.fromiter(map(len, self.factors), np.intp))
        totals = np.fromiter(itertools.chain.from_iterable(self.factors), np.intp)
        order = np.lexsort([totals, limits])
        terms = limits[order], totals[order], np.array(factors)[order]
        return Violations(*terms, np.array(constants))


@dataclass(frozen=True, eq=False)
class Violations:
    """By how much a tree violates each limit, as a sparse linear function of its totals."""

    # By term: its limit, its total and its factor.
    limits: NDArray[np.intp]
    totals: NDArray[np.intp]
    factors: NDArray[np.float64]
    # By limit.
    constants: NDArray[np.float64]

    def of(self, totals: NDArray[np.int64]) -> NDArray[np.float64]:
        terms = self.factors * totals[self.totals]
        return np.bincount(self.limits, terms, len(self.constants)) + self.constants

    def prices(self, multipliers: NDArray[np.float64], count: int) -> NDArray[Any]:
        """What each of `count` totals adds to the sum of the violations times their multipliers."""
        return np.bincount(self.totals, multipliers[self.limits] * self.factors, count)


class SystemDraft:
    """Makes a `LinearSystem` in small steps, so that it can be stopped and go on."""

    def __init__(self, constraints: Iterable[Constraint], data: TrainingData) -> None:
        """`data` has the row data of all the constraints."""
        self._data = data
        self._violations: list[Quantity] = []
        self._askers: dict[RowMean, Constraint] = {}
        for constraint in constraints:
            own = [limit._excess for limit in _limits_of(constraint, data)]
            self._askers |= {mean: constraint for violation in own for _, mean in violation._terms}
            self._violations += own
        limits.refuse_above(_MOST_TERMS, len(self._askers), "shares and means in the constraints")
        self._totals = {mean: total for total, mean in enumerate(self._askers)}
        self._columns: dict[RowMean, _Columns] = {}
        self._inequalities: list[tuple[dict[int, int], int]] = []

    @property
    def memory(self) -> int:
        """About the most bytes that the system takes, with the copies that a search makes."""
        classes = self._data.n_classes
        columns = sum(1 if mean.table is None else classes for mean in self._askers)
        return 24 * columns * len(self._data.y) + _BYTES_PER_LIMIT * len(self._violations)

    def finish(self, check: Callable[[], None]) -> LinearSystem:
        """Calls `check` between its steps, which may raise."""
        columns = self._columns
        for mean, constraint in itertools.islice(self._askers.items(), len(columns), None):
            check()
            columns[mean] = _columns_of(mean, self._data, constraint)
        while (done := len(self._inequalities)) < len(self._violations):
            check()
            self._inequalities += [self._whole(own) for own in self._violations[done : done + 1000]]
        places = [(label, self._totals[mean]) for mean in columns for label in columns[mean][0]]
        cells = [values for by_label, _ in columns.values() for values in by_label.values()]
        return LinearSystem(
            np.array(cells, dtype=np.int64).reshape(len(cells), len(self._data.y)).T,
            np.array([label for label, _ in places], dtype=np.intp),
            np.array([total for _, total in places], dtype=np.intp),
            len(columns),
            [factors for factors, _ in self._inequalities],
            [constant for _, constant in self._inequalities],
        )

    def _whole(self, violation: Quantity) -> tuple[dict[int, int], int]:
        """The factors by total and the constant, times their least common denominator."""
        own: dict[int, Fraction] = {}
        for factor, mean in violation._terms:
            total, part = self._totals[mean], factor / self._columns[mean][1]
            own[total] = own[total] + part if total in own else part
        constant = violation._constant
        common = math.lcm(constant.denominator, *(part.denominator for part in own.values()))
        factors = {total: x.numerator * (common // x.denominator) for total, x in own.items()}
        return factors, constant.numerator * (common // constant.denominator)


def _limits_of(constraint: Constraint, data: TrainingData) -> list[Limit]:
    names = (*constraint.row_data, *constraint.optional_row_data)
    own = {name: column for name, column in data.row_data.items() if name in names}
    given: Any = constraint.limits(replace(data, row_data=own))
    found = list(given) if isinstance(given, Iterable) else [given]
    for limit in found:
        if not isinstance(limit, Limit):
            raise TypeError(
                f"{type(constraint).__name__}.limits must give comparisons such as "
                f"`share(1) <= 0.2`, not {type(limit).__name__}."
            )
    return found


def _columns_of(mean: RowMean, data: TrainingData, constraint: Constraint) -> _Columns:
    rows, classes, name = len(data.y), data.n_classes, type(constraint).__name__
    among = np.ones(rows, np.bool_) if mean.among is None else np.asarray(mean.among)
    if among.shape != (rows,) or among.dtype != np.bool_:
        raise ValueError(f"In {name}, among must have a boolean for each of the {rows:,} rows.")
    if not among.any():
        raise ValueError(f"A share or mean of {constraint!r} is undefined: it is among no rows.")
    weights = data.whole_weights * among
    weight = int(weights.sum())
    if mean.table is None:
        label = checks.whole(f"In {name}, the index of a class", mean.label, 0, classes - 1)
        return {label: weights}, Fraction(weight)
    table = checks.numeric(f"The table of {name}", np.asarray(mean.table))
    if table.shape != (rows, classes):
        raise ValueError(
            f"The table of {name} must have the shape {(rows, classes)}, a row for each row and a "
            f"column for each class, not {table.shape}."
        )
    table = table * among[:, None]
    # The largest factor by which the table can be scaled before a total passes `_LARGEST`.
    finest = Fraction(_LARGEST, weight * classes) / Fraction(float(np.abs(table).max()) or 1)
    if steps := loss_grid.denominator(table.ravel(), finest):
        cells, divisor = np.rint(table * steps).astype(np.int64) * weights[:, None], Fraction(steps)
    else:
        cells, divisor = np.rint(table * float(finest) * weights[:, None]).astype(np.int64), finest
    by_label = {label: column for label, column in enumerate(cells.T) if column.any()}
    return by_label, divisor * weight
