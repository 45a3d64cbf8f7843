"""A table from a file, whose columns get their types as they are asked for."""

import contextlib
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import joblib
import numpy as np
import pandas as pd

from sortd._files import categories, declared
from sortd._files.categories import spellings
from sortd._files.cells import Cells
from sortd._files.columns import ColumnReader
from sortd._files.conventions import Conventions
from sortd._files.expected import Expected
from sortd._files.formats import open_file
from sortd._files.missing import Missing, suspected_codes
from sortd._files.notes import Notes
from sortd._files.opened import as_cells
from sortd._files.options import ReadOptions
from sortd._files.source import Source
from sortd._files.texts import matching
from sortd._support import messages
from sortd._tables.column import Column
from sortd._tables.habits import Origin
from sortd._tables.spelling import folded, meaning, text_of
from sortd._tables.targets import plain_labels

_CELLS_AT_ONCE = 2**17
# In shorter columns most of the time goes to Python, where threads only get in each other's way.
_ROWS_FOR_THREADS = 2**14
_MOST_THREADS = 8


class Sheet:
    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        note: Callable[[str], None],
        expected: Expected | None = None,
    ) -> None:
        expected, self._note = expected or Expected(), Notes(note)
        training = expected.training
        opened = open_file(source, options, expected, self._note)
        self._columns, self._coded, self._training = opened.columns, opened.coded, training
        self.names = [name for name in opened.columns if name not in opened.hidden]
        self.rows, self.line_of = opened.rows, opened.line_of
        self.guessed_encoding = opened.guessed_encoding
        missing = [*training.listed("missing"), *options.missing]
        self._missing = Missing(missing)
        parsed = {self.find(name) for name in options.parse}
        for name in parsed.union(*map(self._alike, training.listed("parse"))):
            if isinstance(cells := self._columns[name], Cells):
                cells.declared = ""
        # The columns in which only an empty cell is missing, such as those named in `categorical`.
        self._verbatim = {self.find(name) for name in options.categorical}
        self._facts = {**opened.facts, "missing": missing, "categorical": sorted(self._verbatim)}
        self._facts |= {"parse": sorted(parsed)} if parsed else {}
        # The columns that the training file declared as text.
        self._were_text = set[str]().union(*map(self._alike, training.listed("text")))
        self._verbatim.update(self._were_text, *map(self._alike, training.listed("categorical")))
        self._spellings: dict[str, dict[str, str]] = {}
        self._conventions = Conventions(
            options, opened.delimiter, training, self._texts, self._missing, self._note
        )
        self._reader = ColumnReader(self._conventions, self._missing, self._note)

    @property
    def origin(self) -> Origin:
        """How the columns asked for so far were read, so that a later file can be read alike."""
        return Origin(self._facts | self._conventions.habits.saved, self._spellings)

    def find(self, name: str) -> str:
        """The column of that name, or else the only one that differs in case or spaces."""
        if len(alike := self._alike(name)) != 1:
            raise ValueError(messages.unknown("column", name, self._columns))
        return alike[0]

    def has(self, name: str) -> bool:
        return bool(self._alike(name))

    def is_written(self, name: str) -> bool:
        """Whether the file has the column as text, and it has not been given a type yet."""
        return isinstance(self._columns[name], Cells)

    def settled(self, names: list[str]) -> dict[str, Any]:
        """The columns as `inferred` gives them, by name. Their text is freed, to save memory."""
        columns = {}
        for name in self.prepared(names):
            columns[name] = self._columns[name] = self._inferred(name)
        return columns

    def prepared(self, names: list[str]) -> Iterator[str]:
        """Yields the names one by one, having done the heavy work on their columns in batches."""
        size = max(_CELLS_AT_ONCE // self.rows, 1)
        batches = [names[start : start + size] for start in range(0, len(names), size)]

        def prepare(batch: list[str]) -> list[str]:
            columns = (self._columns[self.find(name)] for name in batch)
            self._reader.prepare([c for c in columns if isinstance(c, Cells) and not c.is_exact])
            return batch

        pool = ThreadPoolExecutor(min(joblib.cpu_count(), _MOST_THREADS))
        try:
            for batch in (pool.map if self.rows >= _ROWS_FOR_THREADS else map)(prepare, batches):
                yield from batch
        finally:
            pool.shutdown(cancel_futures=True)

    def inferred(self, name: str) -> pd.Series:
        """A column in the type that most of its cells have. A stray value is an error."""
        return pd.Series(self._inferred(self.find(name)), copy=False)

    def like(self, column: Column) -> Any:
        """A column read as it was in training."""
        cells = self._column(name := self.find(column.name))
        if column.kind in ("category", "ordered"):
            if isinstance(cells, Cells) and cells.is_exact and cells.name in self._were_text:
                return declared.exact_texts(cells, self._missing)
            known = (*column.categories, *column.lookalikes)
            return self._as_known(column.name, known, column.held_as == "values")
        if isinstance(cells, Cells):
            return self._reader.as_kind(cells, column.kind)
        coded = self._coded.get(name)
        return self._without_codes(coded.numbers if coded else cells)

    def as_written(self, name: str) -> list[Any]:
        """A column untouched, so that an identifier such as 007 keeps its zeros."""
        if isinstance(cells := self._column(self.find(name)), Cells):
            return list(cells.values.fill_null("").to_pylist())
        values = pd.Series(cells).astype(object)
        return list(values.where(values.notna(), None))

    def labels(self, name: str, known: Sequence[str]) -> pd.Series:
        """A target's column, with the spelling in `known` for each label that means the same."""
        if all(meaning(text) is not None for text in known):
            texts = self._as_known(name, known, False, Notes(lambda _: None))
            if not set(texts) <= {*known, None}:
                with contextlib.suppress(ValueError):
                    typed = as_cells(name, plain_labels(self.inferred(name)))
                    typed.line_of = self.line_of
                    is_absent = matching(typed.distinct.texts, "")
                    texts = categories.as_known(typed, known, is_absent, True, self._note)
        else:
            texts = self._as_known(name, known, False)
        return pd.Series(texts, dtype=object)

    def _alike(self, name: str) -> list[str]:
        return [name] if name in self._columns else self._by_folded.get(folded(name), [])

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self._columns:
            names.setdefault(folded(name), []).append(name)
        return names

    def _texts(self) -> Iterator[Cells]:
        """The columns whose cells may show how the file writes numbers."""
        columns = self._columns.values()
        return (cells for cells in columns if isinstance(cells, Cells) and not cells.declared)

    def _column(self, name: str) -> Any:
        if isinstance(cells := self._columns[name], Cells) and cells.fault:
            raise ValueError(f"The column {name!r} {cells.fault}.")
        return cells

    def _inferred(self, name: str) -> Any:
        cells = self._column(name)
        is_open = isinstance(cells, Cells) and name not in self._verbatim
        if is_open and declared.is_typed_without_loss(cells, self._note):
            cells.declared = ""
        if isinstance(cells, Cells) and cells.is_exact:
            self._facts.setdefault("text", []).append(name)
            cells.declared = "category" if name in self._verbatim else cells.declared
            return declared.as_declared(cells, self._missing, self._note)
        if name in self._verbatim and isinstance(cells, Cells | pd.Series):
            values = pd.Categorical(self._as_known(name, (), False))
        elif isinstance(cells, Cells):
            values = self._reader.inferred(cells)
        else:
            values = self._without_codes(cells)
            if isinstance(cells, pd.Series) and pd.api.types.is_any_real_numeric_dtype(values):
                numbers = values.to_numpy(np.float64, na_value=np.nan)
                self._reader.note_codes(name, suspected_codes(numbers[None])[0])
        if name in self._coded and isinstance(values.dtype, pd.CategoricalDtype):
            self._conventions.habits.record("labels", name, json.dumps(self._coded[name].words))
        is_text = isinstance(values.dtype, pd.StringDtype | pd.CategoricalDtype)
        if is_text and isinstance(cells, Cells) and (own := spellings(cells, values, self._note)):
            self._spellings[name] = own
        return values

    def _without_codes(self, values: Any) -> Any:
        if not isinstance(values, pd.Series):
            return values
        if pd.api.types.is_any_real_numeric_dtype(values):
            dtype = values.dtype if values.dtype == np.float32 else np.float64
            is_code = self._missing.are_codes(values.to_numpy(dtype, na_value=np.nan))
            return values.mask(is_code).array if is_code.any() else values.array
        if isinstance(values.dtype, pd.CategoricalDtype) and self._missing.has_own:
            own = [word for word in values.cat.categories if self._missing.is_own(text_of(word))]
            return values.cat.remove_categories(own).array
        return values.array

    def _as_known(
        self, name: str, known: Sequence[str], were_typed: bool, note: Notes | None = None
    ) -> Any:
        name = self.find(name)
        cells, words = self._column(name), self._trained_words(name)
        if known and (coded := self._coded.get(name)):
            cells, words = coded.numbers, words | coded.words
        if not isinstance(cells, Cells):
            cells = as_cells(name, pd.Series(cells))
        distinct = cells.distinct
        is_verbatim = name in self._verbatim or cells.declared == "category"
        is_absent = matching(distinct.texts, "") if is_verbatim else self._missing.among(distinct)
        if name in self._were_text:
            is_absent |= np.array([self._missing.is_own(text) for text in distinct])
            # `is_absent` cannot tell an empty text from a missing value, so "" is no category.
            known = [text for text in known if text]
        return categories.as_known(cells, known, is_absent, were_typed, note or self._note, words)

    def _trained_words(self, name: str) -> dict[str, str]:
        """The training file's value labels, by their numbers."""
        with contextlib.suppress(ValueError, AttributeError):
            words = json.loads(self._training.of_column("labels", name) or "{}")
            return {number: str(word) for number, word in words.items()}
        return {}
