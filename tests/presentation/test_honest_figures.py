"""A figure says what it is of, and a doubtful one comes with a warning."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from scipy.stats import binom

import sortd
from sortd._models.held_tree import leaves_of
from sortd._presentation.text_tables import fit_of, leaves_table
from sortd._sets.tree import flat
from sortd.targets import _intervals as intervals

# Of 200 smokers 20 are ill, and of 800 others 4.
ILL = pd.DataFrame(
    {
        "smokes": [1] * 200 + [0] * 800,
        "ill": ["yes"] * 20 + ["no"] * 180 + ["yes"] * 4 + ["no"] * 796,
    }
)


def test_under_class_weights_the_command_gives_both_kinds_of_figure(run):
    ILL.to_csv("t.csv", index=False)
    fitted = run("fit t.csv --target ill --class-weight balanced --trees 1 --save m -q")[1]
    for shown in fitted, run("show m")[1]:
        assert "accuracy 81.6%, weighted accuracy 82.4%:" in shown
        words = " ".join(shown.split())
        assert "rows of which by weight yes 200 90% no, 10% yes 82% yes, 18% no" in words
    assert json.loads(run("show m --json")[1])["trees"][0]["leaves_are_weighted"] is True
    assert "weight" in run("predict m t.csv --probabilities")[2]
    assert "weight" not in run("show m t.csv")[1]


def test_and_so_does_a_picture():
    model = sortd.SORTDClassifier(class_weight="balanced").fit(ILL[["smokes"]], ILL["ill"])
    leaf = flat(model.tree_).picture(leaves_of(model, model.tree_)).boxes[1]
    assert leaf.lines[1:] == ["200 rows", "90% no", "10% yes", "by weight:", "82% yes", "18% no"]
    assert [share for _, share in leaf.bar] == pytest.approx([0.9, 0.1])


def test_a_weighted_mean_is_called_so(run):
    pd.DataFrame({"x": [0, 0, 1, 1], "y": [0.5, 4.5, 9, 9], "w": [3, 1, 1, 1]}).to_csv(
        "t.csv", index=False
    )
    shown = run("fit t.csv --target y --weight w --trees 1 --save m -q")[1]
    assert "mean  spread  weighted mean  weighted spread" in shown
    assert shown.splitlines()[-3].split() == ["1.5", "2", "2.5", "2", "1.5", "1.732"]
    assert "weighted" in run("evaluate m t.csv --weight w")[2]


def test_an_old_model_with_class_weights_has_only_weighted_figures_and_says_so():
    model = sortd.load(ROOT / "tests/fixtures/ed0b3b3/binary.sortd")
    leaves = leaves_of(model, model.tree_)
    assert fit_of(model.tree_, leaves).startswith("weighted accuracy")
    assert leaves_table(model.tree_, leaves).split()[:4] == ["predicts", "rows", "by", "weight"]


@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_report_says_whether_it_weighs_the_rows(tmp_path, is_weighted):
    X, y, weights = ILL[["smokes"]], ILL["ill"], 1 + 40 * is_weighted * (ILL["ill"] == "yes")
    model = sortd.SORTDClassifier().fit(X, y, weights)
    sortd.write_report(model, X, y, tmp_path / "page.html", sample_weight=weights)
    page = (tmp_path / "page.html").read_text()
    for words in "weighted accuracy", "By weight, the recommended", '"isWeighted":true':
        assert (words in page) == is_weighted
    evaluation = model.rashomon_set_.evaluate("confusion", X, y, sample_weight=weights)
    label = sortd.plot.tradeoff(evaluation, ax=Figure().subplots()).get_ylabel()
    assert label == "weighted " * is_weighted + "accuracy"


GAPLESS = pd.DataFrame({"months": np.arange(300.0) % 100, "kind": ["a", "b"] * 150, "spare": 1.5})


@pytest.mark.parametrize("cutpoints", [None, "all"])
@pytest.mark.parametrize("column", ["months", "kind"])
def test_a_gap_in_a_tested_column_that_had_none_is_pointed_out(column, cutpoints):
    y = GAPLESS["months"] < 50 if column == "months" else GAPLESS["kind"] == "a"
    model = sortd.SORTDClassifier(max_depth=1, max_num_trees=1, cutpoints=cutpoints).fit(GAPLESS, y)
    trees, new = model.rashomon_set_, GAPLESS.mask(GAPLESS.index.to_series() < 2, axis=0)
    for ask in model.predict, model.predict_proba, trees.predict, trees.votes, trees.distinct:
        with pytest.warns(sortd.ColumnWarning, match=f"column '{column}' had no .* has 2 here"):
            ask(new)
        ask(new.assign(**{column: GAPLESS[column]}))
    with pytest.warns(sortd.ColumnWarning, match="columns 'months', 'kind' had no"):
        model.binarizer_.transform(new)
    model.fit(new, y).predict(new)


def test_and_only_once(run):
    GAPLESS.assign(y=GAPLESS["months"] < 50).to_csv("t.csv", index=False)
    later = pd.read_csv("t.csv").replace({"months": {7: np.nan}})
    later.to_csv("later.csv", index=False)
    assert run("fit t.csv --target y --max-depth 1 --save m -q")[0] == 0
    for command in "predict m later.csv --probabilities --votes", "report m later.csv --output r":
        assert run(command)[2].count("had no missing values") == 1
    with pytest.warns(sortd.ColumnWarning) as caught:
        sortd.write_report(sortd.load("m"), later.drop(columns="y"), later["y"], "r")
    assert len(caught) == 1


def test_lofo_names_a_variable_without_which_the_trees_run_out():
    i = np.arange(1000)
    X = pd.DataFrame({"smoker": i % 2 == 0, "noise": i // 20 % 5})
    y = X["smoker"] ^ (i // 2 % 10 == 0)
    model = sortd.SORTDClassifier(max_depth=2, rashomon_margin=0.02).fit(X, y)
    with pytest.warns(UserWarning, match=r"'noise' \(2 trees; the best objective rises by 0\)"):
        sortd.importance.lofo(model, X, y)
    with pytest.warns(UserWarning, match="'noise'"):
        sortd.importance.lofo_curves(model, X, y)
    with pytest.warns(UserWarning, match="'noise'"):
        sortd.importance.lofo_stability(model, X, y, sizes=[1], reference_size=9, n_bootstraps=1)
    with pytest.warns(UserWarning, match=r"fewer than 2 good trees without 'noise'"):
        sortd.importance.lofo(model.set_params(max_num_trees=2).fit(X, y), X, y)
    best = model.set_params(max_num_trees=1).fit(X, y)
    assert sortd.importance.lofo(best, X, y).loc["noise", "importance"] == 0


@pytest.mark.newest_only
@pytest.mark.parametrize("rows", [6, 15, 120, 10_001])
@pytest.mark.parametrize("noise", [0.2, 1])
def test_the_interval_for_r_squared_holds_the_truth(rows, noise):
    rng, truth, covered = np.random.default_rng(0), 1 / (1 + noise**2), []
    for seed in range(200):
        predictions = rng.normal(size=rows)
        found = intervals.explained(predictions + noise * rng.normal(size=rows), predictions, seed)
        covered.append(found["low"] <= truth <= found["high"])
    assert 0.91 <= np.mean(covered) <= 0.99


@pytest.mark.newest_only
def test_also_for_skewed_errors_and_for_a_constant_guess():
    rng, variance, covered = np.random.default_rng(0), (np.e - 1) * np.e, []
    for seed in range(500):
        signal, guess = rng.normal(size=100), rng.normal() / 20
        skewed = intervals.explained(signal + rng.lognormal(size=100) - np.e**0.5, signal, seed)
        constant = intervals.explained(signal, np.full(100, guess), seed)
        truths = (skewed, 1 / (1 + variance)), (constant, -(guess**2))
        covered.append([found["low"] <= truth <= found["high"] for found, truth in truths])
    assert (np.mean(covered, axis=0) > [0.88, 0.93]).all()


@pytest.mark.parametrize("rows", [5, 30, 400])
def test_and_so_does_that_for_accuracy(rows):
    counts, truths = np.arange(rows + 1), np.linspace(0.5, 0.9, 41)[:, None]
    found = pd.DataFrame(intervals.accuracy(np.arange(rows) < k, np.ones(rows)) for k in counts)
    holds = (found["low"].to_numpy() <= truths) & (truths <= found["high"].to_numpy())
    coverage = (binom.pmf(counts, rows, truths) * holds).sum(axis=1)
    assert (coverage.min() > 0.89, 0.94 < coverage.mean() < 0.97) == (True, True)
