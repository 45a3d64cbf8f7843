"""A tree as linked nodes in the user's terms, and its forms as text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from sortd._support import messages
from sortd._support.stable_names import pickled
from sortd._tables.features import Feature

# Stands where a leaf is, among the features of a tree in preorder.
LEAF = -1
_USUAL_DIGITS = 6


@pickled
@dataclass(frozen=True)
class Leaf:
    label: Any
    digits: int = field(default=_USUAL_DIGITS, compare=False)
    # False if another label would suit its training rows better.
    is_best: bool = field(default=True, compare=False)

    @property
    def text(self) -> str:
        mark = "" if self.is_best else " (not its best label)"
        if isinstance(self.label, float):
            return f"{self.label:.{self.digits}g}{mark}"
        return messages.printable(self.label) + mark


def digits_to_tell_apart(labels: Iterable[Any]) -> int:
    numbers = {label for label in labels if isinstance(label, float)}
    for digits in range(_USUAL_DIGITS, 17):
        if len({f"{number:.{digits}g}" for number in numbers}) == len(numbers):
            return digits
    return 17


@pickled
@dataclass(frozen=True)
class Split:
    feature: Feature
    if_false: "Node"
    if_true: "Node"

    @property
    def text(self) -> str:
        rule = " (missing: no)" if self.feature.sends_missing_to_false else ""
        return messages.printable(self.feature.name) + rule


Node = Leaf | Split


def nested(node: Node) -> dict[str, Any]:
    if isinstance(node, Leaf):
        return {"label": node.label} if node.is_best else {"label": node.label, "is_best": False}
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


def paths(node: Node, conditions: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Leaf]]:
    """Each leaf with the conditions that lead to it, "yes" sides first."""
    if isinstance(node, Leaf):
        yield conditions, node
        return
    yield from paths(node.if_true, (*conditions, node.feature.name))
    yield from paths(node.if_false, (*conditions, node.feature.negation))


def rules(root: Node) -> Iterator[str]:
    for conditions, leaf in paths(root):
        head = f"if {' and '.join(conditions)} then" if conditions else "always"
        yield f"{messages.printable(head)} {leaf.text}"
