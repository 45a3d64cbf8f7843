"""`read_table`: a file as a DataFrame, read as the command reads it."""

import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from sortd._files import for_model
from sortd._files.expected import Expected
from sortd._files.options import ReadOptions
from sortd._files.sheet import Sheet
from sortd._files.source import Source
from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import state_of, target_of
from sortd._models.single_tree import as_model
from sortd._sets.tree import flat
from sortd._support import checks
from sortd._support.messages import listing, warn_of_column
from sortd._support.stable_names import public
from sortd._tables.habits import Origin
from sortd._tables.quantities import LARGE
from sortd._tables.spelling import text_of


@public
def read_table(
    path: str | os.PathLike[str] | IO[bytes],
    like: Any = None,
    *,
    target: str | None = None,
    weight: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    sheet: str | None = None,
    names: Iterable[str] | None = None,
    no_header: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    first_year: int | None = None,
    missing: Iterable[str | float] | str | float | None = None,
    categorical: Iterable[str] | str | None = None,
    parse: Iterable[str] | str | None = None,
    keep_all_rows: bool = False,
) -> pd.DataFrame:
    """Read a table from a file, and give each column its type.

    Each guess gets a `ColumnWarning` that names the argument to override it. Where any guess could
    be a silent misread, ValueError names the line and the way out.

    Parameters
    ----------
    path : str, path or binary file
        CSV or its kin, a workbook, Parquet, Feather, ARFF, JSON, or a file of Stata, SAS or SPSS.
        It may be packed with zip, gzip, bzip2 or xz. The content decides, not the name.
    like : fitted estimator, optional
        Read the columns as they were in this model's training. They come first, in the model's
        order and spelling, and the model's `predict` takes the result as it is.
    target : str, optional
        The column to predict. It settles which sheet is meant, and which line is the header. With
        `like`, its labels are spelt as the model's classes are.
    weight : str, optional
        A column of weights, which the file must have. "{weight}" adds an ARFF file's row weights.
    encoding : str, optional
        The text's encoding, if it is not Unicode.
    delimiter : str, optional
        The character between cells.
    skip_rows : int, optional
        The number of lines above the header.
    sheet : str, optional
        The sheet of a workbook, or the file in a zip archive.
    names : list of str, optional
        Names for columns that have no header.
    no_header : bool, default=False
        Call the columns "column 1" and so on.
    decimal : {".", ","}, optional
        The decimal mark.
    date_order : {"dmy", "mdy"}, optional
        How a date such as 01/02/2024 reads.
    first_year : int, optional
        The earliest year that two digits stand for.
    missing : list of str or numbers, optional
        More spellings of a missing value, such as "unknown" or -999.
    categorical : list of str, optional
        Columns to read as categories, just as they are written.
    parse : list of str, optional
        Columns that the file declares as text, but that hold numbers or dates.
    keep_all_rows : bool, default=False
        Also keep the rows that look like totals, footnotes or descriptions of the columns.

    Returns
    -------
    DataFrame
        The table. Its `attrs` say how the file was written. A model that is fitted on the table,
        or on a part of it, keeps those facts for `like`.

    Examples
    --------
    >>> import io
    >>> import sortd
    >>> text = b"price;sold\\n1.250,50;31.01.2024\\n980;02.02.2024\\n"
    >>> sortd.read_table(io.BytesIO(text))
        price       sold
    0  1250.5 2024-01-31
    1   980.0 2024-02-02
    """
    options = ReadOptions(
        _text("encoding", encoding),
        _text("delimiter", delimiter),
        None if skip_rows is None else checks.whole("skip_rows", skip_rows, 0),
        _text("sheet", sheet),
        _texts("names", names),
        checks.flag("no_header", no_header),
        _text("decimal", decimal, ".", ","),
        _text("date_order", date_order, "dmy", "mdy"),
        None if first_year is None else checks.whole("first_year", first_year, 1000, 9900),
        _texts("missing", missing),
        _texts("categorical", categorical),
        _texts("parse", parse),
        checks.flag("keep_all_rows", keep_all_rows),
    )
    target, weight = _text("target", target), _text("weight", weight)
    if like is not None:
        model = as_model(like)
        if not flat(model.tree_).schema.is_named and (target or weight):
            raise ValueError(
                "The model was fitted on unnamed columns, so like gives just those, and takes no "
                "target or weight."
            )
        expected = for_model.expected_by(model, target, True)
        opened = Sheet(Source.given(path), options, warn_of_column, expected)
        return _like(model, opened, target, weight)
    opened = Sheet(Source.given(path), options, warn_of_column, Expected(target))
    asked = [opened.find(name) for name in (target, weight) if name is not None]
    columns = _settled(opened, list(dict.fromkeys([*opened.names, *asked])))
    return opened.origin.mark(pd.DataFrame(columns, copy=False))


