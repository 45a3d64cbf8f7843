"""Reads a later file as a model's training file was read."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sortd._files.expected import Expected
from sortd._files.options import option
from sortd._files.sheet import Sheet
from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import state_of, target_of
from sortd._sets.rashomon_set import contents
from sortd._sets.tree import flat
from sortd._tables.column import Column
from sortd._tables.habits import Habits
from sortd._tables.spelling import text_of
from sortd.targets import Classes


def tested_columns(model: SORTDEstimator) -> dict[str, Column]:
    """The columns that the model has any test on, by name."""
    schemas = contents(model.rashomon_set_).schema, flat(model.tree_).schema
    return {column.name: column for schema in schemas for column in schema.tested_columns}


def expected_by(model: SORTDEstimator, target: str | None, keeps_every_row: bool) -> Expected:
    schema, training = flat(model.tree_).schema, Habits(state_of(model).source)
    words = [word for column in tested_columns(model).values() for word in column.categories]
    words += map(text_of, schema.target.class_list)
    target = target or training.of_file("target")
    return Expected(target, training, schema.columns, words, keeps_every_row)


def model_columns(model: SORTDEstimator, sheet: Sheet, needed: Collection[str]) -> dict[str, Any]:
    """All of the model's columns, in its order. Those that are not needed are left missing."""
    schema, tested = flat(model.tree_).schema, tested_columns(model)
    if not schema.is_named and not all(map(sheet.has, needed)):
        raise ValueError(
            f"The model was fitted on unnamed columns, so the header must call them "
            f"{schema.columns[0]} to {schema.columns[-1]}. Or pass {option('no_header', True)}."
        )
    columns = dict.fromkeys(schema.columns, np.full(sheet.rows, np.nan))
    for name in sheet.prepared([name for name in schema.columns if name in needed]):
        columns[name] = sheet.like(tested[name])
    return columns


def target_column(model: SORTDEstimator, sheet: Sheet, name: str) -> pd.Series:
    """The target's column. For a classifier, known labels become its classes; others stay text."""
    if not isinstance(target := target_of(model), Classes):
        return sheet.inferred(name)
    by_text = {text_of(label): label for label in target.class_list}
    texts = sheet.labels(name, tuple(by_text))
    return pd.Series([by_text.get(text, text) for text in texts], dtype=object)
