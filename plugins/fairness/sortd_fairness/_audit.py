"""How one tree treats each group, on any rows."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import sortd
from sortd_fairness import _intervals
from sortd_fairness._groups import groups_of
from sortd_fairness._intervals import Array, Estimate, Rate

EVERYONE = "(all)"
_COLUMNS = ["size", "among", "value", "low", "high"]
_COMPARED = ["baseline", "difference", "difference_low", "difference_high"]


def audit(
    tree: Any,
    X: Any,
    y: Any,
    *,
    sensitive_features: Any,
    baseline: Any = None,
    sample_weight: Any = None,
    pos_label: Any = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Measure each group's rates under one tree, with confidence intervals.

    The intervals assume that the rows are an independent sample, so use rows that the tree has not
    seen.

    Parameters
    ----------
    tree : sortd.Tree or estimator
        A tree, or a fitted classifier.
    X : table of shape (rows, columns)
        The raw rows to audit on.
    y : array-like of shape (rows,)
        Each row's class.
    sensitive_features : array-like of shape (rows,) or (rows, k)
        Each row's group. With several columns, each combination of values is a group.
    baseline : array-like of shape (rows,) or estimator, optional
        A model to compare with, such as the one now in use, or its predictions for these rows.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    pos_label : object, optional
        The class that counts as selected. By default the second of two.
    confidence : float, default=0.95
        The confidence level of each interval on its own.

    Returns
    -------
    DataFrame
        Indexed by `group`, with "(all)" for everyone, and by `measure`: `selection_rate`,
        `error_rate`, `false_positive_rate`, `false_negative_rate` and, for each single group,
        `adverse_impact_ratio`, which is its selection rate over the highest group's.

        The columns are the group's `size`; how many rows the rate is `among`; and its `value`,
        `low` and `high`, which are missing if the rate is undefined. A baseline adds its own value
        as `baseline`, and the tree's value less that as `difference`, with `difference_low` and
        `difference_high`.

    Examples
    --------
    >>> import numpy as np
    >>> import sortd
    >>> import sortd_fairness
    >>> X = np.arange(20).reshape(-1, 1)
    >>> y, groups = X[:, 0] >= 10, list("aaaaaaabbbaaabbbbbbb")
    >>> model = sortd.SORTDClassifier(max_depth=1).fit(X, y)
    >>> rates = sortd_fairness.audit(model, X, y, sensitive_features=groups)
    >>> rates.loc[("a", "selection_rate"), ["value", "low", "high"]].round(2).tolist()
    [0.3, 0.11, 0.6]
    """
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, not {confidence!r}.")
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    predictions = [np.asarray(tree.predict(X))]
    data = _data(y, sample_weight, predictions[0], getattr(tree, "classes_", None))
    if baseline is not None:
        given = baseline.predict(X) if hasattr(baseline, "predict") else baseline
        predictions.append(_baseline_labels(data, given))
    positive = data.target.class_list[data.positive_class(pos_label)]
    groups = _weights_by_group(data, sensitive_features)
    rates = [_Rates(data, own, positive, groups, z) for own in predictions]
    ratio_changes = _RatioChanges(*rates) if baseline is not None else None
    rows = {
        (name, measure): [np.count_nonzero(weights), *values]
        for name, weights in groups.items()
        for measure, values in _measures(rates, ratio_changes, name, z)
    }
    index = pd.MultiIndex.from_tuples(rows, names=["group", "measure"])
    return pd.DataFrame(list(rows.values()), index, _COLUMNS + _COMPARED * (baseline is not None))


class _Rates:
    """The rates of one model's predictions, by group and measure."""

    def __init__(
        self,
        data: sortd.EvaluationData,
        labels: NDArray[Any],
        positive: Any,
        groups: dict[Any, Array],
        z: float,
    ) -> None:
        is_selected, is_positive = labels == positive, data.y == positive
        self.by_group = {
            name: {
                "selection_rate": Rate(is_selected, weights),
                "error_rate": Rate(labels != data.y, weights),
                "false_positive_rate": Rate(is_selected, weights * ~is_positive),
                "false_negative_rate": Rate(~is_selected, weights * is_positive),
            }
            for name, weights in groups.items()
        }
        selections = {name: self.selection(name) for name in groups if name is not EVERYONE}
        self.highest = max(selections, key=lambda name: selections[name].value)
        ratios = _intervals.ratios_to_highest(list(selections.values()), z)
        self.ratios = dict(zip(selections, ratios, strict=True))
        self.estimates = {name: rate.estimate(z) for name, rate in selections.items()}
        # The groups that may truly have the highest rate.
        self.contenders = {name for name, (_, _, high) in self.ratios.items() if high >= 1}

    def selection(self, group: Any) -> Rate:
        return self.by_group[group]["selection_rate"]

    def contender_like(self, group: Any) -> Any:
        """The group itself if it is a contender under this model, and otherwise the highest."""
        return group if group in self.contenders else self.highest


