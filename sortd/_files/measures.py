"""Finds the few cells such as "71 kg" or "<5" in a column of many numbers.

They are read as missing. Their numbers are not taken, since their unit need not be the column's.
"""

import numpy as np
from numpy.typing import NDArray

from sortd._files import numbers
from sortd._files.cells import FEW_VALUES, Cells
from sortd._files.notes import Notes
from sortd._support import messages

# The share of such cells that a column may have, and the share if it has many distinct numbers.
_MOST, _MOST_AMONG_MANY, _MANY_VALUES = 0.05, 0.25, 50

Flags = NDArray[np.bool_]


def odd_texts(
    cells: Cells, counts: NDArray[np.intp], is_number: Flags, are_likely: bool, note: Notes
) -> Flags:
    """Which distinct texts to read as missing. `counts` is 0 for texts that are missing already."""
    strays, is_measure = np.flatnonzero(counts * ~is_number), np.zeros(len(counts), np.bool_)
    share, values = counts[strays].sum() / max(counts.sum(), 1), np.count_nonzero(is_number)
    if not are_likely and (values <= FEW_VALUES or share >= _MOST_AMONG_MANY):
        return is_measure
    texts = cells.distinct.at(strays)
    is_measure[strays] = list(map(numbers.is_measure, texts))
    is_odd = is_measure.copy()
    if share < _MOST:
        # Codes such as V57 speak for categories. A word such as "unknown" is one more slip.
        has_digit = np.array([any(map(str.isdigit, text)) for text in texts], np.bool_)
        are_slips = bool(2 * (counts @ is_measure) >= counts[strays] @ has_digit)
        is_odd[strays] = [not numbers.is_spreadsheet_fault(text) for text in texts]
    else:
        are_slips = bool(is_measure[strays].all() and values > _MANY_VALUES)
    if not (is_measure.any() and (are_likely or are_slips)):
        return np.zeros_like(is_measure)
    first, *more = np.flatnonzero(is_measure)
    shown = np.array([*np.flatnonzero(is_odd & ~is_measure), *more][:3], np.intp)
    others = messages.listing(cells.distinct.at(shown))
    note(
        f"{cells.where(int(first))}, which is not a plain number. Reading the column as numbers, "
        f"and {messages.counted(int(counts @ is_odd), 'such cell')} as missing"
        f"{others and f', {others} among them'}. Mend them to keep their values.",
        "a few cells with a unit or a range",
    )
    return is_odd
