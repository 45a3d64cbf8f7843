"""`save` and `load`. docs/file-format.md describes the file."""

import json
import os
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from sortd._models import saved_file, saved_leaves, saved_parameters
from sortd._models.estimators import SORTDClassifier, SORTDRegressor
from sortd._models.held_tree import TrainingLeaves
from sortd._models.single_tree import as_model
from sortd._sets import json_codec
from sortd._sets.rashomon_set import RashomonSet, make_forest
from sortd._sets.tree import Tree
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public
from sortd._tables.binarizer import Binarizer
from sortd._tables.cut_tests import CutTests

_STOP_REASONS = ("bound", "count", "exhausted", "time", "memory", "interrupt")


@public
def save(model: SORTDClassifier | SORTDRegressor | BaseEstimator, path: PathLike) -> None:
    """Writes a fitted model with its set, atomically. The file holds no training rows.

    Another estimator whose `tree_` is a `Tree` is saved as a model with that one tree.
    """
    fitted = as_model(model)
    trees, tree = fitted.rashomon_set_, fitted.tree_
    is_classifier = trees._schema.classes is not None
    header = {
        "schema": json_codec.encode_schema(trees._schema),
        "parameters": saved_parameters.of(
            fitted, SORTDClassifier if is_classifier else SORTDRegressor
        ),
        "binarizer": saved_parameters.of(fitted.binarizer_, Binarizer),
        "duplicate_features": fitted.duplicate_features_,
        "stop_reason": trees.stop_reason,
        "best_tree": json_codec.encode_tree(tree._cost, tree._tests, tree._labels, tree._marked),
        "lower_bound": fitted.lower_bound_,
        **saved_leaves.encode(tree, fitted._training_leaves.get()),
        "source": fitted._source,
    }
    if fitted._is_chosen:
        header["chosen"] = True
    if not trees.is_exact:
        header["approximate"] = True
    own, shared = tree._schema, trees._schema
    if (own.features, own.unit) != (shared.features, shared.unit) or (
        (own.columns, own.class_list) != (shared.columns, shared.class_list)
    ):
        header["best_tree_schema"] = json_codec.encode_schema(tree._schema)
    with json_codec.decoding("The model cannot be saved: its description"):
        _model_without_set(json.loads(json.dumps(header, allow_nan=False)))
    # Only what needs the second version gets it, so that older readers open the rest.
    has_own_tests = "best_tree_schema" in header or isinstance(trees._schema.features, CutTests)
    lacks_shares = is_classifier and header["class_shares"] is None
    is_new = has_own_tests or lacks_shares or fitted._constraints() or not trees.is_exact
    version = 2 if is_new else 1
    # Slicing drops the groups that no tree uses, and numbers the rest the same way every time.
    arrays = trees[:]._forest.arrays()
    if "marks" in arrays:
        header["marked_leaves"] = np.flatnonzero(arrays["marks"]).tolist()
    saved_file.write(path, header, arrays, version)


@public
def load(path: PathLike) -> SORTDClassifier | SORTDRegressor:
    """Opens a saved model. It does all that a fitted one does, except search further.

    A file that is cut, corrupt or of a newer format raises ValueError.
    """
    header, arrays = saved_file.read(path)
    with json_codec.decoding(f"The file {os.fspath(path)!r}"):
        model = _model_without_set(header)
        schema = model.rashomon_set_._schema
        json_codec.require((arrays["costs"] >= 0).all(), "a cost is negative")
        if "marked_leaves" in header:
            arrays["marks"] = np.zeros(len(arrays["labels"]), dtype=np.uint8)
            for leaf in json_codec.typed(header["marked_leaves"], list):
                arrays["marks"][json_codec.index(leaf, len(arrays["labels"]), "a marked leaf")] = 1
        forest = make_forest(arrays, schema)
        trees = model.rashomon_set_ = RashomonSet(forest, schema, header["stop_reason"])
        if "lower_bound" not in header and trees and model.tree_._cost > trees[0]._cost:
            # The first release saved an assigned tree with the shares of the best one.
            model._is_chosen, model._training_leaves = True, TrainingLeaves(None)
    return model


def _model_without_set(header: dict[str, Any]) -> SORTDClassifier | SORTDRegressor:
    is_exact = not json_codec.typed(header.get("approximate", False), bool)
    schema = replace(json_codec.decode_schema(header["schema"]), is_exact=is_exact)
    kind = SORTDRegressor if schema.classes is None else SORTDClassifier
    model = saved_parameters.build(kind, header["parameters"])
    json_codec.require(header["stop_reason"] in _STOP_REASONS, "the stop reason is unknown")
    own = schema
    if "best_tree_schema" in header:
        own = json_codec.decode_schema(header["best_tree_schema"])
        is_alike = (own.columns, own.class_list) == (schema.columns, schema.class_list)
        json_codec.require(is_alike, "the best tree is of another table")
    tree = Tree(own, *json_codec.decode_tree(header["best_tree"], own))
    binarizer = saved_parameters.build(Binarizer, header["binarizer"])
    model._adopt(RashomonSet._empty(schema, header["stop_reason"]), binarizer)
    model._hold(tree, json_codec.typed(header.get("chosen", False), bool))
    model._training_leaves = TrainingLeaves(saved_leaves.decode(header, tree))
    model.duplicate_features_ = _texts(header["duplicate_features"])
    model._source = _source(header["source"])
    if "lower_bound" in header:
        model._lower_bound = json_codec.typed(header["lower_bound"], float)
        json_codec.require(0 <= model._lower_bound < np.inf, "the lower bound is out of range")
    return model


def _texts(value: object) -> dict[str, str]:
    return {key: json_codec.typed(text, str) for key, text in json_codec.typed(value, dict).items()}


def _source(value: object) -> dict[str, Any]:
    return {
        key: item if isinstance(item, str) else json_codec.list_of(item, str)
        for key, item in json_codec.typed(value, dict).items()
    }
