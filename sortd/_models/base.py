"""The estimator for any kind of target: fitting, and going on with the search."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar, copy_context
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from sortd import _core, _pickles
from sortd._models.checkpoint import Checkpoint
from sortd._models.exclusive import exclusive
from sortd._models.find_best import ConstrainedResult, OtherObjective, Scan
from sortd._models.held_tree import TreeHolder, update_state
from sortd._models.row_data import RowDataRouting
from sortd._models.saved_parameters import AbsentConstraint, AbsentObjective
from sortd._models.state import FitState
from sortd._plugin_api.constraint import Constraint, InfeasibleError, constraints_in
from sortd._plugin_api.evaluator import Evaluator, PostEvaluator
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._plugin_api.rows import Rows
from sortd._registry import registry, resolve_objective
from sortd._searches import conflicts
from sortd._searches.new_search import new_search
from sortd._searches.problem import Problem
from sortd._searches.protocol import FINISHED, Search
from sortd._searches.settings import Goal, Resources, Space
from sortd._sets.evaluation import Condition
from sortd._sets.measurer import Measurer
from sortd._sets.own_loss import OwnLoss
from sortd._sets.rashomon_set import RashomonSet, base_schema, contents, is_deferred, trees_from
from sortd._sets.schema import Schema
from sortd._sets.skeleton import Split
from sortd._sets.tree import Tree, as_tree
from sortd._support import checks
from sortd._support.messages import SearchStoppedWarning, counted, warn
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public
from sortd._tables.binarizer import Binarizer, new_binarizer, with_features
from sortd._tables.habits import Origin
from sortd._tables.table import Table, as_table
from sortd.targets import Target
from sortd.targets._own_columns import target_columns

_NO_MORE_TREES = ("bound", "exhausted")
_warns_of_stops = ContextVar("warns_of_stops", default=True)


def _best_found(search: Search) -> Tree | None:
    if search.status().is_infeasible:
        space = search.problem.space
        tests = "at any cutpoint" if space.cutpoints == "all" else "on these binary features"
        labels = ", with the best label in each leaf," if space.leaf_labels == "best" else ""
        depth = "any depth" if space.max_depth is None else f"depth at most {space.max_depth}"
        asked = [*map(repr, space.constraints), *space.rules.as_given()]
        raise InfeasibleError(
            f"It is proven that no tree of {depth} {tests}"
            f"{labels * bool(space.constraints)} meets {' and '.join(asked)}. "
            f"{' '.join(_ways_out(search.problem))}"
        )
    return None if (tree := search.best()) is None else as_tree(tree)


def _ways_out(problem: Problem) -> Iterator[str]:
    """What to look at if no tree qualifies."""
    space = problem.space
    if space.rules.skeleton:
        causes = [f"leaves fewer than {counted(problem.leaf_size, 'row')} on a side"]
        causes += ["goes against a direction"] * bool(space.rules.directions)
        trivial = "gives both sides one label, which ignore_trivial_extensions forbids"
        causes += [trivial] * space.ignore_trivial_extensions
        yield f"A skeleton rules out every tree if one of its tests {', or '.join(causes)}."
    if any(getattr(own, "confidence", None) for own in space.constraints):
        yield "The proof is for the limit as confidence tightens it, which errs on the safe side."
    if space.constraints:
        yield "Loosen a limit, or allow larger trees."


def _warn_of_opposite_classes(space: Space, data: TrainingData) -> None:
    named = [getattr(own, "pos_label", None) for own in space.constraints]
    if space.rules.directions and any(x is not None and not data.positive_class(x) for x in named):
        first, second = data.target.class_list
        warn(
            f"The positive class is {first!r}, but a direction is always about the second class, "
            f"{second!r}. For {first!r} to rise with a column, its direction must be down (-1)."
        )


def _why_empty(reason: str, search: Search, has_tree: bool) -> str:
    space, depth = search.problem.space, search.status().finished_depth
    goal = "any tree was listed" if space.approximate else "the optimum was proven and listed"
    found = "tree_ is the best tree found" if has_tree else "no tree qualifies so far"
    text = f"The search was stopped ({reason}) before {goal}. The set is empty, and {found}."
    if space.max_depth is None:
        bound = search.status().lower_bound / search.problem.schema.unit
        text += f" No tree has an objective below {bound:.4g}, which is lower_bound_."
    elif depth > 0 and not space.approximate:
        text += f" The deepest search that finished was of depth {depth}, and found none better."
    text += " extend() goes on."
    if not (space.approximate or space.conflict(conflicts.APPROXIMATE)):
        text += " approximate=True lists good trees far sooner, but may miss some."
    return text


@public
@dataclass(eq=False, repr=False)
class SORTDEstimator(TreeHolder, RowDataRouting, BaseEstimator):  # type: ignore[misc]
    """Base class of the estimators, which a plugin subclasses for a new kind of target.

    A subclass sets `target_kind`, and inherits the rest. To give `objective` a default or to add
    parameters, declare them as fields and decorate the subclass with ``@dataclass(eq=False,
    repr=False)``.

    Parameters
    ----------
    objective : str or Objective
        The loss: a name from `sortd.list_objectives`, or an object. Its `task` must be that of
        `target_kind`. The base class has None here, which `fit` refuses.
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
    target_kind : type
        The subclass of `sortd.Target` that says what is predicted. A class attribute.
    rashomon_set_ : RashomonSet
        The trees, in ascending order of objective.
    tree_ : Tree
        The tree that `predict` uses: the best one, or the one that was given to `choose` or
        assigned to this attribute.
    feature_importances_ : ndarray of shape (columns,)
        Each column's share of the fall in impurity that `tree_` gives.
    target_ : Target
        What the trees predict, with what `fit` has learnt of it.
    leaves_ : sortd.targets.LeafFigures
        What the training rows say of the leaves of `tree_`.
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
    SORTDClassifier, SORTDRegressor : The built-in subclasses.
    Target : The base class of the kinds of target.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import sortd
    >>> @dataclass(eq=False, repr=False)
    ... class NumberTrees(sortd.SORTDEstimator):
    ...     target_kind = sortd.targets.Numbers
    ...     objective: str = "squared-error"
    >>> model = NumberTrees(max_depth=1).fit([[0], [0], [1], [1]], [1.0, 2.0, 7.0, 8.0])
    >>> model.predict([[0], [1]]).tolist()
    [1.5, 7.5]
    """

    target_kind: ClassVar[type[Target]]

    objective: str | Objective | None = None
    _: KW_ONLY
    max_depth: int | None = 3
    cost_complexity: float = 0.01
    max_num_trees: int | None = None
    rashomon_multiplier: float | None = None
    rashomon_margin: float | None = None
    keep_ties: bool = False
    min_leaf_node_size: int | float = 1
    ignore_trivial_extensions: bool = False
    drop_duplicate_features: bool = True
    cutpoints: str | None = None
    approximate: bool = False
    binarizer: Binarizer | None = None
    time_limit: float | None = None
    memory_limit: int | None = None
    n_jobs: int | None = None
    verbose: bool = False
    max_leaves: int | None = None
    max_columns: int | None = None
    monotonic_cst: Mapping[Any, int] | Sequence[int] | None = None
    skeleton: Split | None = None
    n_workers: int | None = None
    checkpoint: PathLike | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, as for any scikit-learn estimator.

        Nested ones such as `binarizer__n_thresholds` also work while `binarizer` is None: it then
        becomes a `Binarizer` with those parameters.

        Parameters
        ----------
        **parameters : dict
            The new values, by name.

        Returns
        -------
        self
            This estimator.
        """
        is_default = parameters.get("binarizer", getattr(self, "binarizer", None)) is None
        if is_default and any(name.startswith("binarizer__") for name in parameters):
            parameters["binarizer"] = Binarizer()
        return super().set_params(**parameters)

    def _row_weights(self, target: Target, y: NDArray[Any], weights: Any) -> NDArray[np.float64]:
        """What the objective weighs the rows by."""
        return np.asarray(weights)

    @exclusive
    def fit(self, X: Any, y: Any, sample_weight: Any = None, **row_data: Any) -> Self:
        """List the Rashomon set of a raw table.

        If `time_limit` or `memory_limit` stops the search, the set holds the best trees as far as
        they were listed, and its `stop_reason` names the limit. On Ctrl-C the model likewise keeps
        what was found, and then KeyboardInterrupt is raised.

        Parameters
        ----------
        X : table of shape (rows, columns)
            The raw table: NumPy, pandas, Polars, Arrow, SciPy sparse or a list of rows. It may hold
            numbers, text, dates and missing values.
        y : array-like of shape (rows,)
            Each row's target.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. A row of weight 0 counts as absent.
        **row_data : dict
            The columns, with a value for each row, that the objective, the constraints and the kind
            of target ask for, such as `sensitive_features`, `losses` or `event`.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        InfeasibleError
            If it is proven that no tree meets the constraints and the rules.

        Warns
        -----
        SearchStoppedWarning
            If the search was stopped before it listed any tree, or by the default memory limit.
        """
        resources, goal, space = Resources.of(self), Goal.of(self), Space.of(self)
        binarizer = new_binarizer(self.binarizer)
        columns = {"sample_weight": sample_weight, **row_data}
        search = self._new_search(X, y, columns, binarizer, space)
        if checkpoint := self._checkpoint_for(search):
            search = checkpoint.resume(search)

        def keep(model: Self, reason: str) -> None:
            tree, model.binarizer_ = _best_found(search), binarizer
            model._name_columns(search.problem.schema)
            model._fit_state = FitState(search, goal, goal, source=Origin.of(X).habits)
            model._keep(search, tree, search.snapshot(goal, reason))

        self._run(search, goal, resources, keep, checkpoint)
        return self

    def _new_search(
        self, X: Any, y: Any, columns: dict[str, Any], binarizer: Binarizer, space: Space
    ) -> Search:
        """`columns` are the keywords of `fit`."""
        (objective, kind), table = self._checked_objective(), as_table(X)
        columns = dict(columns)
        own, sample_weight = target_columns(kind, table, columns), columns.get("sample_weight")
        row_data = self._used_row_data(objective, columns)
        table.check_row_order({"y": y, "sample_weight": sample_weight, **row_data})
        given = checks.weights(sample_weight, table.rows)
        target, y = learnt_target(self, table, y, given, own)
        if not target.class_list and (message := space.conflict(conflicts.NO_CLASSES)):
            raise ValueError(f"The task is {target.task}, and {message}")
        width = len(target.class_list) - 1 if target.class_list else len(target.outputs)
        if width > 1 and (message := space.conflict(conflicts.NO_ORDER)):
            raise ValueError(message)
        y = checks.per_row("y", y, table.rows)
        weights = self._row_weights(target, y, given)
        arrays = objective.read_row_data(row_data, table.rows, target)
        data = TrainingData(y, weights, target.classes, arrays, target=target)
        _warn_of_opposite_classes(space, data)
        loss = OwnLoss(objective, copy.copy(getattr(self, "class_weight", None)))
        return new_search(loss, data, given, table, binarizer, space)

    def learn_target(
        self, X: Any, y: Any, weights: NDArray[np.float64], row_data: Mapping[str, Any]
    ) -> tuple[Target, NDArray[Any]]:
        """Learn the target in `fit`. A subclass overrides this if `y` alone is not enough.

        Parameters
        ----------
        X : DataFrame or None
            The rows, if any row data was given.
        y : array-like
            As the user passed it.
        weights : ndarray of shape (rows,)
            Each row's weight.
        row_data : mapping
            Those of the columns in `Target.row_data` that were given, as the user passed them.

        Returns
        -------
        target : Target
            By default what `Target.learn` gives.
        y : ndarray
            An item for each row, which the objective gets as ``data.y``.
        """
        return self._checked_objective()[1].learn(y)

    def all_constraints(self) -> tuple[Constraint, ...]:
        """List the constraints that every tree must meet. A subclass may add its own.

        Returns
        -------
        tuple of Constraint
            By default those of the parameter `constraints`, if the estimator has one.
        """
        return constraints_in(getattr(self, "constraints", None))

    def _keep(self, search: Search, tree: Tree | None, trees: RashomonSet) -> None:
        status = search.status()
        self._take(trees, status.duplicates)
        update_state(self, lower_bound=status.lower_bound / search.problem.schema.unit)
        if not self._fit_state.is_chosen:
            self._hold(tree)

    def _take(self, trees: RashomonSet, duplicates: dict[str, str]) -> None:
        schema = base_schema(trees)
        self.rashomon_set_, self.duplicate_features_ = trees, duplicates
        columns = schema.columns, schema.is_named
        self.binarizer_: Binarizer = with_features(self.binarizer_, schema.all_features, *columns)

    @property
    def lower_bound_(self) -> float:
        """A proven bound: no tree has a lower objective.

        Once the best tree is proven optimal, this is that tree's objective.
        """
        check_is_fitted(self)
        return self._fit_state.lower_bound

    @exclusive
    def extend(self, n_trees: int | None = None) -> Self:
        """Add trees to `rashomon_set_`, going on where the search stopped.

        Each call has its own `time_limit`. A tree that you chose stays `tree_`.

        Parameters
        ----------
        n_trees : int, optional
            How many trees to add. The search stops early if it reaches your `rashomon_margin` or
            `rashomon_multiplier`; call ``extend(n_trees)`` once more to list trees beyond that
            bound. Without `n_trees`, it finishes a search that a limit or Ctrl-C cut short, or goes
            on to a `max_num_trees` or a bound that you have raised since.

        Returns
        -------
        self
            This estimator, with the longer set.

        Raises
        ------
        ValueError
            If the model came from `sortd.load`, and so has no training rows.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
        >>> len(model.extend(30).rashomon_set_)
        50
        >>> len(model.set_params(max_num_trees=80).extend().rashomon_set_)
        80
        """
        check_is_fitted(self)
        search, old, state = self._live_search(), self.rashomon_set_, self._fit_state
        resources, asked = Resources.of(self), Goal.of(self)
        if Space.of(self) != search.problem.space:
            message = "extend() goes on with the trees of the last fit; fit again for others."
            warn(f"Parameters have changed, but {message}")
        is_raised = asked.goes_beyond(state.asked)
        goal = asked if is_raised else state.goal
        if n_trees is not None:
            if checks.whole("n_trees", n_trees, 0) == 0:
                return self
            goal = replace(goal, trees=old.size + int(n_trees))
            if old.stop_reason == "bound":
                goal = replace(goal, multiplier=None, margin=None)

        def keep(model: Self, reason: str) -> None:
            is_behind = not is_deferred(old) and search.status().listed < old.size
            if is_behind and reason not in FINISHED:
                # An unpickled model's new engine has not caught up yet.
                model.rashomon_set_ = RashomonSet(*contents(old), reason)
            else:
                trees = search.snapshot(goal, reason)
                if is_raised and trees.size < old.size:
                    return  # Another parameter now ends the set earlier, but it never shrinks.
                model._keep(search, _best_found(search), trees)
            update_state(model, goal=goal, asked=asked if is_raised else state.asked)

        if checkpoint := self._checkpoint_for(search):
            checkpoint.catch_up(search)
        self._run(search, goal, resources, keep, checkpoint)
        return self

    def iter_trees(self) -> Iterator[Tree]:
        """Iterate over the trees in order, searching for more as they are needed.

        `rashomon_set_` does not change.

        Returns
        -------
        iterator of Tree
            It goes past `max_num_trees`, and ends at your `rashomon_margin` or
            `rashomon_multiplier`, or after the last tree.

        Warns
        -----
        SearchStoppedWarning
            If the trees end early, at a limit or because a loaded model cannot search.
        """
        check_is_fitted(self)
        return self._trees_in_order()

    def _trees_in_order(self) -> Iterator[Tree]:
        seen, reason = 0, ""
        # The reader takes its time between batches, so each has a time limit of its own.
        sets = self._growing_sets(lambda: replace(Resources.of(self), verbose=False))
        for count, trees in enumerate(sets):
            yield from trees_from(trees, seen)
            seen, reason = max(seen, trees.size), trees.stop_reason
            if count > 0 and reason not in FINISHED:
                break
        if reason not in _NO_MORE_TREES:
            limit = f"the {reason} limit was reached"
            cause = limit if self._fit_state.search else "a loaded model cannot search"
            warn(f"The trees end early: {cause}.", SearchStoppedWarning)

    def _growing_sets(
        self, resources: Callable[[], Resources], most: int | None = None
    ) -> Iterator[RashomonSet]:
        """Yield the fitted set and then ever longer ones, up to a Rashomon bound.

        It is for the caller to stop when a set's `stop_reason` is a time or memory limit.
        """
        trees, seen = self.rashomon_set_, 0
        search, goal = self._fit_state.search, self._fit_state.goal
        yield trees
        while search is not None and trees.stop_reason not in _NO_MORE_TREES:
            seen = max(seen, trees.size)
            wanted = max(4 * seen, 1000)
            goal = replace(goal, trees=min(wanted, most or wanted), keep_ties=False)
            trees = search.snapshot(goal, search.run(goal, resources()))
            yield trees

    def find_best(
        self,
        evaluator: str | Evaluator,
        X: Any,
        y: Any,
        *,
        where: Condition,
        max_num_trees: int | None = None,
        **row_data: Any,
    ) -> ConstrainedResult:
        """Find the best tree whose metrics on some rows meet a condition.

        Trees are listed and evaluated in growing batches, beyond the fitted set if need be. That
        ends when a tree qualifies, or at `rashomon_margin`, `rashomon_multiplier`, the
        `max_num_trees` given here, `time_limit` or `memory_limit`. `rashomon_set_` does not change.

        Parameters
        ----------
        evaluator : str, PostEvaluator, SumEvaluator or callable
            What to measure. A name from `sortd.list_evaluators`, such as "confusion" or
            "regression-error"; an evaluator; or a function that makes an evaluator from an
            `EvaluationData` and the keyword arguments.
        X : table of shape (rows, columns)
            The raw rows to measure on. They need not be the training rows.
        y : array-like of shape (rows,)
            Each row's target.
        where : callable
            The condition, such as ``lambda m: m.gap < 0.01``. Its argument has `objective`,
            `n_leaves` and each metric, both as attributes and as items.
        max_num_trees : int, optional
            Give up after this many trees. The estimator's own `max_num_trees` does not apply.
        **row_data : dict
            `sample_weight` weighs the rows. Other keywords are the arguments of a named evaluator
            or of a function, such as `pos_label`. For a `PostEvaluator` they are columns with a
            value for each row.

        Returns
        -------
        ConstrainedResult
            The tree with its rank and metrics, or the reason why none was found.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_breast_cancer
        >>> X, y = load_breast_cancer(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=10).fit(X, y)
        >>> found = model.find_best("confusion", X, y, where=lambda m: m.recall > 0.99)
        >>> found.stop_reason, found.rank
        ('found', 2)
        >>> print(round(found.metrics["recall"], 3))
        0.992
        """
        check_is_fitted(self)
        resources = Resources.of(self)
        if max_num_trees is not None:
            max_num_trees = checks.whole("max_num_trees", max_num_trees, 1)
        measurer = Measurer(evaluator, contents(self.rashomon_set_).schema, X, y, row_data)
        scan = Scan(measurer, where, resources, self._fit_state.search)
        found = scan.run(self._growing_sets(scan.listing_resources, max_num_trees), max_num_trees)
        return replace(found, is_exact=self.rashomon_set_.is_exact)

    def evaluate_other_objective(
        self, X: Any, y: Any, leaf: Callable[[Rows, Any], Any], combine: Callable[[Any, Any], Any]
    ) -> list[OtherObjective]:
        """Compute a second objective for each tree, with the interface of the SORTD paper.

        `RashomonSet.evaluate` does the same and more.

        Parameters
        ----------
        X : table of shape (rows, columns)
            The raw rows to measure on.
        y : array-like of shape (rows,)
            Each row's target.
        leaf : callable
            ``leaf(rows, label)`` gives the value of a leaf from its `Rows` and its prediction. The
            value must be hashable.
        combine : callable
            ``combine(left, right)`` gives the value of a split from those of its sides. Left is the
            side where the test is false.

        Returns
        -------
        list
            An object for each tree of `rashomon_set_`, in order. Its attribute `objective` is the
            tree's value.
        """
        check_is_fitted(self)
        evaluator = PostEvaluator(leaf, combine, lambda value: {"value": OtherObjective(value)})
        return list(self.rashomon_set_.evaluate(evaluator, X, y).to_frame().get("value", []))

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict with `tree_`, which is the best tree unless you chose another.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`, in the same order.

        Returns
        -------
        ndarray of shape (rows,)
            Each row's prediction. A target with several outputs has a column for each.
        """
        table = self._checked_table(X)
        return self.tree_.predict(table)

    def _checked_table(self, X: Any) -> Table:
        check_is_fitted(self)
        names = list(getattr(self, "feature_names_in_", ()))
        if names and Origin.of(X).is_for_model and set(names) <= set(X.columns):
            X = X[names]
        table = as_table(X)
        table.check_columns(self, X, reset=False)
        return table

    def _name_columns(self, schema: Schema) -> None:
        self.n_features_in_ = len(schema.columns)
        self.__dict__.pop("feature_names_in_", None)
        if schema.is_named:
            self.feature_names_in_ = np.array(schema.columns, dtype=object)
        if schema.target.class_list:
            self.classes_ = np.asarray(schema.target.classes)

    def _adopt(self, trees: RashomonSet, binarizer: Binarizer, tree: Tree, state: FitState) -> None:
        """Becomes a fitted model that has no training rows, around trees found elsewhere."""
        self._name_columns(base_schema(trees))
        self.binarizer_, self._fit_state, self.__dict__["tree_"] = binarizer, state, tree
        self._take(trees, {})

    def _live_search(self) -> Search:
        if (search := self._fit_state.search) is None:
            raise ValueError(
                "A loaded model has no training rows, so it cannot search. Fit it again with a "
                "larger max_num_trees: the first trees will be the same."
            )
        return search

    def _checkpoint_for(self, search: Search) -> Checkpoint | None:
        return None if self.checkpoint is None else Checkpoint(self.checkpoint, search.problem)

    def _run(
        self,
        search: Search,
        goal: Goal,
        resources: Resources,
        keep: Callable[[Self, str], None],
        checkpoint: Checkpoint | None,
    ) -> None:
        """Run the search, have `keep` store the result, and only then raise or warn."""

        def keep_at_once(reason: str) -> None:
            # On a copy, so that Ctrl-C leaves the old model or the new one, and never a mixture.
            twin = _pickles.shallow_copy(self)
            keep(twin, reason)
            self.__dict__ = twin.__dict__
            search.problem.journal.end_run(is_finished=reason in FINISHED)
            if checkpoint:
                checkpoint.save(search)

        if checkpoint:
            checkpoint.begin(search)
            resources = replace(resources, on_poll=partial(checkpoint.save_if_due, search))
        reason = "interrupt"
        try:
            reason = search.run(goal, resources)
            keep_at_once(reason)
        except _core.TooDeep as error:
            with contextlib.suppress(OverflowError):  # Such a set may also be too large to count.
                keep_at_once(reason)
            raise ValueError(
                f"The set cannot go on, since {error}. The model has kept what was found so far."
            ) from None
        except KeyboardInterrupt:
            keep_at_once(reason)
            # Where warnings are errors, this one must not take the place of Ctrl-C.
            with contextlib.suppress(SearchStoppedWarning):
                self._warn_if_unexpected(reason, search, resources)
            raise
        self._warn_if_unexpected(reason, search, resources)

    def _warn_if_unexpected(self, reason: str, search: Search, resources: Resources) -> None:
        if reason in FINISHED or not _warns_of_stops.get():
            return
        if search.status().listed == 0 and not self.rashomon_set_:
            message = _why_empty(reason, search, "tree_" in vars(self))
        elif reason == "memory" and resources.memory is None:
            message = "The search was stopped at half of the available memory; see memory_limit."
        else:
            return
        warn(message, SearchStoppedWarning)

    def _checked_objective(self) -> tuple[Objective, type[Target]]:
        """The objective, and its kind of target: the estimator's own, or one derived from that."""
        if isinstance(absent := vars(self).get("objective"), AbsentObjective):
            raise TypeError(absent.why_no_fit())
        for constraint in self.all_constraints():
            if isinstance(constraint, AbsentConstraint):
                raise TypeError(constraint.why_no_fit())
        if not hasattr(self, "target_kind"):
            raise TypeError(f"{type(self).__name__} must set target_kind to a sortd.Target class.")
        objective, task = resolve_objective(self.objective), self.target_kind.task
        if objective.task == task:
            return objective, self.target_kind
        with contextlib.suppress(ValueError):
            kind = registry().find("target", objective.task)
            if issubclass(kind, self.target_kind) and isinstance(self, kind.estimator()):
                return objective, kind
        raise ValueError(f"The objective {self.objective!r} is for {objective.task}, not {task}.")


def fit_quietly(model: BaseEstimator, *arguments: Any, **row_data: Any) -> Any:
    """Fits without a warning if a limit stops the search, which is for the caller to notice."""
    # Unlike a filter on warnings, a context of its own is safe beside other threads.
    context = copy_context()
    context.run(_warns_of_stops.set, False)
    context.run(model.fit, *arguments, **row_data)
    return model


def learnt_target(
    model: SORTDEstimator, table: Table, y: Any, weights: Any, row_data: Mapping[str, Any]
) -> tuple[Target, NDArray[Any]]:
    return model.learn_target(table.to_frame() if row_data else None, y, weights, row_data)


def refit_arguments(
    model: SORTDEstimator, y: Any, row_data: dict[str, Any], table: Table
) -> tuple[Objective, dict[str, NDArray[Any]]]:
    """The model's objective as an object, and the row data that a fit would use, as arrays."""
    objective = model._checked_objective()[0]
    target = learnt_target(model, table, y, np.ones(table.rows), {})[0]
    used = model._used_row_data(objective, row_data)
    return objective, objective.read_row_data(used, table.rows, target)
