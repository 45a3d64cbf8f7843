"""`what_if` and `counterfactuals`, against listing the trees and trying every input."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from grids import LEVELS, UNSEEN, grids
from hypothesis import given
from hypothesis import strategies as st
from samples import customers

import sortd

TABLE = customers()
X, y = TABLE.iloc[:, :5], TABLE["bought"]


@pytest.fixture(scope="module")
def trees():
    return sortd.SORTDClassifier(max_num_trees=200).fit(X, y).rashomon_set_


def meets(text, name, value):
    """Reads a condition as its reader would."""
    if value is None or text == f"{name} is missing":
        return value is None and text == f"{name} is missing"
    if text in (name, f"not {name}", f"any {name}"):
        return text.startswith("any") or value == (text == name)
    if name == "c":
        listed = text.replace("{", "").replace("}", "").replace(",", "").split()
        return (value in listed[2:]) != (listed[1] in ("not", "!="))
    order = {level: place for place, level in enumerate([*LEVELS, UNSEEN])}
    return eval(text, order | {name: order.get(value, value)})


@given(grids(), st.data())
def test_what_if_has_the_votes_on_each_value(grid, data):
    row = grid.inputs.loc[data.draw(st.integers(0, len(grid.inputs) - 1))].to_dict()
    output = "prediction"
    if "brier" in str(grid.model.objective) and data.draw(st.booleans()):
        output = "probability"
    for name in grid.X:
        found, values = grid.trees.what_if(row, name, output), grid.known[name] + grid.odd[name]
        inputs = pd.DataFrame([row | {name: value} for value in values], dtype=object)
        if output == "probability" or grid.predictions.dtype.kind == "f":
            each = 1 - grid.values(inputs) if output == "probability" else grid.values(inputs)
            expected = np.column_stack([each.mean(axis=0), each.min(axis=0), each.max(axis=0)])
        else:
            expected = (grid.trees.predict(inputs)[..., None] == grid.model.classes_).mean(axis=0)
        texts = [[text for text in found.index if meets(text, name, own)] for own in values]
        assert {len(own) for own in texts} == {1}
        assert {own[0] for own in texts} == set(found.index)
        assert found.loc[[own[0] for own in texts]].to_numpy() == pytest.approx(expected)
        assert list(found) == list(grid.trees.votes(grid.X, output))
        assert meets(found.attrs["own"], name, row[name])


def outcomes_of(grid, start, to):
    """For each outcome, the share of the trees that give it on each input."""
    each = grid.predictions
    if isinstance(to, tuple):
        numbers = each if each.dtype.kind == "f" else 1 - grid.values(grid.inputs)
        return [((to[0] <= numbers) & (numbers <= to[1])).mean(axis=0)]
    if each.dtype.kind == "f":
        return [(each > each[:, start].max()).mean(0), (each < each[:, start].min()).mean(0)]
    others = set(grid.model.classes_) - {each[0, start]} if to is None else [to]
    return [(each == label).mean(axis=0) for label in others]


def smallest_changes(grid, start, limits, shares, share, count):
    """The inputs that win by so many changes, with no other on the way to them."""
    own, sizes = grid.places[start], np.array([len(grid.known[name]) for name in grid.X])
    is_changed, is_ordered = grid.places != own, np.array([name != "c" for name in grid.X])
    # From a missing value, the way leads up from the lowest.
    steps = np.where(own < sizes, grid.places - own, grid.places + 1) * is_changed
    is_allowed = ~is_changed | (grid.places < sizes)
    for at, name in enumerate(grid.X):
        limit = limits.get(name, [])
        if isinstance(limit, list):
            is_allowed[:, at] &= ~is_changed[:, at] | grid.inputs[name].isin(limit)
        elif limit and own[at] < sizes[at]:
            is_allowed[:, at] &= steps[:, at] * (1 if limit == "up" else -1) >= 0
    tried = is_allowed.all(axis=1) & (is_changed.sum(axis=1) == count)
    wins = np.flatnonzero(tried & (shares >= share - 1e-12))

    def is_on_the_way(a, b):
        is_nearer = (np.sign(steps[a]) == np.sign(steps[b])) & (abs(steps[a]) <= abs(steps[b]))
        return a != b and np.where(is_ordered, is_nearer, steps[a] == steps[b]).all()

    found = [(b, shares[b]) for b in wins if not any(is_on_the_way(a, b) for a in wins)]
    return found, shares[tried].max(initial=0)


def place_of(grid, start, changes):
    places = grid.places[start].copy()
    for at, name in enumerate(grid.X):
        if changes.get(name) == "any value":
            places[at] = 0
        elif name in changes:
            rank = LEVELS.index if name == "o" else lambda own: own
            places[at] = sum(rank(own) < rank(changes[name]) for own in grid.known[name])
    return int(np.flatnonzero((grid.places == places).all(axis=1))[0])


LIMITS = {name: st.sampled_from([None, None, "up", "down"]) for name in "nfo"}
LIMITS["c"] = st.sampled_from([None, ["a", "d"]])


@given(grids(), st.data())
def test_counterfactuals_are_the_fewest_and_smallest_changes(grid, data):
    for _ in range(4):
        start = data.draw(st.sampled_from(list(np.flatnonzero(grid.inputs["o"] != UNSEEN))))
        row, limits = grid.inputs.loc[start], data.draw(st.fixed_dictionaries(LIMITS))
        limits.pop(data.draw(st.sampled_from("ncfo-")), None)
        share, most = data.draw(st.sampled_from([0.05, 0.5, 0.95, 1])), data.draw(st.integers(0, 3))
        ranges = [(0.501, 2.501)] * ("Regressor" in str(grid.model))
        ranges += [(0.501, 1)] * ("brier" in str(grid.model))
        to = data.draw(st.sampled_from([None, *ranges, *getattr(grid.model, "classes_", [])[:1]]))
        found = grid.trees.counterfactuals(row, limits, share, most, to=to)
        expected, reached = [], 0
        for count in range(most + 1):
            for shares in outcomes_of(grid, start, to):
                ways, best = smallest_changes(grid, start, limits, shares, share, count)
                expected, reached = expected + ways, max(reached, best)
            if expected:
                assert set(found["n_changes"]) == {count}
                break
        places = [place_of(grid, start, own) for own in found["changes"]]
        assert sorted(zip(places, found["share"], strict=True)) == sorted(expected)
        assert found.attrs.get("most_share") == (None if expected else reached)
        for way in found[found["n_changes"] > 0].itertuples():
            pairs = zip(way.condition.split(" and "), way.changes.items(), strict=True)
            assert all(meets(text, *change) for text, change in pairs)


DAY = pd.Timestamp("2024-03-01")
KINDS = {
    "whole numbers": lambda n: n + 20,
    "negative": lambda n: n - 30,
    "cents": lambda n: (n / 100 + 7).round(2),
    "float32": lambda n: (n / 10 + 0.1).astype("f4"),
    "large": lambda n: n + 2**60,
    "dates": lambda n: DAY + pd.to_timedelta(n, "D"),
    "zoned": lambda n: (DAY + pd.to_timedelta(n, "h")).tz_localize("Europe/Oslo"),
    "times": lambda n: [datetime.time(9, int(own)) for own in n],
    "durations": lambda n: pd.to_timedelta(n, "D"),
    "utc": lambda n: (DAY + pd.to_timedelta(n, "D")).tz_localize("UTC"),
    "months": lambda n: pd.period_range("2020-01", periods=len(n), freq="M"),
    "ordered": lambda n: pd.Categorical(n, ordered=True),
}


@pytest.mark.parametrize("cutpoints", [None, "all"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_change_goes_to_the_nearest_plain_value(kind, cutpoints):
    table = pd.DataFrame({"x": KINDS[kind](np.arange(1, 9))})
    model = sortd.SORTDClassifier(max_depth=1, max_num_trees=1, cutpoints=cutpoints)
    trees, values = model.fit(table, np.arange(8) > 3).rashomon_set_, table["x"].tolist()
    for start, end in (1, 4), (6, 3):
        (changes,) = trees.counterfactuals(table[start : start + 1], "x")["changes"]
        assert changes["x"] == (pytest.approx(values[end]) if kind == "float32" else values[end])
        assert trees.predict(pd.DataFrame([changes])) == [[end > 3]]
        assert trees.what_if(table[start : start + 1], "x")[True].tolist() == [0, 1]


@pytest.mark.parametrize("scale", [1e-300, 1e-7, 1e17, 1e300])
def test_a_change_lands_on_the_right_side_at_any_scale(scale):
    table = pd.DataFrame({"x": np.arange(1, 9) * scale})
    trees = sortd.SORTDClassifier(max_num_trees=1).fit(table, np.arange(8) > 3).rashomon_set_
    for start in 1, 6:
        (changes,) = trees.counterfactuals(table.loc[start], "x")["changes"]
        assert trees.predict(pd.DataFrame([changes])) == [[start == 1]]


@pytest.mark.parametrize(("floats", "middle", "spread"), [("f4", 50, 1e-4), ("f2", 0, 1)])
def test_a_change_still_wins_when_it_is_stored_as_a_narrow_float(floats, middle, spread):
    for seed in range(20):
        table = np.random.default_rng(seed).normal(middle, spread, (40, 1)).astype(floats)
        model = sortd.SORTDClassifier(max_depth=1, max_num_trees=1)
        trees = model.fit(table, target := table[:, 0] > np.median(table)).rashomon_set_
        for start in table.argmin(), table.argmax():
            (changes,) = trees.counterfactuals(table[start], 0)["changes"]
            assert trees.predict(np.array([[changes["x0"]]], floats)) == [[not target[start]]]


def test_a_whole_number_stays_whole_and_a_truth_stays_a_truth():
    table = pd.DataFrame({"k": np.arange(24) % 12, "b": np.arange(24) < 12})
    model = sortd.SORTDClassifier(binarizer=sortd.Binarizer(thresholds={"k": [5.25]}))
    trees = model.fit(table, (table["k"] > 5) & table["b"]).rashomon_set_[:1]
    (changes,) = trees.counterfactuals({"k": 3, "b": False}, None)["changes"]
    assert repr(changes) == "{'k': 6, 'b': True}"


def test_no_value_is_made_up_if_the_trees_ask_only_whether_there_is_one():
    table = pd.DataFrame({"x": [100.0, 107, None, None] * 5})
    trees = sortd.SORTDClassifier(max_depth=1).fit(table, table["x"].isna()).rashomon_set_
    asking = trees.filter(skeleton=sortd.Split("x", missing="only"))
    assert asking.counterfactuals(table[2:3], "x")["changes"].tolist() == [{"x": "any value"}]


def test_the_most_share_can_be_asked_for(trees):
    missed = [
        (part, place, found.attrs["most_share"])
        for part in (trees[:24], trees[:77], trees[:111])
        for place in range(15)
        if (found := part.counterfactuals(X.loc[place], "income", 1)).attrs.get("most_share")
    ]
    assert len(missed) > 5
    for part, place, share in missed:
        assert part.counterfactuals(X.loc[place], "income", share)["share"].max() == share


def test_any_of_a_set_of_classes_will_do_and_a_percentage_is_no_probability():
    table = pd.DataFrame({"x": np.arange(40) % 8})
    trees = sortd.SORTDClassifier(max_num_trees=1).fit(table, table["x"] // 2).rashomon_set_
    assert set(trees.counterfactuals({"x": 3}, "x", to={0, 3})["outcome"]) == {0, 3}
    risks = sortd.SORTDClassifier("brier", max_num_trees=1).fit(X, y).rashomon_set_
    with pytest.raises(ValueError, match=r"Write 0\.7 for 70%"):
        risks.counterfactuals(X.loc[0], None, to=(70, None))


def test_the_other_of_two_categories_is_a_change_although_the_model_has_no_name_for_it():
    table = pd.DataFrame({"tenure": ["own"] * 6 + ["rent"] * 4})
    trees = sortd.SORTDClassifier(max_num_trees=1).fit(table, [1] * 6 + [0] * 4).rashomon_set_
    way = trees.counterfactuals(table.loc[0], "tenure").loc[0]
    assert (way["changes"], way["condition"]) == ({"tenure": "not own"}, "tenure != own")
    way = trees.counterfactuals(table.loc[0], {"tenure": ["rent"]}).loc[0]
    assert way["changes"] == {"tenure": "rent"}
    with pytest.raises(ValueError, match="swap yes and no"):
        trees.filter(skeleton=sortd.Split("tenure", at="rent"))


def test_no_counterfactual_says_so(trees):
    found = trees.counterfactuals(X.loc[0], "member")
    assert found.empty
    assert repr(found).startswith("No allowed change of at most 2 columns wins over 95% of the")
    assert list(found) == list(trees.counterfactuals(X.loc[0], None, 0.5))
    copy = pickle.loads(pickle.dumps(found))
    assert (type(copy), copy.attrs) == (pd.DataFrame, found.attrs)


def test_the_value_that_is_asked_about_may_be_unknown(trees):
    row, expected = X.loc[0].to_dict(), trees.what_if(X.loc[0], "age")
    for unknown in row | {"age": None}, {k: v for k, v in row.items() if k != "age"}:
        found = trees.what_if(unknown, "age")
        pd.testing.assert_frame_equal(found, expected)
        assert found.attrs["own"] is None
    with pytest.warns(sortd.ColumnWarning, match="'age' had no missing values in training"):
        found = trees.what_if(row | {"age": None}, "income")
    with pytest.warns(sortd.ColumnWarning):
        votes = trees.votes(pd.DataFrame([row | {"age": None}]))
    assert found.loc[found.attrs["own"]].tolist() == pytest.approx(votes.loc[0].tolist())


def test_a_column_that_nothing_tests_changes_nothing():
    table = X.assign(constant=5)
    trees = sortd.SORTDClassifier(max_num_trees=9).fit(table, y).rashomon_set_
    found = trees.what_if(table.loc[0], "constant")
    assert list(found.index) == [found.attrs["own"]] == ["any constant"]
    assert found.to_numpy() == pytest.approx(trees.votes(table[:1]).to_numpy())
    assert trees.counterfactuals(table.loc[0], "constant").empty


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"row": X[:2]}, ValueError, "one row, not 2"),
        ({"row": X.loc[0].drop("age")}, ValueError, "no column 'age'"),
        ({"columns": ["agee"]}, ValueError, "Did you mean 'age'"),
        ({"columns": {"age": "older"}}, ValueError, "'up' or 'down'"),
        ({"columns": {"home city": "up"}}, ValueError, "has no order"),
        ({"columns": {"home city": [None]}}, ValueError, "cannot make"),
        ({"share": 95}, ValueError, "from 0 to 1"),
        ({"share": 0}, ValueError, "above 0"),
        ({"max_changes": 1.5}, TypeError, "whole number"),
        ({"to": "maybe"}, ValueError, "one of 'no', 'yes'"),
        ({"to": (0, 1)}, TypeError, "predict classes"),
    ],
)
def test_a_wrong_argument_is_named(trees, arguments, error, words):
    with pytest.raises(error, match=words):
        trees.counterfactuals(**{"row": X.loc[0], "columns": None} | arguments)
