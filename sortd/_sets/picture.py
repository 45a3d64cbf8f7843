"""A tree as boxes that never overlap, for any kind of drawing. "Yes" is to the left."""

import colorsys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sortd._sets.leaves import Leaves
from sortd._sets.nodes import Leaf, Node, paths
from sortd._support import messages
from sortd.targets import Chart, Target

# Across, the unit is a character of a monospaced font, and down it is a line.
_LINE_LENGTH, _PADDING, _GAP, _LEAST_WIDTH, _BETWEEN_LEVELS = 26, 2, 2, 7, 2.6
BAR_HEIGHT = 0.6
GREY, SPLIT_FILL = "#667080", "#f1f3f6"
_COLOURS = "#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #8a6bbe #b8a800".split()  # noqa: SIM905


def class_colour(place: int) -> str:
    if place < len(_COLOURS):
        return _COLOURS[place]
    # Steps of the golden angle keep neighbours apart.
    return _hex(colorsys.hls_to_rgb(place * 0.382 % 1, 0.4 + place % 3 / 10, 0.6))


def curve_colours(chart: Chart) -> list[str]:
    places = [k if own.colour is None else own.colour for k, own in enumerate(chart.curves)]
    pairs = zip(chart.curves, places, strict=True)
    return [GREY if own.style == "guide" else class_colour(place) for own, place in pairs]


def _hex(channels: Any) -> str:
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def _pale(colour: str, strength: float = 0.22) -> str:
    return _hex(1 - strength * (1 - channel / 255) for channel in bytes.fromhex(colour[1:]))


@dataclass
class Box:
    node: Node
    lines: list[str]
    fill: str
    depth: int
    # The colour and the share of each class that the leaf holds.
    bar: list[tuple[str, float]] = field(default_factory=list)
    # The "yes" and the "no" side.
    children: tuple["Box", ...] = ()
    # The middle of its upper edge.
    x: float = 0
    top: float = 0

    @property
    def title(self) -> str:
        """Its test or prediction in full, for a tooltip."""
        node = self.node
        if isinstance(node, Leaf) or not node.feature.is_cut_short:
            return node.text
        return messages.printable(node.feature.name)

    @property
    def width(self) -> float:
        return max(max(map(_length, self.lines)) + _PADDING, _LEAST_WIDTH)

    @property
    def text_height(self) -> float:
        return len(self.lines) + 0.6

    @property
    def height(self) -> float:
        return self.text_height + BAR_HEIGHT * bool(self.bar)

    def bar_parts(self) -> Iterator[tuple[str, float, float]]:
        """The colour, left edge and width of each part of the bar of class shares."""
        left = self.x - self.width / 2
        for colour, share in self.bar:
            yield colour, left, share * self.width
            left += share * self.width

    def edges(self) -> Iterator[tuple[str, tuple[float, float], tuple[float, float]]]:
        """The answer, start and end of the line to each side."""
        for answer, child in zip(("yes", "no"), self.children, strict=False):
            start = self.x + (-1 if answer == "yes" else 1) * min(self.width / 4, 4)
            yield answer, (start, self.top + self.height), (child.x, child.top)

    def all_boxes(self) -> Iterator["Box"]:
        yield self
        for child in self.children:
            yield from child.all_boxes()


