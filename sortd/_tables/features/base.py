"""What every kind of test provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sortd._tables.column import Column
from sortd._tables.features.dialects import Standard
from sortd._tables.features.region import Region


class PythonTest(NamedTuple):
    # The function of the exported module that the condition calls.
    reader: str
    condition: str


@dataclass(frozen=True)
class Feature(ABC):
    """A yes-or-no test on one column. A category not seen in training fails every test."""

    column: Column
    # The threshold, category or categories. A threshold is an int only if no float will do.
    value: float | str | tuple[str, ...] | None = None
    operator: ClassVar[str]

    @classmethod
    def suits(cls, column: Column, value: Any) -> bool:
        """Whether a file may hold this kind of test with that column and value."""
        return value is None

    @abstractmethod
    def apply(self, values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which rows pass, given what `Column.read` makes of them."""

    @abstractmethod
    def region(self, passes: bool) -> Region:
        """The inputs that pass the test, or those that fail it."""

    @abstractmethod
    def sql(self, name: str, dialect: Standard) -> str:
        """The condition, given the column's quoted name. Where it fails it may be NULL."""

    @abstractmethod
    def python(self, cell: str) -> PythonTest:
        """The condition, given the expression for the row's value."""

    @property
    def test(self) -> str:
        """The name without the column."""
        return self.operator if self.value is None else f"{self.operator} {self.shown_value}"

    @property
    def name(self) -> str:
        return f"{self.column.name} {self.test}"

    @property
    def short_name(self) -> str:
        """The name, cut short if it is too long for a line of a printed tree or for a picture."""
        return self.name

    @property
    def is_cut_short(self) -> bool:
        return self.short_name != self.name

    @property
    def question(self) -> str:
        """The test in the words of the report, for a reader who does not program."""
        return self.short_name

    @property
    def shown_value(self) -> str:
        return str(self.value)

    @property
    def value_in_prose(self) -> str:
        return self.shown_value

    @property
    def sends_missing_to_false(self) -> bool:
        """Whether to print "(missing: no)": training had missing values, and they fail the test."""
        return self.column.has_missing and not self.region(passes=True).has_missing

    @property
    def point(self) -> float:
        """The value as the number that is compared."""
        value = self.value
        assert isinstance(value, int | float | str)
        return self.column.categories.index(value) if isinstance(value, str) else value

    @property
    def threshold(self) -> Any:
        """The threshold as a value of its column, or None for a test without one."""
        return None

    def blank(self) -> Self:
        """The test with its threshold left out, which is what a tree's shape keeps of it."""
        return self
