"""Scores a tree on the test rows, beside the models that it should be compared with."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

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

_CLASSIFIERS = DecisionTreeClassifier, HistGradientBoostingClassifier
_REGRESSORS = DecisionTreeRegressor, HistGradientBoostingRegressor
_BOOSTING_ROUNDS = (1, 5, 25, 50, 100)
# From so many cells on, CART is first timed on a tenth of the rows.
_MANY_CELLS = 100_000


def scores(model: SORTDEstimator, problem: Problem, clock: Clock) -> pd.DataFrame:
    """By model: its accuracy or R² as `score`, a 95% interval, and for regression the `rmse`."""
    y, seed = problem.test.y, int.from_bytes(problem.rng.bytes(4), "little")
    predictions = {"recommended tree": model.predict(problem.test.X)}
    predictions |= _baselines(model, problem, seed, clock)
    skipped = [name for name in ("CART", "gradient boosting") if name not in predictions]
    problem.notes.extend(f"The time limit left no room for {name}." for name in skipped)
    rows = {name: problem.kind.score(y, own, seed) for name, own in predictions.items()}
    names = pd.Index([*list(rows)[:2], "CART", "gradient boosting"], name="model")
    return pd.DataFrame.from_dict(rows, orient="index").reindex(names)


def _baselines(
    model: SORTDEstimator, problem: Problem, seed: int, clock: Clock
) -> Iterator[tuple[str, NDArray[Any]]]:
    schema, rows = contents(model.rashomon_set_).schema, len(problem.test.y)
    train, test = _as_numbers(schema, problem.train.X, problem.test.X)
    depth = model.get_params()["max_depth"]
    baseline = problem.kind.baseline(problem.train.y)
    y, decode, guess = baseline.y, baseline.decode, np.full(rows, baseline.guess)
    cart, boosting = _REGRESSORS if y.dtype.kind == "f" else _CLASSIFIERS
    yield baseline.name, decode(guess)
    threads = Resources.of(model).threads
    with warnings.catch_warnings(), threadpool_limits(threads, "openmp"):
        warnings.simplefilter("ignore", UserWarning)  # scikit-learn warns of many classes.
        tree = cart(max_depth=depth, random_state=seed)
        is_grown = depth > 0 and _grow(tree, train, y, clock)
        booster = boosting(
            l2_regularization=1.0, early_stopping=False, warm_start=True, random_state=seed
        )
        is_boosted = _boost(booster, train, y, clock)
    if is_grown or depth == 0:
        yield "CART", decode(tree.predict(test) if is_grown else guess)
    if is_boosted:
        yield "gradient boosting", decode(booster.predict(test))


def _seconds_to_fit(model: Any, X: NDArray[np.float64], y: NDArray[Any]) -> float:
    started = time.monotonic()
    model.fit(X, y)
    return time.monotonic() - started


def _grow(tree: Any, X: NDArray[np.float64], y: NDArray[Any], clock: Clock) -> bool:
    """CART takes no time limit, so it starts only if a trial says that it will end in time."""
    is_timed = clock.left is not None and X.size >= _MANY_CELLS
    if is_timed and not (clock.left and clock.allows(13 * _seconds_to_fit(tree, X[::10], y[::10]))):
        return False
    tree.fit(X, y)
    return True


def _boost(booster: Any, X: NDArray[np.float64], y: NDArray[Any], clock: Clock) -> bool:
    """In steps, since it takes no time limit either."""
    done, pace = 0, 0.0
    for rounds in _BOOSTING_ROUNDS:
        if clock.left == 0 or not clock.allows(pace * (rounds - done)):
            return False
        pace = _seconds_to_fit(booster.set_params(max_iter=rounds), X, y) / (rounds - done)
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
