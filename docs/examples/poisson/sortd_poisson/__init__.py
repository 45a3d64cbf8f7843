"""Trees that predict a rate of events."""

from dataclasses import dataclass

import numpy as np

import sortd
from sortd_poisson import _native


@dataclass(frozen=True)
class Poisson(sortd.Objective):
    """`y` counts events, and a leaf predicts their number for one unit of `exposure`."""

    task = "regression"
    loss_grows_with_rows = True
    native = _native.Poisson
    optional_row_data = ("exposure",)

    def arguments(self, data: sortd.TrainingData) -> tuple[object, ...]:
        events = data.weights * data.y
        exposures = data.weights * data.row_data.get("exposure", 1)
        if events.min() < 0 or not events.any():
            raise ValueError("y must be counts, and not all of them 0.")
        if not (np.isfinite(exposures) & (exposures > 0)).all():
            raise ValueError("Every exposure must be a positive number.")
        return events / events.sum(), exposures / exposures.sum(), events.sum() / exposures.sum()


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"poisson": Poisson}
