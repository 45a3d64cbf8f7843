"""Checks that each part of the core includes only the parts below it, and is portable.

usage: python .ci/includes.py [FOLDER], where the folder is core/include/sortd by default
"""

import graphlib
import re
import sys
from pathlib import Path

# From the top down. A part is a folder or a header. The parts of one layer know nothing of each
# other, and a file belongs to the longest part that its path starts with.
LAYERS = [
    ["bindings/"],
    ["engine.hpp", "protocol/", "objectives/"],
    ["binary/", "cuts/", "rules/", "sieve/", "evaluation/"],
    ["binary/approximate/", "binary/rough/", "cuts/guide/"],
    ["binary/search/", "cuts/search/"],
    ["binary/scoring/", "cuts/bounds/"],
    ["cuts/boxes/"],
    ["cuts/scoring/"],
    ["listing/", "cuts/cut_facts.hpp"],
    ["forest/", "losses/"],
    ["support/", "forms.hpp"],
    ["objective.hpp"],
    ["cost.hpp", "estimates.hpp"],
]
# By folder, the others that it must not include although they lie below it.
APART = {
    "binary/": ("cuts/",),
    "cuts/": ("binary/",),
    "rules/": ("binary/", "cuts/"),
    "sieve/": ("binary/", "cuts/"),
    "forest/": ("objective.hpp", "forms.hpp"),
    "evaluation/": ("binary/", "cuts/", "listing/", "losses/", "objective.hpp", "forms.hpp"),
}
DEPTHS = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def part_of(header):
    return max((part for part in DEPTHS if header.startswith(part)), key=len, default=None)


def faults(folder):
    graph = {}
    for path in sorted(folder.rglob("*.hpp")):
        header, text = path.relative_to(folder).as_posix(), path.read_text()
        graph[header] = re.findall(r'(?m)^\s*#\s*include ["<]sortd/([^">]+)', text)
        if (own := part_of(header)) is None:
            yield f"{header} is in no layer"
            continue
        banned = next((APART[top] for top in APART if header.startswith(top)), ())
        for other in graph[header]:
            is_below = part_of(other) == own or DEPTHS.get(part_of(other), -1) > DEPTHS[own]
            if not is_below or other.startswith(banned):
                yield f"{header} must not include {other}"
        if own != "bindings/" and re.search(r"#\s*include <(pybind11/|Python\.h)", text):
            yield f"{header} must not include Python's headers"
        if "long double" in text:
            yield f"{header} must not use long double, whose width differs between systems"
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"there is a circle: {' <- '.join(error.args[1])}"


if __name__ == "__main__":
    usual = Path(__file__).parents[1] / "core/include/sortd"
    sys.exit("\n".join(faults(Path(sys.argv[1]) if sys.argv[1:] else usual)) or 0)
