"""A classifier's vectors for a `SumEvaluator`, where each class fills only a few columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import limits


@dataclass(frozen=True)
class ClassVectors:
    """Stands for an array of shape (rows, classes, width), and can become one."""

    shape: tuple[int, int, int]
    # For a class: the columns that are not all 0, and their values by row.
    of_class: Callable[[int], tuple[list[int], NDArray[np.float64]]]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        rows, classes, width = self.shape
        limits.refuse_beyond_memory(8 * rows * classes * width, "The evaluator's vectors")
        vectors = np.zeros(self.shape, dtype)
        for label in range(classes):
            columns, values = self.of_class(label)
            vectors[:, label, columns] = values
        return vectors
