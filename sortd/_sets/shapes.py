"""Shapes: trees with their thresholds, and a regressor's leaf values, left blank."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.nodes import LEAF, Node, Split
from sortd._sets.tree import Tree
from sortd._support.watch import Watch
from sortd._tables.features import Feature
from sortd._tables.schema import Schema


def _blank(feature: Feature) -> Feature:
    return replace(feature, value=None) if feature.operator == "<=" else feature


def _kinds(schema: Schema) -> tuple[dict[Feature, int], NDArray[np.intp]]:
    """A number for each test with its threshold left blank, and that of each feature."""
    numbers: dict[Feature, int] = {}
    return numbers, schema.by_feature(lambda f: numbers.setdefault(_blank(f), len(numbers)))


def first_trees(forest: _core.Forest, schema: Schema) -> _core.Forest:
    keeps_labels, watch = schema.classes is not None, Watch()
    watch.trees = forest.size
    return forest.take(forest.first_of_each_shape(_kinds(schema)[1], keeps_labels, watch))


def threshold_ranges(forest: _core.Forest, schema: Schema, tree: Tree) -> pd.DataFrame:
    numbers, kinds = _kinds(schema)
    own = tree._schema
    # A test or a label that the set does not have gets a number that matches none.
    shape = [
        LEAF if test == LEAF else numbers.get(_blank(own.features[test]), len(numbers))
        for test in tree._tests
    ]
    classes = {label: place for place, label in enumerate(schema.class_list)}
    labels = [float(classes.get(own.label(label), -1)) for label in tree._labels]
    ranges = forest.shape_ranges(kinds, schema.classes is not None, shape, labels)
    if not len(ranges) or (own.classes is None) != (schema.classes is None):
        raise ValueError("The set has no tree of that shape.")
    rows = [
        [test.column.name, test.name, *(_threshold(schema.features[end]) for end in ends)]
        for test, ends in _as_printed(tree._root, iter(ranges.tolist()))
    ]
    frame = pd.DataFrame(rows, columns=["column", "test", "min", "max"], dtype=object)
    # Floats would round a large integer.
    return frame if any(type(end) is int for row in rows for end in row) else frame.infer_objects()


def _as_printed(node: Node, preorder: Iterator[Any]) -> list[tuple[Feature, Any]]:
    """Each test with its item of a preorder. That has the "no" side first, and a print "yes"."""
    item = next(preorder)
    if not isinstance(node, Split):
        return []
    if_false = _as_printed(node.if_false, preorder)
    return [(node.feature, item), *_as_printed(node.if_true, preorder), *if_false]


def _threshold(feature: Feature) -> Any:
    """As a value of its column. Dates are in UTC."""
    if feature.operator != "<=":
        return None
    if feature.column.kind in ("number", "ordered"):
        return feature.value
    if feature.column.kind == "duration":
        return pd.Timedelta(np.timedelta64(int(feature.point), "us"))
    moment = pd.Timestamp(np.datetime64(int(feature.point), "us"))
    return moment.time() if feature.column.kind == "time" else moment
