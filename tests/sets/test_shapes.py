"""Shapes and threshold ranges, against a walk over the listed trees."""

import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import fitted_problems, numeric_problem
from hypothesis import given

import sortd


def shape_of(node, has_classes):
    if "label" in node:
        return node["label"] if has_classes else None
    test = node["feature"].split("<=")[0]
    return test, shape_of(node["true"], has_classes), shape_of(node["false"], has_classes)


def printed(node):
    return (
        []
        if "label" in node
        else [node["feature"], *printed(node["true"]), *printed(node["false"])]
    )


@given(fitted_problems())
def test_shapes_and_ranges_equal_those_of_the_listed_trees(problem):
    model = problem[0]
    trees, by_shape = model.rashomon_set_, {}
    for tree in trees:
        by_shape.setdefault(shape_of(tree.to_dict(), hasattr(model, "classes_")), []).append(tree)
    assert list(trees.shapes()) == [alike[0] for alike in by_shape.values()]
    for alike in list(by_shape.values())[:8]:
        ranges = trees.threshold_ranges(alike[-1])
        assert list(ranges["test"]) == printed(alike[-1].to_dict())
        by_node = zip(*(printed(tree.to_dict()) for tree in alike), strict=True)
        for row, tests in zip(ranges.itertuples(), by_node, strict=True):
            values = [float(test.split("<=")[1]) for test in tests if "<=" in test]
            if values:
                assert (row.min, row.max) == (min(values), max(values))
            else:
                assert pd.isna([row.min, row.max]).all()


def test_ranges_take_a_tree_of_another_set_and_refuse_an_absent_shape():
    X, y = numeric_problem(rows=200)
    trees = (
        sortd.SORTDClassifier(cutpoints="all", max_depth=1, max_num_trees=9).fit(X, y).rashomon_set_
    )
    stump = sortd.SORTDClassifier(max_depth=1).fit(X, y).tree_
    assert trees.threshold_ranges(stump)[["min", "max"]].equals(
        trees.threshold_ranges(trees[0])[["min", "max"]]
    )
    for other in (sortd.SORTDClassifier(max_depth=3), sortd.SORTDRegressor(max_depth=1)):
        with pytest.raises(ValueError, match="no tree of that shape"):
            trees.threshold_ranges(other.fit(X, y).tree_)
    assert not trees[:0].shapes()


STEPS = np.array([0, 1, 2, 6, 7, 8])
LEVELS = list("abcdefghi")


@pytest.mark.parametrize(
    ("values", "shown", "middle"),
    [
        (STEPS / 10 + 1, "1.4", 1.4),
        ((STEPS / 10 + 1).astype(np.float32), "1.4", 1.4),
        (STEPS * 1e300, "4e+300", 4e300),
        (STEPS * 1e-40, "4e-40", 4e-40),
        (STEPS + 2**60, str(2**60 + 4), 2**60 + 4),
        (
            np.datetime64("2024-01-01") + STEPS.astype("m8[D]"),
            "2024-01-05",
            pd.Timestamp("2024-01-05"),
        ),
        (pd.to_timedelta(STEPS, "h"), "0 days 04:00:00", pd.Timedelta(hours=4)),
        ([datetime.time(9, step) for step in STEPS], "09:04:00", datetime.time(9, 4)),
        (pd.Categorical.from_codes(STEPS, LEVELS, ordered=True), "e", "e"),
    ],
)
def test_each_ordered_kind_is_cut_in_the_middle_of_the_gap(values, shown, middle, tmp_path):
    X, y = pd.DataFrame({"x": values}), STEPS > 4
    model = sortd.SORTDClassifier(cutpoints="all", max_depth=2).fit(X, y)
    sortd.save(model, tmp_path / "model")
    for trees in (model.rashomon_set_, sortd.load(tmp_path / "model").rashomon_set_):
        assert trees[0].to_dict()["feature"] == f"x <= {shown}"
        assert trees[:1].threshold_ranges(trees[0]).loc[0, "min"] == middle
        assert np.array_equal(trees.predict(X), [tree.predict(X) for tree in trees])
        assert np.array_equal(trees[0].predict(X), y)
        assert [trees.index(tree) for tree in model.rashomon_set_] == list(range(trees.size))


@pytest.mark.parametrize("trained", [np.float64, np.float32, np.int64])
@pytest.mark.parametrize("later", [np.float64, np.float32, np.int64, "Float32"])
def test_a_set_and_its_trees_compare_alike_whatever_the_types(trained, later):
    scale = 2**55 if trained is np.int64 else 0.1
    X = pd.DataFrame({"x": (np.arange(2, 22, 2) * scale + 1).astype(trained)})
    trees = (
        sortd.SORTDClassifier(cutpoints="all", max_depth=1).fit(X, np.arange(10) > 4).rashomon_set_
    )
    # These lie on the thresholds.
    rows = pd.DataFrame({"x": np.arange(23) * scale + 1}).astype(later)
    assert np.array_equal(trees.predict(rows), [tree.predict(rows) for tree in trees])


def test_neighbouring_floats_are_parted():
    x = np.array([1.0, np.nextafter(1, 2), np.nextafter(np.nextafter(1, 2), 2), 5e-324, 1e-323])
    model = sortd.SORTDRegressor(cutpoints="all", cost_complexity=0).fit(x[:, None], range(5))
    assert model.predict(x[:, None]).tolist() == list(range(5))
