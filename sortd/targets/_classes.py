"""A target that is one of some classes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd._support import checks, limits, messages
from sortd._support.json_values import list_of, require, typed
from sortd._support.messages import percent, quoted
from sortd._tables.targets import as_labels
from sortd.targets._base import Target
from sortd.targets._judge import Judge
from sortd.targets._judges import ClassJudge
from sortd.targets._losses import Loss
from sortd.targets._records import Array, Measure, Wording

_CLASS_DTYPE = re.compile(
    r"bool|u?int(8|16|32|64)|float(16|32|64)|str|bytes|object|datetime64\[\w+\]"
)
_MOST_SHARES, _MOST_NAMED = 3, 6


def _share(title: str, meaning: str) -> Measure:
    return Measure(title, meaning, higher_is_better=True, is_share=True)


@dataclass(frozen=True, eq=False)
class Classes(Target):
    """The target of classification. Its `y` holds indices of classes.

    On later rows, a label that is not a class has the index ``len(classes)``.

    Parameters
    ----------
    classes : ndarray
        The labels, sorted.
    """

    classes: NDArray[Any] = field()

    task = "classification"
    evaluator = "confusion"
    relies_on_objective = False
    measures: ClassVar[Mapping[str, Measure]] = {
        "accuracy": _share("accuracy", "The share of rows that the tree predicts rightly."),
        "balanced_accuracy": _share(
            "balanced accuracy", "The accuracy if every class counted the same, however rare."
        ),
        "precision": _share(
            "precision", "Of the rows predicted to be {positive}, the share that are."
        ),
        "recall": _share("recall", "Of the rows that are {positive}, the share predicted to be."),
        "f1": _share("F1 score", "Precision and recall in one. It is high only if both are."),
    }
    wording = Wording(
        leaf="the share of each class",
        distance="The share of rows for which it predicts otherwise.",
        apart="They disagree on {} of the rows.",
        in_shares=True,
        whole="the rows",
    )

    @staticmethod
    def estimator() -> type[Any]:
        return sortd.SORTDClassifier

    @classmethod
    def from_columns(cls, columns: Any) -> Any:
        return as_labels(columns) if columns.ndim == 1 else columns

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, NDArray[Any]]:
        y = checks.target(y)
        try:
            classes = np.unique(y)
        except TypeError:
            kinds = " and ".join(sorted({type(label).__name__ for label in y}))
            raise TypeError(f"The labels in y must be of one type, not {kinds}.") from None
        if any(isinstance(own, float) and not own.is_integer() for own in classes[:99].tolist()):
            raise ValueError(
                "Unknown label type: continuous. y has fractions; use SORTDRegressor, or make the "
                "labels text."
            )
        limits.refuse_above(limits.MAX_CLASSES, len(classes), "classes")
        return cls(classes), np.searchsorted(classes, y)

    def read(self, y: Any) -> NDArray[Any]:
        return checks.target(y)

    def encode(self, y: NDArray[Any]) -> NDArray[Any]:
        indices = np.full(len(y), len(self.classes), dtype=np.intp)
        for index, label in enumerate(self.classes):
            indices[y == label] = index
        if (indices == len(self.classes)).all():
            raise ValueError(
                f"No label in y, such as {y[:1].tolist()[0]!r}, is one of the model's classes "
                f"{messages.listing(self.classes.tolist())}."
            )
        return indices

    def order_by(self, y: NDArray[Any]) -> NDArray[Any]:
        return y

    @cached_property
    def class_list(self) -> list[Any]:
        """The classes as a list of Python's own values. Dates and durations stay NumPy's."""
        return list(self.classes) if self.classes.dtype.kind in "mM" else self.classes.tolist()

    @property
    def description(self) -> str:
        if len(self.classes) > _MOST_NAMED:
            return f"one of {len(self.classes)} classes"
        return " or ".join(map(quoted, self.class_list))

    @property
    def summary_names(self) -> list[str]:
        return [f"share {label}" for label in self.class_list]

    def summarise(
        self, y: NDArray[Any], weights: Array, leaves: NDArray[np.intp], totals: Array
    ) -> Array:
        width = len(self.classes) + 1
        by_leaf = np.bincount(leaves * width + y, weights, len(totals) * width).reshape(-1, width)
        # Dividing by the parts' own sum makes the share of a leaf's only class exactly 1.
        sums = by_leaf[:, :-1].sum(axis=1) + by_leaf[:, -1]
        return np.asarray(by_leaf[:, :-1] / np.where(sums > 0, sums, np.nan)[:, None])

    def describe(self, summary: Array, in_words: bool = False) -> list[str]:
        largest = sorted(self.shares(summary).items(), key=lambda item: -item[1])[:_MOST_SHARES]
        named = messages.class_named if in_words else str
        return [
            f"{percent(own, 0)} {named(self.text(self.class_list[k], 6))}" for k, own in largest
        ]

    def tabulate(self, summary: Array, by_weight: bool) -> dict[str, str]:
        return {"by weight" if by_weight else "of which": ", ".join(self.describe(summary, True))}

    def shares(self, summary: Array) -> dict[int, float]:
        return {place: summary[place] for place in np.flatnonzero(summary > 0).tolist()}

    def centres(self, summaries: Array, predicted: Array) -> Array:
        # Gini impurity is the variance of a class's indicator, summed over the classes.
        return summaries

    def goodness(self, summaries: Array, predicted: Array, weights: Array) -> str:
        right = summaries[np.arange(len(predicted)), predicted.astype(np.intp)]
        return f"accuracy {percent(round(float(weights @ right), 12))}"

    def distance(self, predicted: Array, others: Array) -> Array:
        return np.asarray(predicted != others)

    def loss(self, y: NDArray[Any], weights: Array) -> Loss:
        is_wrong = y[:, None] != np.arange(len(self.classes))
        return Loss.by_class("share of wrong predictions", is_wrong, unit=1)

    def verdict(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        right = 1 - np.average(predicted != y, weights=weights)
        commonest = np.bincount(y, weights)[: len(self.classes)].max() / weights.sum()
        return (
            f"is right for {percent(right)} of them. Always guessing the commonest class would be "
            f"right for {percent(commonest)}."
        )

    def group_rates(
        self, y: NDArray[Any], predicted: Array, positive: int | None
    ) -> dict[str, tuple[NDArray[Any], Any]]:
        if positive is None:
            return {"accuracy": (predicted == y, True)}
        label = quoted(self.class_list[positive])
        actual, chosen = y == positive, predicted == positive
        return {
            "accuracy": (predicted == y, True),
            f"are {label}": (actual, True),
            f"predicted {label}": (chosen, True),
            f"of the {label}, found": (chosen, actual),
            f"of the others, mistaken for {label}": (chosen, ~actual),
        }

    def judge(self) -> Judge:
        return ClassJudge()

    def to_json(self) -> dict[str, Any]:
        classes = self.classes
        dtype = {"U": "str", "S": "bytes"}.get(classes.dtype.kind, classes.dtype.name)
        if classes.dtype.kind == "S":
            values = [label.decode("latin-1") for label in classes]
        elif classes.dtype.kind == "M":
            values = classes.astype(np.int64).tolist()
        else:
            values = [v.item() if isinstance(v, np.generic) else v for v in classes]
        are_scalars = all(isinstance(v, str | int | float) for v in values)
        if not _CLASS_DTYPE.fullmatch(dtype) or not are_scalars:
            raise TypeError(f"Labels such as {classes[0]!r} cannot be saved; use text or numbers.")
        others = {name: own for name, own in super().to_json().items() if name != "classes"}
        return {"dtype": dtype, "values": values, **others}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        dtype, values = typed(data["dtype"], str), typed(data["values"], list)
        require(_CLASS_DTYPE.fullmatch(dtype), "the type of the classes is unknown")
        require(all(isinstance(v, str | int | float) for v in values), "a class is not a scalar")
        require(0 < len(set(values)) == len(values) <= limits.MAX_CLASSES, "the classes are wrong")
        require(max(len(str(value)) for value in values) <= 10_000, "a class's name is too long")
        if dtype == "bytes":
            values = [value.encode("latin-1") for value in list_of(values, str)]
        others = {own.name: data[own.name] for own in fields(cls)[1:]}
        return super().from_json({"classes": np.array(values, dtype=dtype), **others})