def _text(name: str, value: object, *choices: str) -> str | None:
    if not isinstance(value, str | None):
        raise TypeError(f"{name} must be text, not {value!r}.")
    if choices and value not in (None, *choices):
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
    return value


def _texts(name: str, values: Any) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, Mapping):
        raise TypeError(f"{name} must be a list, which holds for the whole file, not a mapping.")
    if name == "names" and isinstance(values, str):
        raise TypeError(f"names must be a list with a name for each column, not {values!r}.")
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    return tuple(map(text_of, [values] if is_one else values))


def _settled(sheet: Sheet, names: list[str]) -> dict[str, Any]:
    """The typed columns. Whole numbers written as text become integers, as they do in pandas."""
    written = {name for name in names if sheet.is_written(name)}
    columns = sheet.settled(names)
    for name in written:
        values = columns[name]
        is_float = isinstance(values, np.ndarray) and values.dtype == np.float64
        if is_float and ((values == np.floor(values)) & (np.abs(values) < LARGE)).all():
            columns[name] = values.astype(np.int64)
    return columns


def _like(
    model: SORTDEstimator, sheet: Sheet, target: str | None, weight: str | None
) -> pd.DataFrame:
    schema, tested = flat(model.tree_).schema, for_model.tested_columns(model)
    needed = {name for name in tested if sheet.has(name)} | model.tree_.features
    columns = for_model.model_columns(model, sheet, needed)
    if not schema.is_named:
        return pd.DataFrame(dict(enumerate(columns.values())))
    if absent := [name for name in tested if name not in needed]:
        warn_of_column(f"The file lacks {listing(absent, 6)}, so missing values stand in.")
    own = {sheet.find(name): name for name in columns if sheet.has(name)}
    asked = [sheet.find(name) for name in (target, weight) if name is not None]
    # Cached, since `_trained_target` may read the column that the loop below needs.
    read_target = functools.cache(functools.partial(for_model.target_column, model, sheet))
    target = target or _trained_target(model, sheet, read_target)
    for name in dict.fromkeys([*sheet.names, *asked]):
        if target is not None and name == sheet.find(target) and name not in own:
            columns[target] = read_target(name).infer_objects()
        elif own.get(name) not in needed:
            columns[own.get(name, name)] = _or_as_written(sheet, name)
    return Origin(state_of(model).source, is_for_model=True).mark(pd.DataFrame(columns))


def _trained_target(
    model: SORTDEstimator, sheet: Sheet, read_target: Callable[[str], pd.Series]
) -> str | None:
    """The name of the training file's target.

    None if this file lacks that column, or if the model's classes were only derived from it.
    """
    if not isinstance(name := state_of(model).source.get("target"), str) or not sheet.has(name):
        return None
    if not (classes := target_of(model).class_list):
        return name
    is_known = read_target(sheet.find(name)).dropna().isin(classes)
    return name if is_known.all() or (is_known.any() and isinstance(classes[0], str)) else None


def _or_as_written(sheet: Sheet, name: str) -> Any:
    """The typed column, or else its text: an untested column must not stop a prediction."""
    try:
        return _settled(sheet, [name])[name]
    except ValueError:
        warn_of_column(
            f"The column {name!r} has cells of several kinds, and is left as it is written."
        )
        return sheet.as_written(name)
