"""Exact, ordered, anytime Rashomon sets of sparse decision trees."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

# In a checkout this source folder shadows the installed package, which alone has `_core`.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = "0.1.0"

if TYPE_CHECKING:
    from sortd import importance as importance
    from sortd import objectives as objectives
    from sortd import plot as plot
    from sortd import testing as testing
    from sortd._binarizer import Binarizer as Binarizer
    from sortd._build import get_cmake_dir as get_cmake_dir
    from sortd._build import get_include as get_include
    from sortd._constraint import ConstrainedResult as ConstrainedResult
    from sortd._estimators import SORTDClassifier as SORTDClassifier
    from sortd._estimators import SORTDRegressor as SORTDRegressor
    from sortd._evaluation import Evaluation as Evaluation
    from sortd._evaluator import EvaluationData as EvaluationData
    from sortd._evaluator import PostEvaluator as PostEvaluator
    from sortd._evaluator import SumEvaluator as SumEvaluator
    from sortd._hooks import hookimpl as hookimpl
    from sortd._objective import Objective as Objective
    from sortd._objective import TrainingData as TrainingData
    from sortd._rashomon_set import RashomonSet as RashomonSet
    from sortd._registry import list_evaluators as list_evaluators
    from sortd._registry import list_objectives as list_objectives
    from sortd._registry import register_plugin as register_plugin
    from sortd._registry import unregister_plugin as unregister_plugin
    from sortd._report import write_report as write_report
    from sortd._rows import Rows as Rows
    from sortd._storage import load as load
    from sortd._storage import save as save
    from sortd._timbertrek import to_timbertrek as to_timbertrek
    from sortd._tree import Tree as Tree
    from sortd._warnings import ColumnWarning as ColumnWarning
    from sortd._warnings import PluginWarning as PluginWarning
    from sortd._warnings import SearchStoppedWarning as SearchStoppedWarning

# Names are imported on first use, so that `sortd --help` does not wait for scikit-learn.
_HOMES = {
    "Binarizer": "_binarizer",
    "ColumnWarning": "_warnings",
    "ConstrainedResult": "_constraint",
    "Evaluation": "_evaluation",
    "EvaluationData": "_evaluator",
    "Objective": "_objective",
    "PluginWarning": "_warnings",
    "PostEvaluator": "_evaluator",
    "RashomonSet": "_rashomon_set",
    "Rows": "_rows",
    "SORTDClassifier": "_estimators",
    "SORTDRegressor": "_estimators",
    "SearchStoppedWarning": "_warnings",
    "SumEvaluator": "_evaluator",
    "TrainingData": "_objective",
    "Tree": "_tree",
    "get_cmake_dir": "_build",
    "get_include": "_build",
    "hookimpl": "_hooks",
    "list_evaluators": "_registry",
    "list_objectives": "_registry",
    "load": "_storage",
    "register_plugin": "_registry",
    "save": "_storage",
    "to_timbertrek": "_timbertrek",
    "unregister_plugin": "_registry",
    "write_report": "_report",
}
_MODULES = ("importance", "objectives", "plot", "testing")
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
