"""A reported objective is the tree's real one, to a millionth, however wild the numbers."""

from fractions import Fraction

import brute_force
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import sortd
from sortd.objectives import CostSensitive

DEPTH = 2


class Problem:
    """A few kinds of rows, each repeated up to very many times, so that brute force can follow."""

    def __init__(self, seed, rows, weight_span):
        self.rng = rng = np.random.default_rng(seed)
        self.kinds = kinds = int(rng.integers(4, 14))
        self.X = rng.integers(0, 2, (kinds, 3))
        self.counts = np.maximum((rows / 3 * rng.random(kinds) ** 4).astype(int), 1)
        self.weights = self.spread(weight_span, kinds)
        self.totals = [Fraction(w) * int(n) for w, n in zip(self.weights, self.counts, strict=True)]

    def spread(self, span, shape):
        return 10 ** self.rng.uniform(-span / 2, span / 2, shape)

    def fit(self, model, y, **row_data):
        X, y, weights = (np.repeat(a, self.counts, axis=0) for a in (self.X, y, self.weights))
        row_data = {name: np.repeat(a, self.counts, axis=0) for name, a in row_data.items()}
        try:
            return model.set_params(max_depth=DEPTH).fit(X, y, weights, **row_data)
        except ValueError as error:
            if "precisely" not in str(error):
                raise
            reject()

    def check(self, model, leaf, loss_of):
        """`loss_of` gives the exact loss of a tree's predictions for the kinds of rows."""
        penalty = Fraction(model.cost_complexity)
        exact = brute_force.all_trees(self.X.tolist(), leaf, DEPTH, penalty)
        trees = model.rashomon_set_
        assert trees.size == len(exact)
        for tree, (in_order, _) in zip(trees, exact, strict=True):
            real = loss_of(tree.predict(self.X).tolist()) + penalty * tree.n_leaves
            assert tree.objective == pytest.approx(float(real), rel=1e-6, abs=1e-6)
            assert tree.objective == pytest.approx(float(in_order), rel=1e-6, abs=1e-6)

    def check_table(self, model, table):
        """`table[kind][class]` is what all the rows of a kind lose."""

        def leaf(rows):
            return min(sum(table[i][c] for i in rows) for c in range(len(table[0]))), [0]

        self.check(model, leaf, lambda labels: sum(table[i][c] for i, c in enumerate(labels)))

    def classes(self):
        return np.r_[0, 1, 2, self.rng.integers(0, 3, self.kinds - 3)]

    def weighted(self, losses):
        shares = [total / sum(self.totals) for total in self.totals]
        return [[Fraction(x) * s for x in row] for row, s in zip(losses, shares, strict=True)]


problems = st.builds(
    Problem,
    st.integers(0, 10**6),
    st.sampled_from([1, 100, 10_000, 300_000]),
    st.sampled_from([0, 2, 10, 24]),
)
penalties = st.sampled_from([0, 1e-9, 0.01, np.pi / 1000, 3])
spans = st.sampled_from([0, 3, 9, 18])


@given(problems, penalties, spans)
def test_costs(problem, penalty, span):
    y, costs = problem.classes(), problem.spread(span, (3, 3)) * (1 - np.eye(3))
    model = sortd.SORTDClassifier(CostSensitive(costs), cost_complexity=penalty)
    problem.check_table(problem.fit(model, y), problem.weighted(costs[y]))


@given(problems, penalties, spans)
def test_a_table_of_losses(problem, penalty, span):
    losses = problem.spread(span, (problem.kinds, 3))
    model = sortd.SORTDClassifier("loss-table", cost_complexity=penalty)
    problem.fit(model, problem.classes(), losses=losses)
    problem.check_table(model, problem.weighted(losses))


