"""From outcomes and treatments to doubly robust rewards: each action's worth to each row."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import sortd
from sortd_policy._basis import basis_of
from sortd_policy._models import CrossFit
from sortd_policy._records import (
    Array,
    by_action,
    column_names,
    listing,
    numbers,
    place_of,
    records,
    table_by_action,
)

# With two actions, a chance under the first number is poor overlap, and an estimate is raised to
# the second. With more actions both are smaller in proportion.
_POOR, _LEAST = 0.05, 0.01
# Overlap is poor if this share of the rows has such a chance.
_MANY_ROWS = 0.05
_MOST_ACTIONS = 50
_CONTROL_WORDS = {"control", "no", "none", "placebo", "untreated"}


class OverlapWarning(sortd.ColumnWarning):
    """Some kinds of row almost never got a treatment, so its effect on them is a guess."""


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a `Policy` makes rewards. These are the parameters of `SORTDPolicy` of the same names.

    Parameters
    ----------
    costs : mapping or list, optional
        What each action costs a row.
    propensity : None, "randomized", float, mapping or classifier, default=None
        Each row's chance of each treatment, or how to estimate it.
    outcome_model : estimator, optional
        The model of the outcome under each treatment.
    n_folds : int, default=5
        The number of folds.
    random_state : int, default=0
        Seeds the folds.
    """

    costs: Any = None
    propensity: Any = None
    outcome_model: Any = None
    n_folds: int = 5
    random_state: int = 0

    def rewards(
        self, X: Any, y: Any, weights: Array, given: Mapping[str, Any], actions: Sequence[Any]
    ) -> NDArray[Any]:
        """Work out what each action is worth to each row.

        Parameters
        ----------
        X : DataFrame
            The rows.
        y : array-like
            Their outcomes, or a table of rewards.
        weights : ndarray
            Their weights.
        given : mapping
            The row data, such as `treatment`.
        actions : list
            The actions, in their order.

        Returns
        -------
        ndarray
            With the fields "reward" and "action", each with an item for each action, and "basis",
            which names the columns and the row data that the rewards were adjusted for.
        """
        if "treatment" in given:
            rewards = self._doubly_robust(X, y, weights, given, actions)
        else:
            rewards = table_by_action(table_of(y, given), actions, "rewards", len(weights))
        costs = 0 if self.costs is None else by_action(self.costs, actions, "costs", 0.0)
        return records(rewards - costs, actions, basis_of(X, given))

    def to_json(self, actions: Sequence[Any]) -> dict[str, Any]:
        """Describe the recipe for a saved file.

        Parameters
        ----------
        actions : list
            The actions, in their order.

        Returns
        -------
        dict
            The fields. A model becomes its description, which `rewards` then refuses.
        """

        def plain(name: str, own: Any) -> Any:
            if isinstance(own, Mapping) or np.ndim(own) == 1:
                return by_action(own, actions, name, 0.0).tolist()
            return own.item() if isinstance(own, np.generic) else own

        models = {name: repr(own) for name, own in vars(self).items() if hasattr(own, "fit")}
        return {name: models.get(name) or plain(name, own) for name, own in vars(self).items()}

    def _doubly_robust(
        self, X: Any, y: Any, weights: Array, given: Mapping[str, Any], actions: Sequence[Any]
    ) -> Array:
        if "rewards" in given:
            raise ValueError("Give either treatment or rewards, not both.")
        outcomes, rows = numbers("y", _column("y", y, len(X))), weights > 0
        arms = _arms(_column("treatment", given["treatment"], len(X)), actions)
        if "confounders" in given:
            X = pd.concat([X, _frame("confounders", given["confounders"], len(X))], axis=1)
        _refuse_copies(X, {"outcome": y, "treatment": given["treatment"]})
        fit = CrossFit(X, self._folds(arms, rows, actions))
        chances = self._chances(fit, arms, rows, given.get("propensity"), actions)
        model = _usable("outcome_model", self.outcome_model)
        by_arm = [fit.outcomes(model, outcomes, arms == arm) for arm in range(len(actions))]
        expected = np.column_stack(by_arm)
        got = np.flatnonzero(rows), arms[rows]
        expected[got] += (outcomes[rows] - expected[got]) / chances[got]
        return expected

    def _folds(self, arms: NDArray[np.intp], rows: Any, actions: Sequence[Any]) -> NDArray[np.intp]:
        if not isinstance(self.n_folds, int | np.integer) or self.n_folds < 2:
            raise ValueError(f"n_folds must be a whole number of at least 2, not {self.n_folds!r}.")
        counts = np.bincount(arms[rows], minlength=len(actions))
        if counts.min() < 2:
            rare = f"{actions[int(counts.argmin())]!r} has {counts.min()}"
            raise ValueError(f"Each treatment needs at least 2 rows, but {rare}.")
        shuffled = np.random.default_rng(self.random_state).permutation(np.flatnonzero(rows))
        folds = np.full(len(arms), -1)
        # Deals out each treatment's rows in turn, so that every fold gets its share.
        in_order = shuffled[np.argsort(arms[shuffled], kind="stable")]
        folds[in_order] = np.arange(len(in_order)) % min(self.n_folds, len(in_order))
        return folds

    def _chances(
        self, fit: CrossFit, arms: Any, rows: Any, by_row: Any, actions: Sequence[Any]
    ) -> Array:
        own, scale = self.propensity, 2 / len(actions)
        if by_row is not None:
            chances = _known(by_row, actions, len(arms))
        elif isinstance(own, str) and own == "randomized":
            chances = np.tile(np.bincount(arms[rows]) / rows.sum(), (len(arms), 1))
        elif own is None or isinstance(own, str) or hasattr(own, "fit"):
            estimated = fit.propensities(_usable("propensity", own), arms)
            chances = np.maximum(estimated, _LEAST * scale)
        else:
            is_one = np.ndim(own) == 0 and not isinstance(own, Mapping)
            shares = own if is_one else by_action(own, actions, "propensity", np.nan)
            table = np.broadcast_to(shares, (len(arms), *np.shape(shares)))
            chances = _known(table, range(len(actions)), len(arms))
        if (chances[rows, arms[rows]] == 0).any():
            raise ValueError("Some row got a treatment whose propensity is 0.")
        _warn_of_poor_overlap(chances[rows] < _POOR * scale, _POOR * scale, actions)
        return chances


