"""How the training file wrote things. A model keeps this, for what a later file leaves open."""

from collections.abc import Mapping
from typing import Any

from sortd._cli.files.header import folded


class Habits:
    """`saved` has facts of the whole file, and lists of columns under keys like "decimal ,"."""

    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        self.saved: dict[str, Any] = dict(saved or {})
        self._by_column = {
            (key.partition(" ")[0], folded(name)): key.partition(" ")[2]
            for key in self.saved
            for name in self.listed(key)
            if " " in key
        }

    def listed(self, key: str) -> tuple[str, ...]:
        return tuple(items) if isinstance(items := self.saved.get(key), list) else ()

    def of_file(self, habit: str) -> str | None:
        return value if isinstance(value := self.saved.get(habit), str) else None

    def of_column(self, habit: str, name: str) -> str | None:
        return self._by_column.get((habit, folded(name))) if self._by_column else None

    def varies(self, habit: str) -> bool:
        """Whether the columns differed in it."""
        return sum(key.startswith(f"{habit} ") for key in self.saved) > 1

    def record(self, habit: str, name: str, value: str) -> None:
        self.saved.setdefault(habit, value)
        self.saved.setdefault(f"{habit} {value}", []).append(name)
