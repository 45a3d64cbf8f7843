"""Reads the files that `explore` is given by their paths."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from sortd._explore.columns import Roles
from sortd._files import for_model
from sortd._files.options import ReadOptions
from sortd._files.reading import read_table
from sortd._files.sheet import Sheet
from sortd._files.source import Source
from sortd._models.estimators import SORTDClassifier
from sortd._support.messages import ColumnWarning, warn_of_column
from sortd._tables.spelling import folded
from sortd._tables.table import as_table

_WHERE = "In the test file: "


def read_data(path: Any, roles: Roles) -> tuple[pd.DataFrame, Roles]:
    """Also returns the roles, with names as the file spells them."""
    try:
        table = read_table(path, target=roles.target if isinstance(roles.target, str) else None)
    except ValueError as error:
        raise ValueError(
            f"{error} (For options, pass explore what sortd.read_table gives.)"
        ) from None
    by_folded = {folded(name): name for name in table.columns}

    def as_spelt(own: Any) -> Any:
        return by_folded.get(folded(own), own) if isinstance(own, str) and own not in table else own

    return table, roles.mapped(as_spelt)


def read_like(data: Any, path: Any, options: ReadOptions, target: Any) -> pd.DataFrame:
    """The columns of `data` that a file of test rows has, each read as it was in training."""
    try:
        return _read_like(data, path, options, target)
    except ValueError as error:
        raise ValueError(f"{_WHERE}{error}") from None


def _note(text: str) -> None:
    warn_of_column(_WHERE + text)


def _read_like(data: Any, path: Any, options: ReadOptions, target: Any) -> pd.DataFrame:
    table = as_table(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ColumnWarning)
        # A fit learns each column's kind and the file's habits, and a lone leaf takes no search.
        reader = SORTDClassifier(max_depth=0).fit(data, np.zeros(table.rows, np.intp))
    expected = for_model.expected_by(reader, target if isinstance(target, str) else None, False)
    sheet, found = Sheet(Source.given(path), options, _note, expected), {}
    known = for_model.tested_columns(reader)
    for name in filter(sheet.has, table.names):
        trained = pd.Series(table.column(table.places[name]))
        values = pd.Series(sheet.like(known[name]) if name in known else sheet.inferred(name))
        if name in known and pd.api.types.infer_dtype(trained) == "boolean":
            values = values.astype("boolean")
        found[name] = values
    return pd.DataFrame(found)
