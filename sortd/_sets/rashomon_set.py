"""The ordered set of trees."""

import copyreg
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, SupportsIndex, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core, _pickles
from sortd._plugin_api.evaluator import Evaluator
from sortd._sets import diversity, multiplicity, notebook, queries, shapes, tops
from sortd._sets.coding import NumberCoding, probability_coding
from sortd._sets.counterfactuals import counterfactuals
from sortd._sets.evaluation import Evaluation
from sortd._sets.flat_tree import FlatTree
from sortd._sets.inputs import Inputs, one_row
from sortd._sets.measurer import Measurer
from sortd._sets.nodes import LEAF, Leaf
from sortd._sets.overlay import Overlay
from sortd._sets.queries import Names
from sortd._sets.schema import Schema
from sortd._sets.skeleton import Split
from sortd._sets.tree import Tree, flat
from sortd._sets.what_if import what_if
from sortd._support import checks, limits, messages
from sortd._support.stable_names import public
from sortd._tables.encoding import MissingValues
from sortd._tables.table import as_table

_BATCH, _PREDICTIONS_AT_ONCE = 512, 2**23
_BYTES_PER_TREE = 1000


class Contents(NamedTuple):
    forest: _core.Forest
    schema: Schema

    def as_qualifying(self) -> "Contents":
        """Notes that these are all the trees that meet some constraints, up to some cost."""
        return Contents(self.forest, replace(self.schema, qualifying=self.forest))

    @property
    def is_qualifying(self) -> bool:
        return self.schema.qualifying is self.forest


