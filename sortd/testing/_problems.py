"""The small random problems that the checks run on."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._models.base import SORTDEstimator
from sortd._models.for_task import estimator_for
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
) -> tuple[NDArray[np.uint8], Any, NDArray[np.float64], dict[str, Any]]:
    """`row_data` may hold a maker of the target, under "y"."""
    X = rng.integers(0, 2, (rows, 4)).astype(np.uint8)
    y: Any = None
    if task == "regression":
        y = np.round(X @ rng.random(4) + rng.random(rows) + 0.1, 2)
    elif task in ("classification", "risk"):
        y = rng.permutation(np.arange(rows) % n_classes)
    elif "y" not in row_data:
        raise ValueError(f"The checks make up classes and numbers. Pass make_y for {task!r}.")
    columns = {k: make(rng, rows) if callable(make) else make for k, make in row_data.items()}
    return X, columns.pop("y", y), rng.integers(1, 4, rows).astype(np.float64), columns


def estimator(task: str, *objective: Objective, **parameters: Any) -> SORTDEstimator:
    model = estimator_for(registry().find("target", task), {})
    own = {"objective": objective[0]} if objective else {}
    return model.set_params(drop_duplicate_features=False, **own, **parameters)
