"""A plugin's kind of target gets all that classes and numbers get."""

import functools
import json
import pickle
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import two_numbers
from helpers import numeric_problem
from sklearn.base import clone
from two_numbers import TwoNumbers, TwoNumberTrees

import sortd
from sortd.constraints import MinRecall

matplotlib.use("Agg")
X, SIGNAL = numeric_problem(rows=40, classes=0)
X = X.round(1).assign(
    c=np.where(X["c"] > 1, np.nan, X["c"].round()), shop=np.resize(list("pqr"), 40)
)
Y = pd.DataFrame({"food": SIGNAL.round(2), "rent": (3 * (X["shop"] == "p") - X["b"]).round(2)})
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, 40)
EACH_SEARCH = pytest.mark.parametrize("cutpoints", [None, "guided", "all"])


@pytest.fixture(autouse=True)
def plugin():
    name = sortd.register_plugin(two_numbers)
    yield
    sortd.unregister_plugin(name)


def fitted(weights=None, **parameters):
    usual = {"max_depth": 2, "cost_complexity": 1, "max_num_trees": 60}
    return TwoNumberTrees(**usual | parameters).fit(X, Y, weights)


def test_the_plugin_is_short_and_names_nothing_private():
    source = Path(two_numbers.__file__).read_text()
    assert len(source.splitlines()) <= 100
    assert re.findall(r"\b_\w+", source) == []


def test_the_set_is_that_of_brute_force():
    model = fitted(
        WEIGHTS, binarizer=sortd.Binarizer(n_thresholds=2), drop_duplicate_features=False
    )
    tests, y = model.binarizer_.transform(X).T.astype(bool), Y.to_numpy()

    def objectives(rows, depth):
        found = [WEIGHTS[rows].sum() * two_numbers.miss(y[rows], WEIGHTS[rows]) ** 2 + 1]
        for test in tests if depth else ():
            if (rows & test).any() and (rows & ~test).any():
                sides = objectives(rows & test, depth - 1), objectives(rows & ~test, depth - 1)
                found += np.add.outer(*sides).ravel().tolist()
        return found

    expected = sorted(objectives(np.ones(40, bool), 2))[:60]
    assert [tree.objective for tree in model.rashomon_set_] == pytest.approx(expected)


@EACH_SEARCH
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_every_leaf_of_every_tree_predicts_the_means_of_its_rows(cutpoints, weights):
    model = fitted(weights, cutpoints=cutpoints)
    trees, weights = model.rashomon_set_, np.ones(40) if weights is None else weights
    assert model.tree_ == trees[0]
    for rank, (tree, predictions) in enumerate(zip(trees, trees.predict(X), strict=True)):
        together = np.equal.outer(tree.apply(X), tree.apply(X)) * weights
        assert predictions == pytest.approx(together @ Y.to_numpy() / together.sum(1)[:, None])
        assert np.array_equal(tree.predict(X), predictions)
        assert trees.index(tree) == rank


@EACH_SEARCH
def test_it_extends_chooses_clones_and_pickles(cutpoints):
    whole = list(fitted(WEIGHTS, cutpoints=cutpoints).rashomon_set_)
    model = fitted(WEIGHTS, cutpoints=cutpoints, max_num_trees=7)
    assert list(clone(model).fit(X, Y, WEIGHTS).rashomon_set_) == whole[:7]
    model = pickle.loads(pickle.dumps(model.extend(3))).extend(50)
    assert list(model.rashomon_set_) == whole
    assert np.array_equal(model.choose(whole[9]).predict(X), whole[9].predict(X))
    assert model.feature_importances_.sum() == pytest.approx(1)


def test_a_search_without_time_has_the_lone_leaf():
    with pytest.warns(sortd.SearchStoppedWarning):
        model = fitted(time_limit=0)
    assert model.predict(X[:1])[0] == pytest.approx(Y.mean().to_numpy())
    assert model.rashomon_set_.predict(X).shape == (0, 40, 2)


def test_it_prints_and_draws():
    table, y = pd.DataFrame({"old": [0, 0, 1, 1]}), [[1, 5], [1, 7], [4, 0], [4, 0]]
    model = TwoNumberTrees(max_depth=1).fit(table, y)
    assert model.tree_.to_rules() == (
        "if old then first 4, second 0\nif not old then first 1, second 6"
    )
    assert "predict first 4, second 0" in str(model.tree_)
    assert model.tree_.describe(table, y)["scatter"].tolist() == [0, 1]
    texts = [text.get_text() for text in sortd.plot.tree(model).texts]
    assert "first 1, second 6\n2 rows\nscatter 1" in texts
    large = clone(model).fit(table, np.array(y) * 100 / 7)
    texts = [text.get_text() for text in sortd.plot.tree(large).texts]
    assert any(text.startswith("first 14.2857\nsecond 85.7143\n") for text in texts)
    matplotlib.pyplot.close("all")
    exec(model.tree_.to_python(), names := {})
    assert names["predict"]({"old": 0}) == (1, 6)
    with pytest.raises(ValueError, match="several numbers"):
        model.tree_.to_sql()


