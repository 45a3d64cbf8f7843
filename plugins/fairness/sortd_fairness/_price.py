"""What fairness costs: the best tree at each of several limits."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd
from sklearn.base import clone

import sortd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONLY_THE_BEST = {
    "max_num_trees": 1,
    "rashomon_multiplier": None,
    "rashomon_margin": None,
    "keep_ties": False,
}


def price_of_fairness(
    model: sortd.SORTDClassifier,
    X: Any,
    y: Any,
    constraint: str | Callable[[float], sortd.Constraint] = "demographic-parity",
    limits: Iterable[float] = (0.01, 0.02, 0.05, 0.1, 0.2),
    *,
    sample_weight: Any = None,
    **row_data: Any,
) -> pd.DataFrame:
    """Find the best tree under a constraint at several limits, and what each limit costs.

    Parameters
    ----------
    model : sortd.SORTDClassifier
        Gives the parameters, and need not be fitted. Its own constraints hold throughout, and its
        `time_limit` applies to each search.
    X : table of shape (rows, columns)
        The raw training rows.
    y : array-like of shape (rows,)
        Each row's class.
    constraint : str or callable, default="demographic-parity"
        A name from `sortd.list_constraints`, a class, or any function from a limit to a constraint.
    limits : iterable of float, default=(0.01, 0.02, 0.05, 0.1, 0.2)
        The limits to try. The default suits gaps, not `AdverseImpactRatio`.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight. By default all rows weigh the same.
    **row_data : dict
        The columns that the constraints and the objective ask for, such as `sensitive_features`.

    Returns
    -------
    DataFrame
        A row for each limit: the best `objective` found; its `price`, which is how far that is
        above the best objective without this constraint; the training `accuracy`, `n_leaves` and
        the `tree`; a `lower_bound` on the objective; and whether the result is `proven`. The bound
        is infinite where it is proven that no tree meets the limit.

    See Also
    --------
    plot_price : Draws the result.

    Examples
    --------
    >>> import numpy as np
    >>> import sortd
    >>> import sortd_fairness
    >>> X = np.arange(20).reshape(-1, 1)
    >>> y, groups = X[:, 0] >= 10, list("aaaaaaabbbaaabbbbbbb")
    >>> model = sortd.SORTDClassifier(max_depth=2)
    >>> prices = sortd_fairness.price_of_fairness(
    ...     model, X, y, limits=[0.1, 0.5], sensitive_features=groups
    ... )
    >>> prices["price"].round(2).to_dict()
    {0.1: 0.16, 0.5: 0.0}
    """
    if not isinstance(model, sortd.SORTDClassifier):
        raise TypeError(f"model must be a sortd.SORTDClassifier, not {model!r}.")
    make = _named(constraint) if isinstance(constraint, str) else constraint
    limits = list(limits)
    given: Any = model.constraints or []
    own = [given] if isinstance(given, sortd.Constraint) else list(given)
    template = clone(model).set_params(leaf_labels=model.leaf_labels or "any", **_ONLY_THE_BEST)
    # The file is of the model's own search. A subclass may lack the parameter.
    template.checkpoint = None

    def best(*more: sortd.Constraint) -> dict[str, Any]:
        candidate = clone(template).set_params(constraints=[*own, *more])
        return _best_of(candidate, X, y, sample_weight, row_data)

    free = best()
    frame = pd.DataFrame(
        [best(make(limit)) for limit in limits], pd.Index(limits, name="limit"), list(free)
    )
    frame.insert(1, "price", frame["objective"] - free["objective"])
    frame["proven"] &= free["proven"]
    return frame


def _named(name: str) -> Callable[..., sortd.Constraint]:
    if name not in (known := sortd.list_constraints()):
        raise ValueError(f"constraint must be one of {list(known)}, not {name!r}.")
    return known[name]


def _best_of(
    model: sortd.SORTDClassifier, X: Any, y: Any, weights: Any, row_data: dict[str, Any]
) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(("objective", "accuracy", "n_leaves"), math.nan)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sortd.SearchStoppedWarning)  # `proven` says so.
            model.fit(X, y, weights, **row_data)
    except sortd.InfeasibleError:
        return row | {"lower_bound": math.inf, "proven": True, "tree": None}
    if tree := getattr(model, "tree_", None):
        accuracy = model.score(X, y, weights)
        row = {"objective": tree.objective, "accuracy": accuracy, "n_leaves": tree.n_leaves}
    bound = model.lower_bound_
    return row | {"lower_bound": bound, "proven": bound >= row["objective"], "tree": tree}


def plot_price(prices: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Plot the best objective against the limit.

    Where a search was stopped, a bar reaches down to its lower bound.

    Parameters
    ----------
    prices : DataFrame
        The result of `price_of_fairness`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise ImportError("Plots need matplotlib: pip install matplotlib") from None
        ax = pyplot.subplots(figsize=(6.4, 4.2), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    found = prices[prices["objective"].notna()].sort_index()
    ax.plot(found.index, found["objective"], "o-", color="#2f6db5", label="the best tree")
    if len(unproven := found[found["lower_bound"] < found["objective"]]):
        ends = unproven["lower_bound"], unproven["objective"]
        ax.vlines(unproven.index, *ends, "#d1342b", label="not proven")
    if len(found):
        free = (found["objective"] - found["price"]).iloc[0]
        ax.axhline(free, color="#777777", linestyle="--", label="without the constraint")
    ax.set(xlabel="limit", ylabel="objective (lower is better)")
    ax.legend(frameon=False)
    return ax
