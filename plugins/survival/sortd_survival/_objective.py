"""The loss of a survival tree."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import sortd
from sortd_survival import _native
from sortd_survival._target import Survival

_UNIT = 2**44
_TOLERANCE = 2.5e-7
# Doubles lose about this share of the terms that the loss is the difference of.
_FLOAT_ERROR = 2**-50


@dataclass(frozen=True)
class Deviance(sortd.Objective):
    """The deviance of proportional hazards, divided by that of a tree with one leaf.

    H is the cumulative hazard of all training rows at a row's time. A leaf with E events whose H
    add up to S predicts the relative hazard E / S. It loses the sum of -log(H) over its events,
    less E log(E / S). This is the loss of LeBlanc and Crowley's relative risk trees.
    """

    task = "survival"
    native = _native.Deviance
    loss_grows_with_rows = True

    def arguments(self, data: sortd.TrainingData) -> tuple[Any, ...]:
        assert isinstance(data.target, Survival)
        hazards, weights = data.target.cumulative_hazard(data.y), data.weight_shares
        events = weights * data.y["event"]
        terms = np.column_stack([events, weights * hazards, -events * np.log(hazards)])
        sizes = np.abs(terms).sum(axis=0)
        steps = np.ldexp(1.0, np.frexp(sizes)[1] - 61)
        whole = np.rint(terms / steps).astype(np.int64)
        # No row may lose its event or its hazard to rounding.
        whole[:, :2] = np.maximum(whole[:, :2], terms[:, :2] > 0)
        total, exposure, logs = terms.sum(axis=0)
        lone = logs - total * math.log(total / exposure)
        steepest = 1 + np.abs(np.log(hazards)).max()
        error = _FLOAT_ERROR * total * steepest + len(whole) * (steps.sum() * steepest)
        if lone <= error:
            # No tree can do better than the lone leaf.
            return whole, steps, 0.0, 0
        if error > _TOLERANCE * lone:
            raise ValueError(
                "The deviance cannot be added precisely, since one leaf fits these times almost "
                "perfectly. Do nearly all events fall at one time?"
            )
        return whole, steps, _UNIT / lone, math.ceil(_UNIT * error / lone) + 1

    def loss_facts(self, data: sortd.TrainingData) -> sortd.LossFacts:
        # The slack is for all rows together, so it bounds the error of a whole tree.
        return sortd.LossFacts(grows_with_rows=True, error=2 * self.arguments(data)[-1] / _UNIT)

    def prediction_loss(
        self, data: sortd.EvaluationData, row_data: Mapping[str, Any]
    ) -> sortd.targets.Loss | sortd.targets.RowLoss:
        return data.target.loss(data.y, data.weights)