@pytest.mark.parametrize("name", ["misclassification", "balanced-error", "group-balanced-error"])
@given(problem=problems, penalty=penalties)
def test_error_rates(name, problem, penalty):
    y, groups = problem.classes(), problem.rng.integers(0, 2, problem.kinds)
    by_group = name == "group-balanced-error"
    if by_group:
        pytest.importorskip("sortd_fairness")
    cells = {"misclassification": 0 * y, "balanced-error": y}.get(name, 3 * groups + y)
    totals = np.array(problem.totals)
    shares = [
        t / totals[cells == c].sum() / len(set(cells)) for t, c in zip(totals, cells, strict=True)
    ]
    model = sortd.SORTDClassifier(name, cost_complexity=penalty)
    problem.fit(model, y, **({"sensitive_features": groups} if by_group else {}))
    table = [
        [share * int(c != own) for c in range(3)] for share, own in zip(shares, y, strict=True)
    ]
    problem.check_table(model, table)


@settings(max_examples=150)
@given(problems, penalties, spans, st.sampled_from([0, 1e6]), st.booleans())
def test_squared_error(problem, penalty, span, offset, is_relative):
    y = (problem.spread(span, problem.kinds) if span else problem.classes() / 3) + offset
    if is_relative and y.all():
        problem.weights = 1 / y**2
        problem.totals = [
            Fraction(w) * int(n) for w, n in zip(problem.weights, problem.counts, strict=True)
        ]
    model = problem.fit(sortd.SORTDRegressor(cost_complexity=penalty), y)
    exact, totals = list(map(Fraction, y)), problem.totals

    def error(predictions):
        return sum(
            w * (a - Fraction(b)) ** 2 for w, a, b in zip(totals, exact, predictions, strict=True)
        )

    lone = error([np.dot(totals, exact) / sum(totals)] * problem.kinds)
    problem.check(model, brute_force.squared_error(exact, totals), lambda p: error(p) / lone)


@given(problems, penalties, spans, st.sampled_from([0.5, 0.9]))
def test_quantile(problem, penalty, span, level):
    quantile = pytest.importorskip("sortd_quantile").Quantile(level)
    problem.counts = np.minimum(problem.counts, 3000)
    totals = [Fraction(w) * int(n) for w, n in zip(problem.weights, problem.counts, strict=True)]
    y = problem.spread(span or 1, problem.kinds)
    model = problem.fit(sortd.SORTDRegressor(quantile, cost_complexity=penalty), y)

    def pinball(i, label):
        miss = Fraction(y[i]) - Fraction(label)
        return totals[i] * miss * (Fraction(level) - (miss < 0))

    def least(rows):
        return min(sum(pinball(i, y[j]) for i in rows) for j in rows)

    lone = least(range(problem.kinds))
    problem.check(
        model,
        lambda rows: (least(rows) / lone, [0]),
        lambda labels: sum(map(pinball, range(problem.kinds), labels)) / lone,
    )


def test_a_prohibitive_cost_leaves_the_others_as_they_are():
    y = np.arange(200_000) % 4 == 0
    model = sortd.SORTDClassifier(CostSensitive([[0, 2], [1e9, 0]]), max_depth=1)
    objectives = [tree.objective for tree in model.fit(y[:, None], y).rashomon_set_]
    assert objectives == pytest.approx([0.02, 1.51], abs=1e-9)


def test_weights_too_wild_for_any_grid_are_refused():
    with pytest.raises(ValueError, match="cannot be added precisely"):
        sortd.SORTDRegressor().fit([[0], [1], [1]], [0, 1e-90, 1e30], [1, 1, 1e-200])


def parity_trees(copies, **parameters):
    """Every tree that tests all four bits, or copies of them, is optimal."""
    bits = (np.arange(16)[:, None] >> np.arange(4)) & 1
    model = sortd.SORTDClassifier(max_depth=4, cost_complexity=0.001, drop_duplicate_features=False)
    return model.set_params(**parameters).fit(np.tile(bits, copies), bits.sum(axis=1) % 2)


def test_levels_too_large_to_count_exactly():
    assert parity_trees(220, max_num_trees=7).rashomon_set_.size == 7
    level = 576 * 8**15
    assert parity_trees(8, max_num_trees=level, keep_ties=True).rashomon_set_.size == level
    assert parity_trees(8, max_num_trees=level - 1, keep_ties=True).rashomon_set_.size == level
