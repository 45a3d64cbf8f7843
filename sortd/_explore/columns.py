"""Finds the columns that have a role, such as the target, in what `explore` was given."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sortd._explore.splitting import Mask
from sortd._support import checks, messages
from sortd._tables.table import as_table

# The row data under which constraints and evaluators take the sensitive column.
GROUPS = "sensitive_features"
# The roles that one column may have besides the target and the row data.
_SINGLE = ("sensitive", "groups", "time")


class Roles(NamedTuple):
    """As the user gave them: each is a label, a list of labels, the values, or None."""

    target: Any
    sensitive: Any
    groups: Any
    time: Any
    row_data: Mapping[str, Any]

    def mapped(self, change: Callable[[Any], Any]) -> "Roles":
        *single, row_data = self
        own: Any = [None if given is None else change(given) for given in single]
        return Roles._make([*own, {name: change(given) for name, given in row_data.items()}])


class Columns(NamedTuple):
    """All have their rows counted from 0."""

    X: pd.DataFrame
    # A DataFrame only if the target has several columns, and likewise each of `row_data`.
    y: pd.Series | pd.DataFrame
    sensitive: pd.Series | None
    groups: pd.Series | None
    time: pd.Series | None
    row_data: dict[str, pd.Series | pd.DataFrame]

    def take(self, rows: Mask) -> "Columns":
        own: list[Any] = [None if column is None else column[rows] for column in self[:-1]]
        found = Columns._make([*own, {name: data[rows] for name, data in self.row_data.items()}])
        return found._replace(y=found.y.infer_objects())

    def followed_by(self, test: "Columns") -> tuple["Columns", Mask]:
        """All the rows, and which of them are from `test`."""

        def joined(own: Any, later: Any) -> Any:
            if own is None:
                return None
            if later is None:
                return own.reindex(range(len(own) + len(test.X)))
            later = later.rename(own.name) if own.ndim == 1 else later.set_axis(own.columns, axis=1)
            return pd.concat([own, later], ignore_index=True)

        row_data = {name: joined(own, test.row_data[name]) for name, own in self.row_data.items()}
        # The folds need only the training rows' times.
        whole = Columns._make([*map(joined, self[:-1], test._replace(time=None)[:-1]), row_data])
        return whole, np.arange(len(whole.X)) >= len(self.X)


def columns_of(data: Any, roles: Roles) -> Columns:
    finder, single = _Finder(data), []
    y = finder.columns("target", roles.target)
    targets = set(finder.taken)
    for role in _SINGLE:
        given, before = getattr(roles, role), len(finder.taken)
        single.append(None if given is None else finder.column(role, given))
        if targets.intersection(finder.taken[before:]):
            raise ValueError(messages.target_in_role(role))
    own = {name: finder.columns(name, given) for name, given in roles.row_data.items()}
    if len(set(finder.taken)) == finder.frame.shape[1]:
        raise ValueError("There is no column left to predict from.")
    X = finder.frame.drop(columns=finder.taken)
    X = X if finder.is_named else X.set_axis(range(X.shape[1]), axis=1)
    return Columns._make([X, y, *single, own])


def test_columns(table: Any, target: Any, roles: Roles, training: Columns) -> Columns:
    """The same columns in a table of test rows. `target` is None if the table holds it."""
    is_named = isinstance(training.X.columns[0], str) and as_table(table).is_named
    labels = _labels_in(table, roles, len(training.X))
    if target is not None:
        others = labels.sensitive, labels.groups, labels.time, *labels.row_data.values()
        if not is_named and any(isinstance(own, int | np.integer) for own in others):
            raise ValueError(
                "Positions would shift in a pair (X, y). Give test as one table like data."
            )
        labels = labels._replace(target=target)
    _check_needed(labels, has_sensitive=roles.sensitive is not None)
    try:
        found = columns_of(table, labels)
    except ValueError as error:
        raise ValueError(f"In the test table: {error}") from None
    return found._replace(X=_lined_up(found.X, training.X.columns, is_named))


def _labels_in(table: Any, roles: Roles, training_rows: int) -> Roles:
    labels, names = roles.mapped(lambda own: _label_of(own, training_rows)), as_table(table).names
    # The test rows can do without these two.
    groups, time = (
        None if isinstance(own, str) and own not in names else own
        for own in (labels.groups, labels.time)
    )
    return labels._replace(groups=groups, time=time)


def _check_needed(labels: Roles, has_sensitive: bool) -> None:
    needed = {"target": labels.target, **labels.row_data}
    needed |= {"sensitive": labels.sensitive} if has_sensitive else {}
    if role := next((role for role, label in needed.items() if label is None), None):
        pair = ", or give test as a pair (X, y)" if role == "target" else ""
        raise ValueError(f"To be found in the test table, {role} must be a column's label{pair}.")


def _lined_up(X: pd.DataFrame, training: pd.Index, by_name: bool) -> pd.DataFrame:
    if not by_name:
        if (count := X.shape[1]) != (expected := len(training)):
            raise ValueError(f"The test table has {count} columns to predict from, not {expected}.")
        return X.set_axis(training, axis=1)
    if absent := [name for name in training if name not in X]:
        raise ValueError(f"The test table lacks the columns {messages.listing(absent)}.")
    return X[training]


def _label_of(given: Any, rows: int) -> Any:
    """What finds the same column in another table, or None if only values were given."""
    if isinstance(given, pd.DataFrame):
        return list(given.columns)
    is_label = isinstance(given, str | int | np.integer)
    is_list = isinstance(given, list) and len(given) != rows
    return given if is_label or is_list else getattr(given, "name", None)


class _Finder:
    def __init__(self, data: Any) -> None:
        self._data, self._table = data, as_table(data)
        frame, origin = self._table.to_frame(), self._table.origin
        self.frame = origin.mark(frame) if origin.habits else frame
        self.is_named = self._table.is_named
        # The columns that have a role, and so are no variables.
        self.taken: list[str] = []

    def column(self, role: str, given: Any) -> pd.Series:
        if isinstance(found := self.columns(role, given), pd.DataFrame):
            raise ValueError(f"{role} must be one column, or the name of one.")
        return found

    def columns(self, role: str, given: Any) -> pd.Series | pd.DataFrame:
        """`given` is a label, a list of labels, or the values."""
        if isinstance(given, str | int | np.integer):
            self.taken.append(self._name_of(given))
            return self.frame[self.taken[-1]]
        self._table.check_row_order({role: given})
        is_names = isinstance(given, list) and all(str(own) in self.frame for own in given)
        if is_names and len(given) != self._table.rows:
            return pd.concat([self.columns(role, own) for own in given], axis=1)
        values = checks.per_row(role, given, self._table.rows)
        if isinstance(given, pd.Series | pd.DataFrame):
            frame = pd.DataFrame(given.reset_index(drop=True))
        else:
            frame = pd.DataFrame(values if values.dtype.names else values.reshape(len(values), -1))
        self.taken += [n for n in frame if n in self.frame and frame[n].equals(self.frame[n])]
        if frame.shape[1] > 1:
            return frame
        return frame.iloc[:, 0].rename(getattr(given, "name", None))

    def _name_of(self, label: Any) -> str:
        """The name of the column with this label. An array's columns are labelled by number."""
        names = list(self._table.names)
        own = getattr(self._data, "columns", range(len(names)))
        labels = names if isinstance(label, str) else list(own)
        if label not in labels:
            raise ValueError(messages.unknown("column", label, map(str, labels)))
        return names[labels.index(label)]
