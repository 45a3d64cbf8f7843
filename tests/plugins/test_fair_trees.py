"""The fairness plugin's constraints, their price, and audits."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
import sklearn
from fairlearn import metrics as fairlearn
from helpers import random_problem
from matplotlib import pyplot
from scipy import stats
from sklearn.model_selection import cross_validate

import sortd
from sortd.constraints import MaxFalsePositiveRate, MinRecall
from sortd.testing import check_constraint

fairness = pytest.importorskip("sortd_fairness")
matplotlib.use("Agg")

X, codes = random_problem(rows=400)
y = np.array(["deny", "grant"])[codes]
rng = np.random.default_rng(0)
SEX = np.where(rng.random(400) < 0.25 + 0.5 * codes, "f", "m")
CITY = np.array(["Bonn", "Köln", "Ulm"])[rng.integers(0, 3, 400)]
MODEL = sortd.SORTDClassifier(max_depth=2, max_num_trees=1)
TREE = sklearn.clone(MODEL).fit(X, y).tree_


@pytest.mark.parametrize(
    "name",
    ["demographic-parity", "equality-of-opportunity", "equalized-odds", "adverse-impact-ratio"],
)
def test_the_constraints_keep_the_contract(name):
    check_constraint(sortd.list_constraints()[name](0.25))


def test_crossed_groups_are_routed_to_each_fold():
    groups = pd.DataFrame({"sex": SEX, "city": CITY})
    model = sklearn.clone(MODEL).set_params(constraints=[fairness.DemographicParity(0.15)])
    options = {"params": {"sensitive_features": groups}, "return_indices": True}
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(model, X, y, cv=2, return_estimator=True, **options)
    for fit, rows in zip(found["estimator"], found["indices"]["train"], strict=True):
        gaps = [
            fairlearn.demographic_parity_difference(
                codes[rows], tree.predict(X[rows]) == "grant", sensitive_features=groups.iloc[rows]
            )
            for tree in (fit.tree_, TREE)
        ]
        assert gaps[0] <= 0.15 + 1e-12 < gaps[1]


@pytest.mark.parametrize(
    ("constraint", "groups", "message"),
    [
        (fairness.EqualityOfOpportunity(0.1), y, "'deny' has no positive rows, so its true"),
        (fairness.EqualizedOdds(0.1), codes * (SEX == "f"), "1 has no negative rows, so its false"),
        (fairness.DemographicParity(5), SEX, "max_gap must be from 0 to 1, not 5"),
        (fairness.AdverseImpactRatio("0.8"), SEX, "min_ratio must be from 0 to 1"),
        (fairness.DemographicParity(0.1), np.where(codes, 1, np.nan), "has missing values"),
    ],
)
def test_a_rate_that_is_undefined_or_a_bad_limit_is_named(constraint, groups, message):
    with pytest.raises(ValueError, match=message):
        sortd.SORTDClassifier(constraints=[constraint]).fit(X, y, sensitive_features=groups)


def test_the_price_is_that_of_the_first_listed_tree_within_each_limit():
    limits = [0.3, 0.1, 0.02, 0]
    prices = fairness.price_of_fairness(MODEL, X, y, limits=limits, sensitive_features=SEX)
    every = sortd.SORTDClassifier(max_depth=2, leaf_labels="any", max_num_trees=10**6).fit(X, y)
    frame = every.rashomon_set_.evaluate("demographic-parity", X, y, sensitive_features=SEX)
    frame = frame.to_frame()
    best = [frame["objective"][frame["gap"] <= limit + 1e-12].min() for limit in limits]
    assert prices["objective"].tolist() == prices["lower_bound"].tolist() == best
    assert prices["price"].tolist() == [own - TREE.objective for own in best]
    assert prices["accuracy"].tolist() == [np.mean(t.predict(X) == y) for t in prices["tree"]]
    assert prices["proven"].all()
    assert len(set(best)) > 2
    ax = fairness.plot_price(prices)
    assert ax.lines[0].get_ydata().tolist() == best[::-1]
    pyplot.close(ax.figure)


def test_the_price_says_what_is_impossible_and_what_is_not_proven():
    model = sklearn.clone(MODEL).set_params(constraints=[MinRecall(0.95)])
    prices = fairness.price_of_fairness(model, X, y, MaxFalsePositiveRate, [0.01, 1])
    assert prices.loc[0.01, ["lower_bound", "proven", "tree"]].tolist() == [np.inf, True, None]
    assert prices.loc[1, "price"] == 0
    model.set_params(constraints=None, memory_limit=0)
    stopped = fairness.price_of_fairness(model, X, y, limits=[0.1], sensitive_features=SEX)
    assert not stopped["proven"].any()
    ax = fairness.plot_price(stopped)
    assert "not proven" in [text.get_text() for text in ax.get_legend().get_texts()]
    pyplot.close(ax.figure)


@pytest.mark.parametrize("weights", [None, 1 + np.arange(400) % 3])
def test_an_audit_has_fairlearns_rates(weights):
    audit = fairness.audit(TREE, X, y, sensitive_features=CITY, sample_weight=weights)
    values, selected = audit["value"].unstack(), TREE.predict(X) == "grant"
    for measure in ("selection_rate", "false_positive_rate", "false_negative_rate"):
        frame = fairlearn.MetricFrame(
            metrics=getattr(fairlearn, measure),
            y_true=codes,
            y_pred=selected.astype(int),
            sensitive_features=CITY,
            sample_params={"sample_weight": weights},
        )
        expected = frame.by_group.to_dict() | {"(all)": frame.overall}
        assert values[measure].to_dict() == pytest.approx(expected)
    wrong = np.average(selected != codes, weights=weights)
    assert values.loc["(all)", "error_rate"] == pytest.approx(wrong)
    assert values["adverse_impact_ratio"].min() == pytest.approx(
        fairlearn.demographic_parity_ratio(
            codes, selected, sensitive_features=CITY, sample_weight=weights
        )
    )
    assert audit.loc["Ulm", "size"].unique().tolist() == [np.sum(CITY == "Ulm")]


def test_a_rates_interval_is_wilsons():
    audit = fairness.audit(TREE, X, y, sensitive_features=SEX, confidence=0.9)
    for row in audit.drop("adverse_impact_ratio", level=1).itertuples():
        test = stats.binomtest(round(row.value * row.among), row.among)
        assert (row.low, row.high) == pytest.approx(test.proportion_ci(0.9, "wilson"))


class Column:
    """A model that predicts what its one column says."""

    def predict(self, X):
        return X


def test_the_intervals_hold_the_truth_as_often_as_they_say():
    def sample(rng, rows):
        groups, actual = rng.random(rows) < 0.4, rng.random(rows) < 0.5
        new = rng.random(rows) < 0.2 + 0.3 * actual + 0.25 * groups
        old = np.where(rng.random(rows) < 0.6, new, rng.random(rows) < 0.2 + 0.6 * groups)
        weights = rng.uniform(0.3, 2, rows)
        return fairness.audit(
            Column(), new, actual, sensitive_features=groups, baseline=old, sample_weight=weights
        ).drop((True, "adverse_impact_ratio"))

    rng = np.random.default_rng(1)
    truth, audits = sample(rng, 10**6), [sample(rng, 400) for _ in range(300)]
    for value, ends in (("value", ""), ("difference", "difference_")):
        holds = [truth[value].between(own[f"{ends}low"], own[f"{ends}high"]) for own in audits]
        coverage = np.mean(holds, axis=0)
        assert coverage.min() > 0.91
        assert 0.94 < coverage.mean() < 0.965
    assert (truth["value"] - truth["baseline"]).tolist() == pytest.approx(
        truth["difference"].tolist()
    )


# The groups' sizes and their rates under both models, and how often both go by the same draw.
GROUPS = {
    "a small group": ([15, 200], [0.05, 0.5], [0.12, 0.5], 1),
    "rare events": ([200, 200, 20], [0.02, 0.05, 0.04], [0.03, 0.05, 0.08], 0.9),
    "changes that go one way": ([100, 100], [0.3, 0.6], [0.6, 0.3], 1),
    "nearly the same": ([300, 300], [0.5, 0.5], [0.48, 0.52], 1),
    "two that tie at the top": ([500] * 3, [0.33, 0.5, 0.5], [0.3, 0.5, 0.5], 1),
    "two that swap at the top": ([500] * 3, [0.3, 0.5, 0.54], [0.3, 0.54, 0.5], 1),
    "large groups": ([2000, 2000], [0.3, 0.5], [0.4, 0.5], 0.7),
    "many that are alike": ([30] * 12, [0.4] * 12, np.linspace(0.1, 0.6, 12), 0.8),
    "many of all sizes": ([15, 150] * 5, np.linspace(0.1, 0.7, 10), np.linspace(0.2, 0.5, 10), 0.9),
}


@pytest.mark.newest_only
@pytest.mark.parametrize("case", GROUPS)
def test_they_do_so_with_small_and_with_many_groups(case):
    sizes, new, old, alike = map(np.array, GROUPS[case])
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    truths = {
        "selection_rate": (new, old),
        "adverse_impact_ratio": (new / new.max(), old / old.max()),
    }
    holds = []
    for _ in range(300):
        draw, other, coin = rng.random((3, len(groups)))
        baseline = np.where(coin < alike, draw, other) < old[groups]
        audit = fairness.audit(
            Column(), draw < new[groups], coin < 0.5, sensitive_features=groups, baseline=baseline
        )
        holds.append([])
        for measure, (a, b) in truths.items():
            own = audit.xs(measure, level=1).iloc[: len(sizes)]
            holds[-1].append(~((a < own["low"]) | (a > own["high"])))
            holds[-1].append(~((a - b < own["difference_low"]) | (a - b > own["difference_high"])))
    assert np.mean(holds, axis=0).min() > 0.905


def test_a_clear_ratio_has_a_narrow_interval_and_a_doubtful_highest_group_says_so():
    groups, selected = np.arange(4000) % 2, np.arange(4000) // 2 % 10

    def ratios(first, second):
        predictions = selected < np.where(groups, second, first)
        audit = fairness.audit(Column(), predictions, groups == 0, sensitive_features=groups)
        return audit.xs("adverse_impact_ratio", level=1)[["value", "low", "high"]].to_numpy()

    assert ratios(3, 5) == pytest.approx(np.array([[0.6, 0.554, 0.65], [1, 1, 1]]), abs=1e-3)
    assert ratios(5, 5)[1] == pytest.approx([1, 0.94, 1], abs=1e-3)


def test_a_small_change_of_a_ratio_shows_also_where_the_highest_groups_tie():
    groups, place = np.arange(6000) % 3, np.arange(6000) // 3 % 100
    old, new = (place < np.where(groups, 50, first) for first in (30, 33))
    audit = fairness.audit(Column(), new, place < 50, sensitive_features=groups, baseline=old)
    changes = audit.xs("adverse_impact_ratio", level=1).filter(like="difference").to_numpy()
    # By the delta method. Nothing changes in the others, but a row or two might have.
    assert changes[0] == pytest.approx([0.06, 0.045, 0.075], abs=0.002)
    assert np.abs(changes[1:]).max() < 0.005


def test_an_audit_leaves_out_what_is_undefined_and_takes_a_model_as_baseline():
    model = sklearn.clone(MODEL).fit(X, y)
    audit = fairness.audit(model, X, y, sensitive_features=y, baseline=model)
    assert audit.loc[("deny", "false_negative_rate"), "value":].isna().all()
    assert audit.loc[("deny", "false_negative_rate"), "among"] == 0
    assert (audit["difference"].dropna() == 0).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"y": codes}, "of another type"),
        ({"y": y[:9]}, "X has 400 rows but y has 9"),
        ({"baseline": rng.random(400)}, "baseline must hold a predicted class"),
        ({"pos_label": "yes"}, "pos_label must be one of"),
        ({"sample_weight": -codes}, "not negative"),
        ({"confidence": 95}, "between 0 and 1"),
    ],
)
def test_an_audit_names_a_mistake(given, message):
    with pytest.raises(ValueError, match=message):
        fairness.audit(TREE, X, **({"y": y, "sensitive_features": SEX} | given))


def test_prices_take_a_subclass_without_the_newer_parameters():
    class Older(sortd.SORTDClassifier):
        def __init__(
            self,
            max_depth=2,
            max_num_trees=1,
            rashomon_multiplier=None,
            rashomon_margin=None,
            keep_ties=False,
            constraints=None,
            leaf_labels=None,
        ):
            given = locals()
            super().__init__(**{name: given[name] for name in self._get_param_names()})

    found, expected = (
        fairness.price_of_fairness(model, X, y, limits=[0.05], sensitive_features=SEX)
        for model in (Older(), MODEL)
    )
    assert list(found["objective"]) == list(expected["objective"])


def test_an_ignored_group_counts_for_the_accuracy_but_for_no_gap(tmp_path):
    rng = np.random.default_rng(0)
    X, groups = rng.integers(2, size=(90, 4)), np.repeat(list("abc"), 30)
    y = (X[:, 0] + (groups == "a") + rng.random(90) > 1.4) & (groups != "c")
    limit = fairness.EqualityOfOpportunity(0.1, ignored_groups=["c"])
    own = {"max_depth": 2, "max_num_trees": 10**6, "leaf_labels": "any"}
    model = sortd.SORTDClassifier(constraints=[limit], **own).fit(X, y, sensitive_features=groups)
    every = sortd.SORTDClassifier(**own).fit(X, y).rashomon_set_
    predicted = every.predict(X)
    gaps = np.ptp([predicted[:, y & (groups == name)].mean(axis=1) for name in "ab"], axis=0)
    expected = {tree for tree, gap in zip(every, gaps, strict=True) if gap <= 0.1 + 1e-12}
    assert set(model.rashomon_set_) == expected
    arguments = {"sensitive_features": groups, "ignored_groups": ["c"]}
    measured = every.evaluate("equality-of-opportunity", X, y, **arguments).to_frame()
    assert measured["gap"].to_numpy() == pytest.approx(gaps)
    assert measured["accuracy"].to_numpy() == pytest.approx((predicted == y).mean(axis=1))
    sortd.save(model, tmp_path / "model")
    assert sortd.load(tmp_path / "model").constraints == [limit]
    assert repr(limit).endswith("ignored_groups=['c'])")
    with pytest.raises(TypeError, match="must be a list"):
        fairness.DemographicParity(0.1, ignored_groups="c")
