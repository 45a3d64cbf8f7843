"""The small random problems that the checks run on."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._models.base import SORTDEstimator
from sortd._plugin_api.objective import Objective
from sortd._registry import registry

# Makes a column from a random generator and the number of rows; anything else is passed as it is.
RowData = Mapping[str, Callable[[np.random.Generator, int], Any] | object]
ROUNDS = 6


def require(holds: object, law: str) -> None:
    if not holds:
        raise AssertionError(law)


def random_problem(
    rng: np.random.Generator, task: str, n_classes: int, rows: int, row_data: RowData
) -> tuple[NDArray[np.uint8], NDArray[Any], NDArray[np.float64], dict[str, Any]]:
    if task not in ("classification", "regression"):
        raise ValueError(f"The checks make up classes and numbers, but no target for {task!r}.")
    X = rng.integers(0, 2, (rows, 4)).astype(np.uint8)
    if task == "regression":
        y = np.round(X @ rng.random(4) + rng.random(rows) + 0.1, 2)
    else:
        y = rng.permutation(np.arange(rows) % n_classes)
    columns = {k: make(rng, rows) if callable(make) else make for k, make in row_data.items()}
    return X, y, rng.integers(1, 4, rows).astype(np.float64), columns


def estimator(task: str, *objective: Objective, **parameters: Any) -> SORTDEstimator:
    kind: type[SORTDEstimator] = registry().find("target", task).estimator()
    return kind(*objective, drop_duplicate_features=False, **parameters)
