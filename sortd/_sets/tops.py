"""The trees of a set that begin with a skeleton, and the ways in which they go on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.nodes import LEAF
from sortd._sets.schema import Schema
from sortd._sets.skeleton import FixedTest, Split, fixed_test
from sortd._tables.column import Column

_ANY_SUBTREE, _A_LEAF = -1, -2
_COLUMNS = ["slot", "test", "column", "n_trees", "objective"]


class Top:
    """A skeleton in the terms of one forest's features."""

    def __init__(self, schema: Schema, skeleton: Split | None) -> None:
        if not isinstance(skeleton, Split | None):
            raise TypeError(f"skeleton must be a sortd.Split or None, not {skeleton!r}.")
        self._schema = schema
        self._splits: list[tuple[NDArray[np.uint8], list[int]]] = []
        # By its name, the turns that lead to each open slot. True is to where a test passes.
        self.slots: dict[str, list[bool]] = {}
        self._add(skeleton, [], [])

    def _add(self, top: Split | str | None, answers: list[str], turns: list[bool]) -> int:
        if top is None:
            self.slots[".".join(answers) or "root"] = turns
        if not isinstance(top, Split):
            return _ANY_SUBTREE if top is None else _A_LEAF
        allowed, is_negated = self._allowed(top)
        yes = self._add(top.yes, [*answers, "yes"], [*turns, not is_negated])
        no = self._add(top.no, [*answers, "no"], [*turns, is_negated])
        self._splits.append((allowed, [yes, no] if is_negated else [no, yes]))
        return len(self._splits) - 1

    def _allowed(self, split: Split) -> tuple[NDArray[np.uint8], bool]:
        """The features that may stand there, and whether "yes" is where they fail."""
        schema = self._schema
        position = schema.position_of(split.column)
        columns = (own for own in schema.tested_columns if own.position == position)
        if (fixed := next((_fixed_test(split, own) for own in columns), None)) is None:
            return schema.mask([schema.columns[position]]), False
        allowed = schema.mask([])
        allowed[schema.places_of(fixed.test)] = 1
        return allowed, fixed.is_negated

    def trees_in(self, forest: _core.Forest) -> _core.Forest:
        return forest.with_top(self._splits) if self._splits else forest


def with_root(forest: _core.Forest, allowed: NDArray[np.uint8]) -> _core.Forest:
    """The trees whose root tests one of the allowed features."""
    return forest.with_top([(allowed, [_ANY_SUBTREE, _ANY_SUBTREE])])


def _fixed_test(split: Split, column: Column) -> FixedTest | None:
    try:
        return fixed_test(split, column)
    except ValueError as error:
        if column.kind != "category" or split.missing:
            raise
        raise ValueError(
            f"{error} A set knows only the categories that its tests name. For the other of two, "
            "test the named one, and swap yes and no."
        ) from None


def next_splits(forest: _core.Forest, schema: Schema, skeleton: Split | None) -> pd.DataFrame:
    top = Top(schema, skeleton)
    forest = top.trees_in(forest)

    def rows(slot: str) -> Iterator[list[Any]]:
        found = forest.continuations(top.slots[slot])
        for place, trees, cost in sorted(found, key=lambda own: (own[2], -own[1])):
            test = None if place == LEAF else schema.features[place]
            names = ("leaf", None) if test is None else (test.name, test.column.name)
            yield [slot, *names, trees, cost / schema.unit]

    frame = pd.DataFrame([own for slot in top.slots for own in rows(slot)], None, _COLUMNS, object)
    counts = np.int64 if forest.size < 2**63 else object
    return frame.astype({"n_trees": counts, "objective": np.float64})
