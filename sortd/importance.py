"""Which variables the good trees need. A variable is one of the user's columns.

Functions that refit keep the model's binary features, and run through joblib. Their results depend
on `random_state`, never on `n_jobs`. `row_data` are the columns that the objective asks for. An
estimator whose `tree_` is a `Tree`, such as a `FairTreeClassifier`, counts as a set of that tree.
A table that comes from approximate sets has `attrs["is_exact"]` false.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats
from sklearn.base import BaseEstimator, is_classifier

from sortd._analysis.curves import Curve, mean_rise
from sortd._analysis.necessity import necessity_table
from sortd._analysis.refits import Refit, run_all, seeds
from sortd._analysis.reliance import Reliance, chosen_loss, reliance_table
from sortd._models.base import SORTDEstimator
from sortd._models.single_tree import as_model
from sortd._plugin_api.constraint import InfeasibleError
from sortd._sets.overlay import evaluation_data
from sortd._sets.queries import masks
from sortd._sets.rashomon_set import RashomonSet, base_schema, contents, first_of, margin_of
from sortd._support import checks
from sortd._support.messages import counted, warn
from sortd._tables.table import as_table

__all__ = [
    "lofo",
    "lofo_curves",
    "lofo_stability",
    "model_reliance",
    "necessity",
    "rid",
    "rid_distribution",
]

T = TypeVar("T")
Array = NDArray[np.float64]
_TOP = 5
# LOFO is doubtful if later trees add more than this to it, and more than the best tree does.
_INFLATED = 0.02
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def _set_of(model: BaseEstimator | RashomonSet) -> RashomonSet:
    trees = model if isinstance(model, RashomonSet) else as_model(model).rashomon_set_
    first_of(trees)
    return trees


def _marked(frame: pd.DataFrame, model: BaseEstimator | RashomonSet) -> pd.DataFrame:
    trees = model if isinstance(model, RashomonSet) else as_model(model).rashomon_set_
    # A refit goes by the parameter, which may have been set since the fit.
    if not trees.is_exact or getattr(model, "approximate", False):
        frame.attrs["is_exact"] = False
    return frame


def _index(columns: Sequence[str]) -> pd.Index:
    return pd.Index(columns, name="feature")


def model_reliance(
    model: BaseEstimator | RashomonSet,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    loss: Any = None,
    **row_data: Any,
) -> pd.DataFrame:
    """Measure how much the trees of a set rely on each variable.

    A tree's reliance on a variable is the rise in its loss when that column is scrambled. This is
    permutation importance, but the exact mean over all permutations.

    Parameters
    ----------
    model : estimator or RashomonSet
        A fitted model, or a set such as a filtered one.
    X : table of shape (rows, columns)
        The raw rows to measure on.
    y : array-like of shape (rows,)
        Each row's target.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    loss : "objective", str or Objective, optional
        "objective" is the loss that the trees were fitted for, and another objective may be named.
        By default it is the share of wrong rows for classes and the mean squared error for numbers,
        whatever the objective. For any other kind of target, such as risks, it is the objective's.
    **row_data : dict
        The columns that the objective and the kind of target ask for, as in `fit`.

    Returns
    -------
    DataFrame
        A row for each variable, with the `min`, `mean` and `max` of the reliance over the trees. A
        `min` above 0 means that every tree of this set relies on the variable. That holds only
        within ``attrs["margin"]``, the rise in the objective from the set's first tree to its last.
        ``attrs["loss"]`` names the loss.

    See Also
    --------
    necessity : The margin at which good trees can do without each variable.
    sortd.plot.reliance : Draws the result.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> reliance = sortd.importance.model_reliance(model, X, y)
    >>> reliance.loc["petal width (cm)"].round(2).to_dict()
    {'min': 0.0, 'mean': 0.24, 'max': 0.56}
    """
    trees = _set_of(model)
    table = as_table(X)
    data = evaluation_data(contents(trees).schema, table, y, sample_weight, row_data)
    table.check_row_order(row_data)
    frame = reliance_table(trees, table, chosen_loss(data, loss, row_data), data.weights)
    frame.attrs["margin"] = margin_of(trees)
    return _marked(frame, model)


def necessity(
    model: SORTDEstimator,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
    **row_data: Any,
) -> pd.DataFrame:
    """Find, for each variable, the margin at which good trees can do without it.

    The margin is how far the optimum rises if the variable may not be tested. Every tree that is
    nearer than that to the optimum tests the variable, and one at that distance does not. Each
    margin is proven by a search of its own, and does not depend on how many trees were listed.

    Parameters
    ----------
    model : SORTDEstimator
        A fitted model. It is fitted again with its own parameters and binary features.
    X : table of shape (rows, columns)
        The rows to fit on, usually the training rows.
    y : array-like of shape (rows,)
        Each row's target.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    n_jobs : int, optional
        How many fits joblib runs at once; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar on standard error.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        A row for each variable. `margin` is infinite if no tree without the variable obeys the
        model's rules, and `tree` is the best such tree. `duplicates` names the columns that
        say the same on these rows, and so can stand in for it. `joint_margin` is the margin without
        the variable and those. ``attrs["optimum"]`` is the objective that the margins count from.

    See Also
    --------
    sortd.plot.necessity : Draws the result.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = sortd.SORTDRegressor(max_depth=2, max_num_trees=10).fit(X, y)
    >>> sortd.importance.necessity(model, X, y)["margin"].nlargest(3).round(3).to_dict()
    {'bmi': 0.056, 's5': 0.026, 'age': 0.0}
    """
    if as_model(model) is not model:
        raise TypeError(
            f"Margins count from an optimum, so they need a sortd estimator, not {model!r}."
        )
    if model.approximate:
        raise ValueError("Margins rest on proven optima, so they do not go with approximate=True.")
    refit = Refit.of(model, X, y, sample_weight, row_data, keeps_columns=True)
    return necessity_table(model, refit, X, n_jobs, verbose)


def _summarise_without(
    refit: Refit, size: int, column: int, full: Curve, summary: Callable[[Curve, Curve], T]
) -> T:
    try:
        return summary(full, Curve.of(refit.fit(size, [column])))
    except InfeasibleError:
        if getattr(refit.estimator, "skeleton", None) is None:
            raise
        return summary(full, Curve(np.empty(0), np.empty(0), 0))


def _leave_each_out(
    refit: Refit, size: int, summary: Callable[[Curve, Curve], T], n_jobs: int | None, verbose: bool
) -> tuple[Curve, list[T]]:
    """`summary` of the curve with all variables and the one without, for each variable."""
    trees = refit.fit(size)
    full = Curve.of(trees)
    # Without a variable that none of these trees uses, they are still the best: no refit is needed.
    columns = range(len(refit.columns))
    marks = masks(contents(trees).forest, refit.members(trees))
    used = [j for j, mask in enumerate(marks) if mask is not None]
    tasks = [(refit, size, j, full, summary) for j in used]
    results = dict(zip(used, run_all(_summarise_without, tasks, n_jobs, verbose), strict=True))
    unchanged = summary(full, full)
    return full, [results.get(j, unchanged) for j in columns]


def lofo(
    model: BaseEstimator,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
    **row_data: Any,
) -> pd.DataFrame:
    """Leave one feature out: measure how much worse the best trees are without each variable.

    The model is fitted again without each variable, and the two sets are compared rank by rank. As
    many trees are compared as the model's set has, or as exist without the variable if those are
    fewer. A variable that the model's `skeleton` needs has an infinite importance.

    Parameters
    ----------
    model : estimator
        A fitted model. It is fitted again with its own parameters and binary features.
    X : table of shape (rows, columns)
        The rows to fit on, usually the training rows.
    y : array-like of shape (rows,)
        Each row's target.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    n_jobs : int, optional
        How many fits joblib runs at once; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar on standard error.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        A row for each variable. `importance` is the mean rise in the objective, and `n_trees` the
        number of trees that were compared.

    Warns
    -----
    UserWarning
        If few good trees exist without a variable. Poor trees are then compared too, which can make
        a useless variable look important.

    See Also
    --------
    lofo_curves : The objectives that are compared.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = sortd.SORTDRegressor(max_depth=2, max_num_trees=10).fit(X, y)
    >>> importance = sortd.importance.lofo(model, X, y)["importance"]
    >>> importance.nlargest(2).round(3).to_dict()
    {'bmi': 0.055, 's5': 0.03}
    """
    refit = Refit.of(model, X, y, sample_weight, row_data)
    full, rises = _leave_each_out(refit, _set_of(model).size, _mean_and_first_rise, n_jobs, verbose)
    frame = pd.DataFrame(rises, _index(refit.columns), ["importance", "n_trees", "first"])
    is_inflated = frame["importance"] - frame["first"] > frame["first"].clip(lower=_INFLATED)
    short = frame[frame["n_trees"].between(1, full.size - 1) | is_inflated]
    cases = [
        f"{name!r} ({counted(size, 'tree')}; the best objective rises by {rise:.3g})"
        for name, size, rise in zip(short.index, short["n_trees"], short["first"], strict=True)
    ]
    _warn_of_few_trees(cases, full.size)
    return _marked(frame.drop(columns="first"), model)


def _mean_and_first_rise(full: Curve, own: Curve) -> tuple[float, int, float]:
    return *mean_rise(full, own), mean_rise(full, own, 1)[0]


def _warn_of_few_trees(variables: list[str], size: int) -> None:
    if variables:
        names = ", ".join(variables[:_TOP])
        more = f" and {len(variables) - _TOP} more" if len(variables) > _TOP else ""
        warn(
            f"There are fewer than {size:,} good trees without {names}{more}. "
            "So poor ones are compared too, which can make a useless variable look important. "
            "Compare fewer trees, or see model_reliance."
        )


def _at_ranks(ranks: list[int], _full: Curve, own: Curve) -> Array:
    return own.at(ranks)


def lofo_curves(
    model: BaseEstimator,
    X: Any,
    y: Any,
    *,
    n_points: int = 1000,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
    **row_data: Any,
) -> pd.DataFrame:
    """Trace the objective against the rank, with all variables and without each one.

    Parameters
    ----------
    model : estimator
        A fitted model. It is fitted again with its own parameters and binary features.
    X : table of shape (rows, columns)
        The rows to fit on, usually the training rows.
    y : array-like of shape (rows,)
        Each row's target.
    n_points : int, default=1000
        The most ranks to report. They are spread evenly over the model's set.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    n_jobs : int, optional
        How many fits joblib runs at once; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar on standard error.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        The objectives, indexed by rank. The first column is "(all variables)", and each other is
        named after the variable that was left out. A value is NaN where there are not that many
        trees without the variable.

    See Also
    --------
    lofo : The mean distance between the curves.
    sortd.plot.lofo : Draws the result.
    """
    refit, size = Refit.of(model, X, y, sample_weight, row_data), _set_of(model).size
    count = min(checks.whole("n_points", n_points, 2), size)
    ranks = [(size - 1) * i // max(count - 1, 1) for i in range(count)]
    full, curves = _leave_each_out(refit, size, partial(_at_ranks, ranks), n_jobs, verbose)
    ends_early = [refit.columns[j] for j, own in enumerate(curves) if np.isnan(own[-1])]
    _warn_of_few_trees(list(map(repr, ends_early)) if full.size == size else [], size)
    names = ["(all variables)", *refit.columns]
    values = np.column_stack([full.at(ranks), *curves])
    return _marked(pd.DataFrame(values, pd.Index(ranks, name="rank"), names), model)


def _rises_on_bootstrap(refit: Refit, seed: int, sizes: list[int]) -> list[list[float]]:
    """For each variable, the rise at each size, then whether too few trees exist without it."""

    def rises(full: Curve, own: Curve) -> list[float]:
        return [*(mean_rise(full, own, size)[0] for size in sizes), own.size < full.size]

    sample = refit.bootstrap(seed, stratified=is_classifier(refit.estimator))
    return _leave_each_out(sample, max(sizes), rises, 1, False)[1]


def lofo_stability(
    model: BaseEstimator,
    X: Any,
    y: Any,
    *,
    sizes: Sequence[int] = (1, 100),
    reference_size: int = 10_000,
    n_bootstraps: int = 20,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: bool = False,
    **row_data: Any,
) -> pd.DataFrame:
    """Measure how well `lofo` on small sets agrees with `lofo` on a large one.

    Each variable's importance is averaged over bootstrap samples, which for a classifier are
    stratified by class. The variables are then ranked by that average.

    Parameters
    ----------
    model : estimator
        A fitted model. It is fitted again with its own parameters and binary features.
    X : table of shape (rows, columns)
        The rows to fit on, usually the training rows.
    y : array-like of shape (rows,)
        Each row's target.
    sizes : sequence of int, default=(1, 100)
        The numbers of trees in the small sets.
    reference_size : int, default=10_000
        The number of trees in the large set.
    n_bootstraps : int, default=20
        The number of bootstrap samples.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    n_jobs : int, optional
        How many fits joblib runs at once; -1 is all cores. The result does not depend on it.
    random_state : int, RandomState or Generator, optional
        Seeds the random draws. Pass an int for the same result each time.
    verbose : bool, default=False
        Show a progress bar on standard error.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        A row for each of `sizes`. `kendall_tau` compares the whole ranking with that of the large
        set. `jaccard` is the Jaccard index of the two top fives, and `overlap` the share that they
        have in common. Ties for the top five go to the earlier column.
    """
    refit = Refit.of(model, X, y, sample_weight, row_data)
    every = [checks.whole("a size", size, 1) for size in (*sizes, reference_size)]
    tasks = [(refit, seed, every) for seed in seeds(random_state, n_bootstraps)]
    results = run_all(_rises_on_bootstrap, tasks, n_jobs, verbose)
    *scores, reference, ran_out = np.mean(results, axis=0).T
    _warn_of_few_trees([repr(refit.columns[j]) for j in np.flatnonzero(ran_out)], max(every))

    def agreement(score: Array) -> list[float]:
        own, best = (set(np.argsort(-s, kind="stable")[:_TOP]) for s in (score, reference))
        tau = stats.kendalltau(score, reference).statistic if len(score) > 1 else np.nan
        return [tau, len(own & best) / len(own | best), len(own & best) / len(best)]

    index = pd.Index(every[:-1], name="n_trees")
    frame = pd.DataFrame(map(agreement, scores), index, ["kendall_tau", "jaccard", "overlap"])
    return _marked(frame, model)


def _reliance_on_bootstrap(
    refit: Refit, seed: int, asked: Any, unique: bool
) -> tuple[str, list[Any]]:
    """The loss's name, and each column's distribution."""
    sample = refit.bootstrap(seed)
    trees, table = sample.fit(), as_table(sample.table())
    trees = trees.unique() if unique else trees
    schema = contents(trees).schema
    data = evaluation_data(schema, table, sample.y, sample.weights, {})
    # The constraints' row data is of no use here, and nor is any under the usual loss.
    is_own = asked == "objective" or (asked is None and schema.target.relies_on_objective)
    names = schema.own_loss.row_data if is_own else ()
    loss = chosen_loss(data, asked, {k: v for k, v in sample.row_data.items() if k in names})
    reliance = Reliance(trees, table, sample.members(trees), loss, sample.weights)
    return loss.name, list(reliance.distributions())


def rid_distribution(
    model: BaseEstimator,
    X: Any,
    y: Any,
    *,
    n_bootstraps: int = 50,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: bool = False,
    loss: Any = None,
    unique: bool = False,
    **row_data: Any,
) -> pd.DataFrame:
    """Compute the Rashomon Importance Distribution (RID) of each variable in full.

    A set is fitted on each bootstrap sample, with the model's own parameters, and each tree's
    reliance is measured as in `model_reliance`. Every sample has the same weight, which its trees
    share equally.

    Parameters
    ----------
    model : estimator
        A fitted model. It is fitted again with its own parameters and binary features.
    X : table of shape (rows, columns)
        The rows to fit on, usually the training rows.
    y : array-like of shape (rows,)
        Each row's target.
    n_bootstraps : int, default=50
        The number of bootstrap samples.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    n_jobs : int, optional
        How many fits joblib runs at once; -1 is all cores. The result does not depend on it.
    random_state : int, RandomState or Generator, optional
        Seeds the random draws. Pass an int for the same result each time.
    verbose : bool, default=False
        Show a progress bar on standard error.
    loss : "objective", str or Objective, optional
        "objective" is the loss that the trees were fitted for, and another objective may be named.
        By default it is the share of wrong rows for classes and the mean squared error for numbers,
        whatever the objective. For any other kind of target, such as risks, it is the objective's.
    unique : bool, default=False
        Count each function once, as `RashomonSet.unique` does, however many trees it has.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        Each value of the `reliance` with its `probability`. The index repeats each variable once
        for each of its values.

    See Also
    --------
    rid : A summary of these distributions.
    """
    if loss is not None and "loss" in base_schema(_set_of(model)).own_loss.row_data:
        row_data["loss"], loss = loss, None  # A plugin had that name for its row data first.
    if np.ndim(unique) > 0:
        row_data["unique"], unique = unique, False  # Likewise.
    # A set of one tree has no tree to leave out.
    unique = checks.flag("unique", unique) and isinstance(model, SORTDEstimator)
    refit = Refit.of(model, X, y, sample_weight, row_data, keeps_columns=unique)
    tasks = [(refit, seed, loss, unique) for seed in seeds(random_state, n_bootstraps)]
    names, results = zip(*run_all(_reliance_on_bootstrap, tasks, n_jobs, verbose), strict=True)
    merged = []
    for parts in zip(*results, strict=True):
        values, shares = np.hstack(parts)
        distinct, places = np.unique(values, return_inverse=True)
        merged.append(np.column_stack([distinct, np.bincount(places, shares) / len(results)]))
    index = _index(refit.columns).repeat([len(part) for part in merged])
    frame = pd.DataFrame(np.vstack(merged), index, ["reliance", "probability"])
    frame.attrs["loss"] = names[0]
    return _marked(frame, model)


def rid(
    model: BaseEstimator,
    X: Any,
    y: Any,
    n_bootstraps: int = 50,
    n_jobs: int | None = None,
    random_state: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Summarise the Rashomon Importance Distribution (RID) of each variable.

    That is the distribution of `model_reliance` over the good trees of many bootstrap samples. So
    it shows both how the trees differ and how much depends on the sample.

    Parameters
    ----------
    model : estimator
        A fitted model. It is fitted again with its own parameters and binary features.
    X : table of shape (rows, columns)
        The rows to fit on, usually the training rows.
    y : array-like of shape (rows,)
        Each row's target.
    n_bootstraps : int, default=50
        The number of bootstrap samples.
    n_jobs : int, optional
        How many fits joblib runs at once; -1 is all cores. The result does not depend on it.
    random_state : int, RandomState or Generator, optional
        Seeds the random draws. Pass an int for the same result each time.
    **options : dict
        The other arguments of `rid_distribution`: `sample_weight`, `verbose`, `loss`, `unique` and
        row data.

    Returns
    -------
    DataFrame
        A row for each variable. The columns are `min`, `mean`, `max`, the quantiles `q05`, `q25`,
        `median`, `q75` and `q95`, and `p_positive`, the probability that the reliance is above 0.

    See Also
    --------
    rid_distribution : The distributions in full.
    sortd.plot.rid : Draws the result.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = sortd.SORTDRegressor(max_depth=2, max_num_trees=10).fit(X, y)
    >>> summary = sortd.importance.rid(model, X, y, n_bootstraps=5, random_state=0)
    >>> sorted(summary["mean"].nlargest(2).index)
    ['bmi', 's5']
    """
    distribution = rid_distribution(
        model, X, y, n_bootstraps=n_bootstraps, n_jobs=n_jobs, random_state=random_state, **options
    )
    rows = {}
    for name, part in distribution.groupby(level=0, sort=False):
        values, shares = part.to_numpy().T
        quantiles = np.searchsorted(shares.cumsum(), np.array(list(_QUANTILES.values())) - 1e-12)
        ends = values[0], values @ shares, values[-1]
        rows[name] = [*ends, *values[quantiles], shares[values > 0].sum()]
    columns = ["min", "mean", "max", *_QUANTILES, "p_positive"]
    frame = pd.DataFrame(list(rows.values()), _index(list(rows)), columns)
    frame.attrs = distribution.attrs
    return frame
