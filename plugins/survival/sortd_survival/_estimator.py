"""The estimator."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

import sortd
from sortd_survival._concordance import c_index
from sortd_survival._curves import LifeTable, step_values
from sortd_survival._outcomes import Array, outcomes
from sortd_survival._target import Survival


@dataclass(frozen=True, eq=False)
class StepFunction:
    """One row's curve. Call it with times to get its values there.

    Parameters
    ----------
    x, y : ndarray
        Ascending times, and the curve's value from each of them on.
    start : float
        The value before the first time.
    """

    x: Array
    y: Array
    start: float

    def __call__(self, times: ArrayLike) -> Any:
        return step_values(self.x, self.y, self.start, times)[()]


@dataclass(eq=False, repr=False)
class SORTDSurvival(sortd.SORTDEstimator):
    """List the best sparse survival trees exactly, in order.

    Each leaf predicts a relative hazard, and has the Kaplan-Meier curve of its training rows. `fit`
    takes scikit-survival's structured `y`, or the times as `y` with the keyword `event`. An event
    is true, 1 or "yes"; any other row was censored at its time. Durations are counted in days.

    Parameters
    ----------
    objective : str or Objective, default="survival"
        The loss, which by default is `Deviance`.
    max_depth : int or None, default=3
        The most tests on a path from the root to a leaf, from 0 to 20. None sets no limit: then
        `cost_complexity` keeps the trees small, and a low value makes the search far slower.
    cost_complexity : float, default=0.01
        What each leaf adds to a tree's objective. A higher value favours smaller trees.
    max_num_trees : int, optional
        End the set after this many trees. If neither this nor one of the next two parameters is
        given, the set has the best 1,000.
    rashomon_multiplier : float, optional
        Keep the trees whose objective is at most ``(1 + rashomon_multiplier) * optimum``.
    rashomon_margin : float, optional
        Keep the trees whose objective is at most ``optimum + rashomon_margin``.
    keep_ties : bool, default=False
        Go past `max_num_trees` to keep all trees that have the same objective as the last one.
    min_leaf_node_size : int or float, default=1
        The fewest training rows on each side of a split.
        A number under 1 is a share of the rows, rounded up.
    ignore_trivial_extensions : bool, default=False
        Leave out trees with a split into two leaves that must predict the same.
    drop_duplicate_features : bool, default=True
        Do not search a binary feature that, on the training rows, equals an earlier one or is its
        opposite.
    cutpoints : {None, "guided", "all"}, default=None
        Where numbers, dates and other ordered columns may be cut. None uses the binarizer's
        thresholds. "guided" adds thresholds that are refined around the good trees. "all" allows a
        cut between any two values.
    approximate : bool, default=False
        Try only the splits that look good, which is quicker for deep trees or many features. Trees
        may then be missing, the best among them. Those listed have their true objective and are in
        order. It cannot be combined with ``cutpoints="all"``.
    binarizer : Binarizer, optional
        How columns become yes-or-no tests. It is cloned and fitted. By default ``Binarizer()``.
    time_limit : float, optional
        Seconds for each call of `fit`, `extend` or `find_best`. A stopped search keeps the trees
        that it has listed. By default there is no limit.
    memory_limit : int, optional
        Bytes that the search may take, besides the table. By default half of those available.
    n_jobs : int, optional
        The number of threads, by default 1; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar on standard error.
    max_leaves : int, optional
        The most leaves in a tree. Like the next three rules, it is part of the search: the set
        holds just the trees that obey, and a margin or multiplier counts from the best of those.
    max_columns : int, optional
        The most different columns that one tree may test.
    monotonic_cst : mapping or sequence of int, optional
        A direction for some columns, by name or position. With 1, a higher value never lowers the
        hazard; with -1, a higher value never raises it. A list has 1, -1 or 0 for every column.
    skeleton : Split, optional
        The tests that every tree must begin with.
    n_workers : int, optional
        Share a long search among so many processes of the active joblib backend, such as a Dask
        cluster; -1 takes them all. Each process has `n_jobs` threads. The set stays the same.
    checkpoint : str or path, optional
        A file that keeps the search's progress. If the search is stopped or killed, a later `fit`
        with the same table and parameters goes on from that file.
    event_label : object, optional
        The value of `event` that marks an event, such as "dead" or 2.

    See Also
    --------
    sortd.SORTDEstimator : The attributes and the other methods.
    plot_curves : Draws the leaves' curves.

    Examples
    --------
    >>> import pandas as pd
    >>> from sortd_survival import SORTDSurvival
    >>> X = pd.DataFrame({"age": [40, 45, 50, 55, 70, 75, 80, 85]})
    >>> months, died = [60, 48, 60, 54, 6, 12, 3, 20], [0, 1, 0, 0, 1, 1, 1, 0]
    >>> model = SORTDSurvival(max_depth=1, min_leaf_node_size=4).fit(X, months, event=died)
    >>> print(model.tree_)
    age <= 62
    ├─ yes: predict hazard 0.365
    └─ no:  predict hazard 2.38
    >>> model.predict_survival_function(X.iloc[[0, 7]], times=[10, 50])
    array([[1.  , 0.75],
           [0.5 , 0.25]])
    """

    target_kind = Survival
    __metadata_request__score: ClassVar = {"event": True}

    objective: str | sortd.Objective = "survival"
    _: KW_ONLY
    event_label: Any = None

    def learn_target(
        self, X: Any, y: Any, weights: Array, row_data: Mapping[str, Any]
    ) -> tuple[Survival, NDArray[Any]]:
        own = outcomes(y, row_data.get("event"), self.event_label)
        if len(own) != len(weights):
            raise ValueError(f"X has {len(weights)} rows, but y has {len(own)}.")
        label = self.event_label
        return Survival.of(own, weights, label.item() if hasattr(label, "item") else label), own

    def score(self, X: Any, y: Any, sample_weight: Any = None, event: Any = None) -> float:
        """Compute Harrell's C-index of `tree_`.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`.
        y : array-like
            The events and times, or the times alone.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. A pair of rows weighs the product of theirs.
        event : array-like of shape (rows,), optional
            Whether each row had the event, if `y` holds only times.

        Returns
        -------
        float
            The share of comparable pairs in which the earlier event has the higher hazard.
        """
        risks = self.predict(X)
        own, weights = self.target_.read_rows(X, y, sample_weight, event=event)
        if np.isnan(value := c_index(own, risks, weights)):
            raise ValueError(
                "No two rows can be compared: none has its event before another's time."
            )
        return value

    @property
    def _survival(self) -> Survival:
        target = self.target_
        assert isinstance(target, Survival)
        return target

    @property
    def _tables(self) -> list[LifeTable]:
        return list(map(self._survival.life_table, self.leaves_.summaries))

    @property
    def unique_times_(self) -> Array:
        """The distinct times of the training rows, ascending."""
        return np.unique(np.concatenate([own.times for own in self._tables]))

    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, times: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Give each row the Kaplan-Meier curve of its leaf: the chance of no event so far.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`.
        return_array : bool, default=False
            Without `times`, whether to give an array at `unique_times_`, as scikit-survival does.
        times : array-like of shape (n_times,), optional
            The times to give the values at. After a leaf's last time, its curve stays level.

        Returns
        -------
        ndarray
            With `times` or `return_array`, the values by row and time. Otherwise a `StepFunction`
            for each row.
        """
        return self._curves(X, lambda table: table.survival, 1, return_array, times)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False, *, times: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Give each row the Nelson-Aalen estimate of its leaf.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`.
        return_array : bool, default=False
            Without `times`, whether to give an array at `unique_times_`, as scikit-survival does.
        times : array-like of shape (n_times,), optional
            The times to give the values at. After a leaf's last time, its curve stays level.

        Returns
        -------
        ndarray
            With `times` or `return_array`, the values by row and time. Otherwise a `StepFunction`
            for each row.
        """
        return self._curves(X, lambda table: table.hazards.cumsum(), 0, return_array, times)

    def _curves(
        self, X: Any, of: Callable[[LifeTable], Array], start: float, as_array: bool, times: Any
    ) -> NDArray[Any]:
        if not isinstance(as_array, bool | np.bool_):
            raise TypeError("Give the times by keyword, as in times=[30, 365].")
        self.predict(X)  # This checks the columns.
        at = self.unique_times_ if times is None else np.atleast_1d(np.asarray(times, np.float64))
        if at.ndim != 1 or not (at >= 0).all():
            raise ValueError("times must be a list of numbers, none of them negative or missing.")
        by_leaf = np.array([step_values(own.times, of(own), start, at) for own in self._tables])
        by_leaf[self.leaves_.rows == 0] = np.nan
        if times is None and not as_array:
            by_leaf = np.array([StepFunction(at, own, start) for own in by_leaf], object)
        return np.asarray(by_leaf[self.tree_.apply(X)])


def plot_curves(model: Any, X: Any = None, y: Any = None, ax: Any = None, **row_data: Any) -> Any:
    """Draw the Kaplan-Meier curve of each leaf, with its 95% band and the numbers at risk.

    Parameters
    ----------
    model : SORTDSurvival or sortd.Tree
        A fitted model, whose `tree_` is drawn, or one of its trees.
    X : table of shape (rows, columns), optional
        The rows to draw the curves of. For a model the default is its training rows.
    y : array-like, optional
        Their events and times, or their times alone.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    **row_data : dict
        `event`, if `y` holds only times, and `sample_weight`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return sortd.plot.chart(model, "curves", ax, X=X, y=y, **row_data)