def test_the_questions_to_a_set_are_answered_as_by_listing_it():
    trees, y = fitted().rashomon_set_, Y.to_numpy()
    rows = X.assign(a=X["a"][::-1].to_numpy())
    each = trees.predict(rows)
    votes = trees.votes(rows)
    for name, expected in {"mean": each.mean(0), "min": each.min(0), "max": each.max(0)}.items():
        assert votes[[f"{name} food", f"{name} rent"]].to_numpy() == pytest.approx(expected)
    differs = np.abs(each - each[0]).max(axis=2) > 0.7
    assert trees.ambiguity(rows, 0.7) == differs.any(axis=0).mean()
    assert trees.discrepancy(rows, 0.7) == pytest.approx(differs.mean(axis=1).max())
    row = differs.any(axis=0).argmax()
    assert trees.first_dissenter(rows[row : row + 1], 0.7) == trees[differs[:, row].argmax()]
    assert trees.distinct(rows).size == len(np.unique(each, axis=0))
    misses = [two_numbers.miss(y, None, own) for own in each]
    assert trees.evaluate("two-errors", rows, Y).to_frame()["miss"].tolist() == pytest.approx(
        misses
    )
    # Each row adds its y times 1, each output, and then the square of each.
    terms = np.concatenate([np.ones((60, 40, 1)), each, each**2], axis=2)
    sums = sortd.SumEvaluator(y[:, :1, None] * np.arange(1, 6)[:, None], lambda t: {"x": t[:, 0]})
    found = trees.evaluate(sums, rows, Y).to_frame()["x"].to_numpy()
    assert found == pytest.approx(terms @ np.arange(1, 6) @ y[:, 0])


def test_reliance_is_the_rise_in_the_targets_loss():
    model, y = fitted(max_num_trees=1), Y.to_numpy()
    column = min(model.tree_.features)
    scrambled = [model.predict(X.assign(**{column: [value] * 40})) for value in X[column]]
    rise = np.mean([two_numbers.miss(y, None, own) ** 2 for own in scrambled])
    rise -= two_numbers.miss(y, None, model.predict(X)) ** 2
    assert sortd.importance.model_reliance(model, X, Y).loc[column, "mean"] == pytest.approx(rise)
    assert sortd.importance.lofo(model, X, Y).loc[column, "importance"] > 0
    assert sortd.importance.rid(model, X, Y, 2, random_state=0)["max"].max() > 0


@EACH_SEARCH
def test_it_saves_and_loads(cutpoints, tmp_path):
    model = fitted(WEIGHTS, cutpoints=cutpoints)
    model = model.choose(model.rashomon_set_[5])
    sortd.save(model, tmp_path / "model")
    assert struct.unpack_from("<I", (tmp_path / "model").read_bytes(), 8) == (3,)
    loaded = sortd.load(tmp_path / "model")
    assert (type(loaded), loaded.get_params()) == (TwoNumberTrees, model.get_params())
    assert (loaded.tree_, list(loaded.rashomon_set_)) == (model.tree_, list(model.rashomon_set_))
    assert np.array_equal(loaded.feature_importances_, model.feature_importances_)
    assert sortd.Tree.from_json(model.tree_.to_json()) == model.tree_


def test_a_file_names_the_plugin_that_it_needs(tmp_path):
    sortd.save(fitted(), tmp_path / "model")
    sortd.unregister_plugin("two_numbers")
    with pytest.raises(ImportError, match="'two-numbers', which no installed plugin offers"):
        sortd.load(tmp_path / "model")
    sortd.register_plugin(two_numbers)


@pytest.mark.parametrize(
    ("key", "value"), [("vectors", [[1.0, 2.0]]), ("vectors", [[1.0] * 3] * 8), ("target", {})]
)
def test_a_damaged_tree_is_refused(key, value):
    document = json.loads(fitted().tree_.to_json())
    document["schema"][key] = value
    with pytest.raises(ValueError, match="is not valid"):
        sortd.Tree.from_json(json.dumps(document))


def test_it_gets_a_report(tmp_path):
    model = fitted()
    sortd.write_report(model, X, Y, tmp_path / "page.html")
    page = json.loads(
        re.search(r'id="data">(.*?)</script>', (tmp_path / "page.html").read_text())[1]
    )
    miss = two_numbers.miss(Y.to_numpy(), None, model.predict(X))
    assert f"The recommended tree typically misses by {miss:.3g}." in page["text"]["verdict"]
    assert "share of the scatter left" in page["text"]["about-importance"]
    assert page["measures"][page["axes"][1]]["title"] == "typical miss"
    assert page["trees"][0]["rules"] == model.tree_.to_rules(simplify=True)


