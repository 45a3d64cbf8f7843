"""Columns that a file declares as text. Their cells are not tidied, and NA is not missing."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sortd._files import dates, numbers
from sortd._files.cells import FEW_VALUES, Cells
from sortd._files.missing import Missing
from sortd._files.notes import Notes
from sortd._files.options import option
from sortd._files.texts import as_strings, matching
from sortd._tables.quantities import time_of_day

_SAMPLE_ROWS = 200
# Forms that can be read in only one way, and that give each value only one spelling.
_EXACT_FORMS = {
    "numbers": [r"0|-?[1-9]\d{0,14}", r"-?(0|[1-9]\d{0,14})\.(0|\d{0,19}[1-9])"]
    + [rf"-?(0|[1-9]\d{{0,11}})\.\d{{{digits}}}" for digits in (2, 3)],
    "dates": [r"\d{4}-\d\d-\d\d", r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[-+]00:00)?"],
}
_TRUTHS = ("True|False", "true|false", "TRUE|FALSE")


def exact_texts(cells: Cells, missing: Missing) -> Any:
    """The texts as a pandas array, in which only nulls and the user's own words are missing."""
    values = cells.values
    if missing.has_own:
        own = [text for text in pc.unique(values).drop_null().to_pylist() if missing.is_own(text)]
        values = pc.if_else(pc.is_in(values, as_strings(own)), pa.scalar(None, pa.string()), values)
    return pd.arrays.ArrowStringArray(values.cast(pa.large_string()))


def is_typed_without_loss(cells: Cells, note: Notes) -> bool:
    """Whether declared text only stores true and false, or many numbers or dates in one form."""
    if cells.declared != "text" or not len(present := cells.values.drop_null()):
        return False

    def all_fit(form: str) -> bool:
        return bool(matching(present[:8], form).all() and matching(present, form).all())

    if any(map(all_fit, _TRUTHS)):
        return True
    for kind, forms in _EXACT_FORMS.items():
        if any(map(all_fit, forms)) and pc.count_distinct(present).as_py() > FEW_VALUES:
            note(
                f"Reading the column {cells.name!r} as {kind}, which all its cells are, though the "
                f"file declares it as text; {option('categorical', cells.name)} overrides that.",
                "numbers or dates that are stored as text",
            )
            return True
    return False


def as_declared(cells: Cells, missing: Missing, note: Notes) -> Any:
    texts = exact_texts(cells, missing)
    if cells.declared == "category":
        return pd.Categorical(texts)
    step = len(cells.values) // _SAMPLE_ROWS + 1
    sample = [text.strip() for text in texts[::step].dropna() if not missing.is_word(text)]
    looks = {"numbers": numbers.is_number, "dates": dates.looks_like_date, "times": time_of_day}
    for kind, is_one in looks.items():
        if sample and np.mean([bool(is_one(text)) for text in sample]) >= 0.8:
            note(
                f"Reading the column {cells.name!r} as categories, since the file declares it as "
                f"text. To read it as {kind}, pass {option('parse', cells.name)}.",
                "text that looks like numbers or dates",
            )
            return pd.Categorical(texts)
    return texts
