"""The definitions, written out plainly in exact arithmetic. Shares no code with the package.

A tree is a label or a tuple (column, false side, true side).
"""

import functools
from fractions import Fraction


def misclassification(y, weights):
    classes = sorted(set(y))

    def leaf(rows):
        wrong = {c: sum(weights[i] for i in rows if y[i] != c) for c in classes}
        least = min(wrong.values())
        return Fraction(least) / sum(weights), [c for c in classes if wrong[c] == least]

    return leaf


def squared_error(y, weights):
    def error(rows):
        mean = Fraction(sum(weights[i] * y[i] for i in rows)) / sum(weights[i] for i in rows)
        return sum(weights[i] * (y[i] - mean) ** 2 for i in rows), mean

    whole = error(range(len(y)))[0]

    def leaf(rows):
        loss, mean = error(rows)
        return (loss / whole if whole else Fraction(0)), [mean]

    return leaf


def distinct_columns(X):
    seen = {}
    for j in range(len(X[0])):
        seen.setdefault(tuple(row[j] == X[0][j] for row in X), j)
    return list(seen.values())


def all_trees(X, leaf, depth, penalty, min_leaf=1, ignore_trivial=False, drop_duplicates=True):
    """Every (objective, tree), ascending. `leaf(rows)` gives a loss and all the best labels."""
    columns = distinct_columns(X) if drop_duplicates else range(len(X[0]))

    def tests(rows):
        return [(j, {i for i in rows if X[i][j]}) for j in columns]

    return trees_of(len(X), tests, leaf, depth, penalty, min_leaf, ignore_trivial)


def every_cutpoint(numbers, flags):
    """For `trees_of`. A test is a column's name with the rows that pass, or a flag's name.

    `numbers` has a list for each name, with None for a missing value, and `flags` a set of rows.
    """

    def tests(rows):
        found = [(name, set(rows) & passing) for name, passing in flags.items()]
        for name, column in numbers.items():
            present = [i for i in rows if column[i] is not None]
            for value in sorted({column[i] for i in present})[:-1]:
                passing = frozenset(i for i in present if column[i] <= value)
                found.append(((name, passing), passing))
        return found

    return tests


def trees_of(size, tests, leaf, depth, penalty, min_leaf=1, ignore_trivial=False):
    """`tests(rows)` gives each test that a node may have, with those of its rows that pass."""
    leaf = functools.cache(leaf)

    def leaf_pair(left, right):
        pairs = [(a, b) for a in leaf(left)[1] for b in leaf(right)[1]]
        return next((pair for pair in pairs if not ignore_trivial or pair[0] != pair[1]), None)

    @functools.cache
    def trees(rows, depth):
        loss, labels = leaf(rows)
        found = [(loss + penalty, labels[0])]
        for j, passing in tests(rows) if depth else ():
            left = tuple(i for i in rows if i not in passing)
            right = tuple(i for i in rows if i in passing)
            if min(len(left), len(right)) < min_leaf:
                continue
            for left_cost, a in trees(left, depth - 1):
                for right_cost, b in trees(right, depth - 1):
                    are_leaves = not isinstance(a, tuple) and not isinstance(b, tuple)
                    if sides := leaf_pair(left, right) if are_leaves else (a, b):
                        found.append((left_cost + right_cost, (j, *sides)))
        return found

    return sorted(trees(tuple(range(size)), depth), key=lambda item: item[0])


def trees_with_any_labels(y, weights, tests, depth, penalty, min_leaf=1, ignore_trivial=False):
    """The same for misclassification, where each label of a leaf makes another tree."""
    total = sum(weights)

    @functools.cache
    def trees(rows, depth):
        """With the wrong weight and the number of leaves."""
        found = [(sum(weights[i] for i in rows if y[i] != c), 1, c) for c in sorted(set(y))]
        for j, passing in tests(rows) if depth else ():
            left = tuple(i for i in rows if i not in passing)
            right = tuple(i for i in rows if i in passing)
            if min(len(left), len(right)) >= min_leaf:
                found += [
                    (a[0] + b[0], a[1] + b[1], (j, a[2], b[2]))
                    for a in trees(left, depth - 1)
                    for b in trees(right, depth - 1)
                    if not (ignore_trivial and a[1] == b[1] == 1 and a[2] == b[2])
                ]
        return found

    cost = functools.cache(lambda wrong, leaves: Fraction(wrong, total) + leaves * penalty)
    priced = [(cost(*own), tree) for *own, tree in trees(tuple(range(len(y))), depth)]
    return sorted(priced, key=lambda item: float(item[0]))


def plain(tree):
    """A `sortd.Tree` on unnamed 0/1 columns in the form above."""

    def convert(node):
        if "label" in node:
            return node["label"]
        return int(node["column"][1:]), convert(node["false"]), convert(node["true"])

    return convert(tree.to_dict())


def shape(tree):
    """The tree without its labels."""
    return (tree[0], shape(tree[1]), shape(tree[2])) if isinstance(tree, tuple) else None


def labels(tree):
    return labels(tree[1]) + labels(tree[2]) if isinstance(tree, tuple) else [tree]


def predict(tree, row):
    while isinstance(tree, tuple):
        tree = tree[2] if row[tree[0]] else tree[1]
    return tree
