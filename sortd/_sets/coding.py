"""How a forest's labels stand for predictions: as numbers, as classes, or as rows of a table."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.class_vectors import ClassVectors
from sortd._plugin_api.rows import positive_class
from sortd.targets import Target

Array = NDArray[np.float64]
# Given some leaves and an amount for each: by row, the sum of the amounts of those that hold it.
Spread = Callable[[Any, Array], Array]
# Given some leaves and a vector for each row: by leaf, the sum of its rows' vectors.
Gather = Callable[[Any, Array], Array]
# Given some numbers for each leaf: by row, the least and the largest of the leaves that hold it.
Extremes = Callable[[Array], tuple[Array, Array]]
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

    def value(self, label: float) -> Any:
        """All that a leaf says. That is its prediction, unless it also has probabilities."""
        return self.prediction(label)

    def class_indices(self, labels: Any) -> NDArray[np.intp]:
        """The class that each label predicts, for a target that has classes."""
        return np.asarray(labels).astype(np.intp)

    def compared(self, labels: Any, tolerance: float) -> Array:
        """By label, the numbers that must be over `tolerance` apart for trees to disagree."""
        if tolerance > 0 and self.is_discrete:
            raise ValueError("A tolerance is for regression: classes are the same or they are not.")
        return self.predicted(labels).reshape(len(labels), -1)

    def label(self, prediction: Any) -> float:
        """The label of a `value`. Raises ValueError if there is none."""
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
        self, labels: Array, shares: Array, spread: Spread, extremes: Extremes
    ) -> tuple[Array, Any]:
        """The cells and the columns of `RashomonSet.votes`. `shares` are of the trees, by leaf."""
        by_output = self.predicted(labels).reshape(len(labels), -1)
        low, high = extremes(by_output)
        means = np.column_stack([spread(_ALL, shares * own) for own in by_output.T])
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
        self, labels: Array, shares: Array, spread: Spread, extremes: Extremes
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

    def value(self, label: float) -> Any:
        return tuple(self._vectors[int(label)].tolist())

    def prediction(self, label: float) -> Any:
        return self.value(label)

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
        self, labels: Array, shares: Array, spread: Spread, extremes: Extremes
    ) -> tuple[Array, Any]:
        cells, figures = super().votes(labels, shares, spread, extremes)
        return cells, [f"{figure} {name}" for figure in figures for name in self._outputs]


class ShareCoding(VectorCoding):
    """A label is the index of a row of probabilities. To most callers it is the likeliest class."""

    def __init__(self, vectors: Array, target: Target) -> None:
        super().__init__(vectors, target.outputs)
        self._by_class, self._likeliest = ClassCoding(target), vectors.argmax(axis=1)
        self.bytes_per_prediction = 24 + self._by_class.bytes_per_prediction
        self.terms_needed = self._by_class.terms_needed

    def class_indices(self, labels: Any) -> NDArray[np.intp]:
        return np.asarray(self._likeliest[np.asarray(labels).astype(np.intp)])

    def _as_classes(self, labels: Any) -> Array:
        """The labels that a `ClassCoding` would have."""
        return self.class_indices(labels).astype(np.float64)

    def predictions(self, labels: Any) -> NDArray[Any]:
        return self._by_class.predictions(self.class_indices(labels))

    def prediction(self, label: float) -> Any:
        return self._by_class.prediction(self._likeliest[int(label)])

    def compared(self, labels: Any, tolerance: float) -> Array:
        if tolerance > 0:
            return self.predicted(labels)
        return self._by_class.compared(self._as_classes(labels), 0)

    def term(self, labels: Array, k: int) -> Array:
        return np.asarray(self.class_indices(labels) == k, np.float64)

    def leaf_sums(self, vectors: Any, labels: Array, gather: Gather) -> Array:
        return self._by_class.leaf_sums(vectors, self._as_classes(labels), gather)

    def votes(
        self, labels: Array, shares: Array, spread: Spread, extremes: Extremes
    ) -> tuple[Array, Any]:
        return self._by_class.votes(self._as_classes(labels), shares, spread, extremes)


class _OneProbability(NumberCoding):
    def __init__(self, by_label: Array) -> None:
        self._by_label = by_label

    def predicted(self, labels: Any) -> Array:
        return np.asarray(self._by_label[np.asarray(labels).astype(np.intp)])


def shown_class(target: Target, pos_label: Any) -> int | None:
    """The class whose probability is asked for, or None for all of more than two."""
    is_all = pos_label is None and len(target.class_list) != 2
    return None if is_all else positive_class(target, pos_label)


def probability_coding(vectors: Array, target: Target, pos_label: Any) -> NumberCoding:
    """Reads the labels of a `ShareCoding` as plain numbers."""
    if (place := shown_class(target, pos_label)) is None:
        return VectorCoding(vectors, target.outputs)
    return _OneProbability(vectors[:, place])
