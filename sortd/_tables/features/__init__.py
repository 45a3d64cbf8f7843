"""The kinds of test. Each knows its rows, its region of the input and its written forms."""

from collections.abc import Iterable
from typing import Any

from sortd import _pickles
from sortd._support.stable_names import pickled
from sortd._tables.column import Column
from sortd._tables.features.base import Feature
from sortd._tables.features.discrete import Category, CategorySet, Flag, Missing, one_of
from sortd._tables.features.or_missing import FlagOrMissing, ThresholdOrMissing
from sortd._tables.features.threshold import Threshold

__all__ = [
    "KINDS",
    "Category",
    "CategorySet",
    "Feature",
    "Flag",
    "FlagOrMissing",
    "Missing",
    "Threshold",
    "ThresholdOrMissing",
    "one_of",
]

# The kinds that every version of the files can hold.
FIRST_KINDS = (Category, Flag, Missing, Threshold)
# By the operator that stands for it in files and pickles.
KINDS: dict[str, type[Feature]] = {
    kind.operator: kind for kind in (*FIRST_KINDS, CategorySet, FlagOrMissing, ThresholdOrMissing)
}


def to_record(features: Iterable[Feature]) -> dict[str, Any]:
    """As plain data, for a pickle."""
    columns: dict[Column, int] = {}
    tests = [(columns.setdefault(f.column, len(columns)), f.operator, f.value) for f in features]
    return {"columns": [dict(vars(column)) for column in columns], "tests": tests}


def from_record(record: dict[str, Any]) -> tuple[Feature, ...]:
    columns = [Column(**fields) for fields in record["columns"]]
    return tuple(KINDS[kind](columns[place], value) for place, kind, value in record["tests"])


class Features(tuple[Feature, ...]):
    """A tuple that is pickled as a record."""

    def __reduce__(self) -> tuple[Any, ...]:
        return features_from_record, (_pickles.record(to_record(self)),)


@pickled
def features_from_record(record: dict[str, Any]) -> Features:
    return Features(from_record(_pickles.opened("binarizer", record)))
