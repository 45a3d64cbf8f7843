"""`Search.progress` as JSON values, for a checkpoint. Unlike a pickle, they can run no code."""

from dataclasses import replace
from typing import Any

import numpy as np

from sortd._sets import json_codec
from sortd._sets.flat_tree import FlatTree
from sortd._sets.schema import Schema
from sortd._support.json_values import typed
from sortd._tables import features
from sortd.targets import Numbers

# The rest of a search's progress holds training rows, and a new search works that out again.
_PLAIN = {"needs_guide": bool, "is_guiding": bool, "least": int}


def encode(progress: dict[str, Any], schema: Schema) -> dict[str, Any]:
    saved = {name: progress[name] for name in _PLAIN if name in progress}
    if best := progress.get("best"):
        saved["best"] = _encode_tree(best)
    if known := progress.get("multipliers"):
        saved["multipliers"] = {name: np.array(own).tolist() for name, own in known.items()}
    if guided := progress.get("guided"):
        tests = replace(schema, all_features=features.from_record(guided["features"]), features=())
        earlier = guided["earlier"] and _encode_tree(guided["earlier"])
        saved["guided"] = guided | {"features": _encode_tests(tests), "earlier": earlier}
    return saved


def decode(saved: dict[str, Any], schema: Schema) -> dict[str, Any]:
    progress: dict[str, Any] = {
        name: typed(saved[name], kind) for name, kind in _PLAIN.items() if name in saved
    }
    if best := saved.get("best"):
        progress["best"] = _decode_tree(best, schema)
    if known := saved.get("multipliers"):
        progress["multipliers"] = {name: np.array(known[name], float) for name in ("trees", "best")}
    if guided := saved.get("guided"):
        progress["guided"] = {
            "round": typed(guided["round"], int),
            "is_last": typed(guided["is_last"], bool),
            "earlier": guided["earlier"] and _decode_tree(guided["earlier"], schema),
            "features": features.to_record(_decode_tests(guided["features"], schema).all_features),
        }
    return progress


def _encode_tests(schema: Schema) -> dict[str, Any]:
    # The search has its own target, which need not be of a kind that can be saved.
    return json_codec.encode_schema(replace(schema, target=Numbers()))


def _decode_tests(saved: object, schema: Schema) -> Schema:
    own = json_codec.decode_schema(saved)
    return replace(schema, all_features=own.all_features, features=own.features)


def _encode_tree(record: dict[str, Any]) -> dict[str, Any]:
    tree = FlatTree(**record)
    return {"tests": _encode_tests(tree.schema), "tree": json_codec.encode_tree(tree)}


def _decode_tree(saved: dict[str, Any], schema: Schema) -> dict[str, Any]:
    return json_codec.decode_tree(saved["tree"], _decode_tests(saved["tests"], schema)).to_record()