def actions_in(
    y: Any, given: Mapping[str, Any], control: Any, has_budget: bool = False
) -> list[Any]:
    """The treatments, sorted, or the columns of the rewards. `control` is moved to the front."""
    if "treatment" in given:
        own = _column("treatment", given["treatment"], len(given["treatment"]))
        if own.dtype.kind == "f" and (own % 1 == 0).all():
            own = own.astype(np.int64)
        try:
            actions = own.drop_duplicates().sort_values().tolist()
        except TypeError:
            raise ValueError("The treatments must be of one type, such as all text.") from None
        are_texts = len(actions) > 1 and all(isinstance(action, str) for action in actions)
        is_in_users_order = are_texts and (
            getattr(own.dtype, "ordered", False) or actions != sorted(actions)
        )
        if control is None and are_texts and not is_in_users_order:
            control = _control_among(actions, has_budget)
    else:
        actions = column_names(table_of(y, given))
    if not 2 <= len(set(actions)) == len(actions) <= _MOST_ACTIONS:
        raise ValueError(
            f"There must be from 2 to {_MOST_ACTIONS} different actions, but there are "
            f"{listing(actions)}. Put a dose into a few bands first."
        )
    first = 0 if control is None else place_of(control, actions, "control")
    return [actions[first], *actions[:first], *actions[first + 1 :]]


