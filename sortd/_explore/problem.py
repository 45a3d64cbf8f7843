"""From a user's table to the rows that `explore` learns from, and those that it tests on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._registry import registry
from sortd._support import checks, messages
from sortd._tables.table import as_table
from sortd._tables.targets import as_labels, infer_task
from sortd.targets import Classes, Target

_FEWEST_ROWS = 10
_NEEDED = ("score", "held_out_loss", "baseline", "is_far")
# One row in so many is a test row.
_TEST_PARTS = 5


@dataclass(frozen=True)
class Part:
    """Some rows of the user's table."""

    X: pd.DataFrame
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
    # The steps of `explore` share one source of random numbers, and one list of notes.
    rng: Any
    notes: list[str]

    @classmethod
    def of(cls, data: Any, target: Any, sensitive: Any, task: str | None, rng: Any) -> "Problem":
        notes: list[str] = []
        asked = None if task is None else _kind_for(task)
        X, y, groups = _columns(data, target, sensitive)
        kept = y.notna().to_numpy()
        if not kept.all():
            notes.append(f"Left out: {messages.counted(int((~kept).sum()), 'row')} with no target.")
        known = y[kept].infer_objects()
        if len(known) < _FEWEST_ROWS:
            raise ValueError(
                f"It takes at least {_FEWEST_ROWS} rows to test a tree, and there are {len(known)}."
            )
        if known.nunique() < 2:
            raise ValueError("The target has the same value in every row: nothing to predict.")
        kind = asked or _kind_for(infer_task(known)[0])
        has_classes = issubclass(kind, Classes)
        numbers = known.to_numpy()
        values = _labels(known, notes) if has_classes else checks.numeric("The target", numbers)
        groups = None if groups is None else groups[kept]
        whole = Part(X[kept], values, groups, np.flatnonzero(kept))
        is_test = parts_of(values, _TEST_PARTS, rng) == _TEST_PARTS - 1
        if has_classes:
            # A rare class stays in training, so that the model knows every class.
            codes = pd.factorize(values)[0]
            is_test &= np.isin(codes, codes[~is_test])
            if not is_test.any():
                raise ValueError("Nearly every row has a class of its own. Is this the target?")
        name = y.name if isinstance(y.name, str) else None
        learnt = kind.learn(values[~is_test])[0]
        return cls(whole.take(~is_test), whole.take(is_test), name, learnt, rng, notes)


def _kind_for(task: str) -> type[Target]:
    kind: type[Target] = registry().find("target", task, "task")
    if any(getattr(kind, name) is getattr(Target, name) for name in _NEEDED):
        raise ValueError(f"explore has no scores and no baselines for the task {task!r}.")
    return kind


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


def _columns(
    data: Any, target: Any, sensitive: Any
) -> tuple[pd.DataFrame, pd.Series, pd.Series | None]:
    """The variables, the target and the sensitive column."""
    table = as_table(data)
    columns = {name: pd.Series(table.column(j)).array for j, name in enumerate(table.names)}
    frame = pd.DataFrame(columns, copy=False)
    frame = table.origin.mark(frame) if table.origin.habits else frame
    taken = []

    def column(role: str, given: Any) -> pd.Series:
        if isinstance(given, str | int | np.integer):
            taken.append(_name_of(given, data, list(table.names)))
            return frame[taken[-1]]
        table.check_row_order({role: given})
        is_names = isinstance(given, list) and all(str(own) in columns for own in given)
        if (is_names and len(given) != table.rows) or np.shape(given)[1:] not in ((), (1,)):
            raise ValueError(f"{role} must be one column, or the name of one.")
        values = checks.per_row(role, given, table.rows)
        is_series = isinstance(given, pd.Series)
        own = given.reset_index(drop=True) if is_series else pd.Series(values.ravel())
        if own.name in columns and own.equals(frame[own.name]):
            taken.append(own.name)
        return own

    y = column("target", target)
    groups = None if sensitive is None else column("sensitive", sensitive)
    if len(set(taken)) < len(taken):
        raise ValueError("The sensitive column cannot be the target.")
    if len(taken) == len(columns):
        raise ValueError("There is no column left to predict from.")
    X = frame.drop(columns=taken)
    return X if table.is_named else X.set_axis(range(X.shape[1]), axis=1), y, groups


def _name_of(label: Any, data: Any, names: list[str]) -> str:
    """The name of the column with this label. The columns of an array are labelled by number."""
    labels = names if isinstance(label, str) else list(getattr(data, "columns", range(len(names))))
    if label not in labels:
        raise ValueError(messages.unknown("column", label, map(str, labels)))
    return names[labels.index(label)]
