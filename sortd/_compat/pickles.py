"""The first two releases pickled private objects as they were. This module converts them.

Each private class of those releases is now `Former`, which only holds the attributes.
"""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import sortd
from sortd import _pickles
from sortd._models.state import TrainingLeaves, state_from_record
from sortd._plugin_api.linear_system import LinearSystem
from sortd._plugin_api.rows import target_with
from sortd._sets.own_loss import OwnLoss
from sortd._sets.rashomon_set import RashomonSet, base_schema, make_forest
from sortd._sets.schema import Schema
from sortd._sets.tree import flat
from sortd._tables.column import Column
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.features import KINDS, Feature, Features, to_record

State = dict[str, Any]
_FORMER_CLASSES = frozenset(
    """AnyLabelData ClassShares Column CutSearch CutTests Excesses Feature Findings Goal
    GuidedSearch Leaf Leaves Ledger LinearSystem Multipliers Pricing RankedTable Relaxation Run
    Schema Search SiftedSearch Space Split Subject TrainingLeaves""".split()  # noqa: SIM905
)


class Former:
    def __getattr__(self, name: str) -> Any:
        """An attribute that a release had not yet set, or did not have, is None."""
        if name.startswith("__"):
            raise AttributeError(name)


def find(name: str) -> object:
    """What a name in a pickle stands for."""
    if name == "_rebuild":
        return _rebuild
    if name in _FORMER_CLASSES:
        return Former
    if name in dir(sortd):
        return getattr(sortd, name)
    raise AttributeError(f"This version of sortd has no {name!r}.")


def _rebuild(arrays: State, old: Former, stop_reason: str) -> RashomonSet:
    return RashomonSet(make_forest(arrays, _schema(old)), _schema(old), stop_reason)


def upgraded(kind: str, state: State) -> State:
    """The state of a public object as it is today, from its former one."""
    models = {"binarizer": _binarizer, "estimator": _estimator}
    return (models | {"exploration": _exploration, "tree": _tree})[kind](state)


def _features(old: Iterable[Any]) -> tuple[Feature, ...]:
    return tuple(KINDS[own.operator](Column(**vars(own.column)), own.value) for own in old)


def _schema(old: Any) -> Schema:
    """The `Schema` for a former one. It is made once, since many trees share it."""
    if old.upgraded is None:
        own = old.features
        if isinstance(own, Former):
            tests = _features(run.test for run in own.runs)
            own = CutTests([Run(t, run.thresholds) for t, run in zip(tests, own.runs, strict=True)])
        else:
            own = _features(own)
        parts = _features(old.all_features), own, target_with(old.classes), old.unit
        old.upgraded = Schema(old.columns, old.is_named, *parts, old.is_exact is not False)
    schema: Schema = old.upgraded
    return schema


def _tree(state: State) -> State:
    own = {name: state.pop(f"_{name}", ()) for name in ("cost", "tests", "labels", "marked")}
    state.pop("_root", None)
    return {"_flat": {"schema": _schema(state.pop("_schema")), **own}, **state}


def _binarizer(state: State) -> State:
    if type(state.get("_features")) is tuple:
        state["_features"] = Features(_features(state["_features"]))
    return state


def _exploration(state: State) -> State:
    subject = state["_subject"]
    return state | {"_subject": vars(subject) | {"findings": vars(subject.findings)}}


def _estimator(state: State) -> State:
    if "rashomon_set_" not in state or "_fit_state" in state:
        return state
    names = "search goal asked lower_bound is_chosen source training_leaves class_shares"
    old: Any = Former()
    vars(old).update({name: state.pop(f"_{name}", None) for name in names.split()})
    trees, tree = state["rashomon_set_"], state.get("tree_")
    # A former set did not know its objective. It shares its schema with its trees.
    schema, given = base_schema(trees), old.search.objective if old.search else state["objective"]
    vars(schema)["own_loss"] = OwnLoss.named(given, state.get("class_weight"), schema.target.task)
    if old.lower_bound is None:
        # The first release kept no lower bound, nor does an estimator that chooses one tree.
        is_optimal = trees and not getattr(state.get("objective"), "chose_tree", False)
        old.lower_bound = trees[0].objective if is_optimal else 0.0
    leaves = old.training_leaves and old.training_leaves._known
    leaves = leaves and vars(leaves)
    # The first release's shares are of the tree that was fitted or loaded.
    if old.class_shares is not None and old.class_shares._tree != tree:
        old.is_chosen = True
    elif old.class_shares is not None and old.search is None:
        leaves = {"values": old.class_shares.by_node[flat(state["tree_"]).is_leaf]}
    search = old.search and _search(old.search, schema, state["duplicate_features_"])
    own = {"search": search, "goal": vars(old.goal), "asked": vars(old.asked or old.goal)}
    own |= {"lower_bound": old.lower_bound, "is_chosen": bool(old.is_chosen), "source": old.source}
    fit = state_from_record(_pickles.record(own | {"leaves": leaves}))
    if leaves is None and fit.search and tree is not None:
        fit = replace(fit, leaves=TrainingLeaves(None, (fit.search.problem, flat(tree))))
    return state | {"_fit_state": fit}


def _search(old: Any, schema: Schema, duplicates: dict[str, str]) -> State:
    plain, progress = old._plain or old, {}
    if (ranked := plain._table) is None:
        values = {"features": to_record(schema.features), "values": plain.features}
        table = "binary", values | {"duplicates": duplicates}
    else:
        flags = {"features": to_record(_features(ranked._flags)), "values": ranked._flag_values}
        own = {"flags": flags | {"duplicates": {}}, "tests": to_record(_features(ranked._tests))}
        own |= {"ranks": ranked.ranks, "values": ranked._values}
        table = "ranked", own | {"duplicates": ranked.duplicates}
        schema = replace(schema, all_features=_features(plain._defaults), features=())
        progress["guided"] = {
            "round": plain._round or 0,
            "features": to_record(_features(plain._schema.all_features)),
            "earlier": plain._best and flat(plain._best).to_record(),
            "is_last": bool(plain._is_settled),
        }
    if old._plain is not None:
        progress |= _constrained(old)
    data, space = old.data, vars(old._space)
    is_any = space.get("leaf_labels") == "any"
    data = sortd.TrainingData(data.y, data.weights, data.classes, data.row_data)
    problem = {"objective": old.objective, "data": replace(data, takes_any_label=is_any)}
    problem |= {"space": space, "table": table, "schema": schema}
    return {"problem": problem, "progress": progress}


def _constrained(old: Any) -> State:
    system = old._ledger.system
    return {
        "system": {field.name: getattr(system, field.name) for field in fields(LinearSystem)},
        "is_guiding": old._is_guiding,
        "best": old._best and flat(old._best).to_record(),
        "least": old._least,
    }