def _control_among(actions: list[str], has_budget: bool) -> str | None:
    """The one action whose name means no treatment, or None."""
    named = [own for own in actions if str(own).strip().lower() in _CONTROL_WORDS]
    if len(named) != 1 and has_budget:
        warnings.warn(
            f"The budget limits every action but {actions[0]!r}, which is first in sorted order. "
            "Name the action that means no treatment with the option control.",
            sortd.ColumnWarning,
            stacklevel=2,
        )
    return named[0] if len(named) == 1 else None


def _refuse_copies(X: pd.DataFrame, others: Mapping[str, Any]) -> None:
    for role, values in others.items():
        own = np.asarray(values, object).ravel()
        for name, column in X.items():
            if not column.hasnans and (column.to_numpy(object) == own).all():
                raise ValueError(f"The column {name!r} is the {role}. Leave it out of X.")


def table_of(y: Any, given: Mapping[str, Any]) -> Any:
    table = given.get("rewards", y)
    if np.ndim(table) != 2:
        raise ValueError(
            "A policy needs the row data 'treatment' beside the outcomes y, or else a table of "
            "rewards with a column for each action."
        )
    if unused := [name for name in given if name not in ("rewards", "confounders")]:
        raise ValueError(f"With a table of rewards there is no use for {listing(unused)}.")
    return table


def _frame(what: str, values: Any, rows: int) -> pd.DataFrame:
    is_table = hasattr(values, "iloc")
    own = pd.DataFrame(values if is_table else np.asarray(values, object)).infer_objects()
    if len(own) != rows:
        raise ValueError(f"X has {rows} rows, but {what} has {len(own)}.")
    return own.reset_index(drop=True)


def _column(what: str, values: Any, rows: int) -> pd.Series:
    if values is None:
        raise ValueError(f"Beside treatment, {what} must hold each row's outcome.")
    if (frame := _frame(what, values, rows)).shape[1] != 1:
        raise ValueError(f"{what} must be one column.")
    if (column := frame.iloc[:, 0]).hasnans:
        raise ValueError(f"{what} is missing at position {column.isna().to_numpy().argmax()}.")
    return column


def _arms(treatments: pd.Series, actions: Sequence[Any]) -> NDArray[np.intp]:
    codes, labels = pd.factorize(treatments)
    places = [place_of(label, actions, "treatment") for label in labels.tolist()]
    return np.asarray(np.array(places, np.intp)[codes])


def _known(given: Any, actions: Sequence[Any], rows: int) -> Array:
    if np.ndim(given) < 2:
        if len(actions) != 2:
            raise ValueError("With over two actions, propensity needs a number for each action.")
        second = numbers("propensity", np.full(rows, given) if np.ndim(given) == 0 else given)
        given, actions = np.column_stack([1 - second, second]), range(2)
    chances = table_by_action(given, actions, "propensity", rows)
    if chances.min() < 0 or not np.allclose(chances.sum(axis=1), 1, atol=0.02):
        raise ValueError("A row's propensities must be from 0 to 1, and add up to 1.")
    return chances


def _usable(name: str, model: Any) -> Any:
    if model is not None and not hasattr(model, "fit"):
        also = ", 'randomized', the chances" if name == "propensity" else ""
        raise ValueError(
            f"{name} must be None{also} or a scikit-learn model, not {model!r}. A saved file "
            "keeps only the description of a model, so after sortd.load set it again."
        )
    return model


def _warn_of_poor_overlap(is_rare: NDArray[np.bool_], limit: float, actions: Sequence[Any]) -> None:
    if (share := is_rare.any(axis=1).mean()) >= _MANY_ROWS:
        rarest = actions[int(is_rare.sum(axis=0).argmax())]
        warnings.warn(
            f"Overlap is poor: {share:.0%} of the rows had a chance under {100 * limit:.2g}% of "
            f"some treatment, most often {rarest!r}. What it would do for them is a guess, and "
            "intervals may be too narrow. Leave out the rows that could not have had it.",
            OverlapWarning,
            stacklevel=2,
        )
