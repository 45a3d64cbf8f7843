"""The estimators as citizens of scikit-learn."""

import pickle

import numpy as np
import pytest
import sklearn
from helpers import random_problem
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from sortd import Binarizer, SORTDClassifier, SORTDRegressor
from sortd.objectives import LeafFunction

X, y = random_problem(rows=90, classes=3)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
@parametrize_with_checks(
    [SORTDClassifier(), SORTDRegressor(), Binarizer(), Binarizer("supervised")]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_class_weights_multiply_sample_weights():
    weights = np.arange(90) % 4 + 1
    weighted = SORTDClassifier(class_weight={0: 2.5}).fit(X, y, weights)
    expected = SORTDClassifier().fit(X, y, weights * np.where(y == 0, 2.5, 1))
    assert list(weighted.rashomon_set_) == list(expected.rashomon_set_)
    balanced = SORTDClassifier(class_weight="balanced").fit(X[:70], y[:70], weights[:70])
    expected = SORTDClassifier("balanced-error").fit(X[:70], y[:70], weights[:70])
    assert list(balanced.rashomon_set_) == list(expected.rashomon_set_)


def test_probabilities_are_the_class_shares_of_the_leaf():
    model = SORTDClassifier().fit(X, y)
    leaves = model.tree_.apply(X)
    shares = [
        np.bincount(y[leaves == leaf], minlength=3) / (leaves == leaf).sum() for leaf in leaves
    ]
    assert model.predict_proba(X) == pytest.approx(np.array(shares))


def test_an_unpickled_model_goes_on_searching():
    copy = pickle.loads(pickle.dumps(SORTDClassifier(max_num_trees=400).fit(X, y)))
    assert copy.set_params(time_limit=0).extend(600).rashomon_set_.size == 400
    copy.set_params(time_limit=None).extend()
    assert list(copy.rashomon_set_) == list(SORTDClassifier().fit(X, y).rashomon_set_)


def test_a_grid_search_reaches_the_binarizer():
    values = np.linspace(0, 1, 90).reshape(-1, 1)
    target = (values[:, 0] > 0.3).astype(int)
    model = SORTDClassifier(max_depth=1, binarizer=Binarizer(n_thresholds=1))
    grid = {"sortdclassifier__binarizer__strategy": ["uniform", "supervised"]}
    search = GridSearchCV(make_pipeline(model), grid).fit(values, target)
    assert search.score(values, target) == 1


def test_row_data_is_routed_also_under_another_name():
    def leaf(rows):
        assert (rows.row_data["twin"] == rows.y).all()
        return rows.y.var(), rows.y.mean()

    model = SORTDRegressor(LeafFunction(leaf, "regression", ("twin",)), max_depth=1)
    with sklearn.config_context(enable_metadata_routing=True):
        cross_validate(make_pipeline(model), X, y, params={"twin": y}, error_score="raise")
        model = clone(model.set_fit_request(twin="other", sample_weight=False))
        cross_validate(model, X, y, params={"other": y}, error_score="raise")
        with pytest.raises(TypeError, match="strange"):
            model.set_fit_request(strange=True)
