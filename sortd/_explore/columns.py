"""Finds the target, the sensitive column and the row data in what `explore` was given."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sortd._support import checks, messages
from sortd._tables.table import as_table


class Columns(NamedTuple):
    """All have their rows counted from 0."""

    X: pd.DataFrame
    # A DataFrame only if the target has several columns, and likewise each of `row_data`.
    y: pd.Series | pd.DataFrame
    sensitive: pd.Series | None
    row_data: dict[str, pd.Series | pd.DataFrame]


def columns_of(data: Any, target: Any, sensitive: Any, row_data: Mapping[str, Any]) -> Columns:
    finder = _Finder(data)
    y = finder.columns("target", target)
    groups = None if sensitive is None else finder.column("sensitive", sensitive)
    if len(set(finder.taken)) < len(finder.taken):
        raise ValueError("The sensitive column cannot be the target.")
    own = {name: finder.columns(name, given) for name, given in row_data.items()}
    if len(set(finder.taken)) == finder.frame.shape[1]:
        raise ValueError("There is no column left to predict from.")
    X = finder.frame.drop(columns=finder.taken)
    return Columns(X if finder.is_named else X.set_axis(range(X.shape[1]), axis=1), y, groups, own)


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
