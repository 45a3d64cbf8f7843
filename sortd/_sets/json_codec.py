"""Schemas and trees as JSON values. Decoding trusts nothing."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.nodes import LEAF
from sortd._support import limits
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.features import Column, Feature, Floats, HeldAs
from sortd._tables.kinds import Kind
from sortd._tables.schema import Schema

T = TypeVar("T")
_CLASS_DTYPE = re.compile(
    r"bool|u?int(8|16|32|64)|float(16|32|64)|str|bytes|object|datetime64\[\w+\]"
)
_LATEST_MOMENT = 2.0**63


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Turns whatever a malformed value causes into a ValueError."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{what} is not valid: {error} is missing.") from None
    except (ValueError, TypeError, IndexError, OverflowError, RecursionError) as error:
        raise ValueError(f"{what} is not valid: {error}.") from None


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def typed(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise ValueError(f"expected {kind.__name__}, found {type(value).__name__}")
    return value


def list_of(values: object, kind: type[T]) -> list[T]:
    return [typed(value, kind) for value in typed(values, list)]


def index(value: object, size: int, what: str) -> int:
    require(0 <= typed(value, int) < size, f"{what} is out of range")
    return typed(value, int)


def encode_schema(schema: Schema) -> dict[str, Any]:
    if isinstance(schema.features, CutTests):
        searched: dict[str, Any] = {"cuts": list(map(_encode_run, schema.features.runs))}
    else:
        places = {feature: place for place, feature in enumerate(schema.all_features)}
        searched = {"searched": [places[feature] for feature in schema.features]}
    return {
        "columns": list(schema.columns),
        "named": schema.is_named,
        "tested_columns": [
            {
                "position": column.position,
                "kind": column.kind,
                "categories": list(column.categories),
                "has_missing": column.has_missing,
                **({"lookalikes": list(column.lookalikes)} if column.lookalikes else {}),
                **({"held_as": column.held_as} if column.held_as else {}),
                **({"floats": column.floats} if column.floats else {}),
                **({"spellings": dict(column.spellings)} if column.spellings else {}),
            }
            for column in schema.tested_columns
        ],
        "features": [[f.column.position, f.operator, f.value] for f in schema.all_features],
        **searched,
        "classes": None if schema.classes is None else _encode_classes(schema.classes),
        "unit": schema.unit,
    }


def decode_schema(data: object) -> Schema:
    data = typed(data, dict)
    names = tuple(list_of(data["columns"], str))
    require(0 < len(set(names)) == len(names) <= limits.MAX_COLUMNS, "the columns are wrong")
    columns = {
        c.position: c for c in (_column(c, names) for c in list_of(data["tested_columns"], dict))
    }
    features = tuple(_feature(columns, *item) for item in list_of(data["features"], list))
    require(len(features) <= limits.MAX_FEATURES, "there are too many features")
    kept = (
        _cut_tests(columns, data["cuts"]) if "cuts" in data else _some(features, data["searched"])
    )
    require(0 < typed(data["unit"], int) < 2**62, "the unit is out of range")
    classes = None if data["classes"] is None else _decode_classes(typed(data["classes"], dict))
    return Schema(names, typed(data["named"], bool), features, kept, classes, data["unit"])


def _some(features: tuple[Feature, ...], places: object) -> tuple[Feature, ...]:
    searched = [index(place, len(features), "a feature") for place in typed(places, list)]
    require(len(set(searched)) == len(searched), "a feature is repeated")
    return tuple(features[place] for place in searched)


def _encode_run(run: Run) -> list[Any]:
    """Like a feature, but an ordered column's has a list of values."""
    value: Any = run.test.value if run.thresholds is None else run.thresholds.tolist()
    return [run.test.column.position, run.test.operator, value]


def _cut_tests(columns: dict[int, Column], data: object) -> CutTests:
    runs = [
        _run(columns[typed(position, int)], operator, value)
        if isinstance(value, list)
        else Run(_feature(columns, position, operator, value))
        for position, operator, value in list_of(data, list)
    ]
    require(len({run.test for run in runs}) == len(runs), "a feature is repeated")
    return CutTests(runs)


def _run(column: Column, operator: object, values: list[Any]) -> Run:
    kinds = set(map(type, values))
    require(operator == "<=" and kinds <= {int, float}, "a test does not suit its column")
    thresholds = np.array(values, dtype=object if int in kinds else np.float64)
    require(np.isfinite(thresholds.astype(np.float64)).all(), "a threshold is not finite")
    require((thresholds[:-1] < thresholds[1:]).all(), "the thresholds are not ascending")
    if column.kind == "ordered":
        require(set(values) <= set(range(len(column.categories))), "a category is unknown")
    else:
        require(column.kind not in ("flag", "category"), "a test does not suit its column")
        # What holds for the ends, and for every integer, holds for all.
        for value in (*values[:1], *values[-1:], *(v for v in values if type(v) is int)):
            _feature({column.position: column}, column.position, operator, value)
    return Run(Feature(column, "<="), thresholds)


