"""From a user's table to the rows that `explore` learns from, and those that it tests on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore.columns import Columns
from sortd._models.base import SORTDEstimator, learnt_target
from sortd._models.for_task import estimator_for
from sortd._registry import registry
from sortd._sets.tree import flat
from sortd._support import checks, messages
from sortd._tables.table import as_table
from sortd._tables.targets import as_labels, infer_task
from sortd.targets import Classes, Judge, Numbers, Risks, Target
from sortd.targets._own_columns import completed

_FEWEST_ROWS = 10
# One row in so many is a test row.
_TEST_PARTS = 5


@dataclass(frozen=True)
class Part:
    """Some rows of the user's table."""

    X: pd.DataFrame
    # As `fit` takes it without any row data.
    y: NDArray[Any]
    sensitive: pd.Series | None
    positions: NDArray[np.intp]

    def take(self, rows: NDArray[np.bool_]) -> "Part":
        sensitive = None if self.sensitive is None else self.sensitive[rows]
        return Part(self.X[rows], self.y[rows], sensitive, self.positions[rows])


@dataclass(frozen=True)
class Problem:
    train: Part
    test: Part
    target: str | None
    # Learnt from the training rows.
    kind: Target
    # An estimator for that kind, with the user's `task_options`.
    estimator: SORTDEstimator
    # The steps of `explore` share one source of random numbers, and one list of notes.
    rng: Any
    notes: list[str]

    @classmethod
    def of(
        cls, given: Columns, task: str | None, options: Mapping[str, Any], rng: Any
    ) -> "Problem":
        notes: list[str] = []
        kept = _complete_rows(given, notes)
        known = given.y[kept].infer_objects()
        kind = _kind_for(known, task, given.row_data)
        estimator = estimator_for(kind, options)
        groups = None if given.sensitive is None else given.sensitive[kept]
        whole = Part(given.X[kept], _values(kind, known, notes), groups, np.flatnonzero(kept))
        row_data = {name: column[kept] for name, column in given.row_data.items()}
        is_test = _test_rows(kind, whole.y, row_data, rng)
        if groups is not None and (hidden := kind.hidden_row_data):
            row_data[hidden] = _with_column(row_data.get(hidden), groups)
        learnt, whole = _learnt(estimator, whole, row_data, is_test)
        name = given.y.name if given.y.ndim == 1 and isinstance(given.y.name, str) else None
        return cls(whole.take(~is_test), whole.take(is_test), name, learnt, estimator, rng, notes)

    @cached_property
    def judge(self) -> Judge:
        judge = self.kind.judge()
        assert judge is not None
        return judge

    def as_risks(self) -> "Problem":
        kind = Risks(np.asarray(self.kind.classes))
        return replace(self, kind=kind, estimator=estimator_for(Risks, {}))

    def predicted(self, model: SORTDEstimator, X: pd.DataFrame) -> NDArray[Any]:
        """As the judge takes it. The model of a fold may lack some of the classes."""
        tree, classes = flat(model.tree_), self.kind.class_list
        own = tree.predicted[tree.apply(X)]
        if not classes:
            return own
        places = np.array([classes.index(label) for label in tree.schema.target.class_list])
        if self.kind.outputs:
            return np.asarray(own @ np.eye(len(classes))[places])
        return np.asarray(places[own.astype(np.intp)])


def _complete_rows(given: Columns, notes: list[str]) -> NDArray[np.bool_]:
    kept = np.ones(len(given.X), np.bool_)
    for name, own in {"target": given.y, **given.row_data}.items():
        cells = pd.DataFrame(own).notna()
        is_there = (cells.all if name == "target" else cells.any)(axis=1).to_numpy()
        if count := int((kept & ~is_there).sum()):
            lack = "with no target" if name == "target" else f"whose {name} is missing"
            notes.append(f"Left out: {messages.counted(count, 'row')} {lack}.")
        kept = kept & is_there
    if kept.sum() < _FEWEST_ROWS:
        raise ValueError(
            f"It takes at least {_FEWEST_ROWS} rows to test a tree, and there are {kept.sum()}."
        )
    return kept


