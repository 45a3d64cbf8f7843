"""From a file to the X, y, weights and row data of the library."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sortd._cli.output import note
from sortd._files import for_model
from sortd._files.expected import Expected
from sortd._files.options import ReadOptions
from sortd._files.sheet import Sheet
from sortd._files.source import Source
from sortd._models.base import BaseSORTD
from sortd._sets.tree import Tree
from sortd._tables.spelling import meaning, text_of


@dataclass(frozen=True)
class Roles:
    """Which columns are not plain features."""

    target: str | None
    weight: str | None
    row_data: dict[str, str]
    drop_missing_target: bool

    @classmethod
    def take(cls, given: dict[str, Any]) -> "Roles":
        names = ("target", "weight", "row_data", "drop_missing_target")
        return cls(*(given.pop(name) for name in names))


@dataclass(frozen=True)
class Labelled:
    X: pd.DataFrame
    y: pd.Series
    # The keyword arguments of `fit` or `evaluate`.
    columns: dict[str, Any]


def _row_data(sheet: Sheet, text: str) -> pd.Series | pd.DataFrame:
    """One column, or a table of several that are parted by commas."""
    if "," not in text or sheet.has(text):
        return sheet.inferred(text).rename(sheet.find(text))
    names = [sheet.find(name) for name in text.split(",")]
    return pd.concat([sheet.inferred(name) for name in names], axis=1, keys=names)


def _labelled(sheet: Sheet, X: pd.DataFrame, y: pd.Series, target: str, roles: Roles) -> Labelled:
    columns = {name: _row_data(sheet, column) for name, column in roles.row_data.items()}
    if roles.weight is not None:
        columns["sample_weight"] = sheet.inferred(roles.weight)
    kept = y.notna().to_numpy()
    if kept.all():
        return Labelled(X, y, columns)
    if not roles.drop_missing_target:
        raise ValueError(
            f"Line {sheet.line_of(int(kept.argmin()))} has no value in the target {target!r}. Pass "
            f"--drop-missing-target, or --categorical {target!r} if a word like NA is a class."
        )
    note(f"Leaving out {(~kept).sum():,} rows without a target.")
    return Labelled(X[kept], y[kept], {name: column[kept] for name, column in columns.items()})


def training_table(sheet: Sheet, roles: Roles, dropped: tuple[str, ...]) -> tuple[Labelled, str]:
    """Also gives the target's name as the file spells it."""
    if roles.target is None:
        raise ValueError(f"Name the column to predict with --target; there are {sheet.names[:12]}.")
    target = sheet.find(roles.target)
    others = {target, *(sheet.find(name) for name in (roles.weight, *dropped) if name is not None)}
    if not (features := [name for name in sheet.names if name not in others]):
        raise ValueError("The file has no column to predict from; check --delimiter.")
    columns = sheet.settled([*features, target])
    y = pd.Series(columns.pop(target), copy=False)
    X = sheet.origin.mark(pd.DataFrame(columns, copy=False))
    return _labelled(sheet, X, y, target, roles), target


def open_sheet(path: str, options: ReadOptions, target: str | None) -> Sheet:
    return Sheet(Source.of(path), options, note, Expected(target))


def to_predict(
    model: BaseSORTD, path: str, options: ReadOptions, tree: Tree, votes: bool
) -> tuple[Sheet, pd.DataFrame]:
    """Every row of the file. It needs only the columns that the tree tests, or the voting trees."""
    needed, schema = set(tree.features), model.rashomon_set_._schema
    if votes:
        needed |= {
            schema.columns[at] for at in schema.positions_tested_by(model.rashomon_set_._forest)
        }
    sheet = for_model.sheet_for(model, Source.of(path), options, note, None, True)
    return sheet, pd.DataFrame(for_model.model_columns(model, sheet, needed), copy=False)


def labelled_for(model: BaseSORTD, path: str, options: ReadOptions, roles: Roles) -> Labelled:
    sheet = for_model.sheet_for(model, Source.of(path), options, note, roles.target, False)
    columns = for_model.model_columns(model, sheet, for_model.tested_columns(model))
    target = roles.target or model._source.get("target")
    if not isinstance(target, str):
        raise ValueError("Name the column to predict with --target.")
    y = for_model.target_column(model, sheet, target)
    data = _labelled(sheet, pd.DataFrame(columns, copy=False), y, target, roles)
    if not (classes := model.tree_._schema.class_list):
        return data
    if unseen := sorted(set(data.y) - set(classes)):
        note(
            f"sortd: warning: the model has never seen the label {unseen[0]!r}; it counts as wrong."
        )
    return replace(data, y=data.y.infer_objects())


def label_named(labels: Collection[Any], text: str) -> Any:
    """The class that a word on the command line stands for, or else the word."""
    for form in (str, str.casefold, meaning):
        alike = [label for label in labels if form(text_of(label)) == form(text) is not None]
        if len(alike) == 1:
            return alike[0]
    return text
