"""A table from a file, whose columns get their types as they are asked for."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import joblib
import numpy as np
import pandas as pd

from sortd._cli.files import categories
from sortd._cli.files.cells import Cells
from sortd._cli.files.columns import ColumnReader
from sortd._cli.files.conventions import Conventions
from sortd._cli.files.formats import Expected, as_cells, open_file
from sortd._cli.files.header import folded
from sortd._cli.files.missing import Missing
from sortd._cli.files.notes import Notes
from sortd._cli.files.options import ReadOptions
from sortd._cli.files.texts import matching
from sortd._support import messages
from sortd._tables.features import Column
from sortd._tables.spelling import meaning
from sortd._tables.targets import plain_labels

_CELLS_AT_ONCE = 2**17
# In shorter columns most of the time goes to Python, where threads only get in each other's way.
_ROWS_FOR_THREADS = 2**14
_MOST_THREADS = 8


class Sheet:
    def __init__(
        self,
        path: str,
        options: ReadOptions,
        note: Callable[[str], None],
        expected: Expected | None = None,
    ) -> None:
        expected, self._note = expected or Expected(), Notes(note)
        training = expected.training
        opened = open_file(path, options, expected, self._note)
        self._columns, self.names = opened.columns, list(opened.columns)
        self.rows, self.line_of = opened.rows, opened.line_of
        self.guessed_encoding = opened.guessed_encoding
        self._by_folded: dict[str, list[str]] | None = None
        missing = [*training.listed("missing"), *options.missing]
        self._missing = Missing(missing)
        # In these, only an empty cell is missing.
        self._verbatim = {self.find(name) for name in options.categorical}
        self._verbatim |= {cells.name for cells in self._texts() if cells.is_declared}
        self._facts = {**opened.facts, "missing": missing, "categorical": sorted(self._verbatim)}
        self._verbatim.update(*map(self._alike, training.listed("categorical")))
        self._conventions = Conventions(
            options, opened.delimiter, training, self._texts, self._missing, self._note
        )
        self._reader = ColumnReader(self._conventions, self._missing, self._note)

    @property
    def habits(self) -> dict[str, Any]:
        """All that is needed to read the columns that were asked for in the same way again."""
        return self._facts | self._conventions.habits.saved

    def find(self, name: str) -> str:
        """The column of that name, or else the only one that differs in case or spaces."""
        if len(alike := self._alike(name)) != 1:
            raise ValueError(messages.unknown("column", name, self._columns))
        return alike[0]

    def has(self, name: str) -> bool:
        return bool(self._alike(name))

    def settled(self, names: list[str]) -> dict[str, Any]:
        """Columns as `inferred` gives them. Their text is let go, to make room."""
        columns = {}
        for name in self.prepared(names):
            columns[name] = self._columns[name] = self._inferred(name)
        return columns

    def prepared(self, names: list[str]) -> Iterator[str]:
        """Gives the names back one by one, while it works ahead on their columns."""
        size = max(_CELLS_AT_ONCE // self.rows, 1)
        batches = [names[start : start + size] for start in range(0, len(names), size)]

        def prepare(batch: list[str]) -> list[str]:
            columns = (self._columns[self.find(name)] for name in batch)
            self._reader.prepare([cells for cells in columns if isinstance(cells, Cells)])
            return batch

        pool = ThreadPoolExecutor(min(joblib.cpu_count(), _MOST_THREADS))
        try:
            for batch in (pool.map if self.rows >= _ROWS_FOR_THREADS else map)(prepare, batches):
                yield from batch
        finally:
            pool.shutdown(cancel_futures=True)

    def inferred(self, name: str) -> pd.Series:
        """A column as what most of its cells are. A stray value among those is an error."""
        return pd.Series(self._inferred(self.find(name)), copy=False)

    def like(self, column: Column) -> Any:
        """A column read as it was in training."""
        cells = self._column(self.find(column.name))
        if column.kind in ("category", "ordered"):
            known = (*column.categories, *column.lookalikes)
            return self._as_known(column.name, known, column.held_as == "values")
        if isinstance(cells, Cells):
            return self._reader.as_kind(cells, column.kind)
        return self._without_codes(cells)

    def as_written(self, name: str) -> list[Any]:
        """A column untouched, so that an identifier such as 007 keeps its zeros."""
        if isinstance(cells := self._column(self.find(name)), Cells):
            return list(cells.values.fill_null("").to_pylist())
        values = pd.Series(cells).astype(object)
        return list(values.where(values.notna(), None))

    def labels(self, name: str, known: Sequence[str]) -> pd.Series:
        """A target, spelt as in `known` wherever it means the same."""
        if all(meaning(text) is not None for text in known):
            texts = self._as_known(name, known, False, Notes(lambda _: None))
            if not set(texts) <= {*known, None}:
                with contextlib.suppress(ValueError):
                    typed = as_cells(name, plain_labels(self.inferred(name)))
                    is_absent = matching(typed.distinct.texts, "")
                    texts = categories.as_known(typed, known, is_absent, True, self._note)
        else:
            texts = self._as_known(name, known, False)
        return pd.Series(texts, dtype=object)

    def _alike(self, name: str) -> list[str]:
        if name in self._columns:
            return [name]
        if self._by_folded is None:
            by_folded: dict[str, list[str]] = {}
            for own in self.names:
                by_folded.setdefault(folded(own), []).append(own)
            self._by_folded = by_folded
        return self._by_folded.get(folded(name), [])

    def _texts(self) -> Iterator[Cells]:
        return (cells for cells in self._columns.values() if isinstance(cells, Cells))

    def _column(self, name: str) -> Any:
        if isinstance(cells := self._columns[name], Cells) and cells.fault:
            raise ValueError(f"The column {name!r} {cells.fault}.")
        return cells

    def _inferred(self, name: str) -> Any:
        cells = self._column(name)
        if name in self._verbatim and isinstance(cells, Cells | pd.Series):
            return pd.Categorical(self._as_known(name, (), False))
        return (
            self._reader.inferred(cells) if isinstance(cells, Cells) else self._without_codes(cells)
        )

    def _without_codes(self, values: Any) -> Any:
        if not isinstance(values, pd.Series):
            return values
        if pd.api.types.is_any_real_numeric_dtype(values):
            dtype = values.dtype if values.dtype == np.float32 else np.float64
            is_code = self._missing.are_codes(values.to_numpy(dtype, na_value=np.nan))
            return values.mask(is_code).array if is_code.any() else values.array
        return values.array

    def _as_known(
        self, name: str, known: Sequence[str], were_typed: bool, note: Notes | None = None
    ) -> Any:
        name = self.find(name)
        if not isinstance(cells := self._column(name), Cells):
            cells = as_cells(name, pd.Series(cells))
        distinct = cells.distinct
        is_verbatim = name in self._verbatim
        is_absent = matching(distinct.texts, "") if is_verbatim else self._missing.among(distinct)
        return categories.as_known(cells, known, is_absent, were_typed, note or self._note)
