"""What is known of a file before it is opened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sortd._tables.habits import Habits
from sortd._tables.spelling import folded


@dataclass(frozen=True)
class Expected:
    # The column to predict, if the user or the training file names one.
    target: str | None = None
    # The rest is known only if the file is read for a model.
    training: Habits = field(default_factory=Habits)
    # The model's columns, and other words that the file is likely to hold.
    columns: tuple[str, ...] = ()
    words: Sequence[str] = ()
    # Whether every row counts, as it does for predictions, even a row of only missing values.
    empty_rows: bool = False

    @cached_property
    def _names(self) -> set[str]:
        return {folded(name) for name in (self.target, *self.columns) if name}

    @property
    def has_names(self) -> bool:
        return bool(self._names)

    def hits(self, names: Iterable[str]) -> int:
        """How many of the expected columns are among these names."""
        return len(self._names.intersection(map(folded, names))) if self._names else 0

    def may_have(self, rows: str) -> bool:
        """Whether to leave out "label_rows" or "summary_rows" on a guess.

        Whoever predicts expects a line for each row, unless the training file had such rows too.
        """
        return not self.empty_rows or self.training.of_file(rows) is not None
