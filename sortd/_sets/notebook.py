"""How trees and sets look in a notebook."""

from collections.abc import Iterable
from html import escape

from sortd._sets import nodes

SHOWN_TREES = 5
_CHARACTER, _LEVEL, _BOX = 7.4, 64, 26


def tree_svg(root: nodes.Node) -> str:
    drawing = nodes.drawing(root)
    widths = [len(placed.node.text) * _CHARACTER + 16 for placed in drawing]
    # Splits on one level stand at least two leaves apart.
    step = 12 + max(w / (2 if p.children else 1) for w, p in zip(widths, drawing, strict=True))
    step = max(step, 12 + max(widths) * 2 / 3)
    margin = max(widths) / 2 + 2
    points = [(margin + p.x * step, _BOX / 2 + 2 + p.depth * _LEVEL) for p in drawing]
    edges, boxes = [], []
    for placed, width, (x, y) in zip(drawing, widths, points, strict=True):
        for child, answer, side in zip(placed.children, ("no", "yes"), (-14, 14), strict=False):
            to_x, to_y = points[child]
            edges.append(
                f'<line x1="{x}" y1="{y}" x2="{to_x}" y2="{to_y}" stroke="#888"/>'
                f'<text x="{(x + to_x) / 2 + side}" y="{(y + to_y) / 2 - 2}" '
                f'fill="#888">{answer}</text>'
            )
        fill = "#eef2f7" if placed.children else "#d9efe1"
        boxes.append(
            f'<rect x="{x - width / 2}" y="{y - _BOX / 2}" width="{width}" height="{_BOX}" rx="5" '
            f'fill="{fill}" stroke="#888"/>'
            f'<text x="{x}" y="{y + 4}">{escape(placed.node.text)}</text>'
        )
    width, height = max(x for x, _ in points) + margin, max(y for _, y in points) + _BOX
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        'style="max-width:100%" font-family="monospace" font-size="12" text-anchor="middle">'
        f"{''.join(edges + boxes)}</svg>"
    )


def set_html(heading: str, trees: Iterable[tuple[float, int, nodes.Node]]) -> str:
    """`trees` are the first few, each as its objective, its number of leaves and its root."""
    parts = [f"<p><b>{escape(heading)}</b></p>"]
    for rank, (objective, leaves, root) in enumerate(trees):
        parts.append(
            f"<details{' open' * (rank == 0)}><summary>{rank}: objective {objective:.6g}, "
            f"{leaves} leaves</summary>{tree_svg(root)}</details>"
        )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
