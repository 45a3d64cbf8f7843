"""What a report shows of one tree."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._plugin_api.evaluator import EvaluationData
from sortd._presentation.report.subject import Subject
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import Leaf, Node
from sortd._sets.overlay import evaluation_data
from sortd._sets.tree import Tree
from sortd._support import checks, messages
from sortd._tables.features import Feature
from sortd._tables.spelling import text_of
from sortd._tables.table import as_table

Array = NDArray[np.float64]


class Sample:
    """Labelled rows, to which many trees are applied."""

    def __init__(self, subject: Subject, X: Any, y: Any, groups: Any, weights: Any = None) -> None:
        self.table = as_table(X)
        self._schema, self._positive = subject.model.rashomon_set_._schema, subject.positive
        self.data = evaluation_data(self._schema, self.table, y, weights)
        self._tested: dict[Feature, NDArray[np.uint8]] = {}
        self._truth = self.data.y
        if self.data.classes is not None:
            correct = self.data.correct()
            self._truth = np.where(correct.any(axis=1), correct.argmax(axis=1), -1)
            # Numbers compare much faster than the user's labels.
            self.data = EvaluationData(self._truth, self.data.weights, np.arange(correct.shape[1]))
        self._groups, self._group_names = _named_groups(groups)

    def reach(self, tree: Tree) -> tuple[NDArray[np.intp], Array]:
        """Each row's leaf, and its label there as the forest has it."""
        ends = tree._reach_by(self._encode)
        return tree._leaf_numbers(ends), np.array(tree._labels)[ends]

    def _encode(self, features: list[Feature]) -> NDArray[np.uint8]:
        if fresh := [feature for feature in features if feature not in self._tested]:
            values = np.ascontiguousarray(self._schema.encode(self.table, fresh).T)
            self._tested.update(zip(fresh, values, strict=True))
        by_feature = np.array([self._tested[feature] for feature in features], np.uint8)
        return by_feature.reshape(len(features), self.table.rows).T

    def distance(self, labels: Array, others: Array) -> float:
        """The share of rows on which two trees disagree, or how far apart they are on average."""
        apart = np.abs(labels - others) if self.data.classes is None else labels != others
        return float(np.average(apart, weights=self.data.weights))

    def accuracy(self, labels: Array) -> float:
        return 1 - self.distance(labels, self._truth)

    def error(self, labels: Any) -> float:
        return self.distance(labels, self._truth)

    @property
    def is_weighted(self) -> bool:
        return checks.weights_differ(self.data.weights)

    @property
    def mean(self) -> float:
        return float(np.average(self._truth, weights=self.data.weights))

    @property
    def error_unit(self) -> float:
        """A squared error is given as a share of the target's variance."""
        if self.data.classes is not None:
            return 1
        return float(np.average((self._truth - self.mean) ** 2, weights=self.data.weights)) or 1

    def commonest_share(self) -> float:
        totals = np.bincount(self._truth + 1, self.data.weights)
        return float(totals[1:].max() / totals.sum())

    def by_group(self, labels: Array) -> list[list[Any]]:
        """A row for each group: its name, its size, and the figures that `group_columns` names."""
        if not self._group_names:
            return []
        truth = self._truth
        if self.data.classes is None:
            rates = [self._means(truth), self._means(labels), self._means(np.abs(labels - truth))]
        elif self._positive is None:
            rates = [self._means(labels == truth)]
        else:
            actual, predicted = truth == self._positive, labels == self._positive
            rates = [self._means(own) for own in (labels == truth, actual, predicted)]
            rates += [self._means(predicted, actual), self._means(predicted, ~actual)]
        sizes = np.bincount(self._groups, self.data.weights > 0)
        rows = zip(self._group_names, sizes, *rates, strict=True)
        return [list(row) for row in rows if row[1]]

    def _means(self, values: Any, among: Any = True) -> Array:
        weights = self.data.weights * among
        totals = np.bincount(self._groups, weights)
        return np.bincount(self._groups, weights * values) / np.where(totals > 0, totals, np.nan)


def group_columns(subject: Subject) -> list[str]:
    if not subject.classes:
        return ["true average", "predicted average", "average error"]
    if subject.positive is None:
        return ["accuracy"]
    label = subject.positive_text
    rates = [f"are {label}", f"predicted {label}", f"of the {label}, found"]
    return ["accuracy", *rates, f"of the others, mistaken for {label}"]


def _named_groups(groups: Any) -> tuple[NDArray[np.intp], list[str]]:
    """Several columns are crossed."""
    if groups is None:
        return np.zeros(0, np.intp), []
    frame = pd.DataFrame(np.asarray(groups))
    grouped = frame.groupby(list(frame.columns), dropna=False)
    codes = grouped.ngroup().to_numpy(np.intp)
    firsts = frame.iloc[np.unique(codes, return_index=True)[1]].itertuples(index=False)
    return codes, [messages.printable(", ".join(map(text_of, own))) for own in firsts]


def drawing(tree: Tree, leaves: Leaves) -> dict[str, Any]:
    """The nodes, nested."""
    classes, numbers = tree._schema.class_list, iter(range(tree.n_leaves))
    assert leaves.rows is not None
    rows = leaves.rows

    def nested(node: Node) -> dict[str, Any]:
        if not isinstance(node, Leaf):
            no, yes = nested(node.if_false), nested(node.if_true)
            has_gaps = node.feature.sends_missing_to_false
            return {"question": _question(node.feature), "hasGaps": has_gaps, "yes": yes, "no": no}
        leaf = next(numbers)
        own: dict[str, Any] = {"rows": int(rows[leaf]), "isBest": node.is_best}
        values = leaves.values[leaf]
        if not classes:
            return own | {"value": node.label, "mean": values[0], "spread": values[1]}
        shares = [[place, values[place]] for place in np.flatnonzero(values > 0).tolist()]
        return own | {"class": classes.index(node.label), "shares": shares}

    return nested(tree._root)


def _question(feature: Feature) -> str:
    if feature.operator != "<=":
        return messages.printable(feature.name)
    value = feature.shown_value
    # Below that it may be a year.
    if feature.column.kind == "number" and abs(feature.point) >= 10_000:
        value = f"{feature.value:,}".removesuffix(".0")
    return messages.printable(f"{feature.column.name} ≤\u00a0{value}")


def as_text(tree: Tree) -> dict[str, str]:
    try:
        return {"rules": tree.to_rules(), "sql": tree.to_sql()}
    except ValueError as error:
        return {"rules": tree.to_rules(), "noSql": str(error)}
