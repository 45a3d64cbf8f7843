"""For a kind of target that was named, as by `--task`: its estimator, and its own columns."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from sortd._models.base import SORTDEstimator
from sortd._models.estimators import SORTDClassifier
from sortd._models.held_tree import state_of, update_state
from sortd._registry import registry
from sortd._support import messages
from sortd.targets import Target

_USUAL_PARAMETERS = {field.name for field in fields(SORTDClassifier)}


def estimator_for(kind: type[Target], options: Mapping[str, Any]) -> SORTDEstimator:
    """The estimator for a kind of target. `options` are the parameters that only that one has."""
    estimator: SORTDEstimator = kind.estimator()()
    own = sorted(estimator.get_params(deep=False).keys() - _USUAL_PARAMETERS)
    if strange := [name for name in options if name not in own]:
        raise ValueError(messages.unknown(f"option for {kind.task}", strange[0], own))
    if kind.objective:
        estimator.set_params(objective=registry().unshadowed("objective", kind.objective))
    return estimator.set_params(**options)


def remember_row_data(model: SORTDEstimator, columns: Mapping[str, Any]) -> None:
    """Notes which columns belong to the target, so that later commands need not be told."""
    pairs = [
        f"{name}={own if isinstance(own, str) else ','.join(own)}"
        for name, own in columns.items()
        if name in model.target_.row_data and _are_names(own)
    ]
    if pairs:
        update_state(model, source=state_of(model).source | {"row_data": pairs})


def _are_names(given: object) -> bool:
    """A list in which a text repeats holds the rows' values, not names."""
    if not isinstance(given, list):
        return isinstance(given, str)
    return all(isinstance(own, str) for own in given) and len(set(given)) == len(given)


def remembered_row_data(model: SORTDEstimator) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in state_of(model).source.get("row_data", ()))
    return {name: columns for name, _, columns in pairs if name in model.target_.row_data}
