"""Row data that an objective needs, may use, or does not use."""

import numpy as np
import pytest
import sklearn
from helpers import random_problem
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_validate

import sortd
from sortd import SORTDClassifier, SORTDRegressor
from sortd.objectives import LeafFunction

X, y = random_problem()
LOSSES = (1 - np.eye(2)[y]) * [5, 1]


def shifted_mean(rows):
    return rows.y.var() * len(rows), rows.y.mean() + np.mean(rows.row_data.get("shift", 0))


SHIFTED = LeafFunction(shifted_mean, "regression", optional_row_data=("shift",))


@pytest.mark.parametrize(
    ("given", "shift"), [({}, 0), ({"shift": None}, 0), ({"shift": y * 0 + 3}, 3)]
)
def test_optional_row_data(given, shift):
    model = SORTDRegressor(SHIFTED, max_depth=0).fit(X, y, **given)
    assert model.predict(X[:1]) == pytest.approx(y.mean() + shift)


def test_optional_row_data_is_routed():
    with sklearn.config_context(enable_metadata_routing=True):
        model, params = SORTDRegressor(SHIFTED, max_depth=0), {"shift": y * 0 + 3}
        fits = cross_validate(model, X, y, params=params, return_estimator=True)["estimator"]
    assert min(fit.predict(X[:1]) for fit in fits) > 3


@pytest.mark.parametrize("routes", [False, True])
def test_a_grid_search_over_objectives(routes):
    grid = {"objective": ["misclassification", "loss-table"]}
    with sklearn.config_context(enable_metadata_routing=routes):
        model = SORTDClassifier(max_num_trees=1)
        model = model.set_fit_request(losses=True) if routes else model
        search = GridSearchCV(model, grid, error_score="raise").fit(X, y, losses=LOSSES)
    alone = [
        cross_validate(SORTDClassifier(name), X, y, params=params)["test_score"].mean()
        for name, params in zip(grid["objective"], [{}, {"losses": LOSSES}], strict=True)
    ]
    assert search.cv_results_["mean_test_score"].tolist() == alone
    assert alone[0] != alone[1]


def test_a_grid_search_over_objectives_that_have_no_name():
    grid = {"objective": ["squared-error", SHIFTED]}
    search = GridSearchCV(SORTDRegressor(max_depth=1), grid, error_score="raise")
    best = search.fit(X, y, shift=y * 0 + 3).best_estimator_
    assert best.objective == "squared-error"
    assert clone(best).fit(X, y, shift=y).tree_ == best.tree_


def test_outside_a_grid_search_unused_row_data_gets_a_warning():
    with pytest.warns(UserWarning, match="takes no 'losses', so that is ignored") as caught:
        model = SORTDClassifier().fit(X, y, losses=LOSSES)
    assert caught[0].filename == __file__
    assert model.tree_ == SORTDClassifier().fit(X, y).tree_
    with pytest.raises(TypeError, match="takes no 'strange'"):
        sortd.importance.lofo(model, X, y, strange=y)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("sample_weights", "mean 'sample_weight'"),
        ("shifts", "mean 'shift'"),
        ("max_depth", "parameter"),
    ],
)
def test_a_slip_is_an_error_in_a_grid_search_too(name, cause):
    with pytest.raises(TypeError, match=cause):
        SORTDRegressor().set_params(objective=SHIFTED).fit(X, y, **{name: y})
