"""Fairness metrics, a group-balanced objective and a fair tree estimator for sortd."""

from collections.abc import Callable

import sortd
from sortd_fairness._estimator import FairTreeClassifier, NoFairTreeError
from sortd_fairness._metrics import EVALUATORS
from sortd_fairness._objective import GroupBalancedError

__all__ = ["FairTreeClassifier", "GroupBalancedError", "NoFairTreeError"]


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"group-balanced-error": GroupBalancedError}


@sortd.hookimpl
def sortd_evaluators() -> dict[str, Callable[..., sortd.SumEvaluator]]:
    return EVALUATORS
