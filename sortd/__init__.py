"""Exact, ordered, anytime Rashomon sets of sparse decision trees."""

import importlib
import pkgutil
import sys
from typing import TYPE_CHECKING

from sortd import _compat
from sortd._support.version import VERSION as _VERSION

# In a checkout this source folder shadows the installed package, which alone has `_core`.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = _VERSION
sys.meta_path.append(_compat.FormerModules())

if TYPE_CHECKING:
    from sortd import constraints as constraints
    from sortd import importance as importance
    from sortd import objectives as objectives
    from sortd import plot as plot
    from sortd import targets as targets
    from sortd import testing as testing
    from sortd._explore import explore as explore
    from sortd._explore.exploration import Exploration as Exploration
    from sortd._files.reading import read_table as read_table
    from sortd._models.base import SORTDEstimator as SORTDEstimator
    from sortd._models.estimators import SORTDClassifier as SORTDClassifier
    from sortd._models.estimators import SORTDRegressor as SORTDRegressor
    from sortd._models.find_best import ConstrainedResult as ConstrainedResult
    from sortd._models.storage import load as load
    from sortd._models.storage import save as save
    from sortd._plugin_api.constraint import Constraint as Constraint
    from sortd._plugin_api.constraint import InfeasibleError as InfeasibleError
    from sortd._plugin_api.evaluator import EvaluationData as EvaluationData
    from sortd._plugin_api.evaluator import PostEvaluator as PostEvaluator
    from sortd._plugin_api.evaluator import SplitTest as SplitTest
    from sortd._plugin_api.evaluator import SumEvaluator as SumEvaluator
    from sortd._plugin_api.hooks import hookimpl as hookimpl
    from sortd._plugin_api.objective import LossFacts as LossFacts
    from sortd._plugin_api.objective import Objective as Objective
    from sortd._plugin_api.objective import TrainingData as TrainingData
    from sortd._plugin_api.rows import Rows as Rows
    from sortd._presentation.report import write_report as write_report
    from sortd._presentation.timbertrek import to_timbertrek as to_timbertrek
    from sortd._protocol import get_cmake_dir as get_cmake_dir
    from sortd._protocol import get_include as get_include
    from sortd._registry import list_constraints as list_constraints
    from sortd._registry import list_evaluators as list_evaluators
    from sortd._registry import list_objectives as list_objectives
    from sortd._registry import list_targets as list_targets
    from sortd._registry import register_plugin as register_plugin
    from sortd._registry import unregister_plugin as unregister_plugin
    from sortd._sets.evaluation import Evaluation as Evaluation
    from sortd._sets.rashomon_set import RashomonSet as RashomonSet
    from sortd._sets.tree import Tree as Tree
    from sortd._support.messages import ColumnWarning as ColumnWarning
    from sortd._support.messages import PluginWarning as PluginWarning
    from sortd._support.messages import SearchStoppedWarning as SearchStoppedWarning
    from sortd._tables.binarizer import Binarizer as Binarizer
    from sortd.targets._base import Target as Target

# Names are imported on first use, so that `sortd --help` does not wait for scikit-learn.
_HOMES = {
    "Binarizer": "_tables.binarizer",
    "ColumnWarning": "_support.messages",
    "ConstrainedResult": "_models.find_best",
    "Constraint": "_plugin_api.constraint",
    "Evaluation": "_sets.evaluation",
    "EvaluationData": "_plugin_api.evaluator",
    "Exploration": "_explore.exploration",
    "InfeasibleError": "_plugin_api.constraint",
    "LossFacts": "_plugin_api.objective",
    "Objective": "_plugin_api.objective",
    "PluginWarning": "_support.messages",
    "PostEvaluator": "_plugin_api.evaluator",
    "RashomonSet": "_sets.rashomon_set",
    "Rows": "_plugin_api.rows",
    "SORTDClassifier": "_models.estimators",
    "SORTDEstimator": "_models.base",
    "SORTDRegressor": "_models.estimators",
    "SearchStoppedWarning": "_support.messages",
    "SplitTest": "_plugin_api.evaluator",
    "SumEvaluator": "_plugin_api.evaluator",
    "Target": "targets._base",
    "TrainingData": "_plugin_api.objective",
    "Tree": "_sets.tree",
    "explore": "_explore",
    "get_cmake_dir": "_protocol",
    "get_include": "_protocol",
    "hookimpl": "_plugin_api.hooks",
    "list_constraints": "_registry",
    "list_evaluators": "_registry",
    "list_objectives": "_registry",
    "list_targets": "_registry",
    "load": "_models.storage",
    "read_table": "_files.reading",
    "register_plugin": "_registry",
    "save": "_models.storage",
    "to_timbertrek": "_presentation.timbertrek",
    "unregister_plugin": "_registry",
    "write_report": "_presentation.report",
}
_MODULES = ("constraints", "importance", "objectives", "plot", "targets", "testing")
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
