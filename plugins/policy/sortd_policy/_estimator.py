"""The estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar, Self

import pandas as pd
from numpy.typing import NDArray

import sortd
from sortd_policy._objective import Budget
from sortd_policy._records import Array, are_records
from sortd_policy._rewards import Recipe, actions_in
from sortd_policy._target import Policy
from sortd_policy._value import compared


@dataclass(eq=False, repr=False)
class SORTDPolicy(sortd.SORTDEstimator):
    """List the best sparse trees that say who should get which treatment, exactly and in order.

    `fit` turns outcomes and treatments into cross-fitted doubly robust rewards, and a tree
    maximises their mean. A higher outcome is better. The result is causal only if treatments were
    assigned at random, or if the columns hold all that swayed both treatment and outcome.

    Parameters
    ----------
    objective : str or Objective, default="policy"
        The loss, which by default is `Regret`.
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
        action; with -1, a higher value never raises it. There must be two actions, of which the
        second is the higher. A list has 1, -1 or 0 for every column.
    skeleton : Split, optional
        The tests that every tree must begin with.
    n_workers : int, optional
        Share a long search among so many processes of the active joblib backend, such as a Dask
        cluster; -1 takes them all. Each process has `n_jobs` threads. The set stays the same.
    checkpoint : str or path, optional
        A file that keeps the search's progress. If the search is stopped or killed, a later `fit`
        with the same table and parameters goes on from that file.
    budget : float, optional
        The largest share of the training rows that may get any action but the first.
    costs : mapping or list, optional
        What each action costs a row, in the outcome's unit. It is taken off the rewards, also in
        `value`. An action that a mapping leaves out costs nothing.
    control : object, optional
        The action that comes first, such as "no treatment". By default it is the first of the
        columns of `rewards` or of ordered categories. Among other texts it is the one called
        "control", "placebo", "no", "none" or "untreated". Failing that, the treatments are sorted,
        and under a `budget` a warning names the first.
    propensity : None, "randomized", float, mapping or classifier, default=None
        Each row's chance of each treatment. None estimates it, by a blend of the plain shares,
        logistic regression and boosting. "randomized" takes the plain shares. A mapping gives the
        known chance of each action, and a float that of the second of two. Any scikit-learn
        classifier may estimate it instead.
    outcome_model : estimator, optional
        A scikit-learn regressor, or a classifier for an outcome of 0 and 1, which is fitted for
        each treatment. By default a blend of the mean, ridge regression and boosting. A `Pipeline`
        gets the raw table here and as `propensity`. Any other model gets numbers, with indicators
        for categories and for missing values.
    n_folds : int, default=5
        The number of folds. Each row's reward comes from models that were fitted on the others.
    random_state : int, default=0
        Seeds the folds.
    constraints : list of sortd.Constraint, optional
        Limits that every tree meets on the training rows, such as those of the fairness plugin.
        Their positive class is an action.
    leaf_labels : {None, "best", "any"}, default=None
        Whether a leaf may take another action than its best. By default it may under a budget or
        a constraint.

    See Also
    --------
    sortd.SORTDEstimator : The attributes and the other methods.

    Examples
    --------
    A trial in which the drug helps the young and harms the old:

    >>> import numpy as np
    >>> import pandas as pd
    >>> from sortd_policy import SORTDPolicy
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"age": rng.choice([30, 70], 600)})
    >>> arms = rng.choice(["control", "drug"], 600)
    >>> y = rng.normal(size=600) + (arms == "drug") * np.where(X["age"] < 50, 1, -1)
    >>> model = SORTDPolicy(propensity=0.5).fit(X[:400], y[:400], treatment=arms[:400])
    >>> print(model.tree_.to_rules())
    if age <= 50 then drug
    if age > 50 then control
    >>> value = model.value(X[400:], y[400:], treatment=arms[400:])
    >>> (value["gain_low"] > 0).to_dict()
    {'tree': False, 'control': True, 'drug': True, 'lottery': True}
    """

    target_kind = Policy
    __metadata_request__score: ClassVar = dict.fromkeys(Policy.row_data, True)

    objective: str | sortd.Objective = "policy"
    _: KW_ONLY
    budget: float | None = None
    costs: Any = None
    control: Any = None
    propensity: Any = None
    outcome_model: Any = None
    n_folds: int = 5
    random_state: int = 0
    constraints: Sequence[sortd.Constraint] | None = None
    leaf_labels: str | None = None

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> Self:
        """List the best policies for some rows.

        Parameters
        ----------
        X : table of shape (rows, columns)
            The raw table, without the treatment and without anything that was measured after it.
        y : array-like of shape (rows,), optional
            Each row's outcome. Higher is better.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. A row of weight 0 counts as absent.
        **row_data : dict
            `treatment` is the action that each row got. In place of `y` and `treatment`, `rewards`
            is a table of what each action is worth to each row, whose columns name the actions.
            `propensity` is each row's known chance of each treatment, or of the second of two.
            `confounders` are further columns to adjust for, which no tree may test. Constraints
            may ask for more, such as `sensitive_features`.

        Returns
        -------
        self
            The fitted estimator. Its `classes_` are the actions.

        Warns
        -----
        OverlapWarning
            If many rows had almost no chance of some treatment.
        """
        if self.budget is not None and self.approximate:
            raise ValueError("approximate=True cannot be combined with a budget.")
        return super().fit(X, y, sample_weight, **row_data)

    @property
    def _recipe(self) -> Recipe:
        return Recipe(*(getattr(self, own.name) for own in fields(Recipe)))

    def learn_target(
        self, X: Any, y: Any, weights: Array, row_data: Mapping[str, Any]
    ) -> tuple[Policy, NDArray[Any]]:
        budget = None if self.budget is None else Budget(self.budget).checked_limit
        if are_records(y):
            target = Policy.of(y["action"][0].tolist(), self._recipe, budget)
        else:
            actions = actions_in(y, row_data, self.control, budget is not None)
            target = Policy.of(actions, self._recipe, budget)
            y = target.complete(X, y, weights, row_data)
        return replace(target, basis=y["basis"][0]), y

    def all_constraints(self) -> tuple[sortd.Constraint, ...]:
        own = () if self.budget is None else (Budget(self.budget),)
        return *super().all_constraints(), *own

    def value(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> pd.DataFrame:
        """Estimate the mean outcome if `tree_` were followed, beside that of simpler policies.

        Give rows that the tree was not learned from: on its training rows it looks too good. The
        rewards are cross-fitted on the given rows alone, in the way that the parameters say. If
        `fit` had `confounders` or `propensity`, these rows need them too.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`.
        y : array-like of shape (rows,), optional
            Each row's outcome.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. By default all rows weigh the same.
        **row_data : dict
            `treatment`, `rewards`, `propensity` and `confounders`, as in `fit`.

        Returns
        -------
        DataFrame
            A row for "tree", for each action given to all, and for "lottery", which hands out the
            tree's actions at random. `value` is the mean outcome less the costs, and `low` and
            `high` are its 95% interval. `gain` is the tree's value less that row's, with the
            interval `gain_low` to `gain_high`. The tree beats a policy if `gain_low` is above 0.
        """
        target, predicted = self.target_, self.predict(X)
        assert isinstance(target, Policy)
        target = replace(target, recipe=self._recipe)
        rewards, weights = target.read_rows(X, y, sample_weight, **row_data)
        chosen = (predicted[:, None] == target.classes).argmax(axis=1)
        return compared(rewards["reward"], chosen, weights, ["tree", *target.class_list, "lottery"])

    def score(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        treatment: Any = None,
        rewards: Any = None,
        propensity: Any = None,
        confounders: Any = None,
    ) -> float:
        """Estimate the mean outcome if `tree_` were followed.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`.
        y : array-like of shape (rows,), optional
            Each row's outcome.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. By default all rows weigh the same.
        treatment, rewards, propensity, confounders : array-like, optional
            The row data, as in `fit`. They are named here so that scikit-learn can route them.

        Returns
        -------
        float
            The tree's `value`.
        """
        row_data = dict(
            zip(Policy.row_data, (treatment, rewards, propensity, confounders), strict=True)
        )
        return float(self.value(X, y, sample_weight, **row_data)["value"].iloc[0])
