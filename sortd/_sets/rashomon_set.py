"""The ordered set of trees."""

import copyreg
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, SupportsIndex, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core, _pickles
from sortd._plugin_api.evaluator import Evaluator
from sortd._sets import multiplicity, notebook, queries, shapes
from sortd._sets.evaluation import Evaluation
from sortd._sets.flat_tree import FlatTree
from sortd._sets.measurer import Measurer
from sortd._sets.nodes import LEAF, Leaf
from sortd._sets.overlay import Overlay
from sortd._sets.queries import Names
from sortd._sets.schema import Schema
from sortd._sets.tree import Tree, flat
from sortd._support import checks, limits, messages
from sortd._support.stable_names import public
from sortd._tables.encoding import MissingValues
from sortd._tables.table import as_table

_BATCH, _PREDICTIONS_AT_ONCE = 512, 2**23
_BYTES_PER_TREE = 1000


class Contents(NamedTuple):
    forest: _core.Forest
    schema: Schema


@public
class RashomonSet(Sequence[Tree]):
    """An immutable sequence of trees in ascending order of objective, kept compressed.

    Sets come from a fitted estimator's `rashomon_set_`.
    """

    def __init__(self, forest: _core.Forest, schema: Schema, stop_reason: str) -> None:
        self._source: Contents | Callable[[], Contents] = Contents(forest, schema)
        # Like `_schema` but for its tests and vectors, and at hand before the forest is.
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
        return trees_from(self, 0)

    def __reversed__(self) -> Iterator[Tree]:
        return (self[rank] for rank in range(self.size - 1, -1, -1))

    def __contains__(self, tree: object) -> bool:
        return rank_of(self, tree) is not None

    def count(self, value: object) -> int:
        return int(value in self)

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        """The rank of a tree, which may come from another set. ValueError if it is absent."""
        rank = rank_of(self, value)
        if rank is None or rank not in range(self.size)[start:stop]:
            raise ValueError("The tree is not in the set.")
        return rank

    def levels(self) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The distinct objective values, ascending, and the number of trees with each.

        The counts are int64, or Python ints if the size is past that type.
        """
        costs, counts = self._forest.levels()
        return costs / self._schema.unit, counts

    def predict(self, X: Any) -> NDArray[Any]:
        """Every tree's prediction for every row, with shape (trees, rows)."""
        table, unexpected = as_table(X), MissingValues()
        features = self._schema.tested(table, unexpected)
        self._schema.warn_of_missing(unexpected, self._forest)
        coding = self._schema.coding
        size = self.size * table.rows * coding.bytes_per_prediction
        limits.refuse_beyond_memory(size, f"The predictions of {self.size:,} trees")
        return coding.predictions(coding.labels_on(self._forest, features))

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
        return shapes.threshold_ranges(self._forest, self._schema, flat(tree))

    def feature_usage(self, by_test: bool = False) -> pd.DataFrame:
        """For each column, or each test, how many trees use it and how many have it as the root."""
        return queries.feature_usage(self._forest, self._schema, by_test)

    def size_distribution(self) -> pd.Series:
        """The number of trees by their number of leaves."""
        return queries.size_distribution(self._forest)

    def votes(self, X: Any) -> pd.DataFrame:
        """For each row the share of trees that predict each class, or their mean, min and max."""
        first_of(self)
        index = X.index if isinstance(X, pd.DataFrame) else None
        return multiplicity.votes(self._forest, Overlay(self._schema, X), index)

    def ambiguity(self, X: Any, tolerance: float = 0.0) -> float:
        """The share of rows on which some tree disagrees with the first.

        Regression trees disagree if they are more than `tolerance` apart.
        """
        overlay = Overlay(self._schema, X)
        return multiplicity.ambiguity(self._forest, flat(first_of(self)), overlay, tolerance)

    def discrepancy(self, X: Any, tolerance: float = 0.0) -> float:
        """The largest share of rows on which any one tree disagrees with the first."""
        overlay = Overlay(self._schema, X)
        return multiplicity.discrepancy(self._forest, flat(first_of(self)), overlay, tolerance)

    def first_dissenter(self, row: Any, tolerance: float = 0.0) -> Tree | None:
        """The best tree that disagrees with the first on one row, or None if all agree."""
        if isinstance(row, pd.Series | dict):
            row = pd.DataFrame([row])
        elif np.ndim(row) == 1:
            row = [list(row)]
        overlay = Overlay(self._schema, row)
        rank = multiplicity.first_dissent(self._forest, flat(first_of(self)), overlay, tolerance)
        return None if rank is None else self[rank]

    def _repr_html_(self) -> str:
        first = [(t.objective, t.n_leaves, flat(t).picture()) for t in self[: notebook.SHOWN_TREES]]
        return notebook.set_html(repr(self)[1:-1], first)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"arrays": self._forest.arrays(), "schema": self._schema, "stop": self._stop_reason}
        return copyreg.__newobj__, (RashomonSet,), _pickles.record(state)  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = _pickles.opened("set", state)
        forest = make_forest(own["arrays"], own["schema"])
        RashomonSet.__init__(self, forest, own["schema"], own["stop"])

    def __repr__(self) -> str:
        span = f", objectives {self[0].objective:.6g} to {self[-1].objective:.6g}" if self else ""
        trees = f"{self.size:,} trees{messages.caveat(self.is_exact)}"
        return f"<RashomonSet: {trees}{span}, stopped by {self._stop_reason}>"


def contents(trees: RashomonSet) -> Contents:
    return trees._contents()


def base_schema(trees: RashomonSet) -> Schema:
    """Its columns, its target and its binarizer's features, without waiting for the forest."""
    return trees._base_schema


def deferred_set(source: Callable[[], Contents], schema: Schema, stop_reason: str) -> RashomonSet:
    """Puts off copying the forest, so that a stopped search returns at once."""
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
        raise ValueError("The set is empty, so there is nothing to compute this from.")
    return trees[0]


def rank_of(trees: RashomonSet, tree: object) -> int | None:
    forest, schema = trees._contents()
    if not isinstance(tree, Tree) or not flat(tree).schema.has_task_of(schema):
        return None
    tests, labels, pending = [], [], [flat(tree).root]
    try:
        while pending:
            if isinstance(node := pending.pop(), Leaf):
                tests.append(LEAF)
                labels.append(schema.coding.label(node.prediction))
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
