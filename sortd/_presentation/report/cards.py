"""What a report shows of one tree."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._presentation.report.subject import Subject
from sortd._sets import nodes
from sortd._sets.flat_tree import FlatTree
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import Leaf, Node, Path, regions
from sortd._sets.overlay import evaluation_data
from sortd._sets.picture import class_colour, is_bare_number, leaf_fills
from sortd._sets.rashomon_set import base_schema
from sortd._sets.tree import Tree, flat
from sortd._support import checks, messages
from sortd._tables.features import Feature
from sortd._tables.spelling import text_of
from sortd._tables.table import as_table
from sortd.targets import Chart, Classes, Target

Array = NDArray[np.float64]


class Sample:
    """Labelled rows, to which many trees are applied."""

    def __init__(self, subject: Subject, X: Any, y: Any, groups: Any, weights: Any = None) -> None:
        self.table, self._target = as_table(X), subject.kind
        self._schema, self._positive = base_schema(subject.model.rashomon_set_), subject.positive
        self.data = data = evaluation_data(self._schema, self.table, y, weights, {})
        self._y, self._weights = self._target.encode(data.y), data.weights
        self.is_weighted = checks.weights_differ(data.weights)
        self._tested: dict[Feature, NDArray[np.uint8]] = {}
        self._groups, self._group_names = _named_groups(groups)

    def reach(self, tree: Tree) -> tuple[NDArray[np.intp], Array]:
        """Each row's leaf, and what is predicted there."""
        reached = flat(tree).route(self._encode)
        return reached, flat(tree).predicted[reached]

    def _encode(self, features: list[Feature]) -> NDArray[np.uint8]:
        if fresh := [feature for feature in features if feature not in self._tested]:
            values = np.ascontiguousarray(self._schema.encode(self.table, fresh).T)
            self._tested.update(zip(fresh, values, strict=True))
        by_feature = np.array([self._tested[feature] for feature in features], np.uint8)
        return by_feature.reshape(len(features), self.table.rows).T

    def leaves(self, tree: Tree, reached: NDArray[np.intp]) -> Leaves:
        return Leaves.of(self._target, reached, tree.n_leaves, self._y, self._weights)

    def charts(self, tree: Tree) -> list[Chart]:
        figures = flat(tree).figures(self.leaves(tree, self.reach(tree)[0]))
        return list(self._target.charts(figures).values())

    def distance(self, predicted: Array, others: Array) -> float:
        return float(np.average(self._target.distance(predicted, others), weights=self._weights))

    def verdict(self, predicted: Array) -> str:
        return self._target.verdict(self._y, self._weights, predicted)

    def group_rates(self, predicted: Array) -> dict[str, tuple[Any, Any]]:
        return self._target.group_rates(self._y, predicted, self._positive)

    def by_group(self, predicted: Array) -> list[list[Any]]:
        """A row for each group: its name, its size, and its `group_rates`."""
        if not self._group_names:
            return []
        rates = [self._means(*own) for own in self.group_rates(predicted).values()]
        sizes = np.bincount(self._groups, self._weights > 0)
        rows = zip(self._group_names, sizes, *rates, strict=True)
        return [list(row) for row in rows if row[1]]

    def _means(self, values: Any, among: Any) -> Array:
        weights = self._weights * among
        totals = np.bincount(self._groups, weights)
        return np.bincount(self._groups, weights * values) / np.where(totals > 0, totals, np.nan)


def _named_groups(groups: Any) -> tuple[NDArray[np.intp], list[str]]:
    """Several columns are crossed."""
    if groups is None:
        return np.zeros(0, np.intp), []
    frame = pd.DataFrame(np.asarray(groups))
    grouped = frame.groupby(list(frame.columns), dropna=False)
    codes = grouped.ngroup().to_numpy(np.intp)
    firsts = frame.iloc[np.unique(codes, return_index=True)[1]].itertuples(index=False)
    return codes, [messages.printable(", ".join(map(text_of, own))) for own in firsts]


def class_title(text: str, target: Target) -> str:
    """A policy's actions are no classes to its reader."""
    return messages.class_named(text) if isinstance(target, Classes) else text


def title_of(leaf: Leaf, target: Target) -> Any:
    """The page rounds a bare number itself."""
    if is_bare_number(leaf, target):
        return leaf.value
    return messages.printable(class_title(leaf.shown, target))


def question_of(test: Feature, missing_can_arrive: bool = True) -> dict[str, Any]:
    """What the page shows in a split's box."""
    has_missing = test.sends_missing_to_false and missing_can_arrive
    own = {"question": messages.printable(test.question), "hasMissing": has_missing}
    return own | ({"inFull": messages.printable(test.name)} if test.is_cut_short else {})


def _figures(target: Target, leaves: Leaves, leaf: int) -> dict[str, Any]:
    assert leaves.rows is not None
    summary, rows = leaves.values[leaf], int(leaves.rows[leaf])
    lines = target.describe(summary, in_words=True) if rows else []
    shares = target.shares(summary) if rows else {}
    return {
        "rows": rows,
        "lines": list(map(messages.printable, lines)),
        "bar": [[class_colour(place), share] for place, share in shares.items()],
    }


def drawing(tree: FlatTree, leaves: Leaves, tested: Leaves | None) -> dict[str, Any]:
    """The nodes, nested. `tested` is of the test rows, if there are any."""
    target, numbers = tree.schema.target, iter(range(tree.n_leaves))
    fills = leaf_fills(tree.root, target)

    def nested(node: Node, path: Path) -> dict[str, Any]:
        if not isinstance(node, Leaf):
            test = node.feature
            no = nested(node.if_false, (*path, (test, False)))
            yes = nested(node.if_true, (*path, (test, True)))
            can_arrive = all(own.has_missing for own in regions(path) if own.column == test.column)
            return question_of(test, can_arrive) | {"yes": yes, "no": no}
        leaf = next(numbers)
        return {
            "title": title_of(node, target),
            "fill": fills[node.value],
            "remark": node.remark,
            **_figures(target, leaves, leaf),
            **({} if tested is None else {"test": _figures(target, tested, leaf)}),
        }

    return nested(tree.pictured_root, ())


def as_text(tree: Tree, positive: int | None) -> dict[str, str]:
    rules, schema = "\n".join(nodes.rules(flat(tree).pictured_root, True)), flat(tree).schema
    try:
        if schema.has_probabilities and positive is not None:
            label = schema.target.class_list[positive]
            return {"rules": rules, "sql": tree.to_sql(output="probability", pos_label=label)}
        return {"rules": rules, "sql": tree.to_sql()}
    except ValueError as error:
        return {"rules": rules, "noSql": str(error)}
