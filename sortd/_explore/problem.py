"""From a user's table to the rows that `explore` learns from, and those that it tests on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._explore import target_values
from sortd._explore.codes import Codes
from sortd._explore.columns import GROUPS, Columns
from sortd._explore.groups import groups_of
from sortd._explore.holdout import Holdout
from sortd._explore.identifiers import find_identifiers
from sortd._explore.splitting import Fold, Mask
from sortd._models.base import SORTDEstimator, learnt_target
from sortd._models.for_task import estimator_for
from sortd._searches.rules import Rules
from sortd._sets.skeleton import splits_in
from sortd._sets.tree import Tree, flat
from sortd._support import messages
from sortd._tables.binarizer import new_binarizer, positions_of
from sortd._tables.table import as_table, column_position
from sortd.targets import Classes, Judge, Risks, Target
from sortd.targets._own_columns import completed
from sortd.targets._records import Array

_FEWEST_ROWS = 10


@dataclass(frozen=True)
class Part:
    """Some rows of the user's table."""

    X: pd.DataFrame
    # As `fit` takes it without any of the target's row data.
    y: NDArray[Any]
    # Each row's group in the sensitive column.
    sensitive: pd.Series | None
    positions: Codes
    # As in `Holdout`: which rows each row stays with, and the rank of its time.
    units: Codes
    times: Codes | None
    # What the user's constraints ask for.
    row_data: dict[str, Any]

    def take(self, rows: Mask) -> "Part":
        own = {k: v[rows] for k, v in vars(self).items() if v is not None and k != "row_data"}
        return replace(self, **own, row_data={k: v[rows] for k, v in self.row_data.items()})

    def read_from(self, X: pd.DataFrame, start: int) -> "Part":
        """The same rows, taken from a table whose first row was at the position `start`."""
        return replace(self, X=X.iloc[self.positions - start], positions=self.positions - start)


@dataclass(frozen=True)
class Request:
    """What the user asks of the trees."""

    task: str | None
    task_options: Mapping[str, Any]
    # The estimator's parameters that were given: the rules, the constraints and the binarizer.
    parameters: Mapping[str, Any]

    def estimator(self, kind: type[Target]) -> SORTDEstimator:
        estimator = estimator_for(kind, self.task_options)
        if "constraints" in self.parameters.keys() - estimator.get_params(deep=False).keys():
            raise ValueError(f"constraints are for classes, and the task is {kind.task!r}.")
        return estimator.set_params(**self.parameters)


@dataclass(frozen=True)
class Problem:
    train: Part
    test: Part
    target: str | None
    # Learnt from the training rows.
    kind: Target
    request: Request
    # Which rows are the test rows, in words.
    holdout: str
    # The steps of `explore` share one source of random numbers, and one list of notes.
    rng: Any
    notes: list[str]
    # The positions of the columns that no tree may ask about, and those that a rule names.
    left_out: list[int]
    ruled: set[int]

    @classmethod
    def of(
        cls, data: Columns, test: Columns | Mask | None, request: Request, rng: Any
    ) -> "Problem":
        """`test` is a table of its own, or marks the test rows of `data`."""
        notes: list[str] = []
        given, chosen = data.followed_by(test) if isinstance(test, Columns) else (data, test)
        kept = _complete_rows(given, chosen, notes)
        given, chosen = given.take(kept), None if chosen is None else chosen[kept]
        # The user's own test rows have no say in the task.
        known = given.y if chosen is None else given.y[~chosen].infer_objects()
        kind = target_values.kind_for(known, request.task, notes)
        estimator = request.estimator(kind)
        of_target, for_constraints = target_values.row_data_of(given, kind, estimator)
        y = target_values.values(kind, given.y, known, notes)
        ruled = _ruled_columns(estimator, data.X)
        left_out = find_identifiers(data.X, ruled, data.groups is not None)
        compared = given._replace(X=given.X.drop(columns=given.X.columns[left_out]))
        holdout = Holdout.of(compared, *target_values.strata(kind, y, of_target), chosen, rng)
        notes += holdout.notes
        layout = np.flatnonzero(kept), holdout.units, holdout.times
        whole = Part(given.X, y, given.sensitive, *layout, for_constraints)
        train, held = map(whole.take, holdout.fold)
        if isinstance(test, Columns):
            # Joining two tables may have changed a column's type.
            train, held = train.read_from(data.X, 0), held.read_from(test.X, len(data.X))
        learnt, train, held = _learnt(estimator, whole, train, held, holdout.fold, of_target)
        target_values.check_test_rows(learnt, held.y, notes)
        train, held = _with_groups(train, held, estimator, notes)
        name = given.y.name if given.y.ndim == 1 and isinstance(given.y.name, str) else None
        return cls(train, held, name, learnt, request, holdout.words, rng, notes, left_out, ruled)

    @cached_property
    def judge(self) -> Judge:
        judge = self.kind.judge()
        assert judge is not None
        return judge

    @cached_property
    def y(self) -> NDArray[Any]:
        """The training target as the judge takes it."""
        return self.kind.encode(self.train.y)

    def as_risks(self) -> "Problem":
        return replace(self, kind=Risks(np.asarray(self.kind.classes)))

    def estimator(self) -> SORTDEstimator:
        """One that finds the best tree, with the user's parameters before the judge's."""
        usual = {"max_num_trees": 1, "ignore_trivial_extensions": True, "cutpoints": "guided"}
        own = usual | self.judge.parameters(self.y) | dict(self.request.parameters)
        if self.left_out:
            binarizer = new_binarizer(own.get("binarizer"))
            names = as_table(self.train.X).names
            cuts = {names[at]: () for at in self.left_out} | dict(binarizer.thresholds or {})
            own["binarizer"] = binarizer.set_params(thresholds=cuts)
        return self.request.estimator(type(self.kind)).set_params(**own)

    def predicted(self, tree: Tree, X: pd.DataFrame) -> NDArray[Any]:
        """As the judge takes it. The tree of a fold may lack some of the classes."""
        own, classes = flat(tree), self.kind.class_list
        predicted = own.predicted[own.apply(X)]
        if not classes:
            return predicted
        places = np.array([classes.index(label) for label in own.schema.target.class_list])
        if self.kind.outputs:
            return np.asarray(predicted @ np.eye(len(classes))[places])
        return np.asarray(places[predicted.astype(np.intp)])

    def losses(self, tree: Tree, part: Part) -> Array:
        predicted = self.predicted(tree, part.X)
        return self.judge.row_losses(self.kind.encode(part.y), predicted, self.y)


