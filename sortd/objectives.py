"""The built-in objectives."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sortd import _core, _exact
from sortd._objective import Objective, TrainingData

__all__ = ["Misclassification", "SquaredError"]


class _ClassLoss(Objective):
    """Each row pays its share of the weight times a price for (true class, predicted class)."""

    task = "classification"
    native = _core.ClassLoss

    @abstractmethod
    def _prices(self, data: TrainingData, classes: int) -> tuple[list[Fraction], np.ndarray]:
        """A list of prices, and a matrix of places in that list."""

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        assert data.classes is not None
        prices, places = self._prices(data, len(data.classes))
        weight = int(data.whole_weights.sum())
        steps = Fraction(math.lcm(*(price.denominator for price in prices)))
        dearest = np.array([float(price) for price in prices])[places].max(axis=1)
        ceiling = max(weight, float(dearest[data.y] @ data.whole_weights))
        steps = min(steps, Fraction(4 * _exact.FINE / ceiling))
        matrix = np.array([float(price * steps) for price in prices])[places]
        return data.y, data.whole_weights, matrix, round(weight * steps)


@dataclass(frozen=True)
class Misclassification(_ClassLoss):
    """The weighted share of wrong rows."""

    def _prices(self, data: TrainingData, classes: int) -> tuple[list[Fraction], np.ndarray]:
        return [Fraction(1), Fraction(0)], np.eye(classes, dtype=np.intp)


@dataclass(frozen=True)
class SquaredError(Objective):
    """The weighted squared error, divided by that of the lone leaf."""

    task = "regression"
    native = _core.SquaredError

    def arguments(self, data: TrainingData) -> tuple[object, ...]:
        weights = data.whole_weights
        grid = _exact.TargetGrid.of(data.y, weights)
        units = grid.steps / grid.spacing
        error = float(weights @ (units - np.average(units, weights=weights)) ** 2)
        ticks = _exact.divisible(_exact.FINE / error, int(weights.sum())) if error > 0 else 1.0
        return grid.steps, weights, grid.origin, grid.divisor, ticks / grid.spacing**2
