"""The rules on a tree's form, as parameters and in the terms of one table's columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sortd import _core
from sortd._sets.skeleton import FixedTest, Split, depth_of, fixed_test, splits_in
from sortd._support import checks, messages
from sortd._tables import kinds
from sortd._tables.binarizer import Required
from sortd._tables.binary_table import Distinctions
from sortd._tables.column import Column
from sortd._tables.features import FIRST_KINDS, Feature
from sortd._tables.table import Table, column_position

# The estimators' parameters that are rules.
NAMES = ("max_leaves", "max_columns", "monotonic_cst", "skeleton")
_OPEN_SLOT, _LEAF_SLOT = 0, 1


@dataclass(frozen=True)
class Rules:
    """Columns go by name or position as the user gave them, until `on` has made them positions."""

    max_leaves: int | None = None
    max_columns: int | None = None
    # Pairs of a column and its direction.
    monotonic_cst: tuple[tuple[Any, int], ...] = ()
    skeleton: Split | None = None
    # The number of directions, if they were given as a list with one for each column.
    listed: int | None = field(default=None, compare=False)

    @classmethod
    def of(cls, model: Any) -> "Rules":
        leaves, columns = (
            None if (own := getattr(model, name)) is None else checks.whole(name, own, 1)
            for name in NAMES[:2]
        )
        if not isinstance(model.skeleton, Split | None):
            raise TypeError(f"skeleton must be a sortd.Split or None, not {model.skeleton!r}.")
        return cls(leaves, columns, skeleton=model.skeleton, **_directions(model.monotonic_cst))

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def directions(self) -> dict[Any, int]:
        return {column: direction for column, direction in self.monotonic_cst if direction}

    @property
    def names(self) -> list[str]:
        """The parameters that are in use."""
        used = self.max_leaves, self.max_columns, self.directions, self.skeleton
        return [name for name, own in zip(NAMES, used, strict=True) if own]

    def as_given(self) -> list[str]:
        own = vars(self) | {"monotonic_cst": self.directions}
        return [f"{name}={own[name]!r}" for name in self.names]

    def contradiction(self, max_depth: int | None) -> str | None:
        """Why no tree can have the skeleton, if counting its parts shows that. Call `on` first."""
        splits = list(splits_in(self.skeleton))
        needs = (
            ("a depth of {}", depth_of(self.skeleton), "max_depth", max_depth),
            ("{} leaves", len(splits) + 1, "max_leaves", self.max_leaves),
            ("{} columns", len({own.column for own in splits}), "max_columns", self.max_columns),
        )
        for what, needed, name, most in needs:
            if most is not None and needed > most:
                return f"The skeleton needs {what.format(needed)}, but {name} is {most}."
        return None

    def on(self, names: Sequence[str]) -> "Rules":
        """The same rules, with each column given by its position among these."""
        places = {name: place for place, name in enumerate(names)}
        if self.listed not in (None, len(names)):
            raise ValueError(
                f"monotonic_cst has {self.listed} directions, but X has {len(names)} columns."
            )

        def position(rule: str, key: object) -> int:
            found = key if self.listed and rule != "skeleton" else column_position(key, places)
            if not isinstance(found, int):
                raise ValueError(f"In {rule}: {messages.unknown('column', key, names)}")
            return found

        def placed(top: Any) -> Any:
            if not isinstance(top, Split):
                return top
            column = position("skeleton", top.column)
            return replace(top, column=column, yes=placed(top.yes), no=placed(top.no))

        pairs = tuple((position("monotonic_cst", key), own) for key, own in self.monotonic_cst)
        if len(set(pairs)) > len(dict(pairs)):
            raise ValueError("monotonic_cst gives one column two directions.")
        return replace(self, monotonic_cst=pairs, skeleton=placed(self.skeleton))

    def required_tests(self) -> Required:
        def tests(splits: list[Split], column: Column) -> list[Feature]:
            return [own.test for split in splits if (own := fixed_test(split, column))]

        by_column: dict[Any, list[Split]] = {}
        for split in splits_in(self.skeleton):
            by_column.setdefault(split.column, []).append(split)
        return {position: partial(tests, splits) for position, splits in by_column.items()}

    def check_order(self, table: Table, tests: Iterable[Feature]) -> None:
        """Refuses a direction for a column of categories."""
        known = {test.column.position: test.column.kind for test in tests}
        for position in self.directions:
            name = table.names[position]
            if (known.get(position) or kinds.kind_of(name, table.column(position))) == "category":
                raise ValueError(
                    f"monotonic_cst gives a direction for {name!r}, but its categories have no "
                    "order. Recode them as numbers or, in Python, as an ordered pandas Categorical."
                )

    def distinctions(self, tests: Sequence[Feature]) -> Distinctions:
        """Which of these tests must be kept although they repeat another.

        A column that has one test, and that no rule names, can stand in for another of that kind.
        """
        required = self.required_tests()
        apart = {*required, *self.directions}
        if self.max_columns or self.directions:
            counts = np.bincount([test.column.position for test in tests])
            apart |= set(np.flatnonzero(counts > 1).tolist())
        columns = {test.column for test in tests if test.column.position in required}
        return Distinctions(apart, {t for own in columns for t in required[own.position](own)})

    def for_core(
        self, families: Sequence[Feature], is_negated: Sequence[bool], depth: int
    ) -> _core.TreeRules:
        """The rules for an engine of that depth, whose table has a column for each family.

        A family is one binary test, or all the cuts of one column, given as a test without its
        threshold.
        """
        if not self:
            return _core.TreeRules()
        places = {position: i for i, position in enumerate(self._positions(families))}
        columns = [places[test.column.position] for test in families]
        # Where a rule cannot bind, the engine is quicker without it.
        leaves = self.max_leaves if (self.max_leaves or 2**depth) < 2**depth else 0
        most = min(len(places), (leaves or 2**depth) - 1)
        count = self.max_columns if (self.max_columns or most) < most else 0
        # Whether two regions of such a column overlap can depend on the tests above them.
        rich = {test.column for test in families if type(test) not in FIRST_KINDS}
        is_tracked = [bool(self.directions) and test.column in rich for test in families]
        if not (leaves or count or self.skeleton or any(is_tracked)):
            return _core.TreeRules()
        return _core.TreeRules(
            max_leaves=leaves or 0,
            max_columns=count or 0,
            slots=_Slots(families).of(self.skeleton),
            columns=columns,
            is_negated=list(is_negated),
            is_tracked=is_tracked,
            fixed_columns=[places[split.column] for split in splits_in(self.skeleton)],
        )

    def _positions(self, families: Sequence[Feature]) -> list[Any]:
        tested = {test.column.position for test in families}
        return sorted(tested | {split.column for split in splits_in(self.skeleton)})


class _Slots:
    """A skeleton as the core's slots."""

    def __init__(self, families: Sequence[Feature]) -> None:
        self._families = families
        # On a column that is cut everywhere, a threshold of its own is for the skeleton alone.
        known = set(families)
        self._is_open = [own.blank() == own or own.blank() not in known for own in families]
        self._slots: list[_core.Slot] = []

    def of(self, top: Split | None) -> list[_core.Slot]:
        self._add(self._is_open)
        if top is not None:
            self._add([False] * len(self._families))
            self._place(top)
        return self._slots

    def _add(self, allowed: list[bool], sides: Any = (0, 0), admits_leaf: bool = True) -> int:
        self._slots.append(_core.Slot(families=allowed, sides=sides, admits_leaf=admits_leaf))
        return len(self._slots) - 1

    def _place(self, top: Split | str | None) -> int:
        if not isinstance(top, Split):
            return _OPEN_SLOT if top is None else _LEAF_SLOT
        sides = [self._place(top.no), self._place(top.yes)]
        is_own = [test.column.position == top.column for test in self._families]
        fixed: FixedTest | None = None
        if any(is_own):
            fixed = fixed_test(top, self._families[is_own.index(True)].column)
        if fixed is None:
            allowed = [own and is_open for own, is_open in zip(is_own, self._is_open, strict=True)]
            return self._add(allowed, sides, admits_leaf=False)
        allowed = [test == fixed.test for test in self._families]
        return self._add(allowed, sides[:: -1 if fixed.is_negated else 1], admits_leaf=False)


def _directions(given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    # A pandas Series is no Mapping, but has items.
    is_mapping = hasattr(given, "items")
    if not is_mapping and (isinstance(given, str) or not isinstance(given, Iterable)):
        raise TypeError(f"monotonic_cst must be a mapping such as {{'age': 1}}, not {given!r}.")
    pairs = list(given.items() if is_mapping else enumerate(given))
    for key, own in pairs:
        if isinstance(own, bool) or not np.isscalar(own) or own not in (-1, 0, 1):
            raise ValueError(f"In monotonic_cst, {key!r} must have 1, -1 or 0, not {own!r}.")
    directions = tuple((key, int(own)) for key, own in pairs)
    return {"monotonic_cst": directions, "listed": None if is_mapping else len(pairs)}
