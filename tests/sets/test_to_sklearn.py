"""`Tree.to_sklearn` predicts as the tree does, and other libraries' tools take its result."""

import itertools
import math
import pickle
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import estimator, fitted_problems, numeric_problem
from hypothesis import given
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from sklearn.datasets import load_diabetes, load_wine
from sklearn.tree import export_text, plot_tree
from sklearn.utils.class_weight import compute_sample_weight

import sortd
from sortd.constraints import MinRecall

TABLES = {
    "misclassification": load_wine(as_frame=True, return_X_y=True),
    "brier": load_wine(as_frame=True, return_X_y=True),
    "squared-error": load_diabetes(as_frame=True, return_X_y=True, scaled=False),
}


@pytest.fixture(scope="module", params=TABLES)
def fitted(request):
    X, y = TABLES[request.param]
    model = estimator(request.param != "squared-error", objective=request.param, max_depth=2)
    return model.fit(X, y), model.tree_.to_sklearn(X, y), X, y


@pytest.mark.filterwarnings("ignore:In .* the tree does not predict", "ignore:None of these rows")
@given(fitted_problems())
def test_any_tree_predicts_the_same_from_any_rows(problem):
    model, X, y = problem
    others = pd.DataFrame({name: np.random.default_rng(0).choice(X[name], 40) for name in X})
    for tree in model.rashomon_set_[0], model.rashomon_set_[-1]:
        pipeline = tree.to_sklearn(X, y)
        assert pipeline.predict(others).tolist() == tree.predict(others).tolist()
        assert (pipeline[-1].get_n_leaves(), pipeline[-1].get_depth()) == (
            tree.n_leaves,
            tree.depth,
        )


def test_it_has_the_models_probabilities_and_importances_and_pickles(fitted):
    model, pipeline, X, _ = fitted
    pipeline = pickle.loads(pickle.dumps(pipeline))
    method = "predict_proba" if hasattr(model, "predict_proba") else "predict"
    assert getattr(pipeline, method)(X) == pytest.approx(getattr(model, method)(X))
    by_column = pd.Series(pipeline[-1].feature_importances_).groupby(pipeline[0].source_columns_)
    expected = pd.Series(model.feature_importances_, X.columns)[sorted(model.tree_.features)]
    assert by_column.sum().to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize("classes", [0, 3])
def test_each_node_has_its_rows_figures(classes):
    X, y = numeric_problem(rows=200, classes=classes)
    weights = np.random.default_rng(0).integers(1, 5, 200)
    pipeline = estimator(classes).fit(X, y, weights).tree_.to_sklearn(X, y, weights)
    arrays, outcomes = pipeline[-1].tree_, np.eye(classes)[y] if classes else y[:, None]
    reached = pipeline[-1].decision_path(pipeline[0].transform(X)).toarray().T > 0
    assert len(reached) > 5
    for node, rows in enumerate(reached):
        mean = np.average(outcomes[rows], 0, weights[rows])
        variance = np.average(((outcomes[rows] - mean) ** 2).sum(axis=1), weights=weights[rows])
        assert arrays.n_node_samples[node] == rows.sum()
        assert arrays.weighted_n_node_samples[node] == pytest.approx(weights[rows].sum())
        assert arrays.value[node].ravel() == pytest.approx(mean)
        assert arrays.impurity[node] == pytest.approx(variance)


def test_it_takes_raw_tables_with_the_columns_that_it_was_given():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"spare": 1.5, "job": rng.choice(list("pqrs"), 200), "pay": rng.random(200)})
    X["pay"] = X["pay"].where(rng.random(200) < 0.8)
    y = np.where(X["job"].isin(["p", "r"]) & ~(X["pay"] > 0.5), "yes", "no")
    binarizer = sortd.Binarizer(category_sets=True, missing="either")
    tree = sortd.SORTDClassifier(binarizer=binarizer, cutpoints="all").fit(X, y).tree_
    fewer = X[["pay", "job"]]
    pipeline = sortd.Tree.from_json(tree.to_json()).to_sklearn(fewer, y)
    assert pipeline.predict(fewer).tolist() == y.tolist()
    assert all(name in str(tree) for name in pipeline[0].get_feature_names_out())
    with pytest.raises(ValueError, match="feature names should match"):
        pipeline.predict(X)


def test_a_leaf_against_its_majority_keeps_its_label_with_a_warning():
    X, y = numeric_problem(rows=200, classes=3)
    y = y == 2
    model = sortd.SORTDClassifier(max_depth=1, constraints=[MinRecall(0.99)]).fit(X, y)
    assert "not its best label" in str(model.tree_)
    with pytest.warns(UserWarning, match="gets a probability of 1"):
        assert (model.tree_.to_sklearn(X, y).predict(X) == model.predict(X)).all()


