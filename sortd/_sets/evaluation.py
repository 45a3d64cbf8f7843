"""The result of evaluating a set."""

import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _core
from sortd._sets.queries import listed
from sortd._support import limits, messages
from sortd._support.stable_names import public

if TYPE_CHECKING:
    from sortd._sets.rashomon_set import RashomonSet

# Called with a table of metrics, or else with each of its rows.
Condition = Callable[[Any], Any]


class Measured(NamedTuple):
    """What an `Evaluation` holds, for the layers that present it."""

    trees: "RashomonSet"
    groups: pd.DataFrame
    is_weighted: bool

    def column(self, name: str) -> pd.Series:
        if name not in self.groups.columns[:-1]:
            raise ValueError(messages.unknown("column", name, map(str, self.groups.columns[:-1])))
        return self.groups[name]


@public
class Evaluation:
    """The metrics of every tree of a set.

    You do not construct one: `RashomonSet.evaluate` returns it. Trees with the same values are kept
    as one group, so an evaluation also suits sets that are too large to list.
    """

    def __init__(
        self,
        trees: "RashomonSet",
        tally: _core.Tally,
        groups: pd.DataFrame,
        is_weighted: bool = False,
    ) -> None:
        self._trees, self._groups, self._is_weighted = trees, groups, is_weighted
        self._tally = tally
        self._lock = threading.Lock()

    @property
    def metrics(self) -> list[str]:
        """The names of the evaluator's metrics."""
        return list(self._groups.columns[2:-1])

    def groups(self) -> pd.DataFrame:
        """Tabulate the groups of trees that are alike in objective, size and the evaluator's value.

        Unlike `to_frame`, this never lists the trees, so it suits a set of any size.

        Returns
        -------
        DataFrame
            A row for each group, indexed by the rank of its first tree. The columns are
            `objective`, `n_leaves`, each metric, and the group's size as `n_trees`.
        """
        return self._groups.copy()

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the metrics with a row for each tree.

        Returns
        -------
        DataFrame
            Indexed by rank. The columns are `objective`, `n_leaves` and each metric.

        Raises
        ------
        MemoryError
            If the table would not fit in memory. Use `groups` then.
        """
        size = self._trees.size
        limits.refuse_beyond_memory(
            size * (16 + 8 * self._groups.shape[1]), f"A table of {size:,} trees"
        )
        with self._lock:
            places = self._tally.list()
        frame = self._groups.drop(columns="n_trees").take(places)
        frame.index = pd.RangeIndex(size, name="rank")
        return frame

    def pareto_front(
        self, minimize: Iterable[str] | str = (), maximize: Iterable[str] | str = ()
    ) -> pd.DataFrame:
        """Find the trees that no other tree beats in the named columns.

        One tree beats another if it is better in some column and worse in none. Of trees that are
        equal in these columns, the first stands for all; `trees` gives the rest.

        Parameters
        ----------
        minimize : str or list of str, default=()
            The columns in which lower is better: metrics, "objective" or "n_leaves".
        maximize : str or list of str, default=()
            The columns in which higher is better.

        Returns
        -------
        DataFrame
            The rows of `to_frame` for those trees, indexed by rank.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> trees = sortd.SORTDClassifier(max_depth=3, max_num_trees=500).fit(X, y).rashomon_set_
        >>> evaluation = trees.evaluate("confusion", X, y)
        >>> front = evaluation.pareto_front(minimize="n_leaves", maximize="accuracy")
        >>> front["n_leaves"].tolist(), front["accuracy"].round(3).tolist()
        ([4, 5, 6, 7], [0.947, 0.953, 0.96, 0.967])
        >>> trees[front.index[0]].n_leaves
        4
        """
        signs = dict.fromkeys(listed(minimize), 1) | dict.fromkeys(listed(maximize), -1)
        if not signs:
            raise ValueError("Name the columns to minimize or to maximize.")
        frame = self._groups.drop(columns="n_trees")
        if frame.empty:
            return frame
        column = measured(self).column
        points = [sign * column(name).to_numpy(np.float64) for name, sign in signs.items()]
        return frame.iloc[pareto_positions(np.column_stack(points))]

    def trees(self, where: Condition | None = None, /, **values: Any) -> "RashomonSet":
        """Select trees by their metrics.

        Parameters
        ----------
        where : callable, optional
            A condition, such as ``lambda m: m.gap < 0.1``. Its argument has `objective`, `n_leaves`
            and each metric, both as attributes and as items.
        **values : dict
            Values that a tree must have exactly, such as ``n_leaves=4``.

        Returns
        -------
        RashomonSet
            The trees that have these values and meet `where`, in ascending order of objective.
        """
        chosen = np.ones(len(self._groups), dtype=np.bool_)
        if where is not None:
            chosen = meeting(self._groups.drop(columns="n_trees"), where)
        for name, value in values.items() if len(chosen) else ():
            column = measured(self).column(name)
            is_object = column.dtype == object
            same = column.map(lambda x, value=value: x == value) if is_object else column == value
            chosen = chosen & same.to_numpy(np.bool_)
        with self._lock:
            return self._trees._derive(self._tally.select(chosen))

    def __repr__(self) -> str:
        trees = f"{self._trees.size:,} trees{messages.caveat(self._trees.is_exact)}"
        return f"<Evaluation: {', '.join(map(str, self.metrics))} of {trees}>"


def measured(evaluation: Evaluation) -> Measured:
    return Measured(evaluation._trees, evaluation._groups, evaluation._is_weighted)


def meeting(metrics: pd.DataFrame, where: Condition) -> NDArray[np.bool_]:
    """For each row of metrics, whether it meets the condition."""
    if metrics.empty:
        return np.zeros(0, dtype=np.bool_)
    try:
        verdicts = where(metrics)
    except (TypeError, ValueError):
        verdicts = None  # It uses `and`, `if` or `math`, which need single values.
    if np.shape(verdicts) != (len(metrics),):
        verdicts = [bool(where(_Row(row))) for row in metrics.to_dict("records")]
    return np.asarray(verdicts, dtype=np.bool_)


class _Row(dict[str, Any]):
    """Like a table, a row gives its columns both as items and as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(messages.unknown("column", name, self))
        return self[name]


def pareto_positions(points: NDArray[np.float64]) -> NDArray[np.intp]:
    """The first position of each distinct minimal point, ascending. NaN is never on the front."""
    order = np.flatnonzero(~np.isnan(points).any(axis=1))
    # In this order, a point can only be beaten or equalled by one before it.
    order = order[np.lexsort(points[order].T[::-1])]
    if points.shape[1] == 2:
        second = points[order, 1]
        is_record = second[1:] < np.minimum.accumulate(second)[:-1]
        return np.sort(np.concatenate([order[:1], order[1:][is_record]]))
    front = []
    while len(order):
        front.append(order[0])
        order = order[(points[order] < points[order[0]]).any(axis=1)]
    return np.sort(np.array(front, dtype=np.intp))
