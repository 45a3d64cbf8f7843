"""Writing a constraint, and using one with the rest of the library."""

import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
import sklearn
from helpers import random_problem
from sklearn.model_selection import GridSearchCV, cross_validate

import sortd
from sortd import SORTDClassifier, _registry
from sortd._models import saved_file
from sortd.constraints import (
    MaxFalsePositiveRate,
    MaxSelectedShare,
    MinPrecision,
    MinRecall,
    mean,
    share,
)
from sortd.objectives import LeafFunction
from sortd.testing import check_constraint

X, y = random_problem(rows=120)
REGION = np.arange(120) % 3 == 0
MARK = "(not its best label)"


@dataclass(frozen=True)
class RegionalShare(sortd.Constraint):
    least: float
    row_data = ("region",)

    def limits(self, data):
        yield share(1, data.row_data["region"].astype(bool)) >= self.least


@dataclass(frozen=True)
class Given(sortd.Constraint):
    make: object

    def limits(self, data):
        return self.make(data)


class Plugin:
    @sortd.hookimpl
    def sortd_constraints(self):
        return {"regional-share": RegionalShare}


@pytest.fixture(autouse=True)
def fresh_registry():
    _registry.registry.cache_clear()
    yield
    _registry.registry.cache_clear()


def weighted(values, data, among):
    return data.weights[among & values].sum() / data.weights[among].sum()


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        (MinRecall(0.75), lambda d, p: weighted(p == 1, d, d.y == 1) >= 0.75),
        (MinRecall(0.75, 0), lambda d, p: weighted(p == 0, d, d.y == 0) >= 0.75),
        (MinPrecision(0.625), lambda d, p: not p.any() or weighted(d.y == 1, d, p == 1) >= 0.625),
        (MaxFalsePositiveRate(0.25), lambda d, p: weighted(p == 1, d, d.y == 0) <= 0.25),
        (MaxSelectedShare(0.25), lambda d, p: weighted(p == 1, d, d.y >= 0) <= 0.25),
        (RegionalShare(0.5), lambda d, p: weighted(p == 1, d, d.row_data["region"] > 0) >= 0.5),
    ],
)
def test_constraints_keep_the_contract(constraint, holds):
    check_constraint(constraint, holds=holds)


@pytest.mark.parametrize(
    ("make", "holds", "law"),
    [
        (lambda d: [share(1) <= 0.5], lambda d, p: True, "refuse the predictions"),
        (lambda d: [share(1, np.arange(len(d.y)) < 9) <= 0.5], None, "the rows' order"),
        (lambda d: [share(1) <= 30 / d.weights.sum()], None, "proportions of the weights"),
    ],
)
def test_the_check_finds_a_broken_law(make, holds, law):
    with pytest.raises(AssertionError, match=law):
        check_constraint(Given(make), holds=holds)


