"""How a forest's labels stand for predictions: as numbers, as classes, or as rows of a table."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.class_vectors import ClassVectors
from sortd.targets import Target

Array = NDArray[np.float64]
# Given some leaves and an amount for each: by row, the sum of the amounts of those that hold it.
Spread = Callable[[Any, Array], Array]
# Given some leaves and a vector for each row: by leaf, the sum of its rows' vectors.
Gather = Callable[[Any, Array], Array]
_ALL = slice(None)


class NumberCoding:
    """A label is the number that is predicted."""

    # Whether trees that differ only in their labels have different shapes.
    is_discrete = False
    bytes_per_prediction = 8
    # How long the second axis of a `SumEvaluator`'s vectors must be.
    terms_needed: int | None = None

    def check(self, labels: Any) -> None:
        """Raises ValueError for a label that stands for nothing."""

    def predicted(self, labels: Any) -> Array:
        """The predictions as the methods of a `Target` take them."""
        return np.asarray(labels)

    def predictions(self, labels: Any) -> NDArray[Any]:
        """The predictions as the user gets them."""
        return self.predicted(labels)

    def prediction(self, label: float) -> Any:
        return label

    def label(self, prediction: Any) -> float:
        """Raises ValueError if no label stands for it."""
        return float(prediction)

    def labels_on(self, forest: _core.Forest, tested: Any) -> NDArray[Any]:
        """The label that each tree gives each row, with shape (trees, rows)."""
        return forest.predict_numbers(tested)

    def term(self, labels: Array, k: int) -> Array:
        """What a `SumEvaluator` multiplies `vectors[row, k]` by, for each label."""
        return labels**k

    def leaf_sums(self, vectors: Any, labels: Array, gather: Gather) -> Array:
        """By leaf, what it adds to the totals of a `SumEvaluator`."""
        sums = np.zeros((len(labels), vectors.shape[2]))
        for k, by_row in enumerate(np.swapaxes(vectors, 0, 1)):
            sums += gather(_ALL, by_row) * self.term(labels, k)[:, None]
        return sums

    def votes(
        self, labels: Array, shares: Array, spread: Spread, extremes: Callable[[], Any]
    ) -> tuple[Array, Any]:
        """The cells and the columns of `RashomonSet.votes`. `shares` are of the trees, by leaf."""
        low, high = extremes()
        by_output = self.predicted(labels).reshape(len(labels), -1).T
        means = np.column_stack([spread(_ALL, shares * own) for own in by_output])
        return np.hstack([means.clip(low, high), low, high]), ["mean", "min", "max"]


class ClassCoding(NumberCoding):
    """A label is the index of a class."""

    is_discrete = True

    def __init__(self, target: Target) -> None:
        self._classes, self._listed = np.asarray(target.classes), target.class_list
        self.bytes_per_prediction = self._classes.itemsize + 2
        self.terms_needed = len(self._listed)

    def check(self, labels: Any) -> None:
        own = np.asarray(labels, dtype=np.float64)
        if not ((own >= 0) & (own < len(self._listed)) & (np.floor(own) == own)).all():
            raise ValueError("A leaf's label is not the index of a class.")

    def predictions(self, labels: Any) -> NDArray[Any]:
        return np.asarray(self._classes[np.asarray(labels).astype(np.uint16, copy=False)])

    def prediction(self, label: float) -> Any:
        return self._listed[int(label)]

    def label(self, prediction: Any) -> float:
        return self._listed.index(prediction)

    def labels_on(self, forest: _core.Forest, tested: Any) -> NDArray[Any]:
        return forest.predict_classes(tested)

    def term(self, labels: Array, k: int) -> Array:
        return np.asarray(labels == k, np.float64)

    def leaf_sums(self, vectors: Any, labels: Array, gather: Gather) -> Array:
        sums = np.zeros((len(labels), vectors.shape[2]))
        for label in np.unique(labels).astype(int).tolist():
            chosen = np.flatnonzero(labels == label)
            if isinstance(vectors, ClassVectors):
                columns, by_row = vectors.of_class(label)
            else:
                columns, by_row = list(range(vectors.shape[2])), vectors[:, label]
            sums[chosen[:, None], columns] = gather(chosen, by_row)
        return sums

    def votes(
        self, labels: Array, shares: Array, spread: Spread, extremes: Callable[[], Any]
    ) -> tuple[Array, Any]:
        leaves = (labels == k for k in range(len(self._listed)))
        by_class = np.column_stack([spread(chosen, shares[chosen]) for chosen in leaves])
        # Dividing by a sum that is 1 but for rounding makes a unanimous vote exactly 1.
        return by_class / by_class.sum(axis=1, keepdims=True), self._classes


class VectorCoding(NumberCoding):
    """A label is the index of a row of numbers. No two rows are equal."""

    def __init__(self, vectors: Array, outputs: Sequence[str]) -> None:
        self._vectors, self._outputs = vectors, outputs
        self.bytes_per_prediction = 16 + 8 * len(outputs)

    def check(self, labels: Any) -> None:
        if not np.isin(labels, np.arange(len(self._vectors))).all():
            raise ValueError("A leaf's label is not the index of a prediction.")

    def predicted(self, labels: Any) -> Array:
        return np.asarray(self._vectors[np.asarray(labels).astype(np.intp)])

    def prediction(self, label: float) -> Any:
        return tuple(self._vectors[int(label)].tolist())

    def label(self, prediction: Any) -> float:
        if prediction not in self._labels:
            raise ValueError(f"No leaf predicts {prediction!r}.")
        return self._labels[prediction]

    @cached_property
    def _labels(self) -> dict[tuple[float, ...], int]:
        return {tuple(row): label for label, row in enumerate(self._vectors.tolist())}

    def term(self, labels: Array, k: int) -> Array:
        power, output = divmod(k - 1, len(self._outputs))
        return np.asarray(self._vectors[labels.astype(np.intp), output] ** (power + 1))

    def votes(
        self, labels: Array, shares: Array, spread: Spread, extremes: Callable[[], Any]
    ) -> tuple[Array, Any]:
        cells, figures = super().votes(labels, shares, spread, extremes)
        return cells, [f"{figure} {name}" for figure in figures for name in self._outputs]
