"""Group fairness as constraints. Each holds between every two groups of `sensitive_features`."""

import itertools
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sortd
from sortd.constraints import Limit, Quantity, share
from sortd_fairness._groups import groups_of, undefined_rate


def _pairs_of_rates(
    data: sortd.TrainingData, pos_label: Any, of_positives: bool | None = None
) -> Iterator[tuple[Quantity, Quantity]]:
    """A rate is the share predicted positive of a group's rows, or of its positives or others."""
    positive = data.positive_class(pos_label)
    groups, names = groups_of(data.row_data["sensitive_features"])
    counted = True if of_positives is None else (data.class_indices == positive) == of_positives
    rates = []
    for group, name in enumerate(names):
        if not (among := (groups == group) & counted).any():
            raise undefined_rate(name, bool(of_positives))
        rates.append(share(positive, among))
    return itertools.permutations(rates, 2)


def _from_0_to_1(name: str, value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be from 0 to 1, not {value!r}.")
    return value


@dataclass(frozen=True)
class _Gap(sortd.Constraint):
    max_gap: float
    pos_label: Any = None
    row_data = ("sensitive_features",)

    def _within_gap(self, data: sortd.TrainingData, of_positives: bool | None) -> list[Limit]:
        gap = _from_0_to_1("max_gap", self.max_gap)
        return [a - b <= gap for a, b in _pairs_of_rates(data, self.pos_label, of_positives)]


@dataclass(frozen=True)
class DemographicParity(_Gap):
    """The groups' shares of rows predicted positive differ by at most `max_gap`."""

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return self._within_gap(data, None)


@dataclass(frozen=True)
class EqualityOfOpportunity(_Gap):
    """The groups' true positive rates differ by at most `max_gap`."""

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return self._within_gap(data, True)


@dataclass(frozen=True)
class EqualizedOdds(_Gap):
    """The groups' true positive rates differ by at most `max_gap`, and so do the false ones."""

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return self._within_gap(data, True) + self._within_gap(data, False)


@dataclass(frozen=True)
class AdverseImpactRatio(sortd.Constraint):
    """Each group's share predicted positive is at least `min_ratio` times the highest.

    The four-fifths rule is 0.8. A tree that predicts no positive meets it.
    """

    min_ratio: float
    pos_label: Any = None
    row_data = ("sensitive_features",)

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        ratio = _from_0_to_1("min_ratio", self.min_ratio)
        return [a >= ratio * b for a, b in _pairs_of_rates(data, self.pos_label)]


CONSTRAINTS: dict[str, type[sortd.Constraint]] = {
    "demographic-parity": DemographicParity,
    "equality-of-opportunity": EqualityOfOpportunity,
    "equalized-odds": EqualizedOdds,
    "adverse-impact-ratio": AdverseImpactRatio,
}
