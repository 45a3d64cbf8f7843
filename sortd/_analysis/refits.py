"""Fits a model again on other rows or columns, wherever joblib sends the work."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import joblib
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone, is_classifier

from sortd._models.base import SORTDEstimator, fit_quietly, refit_arguments
from sortd._models.single_tree import as_model
from sortd._plugin_api.constraint import InfeasibleError
from sortd._searches.protocol import FINISHED
from sortd._searches.rules import Rules
from sortd._searches.settings import only_the_best
from sortd._sets.json_codec import has_first_tests
from sortd._sets.rashomon_set import RashomonSet, contents
from sortd._sets.schema import Schema
from sortd._support import checks
from sortd._support.progress import progress_bar
from sortd._tables.binarizer import KnownTests
from sortd._tables.cut_tests import CutTests
from sortd._tables.encoding import places_of
from sortd._tables.table import Table, as_table
from sortd.targets._own_columns import completed

T = TypeVar("T")


@dataclass(frozen=True)
class Refit:
    """All that a joblib worker needs to fit the model again.

    The binary features stay those of the fitted model. A column that it searched at every cutpoint
    is kept as numbers. Rules and richer tests are about the user's columns, so a model with those
    is given the raw table, and a binarizer that knows its tests.
    """

    estimator: BaseEstimator
    features: Any
    # The column that each feature comes from, as a place in `columns`.
    owners: NDArray[np.intp]
    columns: tuple[str, ...]
    y: NDArray[Any]
    weights: NDArray[np.float64]
    row_data: dict[str, NDArray[Any]]
    is_sample: bool = False

    @classmethod
    def of(
        cls,
        model: BaseEstimator,
        X: Any,
        y: Any,
        sample_weight: Any,
        row_data: dict[str, Any],
        keeps_columns: bool = False,
    ) -> "Refit":
        """With `keeps_columns`, the new trees test the user's columns whatever the model is."""
        fitted = as_model(model)
        schema, table = contents(fitted.rashomon_set_).schema, as_table(X)
        row_data = dict(row_data)
        y = completed(schema.target, table, y, sample_weight, row_data)
        table.check_row_order(row_data)
        target = checks.per_row("y", schema.target.read(y), table.rows)
        settings: dict[str, Any] = {"binarizer": None, "verbose": False}
        if model is fitted:
            settings["cutpoints"] = "all" if isinstance(schema.features, CutTests) else None
            # The objective goes as an object, so that a worker needs no registration by name.
            settings["objective"], columns = refit_arguments(fitted, target, row_data, table)
        else:
            columns = checks.row_columns(row_data, table.rows)
        settings["checkpoint"] = None  # The file is of the model's own search.
        own, rules = model.get_params(deep=False), Rules.of(fitted)
        if keeps_columns or {*rules.names} - {"max_leaves"} or not has_first_tests(schema):
            settings["binarizer"] = KnownTests(
                features=schema.all_features, blank_tests=schema.cut_everywhere
            )
            features = _raw_columns(schema, table), np.arange(len(schema.columns))
        else:
            features = _features(schema, table)
        return cls(
            clone(model).set_params(**{k: v for k, v in settings.items() if k in own}),
            *features,
            schema.columns,
            target,
            checks.weights(sample_weight, table.rows),
            columns,
        )

    def bootstrap(self, seed: int, stratified: bool = False) -> "Refit":
        rng = np.random.default_rng(seed)
        everyone = np.flatnonzero(self.weights > 0)
        labels = self.y[everyone]
        strata = [everyone[labels == c] for c in np.unique(labels)] if stratified else [everyone]
        rows = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in strata])
        weights = self.weights[rows]
        if is_classifier(self.estimator):
            # A class that was not drawn stays as a row of no weight: costs may be listed by class.
            classes, firsts = np.unique(self.y, return_index=True)
            lost = firsts[~np.isin(classes, self.y[rows])]
            rows, weights = np.append(rows, lost), np.append(weights, np.zeros(len(lost)))
        row_data = {name: column[rows] for name, column in self.row_data.items()}
        return replace(
            self,
            features=self.features.take(rows, axis=0),
            y=self.y[rows],
            weights=weights,
            row_data=row_data,
            is_sample=True,
        )

    def fit(self, trees: int | None = None, without: Collection[int] = ()) -> RashomonSet:
        """Fit without the columns `without`, and return the set.

        The set has the best `trees` trees, or by default ends where the model's parameters say.
        """
        estimator = clone(self.estimator)
        if isinstance(estimator, SORTDEstimator) and trees is not None:
            estimator.set_params(**only_the_best(trees))
        if isinstance(known := getattr(estimator, "binarizer", None), KnownTests):
            estimator.set_params(binarizer=known.without(without))
        try:
            fit_quietly(estimator, self.table(without), self.y, self.weights, **self.row_data)
        except InfeasibleError as error:
            if not self.is_sample:
                raise
            raise InfeasibleError(f"On a bootstrap sample of the rows: {error}") from None
        found = as_model(estimator).rashomon_set_
        if found.stop_reason not in FINISHED:
            raise ValueError(
                f"A refit was stopped by the model's {found.stop_reason} limit, which would bias "
                "the result. Raise that limit, or ask for fewer or shallower trees."
            )
        return found

    def table(self, without: Collection[int] = ()) -> Any:
        """The features, less those of the columns `without`. A constant stands in for none."""
        if isinstance(self.features, pd.DataFrame):
            return self.features.reset_index(drop=True)
        kept = self.features[:, ~np.isin(self.owners, [*without])] if without else self.features
        return kept if kept.shape[1] else np.zeros((len(kept), 1), dtype=np.uint8)

    def members(self, trees: RashomonSet) -> list[list[int]]:
        """For each column, its features in a set that was fitted on all columns."""
        members: list[list[int]] = [[] for _ in self.columns]
        positions = contents(trees).schema.by_feature(lambda feature: feature.column.position)
        for place, owner in enumerate(self.owners[positions] if len(self.owners) else ()):
            members[owner].append(place)
        return members