@public
class RashomonSet(Sequence[Tree]):
    """An immutable sequence of trees in ascending order of objective.

    You do not construct a set: take a fitted estimator's `rashomon_set_`, or derive one from it. A
    set is stored compressed, so it can hold far more trees than a list could.

    A tree's index in the set is its rank, and the best tree has rank 0. Indexing gives a `Tree`. A
    slice is a set again, unless it runs backwards, which gives a list.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> trees = model.rashomon_set_
    >>> trees[0]
    <Tree: objective 0.0933333, 4 leaves, depth 2>
    >>> trees[:5]
    <RashomonSet: 5 trees, objectives 0.0933333 to 0.1, stopped by count>
    """

    # For the empty result of a filter, how to search for such trees.
    _advice = ""

    def __init__(self, forest: _core.Forest, schema: Schema, stop_reason: str) -> None:
        self._source: Contents | Callable[[], Contents] = Contents(forest, schema)
        # At hand before a deferred forest is. Only its tests and vectors may differ from `_schema`.
        self._base_schema = schema
        self._stop_reason = stop_reason

    def _contents(self) -> Contents:
        if callable(source := self._source):
            source = self._source = source()
        return source

    @property
    def _forest(self) -> _core.Forest:
        return self._contents()[0]

    @property
    def _schema(self) -> Schema:
        return self._contents()[1]

    def _derive(self, forest: _core.Forest) -> "RashomonSet":
        return RashomonSet(forest, self._schema, self._stop_reason)

    @property
    def size(self) -> int:
        """The number of trees, exactly. Unlike `len`, it may pass 2**63."""
        return self._forest.size

    @property
    def stop_reason(self) -> str:
        """Why the search ended.

        "bound" or "count" if the set that you asked for is complete, and "exhausted" if there are
        no more trees. "time", "memory" or "interrupt" if a limit or Ctrl-C stopped it.
        """
        return self._stop_reason

    @property
    def is_exact(self) -> bool:
        """False after `approximate=True`: trees may then be missing, the best among them."""
        return self._base_schema.is_exact

    def __len__(self) -> int:
        if self.size > sys.maxsize:
            raise OverflowError(f"The set has {self.size:,} trees, too many for len(); use .size.")
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    @overload
    def __getitem__(self, key: SupportsIndex) -> Tree: ...
    @overload
    def __getitem__(self, key: slice) -> "RashomonSet": ...
    def __getitem__(self, key: SupportsIndex | slice) -> "Tree | Sequence[Tree]":
        """A tree, or a set. A slice that runs backwards is not in order, so it gives a list."""
        if isinstance(key, slice):
            return self._slice(range(self.size)[key])
        rank = operator.index(key)
        if not -self.size <= rank < self.size:
            raise IndexError(f"There is no tree {rank} in a set of {self.size:,}.{self._advice}")
        return Tree(self._schema, *self._forest.trees(rank % self.size, 1)[0])

    def _slice(self, ranks: range) -> Sequence[Tree]:
        if ranks.step == 1:
            return self._derive(self._forest.slice(ranks.start, max(ranks.start, ranks.stop)))
        count = (ranks.stop - ranks.start) // ranks.step
        limits.refuse_beyond_memory(count * _BYTES_PER_TREE, f"Listing {count:,} trees")
        trees = self._derive(self._forest.take(sorted(ranks)))
        return trees if ranks.step > 0 else list(trees)[::-1]

    def __iter__(self) -> Iterator[Tree]:
        return trees_from(self, 0)

    def __reversed__(self) -> Iterator[Tree]:
        return (self[rank] for rank in range(self.size - 1, -1, -1))

    def __contains__(self, tree: object) -> bool:
        return rank_of(self, tree) is not None

    def count(self, value: object) -> int:
        """Count how often a tree is in the set.

        Parameters
        ----------
        value : Tree
            The tree, which may come from another set.

        Returns
        -------
        int
            1 or 0, since a set holds no tree twice.
        """
        return int(value in self)

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        """Find the rank of a tree.

        Parameters
        ----------
        value : Tree
            The tree, which may come from another set.
        start : int, default=0
            The first rank to consider.
        stop : int, optional
            Consider only ranks before this one.

        Returns
        -------
        int
            The rank, counted from 0.

        Raises
        ------
        ValueError
            If the tree is not in the set.
        """
        rank = rank_of(self, value)
        if rank is None or rank not in range(self.size)[start:stop]:
            raise ValueError("The tree is not in the set.")
        return rank

    def levels(self) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """Count the trees at each value of the objective.

        Returns
        -------
        objectives : ndarray of float
            The distinct values, ascending.
        counts : ndarray
            The number of trees with each value: int64, or Python ints if the set's size is too
            large for that type.
        """
        costs, counts = self._forest.levels()
        return costs / self._schema.unit, counts

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict every row with every tree.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.

        Returns
        -------
        ndarray of shape (trees, rows)
            The predictions. A target with several outputs adds an axis for them.

        Raises
        ------
        MemoryError
            If the result would not fit in memory. Use a slice of the set, or `votes`.
        """
        table, unexpected = as_table(X), MissingValues()
        features = self._schema.tested(table, unexpected)
        self._schema.warn_of_missing(unexpected, self._forest)
        coding = self._schema.coding
        size = self.size * table.rows * coding.bytes_per_prediction
        limits.refuse_beyond_memory(size, f"The predictions of {self.size:,} trees")
        return coding.predictions(coding.labels_on(self._forest, features))

    def evaluate(self, evaluator: str | Evaluator, X: Any, y: Any, **row_data: Any) -> Evaluation:
        """Measure every tree on some rows, without listing the trees one by one.

        Parameters
        ----------
        evaluator : str, PostEvaluator, SumEvaluator or callable
            What to measure. A name from `sortd.list_evaluators`, such as "confusion" or
            "regression-error"; an evaluator; or a function that makes an evaluator from an
            `EvaluationData` and the keyword arguments.
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.
        y : array-like of shape (rows,)
            Each row's target.
        **row_data : dict
            `sample_weight` weighs the rows. Other keywords are the arguments of a named evaluator
            or of a function, such as `pos_label`. For a `PostEvaluator` they are columns with a
            value for each row.

        Returns
        -------
        Evaluation
            The metrics of all the trees.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
        >>> evaluation = model.rashomon_set_.evaluate("confusion", X, y)
        >>> evaluation.metrics
        ['accuracy', 'balanced_accuracy', 'precision', 'recall', 'f1']
        >>> evaluation.to_frame()["accuracy"].head(3).round(3).tolist()
        [0.947, 0.94, 0.94]
        """
        measurer = Measurer(evaluator, self._schema, X, y, row_data)
        is_weighted = checks.weights_differ(measurer.data.weights)
        return Evaluation(self, *measurer.measure(self._forest), is_weighted)

    def filter(
        self,
        with_features: Names = (),
        without_features: Names = (),
        root_feature: Names | None = None,
        max_leaves: int | None = None,
        max_depth: int | None = None,
        skeleton: Split | None = None,
    ) -> "RashomonSet":
        """Select the trees that meet all the given conditions.

        Here a feature is a column, by name or position, or one test such as ``"age <= 42.5"``.

        Parameters
        ----------
        with_features : str, int or list of these, default=()
            A tree must test every one of these features.
        without_features : str, int or list of these, default=()
            A tree must test none of these features.
        root_feature : str, int or list of these, optional
            A tree's first test must be on one of these features.
        max_leaves : int, optional
            The most leaves that a tree may have.
        max_depth : int, optional
            The most tests on any path of a tree.
        skeleton : Split, optional
            A tree must begin in this way. `next_splits` shows which beginnings the set has.

        Returns
        -------
        RashomonSet
            Those trees, in ascending order of objective. If there are none, printing the result
            names the parameters that would search for such trees beyond this set.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
        >>> trees = model.rashomon_set_.filter(without_features="petal width (cm)", max_leaves=3)
        >>> len(trees)
        2
        >>> print(trees[0])
        petal length (cm) <= 3.65
        ├─ yes: predict 0
        └─ no:  petal length (cm) <= 4.75
                ├─ yes: predict 1
                └─ no:  predict 2
        """
        asked = queries.Conditions.of(
            with_features, without_features, root_feature, max_leaves, max_depth, skeleton
        )
        found = self._derive(queries.filtered(self._forest, self._schema, asked))
        if self and not found and self._stop_reason != "exhausted":
            found._advice = f" {asked.advice(self._schema)}"
        return found

    def next_splits(self, skeleton: Split | None = None) -> pd.DataFrame:
        """Show, for each open place of a partly built tree, which tests still lead to a good tree.

        Parameters
        ----------
        skeleton : Split, optional
            The top of the tree so far. Each side that is None is an open slot. By default nothing
            is fixed yet, and the one slot is the root.

        Returns
        -------
        DataFrame
            A row for each slot and each `test` that some tree with this top has there, best first.
            The `slot` is "root", or the answers that lead to it, such as "no.yes". `n_trees` counts
            those trees, and `objective` is that of the best of them. The trees that stop at the
            slot have the test "leaf", and None as their `column`.

        See Also
        --------
        filter : With `skeleton`, gives the trees themselves.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> trees = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y).rashomon_set_
        >>> options = trees.next_splits(sortd.Split("petal length (cm)", yes="leaf"))
        >>> print(options[["slot", "test", "n_trees"]])
          slot                       test  n_trees
        0   no  petal length (cm) <= 4.75        1
        """
        return tops.next_splits(self._forest, self._schema, skeleton)

    def sample(self, k: int, random_state: Any = None) -> "RashomonSet":
        """Draw different trees at random, each with the same chance.

        Parameters
        ----------
        k : int
            How many trees to draw, at most `size`.
        random_state : int, RandomState or Generator, optional
            Seeds the random draws. Pass an int for the same result each time.

        Returns
        -------
        RashomonSet
            The trees that were drawn, in the order of this set.
        """
        k = checks.whole("k", k, 0, self.size)
        limits.refuse_beyond_memory(k * _BYTES_PER_TREE, f"A sample of {k:,} trees")
        return self._derive(self._forest.take(queries.sampled_ranks(self.size, k, random_state)))

    def distinct(self, X: Any) -> "RashomonSet":
        """Leave out each tree that predicts on some rows just what an earlier tree does.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.

        Returns
        -------
        RashomonSet
            The first tree with each pattern of predictions.

        See Also
        --------
        unique : The same for every possible input, and not just for these rows.
        """
        ranks = Overlay(self._schema, X).distinct_ranks(self._forest)
        return self._derive(self._forest.take(ranks))

    def unique(self) -> "RashomonSet":
        """Leave out each tree that predicts on every possible input just what an earlier one does.

        Many trees ask the same questions in another order. Votes, usage and reliance count each of
        them; on the result they count each function once. Every input includes categories that
        training did not have, and missing values in the columns that had some.

        Returns
        -------
        RashomonSet
            The first tree of each function, in order.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> trees = sortd.SORTDClassifier(max_num_trees=200).fit(X, y).rashomon_set_
        >>> len(trees.unique()), len(trees.distinct(X))
        (81, 15)
        """
        return self._derive(Inputs(self._forest, self._schema).first_of_each_function())

    def diverse(self, k: int, X: Any) -> "RashomonSet":
        """Choose the best tree and a few others, whose predictions lie far apart.

        Two trees are as far apart as the share of rows on which their classes differ, or as the
        mean difference in their numbers or probabilities. The aim is that the nearest two of the
        chosen trees are far apart. They are at least half as far as in the best possible choice.

        Parameters
        ----------
        k : int
            How many trees to choose, with the best one.
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.

        Returns
        -------
        RashomonSet
            The trees, in the order of this set. They are fewer than `k` if the set has no more that
            differ on `X`.
        """
        k = checks.whole("k", k, 1)
        ranks = diversity.far_apart(self._forest, Overlay(self._schema, X), k) if self else []
        return self._derive(self._forest.take(ranks))

    def shapes(self) -> "RashomonSet":
        """Keep only the first tree of each shape.

        A shape is a tree with its thresholds, and a regressor's leaf values, left blank.

        Returns
        -------
        RashomonSet
            Those trees, in order.

        See Also
        --------
        threshold_ranges : How the trees of one shape differ.
        """
        return self._derive(shapes.first_trees(self._forest, self._schema))

    def threshold_ranges(self, tree: Tree) -> pd.DataFrame:
        """Show how far each threshold of a tree moves among the set's trees of the same shape.

        A shape is a tree with its thresholds, and a regressor's leaf values, left blank.

        Parameters
        ----------
        tree : Tree
            The tree whose shape is looked up.

        Returns
        -------
        DataFrame
            A row for each test, in the order in which the tree prints them: its `column`, the
            `test`, and the least and largest threshold as `min` and `max`. Those two are missing
            for a test without a threshold.

        Raises
        ------
        ValueError
            If the set has no tree of that shape.
        """
        if not isinstance(tree, Tree):
            raise TypeError(f"Expected a sortd.Tree, not {tree!r}.")
        return shapes.threshold_ranges(self._forest, self._schema, flat(tree))

    def feature_usage(self, by_test: bool = False) -> pd.DataFrame:
        """Count the trees that test each column, and those that test it first.

        Parameters
        ----------
        by_test : bool, default=False
            Count each test, such as ``age <= 42.5``, rather than each column.

        Returns
        -------
        DataFrame
            A row for each column or test. `n_trees` and `share` are the trees that use it, and
            `n_roots` and `root_share` those that have it at the root.
        """
        return queries.feature_usage(self._forest, self._schema, by_test)

    def size_distribution(self) -> pd.Series:
        """Count the trees by their number of leaves.

        Returns
        -------
        Series
            The number of trees, indexed by `n_leaves`.
        """
        return queries.size_distribution(self._forest)

    def votes(self, X: Any, output: str = "prediction", pos_label: Any = None) -> pd.DataFrame:
        """Sum up for each row what all the trees predict.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.
        output : {"prediction", "probability"}, default="prediction"
            "probability" sums up the probabilities of trees that were fitted for "log-loss" or
            "brier". The columns are then the `mean`, `min` and `max` of one class's probability.
        pos_label : object, optional
            That class. By default the second of two. With more classes and no `pos_label`, there
            are three columns for each, such as "mean setosa".

        Returns
        -------
        DataFrame
            A row for each row of `X`. For classification there is a column for each class, with the
            share of the trees that predict it. For regression the columns are the `mean`, `min` and
            `max` of the predictions.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
        >>> votes = model.rashomon_set_.votes(X)
        >>> votes.loc[0].round(2).tolist()  # All trees agree on this row.
        [1.0, 0.0, 0.0]
        >>> votes.loc[8].round(2).tolist()
        [0.7, 0.3, 0.0]
        """
        index = X.index if isinstance(X, pd.DataFrame) else None
        coding = self._coding_of_votes(output, pos_label)
        cells, columns = multiplicity.votes(self._forest, Overlay(self._schema, X), coding)
        return pd.DataFrame(cells, index, columns)

    def _coding_of_votes(self, output: str, pos_label: Any) -> NumberCoding:
        first_of(self)
        if (schema := self._schema).asks_for_probabilities(output):
            return probability_coding(np.asarray(schema.vectors), schema.target, pos_label)
        return schema.coding

    def what_if(
        self, row: Any, column: str | int, output: str = "prediction", pos_label: Any = None
    ) -> pd.DataFrame:
        """Show how the trees' verdict on one row moves as one column takes each possible value.

        Parameters
        ----------
        row : Series, dict, sequence or table with one row
            The row's raw values. Its value in `column` may be missing, or left out if the values
            have names.
        column : str or int
            The column to vary, by name or position.
        output : {"prediction", "probability"}, default="prediction"
            What to sum up, as in `votes`.
        pos_label : object, optional
            The class whose probability is summed up, as in `votes`.

        Returns
        -------
        DataFrame
            The columns of `votes`. There is a row for each range within which the votes stay the
            same, or for each category and for all others, and for a missing value if training had
            one. The index has their conditions, and ``attrs["own"]`` the one that the row meets.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> trees = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y).rashomon_set_
        >>> trees.what_if(X.loc[70], "petal width (cm)")[2].round(2).tolist()
        [0.4, 0.6, 0.65, 1.0]
        """
        coding = self._coding_of_votes(output, pos_label)
        return what_if(self._forest, self._schema, coding, row, column)

    def counterfactuals(
        self, row: Any, columns: Any, share: float = 0.95, max_changes: int = 2, *, to: Any = None
    ) -> pd.DataFrame:
        """Find the fewest and smallest changes to one row that win over a share of the trees.

        The result has every way to do so with as few changed columns as possible, unless a smaller
        step in the same directions does so too. No change makes a value missing. A change shows
        what the trees would say, and not what would happen in the world.

        Parameters
        ----------
        row : Series, dict, sequence or table with one row
            The row's raw values.
        columns : str, int, list, dict or None
            The columns that may change, by name or position. None stands for all. A dict also says
            how: "up" or "down" for a column with an order, a list of the categories that a value
            may become, or None for any way.
        share : float, default=0.95
            The least share of the trees that must give the outcome.
        max_changes : int, default=2
            The most columns that may change together.
        to : class, set, tuple or dict, optional
            The outcome: a class, a set of classes of which any one will do, or a range
            ``(low, high)`` of the number or of the second class's probability, with None for an
            open end. A dict has a range for some of several outputs or probabilities. By default
            any one class but that of the set's first tree will do. For numbers, the default is
            above all that the trees predict for the row now, or below all that.

        Returns
        -------
        DataFrame
            A row for each way, the smallest first. `changes` is a dict of the new values, of which
            there are `n_changes`; 0 if the trees give the outcome already. `condition` says which
            other values would do just the same. `share` is the share of the trees that then give
            the `outcome`. If there is no way, the table is empty, and says so when it is printed.
            ``attrs["most_share"]`` is then the largest share that an allowed change wins.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> trees = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y).rashomon_set_
        >>> ways = trees.counterfactuals(X.loc[0], X.columns, share=0.8, to=1)
        >>> ways["changes"][0], float(ways["share"][0])
        ({'petal length (cm)': 3.7, 'petal width (cm)': 1.1}, 0.85)
        """
        first_of(self)
        return counterfactuals(self._forest, self._schema, row, columns, share, max_changes, to)

    def ambiguity(self, X: Any, tolerance: float = 0.0) -> float:
        """Compute the share of rows on which some tree disagrees with the set's first tree.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.
        tolerance : float, default=0.0
            Two numbers or probabilities disagree if they are more than this apart. At 0,
            probability trees disagree if their likeliest classes do.

        Returns
        -------
        float
            The share, from 0 to 1.
        """
        return self._dissent(X, tolerance).ambiguity()

    def discrepancy(self, X: Any, tolerance: float = 0.0) -> float:
        """Compute the largest share of rows on which any one tree disagrees with the first tree.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table. Its columns are found by name if both it and the training table have names,
            and otherwise by position.
        tolerance : float, default=0.0
            Two numbers or probabilities disagree if they are more than this apart. At 0,
            probability trees disagree if their likeliest classes do.

        Returns
        -------
        float
            The share, from 0 to 1. It is never above the `ambiguity`.
        """
        return self._dissent(X, tolerance).discrepancy()

    def first_dissenter(self, row: Any, tolerance: float = 0.0) -> Tree | None:
        """Find the best tree that disagrees with the set's first tree on one row.

        Parameters
        ----------
        row : Series, dict, sequence or table with one row
            The row's raw values.
        tolerance : float, default=0.0
            Two numbers or probabilities disagree if they are more than this apart. At 0,
            probability trees disagree if their likeliest classes do.

        Returns
        -------
        Tree or None
            That tree, or None if all trees agree.
        """
        rank = self._dissent(one_row(row), tolerance).first_rank()
        return None if rank is None else self[rank]

    def _dissent(self, X: Any, tolerance: float) -> multiplicity.Dissent:
        overlay = Overlay(self._schema, X)
        return multiplicity.Dissent(self._forest, flat(first_of(self)), overlay, tolerance)

    def _repr_html_(self) -> str:
        first = [(t.objective, t.n_leaves, flat(t).picture()) for t in self[: notebook.SHOWN_TREES]]
        return notebook.set_html(repr(self)[1:-1], first)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"arrays": self._forest.arrays(), "schema": self._schema, "stop": self._stop_reason}
        state |= {"is_qualifying": True} if self._contents().is_qualifying else {}
        return copyreg.__newobj__, (RashomonSet,), _pickles.record(state)  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = _pickles.opened("set", state)
        found = Contents(make_forest(own["arrays"], own["schema"]), own["schema"])
        found = found.as_qualifying() if own.get("is_qualifying") else found
        RashomonSet.__init__(self, *found, own["stop"])

    def __repr__(self) -> str:
        span = f", objectives {self[0].objective:.6g} to {self[-1].objective:.6g}" if self else ""
        trees = f"{self.size:,} trees{messages.caveat(self.is_exact)}"
        advice = self._advice and f".{self._advice}"
        return f"<RashomonSet: {trees}{span}, stopped by {self._stop_reason}{advice}>"


def contents(trees: RashomonSet) -> Contents:
    return trees._contents()


def base_schema(trees: RashomonSet) -> Schema:
    """The set's columns, target and binarizer's features, without copying a deferred forest."""
    return trees._base_schema


def deferred_set(source: Callable[[], Contents], schema: Schema, stop_reason: str) -> RashomonSet:
    """A set that copies its forest only on first use, so that a stopped search returns at once."""
    trees = RashomonSet.__new__(RashomonSet)
    trees._source, trees._base_schema, trees._stop_reason = source, schema, stop_reason
    return trees


def is_deferred(trees: RashomonSet) -> bool:
    return callable(trees._source)


def empty_set(schema: Schema, stop_reason: str) -> RashomonSet:
    forest = _core.Forest([], [], np.empty((0, 3)), [], [], len(schema.features))
    return RashomonSet(forest, schema, stop_reason)


def set_of(tree: FlatTree) -> RashomonSet:
    """The set that holds this tree alone."""
    leaves: list[int] = []
    entries: list[tuple[int, int, int]] = []
    # Groups are numbered with the leaves first, and each split after its two sides.
    built: list[int] = []
    for node, test in reversed(list(enumerate(tree.tests))):
        if test == LEAF:
            leaves.append(node)
            built.append(len(leaves) - 1)
        else:
            entries.append((test, built.pop(), built.pop()))
            built.append(tree.n_leaves + len(entries) - 1)
    arrays = {
        "labels": np.array(tree.labels)[leaves],
        "marks": np.isin(leaves, tree.marked) if tree.marked else (),
        "ends": np.arange(1, len(entries) + 1, dtype=np.uint32),
        "entries": np.array(entries, dtype=np.uint32).reshape(-1, 3),
        "roots": np.array(built, dtype=np.uint32),
        "costs": np.array([tree.cost]),
    }
    return RashomonSet(make_forest(arrays, tree.schema), tree.schema, "count")


def at_ranks(trees: RashomonSet, ranks: Sequence[int]) -> RashomonSet:
    return trees._derive(trees._forest.take(ranks))


def trees_from(trees: RashomonSet, first: int) -> Iterator[Tree]:
    forest, schema = trees._contents()
    for rank in range(first, forest.size, _BATCH):
        for tree in forest.trees(rank, _BATCH):
            yield Tree(schema, *tree)


def predicted_by_each(trees: RashomonSet, X: Any) -> Iterator[NDArray[Any]]:
    """Each tree's predictions, as the methods of a `Target` take them."""
    (forest, schema), table = trees._contents(), as_table(X)
    tested, step = schema.tested(table), min(_PREDICTIONS_AT_ONCE // table.rows + 1, _BATCH)
    for first in range(0, forest.size, step):
        some = forest.slice(first, min(first + step, forest.size))
        yield from map(schema.coding.predicted, schema.coding.labels_on(some, tested))


def first_of(trees: RashomonSet) -> Tree:
    if not trees:
        raise ValueError(
            f"The set is empty, so there is nothing to compute this from.{trees._advice}"
        )
    return trees[0]


def margin_of(trees: RashomonSet) -> float:
    """How far the objective rises from the set's first tree to its last."""
    return (flat(trees[-1]).cost - flat(first_of(trees)).cost) / base_schema(trees).unit


def rank_of(trees: RashomonSet, tree: object) -> int | None:
    forest, schema = trees._contents()
    if not isinstance(tree, Tree) or not flat(tree).schema.has_task_of(schema):
        return None
    tests, labels, pending = [], [], [flat(tree).root]
    try:
        while pending:
            if isinstance(node := pending.pop(), Leaf):
                tests.append(LEAF)
                labels.append(schema.coding.label(node.value))
            else:
                tests.append(schema.features.index(node.feature))
                labels.append(0)
                pending += [node.if_true, node.if_false]
    except ValueError:
        return None
    return forest.rank(tests, labels)


def make_forest(
    arrays: dict[str, Any], schema: Schema, size: int | None = None, keep_ties: bool = False
) -> _core.Forest:
    """A checked forest from arrays that an engine or a file supplied."""
    schema.coding.check(arrays["labels"])
    return _core.Forest(**arrays, features=len(schema.features), size=size, keep_ties=keep_ties)
