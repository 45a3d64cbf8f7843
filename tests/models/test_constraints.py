"""Sets under constraints, and with any label in a leaf, against brute force in exact arithmetic."""

import itertools
import pickle
from dataclasses import dataclass
from fractions import Fraction
from unittest import mock

import brute_force
import numpy as np
import pandas as pd
import pytest
from helpers import (
    expected_rows,
    kernel,
    needs_shared,
    numeric_problem,
    random_problem,
    shared_data,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import sortd
from sortd import _core
from sortd.constraints import (
    MaxFalsePositiveRate,
    MaxSelectedShare,
    MinPrecision,
    MinRecall,
    mean,
)

fairness = pytest.importorskip("sortd_fairness")
# Simple fractions, so that many trees lie just on a limit.
LOW = [Fraction(0), Fraction(1, 10), Fraction(1, 4), Fraction(1, 3), Fraction(1, 2)]
HIGH = [1 - limit for limit in LOW]
STEPS = st.sampled_from([(), (1, 7, 40)])


@dataclass
class Rows:
    """Says in plain fractions what each constraint means. The positive class is 1."""

    y: list
    weights: list
    groups: list

    def rate(self, labels, among):
        rows = [i for i in range(len(labels)) if among(i)]
        selected = sum(self.weights[i] for i in rows if labels[i] == 1)
        return Fraction(selected) / sum(self.weights[i] for i in rows)

    def rates(self, labels, among=lambda _: True):
        return [
            self.rate(labels, lambda i, group=group: self.groups[i] == group and among(i))
            for group in set(self.groups)
        ]

    def meets(self, labels, kind, limit):
        def gap(among=lambda _: True):
            return max(rates := self.rates(labels, among)) - min(rates)

        def is_positive(i):
            return self.y[i] == 1

        def is_negative(i):
            return self.y[i] != 1

        hits = [label == actual == 1 for label, actual in zip(labels, self.y, strict=True)]
        selected = self.rate(labels, lambda _: True)
        return {
            MinRecall: lambda: self.rate(labels, is_positive) >= limit,
            MaxFalsePositiveRate: lambda: self.rate(labels, is_negative) <= limit,
            MaxSelectedShare: lambda: selected <= limit,
            MinPrecision: lambda: (
                not selected or self.rate(hits, lambda i: labels[i] == 1) >= limit
            ),
            fairness.DemographicParity: lambda: gap() <= limit,
            fairness.EqualityOfOpportunity: lambda: gap(is_positive) <= limit,
            fairness.EqualizedOdds: lambda: max(gap(is_positive), gap(is_negative)) <= limit,
            fairness.AdverseImpactRatio: lambda: min(r := self.rates(labels)) >= limit * max(r),
        }[kind]()


LIMITS = {
    MinRecall: HIGH,
    MaxFalsePositiveRate: LOW,
    MaxSelectedShare: LOW,
    MinPrecision: HIGH,
    fairness.DemographicParity: LOW,
    fairness.EqualityOfOpportunity: LOW,
    fairness.EqualizedOdds: LOW,
    fairness.AdverseImpactRatio: HIGH,
}


@st.composite
def problems(draw, rows, classes):
    """Rows, what must hold on them, and a model's parameters."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    groups = draw(st.integers(2, min(4, rows // classes)))
    # Each group has each class.
    cells = [*itertools.product(range(groups), range(classes))]
    cells += [(rng.integers(groups), rng.integers(classes)) for _ in range(rows - len(cells))]
    heavy = draw(st.sampled_from([1, 1, 3, 10**9]))
    weights = (heavy + rng.integers(0, heavy, rows)).tolist()
    data = Rows([int(c) for _, c in cells], weights, [int(g) for g, _ in cells])
    count = draw(st.sampled_from([1, 2, 3, 1, 2, 0]))
    kinds = [draw(st.sampled_from(list(LIMITS))) for _ in range(count)]
    wanted = [(kind, draw(st.sampled_from(LIMITS[kind]))) for kind in kinds]
    parameters = {
        "constraints": [kind(float(limit), pos_label=1) for kind, limit in wanted],
        "leaf_labels": draw(st.sampled_from([None, "any", "best"])) if wanted else "any",
        "cost_complexity": draw(st.sampled_from([0, 0.01, 1 / rows])),
        "max_num_trees": draw(st.sampled_from([1, 25, 300, 10**6])),
        "rashomon_margin": draw(st.sampled_from([None, None, 0.125])),
        "min_leaf_node_size": draw(st.sampled_from([1, 1, 2])),
        "ignore_trivial_extensions": draw(st.booleans()),
        "n_jobs": draw(st.sampled_from([1, 3])),
    }
    return data, wanted, parameters, rng


def expected_trees(model, data, wanted, tests, passes):
    """The cost of each qualifying tree, ascending."""
    size, leaf = len(data.y), brute_force.misclassification(data.y, data.weights)
    penalty = Fraction(model.cost_complexity).limit_denominator(1000)
    space = model.max_depth, penalty, model.min_leaf_node_size, model.ignore_trivial_extensions
    if model.leaf_labels == "best":
        trees = brute_force.trees_of(size, tests, leaf, *space)
    else:
        trees = brute_force.trees_with_any_labels(data.y, data.weights, tests, *space)

    def label_of(tree, row):
        while isinstance(tree, tuple):
            tree = tree[2] if passes(tree[0], row) else tree[1]
        return tree

    verdicts, found = {}, {}
    for cost, tree in trees:
        labels = tuple(label_of(tree, row) for row in range(size))
        if labels not in verdicts:
            verdicts[labels] = all(data.meets(labels, *own) for own in wanted)
        if verdicts[labels]:
            found[tree] = cost
    return found


def fit_in_steps(model, X, data, steps):
    asks = any(constraint.row_data for constraint in model.constraints)
    groups, wanted = {"sensitive_features": data.groups} if asks else {}, model.max_num_trees
    first, *later = [min(step, wanted) for step in (*steps, wanted)]
    model.set_params(max_num_trees=first).fit(X, data.y, data.weights, **groups)
    for count in later:
        model.set_params(max_num_trees=count).extend()
    return model.rashomon_set_


def assert_equals_brute_force(model, X, data, expected, as_plain, steps):
    if not expected:
        with pytest.raises(sortd.InfeasibleError, match="It is proven that no tree"):
            fit_in_steps(model, X, data, steps)
        return
    trees = fit_in_steps(model, X, data, steps)
    costs = list(expected.values())
    if model.rashomon_margin is not None:
        costs = [cost for cost in costs if cost <= costs[0] + Fraction(model.rashomon_margin)]
    assert trees.size == min(len(costs), model.max_num_trees)
    if trees.size < model.max_num_trees and model.rashomon_margin is None:
        assert trees.stop_reason == "exhausted"
    first = list(trees[:400])
    found = [as_plain(tree) for tree in first]
    assert len(set(found)) == len(found)
    assert [expected[tree] for tree in found] == costs[: len(found)]
    assert [tree.objective for tree in first] == pytest.approx(costs[: len(found)], abs=1e-12)
    assert model.tree_ == first[0]
    assert model.lower_bound_ == model.tree_.objective
    for tree in first[::20]:
        assert_marks_just_the_worse_labels(tree, X, data)


def leaves_of(node):
    return [node] if "label" in node else leaves_of(node["false"]) + leaves_of(node["true"])


def assert_marks_just_the_worse_labels(tree, X, data):
    reached, y, weights = tree.apply(X), np.array(data.y), np.array(data.weights)
    for number, leaf in enumerate(leaves_of(tree.to_dict())):
        totals = np.bincount(y[reached == number], weights[reached == number], y.max() + 1)
        assert leaf.get("is_best", True) == (totals[leaf["label"]] == totals.max())


@settings(max_examples=200)
@given(st.data(), st.sampled_from([(0, 2, 2), (1, 4, 3), (2, 4, 2), (2, 3, 3), (3, 3, 2)]), STEPS)
def test_the_trees_equal_brute_force(drawn, sizes, steps):
    depth, columns, classes = sizes
    data, wanted, parameters, rng = drawn.draw(problems(12 if depth == 3 else 18, classes))
    X = (rng.random((len(data.y), columns)) < 0.5).astype(np.uint8)
    X[:, 0] = (np.array(data.y) == 1) ^ (rng.random(len(X)) < 0.25)
    model = sortd.SORTDClassifier(max_depth=depth, **parameters)
    rows = X.tolist()

    def tests(some):
        return [(j, {i for i in some if rows[i][j]}) for j in brute_force.distinct_columns(rows)]

    expected = expected_trees(model, data, wanted, tests, lambda j, row: rows[row][j])
    with kernel(drawn.draw(st.sampled_from(_core.kernels()))):
        assert_equals_brute_force(model, X, data, expected, brute_force.plain, steps)


@pytest.mark.newest_only
@settings(max_examples=60)
@given(problems(9, 2), st.sampled_from([1, 2, 2]), STEPS)
def test_the_trees_over_every_cutpoint_equal_brute_force(problem, depth, steps):
    data, wanted, parameters, rng = problem
    X = pd.DataFrame({"a": rng.permutation(9) + 2.0, "b": rng.permutation(np.arange(9) % 4) + 2.0})
    model = sortd.SORTDClassifier(max_depth=depth, cutpoints="all", **parameters)
    tests = brute_force.every_cutpoint(X.to_dict("list"), {})

    def plain(node, rows):
        if "label" in node:
            return node["label"]
        threshold = float(node["feature"].split("<=")[1])
        passing = frozenset(i for i in rows if X[node["column"]][i] <= threshold)
        sides = plain(node["false"], rows - passing), plain(node["true"], passing)
        return (node["column"], passing), *sides

    expected = expected_trees(model, data, wanted, tests, lambda test, row: row in test[1])
    assert_equals_brute_force(
        model, X, data, expected, lambda tree: plain(tree.to_dict(), set(range(9))), steps
    )


@dataclass(frozen=True)
class MeanPrice(sortd.Constraint):
    most: float
    row_data = ("prices",)

    def limits(self, data):
        yield mean(data.row_data["prices"]) <= self.most


@pytest.mark.parametrize("digits", [0, 2, 17])
def test_a_table_of_losses_and_one_of_prices_equal_brute_force(digits):
    rng = np.random.default_rng(digits)
    X, y = random_problem(digits, rows=20, columns=3, classes=3)
    losses, prices = rng.integers(0, 9, (20, 3)), rng.normal(size=(20, 3)).round(digits)
    # No leaf would take this label by choice, and its trees are as dear as the table says.
    losses[0, 2] = 10**6
    every = sortd.SORTDClassifier(max_depth=2, leaf_labels="any", max_num_trees=10**6).fit(X, y)
    labels, rows = every.rashomon_set_.predict(X), np.arange(20)
    costs = losses[rows, labels].mean(axis=1) + [t.n_leaves / 100 for t in every.rashomon_set_]
    expected = np.sort(costs[prices[rows, labels].mean(axis=1) <= 1e-12])
    model = sortd.SORTDClassifier("loss-table", max_depth=2, max_num_trees=10**6)
    model.set_params(constraints=[MeanPrice(0)]).fit(X, y, losses=losses, prices=prices)
    assert expected[-1] > 10**4
    assert [tree.objective for tree in model.rashomon_set_] == pytest.approx(expected, rel=1e-12)


def fair_problem(seed, rows=150):
    X, y = numeric_problem(seed, rows=rows)
    return X, y, {"sensitive_features": np.digitize(X["a"] + X["c"], [-0.5, 0.5])}


@pytest.mark.parametrize("cutpoints", [None, "guided", "all"])
@pytest.mark.parametrize("labels", ["any", "best"])
def test_the_order_depends_on_neither_threads_nor_steps(cutpoints, labels):
    X, y, groups = fair_problem(1, rows=80)
    shared = {"cutpoints": cutpoints, "leaf_labels": labels, "max_depth": 2}
    shared["constraints"] = [fairness.DemographicParity(0.15), MinRecall(0.5)]
    whole = sortd.SORTDClassifier(max_num_trees=600, **shared).fit(X, y, **groups).rashomon_set_
    model = sortd.SORTDClassifier(max_num_trees=3, n_jobs=3, **shared).fit(X, y, **groups)
    model = pickle.loads(pickle.dumps(model.extend(47))).extend(50)
    assert list(itertools.islice(model.iter_trees(), 600)) == list(whole)
    assert list(map(str, model.extend(500).rashomon_set_)) == list(map(str, whole))


def test_the_order_does_not_depend_on_the_multipliers(monkeypatch):
    X, y, groups = fair_problem(2)
    model = sortd.SORTDClassifier(constraints=[fairness.DemographicParity(0.1)], max_depth=2)
    usual = list(model.fit(X, y, **groups).rashomon_set_)
    assert model._fit_state.search._multipliers.best.any()
    monkeypatch.setattr("sortd._searches.constrained.multipliers._MOST_TRIALS", 1)
    assert list(model.fit(X, y, **groups).rashomon_set_) == usual
    assert not model._fit_state.search._multipliers.best.any()


def test_a_guided_set_is_that_of_its_features_and_beats_the_default():
    X, y, groups = fair_problem(3)
    shared = {"constraints": [fairness.DemographicParity(0.1)], "max_depth": 2}
    model = sortd.SORTDClassifier(cutpoints="guided", **shared).fit(X, y, **groups)
    features = model.binarizer_.transform(X)
    plain = sortd.SORTDClassifier(**shared).fit(features, y, **groups).rashomon_set_
    assert np.array_equal(plain.predict(features), model.rashomon_set_.predict(X))
    default = sortd.SORTDClassifier(**shared).fit(X, y, **groups)
    assert model.tree_.objective < default.tree_.objective


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
@pytest.mark.parametrize("cutpoints", [None, "guided", "all"])
@pytest.mark.parametrize(("limit", "first"), [("time_limit", 1e-4), ("memory_limit", 1000)])
def test_a_stopped_search_brackets_the_best_and_goes_on(cutpoints, limit, first, tmp_path):
    X, y, groups = fair_problem(4, rows=100)
    model = sortd.SORTDClassifier(cutpoints=cutpoints, max_depth=2, max_num_trees=300)
    model.set_params(constraints=[fairness.DemographicParity(0.1)])
    whole, reasons = list(model.fit(X, y, **groups).rashomon_set_), set()
    model.set_params(**{limit: first}).fit(X, y, **groups)
    while (trees := model.rashomon_set_).stop_reason != "count":
        reasons.add(trees.stop_reason)
        assert list(trees) == whole[: trees.size]
        assert model.lower_bound_ <= whole[0].objective <= model.tree_.objective
        labels = model.predict(X)
        assert model.tree_.objective == pytest.approx(
            np.mean(labels != y) + 0.01 * model.tree_.n_leaves
        )
        assert np.ptp(pd.Series(labels).groupby(groups["sensitive_features"]).mean()) <= 0.1 + 1e-12
        sortd.save(model, tmp_path / "stopped")
        loaded = sortd.load(tmp_path / "stopped")
        assert (loaded.lower_bound_, str(loaded.tree_)) == (model.lower_bound_, str(model.tree_))
        model.set_params(**{limit: getattr(model, limit) * 2}).extend()
    assert reasons == {limit.removesuffix("_limit")}
    assert list(model.rashomon_set_) == whole


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
def test_a_search_that_is_interrupted_while_guiding_shows_that_rounds_tree():
    X, y = numeric_problem(8, rows=200)
    model = sortd.SORTDClassifier(cutpoints="guided", constraints=[MinRecall(0.5)], max_depth=2)
    whole = list(model.fit(X, y).rashomon_set_)
    with (
        mock.patch("sortd._searches.engines.CutEngine.advice", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        model.fit(X, y)
    assert model.tree_.n_leaves > 1
    assert model.predict_proba(X).shape == (200, 2)
    assert list(model.extend().rashomon_set_) == whole


def test_a_search_that_is_stopped_before_any_tree_qualifies_says_so(tmp_path):
    X, y = numeric_problem(5, rows=200)
    model = sortd.SORTDClassifier().fit(X, y)
    model.set_params(constraints=[MinRecall(0.7), MaxFalsePositiveRate(0.3)], memory_limit=0)
    with pytest.warns(sortd.SearchStoppedWarning, match="no tree qualifies so far"):
        model.fit(X, y)
    assert not hasattr(model, "tree_")
    for use in (model.predict, model.predict_proba, lambda _: sortd.save(model, tmp_path / "m")):
        with pytest.raises(ValueError, match="stopped before it found a tree that meets"):
            use(X)
    labels = model.set_params(memory_limit=None).extend().predict(X)
    assert labels[y == 1].mean() >= 0.7
    assert labels[y == 0].mean() <= 0.3


@pytest.mark.parametrize("cutpoints", [None, "guided", "all"])
def test_limits_that_cannot_both_be_had_are_proven_so_without_listing(cutpoints):
    X, y = numeric_problem(6, rows=400)
    model = sortd.SORTDClassifier(cutpoints=cutpoints, max_depth=3 if cutpoints else 5)
    model.set_params(constraints=[MinRecall(0.99), MaxFalsePositiveRate(0.01)], memory_limit=2e8)
    with pytest.raises(
        sortd.InfeasibleError, match=r"proven that no tree .* MinRecall\(limit=0.99"
    ):
        model.fit(X, y)


def test_a_multiplier_counts_from_the_best_tree_that_qualifies():
    X, y = numeric_problem(7, rows=120)
    model = sortd.SORTDClassifier(constraints=[MinRecall(1)], max_depth=2, max_num_trees=5000)
    objectives = np.array([tree.objective for tree in model.fit(X, y).rashomon_set_])
    assert objectives[0] > 1.2 * sortd.SORTDClassifier(max_depth=2).fit(X, y).tree_.objective
    trees = model.set_params(rashomon_multiplier=0.1).fit(X, y).rashomon_set_
    assert (trees.size, trees.stop_reason) == ((objectives <= 1.1 * objectives[0]).sum(), "bound")


# With a penalty of 8 rows at depth 3: how far the bound lies above the optimum, in rows, and what
# ArborEnum 0.2.6 counts with majority_leaf_only=False.
PEER_COUNTS = {
    "anneal": (20, 83_278),
    "kr-vs-kp": (60, 5_824),
    "tic-tac-toe": (25, 116_840),
    "vote": (24, 690_190),
}


@needs_shared
@pytest.mark.newest_only
@pytest.mark.parametrize("name", PEER_COUNTS)
def test_any_labels_give_a_peers_counts(name):
    X, y = shared_data(f"classification/{name}")
    margin, count = PEER_COUNTS[name]
    model = sortd.SORTDClassifier(
        leaf_labels="any", cost_complexity=8 / len(y), rashomon_margin=margin / len(y)
    )
    assert model.fit(X, y).rashomon_set_.size == count


@needs_shared
@pytest.mark.newest_only
@pytest.mark.parametrize("row", expected_rows("constrained"))
def test_the_shared_answers(row):
    X, y = shared_data(row.dataset)
    groups, kind = X.pop(X.columns[0]), sortd.list_constraints()[row.constraint]
    model = sortd.SORTDClassifier(
        constraints=[kind(row.max_gap)], max_depth=row.max_depth, cost_complexity=0, max_num_trees=1
    )
    labels = model.fit(X, y, sensitive_features=groups).predict(X)
    assert np.count_nonzero(labels != y) == row.errors
    data = Rows(y.tolist(), [1] * len(y), groups.tolist())
    assert data.meets(labels.tolist(), kind, Fraction(1, 100))
