"""Warnings about columns that probably do not hold what they are read as."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._support.messages import warn_of_column
from sortd._tables import quantities
from sortd._tables.column import Column, HeldAs

_ENOUGH_ROWS = 20
IDENTIFIER_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|key|index)$)|[a-z]I[Dd]$|^Unnamed: 0$")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = (
    r"[12]\d{3}([-/.]\d\d?){2}|[12]\d{3}-(0\d|1[012])|\d\d?[-/]\d\d?[-/]\d\d(\d\d)?"
    rf"|\d\d?\.\d\d?\.\d{{4}}|(\w+,? )?(\d\d?\.?[- ]{_MONTH}[- ,]+|{_MONTH} \d\w*,? )\d\d(\d\d)?"
)
_DATE_OR_TIME = re.compile(rf"\s*(({_DAY})([ T,].*)?|\d\d?:\d\d(:\d\d\S*)?( ?[ap]m)?\s*)", re.I)


def is_text_identifier(name: str, codes: NDArray[np.intp], texts: list[str]) -> bool:
    """Warns of text that is not really categories. True if it is to be left out."""
    sample = texts[:: len(texts) // 200 + 1]
    if len(texts) >= _ENOUGH_ROWS // 4 and _not_numbers(sample).mean() <= 0.5:
        unread = _not_numbers(texts)
        if unread.mean() <= 0.2:
            stray = f", apart from {texts[unread.argmax()]!r}" if unread.any() else ""
            warn_of_column(
                f"The column {name!r} is text that looks like numbers{stray}, and is read as "
                "categories. Convert it, or name it in Binarizer(categorical=[...])."
            )
            return False
    is_left_out = nearly_all_differ(len(texts), int(np.count_nonzero(codes >= 0)))
    if len(texts) > 2 and np.mean([bool(_DATE_OR_TIME.fullmatch(t)) for t in sample]) >= 0.8:
        warn_of_column(
            f"The column {name!r} is text that looks like dates or times, and is "
            f"{'left out' if is_left_out else 'read as categories, without their order'}. "
            "Convert it with pandas.to_datetime, or name it in Binarizer(categorical=[...])."
        )
    elif is_left_out:
        warn_of_column(
            f"The column {name!r} looks like an identifier: nearly all differ. It is left out."
        )
    return is_left_out


def _not_numbers(texts: list[str]) -> NDArray[np.bool_]:
    return np.asarray(pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").isna())


def nearly_all_differ(distinct: int, present: int) -> bool:
    return present >= _ENOUGH_ROWS and distinct > 0.9 * present


def warn_of_number_identifier(name: str, values: NDArray[Any]) -> None:
    if len(values) < _ENOUGH_ROWS or (values[:_ENOUGH_ROWS] % 1).any():
        return
    counts_rows = values.max().item() - values.min().item() == len(values) - 1
    if (counts_rows or IDENTIFIER_NAME.search(name)) and len(np.unique(values)) == len(values):
        warn_of_column(
            f"The column {name!r} looks like an identifier. Drop it unless its order matters."
        )


def how_held(column: Column, raw: Any, present: NDArray[Any]) -> HeldAs:
    """The column's `held_as`, against which later tables are checked. Warns of lost precision."""
    if _has_finer_detail(column, raw) and len(pd.unique(present)) < pd.Series(raw).nunique():
        step = "in 16 digits" if column.kind == "number" else "by a microsecond"
        warn_of_column(
            f"Some values of the column {column.name!r} do not differ {step}, and count as equal."
        )
    if present.dtype.kind in "iu":
        merge = len(np.unique(present.astype(np.float64))) < len(np.unique(present))
        return "large integers" if merge else "long integers"
    zoning = quantities.zoning(column.name, raw) if column.kind == "date" else set()
    if len(zoning) > 1:
        warn_of_column(
            f"The column {column.name!r} has times with and without a zone. The latter are taken "
            "as UTC."
        )
        return ""
    return "zoned" if "zoned" in zoning else "naive" if zoning else ""


def _has_finer_detail(column: Column, raw: Any) -> bool:
    """Whether the values can differ by less than the numbers that they are read as."""
    if column.kind == "number":
        return bool(raw.dtype.kind == "O" or raw.dtype == np.longdouble)
    return raw.dtype.kind in "mM" and "[ns" in str(raw.dtype)
