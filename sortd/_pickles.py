"""Where pickles find the private things that they name. Never move this module or drop a name."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "AbsentConstraint": "_models.saved_parameters",
    "AbsentObjective": "_models.saved_parameters",
    "AnyLabelData": "_plugin_api.objective",
    "ClassLoss": "_protocol",
    "ClassShares": "_models.held_tree",
    "Column": "_tables.features",
    "CutSearch": "_models.cut_search",
    "CutTests": "_tables.cut_tests",
    "Excesses": "_plugin_api.linear_system",
    "Feature": "_tables.features",
    "Findings": "_presentation.report.subject",
    "Goal": "_models.settings",
    "GuidedSearch": "_models.guided_search",
    "Leaf": "_sets.nodes",
    "Leaves": "_sets.leaves",
    "Ledger": "_models.sifting.ledger",
    "LinearSystem": "_plugin_api.linear_system",
    "Multipliers": "_models.sifting.multipliers",
    "OtherObjective": "_models.find_best",
    "Pricing": "_plugin_api.integer_grid",
    "PythonLeaf": "_protocol",
    "RankedTable": "_tables.ranked_table",
    "Relaxation": "_models.sifting.relaxation",
    "RowDataRouting": "_models.row_data",
    "Run": "_tables.cut_tests",
    "Schema": "_tables.schema",
    "Search": "_models.search",
    "SiftedSearch": "_models.sifting.sifted_search",
    "Space": "_models.settings",
    "Split": "_sets.nodes",
    "SquaredError": "_protocol",
    "Subject": "_presentation.report.subject",
    "TrainingLeaves": "_models.held_tree",
    "TreeHolder": "_models.held_tree",
    "_rebuild": "_sets.rashomon_set",
    "confusion": "_builtins",
    "regression_error": "_builtins",
}

# Pickles of the first release name these modules, which no longer exist.
_FORMER_MODULES = frozenset(
    """_binarizer _build _class_shares _constraint _estimators _evaluation _evaluator _exact
    _features _metrics _nodes _objective _rashomon_set _report _routing _rows _saved_parameters
    _schema _search _settings _storage _timbertrek _tree _warnings""".split()  # noqa: SIM905
)


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(f"sortd.{_HOMES[name]}"), name)
    if name in sys.modules["sortd"].__all__:
        return getattr(sys.modules["sortd"], name)
    raise AttributeError(f"This version of sortd has no {name!r}.")


class FormerModules:
    """An import hook: each former module is an empty one that looks names up here."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == "sortd" and module in _FORMER_MODULES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = __getattr__
