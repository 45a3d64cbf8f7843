"""An estimator's parameters as JSON values. Reading them never imports what a file names."""

import contextlib
import dataclasses
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sortd._plugin_api.objective import Objective
from sortd._registry import list_objectives
from sortd._sets import json_codec
from sortd._support.stable_names import pickled
from sortd._tables.binarizer import Binarizer


@pickled
@dataclasses.dataclass(frozen=True)
class AbsentObjective:
    """Stands for an objective that cannot be rebuilt here. The trees do not need it."""

    name: str
    parameters: dict[str, Any]


def _full_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def encode(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Binarizer):
        return {"binarizer": encode_all(value.get_params())}
    if isinstance(value, AbsentObjective):
        return {"objective": value.name, "parameters": encode_all(value.parameters)}
    if isinstance(value, Objective):
        fields = getattr(value, "__dataclass_fields__", None) and dataclasses.fields(value)  # type: ignore[arg-type]
        own = {field.name: getattr(value, field.name) for field in fields or () if field.init}
        return {"objective": _full_name(type(value)), "parameters": encode_all(own)}
    if isinstance(value, Mapping):
        return {"items": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, Iterable):
        return [encode(item) for item in (np.asarray(value) if hasattr(value, "iloc") else value)]
    return str(getattr(value, "__qualname__", value))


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
        return Binarizer(**decode_all(value["binarizer"]))
    if "objective" in value:
        return _objective(
            json_codec.typed(value["objective"], str), decode_all(value["parameters"])
        )
    return {decode(key): decode(item) for key, item in value["items"]}


def decode_all(parameters: object) -> dict[str, Any]:
    return {name: decode(value) for name, value in json_codec.typed(parameters, dict).items()}


def _is_named(kind: type, name: str) -> bool:
    """By its own name, or by another under which an imported module has it."""
    module, _, attribute = name.rpartition(".")
    members = getattr(sys.modules.get(module), "__dict__", {})
    return _full_name(kind) == name or members.get(attribute) is kind


def _objective(name: str, parameters: dict[str, Any]) -> object:
    for kind in list_objectives().values():
        # Only a dataclass tells all its parameters.
        if isinstance(kind, type) and _is_named(kind, name) and dataclasses.is_dataclass(kind):
            with contextlib.suppress(TypeError, ValueError):
                return kind(**parameters)
    return AbsentObjective(name, parameters)
