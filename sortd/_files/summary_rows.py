"""Finds the rows of a published table that are not cases: totals, statistics and footnotes.

A label alone proves nothing, since "Total" is also a kind of surgery and "Max" a name. So a row
counts only if its numbers bear the label out, and it has no ordinary category after the label.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.numbers import is_number, read_numbers
from sortd._files.texts import as_strings, flags, matching, tidied
from sortd._tables.spelling import MISSING_WORDS

_SUM = (
    "(grand |overall |sub-? ?)?(totals?|sum)|totaal|totale|totalt|total g.n.ral|summe|summa|suma"
    "|(ins)?gesamt(ergebnis|summe)?|zwischensumme|razem|celkem|итого|всего|合計|合计|总计|総計|합계"
)
_MEAN = "mean|average|avg|mittelwert|durchschnitt|moyenne|promedio"
_MARKS = r"[\s:*()-]*"
_TOTAL = rf"(?i:{_MARKS}(?:{_SUM}){_MARKS})"
# Such as "North Total", "All shops" and "North Average".
_GROUP_TOTAL = rf"(?i:{_MARKS}(?:{_SUM}|all|overall)(?:[\s:*()-].*)?|.*[\s-](?:{_SUM}){_MARKS})"
_GROUP_MEAN = rf"(?i:.+[\s-](?:{_MEAN}){_MARKS})"
_GRADE = r"(?i:(?:.*\s)?(?:above|below|high|low|than)[\s-]average)"
_AVERAGES: dict[str, Callable[..., Any]] = {_MEAN: np.mean, "median|m.diane|mediana": np.median}
# These are easily met by chance, so they count only beside an average or a total.
_OTHER_STATISTICS: dict[str, Callable[..., Any]] = {
    r"s\.?d|std|std?\.? ?dev|(std\.?|standard) deviation": partial(np.std, ddof=1),
    "var|variance": partial(np.var, ddof=1),
    "min|minimum": np.min,
    "max|maximum": np.max,
    "n|count": len,
}
_FOOTNOTE = re.compile(
    r"(?i)(sources?|notes?|quellen?|anmerkung(en)?|fuente|fonte|nota|bron) ?:.+"
    r"|[*†‡#©].*\w.* .*|\(?[a-z\d]\) .* .*"
)
_LABEL_COLUMNS, _NUMBER_COLUMNS, COLUMNS_LOOKED_AT = 4, 12, 60
# In a table of more rows, only this many at each end are searched for a label.
_MOST_ROWS, _ROWS_AT_AN_END = 50_000, 10
# Relative tolerances, as published figures are rounded. A row without a label must fit better.
_OFF_A_SUM, _OFF_A_STATISTIC, _OFF_WITHOUT_LABEL = 5e-3, 2e-2, 1e-4
# If a smaller share of the labelled rows adds up, the label is an ordinary category.
_LEAST_SHARE_THAT_FITS = 0.75

Columns = Sequence[pa.ChunkedArray]
Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]
Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class Summaries:
    rows: list[int]
    # A last row that is labelled as a total, but whose numbers are like any other's.
    doubtful: list[int]


def is_footnote(text: str, follows_blank: bool) -> bool:
    """Whether the only text on a line under the table is a footnote."""
    text = text.strip()
    return bool(_FOOTNOTE.fullmatch(text)) or (follows_blank and len(text.split()) >= 3)


def summary_rows(columns: Columns) -> Summaries:
    """The rows that sum others, or hold a statistic of them.

    The caller passes only the first `COLUMNS_LOOKED_AT` columns.
    """
    if (count := len(columns[0])) < 3 or len(columns) < 2:
        return Summaries([], [])
    statistics = _labelled_statistics(columns)
    for start in sorted(row for row in statistics if row >= 2):
        # Statistics close a table, so the rows after one, such as "SEM" or "25%", go with it.
        totals = _totals([values[:start] for values in columns]).rows
        closing = np.arange(start, count)
        fitting = _fitting_statistics(columns, statistics, [*totals, *closing])
        has_average = any(statistics[row] in _AVERAGES.values() for row in fitting)
        is_block = (start in fitting and has_average) or start - 1 in totals
        if is_block and _could_be_summaries(columns, closing).all():
            return Summaries([*totals, *closing.tolist()], [])
    return _totals(columns)


def _totals(columns: Columns) -> Summaries:
    found, last = _of_groups(columns), len(columns[0]) - 1
    if last in found:
        return Summaries(found, [])
    if _holds_sums(columns, last):
        return Summaries([*found, last], [])
    ends = np.array([last])
    is_named = len(_labelled([values[last:] for values in columns], _TOTAL)) > 0
    if is_named and _could_be_summaries(columns, ends)[0]:
        # The table may be only a part of what was summed.
        is_total = _has_empty_cells(columns, last) or _stand_out(columns, ends)[0]
        return Summaries([*found, last], []) if is_total else Summaries(found, [last])
    if not found and _holds_sums(columns, 0):
        return Summaries([0], [])
    return Summaries(found, [])


def _of_groups(columns: Columns) -> list[int]:
    """The labelled totals and averages, each of all rows or of the rows just above or below it."""
    totals, means = _labelled(columns, _GROUP_TOTAL), _labelled(columns, _GROUP_MEAN)
    means = np.setdiff1d(means, _labelled(columns, _GRADE)) if len(means) else means
    if not len(rows := np.union1d(totals, means)):
        return []
    is_total = np.isin(rows, totals)
    fits = _fit_runs(columns, rows, is_total) & _could_be_summaries(columns, rows)

    def borne_out(is_of_kind: Flags) -> Rows:
        own = rows[fits & is_of_kind]
        is_category = len(own) < _LEAST_SHARE_THAT_FITS * np.count_nonzero(is_of_kind)
        return own[:0] if is_category else own

    totals, means = borne_out(is_total), borne_out(~is_total)
    found: list[int] = []
    # Small numbers add up by chance, and a single row is often near an average.
    if len(totals) and _stand_out(columns, totals).any():
        found += totals.tolist()
    if len(means) > 1:
        found += means.tolist()
    return found


def _labelled(columns: Columns, pattern: str) -> Rows:
    count = len(columns[0])
    parts = [(0, count)]
    if count > _MOST_ROWS:
        parts = [(0, _ROWS_AT_AN_END), (count - _ROWS_AT_AN_END, count)]
    is_labelled = np.zeros(count, np.bool_)
    for values in columns[:_LABEL_COLUMNS]:
        for start, stop in parts:
            is_labelled[start:stop] |= matching(values[start:stop].fill_null(""), pattern)
    return np.flatnonzero(is_labelled)


def _labelled_statistics(columns: Columns) -> dict[int, Callable[..., Any]]:
    """By row, the statistic that its label names. A recurring label, like a grade, names none."""
    start = max(len(columns[0]) - _ROWS_AT_AN_END, 0)
    ends, found = [values[start:] for values in columns[:_LABEL_COLUMNS]], {}
    for words, statistic in (_AVERAGES | _OTHER_STATISTICS).items():
        pattern = rf"(?i:{_MARKS}(?:{words})\.?{_MARKS})"
        if len(_labelled(ends, pattern)) and len(rows := _labelled(columns, pattern)) == 1:
            found[int(rows[0])] = statistic
    return found


def _text(values: pa.ChunkedArray, row: int) -> str:
    return str(values[row].as_py() or "").strip()


def _has_empty_cells(columns: Columns, row: int) -> bool:
    return not all(_text(values, row) for values in columns)


def _could_be_summaries(columns: Columns, rows: Rows) -> Flags:
    """Which of `rows` have a label that no other row has, and no ordinary category after it."""
    is_other = np.ones(len(columns[0]), np.bool_)
    is_other[rows] = False
    has_label, is_case = np.zeros((2, len(rows)), np.bool_)
    for values in columns:
        texts = values.take(rows).fill_null("").combine_chunks().dictionary_encode()
        words = [text.strip() for text in texts.dictionary.to_pylist()]
        is_word = np.array([not (w.lower() in MISSING_WORDS or is_number(w)) for w in words])
        # In the first column, a text such as 25% is the label of a percentile.
        is_word |= np.char.endswith(words, "%") & (values is columns[0])
        if is_word.any():
            usual = pc.unique(pc.utf8_trim_whitespace(values.filter(is_other))).drop_null()
            is_usual = flags(pc.is_in(as_strings(words), usual))
            # A constant, such as the currency, stands in a total too.
            is_case |= has_label & (is_word & is_usual)[texts.indices] & (len(usual) > 1)
            has_label |= (is_word & ~is_usual)[texts.indices]
    return np.asarray(has_label & ~is_case)


def _numbers(columns: Columns, rows: Sequence[int]) -> Iterator[list[Numbers]]:
    """The first few columns with a number in one of `rows`, with NaN for their other cells.

    Each column is read under every decimal mark that could matter.
    """
    chosen = [own for own in columns if any(is_number(_text(own, row)) for row in rows)]
    for values in chosen[:_NUMBER_COLUMNS]:
        texts = values.fill_null("").combine_chunks()
        texts = tidied(texts) or texts
        is_open = pc.any(pc.match_substring_regex(texts, r",|\.\d{3}$")).as_py()
        yield [read_numbers(texts, mark)[0] for mark in (".," if is_open else ".")]


def _is_near(stated: Any, true: Any, share: float) -> Flags:
    return np.asarray(np.abs(stated - true) <= share * np.abs(true))


def _mostly(columns: Columns, rows: Rows, fit: Callable[[Numbers], Flags]) -> Flags:
    """For each of the rows, whether at least half of its numbers fit their columns."""
    stated, fitting = np.zeros((2, len(rows)))
    for readings in _numbers(columns, rows[[0, -1]].tolist()):
        with np.errstate(all="ignore"):
            stated += np.any([~np.isnan(numbers[rows]) for numbers in readings], axis=0)
            fitting += np.any([fit(numbers) for numbers in readings], axis=0)
    return np.asarray((fitting > 0) & (2 * fitting >= stated))


def _fit_runs(columns: Columns, rows: Rows, is_total: Flags) -> Flags:
    count = len(columns[0])
    runs = [
        (np.zeros_like(rows), np.full_like(rows, count)),
        (np.append(-1, rows[:-1]) + 1, rows),
        (rows, np.append(rows[1:], count)),
    ]

    def fit(numbers: Numbers) -> Flags:
        own, numbers[rows] = numbers[rows], np.nan
        sums, sizes = (np.append(0, np.nancumsum(x)) for x in (numbers, ~np.isnan(numbers)))
        fits = np.zeros(len(rows), np.bool_)
        for start, stop in runs:
            total, size = sums[stop] - sums[start], sizes[stop] - sizes[start]
            is_mean = _is_near(own, total / size, _OFF_A_STATISTIC)
            fits |= np.where(is_total, _is_near(own, total, _OFF_A_SUM), is_mean) & (total != 0)
        return fits

    return _mostly(columns, rows, fit)


def _fitting_statistics(
    columns: Columns, statistics: dict[int, Callable[..., Any]], summaries: list[int]
) -> list[int]:
    """The rows among `summaries` whose statistic is true of all the other rows."""
    rows = np.array([row for row in statistics if row in summaries])

    def fit(numbers: Numbers) -> Flags:
        others = np.delete(numbers, summaries)
        others = others[~np.isnan(others)]
        true = [statistics[row](others) if len(others) > 1 else np.nan for row in rows]
        return _is_near(numbers[rows], np.array(true), _OFF_A_STATISTIC)

    return list(rows[_mostly(columns, rows, fit)])


def _stand_out(columns: Columns, rows: Rows) -> Flags:
    """Which of `rows` have numbers that are mostly larger than those of every other row."""

    def fit(numbers: Numbers) -> Flags:
        sizes = np.abs(numbers)
        return np.asarray(sizes[rows] > np.fmax.reduce(np.delete(sizes, rows), initial=0))

    return _mostly(columns, rows, fit)


def _holds_sums(columns: Columns, row: int) -> bool:
    """Whether each number in the row is the sum of the rest of its column.

    Two such numbers are needed, or one if the row has empty cells.
    """
    has_empty_cells, count = _has_empty_cells(columns, row), 0
    if not has_empty_cells and len(columns[0]) > _MOST_ROWS:
        return False

    def is_sum(numbers: Numbers) -> bool:
        others = np.delete(numbers, row)
        terms = others[np.abs(others) > 0]
        with np.errstate(all="ignore"):
            is_near = _is_near(numbers[row], terms.sum(), _OFF_WITHOUT_LABEL)
        return len(terms) >= 5 and numbers[row] != 0 and bool(is_near)

    for readings in _numbers(columns, [row]):
        if not any(map(is_sum, readings)):
            return False
        count += 1
    return count >= 2 - has_empty_cells
