"""`unique` and `diverse`, against listing the trees."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import two_numbers
from grids import grids
from helpers import numeric_problem
from hypothesis import given
from hypothesis import strategies as st

import sortd
from sortd._support import limits


def firsts(values):
    return sorted(pd.DataFrame(values).drop_duplicates().index)


@given(grids())
def test_unique_keeps_the_first_tree_of_each_function(grid):
    expected = [grid.trees[rank] for rank in firsts(grid.values(grid.inputs))]
    found = grid.trees.unique()
    assert list(found) == expected
    assert [tree.objective for tree in found] == [tree.objective for tree in expected]
    assert list(pickle.loads(pickle.dumps(found)).unique()) == expected


def test_trees_that_differ_only_on_an_unseen_category_are_two_functions():
    X, y = pd.DataFrame({"c": ["a", "b", "c"] * 5}), [0, 1, 1] * 5
    trees = sortd.SORTDClassifier(max_depth=2, rashomon_margin=0.015).fit(X, y).rashomon_set_
    assert trees.distinct(X).size == 1
    answers = trees.unique().predict(pd.DataFrame({"c": ["unseen"]}))
    assert answers.tolist() == [[1], [0]]


@pytest.mark.parametrize(("last", "functions"), [(1.0, 1), (np.nan, 2)])
def test_a_missing_value_is_an_input_only_if_training_had_one(last, functions):
    X = pd.DataFrame({"x": [1.0, 2, 3] * 9 + [last]})
    model = sortd.SORTDClassifier(max_depth=2, binarizer=sortd.Binarizer(missing="either"))
    trees = model.fit(X, [0, 1, 0] * 9 + [0]).rashomon_set_.filter(max_leaves=3)
    right = trees[: int((trees.predict(X[:3]) == [0, 1, 0]).all(axis=1).sum())]
    assert right.size > functions
    assert right.unique().size == functions


def test_unique_is_computed_on_the_compressed_set():
    # Every order of asking about six columns gives their parity.
    X = np.array(list(itertools.product([0, 1], repeat=6)))
    model = sortd.SORTDClassifier(max_depth=6, cost_complexity=0, rashomon_margin=0.001)
    trees = model.fit(X, X.sum(axis=1) % 2).rashomon_set_
    assert trees.size == 6 * (5 * (4 * (3 * 2**2) ** 2) ** 2) ** 2
    assert list(trees.unique()) == [trees[0]]
    assert trees.next_splits()["n_trees"].tolist() == [trees.size // 6] * 6
    assert trees.what_if(X[0], 0).to_numpy().tolist() == [[1, 0], [0, 1]]
    assert trees.counterfactuals(X[0], [2], share=1)["changes"].tolist() == [{"x2": 1}]
    with pytest.raises(MemoryError, match=r"Ask a slice.*trees\[:1_000_000\]"):
        trees.diverse(3, X)


def test_counts_may_pass_64_bits():
    X = np.array(list(itertools.product([0, 1], repeat=7)))
    model = sortd.SORTDClassifier(max_depth=7, cost_complexity=0, rashomon_margin=0.001)
    trees = model.fit(X, X.sum(axis=1) % 2).rashomon_set_
    assert trees.size > 2**64
    assert trees.unique().size == 1
    assert trees.next_splits()["n_trees"].tolist() == [trees.size // 7] * 7
    assert trees.what_if(X[0], 0).to_numpy().tolist() == [[1, 0], [0, 1]]
    assert trees.counterfactuals(X[0], None, share=1)["share"].tolist() == [1] * 7


def test_unique_says_what_to_slice_past_its_memory(monkeypatch):
    trees = (
        sortd.SORTDRegressor(max_num_trees=20_000).fit(*numeric_problem(classes=0)).rashomon_set_
    )
    assert trees.size == 20_000
    monkeypatch.setattr(limits, "spare_memory", lambda: 100_000)
    with pytest.raises(MemoryError, match=r"20,000 trees.*trees\[:200\]"):
        trees.unique()


def distances(grid, X):
    values = grid.values(X)
    is_number = values.dtype.kind == "f"
    return np.array([(abs(values - own) if is_number else values != own).mean(1) for own in values])


@given(grids(), st.integers(1, 5))
def test_diverse_trees_lie_as_far_apart_as_any_exchange_allows(grid, k):
    X = grid.inputs[::7]
    apart, found = distances(grid, X), grid.trees.diverse(k, X)
    ranks = list(map(grid.trees.index, found))
    assert ranks == sorted(ranks)
    assert ranks[0] == 0
    assert len(ranks) == min(k, len(firsts(grid.values(X))))
    least = min((apart[pair] for pair in itertools.combinations(ranks, 2)), default=np.inf)
    # No tree that was left out is farther from all the chosen ones than those are from each other.
    greedy = [0]
    while len(greedy) < len(ranks):
        nearest = apart[greedy].min(axis=0)
        greedy.append(int(np.argmax(nearest >= nearest.max() * (1 - 1e-9))))
    pairs = list(itertools.combinations(greedy, 2))
    assert least >= min((apart[pair] for pair in pairs), default=np.inf) * (1 - 1e-9) > 0
    if k == 2 == len(ranks):
        assert least == pytest.approx(apart[0].max())


@given(grids(sizes=[25]))
def test_diverse_is_at_least_half_as_good_as_the_best_choice(grid):
    apart = distances(grid, grid.X)

    def least(ranks):
        return min(apart[pair] for pair in itertools.combinations(ranks, 2))

    if len(ranks := list(map(grid.trees.index, grid.trees.diverse(3, grid.X)))) == 3:
        best = max(map(least, itertools.combinations(range(len(apart)), 3)))
        assert 2 * least(ranks) >= best * (1 - 1e-9)


def test_an_exchange_improves_on_the_farthest_first(monkeypatch):
    X, y = numeric_problem(rows=200, classes=0)
    trees = sortd.SORTDRegressor(max_num_trees=3000).fit(X, y).rashomon_set_

    def least(k):
        pairs = itertools.combinations(trees.diverse(k, X).predict(X), 2)
        return min(abs(a - b).mean() for a, b in pairs)

    exchanged = [least(k) for k in range(3, 9)]
    monkeypatch.setattr("sortd._sets.diversity._MOST_COMPARISONS", 0)
    gains = np.subtract(exchanged, [least(k) for k in range(3, 9)])
    assert gains.min() >= 0 < gains.max()


def test_an_empty_set_has_no_functions():
    X, y = numeric_problem()
    empty = sortd.SORTDClassifier().fit(X, y).rashomon_set_[:0]
    assert empty.unique().size == empty.diverse(3, X).size == len(empty.next_splits()) == 0
    for ask in empty.what_if, empty.counterfactuals:
        with pytest.raises(ValueError, match="set is empty"):
            ask(X.loc[0], "a")


def test_a_plugins_target_with_two_outputs_answers_each_question(request):
    name = sortd.register_plugin(two_numbers)
    request.addfinalizer(lambda: sortd.unregister_plugin(name))
    X, _ = numeric_problem()
    y = pd.DataFrame({"p": X["a"] + X["b"], "q": X["b"] - X["c"]})
    trees = two_numbers.TwoNumberTrees(max_depth=2, max_num_trees=60).fit(X, y).rashomon_set_
    row, values = X.loc[X["a"].idxmin()], trees.predict(X)
    assert trees.distinct(X).size <= trees.unique().size < trees.size
    farthest = abs(values - values[0]).max(axis=2).mean(axis=1).argmax()
    assert trees.diverse(2, X)[1] == trees[farthest]
    found = trees.what_if(row, "a")
    assert found.loc[found.attrs["own"]].to_dict() == pytest.approx(
        trees.votes(row.to_frame().T).iloc[0].to_dict()
    )
    way = trees.counterfactuals(row, None, 0.9, to={"p": (0.5, None)}).loc[0]
    changed = trees.predict(pd.DataFrame([row.to_dict() | way["changes"]]))
    assert (changed[:, 0, 0] >= 0.5).mean() == way["share"] >= 0.9
    assert way["outcome"] == "p at least 0.5"
    assert trees.counterfactuals(row, None, 0.5)["outcome"].str.match("[pq] (above|below) ").all()
    with pytest.raises(TypeError, match="which number"):
        trees.counterfactuals(row, None, to=(0, 1))