def test_quantities_follow_arithmetic():
    def trees(make):
        model = SORTDClassifier(constraints=Given(make), max_depth=2, keep_ties=True)
        return set(model.fit(X, y).rashomon_set_)

    plain = trees(lambda d: [share(1) <= 0.3])
    assert plain != trees(lambda d: [])
    assert plain == trees(lambda d: np.float64(0.7) <= share(0))
    assert plain == trees(lambda d: [1 - (2 * share(0) + 1) / 4 <= share(1) * 0 + 0.4])
    assert plain == trees(lambda d: [-mean(np.tile([0.5, 1.5], (120, 1))) >= -0.8])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"constraints": ["min-recall"]}, "must be a list of sortd.Constraint objects"),
        ({"constraints": [MinRecall]}, "must be a list of sortd.Constraint objects"),
        ({"constraints": [MinRecall(90)]}, "The limit of MinRecall must be from 0 to 1"),
        ({"constraints": [MinRecall(0.9, "yes")]}, "pos_label must be one of the classes 0, 1"),
        ({"constraints": [RegionalShare(0.5)]}, r"RegionalShare\(least=0.5\) needs 'region'"),
        ({"leaf_labels": "all"}, "leaf_labels must be None, 'best' or 'any'"),
        ({"constraints": Given(lambda d: [0 <= share(1) <= 1])}, "as two limits"),
        ({"constraints": Given(lambda d: [share(0) * share(1) <= 1])}, "must be linear"),
        ({"constraints": Given(lambda d: [share(1)])}, "must give comparisons"),
        ({"constraints": Given(lambda d: None)}, "must give comparisons"),
        ({"constraints": Given(lambda d: [share(1) <= np.nan])}, "must be from"),
        ({"constraints": Given(lambda d: [share(2) <= 1])}, "index of a class must be from 0 to 1"),
        ({"constraints": Given(lambda d: [share(1, d.y) <= 1])}, "a boolean for each"),
        ({"constraints": Given(lambda d: [share(1, d.y > 1) <= 1])}, "among no rows"),
        ({"constraints": Given(lambda d: [mean(d.y) <= 1])}, r"the shape \(120, 2\)"),
        (
            {"leaf_labels": "any", "objective": LeafFunction(lambda rows: (0, 0))},
            "LeafFunction only scores whole leaves",
        ),
    ],
)
def test_a_mistake_is_named(parameters, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SORTDClassifier(**parameters).fit(X, y)


def test_rates_follow_the_sample_weights_and_not_the_class_weights():
    weights = np.where(REGION, 3.0, 1.0) * (np.arange(120) > 4)
    model = SORTDClassifier(constraints=[MaxSelectedShare(0.3)], class_weight={1: 50})
    shares = model.fit(X, y, weights).rashomon_set_.predict(X) @ weights / weights.sum()
    assert 0.28 < shares.max() <= 0.3 + 1e-12


def test_a_plugin_offers_constraints_by_name():
    sortd.register_plugin(Plugin)
    assert sortd.list_constraints()["regional-share"] is RegionalShare
    assert sortd.list_constraints()["min-recall"] is MinRecall

    class Faulty:
        @sortd.hookimpl
        def sortd_constraints(self):
            return {"made": MinRecall(0.5)}

    with pytest.raises(ValueError, match=r"not a subclass of sortd\.Constraint"):
        sortd.register_plugin(Faulty)


@pytest.mark.parametrize("routes", [False, True])
def test_row_data_reaches_each_fold(routes):
    model = SORTDClassifier(constraints=[RegionalShare(0.9)], max_depth=2, max_num_trees=1)
    options = {"params": {"region": REGION}, "return_estimator": True, "return_indices": True}
    with sklearn.config_context(enable_metadata_routing=routes):
        found = cross_validate(model, X, y, cv=3, **options)
        grid = GridSearchCV(model, {"constraints": [None, model.constraints]}, error_score="raise")
        assert grid.fit(X, y, region=REGION).best_params_ == {"constraints": None}
    for fit, rows in zip(found["estimator"], found["indices"]["train"], strict=True):
        assert fit.predict(X[rows])[REGION[rows]].mean() >= 0.9


@pytest.fixture(scope="module")
def model():
    return SORTDClassifier(constraints=[RegionalShare(0.9)], max_num_trees=300).fit(
        X, y, region=REGION
    )


def test_marks_stay_with_a_tree_wherever_it_goes(model, tmp_path):
    trees = model.rashomon_set_
    texts = {tree: str(tree) for tree in trees}
    assert sum(MARK in text for text in texts.values()) > 100
    sortd.save(model, tmp_path / "model")
    loaded = sortd.load(tmp_path / "model")
    for derived in (
        loaded.rashomon_set_,
        [loaded.tree_],
        pickle.loads(pickle.dumps(trees)),
        trees[50:250:3],
        trees.filter(with_features="x0", max_leaves=7),
        trees.distinct(X),
        trees.shapes(),
        trees.evaluate("confusion", X[:40], y[:40]).trees(lambda m: m.accuracy > 0),
        [sortd.Tree.from_json(tree.to_json()) for tree in trees[:20]],
    ):
        assert len(derived) > 0
        assert [str(tree) for tree in derived] == [texts[tree] for tree in derived]
    marked = next(tree for tree, text in texts.items() if MARK in text)
    assert MARK in marked.to_rules()


def remarks(tree):
    """What the picture says of each leaf, in preorder."""
    return re.findall(r'label="\d(?: \((.*)\))?", style=rounded', tree.to_dot())


@pytest.mark.parametrize("ignore_trivial_extensions", [False, True])
def test_a_picture_says_just_which_leaves_the_constraint_decided(
    ignore_trivial_extensions, tmp_path
):
    model = SORTDClassifier(constraints=[MinRecall(0.9)], max_num_trees=300)
    model.set_params(ignore_trivial_extensions=ignore_trivial_extensions).fit(X, y)

    def expected(tree):
        reached, predicted = tree.apply(X), tree.predict(X)
        for leaf in range(tree.n_leaves):
            here = reached == leaf
            is_best = (predicted == y)[here].mean() >= 0.5
            may_change = np.where(here, 1 - predicted, predicted)[y == 1].mean() >= 0.9
            yield "" if is_best else "not its best label" if may_change else "set by a constraint"

    sortd.save(model, tmp_path / "model")
    twins = model, sortd.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))
    alone = [sortd.Tree.from_json(tree.to_json()) for tree in model.rashomon_set_[:50]]
    trees = [*alone, *pickle.loads(pickle.dumps(list(model.rashomon_set_[50:99])))]
    trees += [
        tree for own in twins for tree in (own.tree_, *own.rashomon_set_.filter(max_leaves=6))
    ]
    assert [remarks(tree) for tree in trees] == [list(expected(tree)) for tree in trees]
    assert len({remark for tree in trees for remark in remarks(tree)}) == 3

    decided = next(tree for tree in trees if "set by a constraint" in remarks(tree))
    assert "(set by a constraint)" in decided._repr_html_()
    sortd.write_report(model.choose(decided), X, y, tmp_path / "report.html")
    assert '"set by a constraint"' in (tmp_path / "report.html").read_text()


