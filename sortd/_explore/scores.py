"""Scores a tree on the test rows, beside the models that it should be compared with."""

import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from threadpoolctl import threadpool_limits

from sortd._explore.clock import Clock
from sortd._explore.problem import Problem
from sortd._models.base import SORTDEstimator
from sortd._searches.settings import Resources
from sortd._sets.rashomon_set import contents
from sortd._sets.schema import Schema
from sortd._tables.table import as_table
from sortd.targets import Baseline

_CLASSIFIERS = DecisionTreeClassifier, HistGradientBoostingClassifier
_REGRESSORS = DecisionTreeRegressor, HistGradientBoostingRegressor
_BOOSTING_ROUNDS = (1, 5, 25, 50, 100)
# From so many cells on, CART is first timed on a tenth of the rows.
_MANY_CELLS = 100_000
# On fewer rows, boosting with its usual settings overfits chances and rates.
_MANY_ROWS, _CAUTIOUS = 5000, {"max_depth": 3, "learning_rate": 0.05}


class _Rows(NamedTuple):
    X: NDArray[np.float64]
    y: NDArray[Any]
    weights: NDArray[np.float64] | None


def scores(model: SORTDEstimator, problem: Problem, clock: Clock) -> pd.DataFrame:
    """By model: the `score`, its 95% interval, and the judge's other measures."""
    kind, seed = problem.kind, int.from_bytes(problem.rng.bytes(4), "little")
    predicted = {"recommended tree": problem.predicted(model, problem.test.X)}
    names = list(predicted)
    if (baseline := problem.judge.baseline(kind.encode(problem.train.y))) is not None:
        predicted |= _baselines(baseline, model, problem, seed, clock)
        names += [baseline.name, "CART", "gradient boosting"]
    skipped = [name for name in names if name not in predicted]
    problem.notes.extend(f"The time limit left no room for {name}." for name in skipped)
    rows = problem.judge.scores(kind.encode(problem.test.y), predicted, seed)
    index = pd.Index(list(dict.fromkeys([*names, *rows])), name="model")
    return pd.DataFrame.from_dict(rows, orient="index").reindex(index)


def _baselines(
    baseline: Baseline, model: SORTDEstimator, problem: Problem, seed: int, clock: Clock
) -> Iterator[tuple[str, NDArray[Any]]]:
    schema, rows = contents(model.rashomon_set_).schema, len(problem.test.y)
    X, test = _as_numbers(schema, problem.train.X, problem.test.X)
    train, depth = _Rows(X, baseline.y, baseline.weights), model.get_params()["max_depth"]
    guess = np.broadcast_to(baseline.guess, (rows, *np.shape(baseline.guess)))
    yield baseline.name, baseline.decode(guess)

    cart, boosting = _REGRESSORS if baseline.y.dtype.kind == "f" else _CLASSIFIERS
    tree = cart(max_depth=depth, random_state=seed)
    booster = boosting(
        l2_regularization=1.0, early_stopping=False, warm_start=True, random_state=seed
    )
    if baseline.loss == "poisson":
        tree.set_params(criterion="poisson")
        booster.set_params(loss="poisson")
    if baseline.loss != "usual":
        tree.set_params(min_samples_leaf=model.get_params()["min_leaf_node_size"])
        booster.set_params(**_CAUTIOUS if len(X) < _MANY_ROWS else {})
    with warnings.catch_warnings(), threadpool_limits(Resources.of(model).threads, "openmp"):
        warnings.simplefilter("ignore", UserWarning)  # scikit-learn warns of many classes.
        is_grown = depth > 0 and _grow(tree, train, clock)
        is_boosted = _boost(booster, train, clock)

    def predicted(rival: Any) -> NDArray[Any]:
        method = rival.predict_proba if baseline.loss == "probabilities" else rival.predict
        return baseline.decode(method(test))

    if is_grown or depth == 0:
        yield "CART", predicted(tree) if is_grown else baseline.decode(guess)
    if is_boosted:
        yield "gradient boosting", predicted(booster)


def _seconds_to_fit(model: Any, rows: _Rows, step: int = 1) -> float:
    started = time.monotonic()
    model.fit(*(None if own is None else own[::step] for own in rows))
    return time.monotonic() - started


def _grow(tree: Any, rows: _Rows, clock: Clock) -> bool:
    """CART takes no time limit, so it starts only if a trial says that it will end in time."""
    is_timed = clock.left is not None and rows.X.size >= _MANY_CELLS and rows.y[::10].any()
    if is_timed and not (clock.left and clock.allows(13 * _seconds_to_fit(tree, rows, 10))):
        return False
    tree.fit(*rows)
    return True


def _boost(booster: Any, rows: _Rows, clock: Clock) -> bool:
    """In steps, since it takes no time limit either."""
    done, pace = 0, 0.0
    for rounds in _BOOSTING_ROUNDS:
        if clock.left == 0 or not clock.allows(pace * (rounds - done)):
            return False
        pace = _seconds_to_fit(booster.set_params(max_iter=rounds), rows) / (rounds - done)
        done = rounds
    return True


def _as_numbers(schema: Schema, *frames: pd.DataFrame) -> list[NDArray[np.float64]]:
    """What our trees could ask about, as scikit-learn takes it. The first frame sets the scale."""
    flags = [f for f in schema.all_features if f.column.kind == "category"]
    ordered = [column for column in schema.tested_columns if column.kind != "category"]
    matrices = []
    for table in map(as_table, frames):
        read = (column.read(table.column(column.position)) for column in ordered)
        columns = [np.where(missing, np.nan, values) for values, missing in read]
        # The zeros keep the matrix from being empty.
        columns += [schema.encode(table, flags), np.zeros(table.rows)]
        matrices.append(np.column_stack(columns))
    # CART works in float32, which is too narrow for dates and for huge numbers.
    sizes = np.nan_to_num(np.abs(matrices[0])).max(axis=0)
    scales = np.where(sizes > 1e30, sizes, 1)
    centres = np.where(sizes > 1e7, np.nan_to_num(pd.DataFrame(matrices[0] / scales).median()), 0)
    return [np.clip(matrix / scales - centres, -1e37, 1e37) for matrix in matrices]
