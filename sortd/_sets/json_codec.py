"""Schemas and trees as JSON values. Decoding trusts nothing."""

import math
from typing import Any, get_args

import numpy as np

from sortd import _core
from sortd._registry import registry
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF
from sortd._sets.schema import Schema
from sortd._support import limits
from sortd._support.json_values import index, list_of, require, typed
from sortd._tables.column import Column, Floats, HeldAs
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.features import FIRST_KINDS, KINDS, CategorySet, Feature, Threshold
from sortd._tables.kinds import Kind
from sortd.targets import Classes, Numbers, Risks, Target

_BUILT_IN = (Classes, Numbers, Risks)


def is_first_kind(target: Target) -> bool:
    """Whether it is classes or numbers, which the first version of each format can hold."""
    return target.task in (Classes.task, Numbers.task)


def has_first_tests(schema: Schema) -> bool:
    """Whether its tests are all of the kinds that the first version of each format can hold."""
    return all(type(test) in FIRST_KINDS for test in schema.known_tests)


def fits_first_versions(schema: Schema) -> bool:
    return is_first_kind(schema.target) and has_first_tests(schema)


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
        **_encode_target(schema),
        "unit": schema.unit,
    }


def decode_schema(data: object) -> Schema:
    data = typed(data, dict)
    names = tuple(list_of(data["columns"], str))
    require(0 < len(set(names)) == len(names) <= limits.MAX_COLUMNS, "the columns are wrong")
    tested = [_column(own, names) for own in list_of(data["tested_columns"], dict)]
    columns = {column.position: column for column in tested}
    features = tuple(_feature(columns, *item) for item in list_of(data["features"], list))
    require(len(features) <= limits.MAX_FEATURES, "there are too many features")
    has_cuts = "cuts" in data
    kept = _cut_tests(columns, data["cuts"]) if has_cuts else _some(features, data["searched"])
    require(0 < typed(data["unit"], int) < 2**62, "the unit is out of range")
    target, vectors = _decode_target(data), None
    if target.outputs:
        vectors = np.array(data["vectors"], np.float64).reshape(-1, len(target.outputs))
        fits = len(vectors) == len(data["vectors"]) and np.isfinite(vectors).all()
        are_chances = not target.class_list or ((vectors >= 0) & (vectors <= 1)).all()
        require(fits and are_chances, "the predictions are wrong")
    is_named = typed(data["named"], bool)
    return Schema(names, is_named, features, kept, target, data["unit"], vectors=vectors)


def _encode_target(schema: Schema) -> dict[str, Any]:
    target = schema.target
    if any(target.task == own.task and type(target) is not own for own in _BUILT_IN):
        raise TypeError(f"To be saved, {type(target).__name__} needs a `task` of its own.")
    if is_first_kind(target):
        return {"classes": target.to_json() or None}
    vectors = {} if schema.vectors is None else {"vectors": schema.vectors.tolist()}
    return {"target": {"task": target.task, "fields": target.to_json()}, **vectors}


def _decode_target(data: dict[str, Any]) -> Target:
    if "target" not in data:
        own = data["classes"]
        return Numbers() if own is None else Classes.from_json(typed(own, dict))
    task = typed(data["target"]["task"], str)
    if task != Risks.task and task not in registry().offers("target"):
        raise ImportError(
            f"These trees predict a target of the kind {task!r}, which no installed plugin offers. "
            "Install the plugin that they were fitted with, or register it."
        )
    kind: type[Target] = registry().find("target", task)
    return kind.from_json(typed(data["target"]["fields"], dict))


def _some(features: tuple[Feature, ...], places: object) -> tuple[Feature, ...]:
    searched = [index(place, len(features), "a feature") for place in typed(places, list)]
    require(len(set(searched)) == len(searched), "a feature is repeated")
    return tuple(features[place] for place in searched)


def _encode_run(run: Run) -> list[Any]:
    """Encode a run like one feature, but with a list of values for an ordered column."""
    value: Any = run.test.value if run.thresholds is None else run.thresholds.tolist()
    return [run.test.column.position, run.test.operator, value]


def _cut_tests(columns: dict[int, Column], data: object) -> CutTests:
    runs = [
        _run(columns[typed(position, int)], operator, value)
        if isinstance(value, list) and operator != CategorySet.operator
        else Run(_feature(columns, position, operator, value))
        for position, operator, value in list_of(data, list)
    ]
    require(len({run.test for run in runs}) == len(runs), "a feature is repeated")
    return CutTests(runs)


def _run(column: Column, operator: Any, values: list[Any]) -> Run:
    kinds = set(map(type, values))
    fits = issubclass(KINDS.get(operator, object), Threshold) and kinds <= {int, float}
    require(fits, "a test does not suit its column")
    thresholds = np.array(values, dtype=object if int in kinds else np.float64)
    require(np.isfinite(thresholds.astype(np.float64)).all(), "a threshold is not finite")
    require((thresholds[:-1] < thresholds[1:]).all(), "the thresholds are not ascending")
    if column.kind == "ordered":
        require(set(values) <= set(range(len(column.categories))), "a category is unknown")
    else:
        require(column.kind not in ("flag", "category"), "a test does not suit its column")
        # The values are sorted, so it is enough to check both ends and each integer.
        for value in (*values[:1], *values[-1:], *(v for v in values if type(v) is int)):
            _feature({column.position: column}, column.position, operator, value)
    return Run(KINDS[operator](column), thresholds)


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
    value = tuple(list_of(value, str)) if isinstance(value, list) else value
    fits = operator in KINDS and KINDS[operator].suits(column, value)
    require(fits, "a test does not suit its column")
    return KINDS[operator](column, value)


def encode_tree(tree: FlatTree) -> dict[str, Any]:
    marks = {"marked": list(tree.marked)} if tree.marked else {}
    marks |= {"decided": list(decided)} if (decided := tree.decided_leaves()) else {}
    return {"cost": tree.cost, "tests": list(tree.tests), "labels": list(tree.labels), **marks}


def decode_tree(data: object, schema: Schema) -> FlatTree:
    data = typed(data, dict)
    tests, labels = list_of(data["tests"], int), list_of(data["labels"], float)
    pending = [0]
    for test, label in zip(tests, labels, strict=True):
        require(pending and math.isfinite(label), "the nodes do not form one tree")
        depth = pending.pop()
        if test != LEAF:
            index(test, len(schema.features), "a tree's feature")
            require(depth < _core.DEEPEST_TREE, "a tree is too deep")
            pending += [depth + 1, depth + 1]
    require(not pending, "the nodes do not form one tree")
    schema.coding.check(labels)
    marked = [index(node, len(tests), "a mark") for node in typed(data.get("marked", []), list)]
    require(all(tests[node] == LEAF for node in marked), "a mark is not on a leaf")
    decided = list_of(data.get("decided", []), int)
    require(set(decided) <= set(marked), "a leaf that a constraint decided has no mark")
    cost = index(data["cost"], 2**62, "a cost")
    return FlatTree(schema, cost, tuple(tests), tuple(labels), tuple(marked), tuple(decided))