def _raw_columns(schema: Schema, table: Table) -> pd.DataFrame:
    frame = table.to_frame()
    by_name = schema.is_named and table.is_named
    return frame[list(schema.columns)] if by_name else frame.set_axis(schema.columns, axis=1)


def _features(schema: Schema, table: Table) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The table that a refit is given, and the user's column behind each of its columns."""
    whole = schema.cut_everywhere
    columns = {test.column for test in whole}
    flags = [feature for feature in schema.all_features if feature.column not in columns]
    values = schema.encode(table, flags)
    owners = np.array([test.column.position for test in (*flags, *whole)], dtype=np.intp)
    if not whole:
        return values, owners
    places = places_of(whole, table, schema.is_named and table.is_named)
    read = (test.column.read(table.column(at)) for test, at in zip(whole, places, strict=True))
    numbers = [_floats(*own) for own in read]
    order = np.argsort(owners, kind="stable")
    return np.column_stack([values, *numbers])[:, order], owners[order]


def _floats(values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[np.float64]:
    """A column as floats. Integers become ranks from 2 on, so they never look like a 0/1 column."""
    if values.dtype.kind != "f":
        values = np.unique(values, return_inverse=True)[1] + 2
    return np.where(missing, np.nan, values.astype(np.float64))


def seeds(random_state: Any, count: object) -> list[int]:
    """A seed for each bootstrap, drawn beforehand so that it does not matter who runs which."""
    count = checks.whole("n_bootstraps", count, 1)
    source = checks.random_source(random_state)
    return [int.from_bytes(source.bytes(16)) for _ in range(count)]


def run_all(
    work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None, verbose: bool
) -> list[T]:
    results: list[T] = []
    # Not every backend can hand over results as they come.
    streams = verbose and joblib.parallel.get_active_backend()[0].supports_return_generator
    with progress_bar(len(tasks), verbose) as show:
        parallel = joblib.Parallel(n_jobs, return_as="generator" if streams else "list")
        for result in parallel(joblib.delayed(work)(*task) for task in tasks):
            results.append(result)
            show(f"{len(results)} of {len(tasks)} refits", len(results))
    return results
