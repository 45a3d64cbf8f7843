"""The values of one column that pass some tests and fail others, on any input, seen or not."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from sortd._tables.column import Column


class End(NamedTuple):
    point: float
    text: str


@dataclass(frozen=True)
class Region:
    column: Column
    has_missing: bool
    # False if only a missing value can be in it. The other fields limit the values that are not.
    has_values: bool = True
    above: End | None = None
    at_most: End | None = None
    # None stands for all categories, even those not seen in training.
    among: frozenset[str] | None = None
    excluded: frozenset[str] = frozenset()

    def __and__(self, other: "Region") -> "Region":
        listed = [own.among for own in (self, other) if own.among is not None]
        above = max(filter(None, (self.above, other.above)), default=None)
        at_most = min(filter(None, (self.at_most, other.at_most)), default=None)
        among = frozenset.intersection(*listed) if listed else None
        excluded = self.excluded | other.excluded
        is_void = bool(above and at_most and above.point >= at_most.point)
        is_void |= among is not None and among <= excluded
        return Region(
            self.column,
            self.has_missing and other.has_missing,
            self.has_values and other.has_values and not is_void,
            above,
            at_most,
            among,
            excluded,
        )

    @property
    def is_empty(self) -> bool:
        """A missing value counts as an input only if training had one."""
        return not (self.has_values or (self.has_missing and self.column.has_missing))

    def text(self) -> str:
        """As a person would write it. It speaks of missing values only if training had some."""
        name = self.column.name
        if not self.has_values:
            return f"{name} is missing" if self.has_missing else "never"
        if (text := self._limits(name)) is None:
            return "always" if self.has_missing else f"{name} is not missing"
        return f"({text} or missing)" if self.has_missing and self.column.has_missing else text

    def _limits(self, name: str) -> str | None:
        low, high = self.above, self.at_most
        if low and high:
            return f"{low.text} < {name} <= {high.text}"
        if low:
            return name if self.column.kind == "flag" else f"{name} > {low.text}"
        if high:
            return f"not {name}" if self.column.kind == "flag" else f"{name} <= {high.text}"
        if self.among is not None:
            return _listed(name, "=", "in", self.among - self.excluded)
        return _listed(name, "!=", "not in", self.excluded) if self.excluded else None


def _listed(name: str, for_one: str, for_several: str, categories: frozenset[str]) -> str:
    if len(categories) == 1:
        return f"{name} {for_one} {min(categories)}"
    return f"{name} {for_several} {in_braces(categories)}"


def in_braces(categories: Iterable[str]) -> str:
    # Without quotes, a comma or a brace in a category would seem to end it.
    texts = [own if own and set(own).isdisjoint(",{}") else repr(own) for own in sorted(categories)]
    return f"{{{', '.join(texts)}}}"
