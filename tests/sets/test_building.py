"""`filter(skeleton=...)` and `next_splits`, against listing the trees."""

import pandas as pd
import pytest
from grids import grids
from hypothesis import given
from hypothesis import strategies as st
from samples import customers

import sortd
from sortd import Split

TABLE = customers()
X, y = TABLE.iloc[:, :5], TABLE["bought"]


@pytest.fixture(scope="module")
def trees():
    return sortd.SORTDClassifier(max_num_trees=3000).fit(X, y).rashomon_set_


@st.composite
def tops(draw, whole, node, is_root=True):
    """A part of a tree's top: as a skeleton, and as nested (test or None, column, yes, no)."""
    if not is_root and draw(st.integers(0, 2)) == 0:
        return None, None
    if whole == "leaf":
        return "leaf", "leaf"
    yes, yes_plain = draw(tops(whole.yes, node["true"], False))
    no, no_plain = draw(tops(whole.no, node["false"], False))
    # Without `at`, a flag's split allows any test on it, and so does any other.
    if draw(st.booleans()) or (whole.at is None and whole.missing is None):
        return Split(whole.column, None, yes, no), (None, whole.column, yes_plain, no_plain)
    split = Split(whole.column, whole.at, yes, no, missing=whole.missing)
    return split, (node["feature"], whole.column, yes_plain, no_plain)


def open_slots(node, top, slot=()):
    """What a tree has in each open slot of a top, or None if it does not begin that way."""
    if top is None:
        return [(".".join(slot) or "root", node.get("feature", "leaf"), node.get("column"))]
    if top == "leaf" or "label" in node:
        return [] if top == "leaf" and "label" in node else None
    test, column, yes, no = top
    if column != node["column"] or test not in (None, node["feature"]):
        return None
    sides = (
        open_slots(node["true"], yes, (*slot, "yes")),
        open_slots(node["false"], no, (*slot, "no")),
    )
    return None if None in sides else sides[0] + sides[1]


@given(grids(), st.data())
def test_a_skeleton_selects_and_counts_the_trees_that_begin_with_it(grid, data):
    tree, skeleton, plain = data.draw(st.sampled_from(list(grid.trees))), None, None
    if tree.depth and data.draw(st.integers(0, 5)):
        skeleton, plain = data.draw(tops(Split.of(tree, 9), tree.to_dict()))
    slots = {own: open_slots(own.to_dict(), plain) for own in grid.trees}
    kept = [own for own, found in slots.items() if found is not None]
    assert tree in kept
    assert list(grid.trees.filter(skeleton=skeleton)) == kept
    expected = {}
    for own in kept:
        for key in slots[own]:
            expected.setdefault(key, [0, own.objective])[0] += 1
    found = grid.trees.next_splits(skeleton)
    assert list(found) == ["slot", "test", "column", "n_trees", "objective"]
    assert {tuple(row[:3]): list(row[3:]) for row in found.to_numpy()} == expected
    assert len(found) == len(expected)
    assert all(own.is_monotonic_increasing for _, own in found.groupby("slot")["objective"])


def test_a_split_on_the_zeros_of_a_flag_has_its_sides_the_other_way(trees):
    ones, zeros = Split("member", yes=Split("age")), Split("member", at=0, no=Split("age"))
    assert list(trees.filter(skeleton=ones)) == list(trees.filter(skeleton=zeros)) != []
    renamed = trees.next_splits(ones).replace({"no": "yes", "yes.no": "no.no", "yes.yes": "no.yes"})
    by_slot = [
        own.sort_values("slot", kind="stable") for own in (renamed, trees.next_splits(zeros))
    ]
    assert by_slot[0].to_numpy().tolist() == by_slot[1].to_numpy().tolist()


def test_a_skeleton_goes_with_the_other_filters(trees):
    found = trees.filter(["income"], ["joined"], max_leaves=5, skeleton=Split("age"))
    assert list(found) == list(trees.filter(["income"], ["joined"], "age", 5)) != []


@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_a_set_that_was_searched_with_a_skeleton_passes_it(cutpoints):
    top = Split("age", at=33.3, yes=Split("home city", at="Bonn"))
    model = sortd.SORTDClassifier(max_depth=2, skeleton=top, cutpoints=cutpoints).fit(X, y)
    assert list(model.rashomon_set_.filter(skeleton=top)) == list(model.rashomon_set_)


def test_a_top_that_no_tree_has_says_how_to_search_for_it(trees):
    top = Split("age", at=18.25)
    assert "fit with skeleton=Split('age', at=18.25)" in repr(trees.filter(skeleton=top))
    pd.testing.assert_frame_equal(trees.next_splits(top), trees.next_splits()[:0])


@pytest.mark.parametrize(
    ("skeleton", "error", "words"),
    [
        ("age", TypeError, "must be a sortd.Split"),
        (Split("agee"), ValueError, "Did you mean 'age'"),
        (Split("home city", at="Bon"), ValueError, "Did you mean 'Bonn'"),
        (Split("age", at="old"), ValueError, "does not suit"),
    ],
)
def test_a_wrong_skeleton_is_refused(trees, skeleton, error, words):
    for ask in trees.next_splits, trees.filter:
        with pytest.raises(error, match=words):
            ask(skeleton=skeleton)
