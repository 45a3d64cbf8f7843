"""Kaplan-Meier curves, and how a leaf's figures hold one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd_survival._outcomes import Array

Z = 1.959963984540054


def from_end(values: NDArray[Any]) -> Array:
    """For each time, the sum over that time and all later ones."""
    return np.asarray(values[::-1].cumsum()[::-1], np.float64)


class LifeTable(NamedTuple):
    """What happens to some rows at each of their distinct times, which ascend."""

    times: Array
    # The weight of the rows that have the event then, and of those that are censored then.
    events: Array
    censored: Array
    # The rows that are followed until then at least: their number, and their squared weights.
    rows_at_risk: Array
    squares_at_risk: Array

    @classmethod
    def of(cls, y: NDArray[Any], weights: Array) -> "LifeTable":
        times, places = np.unique(y["time"], return_inverse=True)
        parts = weights * y["event"], weights * ~y["event"], np.ones(len(y)), weights**2
        events, censored, rows, squares = (np.bincount(places, own, len(times)) for own in parts)
        own: Any = times, events, censored, from_end(rows), from_end(squares)
        return cls(*own)

    @classmethod
    def unpacked(cls, figures: Array) -> "LifeTable":
        """From what `packed` gave, which may have NaN at its end."""
        lines = figures.reshape(-1, len(cls._fields))
        return cls(*lines[lines[:, 3] > 0].T)

    def packed(self) -> Array:
        return np.column_stack(self).ravel()

    @property
    def _at_risk(self) -> Array:
        return from_end(self.events + self.censored)

    @property
    def hazards(self) -> Array:
        return np.minimum(self.events / self._at_risk, 1)

    @property
    def survival(self) -> Array:
        return np.cumprod(1 - self.hazards, dtype=np.float64)

    @property
    def median(self) -> float:
        """NaN if over half of the rows are still without the event at the last time."""
        is_reached = self.survival <= 0.5 + 1e-12
        return float(self.times[is_reached.argmax()]) if is_reached.any() else np.nan

    def band(self) -> tuple[Array, Array]:
        """A 95% interval at each time: Greenwood's variance, on the scale of log(-log)."""
        hazards, survival = self.hazards, self.survival
        # Unequal weights tell as much as fewer rows of equal weight would.
        rows = self._at_risk**2 / self.squares_at_risk
        is_inside = (survival > 0) & (survival < 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.sqrt(np.cumsum(hazards / (1 - hazards) / rows)) / -np.log(survival)
        power = np.exp(Z * np.where(is_inside, error, 0))
        return survival**power, survival ** (1 / power)

    def count_at_risk(self, times: ArrayLike) -> list[int]:
        places = self.times.searchsorted(np.asarray(times))
        return list(np.append(self.rows_at_risk, 0)[places].astype(int).tolist())


def step_values(times: Array, values: Array, start: float, at: ArrayLike) -> Array:
    """A function that begins at `start`, and takes each of `values` from its time on."""
    return np.asarray(np.append(start, values)[times.searchsorted(np.asarray(at), "right")])
