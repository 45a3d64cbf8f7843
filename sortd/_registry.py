"""Finds plugins, and keeps a faulty one from harming the rest."""

import functools
import inspect
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from types import MappingProxyType
from typing import Any

import pluggy

from sortd import _builtins
from sortd._plugin_api import hooks
from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.evaluator import Evaluator, PostEvaluator, SumEvaluator
from sortd._plugin_api.objective import Objective, check_declaration
from sortd._support import messages
from sortd._support.messages import PluginWarning
from sortd._support.stable_names import public
from sortd._support.version import VERSION
from sortd.targets import Target

HOST = "sortd-trees"


@dataclass
class Plugin:
    """What one package offers, by kind and name, and what is wrong with it."""

    package: str
    version: str = ""
    offers: dict[str, dict[str, Any]] = field(default_factory=lambda: {k: {} for k in _CHECKS})
    problems: list[str] = field(default_factory=list)


def _check_objective(offer: object) -> None:
    is_class = isinstance(offer, type) and issubclass(offer, Objective)
    if not is_class and not isinstance(offer, Objective):
        raise TypeError(f"{offer!r} is not a sortd.Objective.")
    check_declaration(offer)  # type: ignore[arg-type]


def _check_evaluator(offer: object) -> None:
    if not isinstance(offer, PostEvaluator | SumEvaluator) and not callable(offer):
        raise TypeError(f"{offer!r} is neither an evaluator nor a function that makes one.")


def _check_constraint(offer: object) -> None:
    if not isinstance(offer, type) or not issubclass(offer, Constraint):
        raise TypeError(f"{offer!r} is not a subclass of sortd.Constraint.")


def _check_target(offer: object) -> None:
    if not isinstance(offer, type) or not issubclass(offer, Target):
        raise TypeError(f"{offer!r} is not a subclass of sortd.Target.")
    lacking = [name for name in ("task", "evaluator") if not hasattr(offer, name)]
    if lacking or inspect.isabstract(offer):
        lacking += sorted(offer.__abstractmethods__)
        raise TypeError(f"{offer.__name__} lacks {messages.listing(lacking)}.")


_CHECKS: dict[str, Callable[[object], None]] = {
    "objective": _check_objective,
    "evaluator": _check_evaluator,
    "constraint": _check_constraint,
    "target": _check_target,
}


def _ask(implementation: object) -> dict[str, Mapping[str, object]]:
    """Calls a plugin's hooks, in a manager of its own so that nothing stays half registered."""
    manager = pluggy.PluginManager("sortd")
    manager.add_hookspecs(hooks)
    manager.register(implementation)
    manager.check_pending()
    answers = {kind: getattr(manager.hook, f"sortd_{kind}s")() for kind in _CHECKS}
    if not manager.get_hookcallers(implementation):
        raise TypeError("it has no function marked with @sortd.hookimpl")
    for kind, offers in answers.items():
        if not all(isinstance(offer, Mapping) for offer in offers):
            raise TypeError(f"its hook sortd_{kind}s must return a mapping by name")
    return {kind: offers[0] if offers else {} for kind, offers in answers.items()}


def _yields(kind: str, name: str) -> bool:
    return name in _builtins.YIELDING.get(kind, ())


class Registry:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._plugins: list[Plugin] = []
        self._registered: dict[str, Plugin] = {}
        self._has_installed = False
        self._plugins.append(self._examine(Plugin(HOST, VERSION), lambda: _builtins))

    def plugins(self) -> list[Plugin]:
        """All plugins. The first call imports the installed ones, and warns of their faults."""
        with self._lock:
            if not self._has_installed:
                self._has_installed = True
                for problem in self._load_installed():
                    warnings.warn(problem, PluginWarning, stacklevel=2)
            return list(self._plugins)

    def offers(self, kind: str) -> dict[str, Any]:
        return {name: x for plugin in self.plugins() for name, x in plugin.offers[kind].items()}

    def find(self, kind: str, name: str, called: str | None = None) -> Any:
        # A name that no plugin can take imports none.
        if name in self._plugins[0].offers[kind] and not _yields(kind, name):
            return self._plugins[0].offers[kind][name]
        offers = self.offers(kind)
        if name not in offers:
            problems = [problem for plugin in self._plugins for problem in plugin.problems]
            raise ValueError(" ".join([messages.unknown(called or kind, name, offers), *problems]))
        return offers[name]

    def unshadowed(self, kind: str, name: str) -> Any:
        """The name, or else the built-in thing itself if a plugin has taken its name."""
        own = self._plugins[0].offers[kind].get(name)
        if not _yields(kind, name) or self.find(kind, name) is own:
            return name
        return own() if isinstance(own, type) else own

    def register(self, implementation: object, name: str) -> None:
        with self._lock:
            self.plugins()
            old = self._registered.get(name)
            if old is None and any(plugin.package == name for plugin in self._plugins):
                raise ValueError(f"An installed plugin is already called {name!r}.")
            plugin = self._examine(Plugin(name), lambda: implementation)
            if plugin.problems:
                raise ValueError(" ".join(plugin.problems))
            self._plugins = [*(other for other in self._plugins if other is not old), plugin]
            self._registered[name] = plugin

    def unregister(self, name: str) -> None:
        with self._lock:
            if name not in self._registered:
                raise ValueError(messages.unknown("registered plugin", name, self._registered))
            self._plugins.remove(self._registered.pop(name))

    def _load_installed(self) -> list[str]:
        found = [
            (entry.dist.name if entry.dist else entry.name, entry.name, entry)
            for entry in metadata.entry_points(group="sortd")
        ]
        for package, _, entry in sorted(found, key=lambda item: item[:2]):
            plugin = Plugin(package, entry.dist.version if entry.dist else "")
            self._plugins.append(self._examine(plugin, entry.load))
        return [problem for plugin in self._plugins for problem in plugin.problems]

    def _examine(self, plugin: Plugin, load: Callable[[], object]) -> Plugin:
        try:
            answers = _ask(load())
        except (Exception, SystemExit) as error:
            plugin.problems.append(
                f"The plugin {plugin.package} could not be loaded: {type(error).__name__}: {error}"
            )
            return plugin
        for kind, offers in answers.items():
            for name, offer in offers.items():
                try:
                    self._check(kind, name, offer, plugin)
                except TypeError as error:
                    plugin.problems.append(
                        f"The {kind} {name!r} of the plugin {plugin.package} is left out: {error}"
                    )
                else:
                    plugin.offers[kind][name] = offer
        return plugin

    def _check(self, kind: str, name: object, offer: object, plugin: Plugin) -> None:
        if not isinstance(name, str):
            raise TypeError("a name must be a string.")
        for other in self._plugins[1:] if _yields(kind, name) else self._plugins:
            if name in other.offers[kind] and other is not self._registered.get(plugin.package):
                raise TypeError(f"{other.package} already has that name.")
        _CHECKS[kind](offer)
        if kind == "target" and name != offer.task:  # type: ignore[attr-defined]
            raise TypeError("its name must be its task, by which saved files find it.")


