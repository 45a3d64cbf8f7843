"""The ordered set of trees."""

import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, SupportsIndex, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._plugin_api.evaluator import Evaluator
from sortd._sets import multiplicity, notebook, queries, shapes
from sortd._sets.evaluation import Evaluation
from sortd._sets.measurer import Measurer
from sortd._sets.nodes import LEAF, Leaf
from sortd._sets.overlay import Overlay
from sortd._sets.queries import Names
from sortd._sets.tree import Tree
from sortd._support import checks, limits, messages
from sortd._support.stable_names import pickled, public
from sortd._tables.features import Gaps
from sortd._tables.schema import Schema
from sortd._tables.table import as_table

_BATCH = 512
_BYTES_PER_TREE = 1000
Contents = tuple[_core.Forest, Schema]


@public
class RashomonSet(Sequence[Tree]):
    """An immutable sequence of trees in ascending order of objective, kept compressed.

    Sets come from a fitted estimator's `rashomon_set_`.
    """

    def __init__(self, forest: _core.Forest, schema: Schema, stop_reason: str) -> None:
        self._source: Contents | Callable[[], Contents] = forest, schema
        # All but the features is as in `_schema`, and this is at hand before the forest is.
        self._base_schema = schema
        self._stop_reason = stop_reason

    @classmethod
    def _deferred(
        cls, contents: Callable[[], Contents], schema: Schema, stop_reason: str
    ) -> "RashomonSet":
        """Puts off copying the forest, so that a stopped search returns at once."""
        trees = cls.__new__(cls)
        trees._source, trees._base_schema, trees._stop_reason = contents, schema, stop_reason
        return trees

    @classmethod
    def _empty(cls, schema: Schema, stop_reason: str) -> "RashomonSet":
        forest = _core.Forest([], [], np.empty((0, 3)), [], [], len(schema.features))
        return cls(forest, schema, stop_reason)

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

    @property
    def _is_ready(self) -> bool:
        return not callable(self._source)

    def _derive(self, forest: _core.Forest) -> "RashomonSet":
        return RashomonSet(forest, self._schema, self._stop_reason)

    @property
    def size(self) -> int:
        """The number of trees, exactly. Unlike `len`, it may pass 2**63."""
        return self._forest.size

    @property
    def stop_reason(self) -> str:
        """Why the search ended: "bound", "count", "exhausted", "time", "memory" or "interrupt"."""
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
            raise IndexError(f"There is no tree {rank} in a set of {self.size:,}.")
        return Tree(self._schema, *self._forest.trees(rank % self.size, 1)[0])

    def _slice(self, ranks: range) -> Sequence[Tree]:
        if ranks.step == 1:
            return self._derive(self._forest.slice(ranks.start, max(ranks.start, ranks.stop)))
        count = (ranks.stop - ranks.start) // ranks.step
        limits.refuse_beyond_memory(count * _BYTES_PER_TREE, f"Listing {count:,} trees")
        trees = self._derive(self._forest.take(sorted(ranks)))
        return trees if ranks.step > 0 else list(trees)[::-1]

    def __iter__(self) -> Iterator[Tree]:
        return self._iterate(0)

    def _iterate(self, first: int) -> Iterator[Tree]:
        for rank in range(first, self.size, _BATCH):
            for tree in self._forest.trees(rank, _BATCH):
                yield Tree(self._schema, *tree)

    def __reversed__(self) -> Iterator[Tree]:
        return (self[rank] for rank in range(self.size - 1, -1, -1))

    def __contains__(self, tree: object) -> bool:
        return self._rank(tree) is not None

    def count(self, value: object) -> int:
        return int(value in self)

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        """The rank of a tree, which may come from another set. ValueError if it is absent."""
        rank = self._rank(value)
        if rank is None or rank not in range(self.size)[start:stop]:
            raise ValueError("The tree is not in the set.")
        return rank

    def _rank(self, tree: object) -> int | None:
        if not isinstance(tree, Tree):
            return None
        schema = self._schema
        if (tree._schema.classes is None) != (schema.classes is None):
            return None
        tests, labels, pending = [], [], [tree._root]
        try:
            while pending:
                if isinstance(node := pending.pop(), Leaf):
                    is_number = schema.classes is None
                    tests.append(LEAF)
                    labels.append(node.label if is_number else schema.class_list.index(node.label))
                else:
                    tests.append(schema.features.index(node.feature))
                    labels.append(0)
                    pending += [node.if_true, node.if_false]
        except ValueError:
            return None
        return self._forest.rank(tests, labels)

    def levels(self) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The distinct objective values, ascending, and the number of trees with each.

        The counts are int64, or Python ints if the size is past that type.
        """
        costs, counts = self._forest.levels()
        return costs / self._schema.unit, counts

    def predict(self, X: Any) -> NDArray[Any]:
        """Every tree's prediction for every row, with shape (trees, rows)."""
        table, gaps = as_table(X), Gaps()
        features = self._schema.tested(table, gaps)
        self._schema.warn_of_gaps(gaps, self._forest)
        classes = self._schema.classes
        size = self.size * table.rows * (8 if classes is None else classes.itemsize + 2)
        limits.refuse_beyond_memory(size, f"The predictions of {self.size:,} trees")
        if classes is None:
            return self._forest.predict_numbers(features)
        return self._schema.labels(self._forest.predict_classes(features))

    def evaluate(self, evaluator: str | Evaluator, X: Any, y: Any, **row_data: Any) -> Evaluation:
        """Scores every tree on these rows, without listing the trees.

        `sample_weight` weighs the rows. Other keywords are per-row columns for a `PostEvaluator`,
        or the arguments of a named evaluator.
        """
        measurer = Measurer(evaluator, self._schema, X, y, row_data)
        return Evaluation(self, *measurer.measure(self._forest), measurer.is_weighted)

    def filter(
        self,
        with_features: Names = (),
        without_features: Names = (),
        root_feature: Names | None = None,
        max_leaves: int | None = None,
        max_depth: int | None = None,
    ) -> "RashomonSet":
        """The trees that test all of `with_features`, none of `without_features`, and so on.

        A feature is a column, by name or position, or one test such as `"age <= 42.5"`.
        """
        conditions = with_features, without_features, root_feature, max_leaves, max_depth
        return self._derive(queries.filtered(self._forest, self._schema, *conditions))

    def sample(self, k: int, random_state: Any = None) -> "RashomonSet":
        """`k` different trees, drawn uniformly and kept in order."""
        k = checks.whole("k", k, 0, self.size)
        limits.refuse_beyond_memory(k * _BYTES_PER_TREE, f"A sample of {k:,} trees")
        return self._derive(self._forest.take(queries.sampled_ranks(self.size, k, random_state)))

    def distinct(self, X: Any) -> "RashomonSet":
        """Leaves out each tree that predicts on these rows just what an earlier one does."""
        ranks = Overlay(self._schema, X).distinct_ranks(self._forest)
        return self._derive(self._forest.take(ranks))

    def shapes(self) -> "RashomonSet":
        """The first tree of each shape, in order.

        A shape is a tree with its thresholds, and a regressor's leaf values, left blank.
        """
        return self._derive(shapes.first_trees(self._forest, self._schema))

    def threshold_ranges(self, tree: Tree) -> pd.DataFrame:
        """How far each threshold of a tree moves among the set's trees of its shape.

        There is a row for each test, in the order in which the tree prints them: its `column`, the
        `test`, and the least and largest threshold as `min` and `max`. Those are missing for a test
        without a threshold. ValueError if the set has no tree of that shape.
        """
        if not isinstance(tree, Tree):
            raise TypeError(f"Expected a sortd.Tree, not {tree!r}.")
        return shapes.threshold_ranges(self._forest, self._schema, tree)

    def feature_usage(self, by_test: bool = False) -> pd.DataFrame:
        """For each column, or each test, how many trees use it and how many have it as the root."""
        return queries.feature_usage(self._forest, self._schema, by_test)

    def size_distribution(self) -> pd.Series:
        """The number of trees by their number of leaves."""
        return queries.size_distribution(self._forest)

    def votes(self, X: Any) -> pd.DataFrame:
        """For each row the share of trees that predict each class, or their mean, min and max."""
        self._best()
        index = X.index if isinstance(X, pd.DataFrame) else None
        return multiplicity.votes(self._forest, Overlay(self._schema, X), index)

    def ambiguity(self, X: Any, tolerance: float = 0.0) -> float:
        """The share of rows on which some tree disagrees with the first.

        Regression trees disagree if they are more than `tolerance` apart.
        """
        overlay = Overlay(self._schema, X)
        return multiplicity.ambiguity(self._forest, self._best(), overlay, tolerance)

    def discrepancy(self, X: Any, tolerance: float = 0.0) -> float:
        """The largest share of rows on which any one tree disagrees with the first."""
        overlay = Overlay(self._schema, X)
        return multiplicity.discrepancy(self._forest, self._best(), overlay, tolerance)

    def first_dissenter(self, row: Any, tolerance: float = 0.0) -> Tree | None:
        """The best tree that disagrees with the first on one row, or None if all agree."""
        if isinstance(row, pd.Series | dict):
            row = pd.DataFrame([row])
        elif np.ndim(row) == 1:
            row = [list(row)]
        overlay = Overlay(self._schema, row)
        rank = multiplicity.first_dissent(self._forest, self._best(), overlay, tolerance)
        return None if rank is None else self[rank]

    def _best(self) -> Tree:
        if not self:
            raise ValueError("The set is empty, so there is nothing to compute this from.")
        return self[0]

    def _repr_html_(self) -> str:
        first = [(t.objective, t.n_leaves, t._picture()) for t in self[: notebook.SHOWN_TREES]]
        return notebook.set_html(repr(self)[1:-1], first)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._forest.arrays(), self._schema, self._stop_reason)

    def __repr__(self) -> str:
        span = f", objectives {self[0].objective:.6g} to {self[-1].objective:.6g}" if self else ""
        trees = f"{self.size:,} trees{messages.caveat(self.is_exact)}"
        return f"<RashomonSet: {trees}{span}, stopped by {self._stop_reason}>"


@pickled
def _rebuild(arrays: dict[str, Any], schema: Schema, stop_reason: str) -> RashomonSet:
    return RashomonSet(make_forest(arrays, schema), schema, stop_reason)


def check_labels(labels: NDArray[np.float64], schema: Schema) -> None:
    if schema.classes is not None and not np.isin(labels, np.arange(len(schema.classes))).all():
        raise ValueError("A leaf's label is not the index of a class.")


def make_forest(
    arrays: dict[str, Any], schema: Schema, size: int | None = None, keep_ties: bool = False
) -> _core.Forest:
    """A checked forest from arrays that a plugin's engine or a file supplied."""
    check_labels(arrays["labels"], schema)
    return _core.Forest(**arrays, features=len(schema.features), size=size, keep_ties=keep_ties)
