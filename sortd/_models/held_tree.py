"""A model's `tree_`: choosing it, and what its training rows say of that tree's leaves."""

import copy
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from sortd._models.search import Search
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support.stable_names import pickled
from sortd._tables.schema import Schema


class _TreeAttribute:
    """Stands behind `tree_`. It sees an assignment, and says why a model has no tree."""

    def __get__(self, model: Any, _kind: object = None) -> Any:
        if model is None:
            return self
        if "tree_" in vars(model):
            return vars(model)["tree_"]
        check_is_fitted(model)
        raise NotFittedError(
            "The search was stopped before it found a tree that meets the constraints. extend() "
            "goes on."
        )

    def __set__(self, model: Any, tree: Tree) -> None:
        model._hold(tree, is_chosen=True)

    def __delete__(self, model: Any) -> None:
        del vars(model)["tree_"]


@pickled
class TrainingLeaves:
    """Worked out on first use, since a pass over millions of rows would delay a stop."""

    def __init__(
        self, known: Leaves | None, source: tuple[Tree, Search, Schema] | None = None
    ) -> None:
        self._known, self._source = known, source

    def get(self) -> Leaves | None:
        """None if the model has no rows, or if the tree has a test that the search never had."""
        if (source := self._source) is not None:
            self._known, self._source = _on_training_rows(*source), None
        return self._known


def _on_training_rows(tree: Tree, search: Search, schema: Schema) -> Leaves | None:
    if (ends := search.leaves_reached_by_any(tree, schema)) is None:
        return None
    reached, data = tree._leaf_numbers(ends), search.data
    # Whole weights keep tied classes tied, but rounded ones would misstate a light leaf.
    weights = data.whole_weights if data._has_whole_weights else data._shares
    if data.classes is None:
        return Leaves.of_numbers(reached, tree.n_leaves, data.y, weights)
    return Leaves.of_classes(reached, tree.n_leaves, data.y, len(data.classes), weights)


def is_leaf(tree: Tree) -> NDArray[np.bool_]:
    """By node in preorder."""
    return np.asarray(np.array(tree._tests) == LEAF)


def probabilities(tree: Tree, leaves: Leaves, classes: list[Any]) -> NDArray[np.float64]:
    """By leaf. One that no row reached is sure of its label."""
    labels = tree._schema.labels(np.array(tree._labels)[is_leaf(tree)])
    shares = leaves.values.copy()
    for leaf in np.flatnonzero(np.isnan(shares).any(axis=1)):
        shares[leaf] = [label == labels[leaf] for label in classes]
    return shares


@pickled
class TreeHolder:
    """The part of an estimator that keeps `tree_` and what depends on it in step."""

    tree_ = cast("Tree", _TreeAttribute())
    rashomon_set_: RashomonSet
    _search: Search | None = None
    # Whether the user put `tree_` in the place of the best tree.
    _is_chosen = False
    _training_leaves = TrainingLeaves(None)

    def choose(self, tree: Tree, X: Any = None, y: Any = None, sample_weight: Any = None) -> Self:
        """A new fitted estimator whose `tree_` is this tree. It keeps the whole set.

        Its probabilities come from the training rows. A loaded classifier has none, so it needs
        them again as `X`, `y` and any `sample_weight`.
        """
        check_is_fitted(self)
        self._check_suits(tree)
        twin = copy.copy(self)
        for name in vars(self).keys() & {"binarizer", "binarizer_", "_source"}:
            setattr(twin, name, copy.copy(getattr(self, name)))
        twin.tree_ = tree
        if X is not None or y is not None:
            leaves = tree._leaves_on(X, y, self._weights_as_in_fit(X, y, sample_weight))
            twin._training_leaves = TrainingLeaves(leaves)
        elif tree._schema.classes is not None:
            twin._known_leaves("probabilities")
        return twin

    def _weights_as_in_fit(self, X: Any, y: Any, sample_weight: Any) -> Any:
        return sample_weight

    def _check_suits(self, tree: object) -> None:
        if not isinstance(tree, Tree):
            raise TypeError(f"Expected a sortd.Tree, such as rashomon_set_[3], not {tree!r}.")
        own, other = self.rashomon_set_._base_schema, tree._schema
        if own.columns != other.columns:
            raise ValueError("The tree was fitted on other columns than this model.")
        if own.class_list != other.class_list:
            raise ValueError("The tree was fitted on other classes than this model.")

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Each column's share of the fall in Gini impurity, or in variance, that `tree_` gives."""
        tree = self.tree_
        leaves = self._known_leaves("importances", needs_weights=True)
        schema = tree._schema
        return leaves.importances(tree._root, len(schema.columns), schema.classes is not None)

    def _hold(self, tree: Tree | None, is_chosen: bool = False) -> None:
        old = vars(self).pop("tree_", None)
        self._is_chosen = is_chosen
        if tree is None:
            return
        vars(self)["tree_"] = tree
        if is_chosen and tree == old:
            return
        search = self._search
        source = None if search is None else (tree, search, self.rashomon_set_._base_schema)
        self._training_leaves = TrainingLeaves(None, source)

    def _leaves_of(self, tree: Tree) -> Leaves | None:
        """The training rows in the leaves of one of the model's trees, if it can tell."""
        if tree == self.tree_:
            return self._training_leaves.get()
        if self._search is None:
            return None
        return _on_training_rows(tree, self._search, self.rashomon_set_._base_schema)

    def _known_leaves(self, what: str, needs_weights: bool = False) -> Leaves:
        leaves = self._training_leaves.get()
        if leaves is None or (needs_weights and leaves.weights is None):
            raise NotFittedError(
                f"This model lacks the rows for this tree's {what}. Give them again: "
                "model.choose(tree, X, y)."
            )
        return leaves

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)  # type: ignore[misc]
        if "_training_leaves" in state or "tree_" not in state:
            return
        # The first release pickled this. Its shares are of the tree that was fitted or loaded.
        tree, shares = state["tree_"], vars(self).pop("_class_shares", None)
        self._hold(tree)
        if shares is not None and shares._tree != tree:
            self._is_chosen = True
        elif shares is not None and self._search is None:
            self._training_leaves = TrainingLeaves(Leaves(shares.by_node[is_leaf(tree)]))


@pickled
class ClassShares:
    """What the first release's pickles hold in the place of `TrainingLeaves`."""

    _tree: Tree
    # Only a loaded model is sure to have it.
    by_node: NDArray[np.float64]
