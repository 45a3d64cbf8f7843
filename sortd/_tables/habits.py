"""How a file wrote things. A model keeps this, for what a later file leaves open.

`read_table` leaves it in its table's `attrs`, where `fit` finds it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sortd._tables.spelling import folded

_KEY = "sortd"


class Habits:
    """How one file wrote its values, such as its decimal mark.

    `saved` holds facts of the whole file, and lists of columns under keys like "decimal ,".
    """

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


@dataclass(frozen=True)
class Origin:
    """What a table knows of the file that it was read from."""

    # As `Habits.saved`.
    habits: dict[str, Any] = field(default_factory=dict)
    # By column, and by a category as the file wrote it: what it was read as.
    spellings: dict[str, dict[str, str]] = field(default_factory=dict)
    # Whether it was read for a model, which may then pick its own columns from it.
    is_for_model: bool = False

    def mark(self, frame: pd.DataFrame) -> pd.DataFrame:
        # As text, since pandas copies `attrs` deeply for each column that is taken.
        frame.attrs[_KEY] = json.dumps(vars(self))
        return frame

    @classmethod
    def of(cls, table: object) -> "Origin":
        """The origin that `mark` left in a DataFrame's `attrs`, or else an empty one."""
        try:
            return (
                cls(**json.loads(table.attrs[_KEY])) if isinstance(table, pd.DataFrame) else cls()
            )
        except (KeyError, TypeError, ValueError):
            return cls()
