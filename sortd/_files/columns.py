"""Gives a column of text its type: the likeliest in training, and that type in later files."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._files import categories, dates, measures, numbers, times
from sortd._files.cells import FEW_VALUES, Cells
from sortd._files.conventions import Conventions
from sortd._files.missing import Codes, Missing, suspected_codes
from sortd._files.notes import Notes
from sortd._files.options import option
from sortd._files.plain import Plain, read_plain
from sortd._files.texts import holds, matching
from sortd._support import messages
from sortd._tables.quantities import LARGE

_TRUTHS = {"false": 0.0, "true": 1.0}
# Rules out most words at once: a typed value is true or false, starts with no letter, or starts
# with the name of a month or a day.
_MAY_BE_TYPED = re.compile(r"^(?![^\W\d])|^(true|false)$|^[a-z]{3,9}[.,]? .*\d", re.I | re.M)
_LOOKS_LIKE: dict[str, Callable[[str], bool]] = {
    "number": numbers.is_number,
    "flag": lambda text: text.lower() in _TRUTHS,
    "date": dates.looks_like_date,
}
_CODE = re.compile(r"(?=.*\d)(?=.*[^\W\d_])")


@dataclass(frozen=True)
class Reading:
    """One way to read a column's distinct texts, with NaN or NaT for those that do not fit."""

    values: NDArray[Any]
    units: frozenset[str] = frozenset()
    dates: "dates.Dates | None" = None


# By decimal mark or date order, such as "," or "dmy". True and false have one reading, under "".
Readings = dict[str, Reading]


