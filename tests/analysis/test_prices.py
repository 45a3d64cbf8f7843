"""`price_of_rules`, `price_of_leaves` and their plot."""

import matplotlib
import numpy as np
import pytest
from helpers import numeric_problem
from matplotlib import pyplot

import sortd
from sortd import SORTDClassifier, Split
from sortd.constraints import MinRecall

matplotlib.use("Agg")
X, y = numeric_problem(rows=200)
RULES = {
    "max_leaves": 3,
    "max_columns": 2,
    "monotonic_cst": {"a": -1},
    "skeleton": Split("c"),
    "min_leaf_node_size": 0.2,
    "constraints": [MinRecall(0.95)],
}


def best(**rules):
    return SORTDClassifier(leaf_labels="any", max_num_trees=1, **rules).fit(X, y).tree_.objective


def texts_of(prices):
    ax = sortd.plot.price(prices)
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    pyplot.close(ax.figure)
    return [own.get_text() for own in (*ax.texts, *legend)]


def test_each_row_is_the_optimum_under_just_those_rules():
    model = SORTDClassifier(rashomon_margin=0.5, **RULES)
    prices = sortd.price_of_rules(model, X, y)
    expected = [best(), *(best(**{name: own}) for name, own in RULES.items()), best(**RULES)]
    assert prices["objective"].tolist() == expected == [own.objective for own in prices["tree"]]
    assert prices["price"].tolist() == [own - expected[0] for own in expected]
    assert prices["proven"].all()
    assert prices.index[[0, 1, 3, -1]].tolist() == [
        "no rules",
        "max_leaves=3",
        "monotonic_cst",
        "all rules",
    ]
    assert not hasattr(model, "tree_")
    assert texts_of(prices)[1] == f"{expected[1] - expected[0]:+.3g}, 2 leaves"


def test_each_size_is_the_optimum_within_it():
    prices = sortd.price_of_leaves(SORTDClassifier(max_leaves=2, skeleton=Split("c")), X, y)
    free = SORTDClassifier(skeleton=Split("c")).fit(X, y).tree_
    assert prices.index.tolist() == list(range(1, free.n_leaves + 1))
    expected = [best(skeleton=Split("c"), max_leaves=size) for size in prices.index[1:]]
    assert prices["objective"].tolist()[1:] == expected
    assert (prices["price"].iloc[-1], prices["lower_bound"].iloc[0]) == (0, np.inf)
    assert texts_of(prices) == ["no tree obeys", "of any size"]
    assert sortd.price_of_leaves(SORTDClassifier(), X, y, sizes=[2, 9]).index.tolist() == [2, 9]


def test_a_stopped_search_is_not_proven():
    model = SORTDClassifier(skeleton=Split("c"), time_limit=0)
    prices = sortd.price_of_rules(model, *numeric_problem(rows=100_000))
    assert not prices["proven"].any()
    assert texts_of(prices) == ["1 leaf", "no tree found in time", "not proven: the best lies here"]


@pytest.mark.parametrize(
    ("model", "error", "words"),
    [
        (SORTDClassifier(), ValueError, "no rules to price"),
        (SORTDClassifier(approximate=True), ValueError, "approximate=True"),
        ("model", TypeError, "must be an estimator"),
    ],
)
def test_what_cannot_be_priced_is_refused(model, error, words):
    with pytest.raises(error, match=words):
        sortd.price_of_rules(model, X, y)
