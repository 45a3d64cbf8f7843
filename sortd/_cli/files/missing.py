"""Which cells stand for a missing value."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._cli.files.cells import FEW, Distinct, as_strings, flags
from sortd._cli.files.numbers import read_numbers
from sortd._tables.spelling import MISSING_WORDS, tidy

# Among words these can be real answers.
_AMONG_NUMBERS = {"none", "nil", "missing"}
_USUAL_CODE = re.compile(r"-?9{2,}(\.9+)?|-\d00+")


class Missing:
    def __init__(self, given: Sequence[str]) -> None:
        """`given` are the user's own spellings. A number counts however it is written."""
        own = [tidy(text).lower() for text in given]
        by_point, by_comma = (read_numbers(as_strings(own), mark)[0] for mark in ".,")
        numbers = np.where(np.isnan(by_point), by_comma, by_point)
        self._codes = numbers[~np.isnan(numbers)]
        whole = [f"{code:.0f}{end}" for code in self._codes if code % 1 == 0 for end in ("", ".0")]
        # A spreadsheet fills a cell that it cannot show with as many of these as fit.
        hashes = ["#" * width for width in range(2, 256)] if "####" in own else []
        self._words = MISSING_WORDS | {*own, *whole, *hashes}
        self._among_numbers = self._words | _AMONG_NUMBERS
        forms = (str.lower, str.upper, str.title)
        # The usual ways to write them, for a quick exact match.
        self.spellings = as_strings(["NaN", *(f(w) for w in self._among_numbers for f in forms)])

    def among(self, distinct: Distinct, are_numbers: bool = False) -> NDArray[np.bool_]:
        words, texts = self._among_numbers if are_numbers else self._words, distinct.texts
        if len(texts) <= FEW:
            return np.array([text.lower() in words for text in texts.to_pylist()])
        return flags(pc.is_in(pc.utf8_lower(texts), as_strings(list(words))))

    def are_codes(self, numbers: NDArray[Any]) -> NDArray[np.bool_]:
        is_code = np.zeros(len(numbers), dtype=np.bool_)
        for code in self._codes.tolist():
            is_code |= numbers == code
        return is_code

    def without_codes(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(self.are_codes(numbers), np.nan, numbers) if len(self._codes) else numbers


def suspected_code(numbers: NDArray[np.float64]) -> str | None:
    """A value such as -999 that comes again and again, far from all the others."""
    for end in (np.fmin.reduce(numbers), np.fmax.reduce(numbers)):
        if abs(end) >= 99 and _USUAL_CODE.fullmatch(text := f"{end:.15g}"):
            others = numbers[(numbers != end) & ~np.isnan(numbers)]
            if np.count_nonzero(numbers == end) > 1 and len(others) and np.ptp(others):
                is_far = np.abs(others - end).min() > np.ptp(others) / 2
                if is_far or end < 0 <= others.min():
                    return text
    return None
