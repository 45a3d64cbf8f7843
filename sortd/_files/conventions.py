"""Settles what a column's own cells leave open: its decimal mark, date order and century."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from sortd._files.cells import Cells
from sortd._files.dates import Dates, likeliest_first_year
from sortd._files.missing import Missing
from sortd._files.notes import Notes
from sortd._files.numbers import is_number, read_numbers
from sortd._files.options import ReadOptions, option
from sortd._tables.habits import Habits

_CHOICES = {"decimal": (".", ","), "date_order": ("dmy", "mdy")}


class Conventions:
    """The user's option decides first, then the file's other columns, then the training file."""

    def __init__(
        self,
        options: ReadOptions,
        delimiter: str,
        training: Habits,
        columns: Callable[[], Iterable[Cells]],
        missing: Missing,
        note: Notes,
    ) -> None:
        """`columns` gives the file's columns that have no type yet."""
        self._options, self._delimiter, self._training = options, delimiter, training
        self._columns, self._missing, self._note = columns, missing, note
        self._marks_shown: set[str] = set()
        self.habits = Habits({h: given for h in _CHOICES if (given := getattr(options, h))})

    @property
    def orders(self) -> tuple[str, ...]:
        return (self._options.date_order,) if self._options.date_order else _CHOICES["date_order"]

    def marks(self, cells: Cells, has_comma: bool) -> str:
        """The decimal marks that the column may have."""
        if cells.declared == "number":
            return "."
        is_open = has_comma or self._delimiter != "," or self._trained("decimal", cells) == ","
        return self._options.decimal or (".," if is_open else ".")

    def saw(self, cells: Cells, mark: str, was_open: bool) -> None:
        """Records the decimal mark that a plain column shows, since its text may be freed."""
        self._marks_shown.add(mark)
        if was_open:
            self.habits.record("decimal", cells.name, mark)

    def choose(
        self, cells: Cells, habit: str, fitting: list[str], tried: int, open_place: int | None
    ) -> str:
        """Picks one of the `fitting` decimal marks or date orders, out of `tried` in all.

        `open_place` is the place of a distinct text that they read differently, if there is one.
        """
        choice = fitting[0] if open_place is None else self._settle(cells, habit, open_place)
        if habit == "decimal" and len(fitting) == 1 and not self._options.decimal:
            self._marks_shown |= self._shown_by(cells)
        if open_place is not None or len(fitting) < tried:
            self.habits.record(habit, cells.name, choice)
        return choice

    def first_year(self, cells: Cells, dates: Dates) -> int:
        """The earliest year that two digits stand for."""
        trained = self._training.of_column("first_year", cells.name) or ""
        is_year = len(trained) == 4 and trained.isdecimal()
        year = self._options.first_year or (int(trained) if is_year else 0)
        if not year:
            year = likeliest_first_year(dates)
            self._note(
                f"Reading the two-digit years of the column {cells.name!r} as {year} to "
                f"{year + 99}; {option('first_year')} overrides that.",
                "two-digit years",
            )
        self.habits.record("first_year", cells.name, str(year))
        return year

    def had_measures(self, cells: Cells) -> bool:
        """Whether the column had cells such as "71 kg" in training."""
        return self._training.of_column("measures", cells.name) is not None

    def was_percent(self, cells: Cells) -> bool:
        return self._training.of_column("unit", cells.name) == "%"

    def _trained(self, habit: str, cells: Cells) -> str | None:
        return self._training.of_column(habit, cells.name) or self._training.of_file(habit)

    def _settle(self, cells: Cells, habit: str, place: int) -> str:
        choices = _CHOICES[habit]
        own = self._training.of_column(habit, cells.name) if self._training.varies(habit) else None
        if habit == "decimal" and own is None and len(self._all_marks_shown) == 1:
            return next(iter(self._all_marks_shown))
        if (choice := self._trained(habit, cells)) in choices:
            self._note(
                f"{cells.where(place)}. Reading it as in fit, with {option(habit, choice)}.",
                "values that can be read in two ways",
            )
            return choice
        # Without a comma in sight, only a semicolon file suggests that a point groups thousands.
        if habit == "decimal" and self._delimiter != ";" and "," not in cells.text(place):
            return "."
        raise ValueError(
            f"{cells.where(place)}, which can be read in two ways. Choose with "
            f"{option(habit, choices[0])} or {option(habit, choices[1])}."
        )

    @cached_property
    def _all_marks_shown(self) -> set[str]:
        return self._marks_shown.union(*map(self._shown_by, self._columns()))

    def _shown_by(self, cells: Cells) -> set[str]:
        """The decimal mark of a column of numbers, if only one mark fits its texts."""
        distinct = cells.distinct
        is_text = ~(self._missing.among(distinct) | distinct.is_typed)
        texts = distinct.texts.filter(is_text)[:1000]
        if not len(texts) or not is_number(texts[0].as_py()):
            return set()
        fitting = {mark for mark in ".," if not np.isnan(read_numbers(texts, mark)[0]).any()}
        return fitting if len(fitting) == 1 else set()
