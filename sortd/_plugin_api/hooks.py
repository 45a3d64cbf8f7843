"""The hooks that a plugin implements."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from sortd._plugin_api.constraint import Constraint
    from sortd._plugin_api.evaluator import Evaluator
    from sortd._plugin_api.objective import Objective
    from sortd.targets import Target

hookspec = pluggy.HookspecMarker("sortd")
hookimpl = pluggy.HookimplMarker("sortd")


@hookspec
def sortd_objectives() -> Mapping[str, "type[Objective] | Objective"]:
    """Objectives by name: subclasses of `sortd.Objective`, or instances of them."""
    raise NotImplementedError


@hookspec
def sortd_evaluators() -> Mapping[str, "Evaluator"]:
    """Evaluators by name: anything that `RashomonSet.evaluate` takes, other than a name."""
    raise NotImplementedError


@hookspec
def sortd_constraints() -> Mapping[str, "type[Constraint]"]:
    """Constraints by name: subclasses of `sortd.Constraint` whose first argument is the limit."""
    raise NotImplementedError


@hookspec
def sortd_targets() -> Mapping[str, "type[Target]"]:
    """Kinds of target, each by its `task`: subclasses of `sortd.Target`."""
    raise NotImplementedError