def test_without_a_constraint_no_leaf_is_set_by_one():
    trees = SORTDClassifier(leaf_labels="any", max_depth=1).fit(X, y).rashomon_set_
    assert {remark for tree in trees for remark in remarks(tree)} == {"", "not its best label"}


def test_a_saved_model_names_its_constraints(model, tmp_path):
    sortd.save(model, tmp_path / "model")
    absent = sortd.load(tmp_path / "model")
    with pytest.raises(TypeError, match="RegionalShare is not installed"):
        absent.fit(X, y, region=REGION)
    sortd.save(absent, tmp_path / "again")
    sortd.register_plugin(Plugin)
    assert sortd.load(tmp_path / "again").constraints == [RegionalShare(0.9)]
    header, arrays = saved_file.read(tmp_path / "model")
    saved_file.write(tmp_path / "bad", header | {"marked_leaves": [99]}, arrays)
    with pytest.raises(ValueError, match="a marked leaf is out of range"):
        sortd.load(tmp_path / "bad")


def test_refits_and_the_report_keep_the_constraints(model, tmp_path):
    lofo = sortd.importance.lofo(model, X, y, region=REGION)
    without = sklearn.clone(model).fit(X[:, 1:], y, region=REGION).rashomon_set_
    rise = np.mean(
        [b.objective - a.objective for a, b in zip(model.rashomon_set_, without, strict=True)]
    )
    assert lofo.loc["x0", "importance"] == pytest.approx(rise)
    assert len(sortd.importance.rid(model, X, y, n_bootstraps=2, region=REGION)) == 6
    sortd.write_report(model, X, y, tmp_path / "page.html")
    assert "RegionalShare(least=0.9)" in (tmp_path / "page.html").read_text()


def test_find_best_searches_among_the_trees_that_qualify(model):
    recalls = model.rashomon_set_.evaluate("confusion", X, y).to_frame()["recall"]
    short = sklearn.clone(model).set_params(max_num_trees=1).fit(X, y, region=REGION)
    found = short.find_best("confusion", X, y, where=lambda m: m.recall >= recalls.max())
    assert found.tree == model.rashomon_set_[recalls.idxmax()]


@pytest.mark.parametrize("kind", [SORTDClassifier, sortd.SORTDRegressor])
def test_every_model_has_a_lower_bound(kind):
    assert not hasattr(kind(), "lower_bound_")
    best = kind().fit(X, y)
    assert best.lower_bound_ == best.tree_.objective
    with pytest.warns(sortd.SearchStoppedWarning):
        stopped = kind(memory_limit=0).fit(X, y)
    assert 0 < stopped.lower_bound_ < best.tree_.objective < stopped.tree_.objective
