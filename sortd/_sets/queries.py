"""Filters, samples and counts on a forest, in the user's names."""

import random
import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.schema import Schema
from sortd._sets.skeleton import Split
from sortd._sets.tops import Top, with_root
from sortd._support import checks, messages

Names = Iterable[str | int] | str | int
# How many entries a filter may spend on keeping the order among ties.
_PATIENCE = 4_000_000
# Up to this many tests are counted with one pass over the forest each, which needs no index.
_FEW_TESTS = 300


def listed(names: Names) -> list[Any]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


class Conditions(NamedTuple):
    """The arguments of `RashomonSet.filter`."""

    with_features: list[Any]
    without_features: list[Any]
    root_feature: list[Any] | None
    max_leaves: int | None
    max_depth: int | None
    skeleton: Split | None

    @classmethod
    def of(
        cls,
        with_features: Names = (),
        without_features: Names = (),
        root_feature: Names | None = None,
        max_leaves: int | None = None,
        max_depth: int | None = None,
        skeleton: Split | None = None,
    ) -> "Conditions":
        roots = None if root_feature is None else listed(root_feature)
        names = listed(with_features), listed(without_features), roots
        return cls(*names, max_leaves, max_depth, skeleton)

    def advice(self, schema: Schema, as_flags: bool = False) -> str:
        """How to search for such trees, where a set has none."""
        sizes = {"max_leaves": self.max_leaves, "max_depth": self.max_depth}
        form = "--{} {}" if as_flags else "{}={}"
        rules = [
            form.format(name.replace("_", "-") if as_flags else name, own)
            for name, own in sizes.items()
            if own is not None
        ]
        if self.skeleton is not None:
            rules.append("the same --skeleton" if as_flags else f"skeleton={self.skeleton!r}")
        for key in () if self.skeleton else (self.root_feature or self.with_features)[:1]:
            column = schema.column_of(key)
            own = key if isinstance(key, str) else column
            rules += [
                f"--skeleton {shlex.quote(own)}" if as_flags else f"skeleton=Split({column!r})"
            ]
        ways = [f"with {' and '.join(rules)}"] if rules else []
        if banned := dict.fromkeys(map(schema.column_of, self.without_features)):
            flags = " ".join(f"--drop {shlex.quote(own)}" for own in banned)
            ways.append(f"with {flags}" if as_flags else f"without {messages.listing(banned)}")
        text = f"No listed tree passes the filter. To search for some, fit {', and '.join(ways)}."
        return messages.printable(text) if ways else "No listed tree passes the filter."


def filtered(forest: _core.Forest, schema: Schema, asked: Conditions) -> _core.Forest:
    with_features, without_features, root_feature, max_leaves, max_depth, skeleton = asked
    required = [schema.mask([name]) for name in with_features]
    banned = schema.mask(without_features)
    depth, leaves = _core.DEEPEST_TREE, 2**32 - 1
    if max_depth is not None:
        depth = min(depth, checks.whole("max_depth", max_depth, 0))
    if max_leaves is not None:
        leaves = min(leaves, checks.whole("max_leaves", max_leaves, 0))
    forest = Top(schema, skeleton).trees_in(forest)
    if root_feature is not None:
        forest = with_root(forest, schema.mask(root_feature))
    if banned.any() or max_depth is not None or max_leaves is not None:
        forest = forest.restrict(banned, depth, leaves)
    for wanted in required:
        forest = forest.requiring(wanted, _PATIENCE)
    return forest


def sampled_ranks(size: int, k: int, random_state: Any) -> list[int]:
    """Uniform without replacement, also where ranks pass 64 bits."""
    rng = random.Random(checks.random_source(random_state).bytes(16))
    # Floyd's method: one draw for each rank, however close k is to the size.
    ranks: set[int] = set()
    for top in range(size - k, size):
        rank = rng.randrange(top + 1)
        ranks.add(top if rank in ranks else rank)
    return sorted(ranks)


def _counts(counts: Iterable[int], size: int) -> Any:
    return np.array(list(counts), dtype=np.int64 if size < 2**63 else object)


def masks(
    forest: _core.Forest, members: Iterable[Sequence[int]]
) -> Iterator[NDArray[np.uint8] | None]:
    """For each list of features a mask that marks them, or None if no tree tests any."""
    is_tested = forest.tested_features()
    for own in members:
        if is_tested[list(own)].any():
            mask = np.zeros(len(is_tested), dtype=np.uint8)
            mask[list(own)] = 1
            yield mask
        else:
            yield None


def feature_usage(forest: _core.Forest, schema: Schema, by_test: bool) -> pd.DataFrame:
    roots = forest.count_by_root()
    if by_test:
        names = [feature.name for feature in schema.features]
        members = [[i] for i in range(len(names))]
    else:
        names = list(schema.columns)
        members = [schema.feature_named(name) for name in names]
        roots = [sum(roots[i] for i in own) for own in members]
    if by_test and len(names) > _FEW_TESTS:
        used = forest.count_using_each()
    else:
        used = [0 if mask is None else forest.count_using(mask) for mask in masks(forest, members)]
    size = max(forest.size, 1)
    columns = {
        "n_trees": _counts(used, size),
        "share": [count / size for count in used],
        "n_roots": _counts(roots, size),
        "root_share": [count / size for count in roots],
    }
    return pd.DataFrame(columns, pd.Index(names, name="feature"))


def size_distribution(forest: _core.Forest) -> pd.Series:
    counts = forest.count_by_leaves()
    index = pd.Index(list(counts), name="n_leaves", dtype=np.int64)
    return pd.Series(_counts(counts.values(), forest.size), index, name="n_trees")
