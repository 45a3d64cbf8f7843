"""Sets under rules, and on richer tests, against filtered brute force."""

import math
import pickle
import warnings
from dataclasses import dataclass
from fractions import Fraction

import brute_force
import numpy as np
import pandas as pd
import pytest
import ruled_trees
from hypothesis import given, settings
from hypothesis import strategies as st

import sortd
from sortd.constraints import MaxSelectedShare, MinRecall
from sortd.objectives import LeafFunction

pytestmark = pytest.mark.newest_only
RULES = ("max_leaves", "max_columns", "monotonic_cst", "skeleton")
# By depth, the most rows and columns that brute force gets through.
SIZES = {1: (30, 4), 2: (16, 4), 3: (7, 3), 4: (6, 2), 5: (6, 2)}


def median_leaf(y):
    def leaf(rows):
        own = sorted(y[i] for i in rows)
        middle = own[len(own) // 2]
        return Fraction(sum(abs(value - middle) for value in own), 8), [middle]

    return leaf


def absolute_error(rows):
    middle = np.sort(rows.y)[len(rows.y) // 2]
    return np.abs(rows.y - middle).sum() / 8, middle


@dataclass
class Case:
    columns: dict
    y: list
    weights: list
    objective: str
    parameters: dict
    # The skeleton as `has_top` takes it, and the constraint with its limit.
    top: object
    limit: tuple

    @property
    def X(self):
        frame = pd.DataFrame(self.columns)
        return frame.astype({name: float for name in frame if name != "kind"})

    def model(self, **changes):
        parameters = self.parameters | changes
        if self.objective in ("misclassification", "brier"):
            return sortd.SORTDClassifier(self.objective, **parameters)
        rows = LeafFunction(absolute_error, "regression")
        return sortd.SORTDRegressor(
            rows if self.objective == "rows" else self.objective, **parameters
        )

    def fit(self, model):
        with warnings.catch_warnings(action="ignore", category=sortd.ColumnWarning):
            return model.fit(self.X, self.y, self.weights)

    def leaf(self):
        if self.objective == "rows":
            return median_leaf(self.y)
        # For two classes, the Brier score is the squared error of 0 and 1.
        is_class = self.objective == "misclassification"
        return (brute_force.misclassification if is_class else brute_force.squared_error)(
            self.y, self.weights
        )

    def meets_limit(self, tree):
        def label(row, node=tree):
            while isinstance(node, tuple):
                node = node[1 + ruled_trees.passes(node[0], self.columns[node[0][0]][row])]
            return node

        kind, limit = self.limit
        rows = [i for i, own in enumerate(self.y) if own == 1 or kind is MaxSelectedShare]
        selected = sum(self.weights[i] for i in rows if label(i) == 1)
        rate = Fraction(selected, sum(self.weights[i] for i in rows))
        return rate >= limit if kind is MinRecall else rate <= limit


def random_columns(rng, names, rows):
    values = {"a": [2, 4, 6, 8], "b": [2, 4, 6, 8], "flag": [0, 1], "kind": list("pqrs")}
    columns = {}
    for name in names:
        # Two different values come first, so that no column is constant.
        own = [*rng.permutation(values[name])[:2], *rng.choice(values[name], rows - 2)]
        gaps = rng.random(rows) < rng.choice([0, 0.3])
        columns[name] = [None if gaps[i] and i > 1 else own[i].item() for i in range(rows)]
    return columns


def random_top(rng, columns, depth, is_root=True):
    """A skeleton as a `Split`, and as the oracle has it."""
    if not is_root and (depth == 0 or rng.random() < 0.6):
        return (None, None) if rng.random() < 0.6 else ("leaf", "leaf")
    name = str(rng.choice(list(columns)))
    (no, own_no), (yes, own_yes) = (random_top(rng, columns, depth - 1, False) for _ in range(2))
    given, test, has_missing = {}, None, None in columns[name]
    if has_missing and rng.random() < 0.2:
        given, test = {"missing": "only"}, (name, "in", frozenset(), True)
    elif name == "kind" and rng.random() < 0.5:
        listed = columns[name][: rng.integers(1, 3)]
        given, test = {"at": listed}, (name, "in", frozenset(listed), False)
    elif name in "ab" and rng.random() < 0.5:
        also = has_missing and rng.random() < 0.5
        given, test = {"at": 4.25, "missing": "also" if also else None}, (name, "<=", 4.25, also)
    return sortd.Split(name, yes=yes, no=no, **given), (name, test, own_no, own_yes)


@st.composite
def cases(draw, rules, is_unlimited=False):
    rng = np.random.default_rng(draw(st.integers(0, 10**9)))

    def pick(*options):
        return options[rng.integers(len(options))]

    # No tree on six rows is deeper than 5.
    depth = 5 if is_unlimited else pick(1, 2, 2, 2, 3, 3, 3, 4)
    most_rows, most_columns = SIZES[depth]
    is_rich = depth < 4 and pick(False, True)
    rows, count = int(rng.integers(5, most_rows + 1)), most_columns - (is_rich and depth == 3)
    columns = random_columns(
        rng, rng.permutation(["a", "b", "flag", "kind"])[:count].tolist(), rows
    )
    objective = pick("misclassification", "misclassification", "brier", "squared-error", "rows")
    y = [0, 1, *rng.integers(0, 2 if objective in ("misclassification", "brier") else 6, rows - 2)]
    weights = rng.integers(1, pick(2, 4), rows) if objective != "rows" else np.ones(rows, int)
    parameters = {
        "max_depth": None if is_unlimited else depth,
        "cost_complexity": pick(0.05 * is_unlimited, 0.01, 0.125),
        "max_num_trees": pick(1, 20, 150, 10**4),
        "rashomon_margin": pick(None, None, 0.13),
        "min_leaf_node_size": pick(1, 1, 1, 2, 0.2),
        "ignore_trivial_extensions": pick(False, False, True),
        "drop_duplicate_features": pick(True, True, False),
        "cutpoints": pick(None, None, "all", "all", "guided"),
        "n_jobs": pick(1, 3),
    }
    if is_rich:
        parameters["binarizer"] = sortd.Binarizer(category_sets=True, missing="either")
    top, limit = None, ()
    chosen = rules or [name for name in RULES if rng.random() < 0.5]
    if "max_leaves" in chosen:
        few = int(rng.integers(1, min(2**depth, 6) + 1))
        parameters["max_leaves"] = pick(few, 25) if is_unlimited else few
    if "max_columns" in chosen:
        parameters["max_columns"] = int(rng.integers(1, count))
    if "monotonic_cst" in chosen:
        parameters["monotonic_cst"] = {own: pick(1, -1, 1, 0) for own in columns if own != "kind"}
    if "skeleton" in chosen:
        parameters["skeleton"], top = random_top(rng, columns, min(depth, pick(1, 2, 2, 4)))
    if not rules and objective == "misclassification" and depth != 4 and rng.random() < 0.7:
        limit = pick(
            (MinRecall, Fraction(3, 4)), (MinRecall, 1), (MaxSelectedShare, Fraction(1, 3))
        )
        parameters["constraints"] = [limit[0](float(limit[1]))]
        parameters["leaf_labels"] = (
            pick("best", "any") if depth < 3 or rows < 7 - is_unlimited else "best"
        )
    return Case(
        columns, [int(own) for own in y], weights.tolist(), objective, parameters, top, limit
    )


def fixed_tests(top):
    if not isinstance(top, tuple):
        return set()
    return {top[1], *fixed_tests(top[2]), *fixed_tests(top[3])} - {None}


def obeying_trees(case, binarizer, dropped=()):
    """Each tree that obeys, with its cost, best first."""
    given, rows = case.parameters, len(case.y)
    names = zip(binarizer.source_columns_, binarizer.get_feature_names_out(), strict=True)
    fixed = {ruled_trees.read_test(*own) for own in names if own[1] not in dropped}
    cut = [name for name in case.columns if name in "ab" and given["cutpoints"] == "all"]
    is_either = "binarizer" in given
    on_cut = {test for test in fixed | fixed_tests(case.top) if test[0] in cut and test[1] == "<="}
    reserved = {test for test in on_cut & fixed_tests(case.top) if is_either or not test[3]}
    fixed = fixed - on_cut | fixed_tests(case.top)
    tests = ruled_trees.node_tests(case.columns, sorted(fixed, key=str), cut, is_either)
    size = given["min_leaf_node_size"]
    space = (
        given["max_depth"] or rows,
        Fraction(str(given["cost_complexity"])),
        size if size >= 1 else math.ceil(Fraction(str(size)) * rows),
        given["ignore_trivial_extensions"],
    )
    if given.get("leaf_labels") == "any":
        trees = brute_force.trees_with_any_labels(case.y, case.weights, tests, *space)
    else:
        trees = brute_force.trees_of(rows, tests, case.leaf(), *space)
    grid, directions = ruled_trees.Grid(case.columns), given.get("monotonic_cst")
    for cost, tree in trees:
        used = ruled_trees.used_by(tree)
        if (
            len(used) < given.get("max_leaves", math.inf)
            and len({test[0] for test in used}) <= given.get("max_columns", math.inf)
            and ruled_trees.has_top(tree, case.top, reserved)
            and (not case.limit or case.meets_limit(tree))
            and (not directions or grid.is_monotone(tree, directions))
        ):
            yield cost, tree


def check_infeasible(case):
    own = case.parameters.get("binarizer") or sortd.Binarizer()
    with warnings.catch_warnings(action="ignore", category=sortd.ColumnWarning):
        binarizer = sortd.Binarizer(**own.get_params()).fit(case.X, case.y, case.weights)
    assert next(obeying_trees(case, binarizer), None) is None


def check(case):
    wanted, margin = case.parameters["max_num_trees"], case.parameters["rashomon_margin"]
    try:
        model = case.fit(case.model())
    except sortd.InfeasibleError:
        return check_infeasible(case)
    expected = []
    for cost, tree in obeying_trees(case, model.binarizer_, model.duplicate_features_):
        is_beyond = margin and expected and cost > expected[0][0] + Fraction(str(margin))
        if is_beyond or (len(expected) >= wanted and cost > expected[-1][0]):
            break
        expected.append((cost, tree))
    trees = model.rashomon_set_
    assert trees.size == min(len(expected), wanted)
    if trees.size < wanted and margin is None:
        assert trees.stop_reason == "exhausted"
    form = (lambda tree: tree) if case.objective == "misclassification" else brute_force.shape
    costs, listed = {form(tree): float(cost) for cost, tree in expected}, list(trees[:400])
    found = [form(ruled_trees.plain(tree)) for tree in listed]
    assert len(set(found)) == len(found)
    objectives = [tree.objective for tree in listed]
    assert objectives == pytest.approx([costs[tree] for tree in found], abs=1e-9)
    assert objectives == pytest.approx([cost for cost, _ in expected[: len(found)]], abs=1e-9)
    assert model.tree_ == trees[0]
    assert model.lower_bound_ == model.tree_.objective

    # Neither threads, nor steps, nor a pickle between them change the order.
    twin = case.fit(case.model(max_num_trees=max(wanted // 7, 1), n_jobs=4 - model.n_jobs))
    twin = pickle.loads(pickle.dumps(twin)) if wanted == 150 else twin
    assert list(twin.set_params(max_num_trees=wanted).extend().rashomon_set_[:400]) == listed
    if model.duplicate_features_ and model.cutpoints != "guided":
        whole = case.fit(case.model(drop_duplicate_features=False, max_num_trees=1))
        assert whole.tree_.objective == model.tree_.objective
    return None


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=60)
@given(data=st.data())
def test_each_rule_equals_filtered_brute_force(rule, data):
    check(data.draw(cases([rule])))


@settings(max_examples=300)
@given(cases([]))
def test_rules_constraints_objectives_tests_and_cutpoints_together(case):
    check(case)


@settings(max_examples=120)
@given(cases([], is_unlimited=True))
def test_all_of_that_without_a_depth_limit(case):
    check(case)