class Picture:
    def __init__(self, root: Node, target: Target, leaves: Leaves | None = None) -> None:
        self._target, self._leaves = target, leaves
        self._unseen = 0 if leaves is None else len(leaves.values)
        self._fills = leaf_fills(root, target)
        top = self._box(root, 0)
        self.boxes = list(top.all_boxes())
        self.width = _spread(top, 0)
        heights = np.zeros(max(box.depth for box in self.boxes) + 1)
        for box in self.boxes:
            heights[box.depth] = max(heights[box.depth], box.height)
        bottoms = np.cumsum(heights + _BETWEEN_LEVELS) - _BETWEEN_LEVELS
        for box in self.boxes:
            # A split is aligned to the bottom of its level, so that its lines cross no other box.
            box.top = bottoms[box.depth] - (box.height if box.children else heights[box.depth])
        self.height = float(bottoms[-1])

    def _box(self, node: Node, depth: int) -> Box:
        if not isinstance(node, Leaf):
            children = self._box(node.if_true, depth + 1), self._box(node.if_false, depth + 1)
            return Box(node, wrapped(node.text), SPLIT_FILL, depth, children=children)
        lines = [line for part in self._title(node) for line in wrapped(part)]
        box = Box(node, lines, self._fills[node.value], depth)
        if self._leaves is not None:
            self._unseen -= 1
            self._describe(box, self._leaves, self._unseen)
        return box

    def _describe(self, box: Box, leaves: Leaves, leaf: int) -> None:
        if leaves.rows is not None:
            box.lines.append(messages.counted(int(leaves.rows[leaf]), "row"))
        if np.isnan(leaves.values[leaf]).all():
            return
        if (plain := leaves.by_rows()) is not None:
            box.lines += self._figures(plain.values[leaf])
        if leaves.is_weighted:
            box.lines += ["by weight:", *self._figures(leaves.values[leaf])]
        shares = self._target.shares((plain or leaves).values[leaf])
        box.bar = [(class_colour(place), share) for place, share in shares.items()]

    def _figures(self, summary: Any) -> list[str]:
        lines = map(messages.printable, self._target.describe(summary))
        return [part for line in lines for part in wrapped(line)]

    def _title(self, leaf: Leaf) -> list[str]:
        if type(value := leaf.value) is tuple and len(leaf.text) > _LINE_LENGTH:
            return leaf.text.split(", ")
        is_long = is_bare_number(leaf, self._target) and 1e6 <= abs(value) < 1e15
        return [f"{value:,.0f}" if is_long else leaf.text]


def is_bare_number(leaf: Leaf, target: Target) -> bool:
    """Whether the target writes the prediction as a number alone, which may then be rounded."""
    return type(leaf.value) is float and not target.class_list and " " not in leaf.shown


def leaf_fills(root: Node, target: Target) -> dict[Any, str]:
    """By a leaf's value. A class has its colour. Otherwise, a higher prediction is darker."""
    leaves, classes = {leaf.value: leaf for _, leaf in paths(root)}, target.class_list
    if classes and (not target.outputs or len(classes) != 2):
        places = {value: classes.index(leaf.prediction) for value, leaf in leaves.items()}
        return {value: _pale(class_colour(place)) for value, place in places.items()}
    # Of two probabilities, the second is the one that is shown.
    ascending = enumerate(sorted(leaves, reverse=bool(classes)))
    colour = class_colour(1 if classes else 0)
    return {value: _pale(colour, 0.1 + 0.4 * rank / len(leaves)) for rank, value in ascending}


def _spread(box: Box, left: float) -> float:
    """Gives a subtree a strip of its own that starts at `left`, and returns where that ends."""
    if not box.children:
        box.x = left + box.width / 2
        return left + box.width
    yes, no = box.children
    right = _spread(no, _spread(yes, left) + _GAP)
    box.x = (yes.x + no.x) / 2
    shift = max(left - (box.x - box.width / 2), 0)
    for own in box.all_boxes() if shift else ():
        own.x += shift
    return max(right + shift, box.x + box.width / 2)


def _length(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)


def wrapped(text: str) -> list[str]:
    """Breaks at spaces, and inside a word only if it is far too long."""
    longest = _LINE_LENGTH + 10
    # A comparison stays with its value.
    words = text.replace("<= ", "<=\0").replace(" = ", " =\0").replace(": no)", ":\0no)").split(" ")
    lines: list[str] = []
    for word in (word.replace("\0", " ") for word in words):
        if lines and _length(f"{lines[-1]} {word}") <= _LINE_LENGTH:
            lines[-1] += f" {word}"
        else:
            lines += [word[at : at + longest] for at in range(0, len(word) or 1, longest)]
    return lines