def _kind_for(y: Any, task: str | None, row_data: Mapping[str, Any]) -> type[Target]:
    if task is None and y.ndim > 1:
        raise ValueError("target must be one column, or the name of one, unless a task is named.")
    if y.ndim == 1 and y.nunique() < 2:
        raise ValueError("The target has the same value in every row: nothing to predict.")
    kind: type[Target] = registry().find("target", task or infer_task(y)[0], "task")
    if kind.judge is Target.judge:
        raise ValueError(f"explore has no scores and no baselines for the task {task!r}.")
    if y.ndim > 1 and issubclass(kind, Classes | Numbers):
        raise ValueError("target must be one column, or the name of one.")
    if strange := [name for name in row_data if name not in kind.row_data]:
        kinds = registry().offers("target").values()
        takers = [own.task for own in kinds if strange[0] in own.row_data]
        hint = f" The task {takers[0]!r} does." if takers else ""
        raise ValueError(f"The task {kind.task!r} takes no row data {strange[0]!r}.{hint}")
    return kind


def _values(kind: type[Target], y: Any, notes: list[str]) -> Any:
    if issubclass(kind, Classes):
        return _labels(y, notes)
    if issubclass(kind, Numbers):
        return checks.numeric("The target", y.to_numpy())
    return kind.from_columns(y)


def _test_rows(
    kind: type[Target], y: Any, row_data: Mapping[str, Any], rng: Any
) -> NDArray[np.bool_]:
    # Row data such as events or treatments is shared out evenly too, and before the target.
    keys = [own for own in (y, *row_data.values()) if np.ndim(own) == 1]
    keys = [pd.factorize(own, sort=True)[0] for own in keys] or [np.zeros(len(y))]
    strata = np.unique(np.column_stack(keys[::-1]), axis=0, return_inverse=True)[1].ravel()
    is_test = parts_of(strata, _TEST_PARTS, rng) == _TEST_PARTS - 1
    if issubclass(kind, Classes):
        # A rare class stays in training, so that the model knows every class.
        is_test &= np.isin(keys[0], keys[0][~is_test])
        if not is_test.any():
            raise ValueError("Nearly every row has a class of its own. Is this the target?")
    return np.asarray(is_test)


def _with_column(columns: Any, column: pd.Series) -> Any:
    if columns is None:
        return column
    is_there = any(own.equals(column) for _, own in pd.DataFrame(columns).items())
    return columns if is_there else pd.concat([columns, column], axis=1)


def _learnt(
    estimator: SORTDEstimator, whole: Part, row_data: Mapping[str, Any], is_test: NDArray[np.bool_]
) -> tuple[Target, Part]:
    """The target of the training rows, and all rows with the row data made part of their `y`.

    What a training row gets depends on no test row.
    """
    train, own = whole.take(~is_test), {name: own[~is_test] for name, own in row_data.items()}
    weights = np.ones(len(train.y))
    kind, y_train = learnt_target(estimator, as_table(train.X), train.y, weights, own)
    if isinstance(kind, Classes):
        return kind, whole
    y = kind.read(completed(kind, as_table(whole.X), whole.y, None, dict(row_data))).copy()
    y[~is_test] = y_train
    return kind, replace(whole, y=y)


def _labels(y: pd.Series, notes: list[str]) -> NDArray[Any]:
    """The target as class labels. They stay the user's own values if a classifier takes those."""
    if isinstance(y.dtype, pd.CategoricalDtype):
        y = y.astype(y.dtype.categories.dtype).infer_objects()
    labels = as_labels(y)
    if labels.dtype == object and pd.api.types.infer_dtype(y) != "string":
        notes.append(f"The classes are predicted as text, such as {labels[0]!r}.")
    return labels


def parts_of(y: NDArray[Any], count: int, rng: Any) -> NDArray[np.intp]:
    """Deals the rows out at random, so that each part gets its share of every class or range."""
    shuffled = rng.permutation(len(y))
    ranks = pd.factorize(y, sort=True)[0]
    parts = np.empty(len(y), np.intp)
    in_order = shuffled[np.argsort(ranks[shuffled], kind="stable")]
    # Shuffles each run of `count` neighbours, or targets without ties would leave nothing random.
    hands = np.argsort(rng.random((-(-len(y) // count), count)), axis=1)
    parts[in_order] = hands.ravel()[: len(y)]
    return parts
