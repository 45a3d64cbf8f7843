"""The hooks that a plugin implements, each as a function marked with `@sortd.hookimpl`."""

from collections.abc import Mapping

import pluggy

from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.evaluator import Evaluator
from sortd._plugin_api.objective import Objective
from sortd.targets import Target

hookspec = pluggy.HookspecMarker("sortd")
hookimpl = pluggy.HookimplMarker("sortd")


@hookspec
def sortd_objectives() -> Mapping[str, type[Objective] | Objective]:
    """Offer objectives, which an estimator then takes by name.

    Returns
    -------
    mapping of str to type or Objective
        By name, subclasses of `sortd.Objective`, or instances of them.
    """


@hookspec
def sortd_evaluators() -> Mapping[str, Evaluator]:
    """Offer evaluators, which `RashomonSet.evaluate` then takes by name.

    An evaluator that is a function may carry an attribute `rate`, a phrase that says what its
    metric `gap` is a gap in. The report and `sortd.explore` quote the phrase, with the positive
    class in the place of "{positive}".

    Returns
    -------
    mapping of str to evaluator
        By name, a `sortd.PostEvaluator`, a `sortd.SumEvaluator`, or a function that makes one from
        a `sortd.EvaluationData` and the keyword arguments of `evaluate`.
    """


@hookspec
def sortd_constraints() -> Mapping[str, type[Constraint]]:
    """Offer constraints, which the command and `sortd.list_constraints` then know by name.

    Returns
    -------
    mapping of str to type
        By name, subclasses of `sortd.Constraint` whose first argument is the limit.
    """


@hookspec
def sortd_targets() -> Mapping[str, type[Target]]:
    """Offer kinds of target, which `sortd.load` and the command then know by name.

    Returns
    -------
    mapping of str to type
        Subclasses of `sortd.Target`, each under its own `task`.
    """
