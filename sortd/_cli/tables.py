"""From a file to the X, y, weights and row data of the library."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from sortd._cli.output import note
from sortd._files import for_model
from sortd._files.expected import Expected
from sortd._files.options import ReadOptions
from sortd._files.sheet import Sheet
from sortd._files.source import Source
from sortd._models.base import SORTDEstimator
from sortd._models.for_task import remembered_row_data
from sortd._models.held_tree import state_of, target_of
from sortd._registry import registry
from sortd._sets.overlay import evaluation_data
from sortd._sets.rashomon_set import base_schema, contents
from sortd._sets.tree import Tree
from sortd._support import messages
from sortd._tables.spelling import meaning, text_of
from sortd._tables.table import as_table
from sortd._tables.targets import infer_task
from sortd.targets import Classes, Target
from sortd.targets._own_columns import completed


@dataclass(frozen=True)
class Roles:
    """Which columns are not plain features."""

    target: str | None
    weight: str | None
    row_data: dict[str, str]
    drop_missing_target: bool

    @classmethod
    def take(cls, given: dict[str, Any]) -> "Roles":
        return cls(*(given.pop(field.name) for field in fields(cls)))


@dataclass(frozen=True)
class Labelled:
    X: pd.DataFrame
    y: pd.Series
    # The keyword arguments of `fit` or `evaluate`.
    columns: dict[str, Any]


def columns_named(sheet: Sheet, text: str) -> list[str]:
    """One column, or several that are parted by commas."""
    is_one = "," not in text or sheet.has(text)
    return list(map(sheet.find, [text] if is_one else text.split(",")))


def _row_data(sheet: Sheet, text: str) -> pd.Series | pd.DataFrame:
    names = columns_named(sheet, text)
    return pd.concat(map(sheet.inferred, names), axis=1, keys=names).squeeze(axis=1)


def _labelled(sheet: Sheet, X: pd.DataFrame, y: pd.Series, target: str, roles: Roles) -> Labelled:
    columns = {name: _row_data(sheet, column) for name, column in roles.row_data.items()}
    if roles.weight is not None:
        columns["sample_weight"] = sheet.inferred(roles.weight)
    kept = pd.DataFrame(y).notna().all(axis=1).to_numpy()
    if kept.all():
        return Labelled(X, y, columns)
    if not roles.drop_missing_target:
        raise ValueError(
            f"Line {sheet.line_of(int(kept.argmin()))} has no value in the target {target!r}. Pass "
            f"--drop-missing-target, or --categorical {target!r} if a word like NA is a class."
        )
    note(f"Leaving out {messages.counted(int((~kept).sum()), 'row')} without a target.")
    return Labelled(X[kept], y[kept], {name: column[kept] for name, column in columns.items()})


def training_table(sheet: Sheet, roles: Roles, dropped: tuple[str, ...]) -> tuple[Labelled, str]:
    """The rows to fit on, and the target's name as the file spells it."""
    if roles.target is None:
        raise ValueError(f"Name the column to predict with --target; there are {sheet.names[:12]}.")
    targets = columns_named(sheet, roles.target)
    others = {sheet.find(name) for name in (*targets, roles.weight, *dropped) if name is not None}
    if not (features := [name for name in sheet.names if name not in others]):
        raise ValueError("The file has no column to predict from; check --delimiter.")
    columns, target = sheet.settled([*features, *targets]), ",".join(targets)
    y = pd.DataFrame({name: columns.pop(name) for name in targets}, copy=False).squeeze(axis=1)
    X = sheet.origin.mark(pd.DataFrame(columns, copy=False))
    return _labelled(sheet, X, y, target, roles), target


def without_own_columns(data: Labelled, sheet: Sheet, roles: Roles, kind: type[Target]) -> Labelled:
    """Takes the row data that is part of the target, such as events, out of the features."""
    texts = [text for name, text in roles.row_data.items() if name in kind.row_data]
    own = [name for text in texts for name in columns_named(sheet, text) if name in data.X]
    return replace(data, X=sheet.origin.mark(data.X.drop(columns=own))) if own else data


def task_of(
    y: pd.Series | pd.DataFrame, target: str, task: str | None, reason: str = ""
) -> type[Target]:
    """The kind of target. A `task` with a `reason` is one that the user has not named."""
    if task is None and y.ndim > 1:
        raise ValueError("A target of several columns needs --task, or an --objective for it.")
    if task is None:
        task, reason = infer_task(y)
    if reason:
        note(f"Predicting {target!r} by {task}, as {reason}; --task overrides that.")
    kind: type[Target] = registry().find("target", task, "task")
    return kind


