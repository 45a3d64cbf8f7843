"""The predictions that a counterfactual aims for."""

import math
import re
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sortd._sets.coding import Array
from sortd._sets.schema import Schema
from sortd._support import checks, messages


class Outcome(NamedTuple):
    # A class, or a text such as "above 12.5".
    name: Any
    # Given some labels, which of them have this outcome.
    holds: Callable[[Array], NDArray[np.bool_]]


def quantity_of(schema: Schema) -> str:
    """What a target calls its one number, as in "hazard 1.5". Most targets give ""."""
    if schema.target.outputs:
        return ""
    found = re.fullmatch(r"(\D+) [\d.]+", schema.target.text(1.0, 1))
    return found[1] if found else ""


def _heads(schema: Schema) -> list[str]:
    """The words before each of a prediction's numbers."""
    head = "probability of " if schema.target.class_list else ""
    names = schema.target.outputs or [quantity_of(schema)]
    return [f"{head}{name} " if name else "" for name in map(str, names)]


def other_outcomes(schema: Schema, best_label: float, all_labels: Array) -> list[Outcome]:
    """The other classes than the best tree's, or else the numbers beyond those of all the trees."""
    if classes := schema.target.class_list:
        own = schema.coding.class_indices([best_label])[0]
        return [_of_class(schema, place) for place in range(len(classes)) if place != own]

    def beyond(place: int, name: str) -> list[Outcome]:
        now = _numbers(schema, all_labels)[:, place]
        low, high = now.min(), now.max()
        return [
            Outcome(f"{name}above {high:.6g}", lambda own: _numbers(schema, own)[:, place] > high),
            Outcome(f"{name}below {low:.6g}", lambda own: _numbers(schema, own)[:, place] < low),
        ]

    return [own for place, name in enumerate(_heads(schema)) for own in beyond(place, name)]


def asked_outcomes(schema: Schema, to: Any) -> list[Outcome]:
    """What the argument `to` of `counterfactuals` stands for."""
    if not isinstance(to, Set):
        return [_asked_outcome(schema, to)]
    return sorted((_asked_outcome(schema, own) for own in to), key=lambda own: str(own.name))


def _asked_outcome(schema: Schema, to: Any) -> Outcome:
    classes, outputs = schema.target.class_list, list(schema.target.outputs)
    if not isinstance(to, Mapping | tuple | list):
        if not classes:
            raise TypeError(f"These trees predict numbers, so `to` is (low, high), not {to!r}.")
        if to not in classes:
            raise ValueError(f"`to` must be one of {messages.listing(classes)}, not {to!r}.")
        return _of_class(schema, classes.index(to))
    if classes and not outputs:
        raise TypeError(f"These trees predict classes, so `to` is one of those, not {to!r}.")
    if not isinstance(to, Mapping):
        if len(outputs) > (2 if classes else 1):
            raise TypeError(f"Say which number must be in that range: to={{{outputs[0]!r}: {to}}}.")
        to = {(classes or outputs or [None])[-1]: to}
    known = classes or outputs or [None]
    if not to or any(name not in known for name in to):
        raise ValueError(f"The keys of `to` must be among {messages.listing(known)}.")
    ranges = {known.index(name): _range(own) for name, own in to.items()}
    if classes and any(1 < end < math.inf for own in ranges.values() for end in own):
        raise ValueError("A probability is at most 1. Write 0.7 for 70%.")

    def holds(labels: Array) -> NDArray[np.bool_]:
        numbers = _numbers(schema, labels)[:, list(ranges)]
        low, high = np.transpose(list(ranges.values()))
        return np.asarray(((low <= numbers) & (numbers <= high)).all(axis=1))

    names = _heads(schema)
    return Outcome(" and ".join(names[at] + _text(*own) for at, own in ranges.items()), holds)


def _of_class(schema: Schema, place: int) -> Outcome:
    name = schema.target.class_list[place]
    return Outcome(name, lambda labels: np.asarray(schema.coding.class_indices(labels) == place))


def _numbers(schema: Schema, labels: Array) -> Array:
    return schema.coding.predicted(labels).reshape(len(labels), -1)


def _range(given: Any) -> tuple[float, float]:
    if not isinstance(given, Sequence) or isinstance(given, str) or len(given) != 2:
        raise TypeError(f"A range in `to` is (low, high), with None for no limit, not {given!r}.")
    low = -math.inf if given[0] is None else checks.real("the low end of `to`", given[0], -math.inf)
    if given[1] is None:
        return low, math.inf
    return low, checks.real("the high end of `to`", given[1], low)


def _text(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"at least {low:.6g}" if math.isinf(high) else f"at most {high:.6g}"
    return f"from {low:.6g} to {high:.6g}"
