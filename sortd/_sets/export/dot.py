"""A tree for Graphviz."""

import itertools

from sortd._sets.nodes import Leaf, Node
from sortd._sets.picture import Picture

_HEAD = ("digraph tree {", "  ordering=out;", "  node [shape=box];")


def _quoted(*lines: str) -> str:
    """Graphviz reads backslashes, quotes and HTML entities in a label."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'


def of_picture(picture: Picture) -> str:
    numbers, lines = {id(box): number for number, box in enumerate(picture.boxes)}, [*_HEAD]
    for number, box in enumerate(picture.boxes):
        look = f'style="{"filled" if box.children else "rounded,filled"}", fillcolor="{box.fill}"'
        lines.append(f"  n{number} [label={_quoted(*box.lines)}, {look}];")
        for child, answer in zip(box.children, ("yes", "no"), strict=False):
            lines.append(f'  n{number} -> n{numbers[id(child)]} [label="{answer}"];')
    return "\n".join([*lines, "}"])


def bare(root: Node) -> str:
    """The tree without any rows. "No" stays on the left, as earlier releases wrote it."""
    numbers, lines = itertools.count(), [*_HEAD]

    def add(node: Node) -> int:
        children = [] if isinstance(node, Leaf) else [add(node.if_false), add(node.if_true)]
        number, style = next(numbers), "" if children else ", style=rounded"
        lines.append(f"  n{number} [label={_quoted(node.text)}{style}];")
        for child, answer in zip(children, ("no", "yes"), strict=False):
            lines.append(f'  n{number} -> n{child} [label="{answer}"];')
        return number

    add(root)
    return "\n".join([*lines, "}"])
