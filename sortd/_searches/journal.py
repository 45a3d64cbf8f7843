"""The notes of a problem's engines: the bounds that they have proven, and their incumbents."""

import weakref
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

# By the fingerprint of an engine's problem.
Notes = dict[str, NDArray[np.uint64]]


class Noting(Protocol):
    def notes(self) -> Notes: ...

    def take_notes(self) -> None: ...


class Journal:
    """The notes of all the searches that serve one fit.

    An engine finds its notes by its fingerprint, whichever step of the fit has made the engine.
    """

    def __init__(self, unread: Notes | None = None) -> None:
        self._unread = dict(unread or {})
        self._searches: weakref.WeakSet[Noting] = weakref.WeakSet()
        # Whether the last run was cut short. Otherwise the notes are not worth a place in a pickle.
        self.is_unfinished = bool(unread)

    def add(self, search: Noting) -> None:
        self._searches.add(search)

    def take(self, fingerprint: Callable[[], str]) -> NDArray[np.uint64] | None:
        return self._unread.pop(fingerprint(), None) if self._unread else None

    def notes(self) -> Notes:
        found = dict(self._unread)
        for search in list(self._searches):
            for name, own in search.notes().items():
                found[name] = max(own, found.get(name, own), key=len)
        return found

    def catch_up(self, notes: Notes) -> None:
        """Takes those that are longer than its own, since an engine's notes only grow."""
        known = self.notes()
        self._unread |= {
            name: own for name, own in notes.items() if len(own) > len(known.get(name, ()))
        }
        for search in list(self._searches):
            search.take_notes()

    def end_run(self, is_finished: bool) -> None:
        self.is_unfinished = not is_finished
        if is_finished:
            self._unread = {}
