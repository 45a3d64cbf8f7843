"""One decision tree."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._sets import json_codec, nodes, notebook
from sortd._sets.export import dot, python, sql
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import LEAF, Leaf, Node, Split
from sortd._sets.overlay import evaluation_data
from sortd._sets.picture import Picture
from sortd._support.stable_names import public
from sortd._tables.features import Feature
from sortd._tables.schema import Schema
from sortd._tables.table import as_table

_JSON_VERSION = 1


@public
class Tree:
    """An immutable decision tree. Trees with the same tests and labels are equal.

    Trees come from a `RashomonSet` or a fitted estimator.
    """

    # The leaves, as places in preorder, whose label is not their best. Old pickles have none.
    _marked: tuple[int, ...] = ()

    def __init__(
        self,
        schema: Schema,
        cost: int,
        tests: tuple[int, ...],
        labels: tuple[float, ...],
        marked: Sequence[int] = (),
    ) -> None:
        self._schema = schema
        self._cost = cost
        # Both by node in preorder, "false" side first.
        self._tests = tests
        self._labels = labels
        if marked:
            self._marked = tuple(marked)

    @property
    def objective(self) -> float:
        """The training loss plus `cost_complexity` for each leaf."""
        return self._cost / self._schema.unit

    @property
    def n_leaves(self) -> int:
        return (len(self._tests) + 1) // 2

    @property
    def depth(self) -> int:
        """The most tests on any path. A lone leaf has depth 0."""
        deepest, pending = 0, [0]
        for test in self._tests:
            deepest = max(deepest, depth := pending.pop())
            if test != LEAF:
                pending += [depth + 1, depth + 1]
        return deepest

    @property
    def features(self) -> frozenset[str]:
        """The names of the columns that the tree tests."""
        return frozenset(self._schema.features[i].column.name for i in self._tests if i != LEAF)

    def predict(self, X: Any) -> NDArray[Any]:
        """The label of the leaf that each row of the raw table reaches."""
        return self._schema.labels(np.array(self._labels)[self._reach(X)])

    def apply(self, X: Any) -> NDArray[np.intp]:
        """The leaf that each row reaches, numbered from 0 with "false" sides first."""
        return self._leaf_numbers(self._reach(X))

    def describe(self, X: Any, y: Any, sample_weight: Any = None) -> pd.DataFrame:
        """A row for each leaf, in the printed order and indexed as by `apply`.

        It has the leaf's `rule`, its `prediction`, and how many of these `rows` reach it. Then come
        their weighted `share` of each class, or their `mean` and `spread`, the standard deviation.
        """
        leaves = self._leaves_on(X, y, sample_weight)
        return leaves.to_frame(self._root, self._schema.class_list)

    def _leaves_on(self, X: Any, y: Any, sample_weight: Any = None) -> Leaves:
        if X is None or y is None:
            raise TypeError("Give both X and y.")
        table = as_table(X)
        data = evaluation_data(self._schema, table, y, sample_weight)
        return Leaves.of(self.apply(table), self.n_leaves, data)

    def _leaf_numbers(self, ends: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.asarray(np.cumsum(np.array(self._tests) == LEAF)[ends] - 1)

    def _reach(self, X: Any) -> NDArray[np.intp]:
        return self._reach_by(lambda features: self._schema.encode(X, features))

    def _reach_by(self, encode: Callable[[list[Feature]], NDArray[np.uint8]]) -> NDArray[np.intp]:
        used = sorted(set(self._tests) - {LEAF})
        values = encode([self._schema.features[i] for i in used])
        return self._route(values, {feature: place for place, feature in enumerate(used)})

    def _route(self, values: NDArray[np.uint8], places: Any) -> NDArray[np.intp]:
        """The node at which each row ends. `places` gives each feature's column in `values`."""
        ends = np.empty(len(values), dtype=np.intp)
        pending = [np.arange(len(values))]
        for node, test in enumerate(self._tests):
            rows = pending.pop()
            if test == LEAF:
                ends[rows] = node
            else:
                is_true = values[:, places[test]][rows].view(np.bool_)
                pending += [rows[is_true], rows[~is_true]]
        return ends

    @cached_property
    def _root(self) -> Node:
        built: list[Node] = []
        preorder = list(zip(self._tests, self._labels, strict=True))
        own = [label for test, label in preorder if test == LEAF]
        digits = nodes.digits_to_tell_apart(self._schema.class_list or own)
        for node, (test, label) in reversed(list(enumerate(preorder))):
            if test == LEAF:
                built.append(Leaf(self._schema.label(label), digits, node not in self._marked))
            else:
                built.append(Split(self._schema.features[test], built.pop(), built.pop()))
        return built[0]

    def to_dict(self) -> dict[str, Any]:
        """The nodes, nested: `{"label"}` or `{"feature", "column", "false", "true"}`.

        A leaf whose label is not the best for its training rows also has `"is_best": False`.
        """
        return nodes.nested(self._root)

    def to_rules(self) -> str:
        """A line for each leaf: `if age <= 42.5 and smokes then sick`."""
        return "\n".join(nodes.rules(self._root))

    def to_dot(self, X: Any = None, y: Any = None) -> str:
        """The tree in Graphviz's language. Given rows, it shows them as the other pictures do."""
        if X is None and y is None:
            return "\n".join(dot.bare(self._root))
        return self._dot_with(self._leaves_on(X, y))

    def _dot_with(self, leaves: Leaves | None) -> str:
        return "\n".join(dot.of_picture(self._picture(leaves)))

    def to_sql(self, dialect: str = "standard") -> str:
        """One CASE expression that predicts as the tree does, with NULL as a missing value.

        Store a column of numbers as float32 only if it was float32 in training. Otherwise a value
        that equals a threshold may go the other way.

        Parameters
        ----------
        dialect : str, default="standard"
            The database: "postgresql", "mysql" (MariaDB too), "mssql", "bigquery", "snowflake",
            "spark" or "sqlite". "standard" is for DuckDB, and for SQLite unless the tree tests a
            duration or a date with a time zone. Other databases may refuse or misread it.

        Returns
        -------
        str
            The expression, for use in a SELECT.
        """
        return sql.case_expression(self._root, self._schema.columns, dialect)

    def to_python(self) -> str:
        """Source that defines `predict(row)` for a mapping, on the standard library alone.

        If a column held doubles in training, do not widen a float32 for it, as `to_dict` does. A
        value that equals a threshold may then go the other way.
        """
        return python.source(self._root)

    def _picture(self, leaves: Leaves | None = None) -> Picture:
        return Picture(self._root, self._schema.class_list, leaves)

    def to_json(self) -> str:
        """All that `from_json` needs to make an equal tree that can predict."""
        used = sorted(set(self._tests) - {LEAF})
        features = tuple(self._schema.features[i] for i in used)
        schema = replace(self._schema, all_features=features, features=features)
        tests = tuple(LEAF if test == LEAF else used.index(test) for test in self._tests)
        document = {
            "format": "sortd-tree",
            "version": _JSON_VERSION,
            "schema": json_codec.encode_schema(schema),
            "tree": json_codec.encode_tree(self._cost, tests, self._labels, self._marked),
        }
        return json.dumps(document)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Tree":
        """Reads what `to_json` wrote. Raises ValueError for anything else."""
        with json_codec.decoding("The tree's JSON"):
            document = json_codec.typed(json.loads(text), dict)
            json_codec.require(document["format"] == "sortd-tree", "its format is another")
            json_codec.require(document["version"] == _JSON_VERSION, "it is of a newer version")
            schema = json_codec.decode_schema(document["schema"])
            return cls(schema, *json_codec.decode_tree(document["tree"], schema))

    def __eq__(self, other: object) -> bool:
        return self._root == other._root if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._root)

    def __repr__(self) -> str:
        return f"<Tree: objective {self.objective:.6g}, {self.n_leaves} leaves, depth {self.depth}>"

    def __str__(self) -> str:
        return "\n".join(nodes.outline(self._root))

    def _repr_html_(self) -> str:
        return notebook.tree_svg(self._picture())
