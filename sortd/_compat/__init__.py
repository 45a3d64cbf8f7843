"""All that serves only earlier releases: their pickles, and the plugins built for them."""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType

# Pickles of the first release name these modules, which no longer exist.
_FORMER_MODULES = frozenset(
    """_binarizer _build _class_shares _constraint _estimators _evaluation _evaluator _exact
    _features _metrics _nodes _objective _rashomon_set _report _routing _rows _saved_parameters
    _schema _search _settings _storage _timbertrek _tree _warnings""".split()  # noqa: SIM905
)


class FormerModules:
    """An import hook: each former module is an empty one that asks `sortd._pickles` for names."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == "sortd" and module in _FORMER_MODULES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = importlib.import_module("sortd._pickles").__getattr__
