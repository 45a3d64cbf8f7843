"""Group fairness as constraints. Each holds between every two groups of `sensitive_features`."""

import itertools
import numbers
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import sortd
from sortd.constraints import Limit, Quantity, share
from sortd_fairness._groups import as_names, compared, groups_of, undefined_rate


def _pairs_of_rates(
    data: sortd.TrainingData,
    pos_label: Any,
    of_positives: bool | None = None,
    ignored: Collection[Any] = (),
) -> Iterator[tuple[Quantity, Quantity]]:
    """The rates of every two groups, in both orders.

    A rate is the share predicted positive among a group's rows: all of them if `of_positives` is
    None, the positive ones if it is True, and the others if it is False.
    """
    positive = data.positive_class(pos_label)
    groups, names = groups_of(data.row_data["sensitive_features"])
    counted = True if of_positives is None else (data.class_indices == positive) == of_positives
    rates = []
    for group in compared(names, ignored):
        if not (among := (groups == group) & counted).any():
            raise undefined_rate(names[group], bool(of_positives))
        rates.append(share(positive, among))
    return itertools.permutations(rates, 2)


def _from_0_to_1(name: str, value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be from 0 to 1, not {value!r}.")
    return value


@dataclass(frozen=True, repr=False)
class _Gap(sortd.Constraint):
    max_gap: float
    pos_label: Any = None
    ignored_groups: Collection[Any] = field(default=(), kw_only=True, repr=False)
    row_data = ("sensitive_features",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ignored_groups", as_names(self.ignored_groups))

    def __repr__(self) -> str:
        ignored = f", ignored_groups={list(self.ignored_groups)}" if self.ignored_groups else ""
        own = f"max_gap={self.max_gap!r}, pos_label={self.pos_label!r}{ignored}"
        return f"{type(self).__qualname__}({own})"

    def _within_gap(self, data: sortd.TrainingData, of_positives: bool | None) -> list[Limit]:
        gap = _from_0_to_1("max_gap", self.max_gap)
        pairs = _pairs_of_rates(data, self.pos_label, of_positives, self.ignored_groups)
        return [a - b <= gap for a, b in pairs]


@dataclass(frozen=True, repr=False)
class DemographicParity(_Gap):
    """Require that the groups' shares of rows predicted positive differ by at most `max_gap`.

    The limit holds on the training rows, between every two groups. Give `fit` each row's group as
    `sensitive_features`.

    Parameters
    ----------
    max_gap : float
        The largest difference allowed, from 0 to 1.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.

    Examples
    --------
    >>> import numpy as np
    >>> import sortd
    >>> import sortd_fairness
    >>> X = np.arange(20).reshape(-1, 1)
    >>> y, groups = X[:, 0] >= 10, list("aaaaaaabbbaaabbbbbbb")
    >>> constraint = sortd_fairness.DemographicParity(0.2)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=1, constraints=[constraint])
    >>> selected = model.fit(X, y, sensitive_features=groups).predict(X)
    >>> [float(selected[np.array(groups) == name].mean()) for name in "ab"]
    [0.5, 0.7]
    """

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return self._within_gap(data, None)


@dataclass(frozen=True, repr=False)
class EqualityOfOpportunity(_Gap):
    """Require that the groups' true positive rates differ by at most `max_gap`.

    The limit holds on the training rows, between every two groups. Give `fit` each row's group as
    `sensitive_features`.

    Parameters
    ----------
    max_gap : float
        The largest difference allowed, from 0 to 1.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.
    """

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return self._within_gap(data, True)


@dataclass(frozen=True, repr=False)
class EqualizedOdds(_Gap):
    """Require that the groups' true and false positive rates each differ by at most `max_gap`.

    The limit holds on the training rows, between every two groups. Give `fit` each row's group as
    `sensitive_features`.

    Parameters
    ----------
    max_gap : float
        The largest difference allowed, from 0 to 1.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    ignored_groups : list, default=()
        Groups that no gap counts, such as those too small to have a rate. Their rows still count
        towards the accuracy.
    """

    def limits(self, data: sortd.TrainingData) -> list[Limit]:
        return self._within_gap(data, True) + self._within_gap(data, False)


@dataclass(frozen=True)
class AdverseImpactRatio(sortd.Constraint):
    """Require that each group's share predicted positive is at least `min_ratio` of the highest.

    The limit holds on the training rows. Give `fit` each row's group as `sensitive_features`. A
    tree that predicts no positive meets the limit.

    Parameters
    ----------
    min_ratio : float
        The least ratio allowed, from 0 to 1. The four-fifths rule is 0.8.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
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