def _column(data: dict[str, Any], names: tuple[str, ...]) -> Column:
    position = index(data["position"], len(names), "a column")
    require(data["kind"] in get_args(Kind), "a column's kind is unknown")
    categories = tuple(list_of(data["categories"], str))
    require(data.get("held_as", "") in get_args(HeldAs), "a column's type is unknown")
    require(data.get("floats", "") in get_args(Floats), "a column's type is unknown")
    spellings = tuple(typed(data.get("spellings", {}), dict).items())
    require(all(own in categories for _, own in spellings), "a spelling is of no category")
    return Column(
        names[position],
        position,
        data["kind"],
        categories,
        typed(data["has_missing"], bool),
        tuple(list_of(data.get("lookalikes", []), str)),
        data.get("held_as", ""),
        data.get("floats", ""),
        spellings,
    )


def _feature(columns: dict[int, Column], position: object, operator: Any, value: Any) -> Feature:
    column = columns[typed(position, int)]
    own = {"flag": "is true", "category": "="}.get(column.kind, "<=")
    if operator in ("is missing", "is true"):
        fits = value is None
    elif column.kind in ("category", "ordered"):
        fits = value in column.categories
    elif column.kind == "number" and type(value) is int:
        fits = abs(value) <= 2**64
    else:
        fits = abs(typed(value, float)) < (math.inf if column.kind == "number" else _LATEST_MOMENT)
    require(fits and operator in (own, "is missing"), "a test does not suit its column")
    return Feature(column, operator, value)


def _encode_classes(classes: NDArray[Any]) -> dict[str, Any]:
    dtype = {"U": "str", "S": "bytes"}.get(classes.dtype.kind, classes.dtype.name)
    if classes.dtype.kind == "S":
        values = [label.decode("latin-1") for label in classes]
    elif classes.dtype.kind == "M":
        values = classes.astype(np.int64).tolist()
    else:
        values = [v.item() if isinstance(v, np.generic) else v for v in classes]
    if not _CLASS_DTYPE.fullmatch(dtype) or not all(
        isinstance(v, str | int | float) for v in values
    ):
        raise TypeError(f"Labels such as {classes[0]!r} cannot be saved; use text or numbers.")
    return {"dtype": dtype, "values": values}


def _decode_classes(data: dict[str, Any]) -> NDArray[Any]:
    dtype, values = typed(data["dtype"], str), typed(data["values"], list)
    require(_CLASS_DTYPE.fullmatch(dtype), "the type of the classes is unknown")
    require(
        all(isinstance(value, str | int | float) for value in values), "a class is not a scalar"
    )
    require(0 < len(set(values)) == len(values) <= limits.MAX_CLASSES, "the classes are wrong")
    require(max(len(str(value)) for value in values) <= 10_000, "a class's name is too long")
    if dtype == "bytes":
        values = [value.encode("latin-1") for value in list_of(values, str)]
    return np.array(values, dtype=dtype)


def encode_tree(
    cost: int, tests: tuple[int, ...], labels: tuple[float, ...], marked: tuple[int, ...]
) -> dict[str, Any]:
    marks = {"marked": list(marked)} if marked else {}
    return {"cost": cost, "tests": list(tests), "labels": list(labels), **marks}


def decode_tree(
    data: object, schema: Schema
) -> tuple[int, tuple[int, ...], tuple[float, ...], list[int]]:
    data = typed(data, dict)
    tests, labels = list_of(data["tests"], int), list_of(data["labels"], float)
    pending = [0]
    for test, label in zip(tests, labels, strict=True):
        require(pending and math.isfinite(label), "the nodes do not form one tree")
        depth = pending.pop()
        if test != LEAF:
            index(test, len(schema.features), "a tree's feature")
            require(depth < _core.MAX_DEPTH, "a tree is too deep")
            pending += [depth + 1, depth + 1]
        if schema.classes is not None:
            require(label in range(len(schema.classes)), "a label is not the index of a class")
    require(not pending, "the nodes do not form one tree")
    marked = [index(node, len(tests), "a mark") for node in typed(data.get("marked", []), list)]
    require(all(tests[node] == LEAF for node in marked), "a mark is not on a leaf")
    return index(data["cost"], 2**62, "a cost"), tuple(tests), tuple(labels), marked
