"""The part of a set that a report holds for its two tools. It has tests and labels, but no rows."""

import shlex
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._presentation.report.cards import question_of, title_of
from sortd._presentation.report.subject import Subject
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF, Leaf
from sortd._sets.outcomes import quantity_of
from sortd._sets.rashomon_set import contents
from sortd._sets.schema import Schema
from sortd._sets.tree import flat
from sortd._support.messages import printable
from sortd._tables.bins import Bins, RangeBins
from sortd._tables.column import Column
from sortd._tables.cut_tests import Run
from sortd._tables.features import Feature
from sortd._tables.quantities import LARGE
from sortd._tables.table import Table

# So many entries take about half a megabyte, and the page still answers a click at once.
_MOST_ENTRIES = 30_000
# The page counts in doubles, and adds and subtracts many counts.
_MOST_TREES = 10**12
# A field of the form. A tree that was chosen from another model may know other categories.
_Field = tuple[Column, tuple[str, ...]]


def record(subject: Subject, table: Table) -> dict[str, Any]:
    whole, schema = contents(subject.model.rashomon_set_)
    forest, recommended = _best_part(whole), flat(subject.recommended)
    arrays = forest.arrays()
    entries = arrays["entries"].copy()
    used, entries[:, 0] = np.unique(entries[:, 0], return_inverse=True)
    tests = [schema.features[place] for place in used.tolist()]
    tests += [recommended.schema.features[place] for place in recommended.used]
    bins = _bins_by_field(tests)
    columns = [_column(own, schema, table) for own in bins.values()]
    for (first, _), (second, _), own in zip(bins, list(bins)[1:], columns[1:], strict=False):
        if first.position == second.position:
            own["name"] += ", for the recommended tree"
    labels, leaves = np.unique(arrays["labels"], return_inverse=True)
    return {
        "size": forest.size,
        "roots": arrays["roots"],
        "objectives": arrays["costs"] / schema.unit,
        "leaves": leaves,
        "ends": arrays["ends"],
        "entries": entries.ravel(),
        "labels": [_label(schema, own) for own in labels.tolist()],
        "outputs": _output_names(subject, schema),
        "tests": [_test(own, bins) for own in tests],
        "columns": columns,
        "recommended": _nested(recommended, {own: place for place, own in enumerate(tests)}),
        "files": _files(subject),
    }


def _best_part(forest: _core.Forest) -> _core.Forest:
    """The first 10, 100, 1,000 and so on trees, as far as they fit."""
    size, part = 1, forest.slice(0, 1)
    while part.size < min(forest.size, _MOST_TREES):
        larger = forest.slice(0, min(size := 10 * size, forest.size))
        if len(larger.arrays()["entries"]) > _MOST_ENTRIES:
            break
        part = larger
    return part


def _label(schema: Schema, label: float) -> dict[str, Any]:
    coding, target = schema.coding, schema.target
    value = coding.value(label)
    leaf = Leaf(coding.prediction(label), value, target.text(value, target.least_digits))
    return {
        "title": title_of(leaf, target),
        "class": int(coding.class_indices([label])[0]) if target.class_list else None,
        "numbers": [] if coding.is_discrete else coding.predicted([label]).ravel(),
    }


def _output_names(subject: Subject, schema: Schema) -> list[tuple[int, str]]:
    """The place and the name of each of a label's numbers that is worth showing."""
    names = list(enumerate(map(printable, schema.target.outputs)))
    if schema.has_probabilities:
        shown = names if subject.positive is None else [names[subject.positive]]
        return [(place, f"probability of {name}") for place, name in shown]
    if names or schema.coding.is_discrete:
        return names
    return [(0, quantity_of(schema) or "prediction")]


def _field(test: Feature) -> _Field:
    return test.column, test.column.categories


def _bins_by_field(tests: list[Feature]) -> dict[_Field, Bins]:
    runs: dict[_Field, list[Run]] = {}
    for test in sorted(tests, key=lambda own: own.column.position):
        runs.setdefault(_field(test), []).append(Run(test))
    return {field: Bins.of(field[0], own) for field, own in runs.items()}


def _test(test: Feature, bins: dict[_Field, Bins]) -> dict[str, Any]:
    return question_of(test) | {
        "column": list(bins).index(_field(test)),
        "passing": bins[_field(test)].passing(Run(test))[:, 1:],
    }


def _column(bins: Bins, schema: Schema, table: Table) -> dict[str, Any]:
    column, places = bins.column, range(bins.missing)
    read, missing = column.read(schema.raw_column(table, column))
    taken = np.sort(bins.bins_of(read, missing)[~missing])
    # The form starts with each column's median or commonest category, which gives no row away.
    if column.has_missing and missing.mean() > 1 / 2:
        start = bins.missing
    elif bins.is_ordered and len(taken):
        start = taken[len(taken) // 2]
    else:
        start = int(np.bincount(taken, minlength=1).argmax())
    own = {
        "name": printable(column.name),
        "hasMissing": column.has_missing,
        "isOrdered": bins.is_ordered,
        "texts": [printable(_in_words(bins, place)) for place in places],
        "isKnown": list(map(bins.has_known_value, places)),
        "start": start,
    }
    if not isinstance(bins, RangeBins) or column.kind in ("flag", "ordered"):
        return own
    own["cuts"] = [bins.test_at(place).value_in_prose for place in range(len(bins.points))]
    if column.kind == "number" and all(abs(bins.points) < LARGE):
        number = "" if start == bins.missing else _round_median(read[~missing])
        own |= {"points": bins.points, "number": number}
    return own


def _round_median(values: NDArray[Any]) -> float:
    median = float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 0
    # A year keeps its four digits.
    return round(median) if 1000 <= median < 10_000 else float(f"{median:.3g}")


def _in_words(bins: Bins, place: int) -> str:
    column = bins.column
    if not isinstance(bins, RangeBins):
        if place < len(column.categories):
            return column.categories[place]
        return f"not {column.categories[0]}" if len(column.categories) == 1 else "anything else"
    if not len(bins.points):
        return "any value"
    if column.kind == "flag":
        return ("no (0)", "yes (1)")[place]
    if column.kind == "ordered":
        ends = [0, *(bins.points.astype(int) + 1), len(column.categories)]
        return ", ".join(column.categories[ends[place] : ends[place + 1]]) or "anything else"
    over = [f"over {bins.test_at(place - 1).value_in_prose}"] if place else []
    most = [f"at most {bins.test_at(place).value_in_prose}"] if place < len(bins.points) else []
    return " and ".join(over + most)


def _nested(tree: FlatTree, places: dict[Feature, int]) -> dict[str, Any]:
    built: list[dict[str, Any]] = []
    for test, label in reversed(list(zip(tree.tests, tree.labels, strict=True))):
        if test == LEAF:
            built.append(_label(tree.schema, label))
        else:
            place = places[tree.schema.features[test]]
            built.append({"test": place, "no": built.pop(), "yes": built.pop()})
    return built[0]


def _files(subject: Subject) -> list[str]:
    """The model's file and the table's, as words for a shell."""

    def word(name: str | None, placeholder: str) -> str:
        if name is None or not name.isprintable():
            return placeholder
        return shlex.quote(f"./{name}" if name.startswith("-") else name)

    return [word(subject.model_file, "MODEL"), word(subject.source, "FILE")]
