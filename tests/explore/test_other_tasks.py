"""`explore` and its report for risks, survival and policies."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from policies import observed
from sklearn import metrics

import sortd

rng = np.random.default_rng(1)
AGE = rng.integers(20, 90, 1500)
RARE = pd.DataFrame({"age": AGE, "sex": rng.choice(["f", "m"], 1500)})
RARE["ill"] = rng.random(1500) < np.where(AGE > 75, 0.25, 0.02)


def explore(table, target, **options):
    return sortd.explore(table, target, max_depth=2, time_limit=None, **options)


def page_of(found, path):
    found.write_report(path / "page.html")
    return json.loads(re.search(r'id="data">(.*?)</script>', (path / "page.html").read_text())[1])


def test_a_rare_outcome_turns_to_risks_with_a_note(tmp_path):
    found = explore(RARE, "ill")
    assert (found.tree.features, found.model.target_.task) == ({"age"}, "risk")
    assert "give each class's chance instead" in found.notes[0]
    test = RARE.iloc[found.test_rows]
    chances = found.model.predict_proba(test[["age", "sex"]])[:, 1]
    assert found.scores.index[1:].tolist() == ["majority class", "CART", "gradient boosting"]
    assert found.scores.iloc[0][["score", "auc", "brier", "log_loss"]].tolist() == pytest.approx(
        [
            metrics.accuracy_score(test["ill"], chances > 0.5),
            metrics.roc_auc_score(test["ill"], chances),
            metrics.brier_score_loss(test["ill"], chances),
            metrics.log_loss(test["ill"], chances),
        ]
    )
    page = page_of(pickle.loads(pickle.dumps(found)), tmp_path)
    assert "right for" not in page["text"]["verdict"]
    assert [len(chart["curves"]) for chart in page["charts"]] == [2, 2]
    assert page["trees"][0]["sql"] == found.tree.to_sql(output="probability")


def test_it_keeps_to_classes_if_asked_or_if_those_are_of_use():
    assert explore(RARE, "ill", task="classification").tree.n_leaves == 1
    assert explore(RARE.assign(ill=RARE["ill"] | (AGE > 85)), "ill").model.target_.task == (
        "classification"
    )


def test_fair_trees_are_still_given_and_a_demanded_gap_is_kept(tmp_path):
    pytest.importorskip("sortd_fairness")
    found = explore(RARE, "ill", sensitive="sex")
    assert (found.model.target_.task, len(found.fair_trees)) == ("risk", 4)
    assert "average chance of “True”" in page_of(found, tmp_path)["groupColumns"]
    assert explore(RARE, "ill", sensitive="sex", max_gap=0.1).model.target_.task == "classification"
    with pytest.raises(ValueError, match="only for the task 'classification'"):
        explore(RARE, "ill", sensitive="sex", max_gap=0.1, task="risk")


def test_a_leaf_without_any_chance_is_avoided_or_else_named():
    table = pd.DataFrame({"dose": np.arange(900) % 3})
    table["ill"] = np.arange(900) // 3 < np.array([0, 10, 150])[table["dose"]]
    found = explore(table, "ill", task="risk")
    assert found.model.rashomon_set_[0].n_leaves == 3
    assert found.model.predict_proba(table[["dose"]]).min() > 0
    assert "The very best has a leaf that gives a class no chance" in found.reason
    certain = explore(table.assign(ill=table["ill"] & (table["dose"] == 2)), "ill", task="risk")
    assert "go by the leaf's interval" in certain.notes[0]


def test_the_interval_of_the_auc_covers_the_truth():
    judge, rng = sortd.targets.Risks(np.arange(2)).judge(), np.random.default_rng(0)
    chances = rng.choice([0.02, 0.1, 0.4], 200_000)
    y, both = (rng.random(200_000) < chances).astype(int), np.column_stack([1 - chances, chances])
    parts = [judge.score(y[k::500], both[k::500], 0) for k in range(500)]
    truth = metrics.roc_auc_score(y, chances)
    assert 0.92 <= np.mean([own["auc_low"] <= truth <= own["auc_high"] for own in parts]) <= 0.98


def test_survival(tmp_path):
    pytest.importorskip("sortd_survival")
    days = rng.exponential(np.where(AGE > 60, 100, 400))
    table = RARE[["age", "sex"]].assign(days=np.minimum(days, 300), died=1.0 * (days < 300))
    table.loc[:4, "died"] = np.nan
    found = explore(table, "days", task="survival", row_data={"event": "died"}, sensitive="sex")
    test = table.iloc[found.test_rows]
    assert found.tree.features == {"age"}
    assert found.notes[0] == "Left out: 5 rows whose event is missing."
    expected = found.model.score(test[["age"]], test["days"], event=test["died"])
    assert found.scores["score"].iloc[:2].tolist() == pytest.approx([expected, 0.5])
    assert (found.scores["score"].iloc[2:] > 0.6).all()
    page = page_of(found, tmp_path)
    assert page["title"] == "The time until “died”"
    assert sum(counts[0] for _, counts in page["charts"][0]["counts"]) == len(test)
    both = explore(table.drop(columns="sex").dropna(), ["days", "died"], task="survival")
    assert both.tree.features == {"age"}


def test_a_policy_is_learned_without_the_test_rows_and_compared_on_them(tmp_path):
    pytest.importorskip("sortd_policy")
    X, y, arms, *_ = observed(np.random.default_rng(0), 1500)
    table, own = X.assign(y=y, arm=arms), {"task": "policy", "row_data": {"treatment": "arm"}}
    found = explore(table, "y", **own)
    assert "x1" in found.tree.features
    assert found.scores.index[1:].tolist() == ["everyone gets 0", "everyone gets 1", "lottery"]
    assert (found.scores["gain_low"].iloc[1:] > 0).all()
    page = page_of(found, tmp_path)
    assert "better than giving everyone “0” or “1” and than handing" in page["text"]["verdict"]
    assert "assigned at random" in page["text"]["caveat"]
    table.loc[found.test_rows, "x1"] *= -1
    again = explore(table, "y", **own)
    assert (again.tree, again.tree.objective) == (found.tree, found.tree.objective)
    assert "does worse than" in str(again).replace("\n", " ")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"row_data": {"events": "sex"}}, "takes no row data 'events'"),
        ({"task_options": {"budget": 0.3}}, "no option for classification 'budget'"),
        ({"task": "risk", "row_data": {"event": "nowhere"}}, "no column 'nowhere'"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        explore(RARE, "ill", **options)


def test_the_title_names_the_label_of_the_event(tmp_path):
    pytest.importorskip("sortd_survival")
    table = pd.DataFrame({"age": AGE, "days": 100 - AGE, "censored": RARE["ill"]})[:200]
    own = {"row_data": {"event": "censored"}, "task_options": {"event_label": False}}
    found = explore(table, "days", task="survival", **own)
    assert page_of(found, tmp_path)["title"] == "The time until “censored” is “False”"


def test_a_plugin_keeps_the_names_that_were_free_in_a_release(tmp_path, run):
    count = sortd.PostEvaluator(lambda rows, label: 1, finalize=lambda own: {"count": own})

    class Earlier:
        @sortd.hookimpl
        def sortd_objectives(self):
            return dict.fromkeys(("brier", "log-loss"), sortd.objectives.BalancedError)

        @sortd.hookimpl
        def sortd_evaluators(self):
            return {"loss": count, "probability": count}

    X, y = RARE[["age"]], RARE["ill"]
    sortd.register_plugin(Earlier, "earlier")
    try:
        model = sortd.SORTDClassifier("brier", max_depth=1).fit(X, y)
        assert model.tree_ == sortd.SORTDClassifier("balanced-error", max_depth=1).fit(X, y).tree_
        assert list(model.rashomon_set_.evaluate("loss", X, y).metrics) == ["count"]
        sortd.write_report(model, X, y, tmp_path / "own.html")
        found = explore(RARE, "ill")
        assert "Brier score" in page_of(found, tmp_path)["text"]["verdict"]
        sortd.save(found.model, "m")
        RARE.to_csv("t.csv", index=False)
        assert "log_loss" in run("evaluate m t.csv --target ill")[1]
        printed = json.loads(run("evaluate m t.csv --target ill --json")[1])
        assert printed["evaluator"] == "probability"
    finally:
        sortd.unregister_plugin("earlier")