def test_class_weights_as_row_weights_give_the_models_probabilities():
    X, y = numeric_problem(rows=200)
    model = sortd.SORTDClassifier(class_weight={0: 3, 1: 1}).fit(X, y)
    pipeline = model.tree_.to_sklearn(X, y, compute_sample_weight(model.class_weight, y))
    assert pipeline.predict_proba(X) == pytest.approx(model.predict_proba(X))


def test_an_unknown_label_is_refused_and_an_empty_leaf_gets_a_warning():
    X, y = numeric_problem(rows=200)
    tree = sortd.SORTDClassifier(max_depth=1).fit(X, y).tree_
    with pytest.raises(ValueError, match="other labels than 0, 1"):
        tree.to_sklearn(X, np.append(y[:-1], 2))
    with pytest.warns(UserWarning, match="None of these rows reaches 1 leaf"):
        tree.to_sklearn(X[tree.apply(X) == 0], y[tree.apply(X) == 0])


def test_a_tie_goes_to_the_trees_label_and_keeps_its_shares():
    tree = sortd.SORTDClassifier(max_depth=0).fit([["a"], ["b"], ["c"]], [0, 1, 1]).tree_
    pipeline = tree.to_sklearn([["a"], ["b"]], [0, 1])
    assert pipeline.predict([["z"]]).tolist() == [1]
    assert pipeline.predict_proba([["z"]])[0] == pytest.approx([0.5, 0.5])


def test_the_plugins_trees_predict_the_same():
    survival, policy = map(pytest.importorskip, ("sortd_survival", "sortd_policy"))
    X, y = numeric_problem(rows=200, classes=0)
    cases = [
        (survival.SORTDSurvival(), np.exp(y), {"event": X["c"] < 1}),
        (policy.SORTDPolicy(), pd.DataFrame({"treat": y, "wait": 0}), {}),
    ]
    for model, target, row_data in cases:
        pipeline = model.fit(X, target, **row_data).tree_.to_sklearn(X, target, **row_data)
        assert pipeline.predict(X).tolist() == model.predict(X).tolist()


def test_scikit_learn_prints_and_draws_it(fitted):
    model, pipeline, X, _ = fitted
    names = list(pipeline[0].get_feature_names_out())
    root = str(model.tree_).splitlines()[0]
    assert export_text(pipeline[-1], feature_names=names).startswith(f"|--- {root} <= 0.50")
    ax = FigureCanvasAgg(Figure()).figure.subplots()
    boxes = plot_tree(pipeline[-1], feature_names=names, filled=True, ax=ax)
    texts = [box.get_text() for box in boxes if "samples" in box.get_text()]
    assert len(texts) == 2 * model.tree_.n_leaves - 1
    assert f"samples = {len(X)}" in texts[0]


def expected_value(arrays, row, known, node=0):
    """The prediction if only some features are known, and the others fall as the rows did."""
    sides = arrays.children_left[node], arrays.children_right[node]
    if sides[0] < 0:
        return arrays.value[node].ravel()
    if arrays.feature[node] in known:
        return expected_value(arrays, row, known, sides[row[arrays.feature[node]]])
    values = [expected_value(arrays, row, known, side) for side in sides]
    return np.average(values, 0, arrays.n_node_samples[list(sides)])


def shapley_value(arrays, row, feature):
    others, total = set(range(len(row))) - {feature}, 0
    for size in range(len(row)):
        for known in itertools.combinations(others, size):
            before, after = (expected_value(arrays, row, own) for own in (known, (*known, feature)))
            total += (after - before) / len(row) / math.comb(len(others), size)
    return total


@pytest.mark.newest_only
def test_shap_gives_the_shapley_values(fitted):
    model, pipeline, X, _ = fitted
    with warnings.catch_warnings(action="ignore"):
        shap = pytest.importorskip("shap")
    tests = pipeline[0].transform(X)
    found = shap.TreeExplainer(pipeline[-1])(tests)
    predicted = getattr(model, "predict_proba", model.predict)(X)
    assert found.base_values + found.values.sum(axis=1) == pytest.approx(predicted)
    row = tests[0]
    expected = [shapley_value(pipeline[-1].tree_, row, own) for own in range(len(row))]
    assert found.values[0].ravel() == pytest.approx(np.ravel(expected))


@pytest.mark.newest_only
@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_dtreeviz_draws_it_and_follows_a_row(fitted):
    model, pipeline, X, y = fitted
    tests, names = pipeline[0].transform(X), list(pipeline[0].get_feature_names_out())
    with warnings.catch_warnings(action="ignore"):
        dtreeviz = pytest.importorskip("dtreeviz")
        drawn = dtreeviz.model(pipeline[-1], tests, y, feature_names=names, target_name="y")
        picture = drawn.view(fontname="DejaVu Sans").svg()
    assert picture.count('class="node"') >= 2 * model.tree_.n_leaves - 1
    sizes = drawn.shadow_tree.get_leaf_sample_counts()[1]
    assert sizes.tolist() == np.bincount(model.tree_.apply(X)).tolist()
    assert str(model.tree_).splitlines()[0] in drawn.explain_prediction_path(tests[0])
