"""A tree as linked nodes in the user's terms, and its forms as text."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from sortd._support import messages
from sortd._tables.features import Feature
from sortd._tables.features.region import Region

# Stands where a leaf is, among the features of a tree in preorder.
LEAF = -1


@dataclass(frozen=True)
class Leaf:
    prediction: Any
    # The same, but for a probability tree the probabilities.
    value: Any
    # As the target writes it.
    shown: str = field(compare=False)
    # False if another label would suit its training rows better.
    is_best: bool = field(default=True, compare=False)
    # Whether it is known that a constraint forbids every better label. Only pictures ask.
    is_decided: bool = field(default=False, compare=False)

    @property
    def remark(self) -> str:
        if self.is_best:
            return ""
        return "set by a constraint" if self.is_decided else "not its best label"

    @property
    def text(self) -> str:
        return messages.printable(self.shown) + (f" ({self.remark})" if self.remark else "")


def digits_to_tell_apart(predictions: Iterable[Any], least: int) -> int:
    parts = (part for own in predictions for part in (own if type(own) is tuple else [own]))
    numbers = {part for part in parts if isinstance(part, float)}
    for digits in range(least, 17):
        if len({f"{number:.{digits}g}" for number in numbers}) == len(numbers):
            return digits
    return 17


@dataclass(frozen=True)
class Split:
    feature: Feature
    if_false: "Node"
    if_true: "Node"

    @property
    def text(self) -> str:
        rule = " (missing: no)" if self.feature.sends_missing_to_false else ""
        return messages.printable(self.feature.short_name) + rule


Node = Leaf | Split


def nested(node: Node) -> dict[str, Any]:
    if isinstance(node, Leaf):
        own = {} if node.value == node.prediction else {"probabilities": list(node.value)}
        return {"label": node.prediction, **own} | ({} if node.is_best else {"is_best": False})
    return {
        "feature": node.feature.name,
        "column": node.feature.column.name,
        "false": nested(node.if_false),
        "true": nested(node.if_true),
    }


def outline(node: Node, head: str = "", indent: str = "") -> Iterator[str]:
    if isinstance(node, Leaf):
        yield f"{head}predict {node.text}"
        return
    yield head + node.text
    yield from outline(node.if_true, f"{indent}├─ yes: ", f"{indent}│       ")
    yield from outline(node.if_false, f"{indent}└─ no:  ", f"{indent}        ")


# The tests on the way to a node, each with whether it is passed.
Path = tuple[tuple[Feature, bool], ...]


def paths(node: Node, path: Path = ()) -> Iterator[tuple[Path, Leaf]]:
    """Each leaf with the way to it, "yes" sides first."""
    if isinstance(node, Leaf):
        yield path, node
        return
    yield from paths(node.if_true, (*path, (node.feature, True)))
    yield from paths(node.if_false, (*path, (node.feature, False)))


def footnotes(root: Node) -> Iterator[str]:
    """In full, each test whose name an outline or a picture cuts short."""
    for test in dict.fromkeys(test for path, _ in paths(root) for test, _ in path):
        if test.is_cut_short:
            yield ""
            whole = messages.printable(f"In full: {test.name}")
            yield from textwrap.wrap(whole, 100, subsequent_indent="  ", break_on_hyphens=False)


def regions(path: Path) -> list[Region]:
    """The inputs that take a path: a region of each tested column, in the order of first use."""
    by_column: dict[int, Region] = {}
    for feature, passes in path:
        own, place = feature.region(passes), feature.column.position
        by_column[place] = by_column[place] & own if place in by_column else own
    return list(by_column.values())


def conditions(path: Path, simplify: bool = False) -> str:
    own = regions(path) if simplify else [feature.region(passes) for feature, passes in path]
    return " and ".join(region.text() for region in own)


def rules(root: Node, simplify: bool) -> Iterator[str]:
    for path, leaf in paths(root):
        head = f"if {conditions(path, simplify)} then" if path else "always"
        yield f"{messages.printable(head)} {leaf.text}"
