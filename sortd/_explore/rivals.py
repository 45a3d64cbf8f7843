"""The models of scikit-learn that a tree is compared with, or that smooth its target."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from threadpoolctl import threadpool_limits

from sortd._explore.clock import Clock
from sortd._explore.codes import Codes
from sortd._explore.problem import Problem
from sortd._explore.splitting import Mask
from sortd._models.base import SORTDEstimator
from sortd._searches.settings import Resources
from sortd._sets.rashomon_set import contents
from sortd._sets.schema import Schema
from sortd._support.limits import OutOfTime
from sortd._tables.table import as_table
from sortd.targets import Baseline
from sortd.targets._records import Array

_BOOSTERS = {True: HistGradientBoostingClassifier, False: HistGradientBoostingRegressor}
_BOOSTING_ROUNDS = (1, 5, 25, 50, 100)
# From so many cells on, CART is first timed on a tenth of the rows.
_MANY_CELLS = 100_000
# On fewer rows, boosting with its usual settings overfits chances and rates.
_MANY_ROWS, _CAUTIOUS = 5000, {"max_depth": 3, "learning_rate": 0.05}
_FOREST_TREES, _FOREST_LEAF = 100, 3
# The share of the columns that a forest tries at each split. For numbers, a third blurs the target
# of a narrow table too much.
_TRIED_FOR_CLASSES, _TRIED_FOR_NUMBERS = 1 / 3, 1 / 2


class _Rows(NamedTuple):
    X: Array
    y: NDArray[Any]
    weights: Array | None


class OutOfBag(NamedTuple):
    # Both have a column for each class, or one for a number.
    truth: Array
    predicted: Array
    weights: Array | None
    # Whether the trees predict a class, and not its chance or a number.
    for_labels: bool


class Rivals:
    """They see the columns that `model` can ask about. Each method may raise OutOfTime."""

    def __init__(self, baseline: Baseline, model: SORTDEstimator, problem: Problem) -> None:
        self.baseline, self._threads = baseline, Resources.of(model).threads
        self._schema, self._X = contents(model.rashomon_set_).schema, problem.train.X
        self._rows = _Rows(_as_numbers(self._schema, self._X)[0], baseline.y, baseline.weights)
        self._seed = int.from_bytes(problem.rng.bytes(4), "little")
        self._has_classes = baseline.y.dtype.kind != "f"

    def _take(self, rows: Mask | slice) -> _Rows:
        return _Rows._make(None if own is None else own[rows] for own in self._rows)

    def numbers_of(self, rows: Mask | pd.DataFrame) -> Array:
        """Some of the training rows, or another table, as the methods below take them."""
        if isinstance(rows, pd.DataFrame):
            return _as_numbers(self._schema, self._X, rows)[1]
        return self._rows.X[rows]

    def guess(self, X: Array) -> NDArray[Any]:
        guess = self.baseline.guess
        return self.baseline.decode(np.broadcast_to(guess, (len(X), *np.shape(guess))))

    def cart(self, X: Array, depth: int, leaf: float, clock: Clock) -> NDArray[Any]:
        """It takes no time limit, so it starts only if a trial says that it will end in time."""
        if depth == 0:
            return self.guess(X)
        tree, rows = self._tree(max_depth=depth, random_state=self._seed), self._rows
        tree.set_params(min_samples_leaf=1 if self.baseline.loss == "usual" else leaf)
        is_timed = clock.left is not None and rows.X.size >= _MANY_CELLS and rows.y[::10].any()
        with self._quietly():
            tenth = self._take(slice(None, None, 10))
            if is_timed and not (clock.left and clock.allows(13 * _seconds_to_fit(tree, tenth))):
                raise OutOfTime
            return self._predicted(tree.fit(*rows), X)

    def boosting(self, X: Array, clock: Clock, learnt: Mask | None = None) -> NDArray[Any]:
        """In steps, since it takes no time limit either."""
        rows, loss = self._rows if learnt is None else self._take(learnt), self.baseline.loss
        booster = _BOOSTERS[self._has_classes](
            l2_regularization=1.0, early_stopping=False, warm_start=True
        )
        booster.set_params(random_state=self._seed, **{"loss": loss} if loss == "poisson" else {})
        booster.set_params(**_CAUTIOUS if loss != "usual" and len(self._X) < _MANY_ROWS else {})
        if not np.ptp(rows.y):
            return self.guess(X)
        # A column without any value would end scikit-learn's binning.
        rows = rows._replace(X=np.where(np.isnan(rows.X).all(axis=0), 0, rows.X))
        done, pace = 0, 0.0
        is_slow = rows.X.size * (rows.y.max() if self._has_classes else 1) >= _MANY_CELLS / 5
        with self._quietly():
            for rounds in _BOOSTING_ROUNDS[0 if is_slow else -1 :]:
                if clock.left == 0 or not clock.allows(pace * (rounds - done)):
                    raise OutOfTime
                pace = _seconds_to_fit(booster.set_params(max_iter=rounds), rows) / (rounds - done)
                done = rounds
            return self._predicted(booster, X)

    def out_of_bag(self, learnt: Mask | slice, units: Codes, clock: Clock) -> OutOfBag:
        """Predicts each of these rows by the trees that saw none of its group or of its copies.

        scikit-learn's own forest draws single rows, so it would predict a row from its copies.
        """
        X, y, weights = self._take(learnt)
        truth = np.eye(y.max() + 1)[y][:, np.unique(y)] if self._has_classes else y[:, None]
        places = pd.factorize(units[learnt])[0]
        rng, count, X = np.random.default_rng(self._seed), places.max() + 1, X.astype(np.float32)
        sums, votes = np.zeros(truth.shape), np.zeros((len(y), 1))
        # On small tables scikit-learn's checks take most of the time. Only gaps need them.
        has_gaps = bool(np.isnan(X).any())
        tried = _TRIED_FOR_CLASSES if self._has_classes else _TRIED_FOR_NUMBERS
        settings = {"min_samples_leaf": _FOREST_LEAF, "max_features": tried}
        with self._quietly(), config_context(skip_parameter_validation=True):
            for number in range(_FOREST_TREES):
                if clock.left == 0:
                    raise OutOfTime
                draws = np.bincount(rng.integers(count, size=count), minlength=count)[places]
                if (unseen := draws == 0).any():
                    tree = self._tree(**settings, random_state=number)
                    tree.fit(X, y, draws * (1.0 if weights is None else weights), has_gaps)
                    method = tree.predict_proba if self._has_classes else tree.predict
                    sums[unseen] += method(X[unseen], has_gaps).reshape(unseen.sum(), -1)
                    votes[unseen] += 1
        predicted = np.where(votes > 0, sums / np.maximum(votes, 1), truth)
        for_labels = self._has_classes and self.baseline.loss != "probabilities"
        return OutOfBag(truth, predicted, weights, for_labels)

    def _tree(self, **parameters: Any) -> Any:
        if self._has_classes:
            return DecisionTreeClassifier(**parameters)
        own = {"criterion": "poisson"} if self.baseline.loss == "poisson" else {}
        return DecisionTreeRegressor(**parameters, **own)

    def _predicted(self, rival: Any, X: Array) -> NDArray[Any]:
        if self.baseline.loss != "probabilities":
            return self.baseline.decode(rival.predict(X))
        # A fold may lack some of the classes.
        places = np.eye(len(self.baseline.guess))[rival.classes_]
        return self.baseline.decode(rival.predict_proba(X) @ places)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        with warnings.catch_warnings(), threadpool_limits(self._threads, "openmp"):
            warnings.simplefilter("ignore", UserWarning)  # scikit-learn warns of many classes.
            yield


def _seconds_to_fit(model: Any, rows: _Rows) -> float:
    started = time.monotonic()
    model.fit(*rows)
    return time.monotonic() - started


def _as_numbers(schema: Schema, *frames: pd.DataFrame) -> list[Array]:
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
