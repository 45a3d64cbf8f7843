"""A model's `tree_`: choosing it, and what its training rows say of that tree's leaves."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from sortd import _pickles
from sortd._models.state import FitState, TrainingLeaves
from sortd._sets.flat_tree import FlatTree
from sortd._sets.leaves import Leaves
from sortd._sets.rashomon_set import RashomonSet, base_schema
from sortd._sets.tree import Tree, flat
from sortd._support.stable_names import pickled
from sortd.targets import LeafFigures, Target

T = TypeVar("T")


class _TreeAttribute:
    """The descriptor of `tree_`. Assigning chooses a tree; reading says why there is none."""

    def __get__(self, model: Any, _kind: object = None) -> Any:
        if model is None:
            return self
        if "tree_" in vars(model):
            return vars(model)["tree_"]
        check_is_fitted(model)
        raise NotFittedError(
            "The search was stopped before it found a tree that meets the constraints and the "
            "rules. extend() goes on."
        )

    def __set__(self, model: Any, tree: Tree) -> None:
        model._hold(tree, is_chosen=True)

    def __delete__(self, model: Any) -> None:
        del vars(model)["tree_"]


class _Derived(Generic[T]):
    """Like a property, but a user's subclass may still set an attribute of the same name."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, model: Any, _kind: object = None) -> T:
        return cast("T", self) if model is None else self._compute(model)


def probabilities(tree: FlatTree, leaves: Leaves, classes: list[Any]) -> NDArray[np.float64]:
    """Each leaf's class probabilities. A leaf that no row reached gives its label 1."""
    shares = leaves.values.copy()
    for leaf in np.flatnonzero(np.isnan(shares).any(axis=1)):
        sure = tree.schema.coding.prediction(tree.leaf_labels[leaf])
        shares[leaf] = [label == sure for label in classes]
    return shares


@pickled
class TreeHolder(_pickles.Recorded):
    """The part of an estimator that keeps `tree_` and what depends on it in step."""

    tree_ = cast("Tree", _TreeAttribute())
    rashomon_set_: RashomonSet
    _fit_state = FitState()
    _pickled_as = "estimator"

    def choose(
        self, tree: Tree, X: Any = None, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Self:
        """Make a new fitted estimator that predicts with another tree.

        The new estimator keeps the whole set, and this one does not change. Probabilities come from
        the training rows. A classifier from `sortd.load` does not have those rows, so pass them
        again.

        Parameters
        ----------
        tree : Tree
            The new `tree_`, such as ``model.rashomon_set_[3]``. It must have been fitted on the
            same columns and classes.
        X : table of shape (rows, columns), optional
            The training rows. By default those that the model holds.
        y : array-like of shape (rows,), optional
            Their target.
        sample_weight : array-like of shape (rows,), optional
            Their weights, as in `fit`.
        **row_data : dict
            The columns that belong to a plugin's target, such as `event` or `treatment`.

        Returns
        -------
        estimator
            A copy of this estimator whose `tree_` is `tree`.

        Examples
        --------
        >>> import sortd
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True, as_frame=True)
        >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
        >>> tree = model.rashomon_set_.filter(without_features="petal width (cm)")[0]
        >>> chosen = model.choose(tree)
        >>> sorted(chosen.tree_.features)
        ['petal length (cm)', 'sepal width (cm)']
        >>> print(round(model.score(X, y), 2), round(chosen.score(X, y), 2))
        0.95 0.94
        """
        check_is_fitted(self)
        self._check_suits(tree)
        twin = copy.copy(self)
        for name in vars(self).keys() & {"binarizer", "binarizer_"}:
            setattr(twin, name, copy.copy(getattr(self, name)))
        twin.tree_ = tree
        if X is not None or y is not None:
            weights = self._weights_as_in_fit(X, y, sample_weight)
            leaves = flat(tree).leaves_on(X, y, weights, **row_data)
            update_state(twin, leaves=TrainingLeaves(leaves))
        elif hasattr(twin, "predict_proba"):
            probabilities_of(twin, tree)
        return twin

    def _weights_as_in_fit(self, X: Any, y: Any, sample_weight: Any) -> Any:
        return sample_weight

    def _check_suits(self, tree: object) -> None:
        if not isinstance(tree, Tree):
            raise TypeError(f"Expected a sortd.Tree, such as rashomon_set_[3], not {tree!r}.")
        own, other = base_schema(self.rashomon_set_), flat(tree).schema
        if own.columns != other.columns:
            raise ValueError("The tree was fitted on other columns than this model.")
        if not own.has_target_of(other):
            raise ValueError("The tree was fitted on other classes, or another target.")

    @_Derived
    def target_(self) -> Target:
        """What the trees predict, with what `fit` has learnt of it."""
        check_is_fitted(self)
        return target_of(self)

    @_Derived
    def leaves_(self) -> LeafFigures:
        """What the training rows say of the leaves of `tree_`."""
        return flat(self.tree_).figures(known_leaves(self, "leaves", needs_weights=True))

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Each column's share of the fall in Gini impurity, or in variance, that `tree_` gives."""
        tree = flat(self.tree_)
        leaves = known_leaves(self, "importances", needs_weights=True)
        centres = tree.schema.target.centres(leaves.values, tree.predicted)
        return leaves.importances(tree.root, len(tree.schema.columns), centres)

    def _hold(self, tree: Tree | None, is_chosen: bool = False) -> None:
        old, search = vars(self).pop("tree_", None), self._fit_state.search
        update_state(self, is_chosen=is_chosen)
        if tree is None:
            return
        vars(self)["tree_"] = tree
        if not is_chosen or tree != old:
            source = None if search is None else (search.problem, flat(tree))
            update_state(self, leaves=TrainingLeaves(None, source))


def state_of(model: TreeHolder) -> FitState:
    return model._fit_state


def update_state(model: TreeHolder, **changes: Any) -> None:
    model._fit_state = replace(model._fit_state, **changes)


def target_of(model: TreeHolder) -> Target:
    return base_schema(model.rashomon_set_).target


def leaves_of(model: TreeHolder, tree: Tree) -> Leaves | None:
    """The training rows in the leaves of one of the model's trees, if it can tell."""
    state = state_of(model)
    if tree == model.tree_:
        return state.leaves.get()
    return None if state.search is None else state.search.problem.leaves_of(flat(tree))


def known_leaves(model: TreeHolder, what: str, needs_weights: bool = False) -> Leaves:
    """The training rows in the leaves of `tree_`. The error says `what` they were needed for."""
    leaves = state_of(model).leaves.get()
    if leaves is None or (needs_weights and leaves.weights is None):
        raise NotFittedError(
            f"This model lacks the rows for this tree's {what}. Give them again: "
            "model.choose(tree, X, y)."
        )
    return leaves


def probabilities_of(model: TreeHolder, tree: Tree) -> NDArray[np.float64]:
    """By leaf and class. A probability tree has its own; those of others come from the rows."""
    own = flat(tree)
    if own.schema.has_probabilities:
        return own.predicted
    leaves = leaves_of(model, tree) if tree != model.tree_ else known_leaves(model, "probabilities")
    if leaves is None:
        raise NotFittedError("This model lacks the rows for this tree's probabilities.")
    return probabilities(own, leaves, own.schema.target.class_list)
