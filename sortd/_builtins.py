"""The built-in names, offered through the same hooks as any plugin's."""

from sortd import objectives
from sortd._hooks import hookimpl
from sortd._objective import Objective


@hookimpl
def sortd_objectives() -> dict[str, type[Objective]]:
    return {
        "misclassification": objectives.Misclassification,
        "squared-error": objectives.SquaredError,
        "cost-complex-accuracy": objectives.Misclassification,
        "cost-complex-regression": objectives.SquaredError,
    }
