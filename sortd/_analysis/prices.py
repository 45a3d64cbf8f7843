"""What rules cost: the best tree with them and without."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from sklearn.base import clone

from sortd._models.base import SORTDEstimator, fit_quietly
from sortd._plugin_api.constraint import InfeasibleError, constraints_in
from sortd._searches.settings import Space, only_the_best
from sortd._support import checks, messages
from sortd._support.progress import progress_bar
from sortd._support.stable_names import public

_COLUMNS = ["objective", "price", "n_leaves", "lower_bound", "proven", "tree"]


@public
def price_of_rules(
    model: SORTDEstimator, X: Any, y: Any, sample_weight: Any = None, **row_data: Any
) -> pd.DataFrame:
    """Find the best tree without a model's rules, with each one alone, and with all of them.

    The rules are `max_leaves`, `max_columns`, `monotonic_cst`, `skeleton`, `min_leaf_node_size` and
    each of the `constraints`. Every row of the result is a search of its own, with the model's
    other parameters and a `time_limit` of its own.

    Parameters
    ----------
    model : SORTDEstimator
        An estimator with at least one rule. It need not be fitted, and does not change.
    X : table of shape (rows, columns)
        The training rows.
    y : array-like of shape (rows,)
        Each row's target.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        A row for "no rules", for each rule and, if there are several, for "all rules". It has the
        best tree's `objective` and `n_leaves`, and the `tree` itself. The `price` is the objective
        less that of "no rules". `proven` is false if a limit stopped one of those two searches; the
        optimum then lies between `lower_bound` and `objective`. If no tree can obey, the objective
        is NaN and the lower bound is infinite.

    See Also
    --------
    price_of_leaves : The same for each number of leaves.
    sortd.plot.price : Draws the result.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_leaves=3, max_columns=1)
    >>> sortd.price_of_rules(model, X, y)["n_leaves"].to_dict()
    {'no rules': 4, 'max_leaves=3': 3, 'max_columns=1': 3, 'all rules': 3}
    """
    rules, without = _rules_of(_checked(model))
    if not rules:
        raise ValueError("The model has no rules to price. Set one, or price its leaves instead.")
    every = {name: model.get_params(deep=False)[name] for name in without}
    cases = {"no rules": without} | {name: without | own for name, own in rules.items()}
    cases |= {"all rules": every} if len(rules) > 1 else {}
    rows: list[Any] = []
    with messages.each_warning_once(), progress_bar(len(cases), model.verbose) as show:
        for name, own in cases.items():
            show(f"pricing {messages.printable(name)}", len(rows))
            rows.append(_best(model, own, (X, y, sample_weight), row_data))
        show("the rules are priced", len(rows))
    return _table(rows, pd.Index(list(cases), name="rules"), rows[0])


@public
def price_of_leaves(
    model: SORTDEstimator,
    X: Any,
    y: Any,
    sample_weight: Any = None,
    *,
    sizes: Iterable[int] | None = None,
    **row_data: Any,
) -> pd.DataFrame:
    """Find the best tree within each number of leaves, under the model's other rules.

    Parameters
    ----------
    model : SORTDEstimator
        An estimator. It need not be fitted, and does not change. Its own `max_leaves` is ignored.
    X : table of shape (rows, columns)
        The training rows.
    y : array-like of shape (rows,)
        Each row's target.
    sample_weight : array-like of shape (rows,), optional
        Each row's weight.
    sizes : iterable of int, optional
        The values of `max_leaves` to try. By default all from 1 to the size of the best tree, since
        a higher limit changes nothing.
    **row_data : dict
        The columns that the objective and the constraints ask for, as in `fit`.

    Returns
    -------
    DataFrame
        A row for each size, with the columns of `price_of_rules`. The `price` is the objective less
        that of the best tree of any size.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> prices = sortd.price_of_leaves(sortd.SORTDClassifier(max_depth=2), X, y)
    >>> prices["n_leaves"].to_dict()
    {1: 1, 2: 2, 3: 3, 4: 4}
    """
    given = None if sizes is None else [checks.whole("a size", size, 1) for size in sizes]
    arguments = X, y, sample_weight
    with messages.each_warning_once(), progress_bar(None, _checked(model).verbose) as show:
        free, rows = _best(model, {"max_leaves": None}, arguments, row_data), []
        largest = free["tree"].n_leaves if free["tree"] else 1
        given = list(range(1, largest + 1)) if given is None else given
        for size in given:
            show(f"pricing max_leaves={size}", 0)
            is_free = free["proven"] and size >= largest
            rows.append(
                free if is_free else _best(model, {"max_leaves": size}, arguments, row_data)
            )
        show("the sizes are priced", 0)
    return _table(rows, pd.Index(given, name="max_leaves"), free)


def _checked(model: object) -> SORTDEstimator:
    if not isinstance(model, SORTDEstimator):
        raise TypeError(f"model must be an estimator such as SORTDClassifier, not {model!r}.")
    if model.approximate:
        raise ValueError("Prices rest on proven optima, so they do not go with approximate=True.")
    if model.max_depth is None and model.cost_complexity == 0:
        raise ValueError(
            "Prices are against the best tree without rules. With max_depth=None, that needs a "
            "cost_complexity above 0."
        )
    return model


def _rules_of(model: SORTDEstimator) -> tuple[dict[str, dict[str, Any]], dict[str, Any]]:
    """By its name, the parameters that set each rule; and those that switch them all off."""
    space, given = Space.of(model), model.get_params(deep=False)
    rules, without = {}, dict.fromkeys(space.rules.names)
    for name in space.rules.names:
        own = f"{name}={given[name]}" if name.startswith("max_") else name
        rules[own] = {name: given[name]}
    if (size := space.min_leaf_node_size) != 1:
        rules[f"min_leaf_node_size={size}"] = {"min_leaf_node_size": size}
        without["min_leaf_node_size"] = 1
    for constraint in constraints_in(given.get("constraints")):
        rules[repr(constraint)], without["constraints"] = {"constraints": [constraint]}, None
    return rules, without


def _best(
    model: SORTDEstimator,
    changes: Mapping[str, Any],
    arguments: tuple[Any, ...],
    row_data: Mapping[str, Any],
) -> dict[str, Any]:
    own = clone(model).set_params(**only_the_best(1), verbose=False, **changes)
    # The file is of the model's own search. A subclass may lack the parameter.
    own.checkpoint = None
    if "constraints" in changes:
        # Constraints let a leaf take any label. Without that, a rule could seem dearer alone.
        own.set_params(leaf_labels=Space.of(model).leaf_labels)
    row = {"objective": math.nan, "n_leaves": math.nan, "tree": None}
    try:
        fit_quietly(own, *arguments, **row_data)
    except InfeasibleError:
        return row | {"lower_bound": math.inf, "proven": True}
    if tree := getattr(own, "tree_", None):
        row = {"objective": tree.objective, "n_leaves": tree.n_leaves, "tree": tree}
    return row | {"lower_bound": own.lower_bound_, "proven": own.lower_bound_ >= row["objective"]}


def _table(rows: list[dict[str, Any]], index: pd.Index, base: dict[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, index, _COLUMNS)
    frame["price"] = frame["objective"] - base["objective"]
    frame["proven"] &= base["proven"]
    return frame.astype({"n_leaves": "Int64"})
