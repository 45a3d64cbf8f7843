"""Which cells stand for a missing value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.cells import Distinct
from sortd._files.numbers import read_numbers
from sortd._files.texts import FEW, as_bytes, as_strings, flags
from sortd._tables.spelling import MISSING_WORDS, tidy

Codes = tuple[float, ...]
# Missing only among numbers: in a column of words these can be real answers.
_AMONG_NUMBERS = {"none", "nil", "missing"}
_NINES = [float("9" * digits + end) for digits in range(2, 10) for end in ("", ".9", ".99")]
_MOST_NEGATIVE_CODES = 10
_USUAL_CODES = {*_NINES, *(-nines for nines in _NINES), *range(-900, 0, 100), -1000, -10_000}


class Missing:
    def __init__(self, given: Sequence[str]) -> None:
        """`given` are the user's spellings of a missing value. A number matches in any form."""
        own = [tidy(text).lower() for text in given]
        by_point, by_comma = (read_numbers(as_strings(own), mark)[0] for mark in ".,")
        numbers = np.where(np.isnan(by_point), by_comma, by_point)
        self._codes = numbers[~np.isnan(numbers)]
        whole = [f"{code:.0f}{end}" for code in self._codes if code % 1 == 0 for end in ("", ".0")]
        # A spreadsheet fills a cell that is too narrow for its value with as many "#" as fit.
        hashes = ["#" * width for width in range(2, 256)] if "####" in own else []
        self._words = MISSING_WORDS | {*own, *whole, *hashes}
        self._among_numbers = self._words | _AMONG_NUMBERS
        self._own, self.has_own = {*own, *whole}, bool(own)
        forms = (str.lower, str.upper, str.title)
        words = ["NaN", "NaT", *given, *(f(word) for word in self._among_numbers for f in forms)]
        # The usual spellings of a missing value among numbers, for a quick exact match.
        self.spellings = as_strings(words)
        self._longest = max(len(word.encode()) for word in words)
        self._is_initial = np.isin(np.arange(256), [word.encode()[0] for word in words if word])
        self._is_initial[0x80:] = True

    def is_word(self, text: str) -> bool:
        return text.strip().lower() in self._among_numbers

    def is_own(self, *texts: str) -> bool:
        """Whether the user has named any of these texts as missing."""
        return any(tidy(text).lower() in self._own for text in texts)

    def among(self, distinct: Distinct, are_numbers: bool = False) -> NDArray[np.bool_]:
        words, texts = self._among_numbers if are_numbers else self._words, distinct.texts
        if len(texts) <= FEW:
            return np.array([text.lower() in words for text in distinct])
        content, starts = as_bytes(texts)
        lengths = starts[1:] - starts[:-1]
        is_missing = np.asarray(lengths == 0)
        places = np.flatnonzero((lengths > 0) & (lengths <= self._longest))
        if len(places := places[self._is_initial[content[starts[places]]]]):
            lower = pc.utf8_lower(texts.take(places))
            is_missing[places] = flags(pc.is_in(lower, as_strings(list(words))))
        return is_missing

    def are_codes(self, numbers: NDArray[Any]) -> NDArray[np.bool_]:
        is_code = np.zeros(numbers.shape, dtype=np.bool_)
        for code in self._codes.tolist():
            is_code |= numbers == code
        return is_code

    def without_codes(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(self.are_codes(numbers), np.nan, numbers) if len(self._codes) else numbers


def suspected_codes(table: NDArray[np.float64]) -> list[Codes]:
    """The numbers that look like codes for a missing value, for each column of the file.

    `table` is transposed: each of its lines holds one column.
    """
    codes: list[Codes] = [()] * len(table)
    highs, lows = np.fmax.reduce(table, axis=1), np.fmin.reduce(table, axis=1)
    for ends in (highs, lows):
        if not (lines := [i for i, end in enumerate(ends.tolist()) if end in _USUAL_CODES]):
            continue
        ends = ends[lines]
        others = np.where(is_end := table[lines] == ends[:, None], np.nan, table[lines])
        low, high = np.fmin.reduce(others, axis=1), np.fmax.reduce(others, axis=1)
        is_far = (np.fmax(low - ends, ends - high) > (high - low) / 2) | ((ends < 0) & (low >= 0))
        for place in np.flatnonzero(is_far & (high > low) & (is_end.sum(axis=1) > 1)):
            codes[lines[place]] = (float(ends[place]),)
    # Multiples of a quarter count as round, for codes such as -999.25.
    is_round = 4 * (lows % 1) % 1 == 0
    for line in np.flatnonzero((lows < 0) & is_round & (highs > 0)).tolist():
        codes[line] = tuple(dict.fromkeys([*_negative_codes(table[line]), *codes[line]]))
    return codes


def _negative_codes(values: NDArray[np.float64]) -> Codes:
    """A few round numbers that repeat, in a column that does not simply go on below zero."""
    negatives = values[values < 0]
    if len(np.unique(negatives[:200])) > _MOST_NEGATIVE_CODES:
        return ()
    codes, repeats = np.unique(negatives, return_counts=True)
    are_few = len(codes) <= (1 if (codes % 1).any() else _MOST_NEGATIVE_CODES)
    if not are_few or len(negatives) < 2 * len(codes):
        return ()
    others, counts = np.unique(values[values >= 0], return_counts=True)
    # A scale such as -2 to 2 mirrors itself.
    if len(others) < 2 or np.array_equal(-codes[::-1], others[others > 0]):
        return ()
    steps = np.diff([*codes, others[0]])
    is_apart = ((steps > 1.5 * np.median(np.diff(others[:10]))) & (repeats > 1)).any()
    is_heap = len(others) >= 10 and repeats.max() > 3 * counts[:3].max() + 3
    return tuple(codes[::-1].tolist()) if is_apart or is_heap else ()
