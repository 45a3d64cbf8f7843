"""`class_weight` as a factor for each class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._support import checks, messages


def class_factors(given: Any, classes: NDArray[Any], totals: NDArray[Any]) -> NDArray[np.float64]:
    """`totals` is the weight of each class."""
    if isinstance(given, str) and given == "balanced":
        return np.asarray(totals.sum() / len(classes) / np.where(totals > 0, totals, 1))
    if not isinstance(given, Mapping):
        raise ValueError(f"class_weight must be 'balanced', a dict or None, not {given!r}.")
    labels = classes.tolist()
    strange = [label for label in given if label not in labels]
    # A fold may lack a class, so a strange key is only a mistake if a class goes without.
    if strange and not all(label in given for label in labels):
        raise ValueError(
            f"class_weight names {messages.listing(strange)}, but the classes are "
            f"{messages.listing(labels)}."
        )
    factors = [checks.real("class_weight", given.get(label, 1), 0, 1e300) for label in labels]
    return np.array(factors)
