"""A table from a file, whose columns get their types as they are asked for."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._cli.files import sources
from sortd._cli.files.dates import read_dates
from sortd._cli.files.grid import Cells, folded, gather, tidy
from sortd._cli.files.numbers import read_numbers
from sortd._cli.files.options import ReadOptions
from sortd._support import messages
from sortd._tables.features import Column
from sortd._tables.spelling import text_of

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "\\n", "?", "."}
_MISSING |= {"-", "--", "\u2013", "\u2014"}
# Among words these can be real answers.
_MISSING_AMONG_NUMBERS = {"none", "nil", "missing"}
_TRUTHS = {"true": 1.0, "false": 0.0}
# Two ways to read some texts, by the value of the flag that chooses: NaN or NaT where one fails.
_Readings = dict[str, Any]


class Sheet:
    def __init__(
        self,
        path: str,
        options: ReadOptions,
        note: Callable[[str], None],
        habits: Mapping[str, Any] | None = None,
    ) -> None:
        """`habits` are those of the training file. They settle what this one leaves open."""
        self._options, self._note, self._old_habits = options, note, habits or {}
        self.habits: dict[str, Any] = {
            "missing": [*self._old_habits.get("missing", ()), *options.missing]
        }
        self._missing = _MISSING | {tidy(text).casefold() for text in self.habits["missing"]}
        self._delimiter = ","
        columns = self._open(sources.read_bytes(path))
        name, count = Counter(name for name, _ in columns).most_common(1)[0]
        if count > 1:
            raise ValueError(f"The header names {name!r} more than once; check --skip-rows.")
        self._columns = dict(columns)
        self.names = list(self._columns)
        self._categorical = {self.find(name) for name in options.categorical}

    def _open(self, data: bytes) -> list[tuple[str, Cells | pd.Series]]:
        if data.startswith(b"PAR1"):
            frame = sources.parquet_frame(data)
            if frame.empty:
                raise ValueError("The file has no rows.")
            self.lines = np.arange(1, len(frame) + 1)
            return [(tidy(str(n)), self._typed(tidy(str(n)), c)) for n, c in frame.items()]
        if data.startswith(b"PK\x03\x04"):
            records = sources.sheet_records(data, self._options)
        else:
            text = sources.decode(data, self._options.encoding)
            records, self._delimiter = sources.text_records(text, self._options)
        columns = gather(records, self._options.skip_rows is None, self._note)
        self.lines = columns[0].lines
        return [(cells.name, cells) for cells in columns]

    def _typed(self, name: str, values: pd.Series) -> Cells | pd.Series:
        is_text = pd.api.types.infer_dtype(values) == "string"
        return Cells.of(name, values, self.lines) if is_text else values

    def find(self, name: str) -> str:
        """The column of that name, or else the only one that differs in case or spaces."""
        if name in self._columns:
            return name
        alike = [own for own in self._columns if folded(own) == folded(name)]
        if len(alike) != 1:
            raise ValueError(messages.unknown("column", name, self._columns))
        return alike[0]

    def inferred(self, name: str) -> pd.Series:
        """A column as what most of its cells are. A stray value among those is an error."""
        name = self.find(name)
        cells = self._columns[name]
        if name in self._categorical:
            return self.text(name).astype("category")
        if not isinstance(cells, Cells):
            return cells
        absent = self._absent(cells, _MISSING_AMONG_NUMBERS)
        weights = np.bincount(cells.codes, minlength=len(cells.texts)) * ~absent
        for kind in ("number", "flag", "date"):
            readings = self._readings(cells, kind)
            read = np.any([~pd.isna(values) for values in readings.values()], axis=0)
            if 2 * (weights @ read) >= weights.sum() and (
                weights.any() or self._absent(cells).all()
            ):
                values = self._settled(cells, kind, readings)
                return values.astype(bool) if kind == "flag" and not values.hasnans else values
        return self._words(cells)

    def like(self, column: Column) -> pd.Series:
        """A column read as it was in training."""
        cells = self._columns[self.find(column.name)]
        if column.kind in ("category", "ordered"):
            return self.text(column.name, column.categories)
        if not isinstance(cells, Cells):
            return cells
        if column.kind == "duration":
            return self.text(column.name)
        kind = "date" if column.kind == "date" else "number"
        readings = self._readings(cells, kind)
        if column.kind == "flag":
            truths = self._readings(cells, "flag")[""]
            readings = {mark: np.fmax(values, truths) for mark, values in readings.items()}
        return self._settled(cells, kind, readings)

    def text(self, name: str, known: tuple[str, ...] = ()) -> pd.Series:
        """A column as text, spelt as in `known` where it differs only in form."""
        cells = self._columns[self.find(name)]
        if not isinstance(cells, Cells):
            texts = cells.astype(object).map(text_of, na_action="ignore")
            cells = Cells.of(name, texts, self.lines)
        spellings = {_loose(text): text for text in known}
        is_verbatim = cells.name in self._categorical
        absent = [not text for text in cells.texts] if is_verbatim else self._absent(cells)
        texts = [
            text if text in known else None if gone else spellings.get(_loose(text), text)
            for text, gone in zip(cells.texts, absent, strict=True)
        ]
        return pd.Series(np.array(texts, dtype=object)[cells.codes], dtype=object)

    def _words(self, cells: Cells) -> pd.Series:
        seen: dict[str, str] = {}
        for place in np.flatnonzero(~self._absent(cells)).tolist():
            text = cells.texts[place]
            if len(text) > 1 and (twin := seen.setdefault(text.casefold(), text)) != text:
                raise ValueError(
                    f"{cells.where(place)}, which differs from {twin!r} only in case. Spell them "
                    f"alike, or keep them apart with --categorical {cells.name!r}."
                )
        return self.text(cells.name)

    def _absent(self, cells: Cells, more: set[str] | None = None) -> NDArray[np.bool_]:
        spellings = self._missing | (more or set())
        return np.array([text.casefold() in spellings for text in cells.texts])

    def _readings(self, cells: Cells, kind: str) -> _Readings:
        if kind == "flag":
            return {"": np.array([_TRUTHS.get(text.casefold(), np.nan) for text in cells.texts])}
        if kind == "date":
            orders = [self._options.date_order] if self._options.date_order else ["dmy", "mdy"]
            return {order: read_dates(cells.texts, order).to_numpy() for order in orders}
        has_comma = any("," in text for text in cells.texts)
        marks = self._options.decimal or (".," if has_comma or self._delimiter != "," else ".")
        readings = {}
        for mark in marks:
            readings[mark], units = read_numbers(cells.texts, mark)
            if len(units - {""}) > 1 or (
                "%" in units and self._mixes_percent(cells, readings[mark])
            ):
                raise ValueError(
                    f"The column {cells.name!r} mixes the units {messages.listing(sorted(units))}. "
                    f"Use one, or read it as text with --categorical {cells.name!r}."
                )
        return readings

    @staticmethod
    def _mixes_percent(cells: Cells, values: NDArray[np.float64]) -> bool:
        return any("%" not in t and abs(v) > 0 for t, v in zip(cells.texts, values, strict=True))

    def _settled(self, cells: Cells, kind: str, readings: _Readings) -> pd.Series:
        """The one reading that fits every cell."""
        absent = self._absent(cells, _MISSING_AMONG_NUMBERS)
        failures = {key: pd.isna(values) & ~absent for key, values in readings.items()}
        fitting = [key for key in readings if not failures[key].any()]
        if not fitting:
            place = int(min(failures.values(), key=np.sum).argmax())
            what = {"flag": "true or false"}.get(kind, f"a {kind} like the others")
            raise ValueError(
                f"{cells.where(place)}, which is not {what}. Mend it, or pass --missing "
                f"{cells.texts[place]!r}, or read it as text with --categorical {cells.name!r}."
            )
        habit = "decimal" if kind == "number" else "date_order"
        differ = (readings[fitting[0]] != readings[fitting[-1]]) & ~absent
        choice = self._choose(cells, habit, int(differ.argmax())) if differ.any() else fitting[0]
        is_shown = differ.any() or len(fitting) < len(readings) or getattr(self._options, habit)
        if is_shown and kind != "flag":
            self.habits.setdefault(habit, choice)
        return pd.Series(readings[choice]).mask(absent).take(cells.codes).reset_index(drop=True)

    def _choose(self, cells: Cells, habit: str, place: int) -> str:
        choices = {"decimal": (".", ","), "date_order": ("dmy", "mdy")}[habit]
        shown = self._decimal_shown if habit == "decimal" else None
        # Without a comma in sight, only a semicolon file suggests that a point groups thousands.
        if habit == "decimal" and self._delimiter != ";" and "," not in cells.texts[place]:
            shown = shown or "."
        if (choice := shown or self._old_habits.get(habit)) not in choices:
            flag = f"--{habit.replace('_', '-')}"
            raise ValueError(
                f"{cells.where(place)}, which can be read in two ways. Choose with "
                f"{flag} {choices[0]!r} or {flag} {choices[1]!r}."
            )
        return str(choice)

    @cached_property
    def _decimal_shown(self) -> str | None:
        """The decimal mark, if the file's number columns show just one."""
        marks = set()
        for cells in self._columns.values():
            if isinstance(cells, Cells):
                texts = [
                    t for t, gone in zip(cells.texts, self._absent(cells), strict=True) if not gone
                ]
                fitting = [m for m in ".," if not np.isnan(read_numbers(texts[:1000], m)[0]).any()]
                marks |= set(fitting) if len(fitting) == 1 else set()
        return marks.pop() if len(marks) == 1 else None


def _loose(text: str) -> str:
    """A category without its case, and without the ".0" that a float column gives an integer."""
    return tidy(text).casefold().removesuffix(".0")
