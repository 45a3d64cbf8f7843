"""The plugin that docs/extending/objectives.md shows."""

import numpy as np
import pytest
from helpers import random_problem
from scipy.special import xlogy
from sklearn.metrics import mean_poisson_deviance

import sortd
from sortd.testing import check_objective

sortd_poisson = pytest.importorskip("sortd_poisson")


def test_it_keeps_the_contract_with_and_without_exposure():
    def leaf_loss(data, rows, rate):
        means = (rate * data.row_data.get("exposure", np.ones(len(data.y))))[rows]
        halves = xlogy(data.y[rows], data.y[rows] / means) - data.y[rows] + means
        return data.weights[rows] @ halves / (data.weights @ data.y)

    exposure = {"exposure": lambda rng, rows: rng.uniform(0.5, 2, rows)}
    check_objective("poisson", row_data=exposure, leaf_loss=leaf_loss)


def test_the_loss_is_half_the_deviance_for_each_event():
    X, signal = random_problem(classes=0)
    y = np.round(np.exp(signal / 2))
    tree = sortd.SORTDRegressor("poisson", min_leaf_node_size=10).fit(X, y).tree_
    loss = mean_poisson_deviance(y, tree.predict(X)) / 2 / y.mean()
    assert tree.objective == pytest.approx(loss + 0.01 * tree.n_leaves)


def test_its_own_loss_on_other_rows_is_the_deviance():
    X, signal = random_problem(classes=0)
    y = np.round(np.exp(signal / 2))
    trees = sortd.SORTDRegressor("poisson", min_leaf_node_size=10).fit(X, y).rashomon_set_
    found = trees.evaluate("loss", X, y[::-1]).to_frame()["loss"][0]
    assert found == pytest.approx(mean_poisson_deviance(y[::-1], trees[0].predict(X)))


def test_its_estimates_take_the_later_protocol():
    assert sortd_poisson.Poisson.native.protocol == 3
