"""Turns sensitive features into numbered groups."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_MOST_GROUPS = 200


def groups_of(sensitive: NDArray[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    """Each row's group, and the groups in sorted order. Several columns are crossed."""
    if sensitive.ndim > 2:
        raise ValueError("sensitive_features must be a column or a table.")
    frame = pd.DataFrame(sensitive)
    if frame.isna().to_numpy().any():
        raise ValueError("sensitive_features has missing values; give those rows a group.")
    values = frame[0] if frame.shape[1] == 1 else pd.MultiIndex.from_frame(frame)
    codes, groups = pd.factorize(values, sort=True)
    if len(groups) > _MOST_GROUPS:
        raise ValueError(
            f"sensitive_features makes {len(groups):,} groups, more than {_MOST_GROUPS}. "
            "If it is a number, put it in bands first."
        )
    return codes, groups.tolist()


def as_names(ignored: Collection[Any]) -> tuple[Any, ...]:
    if isinstance(ignored, str) or not isinstance(ignored, Collection):
        raise TypeError(f"ignored_groups must be a list, such as [{ignored!r}].")
    return tuple(ignored)


def compared(groups: list[Any], ignored: Collection[Any]) -> list[int]:
    """The places of the groups that count. Some rows, such as a fold's, may lack an ignored one."""
    names = as_names(ignored)
    if not (places := [place for place, name in enumerate(groups) if name not in names]):
        raise ValueError("ignored_groups leaves no group to compare.")
    return places


def undefined_rate(group: Any, of_positives: bool) -> ValueError:
    """The error for a group that has no positive rows, or no negative ones."""
    rows, rate = ("positive", "true") if of_positives else ("negative", "false")
    return ValueError(
        f"The group {group!r} has no {rows} rows, so its {rate} positive rate is undefined. Merge "
        "it with another group, leave its rows out, or name it in ignored_groups."
    )
