"""Lets an estimator that chooses one tree, such as a plugin's, be saved, reported and measured."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sortd._models.base import BaseSORTD
from sortd._models.estimators import SORTDClassifier, SORTDRegressor
from sortd._models.held_tree import TrainingLeaves, is_leaf
from sortd._models.saved_parameters import AbsentObjective, full_name
from sortd._sets.leaves import Leaves
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import RashomonSet, make_forest
from sortd._sets.tree import Tree
from sortd._tables.binarizer import Binarizer


def as_model(estimator: Any) -> BaseSORTD:
    """A fitted estimator of ours as it is. Of another, a model whose set is just its `tree_`."""
    is_estimator = hasattr(estimator, "get_params") and not isinstance(estimator, type)
    if is_estimator:
        check_is_fitted(estimator)
    if isinstance(estimator, BaseSORTD):
        return estimator
    if not is_estimator or not isinstance(tree := getattr(estimator, "tree_", None), Tree):
        raise TypeError(
            "Expected a SORTDClassifier, a SORTDRegressor or an estimator whose tree_ is a "
            f"sortd.Tree, not {estimator!r}."
        )
    schema = tree._schema
    kind = SORTDRegressor if schema.classes is None else SORTDClassifier
    own = estimator.get_params(deep=False)
    shared = {name: own.pop(name) for name in kind().get_params() if name in own}
    # What chose the tree stands in the objective's place, so that nothing refits without it.
    shared["objective"] = AbsentObjective(full_name(type(estimator)), own, chose_tree=True)
    model: BaseSORTD = kind(**shared)
    model._adopt(set_of(tree), Binarizer(**(model.binarizer or Binarizer()).get_params()))
    model._hold(tree)
    if isinstance(model, SORTDClassifier):
        shares = getattr(estimator, "class_shares_", None)
        if shares is None:
            shares = np.eye(len(schema.class_list))[np.array(tree._labels, np.intp)[is_leaf(tree)]]
        model._training_leaves = TrainingLeaves(Leaves(np.array(shares, np.float64)))
    return model


def set_of(tree: Tree) -> RashomonSet:
    """The set that holds this tree alone."""
    leaves: list[int] = []
    entries: list[tuple[int, int, int]] = []
    # Groups are numbered with the leaves first, and each split after its two sides.
    built: list[int] = []
    for node, test in reversed(list(enumerate(tree._tests))):
        if test == LEAF:
            leaves.append(node)
            built.append(len(leaves) - 1)
        else:
            entries.append((test, built.pop(), built.pop()))
            built.append(tree.n_leaves + len(entries) - 1)
    arrays = {
        "labels": np.array(tree._labels)[leaves],
        "marks": np.isin(leaves, tree._marked) if tree._marked else (),
        "ends": np.arange(1, len(entries) + 1, dtype=np.uint32),
        "entries": np.array(entries, dtype=np.uint32).reshape(-1, 3),
        "roots": np.array(built, dtype=np.uint32),
        "costs": np.array([tree._cost]),
    }
    return RashomonSet(make_forest(arrays, tree._schema), tree._schema, "count")
