"""The set as a sequence, also when it is far too large to list."""

import itertools
import pickle

import brute_force
import numpy as np
import pytest
from helpers import estimator, fitted_problems, random_problem
from hypothesis import given
from hypothesis import strategies as st

from sortd import RashomonSet, SORTDClassifier

ends = st.none() | st.integers(-160, 160)


@given(fitted_problems(), ends, ends, st.sampled_from([None, None, 3, -1, -2]))
def test_slices_and_indices_behave_as_in_a_list(problem, start, stop, step):
    trees = problem[0].rashomon_set_
    listed = list(trees)
    assert [trees[i] for i in range(-len(trees), len(trees))] == listed * 2
    assert list(reversed(trees)) == listed[::-1]
    part = trees[start:stop:step]
    assert list(part) == listed[start:stop:step]
    assert [tree.objective for tree in part] == [tree.objective for tree in listed[start:stop:step]]
    assert isinstance(part, RashomonSet) == ((step or 1) > 0)
    assert [tree in part for tree in listed] == [tree in list(part) for tree in listed]
    assert [trees.index(tree) for tree in listed] == list(range(len(listed)))


@pytest.mark.parametrize("classes", [0, 3])
def test_predictions_follow_the_trees(classes):
    X, y = random_problem(rows=200, classes=classes)
    trees = estimator(classes, max_num_trees=700).fit(X[:30], y[:30]).rashomon_set_
    plain = [brute_force.plain(tree) for tree in trees]
    expected = [[brute_force.predict(tree, row) for row in X] for tree in plain]
    assert trees.predict(X).tolist() == expected
    assert trees[-1].predict(X).tolist() == expected[-1]
    assert trees[:0].predict(X).shape == (0, 200)


def full_cube(columns, **parameters):
    """One class on every pattern of bits: all trees tie, and a formula counts them."""
    X = np.array(list(itertools.product([0, 1], repeat=columns)))
    model = SORTDClassifier(cost_complexity=0, rashomon_margin=0, **parameters)
    return model.fit(X, np.zeros(len(X))).rashomon_set_


def cube_trees(columns, depth):
    return 1 + columns * cube_trees(columns - 1, depth - 1) ** 2 if depth else 1


@pytest.mark.parametrize(("columns", "depth"), [(8, 4), (6, 6), (9, 5)])
def test_a_huge_set_is_counted_sliced_and_indexed(columns, depth):
    trees = full_cube(columns, max_depth=depth)
    assert trees.size == cube_trees(columns, depth) > 10**11
    assert trees.levels()[1].tolist() == [trees.size]
    middle = trees.size // 3
    part = trees[middle : 2 * middle]
    assert part.size == middle
    assert list(part[-3:]) == [trees[2 * middle - i] for i in (3, 2, 1)]
    assert trees.index(part[12345]) == middle + 12345
    assert trees[-1].n_leaves == 2**depth
    assert full_cube(columns, max_depth=depth, max_num_trees=middle)[-1] == trees[middle - 1]
    with pytest.raises(MemoryError, match="slice"):
        trees.predict(np.zeros((5, columns)))


def test_counts_past_64_bits_are_exact_or_refused():
    trees = full_cube(9, max_depth=5)
    assert trees.size > 2**64
    with pytest.raises(OverflowError, match=r"use \.size"):
        len(trees)
    with pytest.raises(OverflowError, match="too many to count"):
        _ = full_cube(10, max_depth=6).size


def test_bad_indices():
    trees = SORTDClassifier(max_num_trees=5).fit(*random_problem()).rashomon_set_
    with pytest.raises(IndexError, match="no tree 5"):
        trees[5]
    with pytest.raises(TypeError):
        trees[1.0]
    with pytest.raises(ValueError, match="not in the set"):
        trees[:2].index(trees[3])
    assert "tree" not in trees


def test_a_set_pickles():
    trees = SORTDClassifier().fit(*random_problem()).rashomon_set_
    copy = pickle.loads(pickle.dumps(trees))
    assert (list(copy), copy.stop_reason) == (list(trees), "count")
