"""sortd's side of a compiled plugin: the class for its objective, and the files for its build.

Built plugins call `add_class` by this module's name, so neither may ever move.
"""

import warnings
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

from sortd import _core
from sortd._plugin_api.arguments import ArgumentType, converted
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._support.messages import PluginWarning
from sortd._support.stable_names import public


class CompiledObjective(_core.Objective):
    """The compiled half of an objective: an instance of a C++ type that `sortd::bind` exposed."""

    protocol: ClassVar[int]
    # None, or a sentence about a member that the engine cannot use.
    unused_member: ClassVar[str | None]
    _table: ClassVar[object]
    _types: ClassVar[list[ArgumentType]]

    def __init__(self, *arguments: object) -> None:
        name = type(self).__name__
        if self.unused_member:
            message = f"The objective {name} is slower than it could be: {self.unused_member}."
            warnings.warn(message, PluginWarning, stacklevel=2)
        super().__init__(self._table, converted(name, self._types, arguments))

    def engine(self, features: Any, *settings: Any) -> _core.Engine:
        return _core.Engine(self, features, *settings)

    def cut_engine(self, ranks: _core.Ranks, *settings: Any) -> _core.CutEngine:
        return _core.CutEngine(self, ranks, *settings)


def native_for(objective: Objective, data: TrainingData, has_rules: bool = False) -> Any:
    """The objective's compiled half, with the methods of a `CompiledObjective`."""
    native = objective.make_native(data)
    if native.protocol >= _core.PROTOCOL:
        return native
    from sortd._compat.plugins import FirstProtocol

    return FirstProtocol(native, type(objective).__name__, len(data.y), has_rules)


_Class = type[CompiledObjective]


def _compiled_class(name: str, table: object, module: str = __name__) -> _Class:
    """The class for the table of functions that `sortd::bind` has made of a C++ type."""
    types, unused_member, protocol = _core.describe(table)
    members = {
        "__module__": module,
        "protocol": protocol,
        "unused_member": unused_member,
        "_table": table,
        "_types": [ArgumentType(*item) for item in types],
    }
    return type(name, (CompiledObjective,), members)


BrierScore: _Class = _compiled_class("BrierScore", _core.BRIER_SCORE)
ClassLoss: _Class = _compiled_class("ClassLoss", _core.CLASS_LOSS)
LogLoss: _Class = _compiled_class("LogLoss", _core.LOG_LOSS)
LossTable: _Class = _compiled_class("LossTable", _core.LOSS_TABLE)
PythonLeaf: _Class = _compiled_class("PythonLeaf", _core.PYTHON_LEAF)
SquaredError: _Class = _compiled_class("SquaredError", _core.SQUARED_ERROR)
WideSquaredError: _Class = _compiled_class("WideSquaredError", _core.WIDE_SQUARED_ERROR)


def add_class(protocol: int, module: ModuleType, name: str, table: object) -> None:
    """Add the class of a compiled objective to a plugin's module.

    A table of another protocol cannot be read. Its class only holds that protocol's number, for the
    error message.
    """
    if _core.PROTOCOL <= protocol <= _core.LATEST_PROTOCOL:
        setattr(module, name, _compiled_class(name, table, module.__name__))
    else:
        setattr(module, name, type(name, (), {"protocol": protocol}))


@public
def get_include() -> str:
    """Locate sortd's C++ headers, for building a compiled objective.

    Returns
    -------
    str
        The folder to put on the compiler's include path.
    """
    return str(Path(_core.__file__).with_name("include"))


@public
def get_cmake_dir() -> str:
    """Locate sortd's CMake package, for building a compiled objective.

    Returns
    -------
    str
        The value for ``sortd_DIR``, in case ``find_package(sortd)`` does not find it by itself.
    """
    return str(Path(_core.__file__).with_name("share") / "cmake" / "sortd")
