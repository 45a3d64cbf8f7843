"""What a pickle holds: public objects, records of plain data, and the few names listed here.

Never move this module or drop a name. To change a record, raise `VERSION` and have `_compat`
bring the earlier one up to date.
"""

import functools
import importlib
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

T = TypeVar("T")
VERSION = 1
_KEY = "sortd_record"
_HOMES = {
    "AbsentConstraint": "_models.saved_parameters",
    "AbsentObjective": "_models.saved_parameters",
    "ClassLoss": "_protocol",
    "OtherObjective": "_models.find_best",
    "PythonLeaf": "_protocol",
    "RowDataRouting": "_models.row_data",
    "SquaredError": "_protocol",
    "TreeHolder": "_models.held_tree",
    "confusion": "_evaluators",
    "features_from_record": "_tables.features",
    "mean_loss": "_evaluators",
    "probability": "_evaluators",
    "regression_error": "_evaluators",
    "schema_from_record": "_sets.schema",
    "state_from_record": "_models.state",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(f"sortd.{_HOMES[name]}"), name)
    if name.startswith("__"):
        raise AttributeError(name)
    from sortd._compat import pickles

    return pickles.find(name)


def record(state: Mapping[str, Any], **to_plain: Callable[[Any], Any]) -> dict[str, Any]:
    """An object's state with the version. `to_plain` converts each item that is private."""
    return {**_converted(state, to_plain), _KEY: VERSION}


def opened(kind: str, state: Mapping[str, Any], **from_plain: Callable[[Any], Any]) -> Any:
    """The state that `record` was given, whichever version of sortd pickled it."""
    fields = dict(state)
    if (version := fields.pop(_KEY, 0)) > VERSION:
        raise ValueError(f"This {kind} was pickled by a newer version of sortd. Upgrade sortd.")
    if version < VERSION:
        from sortd._compat import pickles

        fields = pickles.upgraded(kind, fields)
    return _converted(fields, from_plain)


class Recorded:
    """Gives a scikit-learn estimator's pickles a version. `_pickled_as` names it for `opened`."""

    _pickled_as: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if (restore := vars(cls).get("__setstate__")) is None:
            return

        # A subclass's own method may never call `super()`, and so must get the state opened.
        @functools.wraps(restore)
        def open_first(self: Any, state: Any) -> None:
            restore(self, opened(cls._pickled_as, state) if isinstance(state, dict) else state)

        cls.__setstate__ = open_first  # type: ignore[method-assign]

    def __getstate__(self) -> dict[str, Any]:
        return record(super().__getstate__())  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(opened(self._pickled_as, state))  # type: ignore[misc]


def _converted(state: Mapping[str, Any], how: Mapping[str, Callable[[Any], Any]]) -> dict[str, Any]:
    return {name: how[name](value) if name in how else value for name, value in state.items()}


def shallow_copy(item: T) -> T:
    """Unlike `copy.copy`, this skips the pickling methods, in which a subclass may drop state."""
    twin = object.__new__(type(item))
    vars(twin).update(vars(item))
    return twin
