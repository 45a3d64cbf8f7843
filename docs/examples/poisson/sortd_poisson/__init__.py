"""Trees that predict a rate of events."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import kl_div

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

    def prediction_loss(
        self, data: sortd.EvaluationData, row_data: Mapping[str, Any]
    ) -> sortd.targets.RowLoss:
        exposures = row_data.get("exposure", np.ones(len(data.y)))

        def deviance(rows: Any, rate: float) -> Any:
            # At a rate of 0, one new event would cost infinitely much.
            return 2 * kl_div(data.y[rows], max(rate, 1e-12) * exposures[rows])

        return sortd.targets.RowLoss("Poisson deviance", deviance)


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"poisson": Poisson}
