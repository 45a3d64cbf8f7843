"""Exact, ordered, anytime Rashomon sets of sparse decision trees."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

# In a checkout this source folder shadows the installed package, which alone has `_core`.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = "0.1.0"

if TYPE_CHECKING:
    from sortd import objectives as objectives
    from sortd._binarizer import Binarizer as Binarizer
    from sortd._estimators import SORTDClassifier as SORTDClassifier
    from sortd._estimators import SORTDRegressor as SORTDRegressor
    from sortd._hooks import hookimpl as hookimpl
    from sortd._objective import Objective as Objective
    from sortd._objective import TrainingData as TrainingData
    from sortd._rashomon_set import RashomonSet as RashomonSet
    from sortd._registry import list_objectives as list_objectives
    from sortd._tree import Tree as Tree
    from sortd._warnings import ColumnWarning as ColumnWarning
    from sortd._warnings import PluginWarning as PluginWarning
    from sortd._warnings import SearchStoppedWarning as SearchStoppedWarning

# Names are imported on first use, so that `sortd --help` does not wait for scikit-learn.
_HOMES = {
    "Binarizer": "_binarizer",
    "ColumnWarning": "_warnings",
    "Objective": "_objective",
    "PluginWarning": "_warnings",
    "RashomonSet": "_rashomon_set",
    "SORTDClassifier": "_estimators",
    "SORTDRegressor": "_estimators",
    "SearchStoppedWarning": "_warnings",
    "TrainingData": "_objective",
    "Tree": "_tree",
    "hookimpl": "_hooks",
    "list_objectives": "_registry",
}
_MODULES = ("objectives",)
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f"sortd.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"sortd.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'sortd' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*_HOMES, *_MODULES, "__version__"]
