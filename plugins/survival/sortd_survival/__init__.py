"""Survival trees for sortd: who has an event sooner, when some were not followed until then."""

from collections.abc import Callable

import sortd
from sortd_survival._concordance import concordance
from sortd_survival._estimator import SORTDSurvival, StepFunction, plot_curves
from sortd_survival._objective import Deviance
from sortd_survival._target import Survival

__all__ = ["Deviance", "SORTDSurvival", "StepFunction", "Survival", "plot_curves"]

# Pickles and saved models name a class by its module, so that must be the public one.
for _name in __all__:
    globals()[_name].__module__ = __name__


@sortd.hookimpl
def sortd_targets() -> dict[str, type[sortd.Target]]:
    return {Survival.task: Survival}


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"survival": Deviance}


@sortd.hookimpl
def sortd_evaluators() -> dict[str, Callable[..., sortd.PostEvaluator]]:
    return {"concordance": concordance}
