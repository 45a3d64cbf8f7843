"""Shapes: trees with their thresholds, and a regressor's leaf values, left blank."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF, Node, Split
from sortd._sets.schema import Schema
from sortd._support.watch import Watch
from sortd._tables.features import Feature


def _blanks(schema: Schema) -> tuple[dict[Feature, int], NDArray[np.intp]]:
    """Number the tests with their thresholds left blank. Also returns each feature's number."""
    numbers: dict[Feature, int] = {}
    return numbers, schema.by_feature(lambda f: numbers.setdefault(f.blank(), len(numbers)))


def first_trees(forest: _core.Forest, schema: Schema) -> _core.Forest:
    keeps_labels, watch = schema.coding.is_discrete, Watch()
    watch.trees = forest.size
    return forest.take(forest.first_of_each_shape(_blanks(schema)[1], keeps_labels, watch))


def threshold_ranges(forest: _core.Forest, schema: Schema, tree: FlatTree) -> pd.DataFrame:
    numbers, blanks = _blanks(schema)
    own = tree.schema
    # A test or a label that the set does not have gets a number that matches none.
    shape = [
        LEAF if test == LEAF else numbers.get(own.features[test].blank(), len(numbers))
        for test in tree.tests
    ]
    classes = {label: place for place, label in enumerate(schema.target.class_list)}
    labels = [float(classes.get(own.coding.prediction(label), -1)) for label in tree.labels]
    ranges = forest.shape_ranges(blanks, schema.coding.is_discrete, shape, labels)
    if not len(ranges) or not own.has_task_of(schema):
        raise ValueError("The set has no tree of that shape.")
    rows = [
        [test.column.name, test.name, *(schema.features[end].threshold for end in ends)]
        for test, ends in _as_printed(tree.root, iter(ranges.tolist()))
    ]
    frame = pd.DataFrame(rows, columns=["column", "test", "min", "max"], dtype=object)
    # Floats would round a large integer.
    return frame if any(type(end) is int for row in rows for end in row) else frame.infer_objects()


def _as_printed(node: Node, preorder: Iterator[Any]) -> list[tuple[Feature, Any]]:
    """Pair each test with its item of `preorder`, in the order in which the tree prints them.

    A preorder has the "no" side first, and a printed tree the "yes" side.
    """
    item = next(preorder)
    if not isinstance(node, Split):
        return []
    if_false = _as_printed(node.if_false, preorder)
    return [(node.feature, item), *_as_printed(node.if_true, preorder), *if_false]
