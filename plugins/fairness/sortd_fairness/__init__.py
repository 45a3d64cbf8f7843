"""Fairness for sortd: constraints, their price, metrics, audits and a group-balanced objective."""

from collections.abc import Callable

import sortd
from sortd_fairness._audit import audit
from sortd_fairness._constraints import (
    CONSTRAINTS,
    AdverseImpactRatio,
    DemographicParity,
    EqualityOfOpportunity,
    EqualizedOdds,
)
from sortd_fairness._estimator import FairTreeClassifier, NoFairTreeError
from sortd_fairness._metrics import EVALUATORS
from sortd_fairness._objective import GroupBalancedError
from sortd_fairness._price import plot_price, price_of_fairness

__all__ = [
    "AdverseImpactRatio",
    "DemographicParity",
    "EqualityOfOpportunity",
    "EqualizedOdds",
    "FairTreeClassifier",
    "GroupBalancedError",
    "NoFairTreeError",
    "audit",
    "plot_price",
    "price_of_fairness",
]

# Pickles and saved models name a class by its module, so that must be the public one.
for _name in __all__:
    globals()[_name].__module__ = __name__


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"group-balanced-error": GroupBalancedError}


@sortd.hookimpl
def sortd_evaluators() -> dict[str, Callable[..., sortd.SumEvaluator]]:
    return EVALUATORS


@sortd.hookimpl
def sortd_constraints() -> dict[str, type[sortd.Constraint]]:
    return CONSTRAINTS