@functools.cache
def registry() -> Registry:
    return Registry()


@public
def list_objectives() -> Mapping[str, type[Objective] | Objective]:
    """List the objectives, built in and from plugins.

    Returns
    -------
    mapping of str to type or Objective
        By name, a subclass of `Objective` or an instance. Pass the name as an estimator's
        `objective`, or call the class to set its parameters.
    """
    return MappingProxyType(registry().offers("objective"))


@public
def list_evaluators() -> Mapping[str, Evaluator]:
    """List the evaluators, built in and from plugins.

    Returns
    -------
    mapping of str to evaluator
        By name, an evaluator or a function that makes one. Pass the name to `RashomonSet.evaluate`.
    """
    return MappingProxyType(registry().offers("evaluator"))


@public
def list_constraints() -> Mapping[str, type[Constraint]]:
    """List the constraints, built in and from plugins.

    Returns
    -------
    mapping of str to type
        By name, a subclass of `Constraint`. Call it with its limit, and pass the result among a
        classifier's `constraints`.
    """
    return MappingProxyType(registry().offers("constraint"))


@public
def list_targets() -> Mapping[str, type[Target]]:
    """List the kinds of target, built in and from plugins.

    Returns
    -------
    mapping of str to type
        The subclasses of `Target`, by their `task`.
    """
    return MappingProxyType(registry().offers("target"))


@public
def register_plugin(plugin: object, name: str | None = None) -> str:
    """Add a plugin for this process, without installing a package.

    A plugin has one or more of the hooks `sortd_objectives`, `sortd_evaluators`,
    `sortd_constraints` and `sortd_targets`. Each is a function that is marked with
    ``@sortd.hookimpl``, takes no arguments, and returns a mapping by name.

    Parameters
    ----------
    plugin : module, class or object
        What holds the hooks. A class is called without arguments.
    name : str, optional
        The plugin's name, by default that of the module or class. Registering a name again replaces
        the old plugin, so a notebook cell can be run twice.

    Returns
    -------
    str
        The name, which `unregister_plugin` takes.

    Raises
    ------
    ValueError
        If the plugin is faulty, or uses a name that is taken. Nothing changes then.

    Examples
    --------
    >>> import sortd
    >>> class Costs:
    ...     @sortd.hookimpl
    ...     def sortd_objectives(self):
    ...         return {"dear-misses": sortd.objectives.CostSensitive([[0, 1], [5, 0]])}
    >>> sortd.register_plugin(Costs)
    'Costs'
    >>> "dear-misses" in sortd.list_objectives()
    True
    >>> sortd.unregister_plugin("Costs")
    """
    name = name or getattr(plugin, "__name__", type(plugin).__name__)
    registry().register(plugin() if isinstance(plugin, type) else plugin, str(name))
    return str(name)


@public
def unregister_plugin(name: str) -> None:
    """Remove a plugin that `register_plugin` added.

    Parameters
    ----------
    name : str
        The name that `register_plugin` returned.

    Raises
    ------
    ValueError
        If no plugin was registered under that name.
    """
    registry().unregister(name)


def resolve_objective(objective: object) -> Objective:
    """The objective that a name stands for, or the object itself, checked."""
    found = registry().find("objective", objective) if isinstance(objective, str) else objective
    if isinstance(found, type) and issubclass(found, Objective):
        found = found()
    if not isinstance(found, Objective):
        raise TypeError(f"objective must be a name or a sortd.Objective, not {objective!r}.")
    check_declaration(found)
    return found