def _complete_rows(given: Columns, chosen: Any, notes: list[str]) -> Mask:
    kept, needed = np.ones(len(given.X), np.bool_), {"target": given.y, **given.row_data}
    is_test = ~kept if chosen is None else chosen
    if given.time is not None:
        # The user's own test rows need no time.
        needed["time"] = pd.Series(np.where(given.time.notna() | is_test, 0, np.nan))
    for name, own in needed.items():
        cells = pd.DataFrame(own).notna()
        is_there = (cells.all if name == "target" else cells.any)(axis=1).to_numpy()
        if count := int((kept & ~is_there).sum()):
            lack = "with no target" if name == "target" else f"whose {name} is missing"
            notes.append(f"Left out: {messages.counted(count, 'row')} {lack}.")
        kept = kept & is_there
    if (count := int((kept & ~is_test).sum())) < _FEWEST_ROWS:
        besides = "" if chosen is None else " besides the test rows"
        raise ValueError(
            f"It takes at least {_FEWEST_ROWS} rows to test a tree, and there are {count}{besides}."
        )
    if chosen is not None and (kept & is_test).sum() < 2:
        raise ValueError("test must hold at least 2 rows that have a target.")
    return kept


def _learnt(
    estimator: SORTDEstimator, whole: Part, train: Part, test: Part, fold: Fold, row_data: Any
) -> tuple[Target, Part, Part]:
    """The target of the training rows, and both parts with the row data made part of their `y`.

    What a training row gets depends on no test row.
    """
    own = {name: column[fold.learnt] for name, column in row_data.items()}
    weights = np.ones(len(train.y))
    kind, y_train = learnt_target(estimator, as_table(train.X), train.y, weights, own)
    if isinstance(kind, Classes):
        return kind, train, test
    try:
        y = kind.read(completed(kind, as_table(whole.X), whole.y, None, dict(row_data)))
    except ValueError as error:
        raise ValueError(f"The test rows hold what the training rows lack: {error}") from None
    return kind, replace(train, y=y_train), replace(test, y=y[fold.held])


def _ruled_columns(estimator: SORTDEstimator, X: pd.DataFrame) -> set[int]:
    """The positions of the columns that the rules or the binarizer name."""
    table, binarizer = as_table(X), new_binarizer(estimator.binarizer)
    rules = Rules.of(estimator).on(table.names)
    own = {column_position(key, table.places) for key in binarizer.thresholds or {}}
    own |= positions_of(binarizer.categorical, table.places)
    own |= {*rules.directions, *(int(split.column) for split in splits_in(rules.skeleton))}
    return {position for position in own if position is not None}


def _with_groups(
    train: Part, test: Part, estimator: SORTDEstimator, notes: list[str]
) -> tuple[Part, Part]:
    """With the sensitive column made into groups, which the constraints get too."""
    if train.sensitive is None:
        return train, test
    groups, later = groups_of(train.sensitive, test.sensitive, notes)
    is_asked = any(GROUPS in own.row_data for own in estimator.all_constraints())
    row_data = train.row_data | ({GROUPS: groups} if is_asked else {})
    return replace(train, sensitive=groups, row_data=row_data), replace(test, sensitive=later)
