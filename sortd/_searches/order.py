"""Monotonicity: what the sieve needs to know of the tests, and a check of a single tree."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._sets import nodes
from sortd._sets.flat_tree import FlatTree
from sortd._tables.features import Feature
from sortd._tables.features.region import Region

# The first two atoms of every column. Each of its categories follows, and then all unseen ones.
_MISSING, _VALUES = 1, 2
_NOWHERE = -1


class Tests(NamedTuple):
    """An engine's tests so far. A family is one binary test, or all the cuts of one column.

    The arrays have an item for each test, and the sequences one for each family.
    """

    families: Sequence[Feature]
    is_negated: Sequence[bool]
    family: NDArray[Any]
    # The threshold of a test that is one of a column's cuts.
    points: NDArray[Any]
    # A number that stands for the same test in every run.
    names: NDArray[Any]


def order_rules(
    tests: Tests, directions: Mapping[int, int], columns: int, terms: NDArray[np.float64] | None
) -> _core.OrderRules:
    """The core's `sieve_rules.hpp` describes the fields."""
    sides = [
        [test.region(passes=side != is_negated) for side in (False, True)]
        for test, is_negated in zip(tests.families, tests.is_negated, strict=True)
    ]
    atoms = [_atoms(region) for pair in sides for region in pair]
    words = max(atoms, default=0).bit_length() // 64 + 1
    packed = b"".join(own.to_bytes(8 * words, "little") for own in atoms)
    positions = np.array([test.column.position for test in tests.families], np.int64)
    # The core only compares places within a column, so one order of all thresholds will do.
    points = tests.points.astype(object)
    has_place = np.zeros(len(points), np.bool_)
    for family, (test, pair) in enumerate(zip(tests.families, sides, strict=True)):
        if end := pair[0].above or pair[0].at_most:
            has_place |= (own := tests.family == family)
            if test.value is not None or test.column.kind == "flag":
                points[own] = end.point
    places = np.full(len(points), _NOWHERE, np.int64)
    places[has_place] = np.unique(_comparable(points[has_place]), return_inverse=True)[1]
    return _core.OrderRules(
        directions=np.array([directions.get(own, 0) for own in range(columns)], np.int64),
        families=tests.family.astype(np.int64),
        places=places,
        names=tests.names.astype(np.int64),
        columns=positions,
        low_sides=np.array([pair[1].at_most is not None for pair in sides], np.int64),
        atoms=np.frombuffer(packed, "<i8").astype(np.int64),
        words=words,
        terms=np.empty(0) if terms is None else terms.ravel(),
    )


def _comparable(points: NDArray[Any]) -> NDArray[Any]:
    """As floats, which sort far quicker, unless that would round an integer."""
    floats = points.astype(np.float64)
    return floats if (floats == points).all() else points


def _atoms(region: Region) -> int:
    column = region.column
    atoms = _MISSING * (region.has_missing and column.has_missing)
    if not region.has_values:
        return atoms
    if column.kind != "category":
        return atoms | _VALUES
    listed = region.excluded if region.among is None else region.among
    named = sum(4 << code for code, text in enumerate(column.categories) if text in listed)
    everything = (8 << len(column.categories)) - 4
    return atoms | (everything - named if region.among is None else named)


def is_monotone(tree: FlatTree, directions: Mapping[int, int]) -> bool:
    """For a tree whose labels are its predictions."""
    boxes = [
        {region.column.position: region for region in nodes.regions(path)}
        for path, _ in nodes.paths(tree.root)
    ]
    leaves = zip(boxes[::-1], tree.leaf_labels.tolist(), strict=True)
    return not any(
        direction * (first - second) > 0 and _can_rise(low, high, position)
        for (low, first), (high, second) in itertools.permutations(leaves, 2)
        for position, direction in directions.items()
    )


def _can_rise(low: dict[int, Region], high: dict[int, Region], position: int) -> bool:
    """Whether some input moves from one leaf to the other as that column's value alone rises."""
    shared = low.keys() & high.keys()
    if position not in shared or any((low[j] & high[j]).is_empty for j in shared - {position}):
        return False
    start = replace(low[position], at_most=None)
    return (start & replace(high[position], above=None)).has_values
