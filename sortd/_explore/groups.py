"""Makes groups of a sensitive column that are large enough to compare."""

import itertools

import numpy as np
import pandas as pd

from sortd._support.messages import listing
from sortd._tables.spelling import text_of

_FEWEST_ROWS, _LEAST_SHARE = 30, 0.02
_MOST_NUMBERS, _BANDS = 8, 3
_MOST_NAMED = 3


def groups_of(train: pd.Series, test: pd.Series, notes: list[str]) -> tuple[pd.Series, pd.Series]:
    """Each row's group by name. The training rows alone decide what the groups are."""
    name = "The sensitive column" if train.name is None else f"The column {train.name!r}"
    if train.dtype.kind in "iufmM" and train.nunique() > _MOST_NUMBERS:
        ordered = train.dropna().sort_values()
        borders = np.arange(1, _BANDS) * len(ordered) // _BANDS
        cuts = ordered.iloc[borders].drop_duplicates().tolist()
        train, test = _bands(train, cuts), _bands(test, cuts)
        notes.append(f"{name} is compared in bands, cut at {' and '.join(map(text_of, cuts))}.")
    train, test = (own.astype(object).map(text_of, na_action="ignore") for own in (train, test))
    train, test = (own.where(own.notna(), "(missing)") for own in (train, test))
    sizes = train.value_counts().sort_index().sort_values(kind="stable")
    if len(sizes) < 2:
        raise ValueError(f"{name} has only one group in the training rows.")
    least = max(_FEWEST_ROWS, _LEAST_SHARE * len(train))
    # Only small groups go together, since a large one would hide their gap.
    pooled = list(sizes.index[: min(int((sizes < least).sum()), len(sizes) - 1)])
    if len(pooled) < 2:
        return train, test
    pool = " + ".join(pooled[::-1]) if len(pooled) <= _MOST_NAMED else f"{len(pooled)} small groups"
    notes.append(f"{name} has small groups, so these count as one: {listing(pooled[::-1], 6)}.")
    apart = sizes.index[len(pooled) :]
    return train.where(train.isin(apart), pool), test.where(test.isin(apart), pool)


def too_small(groups: pd.Series) -> list[str]:
    """The groups whose rates are mostly chance, if two others are left to compare."""
    sizes = groups.value_counts()
    return sorted(sizes.index[sizes < _FEWEST_ROWS]) if (sizes >= _FEWEST_ROWS).sum() > 1 else []


def _bands(values: pd.Series, cuts: list[object]) -> pd.Series:
    texts = list(map(text_of, cuts))
    middle = [f"over {low}, up to {high}" for low, high in itertools.pairwise(texts)]
    names = [f"up to {texts[0]}", *middle, f"over {texts[-1]}"]
    places = sum((values > cut).fillna(False).to_numpy(int) for cut in cuts)
    bands = pd.Series(np.array(names, object)[places], values.index, name=values.name)
    return bands.where(values.notna())
