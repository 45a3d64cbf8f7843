"""`confidence` on the built-in constraints, against SciPy's exact interval."""

import numpy as np
import pytest
from helpers import random_problem
from scipy import stats

import sortd
from sortd.constraints import MaxFalsePositiveRate, MaxSelectedShare, MinPrecision, MinRecall

X, y = random_problem(rows=300)


def interval(hits, alternative):
    test = stats.binomtest(int(hits.sum()), len(hits), alternative=alternative)
    return test.proportion_ci(0.9, "exact")


def all_trees(*constraints, weights=None):
    model = sortd.SORTDClassifier(max_depth=2, max_num_trees=10**6, leaf_labels="any")
    return model.set_params(constraints=constraints).fit(X, y, weights).rashomon_set_


@pytest.mark.parametrize(
    ("kind", "limit", "holds"),
    [
        (MinRecall, 0.8, lambda p: interval(p[y == 1], "greater").low >= 0.8),
        (MaxFalsePositiveRate, 0.2, lambda p: interval(p[y == 0], "less").high <= 0.2),
        (MaxSelectedShare, 0.4, lambda p: interval(p, "less").high <= 0.4),
    ],
)
def test_the_set_has_just_the_trees_whose_interval_is_within_the_limit(kind, limit, holds):
    plain = all_trees(kind(limit))
    expected = {tree for tree, own in zip(plain, plain.predict(X), strict=True) if holds(own)}
    assert set(all_trees(kind(limit, confidence=0.9))) == expected
    assert 0 < len(expected) < plain.size


def test_precision_errs_on_the_safe_side_but_not_by_much():
    plain = all_trees(MinPrecision(0.5))
    lows = {
        tree: interval(y[own == 1], "greater").low
        for tree, own in zip(plain, plain.predict(X), strict=True)
        if own.any()
    }
    found = set(all_trees(MinPrecision(0.5, confidence=0.9)))
    assert min(lows[tree] for tree in found) >= 0.5
    assert max(low for tree, low in lows.items() if tree not in found) < 0.53


def test_precision_admits_a_small_and_pure_group():
    flag = np.arange(4000) < 60
    model = sortd.SORTDClassifier(
        cost_complexity=0.001, constraints=[MinPrecision(0.9, confidence=0.95)]
    )
    target = flag | (np.arange(4000) % 3 == 0)
    assert model.fit(flag[:, None], target).predict(flag[:, None]).tolist() == flag.tolist()


def test_weights_count_by_how_unequal_they_are_and_not_by_their_size():
    limit = MinRecall(0.8, confidence=0.9)
    assert list(all_trees(limit, weights=np.full(300, 1000))) == list(all_trees(limit))
    with pytest.raises(
        sortd.InfeasibleError, match="It takes 11 positive rows, and these count as 3"
    ):
        all_trees(limit, weights=np.where(y.cumsum() <= 3, 10**6, 1))


@pytest.mark.parametrize(
    ("constraint", "error", "words"),
    [
        (MinRecall(0.99, confidence=0.95), sortd.InfeasibleError, "299 positive rows, .* as 150"),
        (MinPrecision(0.99, confidence=0.95), sortd.InfeasibleError, "299 positive rows"),
        (MaxSelectedShare(0, confidence=0.95), sortd.InfeasibleError, "No number of rows"),
        (MinRecall(0.5, confidence=95), ValueError, "The confidence of MinRecall"),
        (MinRecall(0.5, confidence=1), ValueError, "Try 0.95"),
    ],
)
def test_what_cannot_be_had_is_explained(constraint, error, words):
    with pytest.raises(error, match=words):
        all_trees(constraint)


def test_it_is_saved_and_shown_only_if_given(tmp_path):
    model = sortd.SORTDClassifier(max_depth=1, constraints=[MinRecall(0.5, confidence=0.9)])
    sortd.save(model.fit(X, y), tmp_path / "model")
    (loaded,) = sortd.load(tmp_path / "model").constraints
    assert repr(loaded) == "MinRecall(limit=0.5, pos_label=None, confidence=0.9)"
    assert repr(MinRecall(0.5)) == "MinRecall(limit=0.5, pos_label=None)"
