"""The file that keeps a search's progress. docs/reference/file-format.md describes it."""

import json
import os
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from sortd._models import saved_progress
from sortd._searches.journal import Notes
from sortd._searches.new_search import resumed
from sortd._searches.problem import Problem
from sortd._searches.protocol import Search
from sortd._support import messages
from sortd._support.digest import digest
from sortd._support.json_values import decoding, require, typed
from sortd._support.safe_writing import prepare_to_replace, replacing

_FORMAT, _VERSION = "sortd-checkpoint", 1
# Writing takes at most this share of the time. A kill loses about as much, or up to ten minutes.
_SHARE, _LEAST_SECONDS, _MOST_SECONDS = 1 / 20, 1.0, 600.0


class Checkpoint:
    """One call's use of the file."""

    def __init__(self, path: object, problem: Problem) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file or None, not {path!r}.")
        problem.require_notes()
        self._path, self._problem = Path(path), problem
        self._name = f"The checkpoint {os.fspath(path)!r}"
        self._identity = _identity(problem)
        self._started = self._due = time.monotonic()
        self._has_failed = False

    def resume(self, search: Search) -> Search:
        """A new search with the file's progress. Without a file yet, the same search."""
        if (found := self._read()) is None:
            return search
        header, notes = found
        with decoding(self._name):
            progress = saved_progress.decode(header["progress"], self._problem.schema)
            return resumed(search, progress, notes)

    def catch_up(self, search: Search) -> None:
        """Gives a search that has run what the file has beyond that, as after an older pickle."""
        if (found := self._read()) is not None:
            search.problem.journal.catch_up(found[1])

    def begin(self, search: Search) -> None:
        """Raises now, not after hours, if the file cannot be written."""
        prepare_to_replace(self._path)
        if not self._has_progress():
            self._write(search)
        self._due = time.monotonic() + _LEAST_SECONDS

    def save_if_due(self, search: Search) -> None:
        if time.monotonic() >= self._due:
            self.save(search)

    def save(self, search: Search) -> None:
        """A failure here must not cost the search, so it only warns."""
        start = time.monotonic()
        try:
            self._write(search)
        except (OSError, MemoryError) as error:
            if not self._has_failed:
                self._has_failed = True
                messages.warn(f"{self._name} could not be replaced, and is out of date: {error}")
        now = time.monotonic()
        usual = min((now - self._started) * _SHARE, _MOST_SECONDS)
        self._due = now + max(_LEAST_SECONDS, usual, (now - start) / _SHARE)

    def _write(self, search: Search) -> None:
        progress = saved_progress.encode(search.progress(), self._problem.schema)
        header = {"format": _FORMAT, "version": _VERSION, "problem": self._identity}
        text = json.dumps(header | {"progress": progress}).encode()
        arrays: dict[str, Any] = search.problem.journal.notes()
        with replacing(self._path) as file:
            np.savez(file, header=np.frombuffer(text, np.uint8), **arrays)

    def _has_progress(self) -> bool:
        return self._path.exists() and not (self._path.is_file() and not self._path.stat().st_size)

    def _read(self) -> tuple[dict[str, Any], Notes] | None:
        if not self._has_progress():
            return None
        with self._path.open("rb") as file:
            try:
                with zipfile.ZipFile(file) as members:
                    header = typed(json.loads(_array(members, "header.npy").tobytes()), dict)
                    require(header["format"] == _FORMAT, "it is of another format")
                    version, known = typed(header["version"], int), typed(header["problem"], dict)
                    fits = (version, known) == (_VERSION, self._identity)
                    names = [own for own in members.namelist() if fits and own != "header.npy"]
                    arrays = {Path(own).stem: _array(members, own) for own in names}
                    require(all(own.dtype == np.uint64 for own in arrays.values()), "wrong type")
            except Exception as error:
                raise ValueError(
                    f"{self._name} is damaged, or is another kind of file. It has not been "
                    "changed. Delete it to start again, or choose another path."
                ) from error
        self._check(version, known)
        return header, arrays

    def _check(self, version: int, known: dict[str, Any]) -> None:
        if version != _VERSION:
            raise ValueError(f"{self._name} has format version {version}. Upgrade sortd.")
        if changed := [name for name, own in self._identity.items() if known.get(name) != own]:
            raise ValueError(
                f"{self._name} is of another search, which differs in {', '.join(changed)}. "
                "It has not been changed. Delete it to start again, or choose another path."
            )


def _array(members: zipfile.ZipFile, name: str) -> Any:
    with members.open(name) as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _identity(problem: Problem) -> dict[str, str]:
    """All that decides which trees exist and what they cost, by the name that an error gives it."""
    data, space = problem.data, vars(problem.space)
    parts = {
        "X or its tests": [problem.schema.columns, problem.table.to_record()],
        "y": [data.y, data.target.class_list],
        "the weights or row data": [data.weights, data.row_data, problem.constraint_rows],
        **{name: own for name, own in space.items() if name != "rules"},
        "the rules": problem.rules,
        "the losses": problem.costs.fingerprint,
    }
    return {name: digest(own) for name, own in parts.items()}
