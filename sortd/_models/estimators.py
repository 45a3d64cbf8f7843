"""The scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin, RegressorMixin

from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import known_leaves, probabilities
from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.objective import Objective
from sortd._sets.tree import flat
from sortd._support import checks, messages
from sortd._support.stable_names import public
from sortd._tables.table import as_table
from sortd.targets import Classes, Numbers, Target


@public
@dataclass(eq=False, repr=False)
class SORTDClassifier(ClassifierMixin, SORTDEstimator):  # type: ignore[misc]
    """Lists the best sparse classification trees exactly, in order.

    Parameters
    ----------
    objective : str or Objective
        The loss. See `sortd.list_objectives()`.
    max_depth : int
        The most tests on a path, from 0 to 20.
    cost_complexity : float
        What each leaf adds to the objective.
    max_num_trees : int, optional
        Cut the set after this many trees. With no bound either, 1,000.
    rashomon_multiplier : float, optional
        Keep trees up to `(1 + rashomon_multiplier) * optimum`.
    rashomon_margin : float, optional
        Keep trees up to `optimum + rashomon_margin`.
    keep_ties : bool
        Complete the last level rather than cut it.
    min_leaf_node_size : int
        The fewest rows on each side of a split.
    ignore_trivial_extensions : bool
        Leave out trees with a split into two leaves that must have the same label.
    drop_duplicate_features : bool
        Leave out a binary feature that equals or complements an earlier one.
    cutpoints : {None, "guided", "all"}
        Where numbers, dates and other ordered columns may be cut: at the binarizer's thresholds, at
        those and others that are refined around the good trees, or between any two values.
    constraints : list of Constraint, optional
        Only trees that meet them all on the training rows are listed. See
        `sortd.list_constraints()`. If it is proven that none does, `fit` raises `InfeasibleError`.
    leaf_labels : {None, "best", "any"}
        Whether a leaf takes its best class, or any, each choice being another tree. None is "any"
        under constraints and "best" otherwise.
    approximate : bool
        Try only the splits that look good, which is quicker for deep trees or many features.
        Trees may then be missing, the best among them. Those listed have their true objective and
        are in order. Not with constraints, `leaf_labels="any"` or `cutpoints="all"`.
    binarizer : Binarizer, optional
        How columns become binary features. It is cloned and fitted.
    class_weight : dict or "balanced", optional
        Multiplies the weights of each class's rows.
    time_limit : float, optional
        Seconds for each `fit` or `extend`.
    memory_limit : int, optional
        Bytes that the search may add. By default half of those available.
    n_jobs : int, optional
        Threads; -1 is all cores. The result does not depend on it.
    verbose : bool
        Show a progress bar on standard error.

    Attributes
    ----------
    rashomon_set_ : RashomonSet
    tree_ : Tree
        The best tree, or the one that was given to `choose` or assigned.
    feature_importances_ : ndarray
        Each column's share of the fall in impurity that `tree_` gives.
    lower_bound_ : float
        It is proven that no tree has a lower objective.
    binarizer_ : Binarizer
    duplicate_features_ : dict
        For each binary feature left out, the earlier one that it repeats.
    classes_ : ndarray
    """

    target_kind = Classes

    objective: str | Objective = "misclassification"
    _: KW_ONLY
    constraints: Sequence[Constraint] | None = None
    leaf_labels: str | None = None
    class_weight: Mapping[Any, float] | str | None = None

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The weighted class shares of the training rows in each row's leaf of `tree_`."""
        table = self._checked_table(X)
        tree, leaves = flat(self.tree_), known_leaves(self, "probabilities")
        return probabilities(tree, leaves, list(self.classes_))[tree.apply(table)]

    def _weights_as_in_fit(self, X: Any, y: Any, sample_weight: Any) -> Any:
        rows, (target, codes) = as_table(X).rows, Classes.learn(y)
        if strange := [label for label in target.classes if label not in list(self.classes_)]:
            raise ValueError(
                f"y has the label {str(strange[0])!r}, which the model has never seen."
            )
        codes, weights = checks.per_row("y", codes, rows), checks.weights(sample_weight, rows)
        return self._row_weights(target, codes, weights)

    def _row_weights(self, target: Target, y: NDArray[Any], weights: Any) -> NDArray[np.float64]:
        factors = self._class_factors(np.asarray(target.classes), np.bincount(y, weights))
        if factors is not None:
            with np.errstate(over="ignore"):
                weights = weights * factors[y]
            if not weights.any():
                raise ValueError("class_weight leaves no row with a positive weight.")
            if not np.isfinite(weights).all():
                raise ValueError("class_weight times sample_weight overflows; scale them down.")
        return np.asarray(weights)

    def _class_factors(
        self, classes: NDArray[Any], totals: NDArray[Any]
    ) -> NDArray[np.float64] | None:
        given = self.class_weight
        if given is None:
            return None
        if isinstance(given, str) and given == "balanced":
            return np.asarray(totals.sum() / len(classes) / np.where(totals > 0, totals, 1))
        if not isinstance(given, Mapping):
            raise ValueError(f"class_weight must be 'balanced', a dict or None, not {given!r}.")
        labels = classes.tolist()
        strange = [label for label in given if label not in labels]
        # A fold may lack a class, so a strange key is only a mistake if a class goes without.
        if strange and not all(label in given for label in labels):
            raise ValueError(
                f"class_weight names {messages.listing(strange)}, but the classes are "
                f"{messages.listing(labels)}."
            )
        factors = [checks.real("class_weight", given.get(label, 1), 0, 1e300) for label in labels]
        return np.array(factors)


@public
@dataclass(eq=False, repr=False)
class SORTDRegressor(RegressorMixin, SORTDEstimator):  # type: ignore[misc]
    """Lists the best sparse regression trees exactly, in order.

    The default loss is the squared error divided by that of the lone leaf, so the target's unit
    does not matter. Parameters and attributes are those of `SORTDClassifier`, less
    those for classes and constraints.
    """

    target_kind = Numbers

    objective: str | Objective = "squared-error"
