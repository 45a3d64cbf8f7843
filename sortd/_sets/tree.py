"""One decision tree."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _pickles
from sortd._sets import json_codec, nodes, notebook
from sortd._sets.export import dot, python, sql
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF
from sortd._sets.schema import Schema
from sortd._support.json_values import decoding, require, typed
from sortd._support.stable_names import public

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

# Version 2 is written only for the kinds of target and of test that version 1 cannot hold.
_JSON_VERSIONS = (1, 2)


@public
class Tree:
    """An immutable decision tree.

    You do not construct a tree: take one from a `RashomonSet`, from a fitted estimator's `tree_`,
    or from `Tree.from_json`. Print a tree to read it. Trees with the same tests and predictions are
    equal.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> tree = model.tree_
    >>> tree.n_leaves, tree.depth
    (4, 2)
    >>> tree.predict(X[:3]).tolist()
    [0, 0, 0]
    """

    def __init__(
        self,
        schema: Schema,
        cost: int,
        tests: tuple[int, ...],
        labels: tuple[float, ...],
        marked: Sequence[int] = (),
        decided: tuple[int, ...] | None = None,
    ) -> None:
        self._flat = FlatTree(schema, cost, tests, labels, tuple(marked), decided)

    @property
    def objective(self) -> float:
        """The training loss plus `cost_complexity` for each leaf."""
        return self._flat.objective

    @property
    def n_leaves(self) -> int:
        """The number of leaves."""
        return self._flat.n_leaves

    @property
    def depth(self) -> int:
        """The most tests on any path. A lone leaf has depth 0."""
        deepest, pending = 0, [0]
        for test in self._flat.tests:
            deepest = max(deepest, depth := pending.pop())
            if test != LEAF:
                pending += [depth + 1, depth + 1]
        return deepest

    @property
    def features(self) -> frozenset[str]:
        """The names of the columns that the tree tests."""
        return frozenset(self._flat.schema.features[i].column.name for i in self._flat.used)

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict each row of a raw table.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.

        Returns
        -------
        ndarray of shape (rows,)
            The prediction of the leaf that each row reaches. A target with several outputs has a
            column for each.
        """
        return self._flat.schema.coding.predictions(self._flat.leaf_labels[self.apply(X)])

    def apply(self, X: Any) -> NDArray[np.intp]:
        """Find the leaf that each row of a raw table reaches.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.

        Returns
        -------
        ndarray of shape (rows,)
            Each row's leaf. Leaves are numbered from 0, the "no" side of each test first, which is
            the reverse of the printed order.
        """
        return self._flat.apply(X)

    def describe(self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any) -> pd.DataFrame:
        """Tabulate the leaves, with their rules and the rows that reach them.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.
        y : array-like of shape (rows,)
            Each row's target.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. By default all rows weigh the same.
        **row_data : dict
            The columns that belong to a plugin's target, such as `event` or `treatment`.

        Returns
        -------
        DataFrame
            A row for each leaf, in the printed order, indexed by the number that `apply` gives. It
            has the leaf's `rule`, its `prediction`, and how many of these `rows` reach it. Then
            comes their weighted `share` of each class, or for regression their `mean` and their
            `spread`, the standard deviation. A probability tree adds the `low` and `high` end of a
            95% interval for each share.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
        >>> leaves = model.tree_.describe(X, y)
        >>> leaves.columns.tolist()
        ['rule', 'prediction', 'rows', 'share 0', 'share 1', 'share 2']
        >>> leaves["rows"].tolist()
        [8, 49, 38, 55]
        """
        leaves = self._flat.leaves_on(X, y, sample_weight, **row_data)
        return leaves.to_frame(self._flat.root, self._flat.schema.target)

    def to_dict(self) -> dict[str, Any]:
        """Convert the tree to nested dicts.

        Returns
        -------
        dict
            The root. A split has the keys "feature" (the test), "column", "false" and "true"; the
            last two hold its sides. A leaf has the key "label", and in a probability tree also
            "probabilities", a list by class. A leaf whose label is not the best for its training
            rows also has ``"is_best": False``.
        """
        return nodes.nested(self._flat.root)

    def to_rules(self, simplify: bool = False) -> str:
        """Write a line for each leaf, such as ``if age <= 42.5 and smokes then sick``.

        Parameters
        ----------
        simplify : bool, default=False
            Give each column one condition, as in ``30 < age <= 60`` or ``city not in {Bonn, Ulm}``,
            which says "or missing" only where a missing value can arrive. Otherwise each test on
            the path has a condition of its own.

        Returns
        -------
        str
            The rules, in the order in which the tree prints its leaves.

        Examples
        --------
        >>> import pandas as pd
        >>> import sortd
        >>> X = pd.DataFrame({"age": [10, 20, 40, 50, 70, 80]})
        >>> y = ["low", "low", "high", "high", "low", "low"]
        >>> tree = sortd.SORTDClassifier(max_depth=2).fit(X, y).tree_
        >>> print(tree.to_rules(simplify=True))
        if age <= 30 then low
        if 30 < age <= 60 then high
        if age > 60 then low
        """
        return "\n".join(nodes.rules(self._flat.root, simplify))

    def to_dot(self, X: Any = None, y: Any = None, **row_data: Any) -> str:
        """Write the tree in Graphviz's language.

        Parameters
        ----------
        X : table of shape (rows, columns), optional
            Raw rows. With them, each leaf shows the rows that reach it, as in `sortd.plot.tree`.
        y : array-like of shape (rows,), optional
            Their target. Give both `X` and `y`, or neither.
        **row_data : dict
            The columns that belong to a plugin's target, such as `event` or `treatment`.

        Returns
        -------
        str
            The source of the graph.
        """
        if X is None and y is None:
            return dot.bare(self._flat.pictured_root)
        return dot.of_picture(self._flat.picture(self._flat.leaves_on(X, y, **row_data)))

    def to_sql(
        self, dialect: str = "standard", output: str = "prediction", pos_label: Any = None
    ) -> str:
        """Write one CASE expression that predicts as the tree does, with NULL as a missing value.

        Store a column of numbers as float32 only if it was float32 in training. Otherwise a value
        that equals a threshold may go the other way.

        Parameters
        ----------
        dialect : str, default="standard"
            The database: "postgresql", "mysql" (MariaDB too), "mssql", "bigquery", "snowflake",
            "spark" or "sqlite". "standard" is for DuckDB, and for SQLite unless the tree tests a
            duration or a date with a time zone. Other databases may refuse or misread it.
        output : {"prediction", "probability"}, default="prediction"
            "probability" gives the probability of one class, for a tree that was fitted for
            "log-loss" or "brier".
        pos_label : object, optional
            That class. By default the second of two; with more classes, name one.

        Returns
        -------
        str
            The expression, for use in a SELECT.

        Examples
        --------
        >>> import pandas as pd
        >>> import sortd
        >>> X = pd.DataFrame({"age": [10, 20, 40, 50]})
        >>> tree = sortd.SORTDClassifier().fit(X, ["low", "low", "high", "high"]).tree_
        >>> print(tree.to_sql("sqlite"))
        CASE
          WHEN "age" <= 30 THEN 'low'
          ELSE 'high'
        END
        """
        root = self._flat.root_for(output, pos_label)
        return sql.case_expression(root, self._flat.schema.columns, dialect)

    def to_python(self, output: str = "prediction", pos_label: Any = None) -> str:
        """Write Python source that predicts as the tree does, with the standard library alone.

        If a column held doubles in training, do not pass the function a float32 that was widened to
        a double, as pandas' ``to_dict`` does. A value that equals a threshold may then go the other
        way.

        Parameters
        ----------
        output : {"prediction", "probability"}, default="prediction"
            "probability" gives the probability of one class, for a tree that was fitted for
            "log-loss" or "brier".
        pos_label : object, optional
            That class. By default the second of two. With more classes and no `pos_label`, the
            function returns a dict of all their probabilities.

        Returns
        -------
        str
            Source that defines ``predict(row)``, where `row` maps column names to values.
        """
        return python.source(self._flat.root_for(output, pos_label))

    def to_sklearn(self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any) -> "Pipeline":
        """Convert the tree for tools such as SHAP, dtreeviz and scikit-learn's `plot_tree`.

        The pipeline predicts as the tree does. Its second step sees each test as a column that is 1
        for yes, so those tools show a test as ``age <= 42.5 <= 0.5``, with "no" on the left.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table, usually the training rows. The pipeline takes tables with these columns.
        y : array-like of shape (rows,)
            Each row's target. It gives the nodes their impurity, and a tree for classes its
            probabilities.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. By default all rows weigh the same. A tree does not know its
            estimator's `class_weight`, so include that to get the estimator's probabilities.
        **row_data : dict
            The columns that belong to a plugin's target, such as `event` or `treatment`.

        Returns
        -------
        sklearn.pipeline.Pipeline
            Two fitted steps. "binarizer" is a `Binarizer` that makes and names the tree's tests,
            and "tree" is a `DecisionTreeClassifier` or a `DecisionTreeRegressor`.
            Fitting the pipeline again would replace the tree with a greedy one.

        Warns
        -----
        UserWarning
            If a leaf does not predict the commonest class of its rows, as under constraints.
            scikit-learn cannot hold such a leaf, so its class gets a probability of 1. Also if a
            leaf has none of the rows.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> tree = sortd.SORTDClassifier(max_depth=2, cutpoints="guided").fit(X, y).tree_
        >>> pipeline = tree.to_sklearn(X, y)
        >>> pipeline["binarizer"].get_feature_names_out().tolist()
        ['petal length (cm) <= 2.4', 'petal width (cm) <= 1.65']
        >>> bool((pipeline.predict(X) == tree.predict(X)).all())
        True
        """
        from sortd._sets.export import scikit_learn  # At the top, this would slow every command.

        return scikit_learn.pipeline(self._flat, X, y, sample_weight, **row_data)

    def to_json(self) -> str:
        """Write the tree as JSON that `from_json` can read back.

        Returns
        -------
        str
            All that is needed to make an equal tree that can predict.
        """
        tree = self._flat.alone()
        document = {
            "format": "sortd-tree",
            "version": _JSON_VERSIONS[not json_codec.fits_first_versions(tree.schema)],
            "schema": json_codec.encode_schema(tree.schema),
            "tree": json_codec.encode_tree(tree),
        }
        return json.dumps(document)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Tree":
        """Read a tree that `to_json` wrote.

        Parameters
        ----------
        text : str or bytes
            The JSON.

        Returns
        -------
        Tree
            A tree equal to the one that was written.

        Raises
        ------
        ValueError
            If the text is anything else, or of a newer format.
        """
        with decoding("The tree's JSON"):
            document = typed(json.loads(text), dict)
            require(document["format"] == "sortd-tree", "its format is another")
            require(document["version"] in _JSON_VERSIONS, "it is of a newer version")
            schema = json_codec.decode_schema(document["schema"])
            return cls(**json_codec.decode_tree(document["tree"], schema).to_record())

    def __eq__(self, other: object) -> bool:
        return self._flat.root == other._flat.root if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._flat.root)

    def __repr__(self) -> str:
        return f"<Tree: objective {self.objective:.6g}, {self.n_leaves} leaves, depth {self.depth}>"

    def __str__(self) -> str:
        return "\n".join([*nodes.outline(self._flat.root), *nodes.footnotes(self._flat.root)])

    def _repr_html_(self) -> str:
        return notebook.tree_svg(self._flat.picture())

    def __getstate__(self) -> dict[str, Any]:
        return _pickles.record(vars(self), _flat=FlatTree.to_record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_pickles.opened("tree", state, _flat=lambda own: FlatTree(**own)))


def flat(tree: Tree) -> FlatTree:
    return tree._flat


def as_tree(tree: FlatTree) -> Tree:
    return Tree(**tree.to_record())
