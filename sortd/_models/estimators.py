"""The scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin, RegressorMixin

from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import probabilities_of
from sortd._plugin_api.class_weights import class_factors
from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.objective import Objective
from sortd._support import checks
from sortd._support.stable_names import public
from sortd._tables.table import as_table
from sortd.targets import Classes, Numbers, Target


@public
@dataclass(eq=False, repr=False)
class SORTDClassifier(ClassifierMixin, SORTDEstimator):  # type: ignore[misc]
    """List the best sparse classification trees exactly, in order.

    A tree's objective is its training loss plus `cost_complexity` for each leaf. `fit` lists the
    trees with the lowest objectives, which are called the Rashomon set. The estimator predicts with
    the best of them, unless you `choose` another.

    Parameters
    ----------
    objective : str or Objective, default="misclassification"
        The loss: a name from `sortd.list_objectives`, or an object such as those in
        `sortd.objectives`. The default is the weighted share of wrong rows. With "log-loss" or
        "brier", the leaves predict probabilities, which suits a rare outcome.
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
        prediction; with -1, a higher value never raises it. There must be two classes, and the
        prediction is the second class or its probability. A list has 1, -1 or 0 for every column.
    skeleton : Split, optional
        The tests that every tree must begin with.
    n_workers : int, optional
        Share a long search among so many processes of the active joblib backend, such as a Dask
        cluster; -1 takes them all. Each process has `n_jobs` threads. The set stays the same.
    checkpoint : str or path, optional
        A file that keeps the search's progress. If the search is stopped or killed, a later `fit`
        with the same table and parameters goes on from that file.
    constraints : list of Constraint, optional
        List only the trees that meet all of these on the training rows. See `sortd.constraints` and
        `sortd.list_constraints`. If it is proven that no tree does, `fit` raises `InfeasibleError`.
        They cannot be combined with ``approximate=True``.
    leaf_labels : {None, "best", "any"}, default=None
        Whether a leaf predicts its best class, or may predict any class, each choice being another
        tree. None means "any" under constraints and "best" otherwise. "any" cannot be combined with
        ``approximate=True``.
    class_weight : dict or "balanced", optional
        A factor for the weights of each class's rows. "balanced" gives every class the same total
        weight.

    Attributes
    ----------
    rashomon_set_ : RashomonSet
        The trees, in ascending order of objective.
    tree_ : Tree
        The tree that `predict` uses: the best one, or the one that was given to `choose` or
        assigned to this attribute.
    feature_importances_ : ndarray of shape (columns,)
        Each column's share of the fall in impurity that `tree_` gives.
    lower_bound_ : float
        It is proven that no tree has a lower objective than this.
    binarizer_ : Binarizer
        The fitted binarizer.
    duplicate_features_ : dict of str to str
        For each binary feature that was left out, the earlier one that it repeats.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (columns,)
        The names of those columns. Only set if the table had names.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.

    See Also
    --------
    SORTDRegressor : The same for a target that is a number.
    RashomonSet : What you can ask of the trees.
    explore : Chooses the parameters for you, and tests the tree.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20, cutpoints="guided").fit(X, y)
    >>> len(model.rashomon_set_)
    20
    >>> print(model.tree_)
    petal length (cm) <= 2.4
    ├─ yes: predict 0
    └─ no:  petal width (cm) <= 1.65
            ├─ yes: predict 1
            └─ no:  predict 2
    >>> print(round(model.score(X, y), 2))
    0.96
    """

    target_kind = Classes

    objective: str | Objective = "misclassification"
    _: KW_ONLY
    constraints: Sequence[Constraint] | None = None
    leaf_labels: str | None = None
    class_weight: Mapping[Any, float] | str | None = None

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Predict class probabilities with `tree_`.

        They are the weighted class shares of the training rows in each row's leaf. So under unequal
        costs or constraints, the likeliest class need not be the one that `predict` gives.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`, in the same order.

        Returns
        -------
        ndarray of shape (rows, n_classes)
            The probabilities, in the order of `classes_`.
        """
        table = self._checked_table(X)
        return probabilities_of(self, self.tree_)[self.tree_.apply(table)]

    def _weights_as_in_fit(self, X: Any, y: Any, sample_weight: Any) -> Any:
        rows, (target, codes) = as_table(X).rows, Classes.learn(y)
        if strange := [label for label in target.classes if label not in list(self.classes_)]:
            raise ValueError(
                f"y has the label {str(strange[0])!r}, which the model has never seen."
            )
        codes, weights = checks.per_row("y", codes, rows), checks.weights(sample_weight, rows)
        return self._row_weights(target, codes, weights)

    def _row_weights(self, target: Target, y: NDArray[Any], weights: Any) -> NDArray[np.float64]:
        if self.class_weight is not None:
            classes = np.asarray(target.classes)
            factors = class_factors(self.class_weight, classes, np.bincount(y, weights))
            with np.errstate(over="ignore"):
                weights = weights * factors[y]
            if not weights.any():
                raise ValueError("class_weight leaves no row with a positive weight.")
            if not np.isfinite(weights).all():
                raise ValueError("class_weight times sample_weight overflows; scale them down.")
        return np.asarray(weights)


@public
@dataclass(eq=False, repr=False)
class SORTDRegressor(RegressorMixin, SORTDEstimator):  # type: ignore[misc]
    """List the best sparse regression trees exactly, in order.

    A tree's objective is its training loss plus `cost_complexity` for each leaf. `fit` lists the
    trees with the lowest objectives, which are called the Rashomon set. The estimator predicts with
    the best of them, unless you `choose` another.

    Parameters
    ----------
    objective : str or Objective, default="squared-error"
        The loss: a name from `sortd.list_objectives`, or an object. The default is the squared
        error divided by that of always predicting the mean, so the target's unit does not matter.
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
        prediction; with -1, a higher value never raises it. A list has 1, -1 or 0 for every column.
    skeleton : Split, optional
        The tests that every tree must begin with.
    n_workers : int, optional
        Share a long search among so many processes of the active joblib backend, such as a Dask
        cluster; -1 takes them all. Each process has `n_jobs` threads. The set stays the same.
    checkpoint : str or path, optional
        A file that keeps the search's progress. If the search is stopped or killed, a later `fit`
        with the same table and parameters goes on from that file.

    Attributes
    ----------
    rashomon_set_ : RashomonSet
        The trees, in ascending order of objective.
    tree_ : Tree
        The tree that `predict` uses: the best one, or the one that was given to `choose` or
        assigned to this attribute.
    feature_importances_ : ndarray of shape (columns,)
        Each column's share of the fall in impurity that `tree_` gives.
    lower_bound_ : float
        It is proven that no tree has a lower objective than this.
    binarizer_ : Binarizer
        The fitted binarizer.
    duplicate_features_ : dict of str to str
        For each binary feature that was left out, the earlier one that it repeats.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (columns,)
        The names of those columns. Only set if the table had names.

    See Also
    --------
    SORTDClassifier : The same for a target that is a class.
    RashomonSet : What you can ask of the trees.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = sortd.SORTDRegressor(max_depth=2, rashomon_margin=0.02).fit(X, y)
    >>> len(model.rashomon_set_)
    21
    >>> print(model.tree_)
    bmi <= 27.25
    ├─ yes: s5 <= 4.62
    │       ├─ yes: predict 97.3046
    │       └─ no:  predict 160.427
    └─ no:  s5 <= 4.62
            ├─ yes: predict 163
            └─ no:  predict 221.415
    """

    target_kind = Numbers

    objective: str | Objective = "squared-error"
