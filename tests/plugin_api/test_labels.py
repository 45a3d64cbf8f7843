"""Labels and class indices go by the same names wherever a plugin meets the target."""

import numpy as np
import pytest
from helpers import random_problem
from sklearn.metrics import f1_score

import sortd
from sortd.objectives import LeafFunction
from sortd.testing import check_evaluator

X, codes = random_problem(classes=3)
y = np.array(["ant", "bee", "cat"])[codes]


def test_training_data():
    data = sortd.TrainingData(codes, np.ones(len(y)), np.unique(y))
    assert (data.labels.tolist(), data.class_indices.tolist()) == (y.tolist(), codes.tolist())


def test_rows_and_evaluation_data():
    seen = []

    def look(rows, label=None):
        seen.append((rows.labels == y[rows.indices]) & (rows.class_indices == codes[rows.indices]))
        return 0, "ant"

    def factory(data):
        seen.append((data.labels == y) & (data.class_indices == codes))
        return sortd.PostEvaluator(look, max)

    trees = sortd.SORTDClassifier(LeafFunction(look), max_depth=1).fit(X, y).rashomon_set_
    in_fit = len(seen)
    trees.evaluate(factory, X, y)
    assert 0 < in_fit < len(seen) - 1
    assert np.concatenate(seen).all()


def test_what_is_not_a_class_has_no_index():
    with pytest.raises(ValueError, match="'cat' has no class index"):
        _ = sortd.EvaluationData(y, np.ones(len(y)), np.array(["ant", "bee"])).class_indices
    with pytest.raises(ValueError, match="regression"):
        _ = sortd.TrainingData(codes * 0.5, np.ones(len(y))).class_indices


def hits(indices_of):
    def evaluator(data):
        vectors = np.eye(2)[indices_of(data)][:, :, None]
        return sortd.SumEvaluator(vectors, lambda totals: {"hits": totals[:, 0]})

    return evaluator


def test_the_check_catches_labels_that_are_taken_for_indices():
    def expected(y, predictions, sample_weight):
        return {"hits": (y == predictions).sum()}

    check_evaluator(hits(lambda data: data.class_indices), expected=expected)
    check_evaluator(hits(lambda data: data.y), expected=expected, text_labels=False)
    with pytest.raises(AssertionError, match=r"text labels.*IndexError"):
        check_evaluator(hits(lambda data: data.y))
    with pytest.raises(AssertionError, match=r"text labels.*`expected` gives"):
        check_evaluator(hits(lambda data: (data.y == 1) * 1), expected=expected)


def test_the_check_takes_arguments_and_answers_that_are_written_for_numbers():
    def expected(y, predictions, sample_weight, pos_label=1):
        return {"f1": f1_score(y, predictions, sample_weight=sample_weight, pos_label=pos_label)}

    def renamed(data, positive):
        return sortd.list_evaluators()["confusion"](data, positive)

    check_evaluator("confusion", expected=expected)
    check_evaluator("confusion", row_data={"pos_label": 0}, expected=expected)
    check_evaluator(renamed, row_data={"positive": 0})
