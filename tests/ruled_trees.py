"""The rules and the kinds of test, written out plainly. Shares no code with the package.

A test is (column, operator, value, whether a missing value passes). Trees are as in `brute_force`.
"""

import functools
import itertools
import re

import numpy as np

# The tables have the numbers 2, 4, 6 and 8, so these lie on both sides of every threshold.
NUMBERS = [2.5, 3.5, 4.1, 4.5, 5.5, 6.5, 7.5]


def passes(test, value):
    _, operator, own, takes_missing = test
    if value is None:
        return takes_missing
    if operator == "<=":
        return value <= own
    return value in own


def read_test(column, name):
    """The test that a name such as `a <= 3 or missing` stands for."""
    rest = name.removeprefix(column).strip()
    if rest == "is missing":
        return column, "in", frozenset(), True
    rest, takes_missing = rest.removesuffix("or missing").strip(), rest.endswith("or missing")
    if rest.startswith("<="):
        return column, "<=", float(rest[2:]), takes_missing
    listed = re.findall(r"\w+", rest.removeprefix("in")) if rest else [1]
    return column, "in", frozenset(listed), takes_missing


def plain(tree):
    def convert(node):
        if "label" in node:
            return node["probabilities"][1] if "probabilities" in node else node["label"]
        test = read_test(node["column"], node["feature"])
        return test, convert(node["false"]), convert(node["true"])

    return convert(tree.to_dict())


def node_tests(columns, fixed, cut=(), either=False):
    """For `trees_of`: the fixed tests, and a threshold in each gap of the columns in `cut`."""

    def tests(rows):
        found = list(fixed)
        for name in cut:
            values = sorted({columns[name][i] for i in rows} - {None})
            sides = [False, True] if either and None in columns[name] else [False]
            pairs = itertools.product(itertools.pairwise(values), sides)
            found += [(name, "<=", (low + high) / 2, side) for (low, high), side in pairs]
        return [(own, {i for i in rows if passes(own, columns[own[0]][i])}) for own in found]

    return tests


def used_by(tree):
    return [tree[0], *used_by(tree[1]), *used_by(tree[2])] if isinstance(tree, tuple) else []


def has_top(tree, top, reserved):
    """`top` is None, "leaf" or (column, test or None, no, yes). Only it may use `reserved`."""
    if top is None:
        return not set(used_by(tree)) & reserved
    if top == "leaf" or not isinstance(tree, tuple):
        return top == "leaf" and not isinstance(tree, tuple)
    column, test, *sides = top
    fits = tree[0] == test if test else tree[0][0] == column and tree[0] not in reserved
    return fits and all(has_top(a, b, reserved) for a, b in zip(tree[1:], sides, strict=True))


class Grid:
    """Every input, with an axis for each column. Missing values come last on their axis."""

    def __init__(self, columns):
        self.axes = {}
        for name, column in columns.items():
            seen = set(column) - {None}
            own = (
                [*sorted(seen), "unseen"]
                if name == "kind"
                else [0, 1]
                if name == "flag"
                else NUMBERS
            )
            self.axes[name] = [*own, None] if None in column else own
        self.predictions = functools.cache(self._predictions)

    def _predictions(self, tree):
        if not isinstance(tree, tuple):
            return np.full([len(axis) for axis in self.axes.values()], float(tree))
        test, no, yes = tree
        passing = np.array([passes(test, value) for value in self.axes[test[0]]])
        shape = [-1 if name == test[0] else 1 for name in self.axes]
        return np.where(passing.reshape(shape), self.predictions(yes), self.predictions(no))

    def is_monotone(self, tree, directions):
        for axis, (name, values) in enumerate(self.axes.items()):
            ordered = self.predictions(tree).take(range(len(values) - (None in values)), axis)
            if (directions.get(name, 0) * np.diff(ordered, axis=axis) < 0).any():
                return False
        return True
