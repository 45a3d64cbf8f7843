"""Estimators work with saving, reports, importance, grids and workers."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import needs_browser, random_problem, seen_in_browser
from sklearn.model_selection import GridSearchCV

import sortd
from sortd import importance

X, y = random_problem(rows=200)
X = pd.DataFrame(X).add_prefix("c").assign(age=np.arange(200) % 37)
GROUPS = np.where(np.arange(200) % 5 == 0, 1 - y, y)


def fair_tree(**parameters):
    kind = pytest.importorskip("sortd_fairness").FairTreeClassifier
    return kind("demographic-parity", max_gap=0.2, max_depth=2, **parameters)


@pytest.fixture
def fair():
    model = fair_tree().fit(X, y, sensitive_features=GROUPS)
    assert (model.rank_ > 0, model.tree_.n_leaves > 2) == (True, True)
    return model


def test_a_fair_tree_is_saved(fair, tmp_path):
    sortd.save(fair, tmp_path / "model")
    sortd.save(sortd.load(tmp_path / "model"), tmp_path / "again")
    loaded = sortd.load(tmp_path / "again")
    assert list(loaded.rashomon_set_) == [loaded.tree_] == [fair.tree_]
    assert loaded.rashomon_set_[0].objective == fair.tree_.objective
    assert (loaded.predict_proba(X) == fair.predict_proba(X)).all()
    with pytest.raises(TypeError, match="FairTreeClassifier chose"):
        importance.lofo(loaded, X, y)


def test_a_fair_trees_importance_keeps_it_fair(fair):
    used = fair.tree_.features
    reliance = importance.model_reliance(fair, X, y)
    assert set(reliance.index[reliance["mean"] != 0]) == used
    rises = importance.lofo(fair, X, y, sensitive_features=GROUPS)["importance"]
    for name in X:
        without = fair_tree().fit(X.drop(columns=name), y, sensitive_features=GROUPS)
        assert rises[name] == pytest.approx(without.tree_.objective - fair.tree_.objective)
    assert list(
        importance.rid(fair, X, y, 2, random_state=0, sensitive_features=GROUPS).index
    ) == list(X)


@needs_browser
def test_a_fair_trees_report_does_not_call_it_the_best(fair, tmp_path):
    page = tmp_path / "report.html"
    sortd.write_report(fair, X, y, page, evaluator="demographic-parity", sensitive_features=GROUPS)
    script = """<script>
    const seen = [byId("reason").textContent, byId("recommended-tree").children.length];
    document.body.appendChild(document.createElement("pre")).textContent = JSON.stringify(seen);
    </script>"""
    page.write_text(page.read_text().replace("</body>", script + "</body>"))
    reason, drawings = seen_in_browser(page)
    assert reason.startswith("FairTreeClassifier chose this tree")
    assert drawings == 1


def test_a_group_of_no_weight_is_absent(fair):
    more_X, more_y = pd.concat([X, X[:5]]), np.r_[y, y[:5]]
    weights, groups = np.r_[np.ones(200), np.zeros(5)], np.r_[GROUPS, [7] * 5]
    again = fair_tree().fit(more_X, more_y, weights, sensitive_features=groups)
    assert (again.tree_, again.gap_) == (fair.tree_, fair.gap_)


def test_a_fair_tree_shows_its_progress(capsys):
    fair_tree(verbose=True).fit(X, y, sensitive_features=GROUPS)
    assert "evaluated" in capsys.readouterr().err


@pytest.mark.parametrize("is_fair", [False, True])
def test_a_grid_reaches_the_default_binarizer(is_fair):
    model = fair_tree() if is_fair else sortd.SORTDClassifier(max_depth=2)
    grid = GridSearchCV(model, {"binarizer__n_thresholds": [1, 2]}, cv=2, error_score="raise")
    grid.fit(X, y, **({"sensitive_features": GROUPS} if is_fair else {}))
    assert grid.best_estimator_.binarizer.n_thresholds in (1, 2)
    assert model.binarizer is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"max_num_trees": 10}, {"max_num_trees": 50}),
        ({}, {"max_num_trees": 3000}),
        ({"max_num_trees": 10}, {"keep_ties": True}),
        ({"rashomon_multiplier": 0.01}, {"rashomon_multiplier": 0.05}),
        ({"max_num_trees": 10}, {"max_num_trees": None, "rashomon_margin": 0.01}),
    ],
)
def test_extend_goes_on_to_a_raised_goal(before, after):
    model = sortd.SORTDClassifier(**before).fit(X, y)
    size = model.rashomon_set_.size
    trees = model.set_params(**after).extend().rashomon_set_
    assert list(trees) == list(sortd.SORTDClassifier(**before | after).fit(X, y).rashomon_set_)
    assert trees.size > size


@pytest.mark.parametrize(
    "after", [{"max_num_trees": 5}, {"max_num_trees": 900, "rashomon_margin": 0}]
)
def test_extend_never_shrinks_a_set(after):
    model = sortd.SORTDClassifier(max_num_trees=500).fit(X, y)
    assert model.set_params(**after).extend().rashomon_set_.size == 500


def test_extend_says_what_it_cannot_change():
    with pytest.warns(UserWarning, match="fit again"):
        sortd.SORTDClassifier().fit(X, y).set_params(max_depth=4).extend(5)


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_refits_work_on_any_backend_and_leave_the_warning_filters_alone(backend, monkeypatch):
    model = sortd.SORTDClassifier(max_num_trees=50).fit(X, y)
    expected, fit = importance.lofo_curves(model, X, y), type(model).fit

    def watched_fit(*arguments):
        assert not any(item[2] is sortd.SearchStoppedWarning for item in warnings.filters)
        return fit(*arguments)

    monkeypatch.setattr(type(model), "fit", watched_fit)
    with joblib.parallel_config(backend=backend):
        assert importance.lofo_curves(model, X, y, n_jobs=2, verbose=True).equals(expected)
    assert not any(item[2] is sortd.SearchStoppedWarning for item in warnings.filters)


class Shallow(sortd.SORTDClassifier):
    def __init__(self, colour="red", max_depth=1):
        super().__init__(max_depth=max_depth, max_num_trees=3)
        self.colour = colour


@pytest.mark.parametrize(
    ("model", "values", "labels"),
    [
        (Shallow(), [0, 1], [0, 1]),
        (sortd.SORTDClassifier(), np.array(["9999-12-30", "9999-12-31"], "M8[D]"), [0, 1]),
        (sortd.SORTDClassifier(), np.array([2**64 - 2, 2**64 - 1], "u8"), [0, 1]),
        (sortd.SORTDClassifier(class_weight={0: 1, 1: 2, (2, 3): 1}), [0, 1], [0, 1]),
    ],
)
def test_what_is_saved_loads(model, values, labels, tmp_path):
    X = np.array(values)[:, None]
    sortd.save(model.fit(X, labels), tmp_path / "model")
    assert list(sortd.load(tmp_path / "model").predict(X)) == labels


def test_what_would_not_load_is_not_saved(tmp_path):
    model = sortd.SORTDClassifier().fit([[0], [1]], ["short", "long" * 3000])
    with pytest.raises(ValueError, match=r"cannot be saved.*name is too long"):
        sortd.save(model, tmp_path / "model")
    assert list(tmp_path.iterdir()) == []
