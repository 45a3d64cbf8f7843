"""Small tables as plain text."""

import numpy as np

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
    rows = []
    for (_, leaf), count, values in zip(
        nodes.paths(tree._root), counts[::-1], leaves.values[::-1], strict=True
    ):
        if not count:
            held = [""] if classes else ["", ""]
        elif classes:
            largest = np.argsort(-values, kind="stable")[:_MOST_SHARES]
            shares = [(values[place], nodes.Leaf(classes[place])) for place in largest]
            held = [", ".join(f"{percent(share, 0)} {own.text}" for share, own in shares if share)]
        else:
            held = list(map(number, values))
        rows.append([leaf.text, f"{count:,}", *held])
    if classes:
        return text_table(["predicts", "rows", "of which"], rows, (0, 2))
    return text_table(["predicts", "rows", "mean", "spread"], rows)


def fit_of(tree: Tree, leaves: Leaves) -> str:
    """The tree's weighted accuracy or error on the rows of its leaves, as "accuracy 93.0%"."""
    assert leaves.weights is not None
    labels = np.array(tree._labels)[np.array(tree._tests) == nodes.LEAF]
    values = np.nan_to_num(leaves.values)
    if tree._schema.classes is not None:
        right = values[np.arange(len(labels)), labels.astype(np.intp)]
        return f"accuracy {percent(round(float(leaves.weights @ right), 12))}"
    misses = np.hypot(values[:, 0] - labels, values[:, 1]) * np.sqrt(leaves.weights)
    return f"typical error (RMSE) {number(float(np.hypot.reduce(misses)))}"
