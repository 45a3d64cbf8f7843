"""Gives classes and functions a module name that outlives any move of their file.

A pickle names each by `__module__`, so that must be a path that every later release has.
"""

from typing import TypeVar

T = TypeVar("T")


def public(item: T) -> T:
    """For what `sortd` exports."""
    item.__module__ = "sortd"
    return item


def pickled(item: T) -> T:
    """For what is private but ends up in pickles. List it in `sortd._pickles` too."""
    item.__module__ = "sortd._pickles"
    return item
