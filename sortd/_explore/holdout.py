"""Sets the test rows aside in the way that suits the table, and says how."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from sortd._explore import splitting
from sortd._explore.codes import Codes, ranks_of
from sortd._explore.columns import Columns
from sortd._explore.copies import find_copies
from sortd._explore.identifiers import is_seldom_repeated_text
from sortd._explore.splitting import Fold, Mask
from sortd._support.messages import counted, quoted
from sortd._tables import suspicions
from sortd._tables.spelling import text_of

_FEWEST_GROUPS, _FEWEST_TRAINING_ROWS = 3, 8
# On fewer groups, the spread between them is itself a guess.
_ENOUGH_TEST_GROUPS = 10


@dataclass(frozen=True)
class Holdout:
    fold: Fold
    # Rows with the same number stay on one side: a user's group, or the copies of a row.
    units: Codes
    # The rank of each row's time.
    times: Codes | None
    # Which rows are the test rows, as a phrase that follows "They are".
    words: str
    notes: list[str]

    @classmethod
    def of(
        cls, given: Columns, strata: Codes, classes: Codes | None, chosen: Mask | None, rng: Any
    ) -> "Holdout":
        """`chosen` marks the user's own test rows."""
        X = given.X.loc[:, [not _only_labels_rows(own) for _, own in given.X.items()]]
        copies = find_copies(X, given.y, given.sensitive)
        units = copies if given.groups is None else _units_of(given.groups, copies)
        times = None if given.time is None else _ranks_in_time(given.time)
        if chosen is not None:
            fold = Fold(~chosen, chosen)
            notes = _on_copies(copies, fold) + _on_groups(given, fold)
            return cls(fold, units, times, "the rows that you gave", notes)
        # A later copy tells nothing new, so it goes with the first.
        firsts = None if times is None else splitting.earliest(times, copies)
        fold = _drawn(given, strata, units, firsts, rng)
        if times is None and classes is not None:
            fold = _with_every_class(fold, classes, units)
        notes = _on_copies(copies, fold) + _on_groups(given, fold) + _on_sizes(fold)
        return cls(fold, units, firsts, _in_words(given, times, fold), notes)


def marked_rows(test: Any, rows: int) -> Mask:
    """The test rows, from a true or false for each row or from their positions."""
    given = np.asarray(test)
    if given.ndim == 0:
        raise TypeError(
            f"test must be a table, a path, or say which rows to test on, not {test!r}."
        )
    if given.dtype == object and pd.api.types.infer_dtype(given, skipna=False) == "boolean":
        given = given.astype(np.bool_)
    if given.dtype.kind == "b" and len(given) == rows:
        return given
    if given.dtype.kind not in "iu" or len(np.unique(given)) < len(given):
        raise ValueError(
            f"test must be a table, True or False for each of the {rows:,} rows, or distinct "
            "positions of rows."
        )
    if len(outside := given[(given < 0) | (given >= rows)]):
        raise ValueError(f"test has the position {outside[0]}, but there are {rows:,} rows.")
    return np.isin(np.arange(rows), given)


def _only_labels_rows(column: pd.Series) -> bool:
    """Copies may differ in such a column, as in a key or in when they were stored."""
    if column.dtype.kind == "M":
        return suspicions.nearly_all_differ(column.nunique(), column.count())
    return is_seldom_repeated_text(column)


def _units_of(groups: pd.Series, copies: Codes) -> Codes:
    """Groups that share copies of a row go together, unless that would join most of them."""
    ranks, rows = ranks_of(groups), len(copies)
    # A row without a group stays only with its copies.
    units = np.where(ranks < 0, ranks.max() + 1 + copies, ranks)
    # Older versions of SciPy take only 32-bit indices here.
    pairs = units.astype(np.int32), units[copies].astype(np.int32)
    links = sparse.coo_array((np.ones(rows), pairs), (units.max() + 1,) * 2)
    joined = csgraph.connected_components(links, directed=False)[1][units]
    is_apart = np.bincount(joined).max() <= max(rows / 5, np.bincount(units).max())
    return np.asarray(joined if is_apart else units, np.intp)


def _ranks_in_time(time: pd.Series) -> Codes:
    time = time.infer_objects()
    is_text = pd.api.types.infer_dtype(time) == "string"
    if is_text or (isinstance(time.dtype, pd.CategoricalDtype) and not time.dtype.ordered):
        dates = None
        with contextlib.suppress(ValueError, TypeError):
            dates = pd.to_datetime(time.astype("string"), format="ISO8601", utc=True)
        if dates is None:
            raise ValueError(
                f"time must hold numbers, dates or ordered categories, but {_named(time, 'it')} "
                f"holds text such as {text_of(time.dropna().iloc[0])!r}, whose order is not known."
            )
        time = dates
    return np.asarray(pd.factorize(time, sort=True)[0])


