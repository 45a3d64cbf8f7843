"""Small tables as plain text."""

import numpy as np

from sortd._sets import nodes
from sortd._sets.leaves import Leaves
from sortd._sets.tree import Tree, flat
from sortd._support.messages import printable
from sortd.targets import Classes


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
    head, rows = _leaf_cells(tree, leaves)
    return text_table(head, rows, (0, 2, 3) if _has_words(tree) else (0,))


def tested_leaves_table(tree: Tree, training: Leaves, test: Leaves) -> str:
    """Two lines for each leaf: one for its training rows, and one for its test rows."""
    (head, firsts), (_, seconds) = _leaf_cells(tree, training), _leaf_cells(tree, test)
    rows = []
    for leaf, (first, second) in enumerate(zip(firsts, seconds, strict=True), 1):
        rows += [[str(leaf), first[0], "training", *first[1:]], ["", "", "test", *second[1:]]]
    words = (0, 1, 2, 4) if _has_words(tree) else (0, 1, 2)
    return text_table(["leaf", head[0], "in", *head[1:]], rows, words)


def _has_words(tree: Tree) -> bool:
    """Cells that name classes are words."""
    return isinstance(flat(tree).schema.target, Classes)


def _leaf_cells(tree: Tree, leaves: Leaves) -> tuple[list[str], list[list[str]]]:
    target, counts = flat(tree).schema.target, leaves.rows
    assert counts is not None
    views = [] if (plain := leaves.by_rows()) is None else [(plain.values, False)]
    views += [(leaves.values, True)] * leaves.is_weighted

    def cells(place: int) -> dict[str, str]:
        parts = (target.tabulate(values[place], by_weight) for values, by_weight in views)
        return {heading: text for part in parts for heading, text in part.items()}

    head, rows = list(cells(int(counts.argmax()))), []
    for line, (_, leaf) in enumerate(nodes.paths(flat(tree).root), 1):
        place = len(counts) - line
        figures = cells(place).values() if counts[place] else [""] * len(head)
        rows.append([leaf.text, f"{counts[place]:,}", *figures])
    return ["predicts", "rows", *head], rows


def fit_of(tree: Tree, leaves: Leaves) -> str:
    """How well the tree fits the rows of its leaves, as "accuracy 93.0%". It may say nothing."""

    def goodness(own: Leaves | None) -> str:
        if own is None or own.weights is None:
            return ""
        values, target = np.nan_to_num(own.values), flat(tree).schema.target
        return printable(target.goodness(values, flat(tree).predicted, own.weights))

    weighted = goodness(leaves) if leaves.is_weighted else ""
    parts = goodness(leaves.by_rows()), weighted and f"weighted {weighted}"
    return ", ".join(filter(None, parts))
