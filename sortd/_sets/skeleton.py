"""The top of a tree, as a user fixes it."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from sortd._sets import nodes
from sortd._sets.tree import Tree, flat
from sortd._support import checks, messages
from sortd._support.stable_names import public
from sortd._tables import proposals
from sortd._tables.column import Column
from sortd._tables.features import (
    Feature,
    Flag,
    FlagOrMissing,
    Missing,
    Threshold,
    ThresholdOrMissing,
    one_of,
    values,
)

_MISSING = ("also", "only")
_TRUTHS = {"true": 1, "false": 0}


@public
@dataclass(frozen=True, repr=False)
class Split:
    """A question at the top of a tree, and what follows each answer. For the parameter `skeleton`.

    Parameters
    ----------
    column : str or int
        The column to test, by name or position.
    at : object or list, optional
        A threshold, for the test ``column <= at``; or a category or a list of them, for the test
        that the value is one of those. It need not be among the binarizer's tests. By default any
        test on the column will do.
    yes : Split, "leaf" or None, optional
        What follows for the rows that pass the test: another question, a leaf, or by default any
        subtree. A column of 0 and 1 passes with 1.
    no : Split, "leaf" or None, optional
        The same for the rows that fail the test.
    missing : {None, "also", "only"}, default=None
        By default a missing value fails the test. With "also" it passes a threshold too. "only" is
        the test that the value is missing, and takes no `at`.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> top = sortd.Split("sepal length (cm)", at=5.45, yes="leaf")
    >>> model = sortd.SORTDClassifier(max_depth=2, skeleton=top).fit(X, y)
    >>> sortd.Split.of(model.tree_, 1)
    Split('sepal length (cm)', at=5.45)
    """

    column: str | int
    at: Any = None
    yes: 'Split | Literal["leaf"] | None' = None
    no: 'Split | Literal["leaf"] | None' = None
    _: KW_ONLY
    missing: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.column, bool) or not isinstance(self.column, str | int | np.integer):
            raise TypeError(f"A Split's column is a name or a position, not {self.column!r}.")
        for side in (self.yes, self.no):
            if not (isinstance(side, Split | None) or (isinstance(side, str) and side == "leaf")):
                raise ValueError(f"A side of a Split is a Split, 'leaf' or None, not {side!r}.")
        if self.missing is not None and self.missing not in _MISSING:
            raise ValueError(messages.unknown("choice of missing", self.missing, _MISSING))
        if self.missing is not None and (self.at is None) != (self.missing == "only"):
            raise ValueError("missing='also' needs a threshold in `at`, and 'only' takes none.")
        if isinstance(self.at, Iterable) and not isinstance(self.at, str | bytes):
            listed = sorted(self.at, key=str) if isinstance(self.at, set | frozenset) else self.at
            object.__setattr__(self, "at", tuple(map(_as_shown, listed)))
            if not self.at:
                raise ValueError(f"The Split on {self.column!r} lists no category.")
        else:
            object.__setattr__(self, "at", _as_shown(self.at))

    @classmethod
    def of(cls, tree: Tree, depth: int) -> "Split":
        """Take the top of a tree, to search for other trees that begin the same way.

        Parameters
        ----------
        tree : Tree
            A tree with at least one test.
        depth : int
            How many levels of tests to keep. A leaf within those levels stays a leaf.

        Returns
        -------
        Split
            Below its last level, any subtree may follow.
        """
        if not isinstance(tree, Tree):
            raise TypeError(f"Expected a sortd.Tree, not {tree!r}.")
        top = _top(flat(tree).root, checks.whole("depth", depth, 1), flat(tree).schema.is_named)
        if not isinstance(top, Split):
            raise ValueError("The tree is a lone leaf, so it has no top. Use max_depth=0 for that.")
        return top

    def __repr__(self) -> str:
        own = vars(self) | {"at": list(self.at) if isinstance(self.at, tuple) else self.at}
        given = [f"{name}={own[name]!r}" for name in list(own)[1:] if own[name] is not None]
        return f"Split({', '.join([repr(self.column), *given])})"


def _as_shown(value: Any) -> Any:
    """A float32 of 2.3 means 2.3, also once it has been saved."""
    return float(str(value)) if isinstance(value, np.floating) else value


def _top(node: nodes.Node, depth: int, is_named: bool) -> Split | Literal["leaf"] | None:
    if depth == 0:
        return None
    if isinstance(node, nodes.Leaf):
        return "leaf"
    test, column = node.feature, node.feature.column
    passing = test.region(passes=True)
    at: Any = test.threshold
    if passing.among is not None:
        at = [values.as_held(column, text) for text in sorted(passing.among)]
    elif isinstance(test, Flag) and column.has_missing:
        at = [1]
    missing = _MISSING[not passing.has_values] if passing.has_missing else None
    sides = (_top(side, depth - 1, is_named) for side in (node.if_true, node.if_false))
    return Split(column.name if is_named else column.position, at, *sides, missing=missing)


def splits_in(top: Split | str | None) -> Iterator[Split]:
    if isinstance(top, Split):
        yield top
        yield from splits_in(top.no)
        yield from splits_in(top.yes)


def depth_of(top: Split | str | None) -> int:
    return 1 + max(depth_of(top.no), depth_of(top.yes)) if isinstance(top, Split) else 0


class FixedTest(NamedTuple):
    test: Feature
    # Whether the split's "yes" is where the test fails, as for `x <= 0.5` on a column of 0 and 1.
    is_negated: bool = False


def fixed_test(split: Split, column: Column) -> FixedTest | None:
    """The one test that a split allows, or None if it allows any on its column."""
    name, at = column.name, split.at
    if split.missing and not column.has_missing:
        raise ValueError(f"The column {name!r} has no missing values for the skeleton to test.")
    if at is None:
        return FixedTest(Missing(column)) if split.missing else None
    if column.kind == "flag":
        return _on_flag(split, column)
    if column.kind == "category":
        if split.missing:
            raise ValueError(f"missing='also' is for thresholds, and {name!r} has no order.")
        return FixedTest(one_of(column, _categories(column, at if isinstance(at, tuple) else [at])))
    if isinstance(at, tuple):
        raise ValueError(f"The column {name!r} has an order, so its test takes one threshold.")
    (point,) = _points(column, [at])
    if not np.isfinite(float(point)):
        raise ValueError(f"The threshold {at!r} for {name!r} is not finite.")
    kind = ThresholdOrMissing if split.missing else Threshold
    return FixedTest(
        kind(column, column.categories[int(point)] if column.kind == "ordered" else point)
    )


def _points(column: Column, given: list[Any]) -> list[float]:
    try:
        return proposals.own_thresholds(column, given)
    except ValueError:
        shown = ", ".join(map(repr, given))
        hint = " Write a plain number." if column.kind in ("number", "flag") else ""
        raise ValueError(
            f"In skeleton: {shown} does not suit the column {column.name!r}.{hint}"
        ) from None


def _categories(column: Column, given: Iterable[Any]) -> list[str]:
    found = []
    for own in given:
        (code,), _ = column.read(np.array([own], dtype=object))
        if not code < len(column.categories):
            unknown = messages.unknown("category", own, column.categories)
            raise ValueError(f"In skeleton, for the column {column.name!r}: {unknown}")
        found.append(column.categories[int(code)])
    return found


def _on_flag(split: Split, column: Column) -> FixedTest:
    at = (split.at,) if isinstance(split.at, bool | np.bool_) and split.at else split.at
    given = at if isinstance(at, tuple) else [at]
    points = _points(column, [_TRUTHS.get(str(own).lower(), own) for own in given])
    if isinstance(at, tuple) and points == [1]:
        return FixedTest(FlagOrMissing(column) if split.missing else Flag(column))
    if points == [0] or (not isinstance(at, tuple) and 0 < points[0] < 1):
        # The zeros alone are what fails `x or missing`.
        is_alone = column.has_missing and not split.missing
        return FixedTest(FlagOrMissing(column) if is_alone else Flag(column), is_negated=True)
    raise ValueError(
        f"The column {column.name!r} holds only 0 and 1, so {at!r} does not part it. Leave `at` "
        "out, and `yes` is for the rows with 1."
    )
