"""The limits of some constraints in whole numbers, so that a tree is tested exactly."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd._plugin_api import loss_grid
from sortd._plugin_api.constraint import Constraint, Limit, RowMean
from sortd._plugin_api.objective import TrainingData
from sortd._support import checks, limits
from sortd._support.stable_names import pickled

# No total may be larger.
_LARGEST = 2**59
_MOST_TERMS = 2**16
# By label, what each row adds to a total; and what that total is divided by to give the mean.
_Columns = tuple[dict[int, NDArray[np.int64]], Fraction]


@pickled
@dataclass(frozen=True, eq=False)
class LinearSystem:
    """A tree has some totals. A limit holds if its factors times those, plus its constant, are at
    most 0.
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
        columns: dict[RowMean, _Columns] = {}
        excesses = []
        for constraint in constraints:
            for limit in _limits_of(constraint, data):
                excesses.append(limit._excess)
                for _, mean in limit._excess._terms:
                    if mean not in columns:
                        columns[mean] = _columns_of(mean, data, constraint)
                        size = 32 * len(data.y) * len(columns) * len(columns[mean][0])
                        limits.refuse_beyond_memory(size, "The constraints' vectors")
        limits.refuse_above(_MOST_TERMS, len(columns), "shares and means in the constraints")
        totals = {mean: total for total, mean in enumerate(columns)}
        factors, constants = [], []
        for excess in excesses:
            own = dict.fromkeys((totals[mean] for _, mean in excess._terms), Fraction(0))
            for factor, mean in excess._terms:
                own[totals[mean]] += factor / columns[mean][1]
            common = math.lcm(*(number.denominator for number in (excess._constant, *own.values())))
            factors.append({total: int(factor * common) for total, factor in own.items()})
            constants.append(int(excess._constant * common))
        places = [(label, totals[mean]) for mean in columns for label in columns[mean][0]]
        cells = [values for by_label, _ in columns.values() for values in by_label.values()]
        return cls(
            np.array(cells, dtype=np.int64).reshape(len(cells), len(data.y)).T,
            np.array([label for label, _ in places], dtype=np.intp),
            np.array([total for _, total in places], dtype=np.intp),
            len(columns),
            factors,
            constants,
        )

    def totals_of(self, sums: NDArray[np.int64], labels: ArrayLike) -> NDArray[np.int64]:
        """Of a tree, given each leaf's sums of the cells and its label."""
        totals = np.zeros(self.total_count, dtype=np.int64)
        np.add.at(totals, self.totals, (sums * np.equal.outer(labels, self.labels)).sum(axis=0))
        return totals

    def holds_for(self, totals: NDArray[np.int64]) -> bool:
        whole = totals.tolist()
        return all(
            sum(factor * whole[total] for total, factor in own.items()) + constant <= 0
            for own, constant in zip(self.factors, self.constants, strict=True)
        )

    def scaled(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The factors by limit and total, and the constants. No tree's excess passes 1 in size."""
        sizes = np.zeros(self.total_count, dtype=object)
        np.add.at(sizes, self.totals, np.abs(self.cells).sum(axis=0).astype(object))
        factors = np.zeros((len(self.factors), self.total_count))
        constants = np.zeros(len(self.factors))
        for limit, (own, constant) in enumerate(zip(self.factors, self.constants, strict=True)):
            size = sum(abs(factor) * sizes[total] for total, factor in own.items()) + abs(constant)
            factors[limit, list(own)] = [factor / max(size, 1) for factor in own.values()]
            constants[limit] = constant / max(size, 1)
        return factors, constants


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
    assert data.classes is not None
    rows, classes, name = len(data.y), len(data.classes), type(constraint).__name__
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
    # With so many steps for a 1, the largest total just fits.
    finest = Fraction(_LARGEST, weight * classes) / Fraction(float(np.abs(table).max()) or 1)
    if steps := loss_grid.denominator(table.ravel(), finest):
        cells, divisor = np.rint(table * steps).astype(np.int64) * weights[:, None], Fraction(steps)
    else:
        cells, divisor = np.rint(table * float(finest) * weights[:, None]).astype(np.int64), finest
    by_label = {label: column for label, column in enumerate(cells.T) if column.any()}
    return by_label, divisor * weight
