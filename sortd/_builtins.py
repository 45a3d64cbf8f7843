"""The hooks that offer all built-in names, as a plugin would."""

from sortd import _evaluators, constraints, objectives, targets
from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.evaluator import Evaluator
from sortd._plugin_api.hooks import hookimpl
from sortd._plugin_api.objective import Objective
from sortd.targets import Target

# The names that were still free in some release. A plugin that took one keeps it.
YIELDING = {"objective": ("log-loss", "brier"), "evaluator": ("probability", "loss")}


@hookimpl
def sortd_objectives() -> dict[str, type[Objective]]:
    return {
        "misclassification": objectives.Misclassification,
        "balanced-error": objectives.BalancedError,
        "cost-sensitive": objectives.CostSensitive,
        "loss-table": objectives.LossTable,
        "squared-error": objectives.SquaredError,
        "log-loss": objectives.LogLoss,
        "brier": objectives.Brier,
        "cost-complex-accuracy": objectives.Misclassification,
        "cost-complex-regression": objectives.SquaredError,
    }


@hookimpl
def sortd_evaluators() -> dict[str, Evaluator]:
    return {
        "confusion": _evaluators.confusion,
        "regression-error": _evaluators.regression_error,
        "probability": _evaluators.probability,
        "loss": _evaluators.mean_loss,
    }


@hookimpl
def sortd_constraints() -> dict[str, type[Constraint]]:
    return {
        "min-recall": constraints.MinRecall,
        "min-precision": constraints.MinPrecision,
        "max-false-positive-rate": constraints.MaxFalsePositiveRate,
        "max-selected-share": constraints.MaxSelectedShare,
    }


@hookimpl
def sortd_targets() -> dict[str, type[Target]]:
    return {kind.task: kind for kind in (targets.Classes, targets.Numbers, targets.Risks)}
