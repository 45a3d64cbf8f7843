"""Finds the rows of a published table that are not cases: totals, statistics and footnotes."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.numbers import is_number, read_numbers
from sortd._files.texts import matching, tidied

_WORD = (
    "(grand |overall |sub-? ?)?(totals?|sum)|totaal|totale|totalt|total g.n.ral|summe|summa|suma"
    "|(ins)?gesamt(ergebnis|summe)?|zwischensumme|razem|celkem|итого|всего|合計|合计|总计|総計|합계"
)
_MARKS = r"[\s:*()-]*"
_TOTAL = rf"(?i:{_MARKS}(?:{_WORD}){_MARKS})"
# Such as "North Total". These count only where the row's numbers bear them out.
_MAY_BE_TOTAL = rf"(?i:{_MARKS}(?:{_WORD}|all|overall)(?:[\s:*()-].*)?|.*[\s-](?:{_WORD}){_MARKS})"
_AVERAGES: dict[str, Callable[..., Any]] = {
    "mean|average|avg|mittelwert|durchschnitt|moyenne|promedio": np.mean,
    "median|m.diane|mediana": np.median,
}
# "Max" is a name too, and "N" a region. These count only beside another summary.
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
_LABEL_COLUMNS, _NUMBER_COLUMNS, _COLUMNS_LOOKED_AT = 4, 12, 60
# In a longer table, only so many rows at each end are looked at for a label.
_MOST_ROWS, _ROWS_AT_AN_END = 50_000, 10
# Published figures are rounded. A row without a label has to fit better.
_OFF_A_SUM, _OFF_A_STATISTIC, _OFF_WITHOUT_LABEL = 5e-3, 2e-2, 1e-4

Columns = Sequence[pa.ChunkedArray]
Rows = NDArray[np.intp]
Numbers = NDArray[np.float64]


def is_footnote(text: str, follows_blank: bool) -> bool:
    """For the only text on a line under the table."""
    text = text.strip()
    return bool(_FOOTNOTE.fullmatch(text)) or (follows_blank and len(text.split()) >= 3)


def summary_rows(columns: Columns) -> Rows:
    """The rows that sum others, or hold a statistic of them."""
    if (count := len(columns[0])) < 3 or len(columns) < 2:
        return np.zeros(0, np.intp)
    totals, statistics = _labelled(columns, _MAY_BE_TOTAL), _labelled_statistics(columns)
    found = []
    if len(labelled := np.union1d(totals, np.array(list(statistics), np.intp))):
        is_total = np.isin(labelled, totals)
        fits = _are_borne_out(columns, labelled, statistics)
        # Many such labels, of which few add up, are a category like "total loss".
        is_category = 2 * np.count_nonzero(fits & is_total) < len(totals)
        found = labelled[fits & ~(is_total & is_category)].tolist()
    if len(found) == 1 and statistics.get(found[0]) in _OTHER_STATISTICS.values():
        found = []
    last = count - 1
    if last not in found:
        is_named = last in totals and _labelled(columns, _TOTAL).tolist() == [last]
        found += [last] if is_named or _holds_sums(columns, last) else []
    return np.array(found or [0] * _holds_sums(columns, 0), np.intp)


def _labelled_statistics(columns: Columns) -> dict[int, Callable[..., Any]]:
    """By row, the statistic that it names. A label that recurs, as a grade does, names none."""
    start = max(len(columns[0]) - _ROWS_AT_AN_END, 0)
    ends, found = [values[start:] for values in columns[:_LABEL_COLUMNS]], {}
    for words, statistic in (_AVERAGES | _OTHER_STATISTICS).items():
        pattern = rf"(?i:{_MARKS}(?:{words})\.?{_MARKS})"
        if len(_labelled(ends, pattern)) and len(rows := _labelled(columns, pattern)) == 1:
            found[int(rows[0])] = statistic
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


def _with_numbers(columns: Columns, rows: Sequence[int]) -> list[pa.ChunkedArray]:
    """The first few columns that have a number in one of those rows."""
    return [
        values
        for values in columns[:_COLUMNS_LOOKED_AT]
        if any(is_number((values[row].as_py() or "").strip()) for row in rows)
    ][:_NUMBER_COLUMNS]


def _readings(values: pa.ChunkedArray) -> Iterator[Numbers]:
    """Under each decimal mark that could matter, with NaN for what is no number."""
    texts = values.fill_null("").combine_chunks()
    texts = tidied(texts) or texts
    for mark in ".," if pc.any(pc.match_substring_regex(texts, r",|\.\d{3}$")).as_py() else ".":
        yield read_numbers(texts, mark)[0]


def _is_near(stated: Numbers, true: Numbers, share: float) -> NDArray[np.bool_]:
    return np.asarray((np.abs(stated - true) <= share * np.abs(true)) & (true != 0))


def _are_borne_out(
    columns: Columns, rows: Rows, statistics: dict[int, Callable[..., Any]]
) -> NDArray[np.bool_]:
    """Whether half of a row's numbers are its statistic or sum of the others, or of a run."""
    count, is_total = len(columns[0]), ~np.isin(rows, list(statistics))
    runs = [
        (np.zeros_like(rows), np.full_like(rows, count)),
        (np.append(-1, rows[:-1]) + 1, rows),
        (rows, np.append(rows[1:], count)),
    ]
    stated, fitting = np.zeros((2, len(rows)))
    for values in _with_numbers(columns, rows[[0, -1]].tolist()):
        has_number, fits = np.zeros((2, len(rows)), np.bool_)
        for numbers in _readings(values):
            own, numbers[rows] = numbers[rows], np.nan
            with np.errstate(all="ignore"):
                sums, sizes = (np.append(0, np.nancumsum(x)) for x in (numbers, ~np.isnan(numbers)))
                for start, stop in runs:
                    is_run = is_total & (sizes[stop] - sizes[start] >= 2)
                    fits |= is_run & _is_near(own, sums[stop] - sums[start], _OFF_A_SUM)
                for place in np.flatnonzero(~is_total & (sizes[-1] >= 2)):
                    true = statistics[rows[place]](numbers[~np.isnan(numbers)])
                    fits[place] |= abs(own[place] - true) <= _OFF_A_STATISTIC * abs(true)
            has_number |= ~np.isnan(own)
        stated, fitting = stated + has_number, fitting + fits
    return np.asarray((fitting > 0) & (2 * fitting >= stated))


def _holds_sums(columns: Columns, row: int) -> bool:
    """Whether all the row's numbers are sums of the others. One is enough if the row has gaps."""
    has_gaps = not all(values[row].as_py() for values in columns[:_COLUMNS_LOOKED_AT])
    if not has_gaps and len(columns[0]) > _MOST_ROWS:
        return False

    def is_sum(numbers: Numbers) -> bool:
        others = np.delete(numbers, row)
        terms = others[np.abs(others) > 0]
        with np.errstate(all="ignore"):
            is_near = _is_near(numbers[[row]], terms.sum(keepdims=True), _OFF_WITHOUT_LABEL)
        return len(terms) >= 5 and bool(is_near[0])

    summed = _with_numbers(columns, [row])
    return len(summed) >= 2 - has_gaps and all(any(map(is_sum, _readings(own))) for own in summed)
