"""Policy trees for sortd: who should get which treatment."""

from collections.abc import Callable

import sortd
from sortd_policy._estimator import SORTDPolicy
from sortd_policy._objective import Budget, Regret, policy_value
from sortd_policy._rewards import OverlapWarning, Recipe
from sortd_policy._target import Policy

__all__ = ["Budget", "OverlapWarning", "Policy", "Recipe", "Regret", "SORTDPolicy"]

# Pickles and saved models name a class by its module, so that must be the public one.
for _name in __all__:
    globals()[_name].__module__ = __name__


@sortd.hookimpl
def sortd_targets() -> dict[str, type[sortd.Target]]:
    return {Policy.task: Policy}


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"policy": Regret}


@sortd.hookimpl
def sortd_evaluators() -> dict[str, Callable[..., sortd.SumEvaluator]]:
    return {"policy-value": policy_value}


@sortd.hookimpl
def sortd_constraints() -> dict[str, type[sortd.Constraint]]:
    return {"policy-budget": Budget}
