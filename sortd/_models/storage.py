"""`save` and `load`. docs/file-format.md describes the file."""

import os
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sortd._models import saved_file, saved_parameters
from sortd._models.class_shares import ClassShares
from sortd._models.estimators import SORTDClassifier, SORTDRegressor
from sortd._models.settings import Goal
from sortd._sets import json_codec
from sortd._sets.rashomon_set import RashomonSet, make_forest
from sortd._sets.tree import Tree
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public
from sortd._tables.binarizer import Binarizer

_STOP_REASONS = ("bound", "count", "exhausted", "time", "memory", "interrupt")


@public
def save(model: SORTDClassifier | SORTDRegressor, path: PathLike) -> None:
    """Writes a fitted model with its set, atomically. The file holds no training rows."""
    if not isinstance(model, SORTDClassifier | SORTDRegressor):
        raise TypeError(f"save takes a SORTDClassifier or a SORTDRegressor, not {model!r}.")
    check_is_fitted(model)
    trees, tree = model.rashomon_set_, model.tree_
    is_classifier = isinstance(model, SORTDClassifier)
    header = {
        "schema": json_codec.encode_schema(trees._schema),
        "parameters": saved_parameters.encode_all(model.get_params(deep=False)),
        "binarizer": saved_parameters.encode_all(model.binarizer_.get_params()),
        "duplicate_features": model.duplicate_features_,
        "stop_reason": trees.stop_reason,
        "best_tree": json_codec.encode_tree(tree._cost, tree._tests, tree._labels),
        "class_shares": model._class_shares.by_node.tolist() if is_classifier else None,
        "source": model._source,
    }
    # Slicing drops the groups that no tree uses, and numbers the rest the same way every time.
    saved_file.write(path, header, trees[:]._forest.arrays())


@public
def load(path: PathLike) -> SORTDClassifier | SORTDRegressor:
    """Opens a saved model. It does all that a fitted one does, except search further.

    A file that is cut, corrupt or of a newer format raises ValueError.
    """
    header, arrays = saved_file.read(path)
    with json_codec.decoding(f"The file {os.fspath(path)!r}"):
        schema = json_codec.decode_schema(header["schema"])
        kind = SORTDRegressor if schema.classes is None else SORTDClassifier
        model = kind(**saved_parameters.decode_all(header["parameters"]))
        json_codec.require(header["stop_reason"] in _STOP_REASONS, "the stop reason is unknown")
        json_codec.require((arrays["costs"] >= 0).all(), "a cost is negative")
        model.rashomon_set_ = RashomonSet(
            make_forest(arrays, schema), schema, header["stop_reason"]
        )
        model.tree_ = Tree(schema, *json_codec.decode_tree(header["best_tree"], schema))
        model._name_columns(schema)
        model.binarizer_ = Binarizer(**saved_parameters.decode_all(header["binarizer"]))
        model.binarizer_._adopt(schema.all_features, schema.columns, schema.is_named)
        model.duplicate_features_ = _texts(header["duplicate_features"])
        model._search, model._goal, model._source = None, Goal(), _source(header["source"])
        if isinstance(model, SORTDClassifier):
            model._class_shares = ClassShares(model.tree_, None)
            shares = model._class_shares.by_node = np.array(
                header["class_shares"], dtype=np.float64
            )
            fits = shares.shape == (len(model.tree_._tests), len(model.classes_))
            json_codec.require(
                fits and ((shares >= 0) & (shares <= 1)).all(), "the shares are wrong"
            )
    return model


def _texts(value: object) -> dict[str, str]:
    return {key: json_codec.typed(text, str) for key, text in json_codec.typed(value, dict).items()}


def _source(value: object) -> dict[str, Any]:
    return {
        key: item if isinstance(item, str) else json_codec.list_of(item, str)
        for key, item in json_codec.typed(value, dict).items()
    }