class ColumnReader:
    def __init__(self, conventions: Conventions, missing: Missing, note: Notes) -> None:
        self._conventions, self._missing, self._note = conventions, missing, note
        self._plain: dict[str, Plain | None] = {}
        self._codes_noted: set[Codes] = set()

    def prepare(self, columns: list[Cells]) -> None:
        """Does the heavy work that needs no guess. Threads may call it for different columns."""
        found = read_plain(columns, self._conventions.marks, self._missing)
        for cells in columns:
            self._plain[cells.name] = found.get(cells.name)
            if cells.name not in found:
                _ = cells.distinct

    def inferred(self, cells: Cells) -> Any:
        """The column in the type that most of its cells have. A stray value is an error."""
        if plain := self._as_plain(cells):
            self.note_codes(cells.name, plain.suspected_codes)
            return plain.values
        if cells.declared == "number":
            values = self._settled(cells, "number", self._readings(cells, "number"))
            return self._noted(cells, values)
        distinct = cells.distinct
        is_absent = self._missing.among(distinct, are_numbers=True)
        weights = distinct.counts * ~is_absent
        sample = distinct.sample(weights)
        if not sample and self._missing.among(distinct).all():
            return np.full(len(distinct.codes), np.nan)
        if not _MAY_BE_TYPED.search("\n".join(sample)):
            return self.words(cells)
        for kind in (kind for kind, looks in _LOOKS_LIKE.items() if any(map(looks, sample))):
            readings = self._readings(cells, kind)
            is_read = np.any([~pd.isna(own.values) for own in readings.values()], axis=0)
            if 2 * (weights @ is_read) < weights.sum():
                continue
            is_measure = self._measures(cells, readings) if kind == "number" else np.False_
            strays = weights * ~(is_read | is_measure)
            if self._are_codes(cells, kind, weights * is_read, strays):
                return pd.Categorical(self.words(cells))
            values = self._settled(cells, kind, readings, is_measure)
            if kind == "flag" and not np.isnan(values).any():
                return values.astype(bool)
            return self._noted(cells, values)
        return self._times_or_words(cells, sample, is_absent)

    def as_kind(self, cells: Cells, kind: str) -> Any:
        """The column as flags, numbers, dates, times or durations. A stray value is an error."""
        if self._conventions.was_percent(cells) and not holds(cells.values, "%"):
            self._note(
                f"The column {cells.name!r} had percentages in fit, so 12% is 0.12. It has no % "
                "signs here, so its numbers are taken as such fractions.",
                "lost their % signs",
            )
        plain = self._as_plain(cells)
        if plain and plain.values.dtype.kind == {"number": "f", "flag": "f", "date": "M"}.get(kind):
            return plain.values
        if kind in ("number", "flag"):
            readings = self._readings(cells, "number")
            if kind == "flag":
                truths = self._readings(cells, "flag")[""].values
                readings = {m: Reading(np.fmax(own.values, truths)) for m, own in readings.items()}
            return self._settled(cells, "number", readings, self._measures(cells, readings))
        is_absent = self._missing.among(cells.distinct, are_numbers=True)
        if (values := self._times(cells, kind, is_absent)) is not None:
            return values
        if kind == "date":
            return self._settled(cells, kind, self._readings(cells, kind))
        texts = enumerate(cells.distinct)
        place = next(i for i, t in texts if not is_absent[i] and times.READERS[kind](t) is None)
        raise _stray(cells, place, f"a {kind}")

    def words(self, cells: Cells) -> Any:
        if len(cells.distinct.texts) <= FEW_VALUES and {"+", "-"} <= set(cells.distinct):
            self._note(
                f"Reading '-' as missing in the column {cells.name!r}, though it also has '+'; "
                f"{option('categorical', cells.name)} overrides that.",
                "both + and -",
            )
        return categories.in_one_case(cells, self._missing.among(cells.distinct), self._note)

    def _as_plain(self, cells: Cells) -> Plain | None:
        if cells.name not in self._plain:
            self.prepare([cells])
        plain = self._plain.pop(cells.name)
        if plain and plain.mark:
            is_open = len(self._conventions.marks(cells, plain.mark == ",")) > 1
            if plain.is_shown:
                self._conventions.saw(cells, plain.mark, is_open)
            elif is_open:
                return None
        return plain

    def _noted(self, cells: Cells, values: Any) -> Any:
        if values.dtype == np.float64:
            self.note_codes(cells.name, suspected_codes(values[None])[0])
        return values

    def note_codes(self, name: str, codes: Codes) -> None:
        """Notes suspected codes for a missing value once, however many columns share them."""
        if not codes or codes in self._codes_noted:
            return
        self._codes_noted.add(codes)
        shown = [int(code) if code % 1 == 0 else code for code in codes]
        one, several = ("a number", "it lies", "it stands"), ("numbers", "they lie", "they stand")
        what, lie, stand = one if len(codes) == 1 else several
        self._note(
            f"Reading {', '.join(map(str, shown))} as {what}, though {lie} apart from the "
            f"others, as in the column {name!r}. If {stand} for a missing value, pass "
            f"{option('missing', *shown)}.",
            "numbers that may be codes",
        )

    def _measures(self, cells: Cells, readings: Readings) -> NDArray[np.bool_]:
        counts = cells.distinct.counts * ~self._missing.among(cells.distinct, are_numbers=True)
        is_number = np.any([~np.isnan(own.values) for own in readings.values()], axis=0)
        are_likely = self._conventions.had_measures(cells)
        is_odd = measures.odd_texts(cells, counts, is_number, are_likely, self._note)
        if is_odd.any():
            self._conventions.habits.record("measures", cells.name, "missing")
        return is_odd

    def _are_codes(
        self, cells: Cells, kind: str, read: NDArray[np.intp], strays: NDArray[np.intp]
    ) -> bool:
        """Whether the cells that do not fit are too many, or too regular, to be slips."""
        texts = list(dict.fromkeys(cells.distinct.at(np.flatnonzero(strays)[:1000])))
        if not texts or all(map(numbers.is_spreadsheet_fault, texts)):
            return False
        share = strays.sum() / (strays.sum() + read.sum())
        is_few = np.count_nonzero(read) <= FEW_VALUES and strays.sum() > 1 and share >= 0.02
        is_many = (len(texts) > 1 and share >= 0.05) or sum(map(bool, map(_CODE.match, texts))) >= 5
        if not (is_few or (kind != "date" and is_many)):
            return False
        self._note(
            f"Reading the column {cells.name!r} as categories, since it has codes such as "
            f"{texts[0][:40]!r}. To read it as {kind}s, name each in {option('missing')}.",
            "codes among numbers",
        )
        return True

    def _times_or_words(self, cells: Cells, sample: list[str], is_absent: NDArray[np.bool_]) -> Any:
        for kind, read in times.READERS.items():
            if sample and all(read(text) is not None for text in sample):
                if (values := self._times(cells, kind, is_absent)) is None:
                    continue
                if not all(len(text) > 4 or text[-1].isalpha() for text in sample):
                    self._note(
                        f"Reading the column {cells.name!r}, with values such as {sample[0]!r}, as "
                        f"{kind}s; {option('categorical', cells.name)} overrides that.",
                        "times",
                    )
                return values
        return self.words(cells)

    def _times(self, cells: Cells, kind: str, is_absent: NDArray[np.bool_]) -> Any:
        """The column as times, durations or months, or None if any text is not of that kind."""
        values = []
        for text, is_missing in zip(cells.distinct, is_absent, strict=True):
            values.append(value := None if is_missing else times.READERS[kind](text))
            if value is None and not is_missing:
                return None
        return cells.distinct.by_row(times.as_array(kind, values))

    def _readings(self, cells: Cells, kind: str) -> Readings:
        texts, is_typed = cells.distinct.texts, cells.distinct.is_typed
        if kind == "flag":
            truths = [_TRUTHS.get(text.lower(), np.nan) for text in cells.distinct]
            return {"": Reading(np.array(truths))}
        readings: Readings = {}
        if kind == "date":
            orders = self._conventions.orders
            if len(orders) > 1 and (shown := dates.order_shown(cells.distinct.sample())):
                ruled_out = Reading(np.full(len(texts), np.datetime64("NaT", "us")))
                readings, orders = dict.fromkeys(orders, ruled_out), (shown,)
            for order in orders:
                found = dates.read_dates(texts, order)
                readings[order] = Reading(found.moments, dates=found)
                if not found.has_order:
                    break
            return readings
        for mark in self._conventions.marks(cells, holds(texts, ",")):
            values, units = numbers.read_numbers(texts, mark)
            if is_typed.any():
                values[is_typed] = numbers.read_numbers(texts.filter(is_typed), ".")[0]
            readings[mark] = Reading(values, frozenset(units))
        return readings

    def _settled(
        self, cells: Cells, kind: str, readings: Readings, is_left_out: Any = False
    ) -> Any:
        """The column under a reading that fits every text, except those in `is_left_out`."""
        is_absent = self._missing.among(cells.distinct, are_numbers=True) | is_left_out
        failures = {key: pd.isna(own.values) & ~is_absent for key, own in readings.items()}
        if not (fitting := [key for key in readings if not failures[key].any()]):
            place = int(min(failures.values(), key=np.sum).argmax())
            what = "true or false" if kind == "flag" else f"a {kind} like the others"
            raise _stray(cells, place, what)
        choice = fitting[0]
        if kind != "flag":
            differ = (readings[fitting[0]].values != readings[fitting[-1]].values) & ~is_absent
            habit = "decimal" if kind == "number" else "date_order"
            open_place = int(differ.argmax()) if differ.any() else None
            choice = self._conventions.choose(cells, habit, fitting, len(readings), open_place)
        if (found := readings[choice].dates) is not None:
            return self._as_dates(cells, found, is_absent)
        return self._as_numbers(cells, readings[choice], choice, is_absent)

    def _as_numbers(
        self, cells: Cells, reading: Reading, mark: str, is_absent: NDArray[np.bool_]
    ) -> Any:
        distinct = cells.distinct
        values = np.where(is_absent, np.nan, self._missing.without_codes(reading.values))
        _refuse_mixed_units(cells, reading.units, values)
        if "%" in reading.units:
            self._conventions.habits.record("unit", cells.name, "%")
        is_present = ~np.isnan(values)
        is_large = (np.abs(values) >= LARGE).any()
        texts = distinct.at(is_present.nonzero()[0]) if is_large else []
        if whole := numbers.whole_numbers(texts, mark):
            exact = np.full(len(values), None, dtype=object)
            exact[is_present] = whole
            for dtype, low, high in (("Int64", -(2**63), 2**63), ("UInt64", 0, 2**64)):
                if low <= min(whole) and max(whole) < high:
                    return pd.array(exact, dtype).take(distinct.codes)
            return distinct.by_row(exact)
        return distinct.by_row(values)

    def _as_dates(self, cells: Cells, found: dates.Dates, is_absent: NDArray[np.bool_]) -> Any:
        moments = np.where(is_absent, np.datetime64("NaT", "us"), found.moments)
        found = replace(found, moments=moments, is_short=found.is_short & ~is_absent)
        if found.is_short.any():
            moments = found.from_year(self._conventions.first_year(cells, found))
        rows = cells.distinct.by_row(moments)
        if not (is_zoned := found.is_zoned & ~is_absent).any():
            return rows
        if (is_naive := ~is_zoned & ~is_absent).any():
            self._note(
                f"{cells.where(int(is_naive.argmax()))}, without the time zone that others have. "
                "Reading it as UTC.",
                "times with and without a zone",
            )
        zone = dates.zone_of(cells.distinct.texts.filter(is_zoned))
        return pd.DatetimeIndex(rows).tz_localize("UTC").tz_convert(zone).array


def _stray(cells: Cells, place: int, what: str) -> ValueError:
    return ValueError(
        f"{cells.where(place)}, which is not {what}. Mend it, or pass "
        f"{option('missing', cells.text(place)[:200])}, or read it as text with "
        f"{option('categorical', cells.name)}."
    )


def _refuse_mixed_units(cells: Cells, units: frozenset[str], values: NDArray[np.float64]) -> None:
    texts = cells.distinct.texts
    lacks_percent = "%" in units and (~matching(texts, ".*%.*") & (np.abs(values) > 0)).any()
    if len(units) > 1 or lacks_percent:
        shown = messages.listing(sorted(units | {""} if lacks_percent else units))
        raise ValueError(
            f"The column {cells.name!r} mixes the units {shown}. Use one, or read it as text with "
            f"{option('categorical', cells.name)}."
        )
