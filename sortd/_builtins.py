"""The built-in names, offered through the same hooks as any plugin's."""

from sortd import _metrics, objectives
from sortd._evaluator import Evaluator
from sortd._hooks import hookimpl
from sortd._objective import Objective


@hookimpl
def sortd_objectives() -> dict[str, type[Objective]]:
    return {
        "misclassification": objectives.Misclassification,
        "balanced-error": objectives.BalancedError,
        "cost-sensitive": objectives.CostSensitive,
        "squared-error": objectives.SquaredError,
        "cost-complex-accuracy": objectives.Misclassification,
        "cost-complex-regression": objectives.SquaredError,
    }


@hookimpl
def sortd_evaluators() -> dict[str, Evaluator]:
    return {"confusion": _metrics.confusion, "regression-error": _metrics.regression_error}
