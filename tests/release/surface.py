"""Every public name, parameter and flag of the installed sortd and its two plugins."""

import importlib
import inspect

import click

import sortd
from sortd._cli import cli

_SUBMODULES = ["constraints", "importance", "objectives", "plot", "targets", "testing"]
MODULES = ["sortd", *(f"sortd.{name}" for name in _SUBMODULES)]
PLUGINS = ["sortd_fairness", "sortd_quantile"]


def parameters(function):
    """[name, kind, default] for each parameter; the default is None where there is none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """What the class has from our own packages. scikit-learn answers for the rest."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("sortd")]
    names = {name for base in ours for name in vars(base)}
    for name in sorted(names):
        is_special = name.startswith("__") and inspect.isfunction(getattr(kind, name, None))
        if is_special or not name.startswith(("_", "set_")):
            yield name, getattr(kind, name)


def names_of(module_name):
    """Each public name, with its parameters if it is a function."""
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        value = getattr(module, name)
        found[f"{module_name}.{name}"] = parameters(value) if inspect.isfunction(value) else None
        for member, item in members(value) if isinstance(value, type) else ():
            is_function = inspect.isfunction(item) or inspect.ismethod(item)
            found[f"{module_name}.{name}.{member}"] = parameters(item) if is_function else None
    return found


def flags():
    """For each spelling of each flag and argument, how it is read and its default."""
    found = {}
    for name, command in cli.commands.items():
        for parameter in command.params:
            default = parameter.default
            is_plain = isinstance(default, str | int | float) and default is not False
            for spelling in (*parameter.opts, *parameter.secondary_opts):
                found[f"{name} {spelling}"] = {
                    "type": parameter.type.name,
                    "choices": list(getattr(parameter.type, "choices", [])),
                    "default": default if is_plain else None,
                    "multiple": parameter.multiple,
                    "required": parameter.required and isinstance(parameter, click.Option),
                }
    return found


def registered():
    return {
        "objectives": sorted(sortd.list_objectives()),
        "evaluators": sorted(sortd.list_evaluators()),
        "constraints": sorted(sortd.list_constraints()),
    }
