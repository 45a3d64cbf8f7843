"""Gives classes and functions a module name that outlives any move of their file.

A pickle names each by `__module__`, so that must be a path that every later release has.
"""

from typing import TypeVar

T = TypeVar("T")


def public(item: T) -> T:
    """Set the module to `sortd`. For a name that `sortd` exports."""
    item.__module__ = "sortd"
    return item


def pickled(item: T) -> T:
    """Set the module to `sortd._pickles`, and list it there. For a private name in pickles."""
    item.__module__ = "sortd._pickles"
    return item
