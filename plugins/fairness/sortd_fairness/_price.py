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
    """The best tree under a constraint at each limit, and what that adds to the objective.

    Args:
        model: Gives the parameters, and need not be fitted. Its own constraints hold throughout,
            and its `time_limit` is for each limit.
        X: The training rows.
        y: Their target.
        constraint: A name, a class, or any function from a limit to a constraint.
        limits: The limits to try. The default suits gaps, not `AdverseImpactRatio`.
        sample_weight: The rows' weights.
        row_data: Such as `sensitive_features`.

    Returns:
        A row for each limit: the best `objective` found; its `price` above the best without this
        constraint; the training `accuracy`, `n_leaves` and the `tree`; a `lower_bound`; and whether
        the result is `proven`. Where no tree was found, the bound is infinite if none exists.
    """
    if not isinstance(model, sortd.SORTDClassifier):
        raise TypeError(f"model must be a sortd.SORTDClassifier, not {model!r}.")
    make = _named(constraint) if isinstance(constraint, str) else constraint
    limits = list(limits)
    given: Any = model.constraints or []
    own = [given] if isinstance(given, sortd.Constraint) else list(given)
    template = clone(model).set_params(leaf_labels=model.leaf_labels or "any", **_ONLY_THE_BEST)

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
    """Draws the result of `price_of_fairness`. A bar spans what a stopped search left open."""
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
