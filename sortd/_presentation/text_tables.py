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
    # Cells that name classes are words.
    is_classes = isinstance(target, Classes)
    return text_table(["predicts", "rows", *head], rows, (0, 2, 3) if is_classes else (0,))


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
