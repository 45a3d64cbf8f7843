"""An estimator's parameters as JSON values. Reading them never imports what a file names."""

import contextlib
import dataclasses
import inspect
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from sortd._plugin_api.constraint import Constraint, Limit
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._registry import list_constraints, list_objectives
from sortd._sets.skeleton import Split
from sortd._support.json_values import typed
from sortd._support.stable_names import pickled
from sortd._tables.binarizer import Binarizer

T = TypeVar("T")


@pickled
@dataclasses.dataclass(frozen=True)
class AbsentObjective:
    """Stands for an objective that cannot be rebuilt here. The trees do not need it."""

    name: str
    parameters: dict[str, Any]
    # True if it is no objective but an estimator, which chose the model's one tree.
    chose_tree: bool = dataclasses.field(default=False, repr=False)

    def why_no_fit(self) -> str:
        if self.chose_tree:
            return f"This model holds a tree that a {self.name} chose. Fit one of those instead."
        return f"This model's objective, {self.name}, is not installed. Install it, or set another."


def is_chosen(model: Any) -> bool:
    """Whether the model's one tree was chosen by another estimator, and need not be the best."""
    return isinstance(model.objective, AbsentObjective) and model.objective.chose_tree


@pickled
@dataclasses.dataclass(frozen=True)
class AbsentConstraint(Constraint):
    """Stands for a constraint that cannot be rebuilt here. The trees do not need it."""

    name: str
    parameters: dict[str, Any]

    def limits(self, data: TrainingData) -> Iterable[Limit]:
        raise TypeError(self.why_no_fit())

    def why_no_fit(self) -> str:
        return f"This model's constraint {self.name} is not installed. Install it, or set another."


def full_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def encode(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Binarizer):
        return {"binarizer": of(value, Binarizer)}
    if isinstance(value, Split):
        return {"split": encode_all(vars(value))}
    if isinstance(value, AbsentObjective | Objective | Constraint):
        return _encode_plugged(value)
    if isinstance(value, Mapping):
        return {"items": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return encode(value[()])
    if isinstance(value, Iterable):
        return [encode(item) for item in (np.asarray(value) if hasattr(value, "iloc") else value)]
    return str(getattr(value, "__qualname__", value))


def _encode_plugged(value: AbsentObjective | Objective | Constraint) -> dict[str, Any]:
    role = "constraint" if isinstance(value, Constraint) else "objective"
    if isinstance(value, AbsentObjective | AbsentConstraint):
        chose = {"chose_tree": True} if getattr(value, "chose_tree", False) else {}
        return {role: value.name, "parameters": encode_all(value.parameters), **chose}
    fields = getattr(value, "__dataclass_fields__", None) and dataclasses.fields(value)  # type: ignore[arg-type]
    own = {field.name: getattr(value, field.name) for field in fields or () if field.init}
    return {role: full_name(type(value)), "parameters": encode_all(own)}


def encode_all(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {name: encode(value) for name, value in parameters.items()}


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "float" in value:
        return float(value["float"])
    if "binarizer" in value:
        return build(Binarizer, value["binarizer"])
    if "split" in value:
        return build(Split, value["split"])
    if "objective" in value:
        name, own = typed(value["objective"], str), decode_all(value["parameters"])
        if "chose_tree" in value:
            return AbsentObjective(name, own, True)
        return _rebuilt(list_objectives(), name, own, AbsentObjective)
    if "constraint" in value:
        name, own = typed(value["constraint"], str), decode_all(value["parameters"])
        return _rebuilt(list_constraints(), name, own, AbsentConstraint)
    return {_hashable(decode(key)): decode(item) for key, item in value["items"]}


def _hashable(key: Any) -> Any:
    """JSON turns a tuple into a list."""
    return tuple(map(_hashable, key)) if isinstance(key, list) else key


def decode_all(parameters: object) -> dict[str, Any]:
    return {name: decode(value) for name, value in typed(parameters, dict).items()}


def _saved_names(kind: type) -> list[str]:
    # A file that came from elsewhere must not choose where a later fit writes.
    return [name for name in inspect.signature(kind).parameters if name != "checkpoint"]


def of(estimator: object, kind: type) -> dict[str, Any]:
    """The estimator's parameters that the class `kind` takes, as JSON. A subclass may have more."""
    names = [name for name in _saved_names(kind) if hasattr(estimator, name)]
    own = {name: getattr(estimator, name) for name in names}
    # Any other Series is saved as a list, but the labels of this one are its columns.
    if hasattr(own.get("monotonic_cst"), "items"):
        own["monotonic_cst"] = dict(own["monotonic_cst"].items())
    return encode_all(own)


def build(kind: type[T], parameters: object) -> T:
    """Make a `kind` from saved parameters, ignoring those that only a subclass takes."""
    own = _saved_names(kind)
    return kind(**{name: value for name, value in decode_all(parameters).items() if name in own})


def _is_named(kind: type, name: str) -> bool:
    """Whether `name` is the class's own, or one under which an imported module has it."""
    module, _, attribute = name.rpartition(".")
    members = getattr(sys.modules.get(module), "__dict__", {})
    return full_name(kind) == name or members.get(attribute) is kind


def _rebuilt(
    offers: Mapping[str, object], name: str, parameters: dict[str, Any], absent: type
) -> object:
    for kind in offers.values():
        # Only a dataclass tells all its parameters.
        if isinstance(kind, type) and _is_named(kind, name) and dataclasses.is_dataclass(kind):
            with contextlib.suppress(TypeError, ValueError):
                return kind(**parameters)
    return absent(name, parameters)
