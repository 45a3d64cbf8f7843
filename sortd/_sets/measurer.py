"""Runs an evaluator over a compressed set."""

import functools
import inspect
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.class_vectors import ClassVectors
from sortd._plugin_api.evaluator import (
    EvaluationData,
    Evaluator,
    PostEvaluator,
    SplitTest,
    SumEvaluator,
)
from sortd._plugin_api.rows import Rows, RowSource
from sortd._registry import registry
from sortd._sets.overlay import Overlay, Unfolding
from sortd._sets.schema import Schema
from sortd._support import checks, limits, messages

_RESERVED = ("objective", "n_leaves", "n_trees", "rank")
_ROWS_AT_ONCE = 2**14
_SECONDS_AT_ONCE = 0.02
_BYTES_PER_OUTCOME = 64
# Gives the metrics of some value ids.
Finalizer = Callable[[NDArray[np.uint32]], Mapping[str, Any]]


class Measurer:
    """An evaluator made ready for some rows. It can measure several sets."""

    def __init__(
        self, evaluator: str | Evaluator, schema: Schema, X: Any, y: Any, row_data: dict[str, Any]
    ) -> None:
        options = dict(row_data)
        self._overlay = Overlay(schema, X)
        self.data = self._overlay.data(y, options.pop("sample_weight", None), options)
        self._overlay.table.check_row_order(options)
        found = registry().find("evaluator", evaluator) if isinstance(evaluator, str) else evaluator
        if callable(found):
            found, options = _made_by(found, evaluator, self.data, options), {}
        if not isinstance(found, PostEvaluator | SumEvaluator):
            raise TypeError(f"Expected a name, a PostEvaluator or a SumEvaluator, not {found!r}.")
        if isinstance(found, SumEvaluator) and options:
            raise TypeError(f"A SumEvaluator takes no {messages.listing(options)}.")
        self.evaluator = found
        self.row_data = checks.row_columns(options, len(self.data.y))

    def measure(self, forest: _core.Forest) -> tuple[_core.Tally, pd.DataFrame]:
        """The tally, and a row for each of its outcomes, indexed by its first tree's rank."""
        tally, finalize = self._tally(forest)
        return tally, self._frame(tally.rows(), finalize)

    def measure_within(
        self, forest: _core.Forest, schema: Schema, memory: int | None, deadline: float
    ) -> Iterator[pd.DataFrame]:
        """The same rows, a few at a time. Raises MemoryError or OutOfTime at a limit."""
        self._overlay.use(schema)
        self._overlay.start_over(memory, deadline)
        tally, finalize = self._tally(forest)
        self._overlay.check_room(_BYTES_PER_OUTCOME * len(tally), "The trees' values")
        rows, start, size = tally.rows(), 0, 16
        while start < len(rows["ranks"]):
            started = time.monotonic()
            yield self._frame({k: v[start : start + size] for k, v in rows.items()}, finalize)
            start += size
            if time.monotonic() - started < _SECONDS_AT_ONCE:
                size = min(4 * size, _ROWS_AT_ONCE)

    def _tally(self, forest: _core.Forest) -> tuple[_core.Tally, Finalizer]:
        unfolding = self._overlay.unfold(forest)
        if isinstance(self.evaluator, SumEvaluator):
            return self._add_vectors(self.evaluator, unfolding)
        if self.evaluator.combine is None and self.evaluator.split is None:
            return self._add_values(self.evaluator, unfolding)
        return self._combine_values(self.evaluator, unfolding)

    def _frame(self, rows: dict[str, NDArray[Any]], finalize: Finalizer) -> pd.DataFrame:
        places, values = pd.factorize(rows["values"])
        columns = {"objective": rows["costs"] / self._overlay.schema.unit}
        columns["n_leaves"] = rows["leaves"].astype(np.int64)
        for name, column in finalize(values).items():
            if name in _RESERVED:
                raise ValueError(f"A metric cannot be called {name!r}: that column is sortd's own.")
            if np.shape(column) != values.shape:
                raise ValueError(f"finalize must give one {name!r} for each row of totals.")
            columns[name] = np.asarray(column)[places]
        columns["n_trees"] = rows["trees"]
        return pd.DataFrame(columns, pd.Index(rows["ranks"], name="rank"), copy=False)

    def _add_vectors(
        self, evaluator: SumEvaluator, unfolding: Unfolding
    ) -> tuple[_core.Tally, Finalizer]:
        vectors, overlay = self._checked_vectors(evaluator), self._overlay
        width = vectors.shape[2]
        overlay.check_room(8 * len(unfolding.labels) * width, "The leaves' sums")
        leaves = overlay.schema.coding.leaf_sums(
            vectors, unfolding.labels, lambda own, rows: overlay.sums(unfolding.regions[own], rows)
        )
        tally = overlay.tally(unfolding.forest, leaves)

        def finalize(values: NDArray[np.uint32]) -> Mapping[str, Any]:
            # The totals, and a few arrays like them that `finalize` may make.
            limits.refuse_beyond_memory(24 * len(values) * width, "The trees' totals")
            return _mapping(evaluator.finalize(tally.sums(values)))

        return tally, finalize

    def _checked_vectors(self, evaluator: SumEvaluator) -> ClassVectors | NDArray[np.float64]:
        given = evaluator.vectors
        vectors = given if isinstance(given, ClassVectors) else np.asarray(given, dtype=np.float64)
        rows, shape = len(self.data.y), vectors.shape
        middle = self._overlay.schema.coding.terms_needed or "powers"
        if len(shape) != 3 or shape[0] != rows or 0 in shape or middle not in ("powers", shape[1]):
            raise ValueError(f"vectors must have shape ({rows}, {middle}, width), not {shape}.")
        return vectors

    def _add_values(
        self, evaluator: PostEvaluator, unfolding: Unfolding
    ) -> tuple[_core.Tally, Finalizer]:
        values = self._leaf_values(evaluator, unfolding)
        try:
            leaves = np.array(values, dtype=np.float64)
            if leaves.ndim > 2 or None in values:
                raise TypeError
        except (TypeError, ValueError):
            raise TypeError(
                "Without combine, leaf must give numbers, or tuples of numbers of one length."
            ) from None
        is_scalar = leaves.ndim == 1
        vectors = leaves[:, None] if is_scalar else leaves
        tally = self._overlay.tally(unfolding.forest, vectors)

        def finalize(ids: NDArray[np.uint32]) -> Mapping[str, Any]:
            sums = tally.sums(ids).tolist()
            return _metrics(evaluator, [row[0] if is_scalar else tuple(row) for row in sums])

        return tally, finalize

    def _combine_values(
        self, evaluator: PostEvaluator, unfolding: Unfolding
    ) -> tuple[_core.Tally, Finalizer]:
        ids: dict[Hashable, int] = {}
        values: list[Hashable] = []
        join = joiner(evaluator, self._overlay.schema)

        def intern(value: Hashable) -> int:
            try:
                known = ids.setdefault(value, len(values))
            except TypeError:
                raise TypeError(
                    f"Callbacks must give hashable values, such as tuples, not {value!r}."
                ) from None
            if known == len(values):
                values.append(value)
            return known

        leaves = [intern(value) for value in self._leaf_values(evaluator, unfolding)]

        def combine(feature: int, left: int, right: int) -> int:
            return intern(join(feature, values[left], values[right]))

        tally = self._overlay.tally(unfolding.forest, leaves, combine, evaluator.split is not None)
        return tally, lambda ids: _metrics(evaluator, [values[i] for i in ids.tolist()])

    def _leaf_values(self, evaluator: PostEvaluator, unfolding: Unfolding) -> list[Hashable]:
        data, overlay = self.data, self._overlay
        source = RowSource(data.y, data.weights, self.row_data, data.target)
        regions, places = np.unique(unfolding.regions, return_inverse=True)

        @functools.cache
        def counts(label: Any, feature: int | str | None) -> list[int]:
            """The count in every region at once, since the other leaves will ask for the same."""
            chosen = np.ones(len(data.y), dtype=np.bool_) if label is None else data.y == label
            if feature is not None:
                test = overlay.schema.binary_feature(feature)
                chosen = chosen & (overlay.schema.encode(overlay.table, [test])[:, 0] > 0)
            return list(map(int, overlay.regions.sums(regions, chosen[:, None])[:, 0]))

        def rows(place: int) -> Rows:
            indices = functools.partial(overlay.regions.rows, regions[place])
            return Rows(source, indices, lambda label, feature: counts(label, feature)[place])

        @functools.cache
        def value(place: int, label: float) -> Hashable:
            overlay.watch.seconds_left()
            overlay.watch.tick()
            return evaluator.leaf(rows(place), given_to(evaluator, overlay.schema, label))

        return list(map(value, places.tolist(), unfolding.labels.tolist()))


