"""Every answer in the loss that the trees were fitted for."""

import json
import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import numeric_problem
from sklearn import metrics

import sortd
from sortd.importance import model_reliance, rid
from sortd.objectives import CostSensitive, LeafFunction, Misclassification

X, Y = numeric_problem(rows=60)
SIGNAL = numeric_problem(rows=60, classes=0)[1]
WEIGHTS, GROUPS = np.arange(60) % 3 + 1.0, np.arange(60) % 2
TABLE, COSTS = np.random.default_rng(0).integers(0, 9, (60, 2)), np.array([[0, 1], [5, 0.5]])


def median(rows):
    middle = np.sort(np.repeat(rows.y, rows.weights.astype(int)))[int(rows.weights.sum()) // 2]
    return rows.weights @ np.abs(rows.y - middle) / 100, middle


ABSOLUTE = LeafFunction(
    median, "regression", row_loss=lambda rows, label: np.abs(rows.y - label), loss_name="miss"
)


def balanced(cells):
    """What a wrong row costs if every cell counts the same."""
    totals = np.bincount(cells, WEIGHTS)
    return totals.mean() / totals[cells]


def quantile():
    return pytest.importorskip("sortd_quantile").Quantile(0.8)


def group_balanced():
    return pytest.importorskip("sortd_fairness").GroupBalancedError()


# An objective, its row data, and each row's loss given the predictions and probabilities.
CASES = {
    "misclassification": (None, {}, lambda own, _: own != Y),
    "balanced-error": (None, {}, lambda own, _: (own != Y) * balanced(Y)),
    "costs": (lambda: CostSensitive(COSTS), {}, lambda own, _: COSTS[Y, own]),
    "loss-table": (None, {"losses": TABLE}, lambda own, _: TABLE[np.arange(60), own]),
    "brier": (None, {}, lambda _, chances: (chances[:, 1] - Y) ** 2),
    "log-loss": (None, {}, lambda _, p: -np.log(p[np.arange(60), Y].clip(np.finfo(float).eps))),
    "squared-error": (None, {}, lambda own, _: (own - SIGNAL) ** 2),
    "function": (lambda: ABSOLUTE, {}, lambda own, _: np.abs(own - SIGNAL)),
    "quantile": (
        quantile,
        {},
        lambda own, _: np.maximum(0.8 * (SIGNAL - own), 0.2 * (own - SIGNAL)),
    ),
    "groups": (
        group_balanced,
        {"sensitive_features": GROUPS},
        lambda own, _: (own != Y) * balanced(2 * GROUPS + Y),
    ),
}


def fit(case, **parameters):
    make, row_data, _ = CASES[case]
    is_number = case in ("squared-error", "function", "quantile")
    kind, y = (sortd.SORTDRegressor, SIGNAL) if is_number else (sortd.SORTDClassifier, Y)
    model = kind(make() if make else case, max_depth=2, max_num_trees=6, **parameters)
    return model.fit(X, y, WEIGHTS, **row_data), y, {"sample_weight": WEIGHTS, **row_data}


def mean_loss(case, model, table):
    chances = model.predict_proba(table) if hasattr(model, "predict_proba") else None
    return np.average(CASES[case][2](model.predict(table), chances), weights=WEIGHTS)


@pytest.mark.parametrize("case", CASES)
def test_the_evaluator_and_reliance_are_those_of_the_definition(case):
    model, y, row_data = fit(case)
    models = [model.choose(tree) for tree in model.rashomon_set_]
    losses = [mean_loss(case, own, X) for own in models]
    found = model.rashomon_set_.evaluate("loss", X, y, **row_data).to_frame()["loss"]
    assert found.tolist() == pytest.approx(losses)

    def scrambled(own):
        return np.average([mean_loss(case, own, X.assign(a=a)) for a in X["a"]], weights=WEIGHTS)

    rises = np.array([scrambled(own) for own in models[:2]]) - losses[:2]
    found = model_reliance(model.rashomon_set_[:2], X, y, loss="objective", **row_data).loc["a"]
    assert found.tolist() == pytest.approx([rises.min(), rises.mean(), rises.max()])


def test_only_new_objectives_have_their_own_loss_by_default():
    names = {
        case: model_reliance(fit(case)[0], X, Y).attrs["loss"] for case in ("costs", "log-loss")
    }
    assert names == {"costs": "share of wrong predictions", "log-loss": "log-loss"}
    other = model_reliance(fit("log-loss")[0], X, Y, loss="brier")
    assert other.attrs["loss"] == "Brier score"
    with pytest.raises(TypeError, match="Only loss='objective' takes 'losses'"):
        model_reliance(fit("loss-table")[0], X, Y, losses=TABLE)


def test_rid_measures_the_loss_that_is_asked_for():
    double = sortd.SORTDClassifier("loss-table", max_depth=1, max_num_trees=3)
    own = {"losses": 2.0 * (Y[:, None] != [0, 1]), "n_bootstraps": 3, "random_state": 0}
    double.fit(X, Y, losses=own["losses"])
    usual, asked = rid(double, X, Y, **own), rid(double, X, Y, loss="objective", **own)
    assert asked["mean"].max() > 0
    assert asked["mean"].tolist() == pytest.approx((2 * usual["mean"]).tolist())
    assert asked.attrs["loss"] == "mean loss from the table"


@pytest.mark.parametrize("class_weight", ["balanced", {0: 1, 1: 4}])
def test_class_weights_are_part_of_the_loss(class_weight):
    model, y, row_data = fit("misclassification", class_weight=class_weight)
    frame = model.rashomon_set_.evaluate("loss", X, y, **row_data).to_frame()
    assert frame["loss"].tolist() == pytest.approx(frame["objective"] - 0.01 * frame["n_leaves"])


def test_the_loss_is_known_after_saving_and_pickling(tmp_path):
    model, y, _ = fit("costs")
    sortd.save(model, tmp_path / "m")
    expected = model.rashomon_set_.evaluate("loss", X, y).to_frame()
    part = pickle.loads(pickle.dumps(model.rashomon_set_))
    for trees in sortd.load(tmp_path / "m").rashomon_set_, part:
        assert trees.evaluate("loss", X, y).to_frame().equals(expected)


def test_a_set_still_pickles_if_its_objective_does_not():
    model, y, _ = fit("function")
    trees = pickle.loads(pickle.dumps(model.rashomon_set_))
    with pytest.raises(ValueError, match="does not know its objective"):
        trees.evaluate("loss", X, y)
    found = trees.evaluate("loss", X, y, objective=ABSOLUTE).to_frame().loc[0, "loss"]
    assert found == pytest.approx(metrics.mean_absolute_error(y, model.predict(X)))


@dataclass(frozen=True)
class Lopsided(Misclassification):
    """Changes the loss of the search, as a plugin from before `prediction_loss` might."""

    def arguments(self, data):
        y, weights, matrix, unit = super().arguments(data)
        return y, weights, matrix * [[1], [9]], unit


def page_of(model, y, path, **row_data):
    sortd.write_report(model, X, y, path / "page.html", **row_data)
    return json.loads(re.search(r'id="data">(.*?)</script>', (path / "page.html").read_text())[1])


def test_an_objective_that_cannot_say_is_not_taken_for_its_base_class(tmp_path):
    model = sortd.SORTDClassifier(Lopsided(), max_depth=1).fit(X, Y)
    with pytest.raises(ValueError, match="Lopsided does not say what a prediction costs"):
        model.rashomon_set_.evaluate("loss", X, Y)
    verdict = page_of(model, Y, tmp_path)["text"]["verdict"]
    assert "This page shows the share of wrong predictions" in verdict
    assert "Lopsided does not say" in verdict


@pytest.mark.parametrize(
    ("case", "name", "shows_accuracy"),
    [
        ("loss-table", "mean loss from the table", False),
        ("costs", "mean cost", True),
        ("function", "miss", False),
        ("groups", "mean error rate of the groups and classes", False),
    ],
)
def test_the_report_is_in_the_own_loss(case, name, shows_accuracy, tmp_path):
    model, y, row_data = fit(case)
    page = page_of(model, y, tmp_path, **row_data)
    verdict, up = page["text"]["verdict"], page["axes"][1]
    assert verdict.startswith(f"The trees were fitted for the {name},")
    assert ("is right for" in verdict) == shows_accuracy
    assert f"if the {name} rises" in page["text"]["about-importance"]
    assert page["measures"][up]["title"] == f"weighted {name}"
    assert page["trees"][0]["values"][up] == pytest.approx(mean_loss(case, model, X))


def test_the_report_gives_the_loss_of_the_best_single_prediction(tmp_path):
    model = sortd.SORTDRegressor(ABSOLUTE, max_depth=1).fit(X, SIGNAL)
    plain = np.abs(SIGNAL - np.median(SIGNAL)).mean()
    assert f"would have {plain:.4g}." in page_of(model, SIGNAL, tmp_path)["text"]["verdict"]


def test_the_report_says_so_if_it_lacks_the_row_data(tmp_path):
    verdict = page_of(fit("loss-table")[0], Y, tmp_path)["text"]["verdict"]
    assert "needs the row data 'losses'" in verdict


def test_the_command_names_the_measure(run):
    X.assign(y=Y).to_csv("t.csv", index=False)
    run("fit t.csv --target y --objective balanced-error --max-depth 2 --save m -q")
    model, name = sortd.load("m"), "mean of the classes' error rates"
    _, out, notes = run("evaluate m t.csv -e loss -n 1")
    assert name in notes
    assert f"{1 - metrics.balanced_accuracy_score(Y, model.predict(X)):.6g}" in out
    assert "share of wrong predictions" in run("importance m t.csv")[2]
    for method in "reliance", "rid --bootstraps 2 -q":
        found = json.loads(run(f"importance m t.csv --loss objective --json --method {method}")[1])
        assert found["measure"] == name


def test_the_contract_check_finds_a_loss_that_is_not_that_of_the_search():
    squares = LeafFunction(median, "regression", row_loss=lambda rows, own: (rows.y - own) ** 2)
    sortd.testing.check_objective(ABSOLUTE)
    with pytest.raises(AssertionError, match="prediction_loss must be in proportion"):
        sortd.testing.check_objective(squares)
