"""How each column of a row may change in a counterfactual."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sortd._sets.inputs import Case
from sortd._sets.queries import listed
from sortd._support import messages

DIRECTIONS = ("up", "down")


class Moves:
    """The bins that one value may move to. It never becomes missing."""

    def __init__(self, case: Case, position: int, limit: Any) -> None:
        """`limit` is None, one of `DIRECTIONS`, or the categories that it may become."""
        self.bins = bins = case.inputs.bins[position]
        self._own = own = int(case.bins[position])
        self._given, self._value = case.given[position], case.values[position]
        self._values: dict[int, Any] = {}
        places = np.arange(bins.missing + 1)
        self.is_allowed = np.array(list(map(bins.has_known_value, places.tolist())))
        if limit is not None and bins.is_ordered:
            if not isinstance(limit, str) or limit not in DIRECTIONS:
                raise ValueError(
                    f"The column {bins.column.name!r} has an order, so its limit can only be 'up' "
                    f"or 'down', not {limit!r}."
                )
            if own != bins.missing:
                self.is_allowed &= places > own if limit == "up" else places < own
        elif limit is not None:
            self._values = self._listed(limit)
            self.is_allowed = np.isin(places, list(self._values))
        self.is_allowed[own] = False

    def _listed(self, categories: Any) -> dict[int, Any]:
        column = self.bins.column
        if isinstance(categories, str) or not isinstance(categories, Iterable):
            raise ValueError(
                f"The column {column.name!r} has no order, so give a list of the categories that "
                f"it may become, not {categories!r}."
            )
        given = list(categories)
        read, missing = column.read(pd.Series(given, dtype=object))
        if missing.any():
            raise ValueError(f"A change cannot make the column {column.name!r} missing.")
        by_bin = dict(zip(self.bins.bins_of(read, missing).tolist(), given, strict=True))
        for place, own in by_bin.items():
            if not self.bins.has_known_value(place):
                messages.warn_of_column(
                    f"No tree has a test for {own!r} in {column.name!r}, so it counts as an unseen "
                    f"category. Known: {messages.listing(column.categories)}."
                )
        return by_bin

    @property
    def ways(self) -> list[slice]:
        """The stretches of bins that lead ever further from the row's own value."""
        own, missing = self._own, self.bins.missing
        if not self.bins.is_ordered or own == missing:
            return [slice(0, missing)] if self.bins.is_ordered else []
        return [slice(own + 1, missing), *([slice(own - 1, None, -1)] if own else [])]

    def extent(self, bin_: int) -> float:
        """How large a move is, from 0 to 1."""
        has_distance = self.bins.is_ordered and self._own != self.bins.missing
        return abs(bin_ - self._own) / (self.bins.missing - 1) if has_distance else 1

    def value_in(self, bin_: int) -> Any:
        if bin_ not in self._values:
            value = self.bins.value_in(bin_, self._value)
            self._values[bin_] = _typed_as(self._given, value, rises=bin_ > self._own)
        return self._values[bin_]


def _typed_as(given: Any, value: Any, rises: bool) -> Any:
    """A new value in the type of the row's own, so that it can be written into the row."""
    if isinstance(given, bool | np.bool_) and not isinstance(value, str):
        return bool(value)
    if isinstance(value, pd.Timestamp) and isinstance(given, pd.Period):
        period = value.to_period(given.freq)
        return period + int(rises and period.start_time < value)
    if isinstance(value, pd.Timestamp) and getattr(given, "tzinfo", None):
        return pd.to_datetime(value, utc=True).tz_convert(given.tzinfo)
    return value


def allowed_moves(case: Case, columns: Any) -> dict[int, Moves]:
    """By position, for those of the argument `columns` that some tree tests and that can move."""
    schema, bins = case.inputs.schema, case.inputs.bins
    if not isinstance(columns, Mapping):
        columns = dict.fromkeys(schema.columns if columns is None else listed(columns))
    limits = {schema.position_of(name): limit for name, limit in columns.items()}
    moves = {at: Moves(case, at, limits[at]) for at in sorted(limits.keys() & bins.keys())}
    return {position: own for position, own in moves.items() if own.is_allowed.any()}