def _named(column: pd.Series, otherwise: str) -> str:
    return quoted(column.name) if isinstance(column.name, str) else otherwise


def _drawn(given: Columns, strata: Codes, units: Codes, times: Codes | None, rng: Any) -> Fold:
    has_groups = given.groups is not None
    if has_groups and (count := len(np.unique(units))) < _FEWEST_GROUPS:
        raise ValueError(
            f"It takes at least {_FEWEST_GROUPS} groups to test a tree, and there are {count}."
        )
    fold = splitting.test_fold(strata, units, times, rng)
    if fold is None:
        what = "Every group begins at" if has_groups else "Every row has"
        hint = " Give groups or time, but not both." if has_groups else ""
        raise ValueError(f"{what} the same time, so none is later than the others.{hint}")
    if (kept := int((fold.learnt | fold.held).sum())) < len(units) / 2:
        raise ValueError(
            f"Most groups span the whole time, so only {kept:,} of the {len(units):,} rows could "
            "be parted both by group and by time. Give groups or time, but not both."
        )
    return fold


def _in_words(given: Columns, times: Codes | None, fold: Fold) -> str:
    groups = "" if given.groups is None else _named(given.groups, "the groups")
    if given.time is None or times is None:
        return f"drawn at random by {groups}" if groups else "drawn at random"
    first = text_of(given.time[fold.held].iloc[times[fold.held].argmin()]).removesuffix(" 00:00:00")
    new = f", and new in {groups}" if groups else ""
    return f"the latest by {_named(given.time, 'time')}, from {first} on{new}"


def _with_every_class(fold: Fold, classes: Codes, units: Codes) -> Fold:
    """A rare class stays in training, so that the model knows every class."""
    held = fold.held & ~np.isin(units, units[~np.isin(classes, classes[fold.learnt])])
    if not held.any():
        raise ValueError("Nearly every row or group has a class of its own. Is this the target?")
    return Fold(~held, held)


def _on_copies(copies: Codes, fold: Fold) -> list[str]:
    if seen := int(np.isin(copies[fold.held], copies[fold.learnt]).sum()):
        return [
            f"Of the test rows, {seen:,} {'is a copy' if seen == 1 else 'are copies'} of training "
            "rows, so the test score may be too hopeful."
        ]
    count = len(copies) - len(np.unique(copies))
    text = (
        f"{counted(count, 'row repeats', 'rows repeat')} an earlier row. The copies of a row stay "
        "together, in training or in the test."
    )
    return [text] * bool(count)


def _on_sizes(fold: Fold) -> list[str]:
    """Large groups, or many rows with one time, can leave the parts far from their usual sizes."""
    learnt, held = (int(own.sum()) for own in fold)
    parts = f"{counted(learnt, 'training row')} and {counted(held, 'test row')}"
    if learnt < _FEWEST_TRAINING_ROWS or (held < 2 and learnt >= 2 * _FEWEST_TRAINING_ROWS):
        raise ValueError(f"Keeping rows together by group or by time leaves {parts}: too few.")
    is_lopsided = not 0.05 <= held / (learnt + held) <= 0.5
    return [f"The rows can be parted only unevenly, into {parts}."] * is_lopsided


def _on_groups(given: Columns, fold: Fold) -> list[str]:
    if given.groups is None:
        return []
    notes, name = [], _named(given.groups, "the groups")
    ranks = ranks_of(given.groups)
    tested = np.unique(ranks[fold.held & (ranks >= 0)])
    if shared := int(np.isin(tested, ranks[fold.learnt]).sum()):
        notes.append(
            f"{counted(shared, 'value')} of {name} {'has' if shared == 1 else 'have'} both test "
            "rows and training rows, so the test score may be too hopeful."
        )
    if 0 < len(tested) < _ENOUGH_TEST_GROUPS:
        notes.append(
            f"The test rows come from only {counted(len(tested), 'value')} of {name}. On others, "
            "the score may well lie outside its interval."
        )
    if unused := int((~fold.learnt & ~fold.held).sum()):
        notes.append(
            f"Left out: {counted(unused, 'row')} from the time of the test, of values of {name} "
            "that are in training."
        )
    return notes
