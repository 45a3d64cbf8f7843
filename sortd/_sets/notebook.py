"""How trees and sets look in a notebook."""

from collections.abc import Iterable
from html import escape

from sortd._sets.picture import BAR_HEIGHT, GREY, Box, Picture

SHOWN_TREES = 5
# In pixels, for a font of 12.
_CHARACTER, _LINE = 7.3, 15


def tree_svg(picture: Picture) -> str:
    edges = [_edge(*edge) for box in picture.boxes for edge in box.edges()]
    width, height = picture.width * _CHARACTER + 2, picture.height * _LINE + 2
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-1 -1 {width:g} {height:g}" '
        f'width="{width:g}" style="max-width:100%;white-space:pre" font-family="monospace" '
        'font-size="12" text-anchor="middle">'
        f"{''.join([*edges, *map(_box, picture.boxes)])}</svg>"
    )


def _edge(answer: str, start: tuple[float, float], end: tuple[float, float]) -> str:
    (x1, y1), (x2, y2) = ((x * _CHARACTER, y * _LINE) for x, y in (start, end))
    x, y = (x1 + x2) / 2, (y1 + y2) / 2
    return (
        f'<line x1="{x1:g}" y1="{y1:g}" x2="{x2:g}" y2="{y2:g}" stroke="{GREY}"/>'
        f'<rect x="{x - 13:g}" y="{y - 7:g}" width="26" height="14" rx="7" fill="white"/>'
        f'<text x="{x:g}" y="{y + 4:g}" fill="{GREY}">{answer}</text>'
    )


def _rectangle(left: float, top: float, width: float, height: float, look: str) -> str:
    return (
        f'<rect x="{left * _CHARACTER:g}" y="{top * _LINE:g}" width="{width * _CHARACTER:g}" '
        f'height="{height * _LINE:g}" {look}/>'
    )


def _box(box: Box) -> str:
    look = f'fill="{box.fill}" stroke="{GREY}"'
    parts = [_rectangle(box.x - box.width / 2, box.top, box.width, box.height, look)]
    for colour, left, width in box.bar_parts():
        top = box.top + box.text_height
        parts.append(_rectangle(left, top, width, BAR_HEIGHT, f'fill="{colour}"'))
    for place, line in enumerate(box.lines):
        x, y = box.x * _CHARACTER, (box.top + place + 1.08) * _LINE
        parts.append(f'<text x="{x:g}" y="{y:g}" fill="black">{escape(line)}</text>')
    return f"<g><title>{escape(box.title)}</title>{''.join(parts)}</g>"


def set_html(heading: str, trees: Iterable[tuple[float, int, Picture]]) -> str:
    """`trees` are the first few, each as its objective, its number of leaves and its picture."""
    parts = [f"<p><b>{escape(heading)}</b></p>"]
    for rank, (objective, leaves, picture) in enumerate(trees):
        parts.append(
            f"<details{' open' * (rank == 0)}><summary>{rank}: objective {objective:.6g}, "
            f"{leaves} leaves</summary>{tree_svg(picture)}</details>"
        )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
