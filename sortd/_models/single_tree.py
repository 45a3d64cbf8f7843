"""Lets an estimator that chooses one tree, such as a plugin's, be saved, reported and measured."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sortd._models.base import SORTDEstimator
from sortd._models.saved_parameters import AbsentObjective, full_name
from sortd._models.state import FitState, TrainingLeaves
from sortd._sets.leaves import Leaves
from sortd._sets.rashomon_set import set_of
from sortd._sets.tree import Tree, flat
from sortd._tables.binarizer import Binarizer


def as_model(estimator: Any) -> SORTDEstimator:
    """A fitted estimator of ours as it is. Of another, a model whose set is just its `tree_`."""
    is_estimator = hasattr(estimator, "get_params") and not isinstance(estimator, type)
    if is_estimator:
        check_is_fitted(estimator)
    if isinstance(estimator, SORTDEstimator):
        return estimator
    if not is_estimator or not isinstance(tree := getattr(estimator, "tree_", None), Tree):
        raise TypeError(
            "Expected a SORTDClassifier, a SORTDRegressor or an estimator whose tree_ is a "
            f"sortd.Tree, not {estimator!r}."
        )
    own, target = estimator.get_params(deep=False), flat(tree).schema.target
    kind = target.estimator()
    shared = {name: own.pop(name) for name in kind().get_params() if name in own}
    # What chose the tree stands in the objective's place, so that nothing refits without it.
    shared["objective"] = AbsentObjective(full_name(type(estimator)), own, chose_tree=True)
    model: SORTDEstimator = kind(**shared)
    leaves = None
    if hasattr(model, "predict_proba") and not flat(tree).schema.has_probabilities:
        sure = np.eye(len(target.class_list))[flat(tree).leaf_labels.astype(np.intp)]
        shares = getattr(estimator, "class_shares_", None)
        leaves = Leaves(np.array(sure if shares is None else shares, np.float64))
    binarizer = Binarizer(**(model.binarizer or Binarizer()).get_params())
    model._adopt(set_of(flat(tree)), binarizer, tree, FitState(leaves=TrainingLeaves(leaves)))
    return model
