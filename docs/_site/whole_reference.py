"""Keeps the reference to what is public, and fails the build if a name or a flag is missing."""

import importlib
import inspect
from functools import cached_property
from types import FunctionType, MethodType

from sphinx.util import logging

import sortd
from sortd._cli import cli
from sortd._plugin_api import hooks

PLUGINS = ["sortd_fairness", "sortd_policy", "sortd_quantile", "sortd_survival"]
MEMBERS = FunctionType, MethodType, property, cached_property


def public_names():
    """Each name that a module exports, and each of our methods and properties of those classes."""
    submodules = {*dir(sortd)} - {*sortd.__all__, "__version__"}
    for path in ["sortd", *(f"sortd.{name}" for name in submodules), *PLUGINS]:
        module = importlib.import_module(path)
        for name in module.__all__:
            yield f"{path}.{name}"
            if inspect.isclass(kind := getattr(module, name)):
                yield from (f"{path}.{name}.{member}" for member in _members(kind))
    yield from (f"{hooks.__name__}.{name}" for name in vars(hooks) if name.startswith("sortd_"))


def _members(kind):
    for name, item in inspect.getmembers(kind):
        if isinstance(item, MEMBERS) and not name.startswith("_") and not _is_scikit_learns(item):
            yield name


def _is_scikit_learns(item):
    return (getattr(item, "__module__", None) or "").startswith("sklearn")


def skip_member(_app, _what, _name, item, *_):
    """scikit-learn's docstrings link to its own site, and a class as a value reads "alias of"."""
    return _is_scikit_learns(item) or inspect.isclass(item) or None


def hide_private_constructor(_app, what, _name, item, _options, signature, _returned):
    """Users never make a Tree or a set, so how sortd does is no part of the API."""
    if what == "class" and signature and ("Parameters\n" not in item.__doc__ or " _" in signature):
        return "", None
    return None


def flags():
    for name, command in cli.commands.items():
        yield from (
            f"sortd-{name} {own}" for item in command.params for own in item.opts if own[0] == "-"
        )


def check(_app, environment):
    documented = set(environment.domains["py"].objects)
    documented |= {f"{program} {flag}" for program, flag in environment.domains["std"].progoptions}
    for name in sorted({*public_names(), *flags()} - documented):
        logging.getLogger(__name__).warning(f"{name} is missing from the reference")


def setup(app):
    app.connect("autodoc-skip-member", skip_member)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("env-check-consistency", check)
    return {"parallel_read_safe": True}
