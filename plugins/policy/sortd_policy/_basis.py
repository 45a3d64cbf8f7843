"""What the training rewards were adjusted for. Later rewards must be adjusted for the same."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sortd_policy._records import Basis, listing

_ADJUSTING = ("confounders", "propensity")


def basis_of(X: pd.DataFrame | None, given: Mapping[str, Any]) -> Basis:
    adjusting = [name for name in _ADJUSTING if name in given and "treatment" in given]
    return {"columns": [] if X is None else list(X.columns), "row_data": adjusting}


def as_in_training(X: pd.DataFrame, given: Mapping[str, Any], basis: Basis) -> pd.DataFrame:
    """The training columns of `X`. Any other might be the outcome, or follow from it."""
    if absent := [name for name in basis["row_data"] if name not in given]:
        raise ValueError(
            f"The training rewards were made with the row data {listing(absent)}, so these rows "
            "need it too. (explore counts its sensitive column among the confounders.)"
        )
    names = basis["columns"] or list(X.columns)
    by_position = [f"x{place}" for place in range(len(names))]
    absent = [name for name in names if name not in X]
    if absent and X.shape[1] == len(names) and by_position in (names, list(X.columns)):
        return X.set_axis(names, axis=1)
    if absent:
        raise ValueError(
            f"The rewards are adjusted for every training column, but X lacks {listing(absent)}."
        )
    return X[names]
