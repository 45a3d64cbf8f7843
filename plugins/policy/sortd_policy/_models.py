"""Predicts each row's outcomes and treatment from models that never saw that row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls
from sklearn.base import clone, is_classifier
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from sortd_policy._records import Array

Rows = NDArray[np.bool_]
_MOST_CATEGORIES = 30
_BOOSTING = {"max_depth": 3, "max_iter": 60, "early_stopping": False, "random_state": 0}
# On fewer rows, only the plain mean is used.
_FEWEST_ROWS = 10


class CrossFit:
    """`folds` numbers each row's fold. A row of fold -1 is neither learned from nor predicted."""

    def __init__(self, X: pd.DataFrame, folds: NDArray[np.intp]) -> None:
        self._raw, self._numbers, self._folds = X, _as_numbers(X), folds

    def _out_of_fold(self, among: Rows, predict: Callable[[Rows, Rows], Array]) -> Array:
        parts = [self._folds == fold for fold in range(self._folds.max() + 1)]
        # One thread is quicker on small tables, and gives the same result on every machine.
        with threadpool_limits(1):
            found = [predict(among & ~held & (self._folds >= 0), held) for held in parts]
        predicted = np.zeros((len(self._folds), *found[0].shape[1:]))
        for held, own in zip(parts, found, strict=True):
            predicted[held] = own
        return predicted

    def _rows_for(self, model: Any, rows: Rows) -> Any:
        return self._raw[rows] if isinstance(model, Pipeline) else self._numbers[rows]

    def outcomes(self, model: Any, y: Array, among: Rows) -> Array:
        """What each row's outcome would be under the treatment that the rows `among` got."""

        def by_users_model(rest: Rows, held: Rows) -> Array:
            if np.ptp(y[rest]) == 0:
                return np.full(held.sum(), y[rest][0])
            fitted = clone(model).fit(self._rows_for(model, rest), y[rest])
            new = self._rows_for(model, held)
            if is_classifier(fitted):
                return np.asarray(fitted.predict_proba(new) @ fitted.classes_)
            return np.asarray(fitted.predict(new))

        if model is not None:
            return self._out_of_fold(among, by_users_model)
        X = self._numbers
        each = self._out_of_fold(among, lambda rest, held: _outcomes(X[rest], y[rest], X[held]))
        return _blend(each, y, among & (self._folds >= 0))

    def propensities(self, model: Any, arms: NDArray[np.intp]) -> Array:
        """By row, the chance of each treatment."""
        models: Sequence[Any] = [model]
        everyone = self._folds >= 0
        if model is None:
            linear = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
            models = DummyClassifier(), linear, HistGradientBoostingClassifier(**_BOOSTING)

        def by_each(rest: Rows, held: Rows) -> Array:
            X, new = (self._rows_for(model, rows) for rows in (rest, held))
            return np.stack([clone(own).fit(X, arms[rest]).predict_proba(new) for own in models], 2)

        each = self._out_of_fold(everyone, by_each)
        return _blend(each, np.eye(each.shape[1])[arms], everyone)


def _outcomes(X: Array, y: Array, new: Array) -> Array:
    """The predictions of the mean, a linear model, and boosting on what that model leaves."""
    mean = np.full(len(new), y.mean())
    if len(y) < _FEWEST_ROWS:
        return np.column_stack([mean] * 3)
    linear = make_pipeline(StandardScaler(), RidgeCV(np.geomspace(0.1, 1e4, 6))).fit(X, y)
    rest = HistGradientBoostingRegressor(**_BOOSTING).fit(X, y - linear.predict(X))
    return np.column_stack([mean, linear.predict(new), linear.predict(new) + rest.predict(new)])


def _blend(each: Array, truth: Array, rows: Rows) -> Array:
    """The weighted average of some models, which are on the last axis, that fits `truth` best."""
    errors = (each[rows] - truth[rows][..., None]).reshape(-1, each.shape[-1])
    errors = errors / (np.abs(errors).max() or 1) / len(errors) ** 0.5
    # The last line makes the weights add up to 1, or to a number that is then divided out.
    system = np.vstack([errors, np.ones(each.shape[-1])])
    weights = nnls(system, np.append(np.zeros(len(errors)), 1))[0]
    return np.asarray(each @ (weights / weights.sum()))


def _as_numbers(X: pd.DataFrame) -> Array:
    """Numbers stay, categories become indicators, and a missing value is marked and filled in."""
    columns: list[Any] = []
    for _, raw in X.items():
        column = raw.infer_objects()
        is_missing = column.isna().to_numpy()
        if is_missing.all():
            continue
        if column.dtype.kind in "mM":
            column = (column - column.min()) / pd.Timedelta(days=1)
        if column.dtype.kind in "biuf":
            values = column.to_numpy(np.float64, na_value=np.nan)
            columns.append(np.where(is_missing, np.nanmedian(values), values))
        else:
            codes = pd.factorize(column)[0]
            commonest = np.argsort(-np.bincount(codes[~is_missing]), kind="stable")
            columns += [codes == code for code in commonest[:_MOST_CATEGORIES]]
        columns += [is_missing] * bool(is_missing.any())
    return np.column_stack(columns or [np.zeros(len(X))]).astype(np.float64)
