"""`save` and `load`. docs/reference/file-format.md describes the file."""

import json
import os
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from sortd._models import saved_file, saved_leaves, saved_parameters
from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import state_of, update_state
from sortd._models.single_tree import as_model
from sortd._models.state import FitState, TrainingLeaves
from sortd._searches import rules
from sortd._sets import json_codec
from sortd._sets.own_loss import OwnLoss
from sortd._sets.rashomon_set import Contents, RashomonSet, contents, empty_set, make_forest
from sortd._sets.tree import as_tree, flat
from sortd._support.json_values import decoding, index, list_of, require, typed
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public
from sortd._tables.binarizer import Binarizer
from sortd._tables.cut_tests import CutTests

_STOP_REASONS = ("bound", "count", "exhausted", "time", "memory", "interrupt")


@public
def save(model: BaseEstimator, path: PathLike) -> None:
    """Write a fitted model and its whole set to a file.

    The file holds no training rows. Writing is atomic: a failure leaves an earlier file as it was.

    Parameters
    ----------
    model : estimator
        A fitted sortd estimator. Any other estimator whose `tree_` is a `Tree` is saved as a model
        with that one tree.
    path : str or path-like
        Where to write.

    See Also
    --------
    load : Reads the file.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> sortd.save(model, "iris.sortd")
    >>> sortd.load("iris.sortd").tree_ == model.tree_
    True
    """
    fitted = as_model(model)
    trees, tree, state = fitted.rashomon_set_, flat(fitted.tree_), state_of(fitted)
    own, shared = tree.schema, contents(trees).schema
    header = {
        "schema": json_codec.encode_schema(shared),
        "parameters": saved_parameters.of(fitted, shared.target.estimator()),
        "binarizer": saved_parameters.of(fitted.binarizer_, Binarizer),
        "duplicate_features": fitted.duplicate_features_,
        "stop_reason": trees.stop_reason,
        "best_tree": json_codec.encode_tree(tree),
        "lower_bound": fitted.lower_bound_,
        **saved_leaves.encode(tree, state.leaves.get()),
        "source": state.source,
    }
    if state.is_chosen:
        header["chosen"] = True
    if contents(trees).is_qualifying:
        header["qualifying"] = True
    if not trees.is_exact:
        header["approximate"] = True
    is_alike = all(getattr(own, n) == getattr(shared, n) for n in ("features", "unit", "columns"))
    if not (is_alike and own.has_target_of(shared) and own.vectors is shared.vectors):
        header["best_tree_schema"] = json_codec.encode_schema(own)
    with decoding("The model cannot be saved: its description"):
        _model_without_set(json.loads(json.dumps(header, allow_nan=False)))
    # A model gets the first version that can hold it, so that older readers open what they can.
    has_own_tests = "best_tree_schema" in header or isinstance(shared.features, CutTests)
    lacks_shares = saved_leaves.has_shares(tree) and header["class_shares"] is None
    is_new = has_own_tests or lacks_shares or fitted.all_constraints() or not trees.is_exact
    has_rules = any(getattr(fitted, name) is not None for name in rules.NAMES)
    is_plain = all(map(json_codec.fits_first_versions, (own, shared))) and not has_rules
    version = 3 if not is_plain else 2 if is_new else 1
    # Slicing drops the groups that no tree uses, and numbers the rest the same way every time.
    arrays = contents(trees[:]).forest.arrays()
    if "marks" in arrays:
        header["marked_leaves"] = np.flatnonzero(arrays["marks"]).tolist()
    saved_file.write(path, header, arrays, version)


@public
def load(path: PathLike) -> Any:
    """Read a model that `save` or the ``sortd`` command wrote.

    The model does all that a fitted one does, except search for more trees.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    SORTDEstimator
        A `SORTDClassifier`, a `SORTDRegressor`, or the estimator of a plugin's kind of target.

    Raises
    ------
    ValueError
        If the file is cut short, corrupt or of a newer format.

    See Also
    --------
    save : Writes the file.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> sortd.save(model, "iris.sortd")
    >>> loaded = sortd.load("iris.sortd")
    >>> len(loaded.rashomon_set_), loaded.predict(X[:3]).tolist()
    (20, [0, 0, 0])
    """
    header, arrays = saved_file.read(path)
    with decoding(f"The file {os.fspath(path)!r}"):
        model = _model_without_set(header)
        schema = contents(model.rashomon_set_).schema
        require((arrays["costs"] >= 0).all(), "a cost is negative")
        if "marked_leaves" in header:
            arrays["marks"] = np.zeros(len(arrays["labels"]), dtype=np.uint8)
            for leaf in typed(header["marked_leaves"], list):
                arrays["marks"][index(leaf, len(arrays["labels"]), "a marked leaf")] = 1
        found = Contents(make_forest(arrays, schema), schema)
        found = found.as_qualifying() if typed(header.get("qualifying", False), bool) else found
        trees = model.rashomon_set_ = RashomonSet(*found, header["stop_reason"])
        if "lower_bound" not in header and trees:
            # An old file does not mark a chosen tree, and stores the best tree's shares with it.
            if flat(model.tree_).cost > flat(trees[0]).cost:
                update_state(model, is_chosen=True, leaves=TrainingLeaves(None))
            if not saved_parameters.is_chosen(model):
                update_state(model, lower_bound=trees[0].objective)
    return model


def _model_without_set(header: dict[str, Any]) -> SORTDEstimator:
    is_exact = not typed(header.get("approximate", False), bool)
    schema = json_codec.decode_schema(header["schema"])
    model: SORTDEstimator = saved_parameters.build(schema.target.estimator(), header["parameters"])
    loss = OwnLoss.named(model.objective, getattr(model, "class_weight", None), schema.target.task)
    own = schema = replace(schema, is_exact=is_exact, own_loss=loss)
    require(header["stop_reason"] in _STOP_REASONS, "the stop reason is unknown")
    if "best_tree_schema" in header:
        own = replace(json_codec.decode_schema(header["best_tree_schema"]), own_loss=loss)
        is_alike = own.columns == schema.columns and own.has_target_of(schema)
        require(is_alike, "the best tree is of another table")
    tree = json_codec.decode_tree(header["best_tree"], own)
    state = FitState(
        lower_bound=typed(header.get("lower_bound", 0.0), float),
        is_chosen=typed(header.get("chosen", False), bool),
        leaves=TrainingLeaves(saved_leaves.decode(header, tree)),
        source=_source(header["source"]),
    )
    require(0 <= state.lower_bound < np.inf, "the lower bound is out of range")
    binarizer = saved_parameters.build(Binarizer, header["binarizer"])
    model._adopt(empty_set(schema, header["stop_reason"]), binarizer, as_tree(tree), state)
    model.duplicate_features_ = _texts(header["duplicate_features"])
    return model


def _texts(value: object) -> dict[str, str]:
    return {key: typed(text, str) for key, text in typed(value, dict).items()}


def _source(value: object) -> dict[str, Any]:
    return {
        key: item if isinstance(item, str) else list_of(item, str)
        for key, item in typed(value, dict).items()
    }
