"""What kind of target `explore` was given, and its values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore.codes import Codes
from sortd._explore.columns import GROUPS, Columns
from sortd._files.options import option
from sortd._models.base import SORTDEstimator
from sortd._registry import registry
from sortd._support import checks, messages
from sortd._tables.targets import as_labels, infer_task
from sortd.targets import Classes, Numbers, Target


def kind_for(y: Any, task: str | None, notes: list[str]) -> type[Target]:
    if task is None and y.ndim > 1:
        raise ValueError("target must be one column, or the name of one, unless a task is named.")
    if y.ndim == 1 and y.nunique() < 2:
        raise ValueError("The target has the same value in every row: nothing to predict.")
    kind: type[Target] = registry().find("target", task or infer_task(y)[0], "task")
    if kind.judge is Target.judge:
        raise ValueError(f"explore has no scores and no baselines for the task {task!r}.")
    if y.ndim > 1 and issubclass(kind, Classes | Numbers):
        raise ValueError("target must be one column, or the name of one.")
    if task is None and kind is Classes and y.dtype.kind in "iuf" and y.nunique() > 2:
        notes.append(
            f"The target's {y.nunique()} different whole numbers are taken for classes. If they "
            f"are counts or amounts, pass {option('task', 'regression')}."
        )
    return kind


def row_data_of(
    given: Columns, kind: type[Target], estimator: SORTDEstimator
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The row data that belongs to the target, and that which the constraints ask for."""
    row_data = given.row_data
    askers = {name: own for own in estimator.all_constraints() for name in own.row_data}
    optional = (name for own in estimator.all_constraints() for name in own.optional_row_data)
    taken = {*kind.row_data, *askers, *optional}
    if strange := [name for name in row_data if name not in taken]:
        kinds = registry().offers("target").values()
        takers = [own.task for own in kinds if strange[0] in own.row_data]
        hint = f" The task {takers[0]!r} does." if takers else ""
        raise ValueError(f"The task {kind.task!r} takes no row data {strange[0]!r}.{hint}")
    if given.sensitive is not None:
        askers.pop(GROUPS, None)
        if GROUPS in row_data and not given.sensitive.equals(row_data[GROUPS]):
            raise ValueError(f"The sensitive column and the row data {GROUPS} must be the same.")
    if name := next((name for name in askers if name not in row_data), None):
        what = "a sensitive column" if name == GROUPS else f"the row data {name!r}"
        raise ValueError(f"The constraint {type(askers[name]).__name__} needs {what}.")
    of_target = {name: own for name, own in row_data.items() if name in kind.row_data}
    if given.sensitive is not None and (hidden := kind.hidden_row_data):
        of_target[hidden] = _with_column(of_target.get(hidden), given.sensitive)
    return of_target, {name: own for name, own in row_data.items() if name not in of_target}


def _with_column(columns: Any, column: pd.Series) -> Any:
    if columns is None:
        return column
    is_there = any(own.equals(column) for _, own in pd.DataFrame(columns).items())
    return columns if is_there else pd.concat([columns, column], axis=1)


def values(kind: type[Target], y: Any, known: Any, notes: list[str]) -> Any:
    """`known` is the part of `y` that decides how classes are spelt."""
    if issubclass(kind, Classes):
        if len(known) < len(y):
            places = dict(zip(known.tolist(), range(len(known)), strict=True))
            if -1 not in (found := [places.get(own, -1) for own in y.tolist()]):
                return _labels(known, notes)[found]
        return _labels(y, notes)
    if issubclass(kind, Numbers):
        return checks.numeric("The target", y.to_numpy())
    return kind.from_columns(y)


def _labels(y: pd.Series, notes: list[str]) -> NDArray[Any]:
    """The target as class labels. They stay the user's own values if a classifier takes those."""
    if isinstance(y.dtype, pd.CategoricalDtype):
        y = y.astype(y.dtype.categories.dtype).infer_objects()
    labels = as_labels(y)
    if labels.dtype == object and pd.api.types.infer_dtype(y) != "string":
        notes.append(f"The classes are predicted as text, such as {labels[0]!r}.")
    return labels


def strata(kind: type[Target], y: Any, row_data: Mapping[str, Any]) -> tuple[Codes, Codes | None]:
    """What the test rows should have their share of, and each row's class if there are classes."""
    # Row data such as events or treatments is shared out evenly too, and before the target.
    keys = [own for own in (y, *row_data.values()) if np.ndim(own) == 1]
    keys = [pd.factorize(own, sort=True)[0] for own in keys] or [np.zeros(len(y))]
    found = np.unique(np.column_stack(keys[::-1]), axis=0, return_inverse=True)[1].ravel()
    return found, keys[0] if issubclass(kind, Classes) else None


def check_test_rows(kind: Target, test: NDArray[Any], notes: list[str]) -> None:
    """A test by time or by groups, or the user's own, need not be like the training rows."""
    if isinstance(kind, Classes | Numbers) and len(pd.unique(test)) == 1:
        notes.append("All test rows have the same target, so the test scores tell very little.")
    if not isinstance(kind, Classes):
        return
    known = messages.listing(kind.class_list)
    if len(kind.class_list) < 2:
        raise ValueError(f"Every training row has the class {known}: nothing to predict.")
    unseen = test[~pd.Series(test).isin(kind.class_list).to_numpy()]
    labels = messages.listing(dict.fromkeys(unseen.tolist()), 6)
    if len(unseen) == len(test):
        raise ValueError(f"The test rows have the classes {labels}, but training has {known}.")
    if len(unseen):
        rows = messages.counted(len(unseen), "test row")
        notes.append(f"No training row has the class {labels}, so no model can get {rows} right.")