class _RatioChanges:
    """Each group's adverse impact ratio under the tree, less that under the baseline."""

    def __init__(self, tree: _Rates, baseline: _Rates) -> None:
        self._tree, self._baseline = tree, baseline
        self._correlations = {
            name: _intervals.correlation(tree.selection(name), baseline.selection(name))
            for name in tree.ratios
        }

    def of(self, group: Any) -> Estimate:
        """The change, with an interval that holds whichever contender is truly the highest.

        Dividing by any group but the highest can only raise a ratio. So the baseline may divide by
        any group for the low end, and the tree for the high end. Where both models divide by the
        same group, most of that group's sampling error cancels.
        """
        tree, baseline = self._tree, self._baseline
        ratios = tree.ratios[group], baseline.ratios[group]
        first, second = ((value, low, min(high, 1)) for value, low, high in ratios)
        # Adding both margins is always safe, and is narrower where a contender is a small group.
        value, least, most = _intervals.difference(first, second, -1)
        if math.isnan(value):
            return _intervals.UNDEFINED
        low = min(
            self._with(group, own, baseline.contender_like(own))[1] for own in tree.contenders
        )
        high = max(
            self._with(group, tree.contender_like(own), own)[2] for own in baseline.contenders
        )
        return value, min(max(low, least), value), max(min(high, most), value)

    def _with(self, group: Any, in_tree: Any, in_baseline: Any) -> Estimate:
        """The change if those two were the highest groups."""
        tree, baseline = self._tree.estimates, self._baseline.estimates
        return _intervals.difference_of_ratios(
            (tree[group], tree[in_tree]),
            (baseline[group], baseline[in_baseline]),
            (self._correlations[group], self._correlations[in_tree] * (in_tree == in_baseline)),
        )


def _measures(
    models: list[_Rates], ratio_changes: _RatioChanges | None, group: Any, z: float
) -> Iterator[tuple[str, list[float]]]:
    """Each measure's name and cells for one group. `models` are the tree and any baseline."""
    for measure in models[0].by_group[group]:
        own, *others = (model.by_group[group][measure] for model in models)
        values: list[Any] = [np.count_nonzero(own.weights), *own.estimate(z)]
        for other in others:
            values += [other.value, *_intervals.paired_difference(own, other, z)]
        yield measure, values
    if group is not EVERYONE:
        tree = models[0]
        values = [np.count_nonzero(tree.selection(group).weights), *tree.ratios[group]]
        if ratio_changes is not None:
            values += [models[1].ratios[group][0], *ratio_changes.of(group)]
        yield "adverse_impact_ratio", values


def _data(y: Any, weights: Any, predictions: NDArray[Any], classes: Any) -> sortd.EvaluationData:
    rows = sortd.EvaluationData(predictions, np.ones(len(predictions)), None)
    y = rows.per_row("y", y)
    if y.ndim != 1 or pd.isna(y).any():
        raise ValueError("y must be one column, without missing values.")
    weights = rows.weights if weights is None else rows.per_row("sample_weight", weights)
    weights = weights.astype(np.float64)
    if weights.ndim != 1 or not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
        raise ValueError("sample_weight must be one column, finite, not negative and not all 0.")
    if classes is None:
        try:
            classes = np.array(sorted({*y.tolist(), *predictions.tolist()}), dtype=object)
        except TypeError:
            raise ValueError(
                f"The labels in y, such as {y[:1].tolist()[0]!r}, are of another type than the "
                f"tree's, such as {predictions[:1].tolist()[0]!r}."
            ) from None
    return sortd.EvaluationData(y, weights / weights.max(), classes)


def _baseline_labels(data: sortd.EvaluationData, given: Any) -> NDArray[Any]:
    labels = data.per_row("baseline", given)
    known = {*data.target.class_list, *data.y.tolist()}
    if labels.ndim != 1 or not set(labels.tolist()) <= known:
        raise ValueError(
            f"baseline must hold a predicted class for each row, one of {data.target.class_list}."
        )
    return labels


def _weights_by_group(data: sortd.EvaluationData, sensitive: Any) -> dict[Any, Array]:
    """For each group, and last for everyone, the rows' weights, with 0 outside the group."""
    rows = np.flatnonzero(data.weights)
    codes = np.full(len(data.weights), -1)
    codes[rows], names = groups_of(data.per_row("sensitive_features", sensitive)[rows])
    if EVERYONE in names:
        raise ValueError(f"The name {EVERYONE!r} is taken; give that group another.")
    groups = {name: data.weights * (codes == code) for code, name in enumerate(names)}
    return groups | {EVERYONE: data.weights}