def open_sheet(path: str, options: ReadOptions, target: str | None) -> Sheet:
    return Sheet(Source.of(path), options, note, Expected(target))


def _voted_on(model: SORTDEstimator) -> set[str]:
    forest, schema = contents(model.rashomon_set_)
    return {schema.columns[at] for at in schema.positions_tested_by(forest)}


def to_predict(
    model: SORTDEstimator, path: str, options: ReadOptions, tree: Tree, votes: bool
) -> tuple[Sheet, pd.DataFrame]:
    """Every row of the file. It needs only the columns that the tree tests, or the voting trees."""
    needed = set(tree.features) | (_voted_on(model) if votes else set())
    sheet = Sheet(Source.of(path), options, note, for_model.expected_by(model, None, True))
    return sheet, pd.DataFrame(for_model.model_columns(model, sheet, needed), copy=False)


def row_for(
    model: SORTDEstimator, path: str, options: ReadOptions, number: int | None, unknown: str = ""
) -> pd.DataFrame:
    """One row of the file, counted from 1. The file may lack the column `unknown`."""
    sheet = Sheet(Source.of(path), options, note, for_model.expected_by(model, None, True))
    if (number or 1) > sheet.rows or (number is None and sheet.rows > 1):
        rows = messages.counted(sheet.rows, "row")
        raise ValueError(f"The file has {rows}. Say which one with --row, counted from 1.")
    needed = (_voted_on(model) | set(model.tree_.features)) - {unknown}
    needed |= {unknown} & for_model.tested_columns(model).keys() if sheet.has(unknown) else set()
    return pd.DataFrame(for_model.model_columns(model, sheet, needed)).iloc[[(number or 1) - 1]]


def column_named(model: SORTDEstimator, text: str) -> str:
    """The model's column of that name, or else the only one that differs in case."""
    columns = base_schema(model.rashomon_set_).columns
    alike = [name for name in columns if name.casefold() == text.strip().casefold()]
    if text not in columns and len(alike) != 1:
        raise ValueError(messages.unknown("column", text, columns, "The model has"))
    return text if text in columns else alike[0]


def labelled_for(model: SORTDEstimator, path: str, options: ReadOptions, roles: Roles) -> Labelled:
    sheet = Sheet(Source.of(path), options, note, for_model.expected_by(model, roles.target, False))
    columns = for_model.model_columns(model, sheet, for_model.tested_columns(model))
    target = roles.target or state_of(model).source.get("target")
    roles = replace(roles, row_data=remembered_row_data(model) | roles.row_data)
    if not isinstance(target, str):
        raise ValueError("Name the column to predict with --target.")
    kind, is_one = target_of(model), len(columns_named(sheet, target)) == 1
    if kind.hidden_row_data:
        # Such a target draws on all the columns, also those that no tree can test.
        untested = columns.keys() - for_model.tested_columns(model)
        columns |= {name: sheet.inferred(name) for name in untested if sheet.has(name)}
    y = for_model.target_column(model, sheet, target) if is_one else _row_data(sheet, target)
    data = _labelled(sheet, pd.DataFrame(columns, copy=False), y, target, roles)
    if not isinstance(kind, Classes) or not is_one:
        others, weights = dict(data.columns), data.columns.get("sample_weight")
        y = completed(kind, as_table(data.X), kind.from_columns(data.y), weights, others)
        return Labelled(data.X, y, others)
    if unseen := sorted(set(data.y) - set(kind.class_list)):
        note(
            f"sortd: warning: the model has never seen the label {unseen[0]!r}; it counts as wrong."
        )
    return replace(data, y=data.y.infer_objects())


def name_of_loss(model: SORTDEstimator, data: Labelled, arguments: dict[str, Any]) -> str:
    """What the evaluator "loss" measures with these arguments."""
    own, schema = dict(arguments), contents(model.rashomon_set_).schema
    weights = own.pop("sample_weight", None)
    return evaluation_data(schema, as_table(data.X), data.y, weights, own).loss(**own).name


def label_named(labels: Collection[Any], text: str) -> Any:
    """The class that a word on the command line stands for, or else the word."""
    for form in (str, str.casefold, meaning):
        alike = [label for label in labels if form(text_of(label)) == form(text) is not None]
        if len(alike) == 1:
            return alike[0]
    return text