def given_to(evaluator: PostEvaluator, schema: Schema, label: float) -> Any:
    """A leaf's prediction in the form that the evaluator asks for."""
    if not evaluator.encoded:
        return schema.coding.prediction(label)
    return int(label) if schema.coding.is_discrete else schema.coding.predicted([label])[0]


def joiner(evaluator: PostEvaluator, schema: Schema) -> Callable[[int, Any, Any], Hashable]:
    """`split` or `combine`, as a function of the feature's index and the values of both sides."""
    combine, split = evaluator.combine, evaluator.split
    if split is not None:

        @functools.cache
        def test(place: int) -> SplitTest:
            return SplitTest(schema.features[place].column.name, schema.features[place].name)

        return lambda feature, left, right: split(test(feature), left, right)
    assert combine is not None
    return lambda _, left, right: combine(left, right)


def _made_by(
    factory: Callable[..., object], name: object, data: EvaluationData, options: dict[str, Any]
) -> Any:
    try:
        inspect.signature(factory).bind(data, **options)
    except TypeError as error:
        shown = getattr(name, "__name__", name)
        raise TypeError(f"The evaluator {shown!r} cannot take these arguments: {error}.") from None
    return factory(data, **options)


def _mapping(metrics: object) -> Mapping[str, Any]:
    if not isinstance(metrics, Mapping):
        raise TypeError(f"finalize must give a dict of metrics by name, not {metrics!r}.")
    return metrics


def _metrics(evaluator: PostEvaluator, values: list[Any]) -> Mapping[str, Any]:
    if evaluator.finalize is None:
        return {"value": pd.Series(values, dtype=object).infer_objects()}
    frame = pd.DataFrame([dict(_mapping(evaluator.finalize(value))) for value in values])
    return dict(frame.items())
