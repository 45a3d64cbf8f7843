"""Small tables as plain text."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._sets import nodes
from sortd._sets.leaves import Leaves
from sortd._sets.tree import Tree
from sortd._support.messages import number, percent, printable

_MOST_SHARES = 3


def text_table(head: list[str], rows: list[list[str]], left: tuple[int, ...] = (0,)) -> str:
    """The columns in `left` hold words, and the others figures."""
    lines = [[printable(cell) for cell in line] for line in (head, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def padded(place: int, cell: str) -> str:
        return cell.ljust(widths[place]) if place in left else cell.rjust(widths[place])

    return "\n".join(
        "  " + "  ".join(padded(place, cell) for place, cell in enumerate(line)).rstrip()
        for line in lines
    )


def leaves_table(tree: Tree, leaves: Leaves) -> str:
    """A line for each leaf, in the order in which the tree prints them."""
    classes, counts = tree._schema.class_list, leaves.rows
    assert counts is not None
    head, views = ["predicts", "rows"], []
    if (plain := leaves.by_rows()) is not None:
        head += ["of which"] if classes else ["mean", "spread"]
        views.append(plain.values)
    if leaves.is_weighted:
        head += ["by weight"] if classes else ["weighted mean", "weighted spread"]
        views.append(leaves.values)
    rows = []
    for place, (_, leaf) in zip(range(len(counts))[::-1], nodes.paths(tree._root), strict=True):
        cells = [cell for values in views for cell in _held(values[place], classes)]
        rows.append([leaf.text, f"{counts[place]:,}", *(c if counts[place] else "" for c in cells)])
    return text_table(head, rows, (0, 2, 3) if classes else (0,))


def _held(values: NDArray[np.float64], classes: list[Any]) -> list[str]:
    if not classes:
        return list(map(number, values))
    largest = np.argsort(-values, kind="stable")[:_MOST_SHARES]
    shares = [(values[place], nodes.Leaf(classes[place])) for place in largest]
    return [", ".join(f"{percent(share, 0)} {own.text}" for share, own in shares if share > 0)]


def fit_of(tree: Tree, leaves: Leaves) -> str:
    """The tree's accuracy or error on the rows of its leaves, as "accuracy 93.0%"."""
    parts = [] if (plain := leaves.by_rows()) is None else [_fit_of(tree, plain)]
    return ", ".join(parts + [f"weighted {_fit_of(tree, leaves)}"] * leaves.is_weighted)


def _fit_of(tree: Tree, leaves: Leaves) -> str:
    assert leaves.weights is not None
    labels = np.array(tree._labels)[np.array(tree._tests) == nodes.LEAF]
    values = np.nan_to_num(leaves.values)
    if tree._schema.classes is not None:
        right = values[np.arange(len(labels)), labels.astype(np.intp)]
        return f"accuracy {percent(round(float(leaves.weights @ right), 12))}"
    misses = np.hypot(values[:, 0] - labels, values[:, 1]) * np.sqrt(leaves.weights)
    return f"typical error (RMSE) {number(float(np.hypot.reduce(misses)))}"
