"""Tells which of a tree's leaves a constraint has decided.

A set under constraints has every tree that meets them, up to some cost. So a leaf could have had a
better label just if the set has that cheaper tree too.
"""

from collections.abc import Iterator, Sequence

from sortd import _core
from sortd._sets.nodes import LEAF

Nodes = tuple[list[int], list[float]]


def is_decided(
    qualifying: _core.Forest, tests: Sequence[int], labels: Sequence[float], leaf: int, classes: int
) -> bool:
    """`tests` and `labels` are those of a tree of the forest, and `leaf` is one of its nodes."""

    def cost_of(nodes: Nodes) -> int | None:
        rank = qualifying.rank(*nodes)
        return None if rank is None else qualifying.trees(rank, 1)[0][0]

    if (own := cost_of((list(tests), list(labels)))) is None:
        return False
    others = (float(label) for label in range(classes) if label != labels[leaf])
    relabelled = ([*labels[:leaf], label, *labels[leaf + 1 :]] for label in others)
    costs = (cost_of(form) for changed in relabelled for form in _forms((list(tests), changed)))
    return not any(cost is not None and cost < own for cost in costs)


def _forms(nodes: Nodes) -> Iterator[Nodes]:
    """A tree, and then the same without its trivial extensions, which the set may leave out."""
    yield nodes
    tests, labels = nodes
    for node in range(len(tests) - 2):
        is_stump = tests[node] != LEAF == tests[node + 1] == tests[node + 2]
        if is_stump and labels[node + 1] == labels[node + 2]:
            yield from _forms(
                (tests[:node] + tests[node + 2 :], labels[:node] + labels[node + 2 :])
            )
            return