def test_the_command_serves_it(run):
    X.join(Y).to_csv("t.csv", index=False)
    fit = "fit t.csv --target food,rent --max-depth 2 --cost-complexity 1 --trees 60 -q"
    status, printed, _ = run(f"{fit} --task two-numbers --save m")
    assert (status, str(fitted().tree_) in printed, "scatter" in printed) == (0, True, True)
    assert run(f"{fit} --objective squared-distance")[1] == printed
    assert run("predict m t.csv")[1].splitlines()[0] == "prediction food,prediction rent"
    assert "miss" in run("evaluate m t.csv")[1]
    assert "targets: two-numbers" in run("plugins")[1]
    for line in (
        "show m t.csv",
        "importance m t.csv",
        "report m t.csv -o p",
        "choose m --rank 2 -o n",
    ):
        assert run(line)[0] == 0
    for line, cause in {
        fit: "needs --task",
        f"{fit} --task two-number": "two-numbers",
        f"{fit} --task two-numbers --class-weight balanced": "is for classification",
        "predict m t.csv --probabilities": "is for classification",
        "explore t.csv --target food --task two-numbers": "no scores and no baselines",
    }.items():
        assert cause in run(line)[2]


def test_what_does_not_suit_is_refused():
    with pytest.raises(ValueError, match="two finite numbers"):
        TwoNumberTrees().fit(X, SIGNAL)
    with pytest.raises(ValueError, match="X has 40 rows but y has 39"):
        TwoNumberTrees().fit(X, Y[1:])
    with pytest.raises(ValueError, match="is for regression, not two-numbers"):
        TwoNumberTrees("squared-error").fit(X, Y)
    with pytest.raises(ValueError, match="for regressors"):
        fitted().rashomon_set_.evaluate("regression-error", X, Y)
    with pytest.raises(ValueError, match="another target"):
        fitted().choose(sortd.SORTDRegressor().fit(X, SIGNAL).tree_)
    with pytest.raises(TypeError, match="must set target_kind"):
        sortd.SORTDEstimator().fit(X, Y)
    model = TwoNumberTrees()
    model.constraints = [MinRecall(0.5)]
    with pytest.raises(ValueError, match="without classes does not go with constraints"):
        model.fit(X, Y)


@pytest.mark.parametrize(
    ("offer", "cause"),
    [
        (3, "not a subclass of sortd.Target"),
        (type("Half", (sortd.Target,), {"task": "odd"}), "lacks 'evaluator', 'estimator'"),
        (TwoNumbers, "its name must be its task"),
    ],
)
def test_a_faulty_target_is_named(offer, cause):
    class Plugin:
        @sortd.hookimpl
        def sortd_targets(self):
            return {"odd": offer}

    with pytest.raises(ValueError, match=cause):
        sortd.register_plugin(Plugin)


@dataclass(frozen=True)
class Medians(sortd.targets.Numbers):
    """A kind that differs from a built-in one in a detail. A lone row has no spread."""

    task = "medians"
    estimator = staticmethod(lambda: MedianTrees)

    def summarise(self, y, weights, leaves, totals):
        groups = pd.Series(y).groupby(leaves).agg(["median", "std"])
        return groups.reindex(range(len(totals))).to_numpy()


@dataclass(eq=False, repr=False)
class MedianTrees(sortd.SORTDEstimator):
    target_kind = Medians
    objective: object = type("Mine", (sortd.objectives.SquaredError,), {"task": "medians"})()


@pytest.fixture
def medians():
    hook = sortd.hookimpl(lambda self: {"medians": Medians})
    name = sortd.register_plugin(type("WithMedians", (), {"sortd_targets": hook}))
    yield
    sortd.unregister_plugin(name)


def test_a_figure_that_is_undefined_stays_so_in_a_file(medians, run):
    sortd.save(MedianTrees(max_depth=1).fit([[0], [0], [1]], [1, 2, 9]), "m")
    leaves = json.loads(run("show m --json")[1])["trees"][0]["leaves"]
    assert [(leaf["mean"], leaf["spread"]) for leaf in leaves] == [(9, None), (1.5, 0.5**0.5)]


def test_explore_takes_a_kind_that_can_score_a_tree(medians):
    explore = functools.partial(sortd.explore, X, SIGNAL, max_depth=1, time_limit=None)
    found, usual = explore(task="medians"), explore()
    assert (type(found.model), found.tree) == (MedianTrees, usual.tree)
    assert found.scores.equals(usual.scores)


def test_a_subclass_of_classes_keeps_its_own_fields_in_a_file():
    @dataclass(frozen=True, eq=False)
    class Grades(sortd.targets.Classes):
        passing: tuple = ()

    grades = Grades(np.array(["a", "b", "c"]), ("a", "b"))
    twin = Grades.from_json(json.loads(json.dumps(grades.to_json())))
    assert (twin.classes.tolist(), twin.passing) == (["a", "b", "c"], ("a", "b"))


def test_a_subclass_is_not_saved_as_the_built_in_kind(tmp_path):
    class MoneyTrees(sortd.SORTDRegressor):
        target_kind = type("Money", (sortd.targets.Numbers,), {})

    model = MoneyTrees(max_depth=1).fit(X, SIGNAL)
    for write in model.tree_.to_json, lambda: sortd.save(model, tmp_path / "m"):
        with pytest.raises(TypeError, match="Money needs a `task` of its own"):
            write()
