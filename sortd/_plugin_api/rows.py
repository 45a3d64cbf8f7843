"""The view of some rows that callbacks are given."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import messages
from sortd._support.stable_names import public
from sortd.targets import Classes, Numbers, Target


def target_with(classes: NDArray[Any] | None) -> Target:
    """The built-in target with these classes, for data that a user made without naming a target."""
    return Numbers() if classes is None else Classes(classes)


def check_has_classes(target: Target) -> None:
    if not target.class_list:
        raise ValueError(f"A {target.task} target has no classes, so no class_indices.")


def positive_class(target: Target, pos_label: object) -> int:
    labels = target.class_list
    if pos_label is None and len(labels) == 2:
        return 1
    if pos_label not in labels:
        known = messages.listing(labels)
        raise ValueError(f"pos_label must be one of the classes {known}, not {pos_label!r}.")
    return labels.index(pos_label)


def indices_of_classes(labels: NDArray[Any], target: Target) -> NDArray[np.intp]:
    check_has_classes(target)
    if not isinstance(target, Classes):
        return target.class_indices(target.encode(labels))
    indices = np.full(len(labels), -1, dtype=np.intp)
    for index, label in enumerate(target.class_list):
        indices[labels == label] = index
    if (indices < 0).any():
        raise ValueError(
            f"The label {labels[indices < 0][:1].tolist()[0]!r} has no class index: the model's "
            f"classes are {messages.listing(target.class_list)}."
        )
    return indices


@dataclass(frozen=True)
class RowSource:
    """Whole columns, of which a `Rows` shows a part."""

    y: NDArray[Any]
    weights: NDArray[np.float64]
    row_data: Mapping[str, NDArray[Any]]
    target: Target

    @cached_property
    def class_indices(self) -> NDArray[np.intp]:
        return indices_of_classes(self.y, self.target)


class HasTarget:
    """The part of `TrainingData` and `EvaluationData` that keeps `target` and `classes` in step."""

    classes: NDArray[Any] | None
    target: Target

    def __post_init__(self) -> None:
        target = vars(self).get("target")
        if target is None or target.classes is not self.classes:
            vars(self)["target"] = target_with(self.classes)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@public
class Rows:
    """The rows in one leaf.

    You do not construct this: it is passed to the `leaf` callback of a `PostEvaluator` or a
    `sortd.objectives.LeafFunction`. ``len(rows)`` is the number of rows, which may be 0 on data
    other than the training data. Arrays are made when they are first asked for, and are read-only.
    """

    def __init__(
        self,
        source: RowSource,
        indices: Callable[[], NDArray[np.int64]],
        count: Callable[[Any, int | str | None], int] | None = None,
    ) -> None:
        self._source = source
        self._indices = indices
        self._count = count

    @cached_property
    def indices(self) -> NDArray[np.int64]:
        """The rows' positions in the table, ascending."""
        return _frozen(self._indices())

    @cached_property
    def y(self) -> NDArray[Any]:
        """The target, with the user's own labels."""
        return _frozen(self._source.y[self.indices])

    @property
    def labels(self) -> NDArray[Any]:
        """The same as `y`."""
        return self.y

    @cached_property
    def class_indices(self) -> NDArray[np.intp]:
        """The target as indices into `classes`."""
        return _frozen(self._source.class_indices[self.indices])

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """The rows' weights, which are ones if none were given."""
        return _frozen(self._source.weights[self.indices])

    @property
    def row_data(self) -> Mapping[str, NDArray[Any]]:
        """The extra per-row columns, by name."""
        return _Columns(self._source.row_data, self)

    @property
    def classes(self) -> NDArray[Any] | None:
        """All the model's classes, or None for regression."""
        return self._source.target.classes

    def __len__(self) -> int:
        return self._count(None, None) if self._count else len(self.indices)

    def num_instances_for_label(self, label: Any) -> int:
        """Count the rows that have a given target, whatever their weights.

        Parameters
        ----------
        label : object
            The target, as one of the user's own labels.

        Returns
        -------
        int
            The number of rows.
        """
        if self._count:
            return self._count(label, None)
        return int(np.count_nonzero(self.y == label))

    def num_instances_for_label_and_feature(self, label: Any, feature: int | str) -> int:
        """Count the rows that have a given target and pass a given test.

        Parameters
        ----------
        label : object
            The target, as one of the user's own labels.
        feature : int or str
            One of the binarizer's features, by index or by name.

        Returns
        -------
        int
            The number of rows, whatever their weights.

        Raises
        ------
        TypeError
            If called from a `LeafFunction`, since an objective cannot see features.
        """
        if not self._count:
            raise TypeError("An objective cannot see features; pass the column as row data.")
        return self._count(label, feature)


class _Columns(Mapping[str, NDArray[Any]]):
    def __init__(self, columns: Mapping[str, NDArray[Any]], rows: Rows) -> None:
        self._columns = columns
        self._rows = rows

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            raise KeyError(f"no row data named {name!r} was given")
        return self._columns[name][self._rows.indices]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
