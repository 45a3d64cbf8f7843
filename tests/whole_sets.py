"""Compares a whole set with brute force, for a loss in real numbers."""

import brute_force
import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

WEIGHTS = {
    "none": lambda rng, rows: np.ones(rows),
    "whole": lambda rng, rows: rng.integers(1, 4, rows).astype(float),
    "real": lambda rng, rows: rng.lognormal(size=rows),
}


@st.composite
def settings(draw):
    """A random generator, a table, its weights, and an estimator's parameters."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    depth, cutpoints = draw(st.sampled_from([1, 2, 3])), draw(st.sampled_from([None, "all"]))
    if cutpoints:
        rows = 7 if depth == 3 else 13
        X = pd.DataFrame(rng.integers(2, 8, (rows, 2)), columns=["a", "b"])
    else:
        rows = 20
        X = pd.DataFrame(rng.integers(0, 2, (rows, 3 + (depth < 3)))).add_prefix("x")
    parameters = {
        "max_depth": depth,
        "cutpoints": cutpoints,
        "cost_complexity": draw(st.sampled_from([0, 0.01, 0.07])),
        "min_leaf_node_size": draw(st.sampled_from([1, 1, 2])),
        "ignore_trivial_extensions": draw(st.booleans()),
        "max_num_trees": draw(st.sampled_from([1, 20, 10**6])),
        "drop_duplicate_features": False,
    }
    return rng, X, WEIGHTS[draw(st.sampled_from(sorted(WEIGHTS)))](rng, rows), parameters


def _parts(tree, rows, passing):
    """A tree of brute force as nested (column, false side, true side), with rows in its leaves."""
    if not isinstance(tree, tuple):
        return frozenset(rows)
    name, own = (tree[0], passing[tree[0]]) if isinstance(tree[0], str) else tree[0]
    return name, _parts(tree[1], rows - own, passing), _parts(tree[2], rows & own, passing)


def _listed_parts(tree, X):
    reached, leaves = tree.apply(X), iter(range(tree.n_leaves))

    def convert(node):
        if "label" in node:
            return frozenset(np.flatnonzero(reached == next(leaves)).tolist())
        return node["column"], convert(node["false"]), convert(node["true"])

    return convert(tree.to_dict())


def assert_is_brute_force(model, X, leaf):
    """`leaf(rows)` gives a loss and a list of the best labels, none of them a tuple."""
    flags = {} if model.cutpoints else {name: set(np.flatnonzero(X[name]).tolist()) for name in X}
    tests = brute_force.every_cutpoint(X.to_dict("list") if model.cutpoints else {}, flags)
    rules = model.min_leaf_node_size, model.ignore_trivial_extensions
    trees = brute_force.trees_of(
        len(X), tests, leaf, model.max_depth, model.cost_complexity, *rules
    )
    expected = {_parts(tree, set(range(len(X))), flags): float(cost) for cost, tree in trees}
    objectives = [tree.objective for tree in model.rashomon_set_]
    assert objectives == pytest.approx(sorted(expected.values())[: model.max_num_trees], abs=1e-9)
    step = len(objectives) // 150 + 1
    found = {_listed_parts(tree, X): tree.objective for tree in model.rashomon_set_[::step]}
    assert list(found.values()) == objectives[::step]
    assert found == pytest.approx({tree: expected[tree] for tree in found}, abs=1e-9)
