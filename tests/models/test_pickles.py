"""A new pickle holds public objects and versioned plain data, so private classes may change."""

import copy
import io
import pickle

import numpy as np
import pytest
from helpers import numeric_problem

import sortd
from sortd import _pickles
from sortd.constraints import MinRecall

X, y = numeric_problem()
X = X.assign(city=np.resize(["Bonn", "Ulm", None], 60), old=X["a"] > 1)
SEARCHES = [
    {"cutpoints": cutpoints, "constraints": constraints}
    for cutpoints in (None, "guided", "all")
    for constraints in (None, [MinRecall(0.95)])
]


def fitted(**parameters):
    return sortd.SORTDClassifier(max_depth=2, max_num_trees=20, **parameters).fit(X, y)


def names_in(item):
    """What its pickle takes from sortd."""
    names = set()

    class Collector(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Collector(io.BytesIO(pickle.dumps(item))).load()
    return {name for name in names if name.startswith("sortd")}


@pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
def test_no_private_class_is_named():
    models = [fitted(**own, time_limit=seconds) for own in SEARCHES for seconds in (None, 0)]
    printed = [str(model.tree_) for model in models]
    names = names_in([models, printed, sortd.explore(X, y, max_depth=1)])
    openers = {f"sortd._pickles.{part}_from_record" for part in ("features", "schema", "state")}
    assert {name for name in names if "._" in name} == openers


@pytest.mark.parametrize("protocol", [0, 2, pickle.HIGHEST_PROTOCOL])
@pytest.mark.parametrize("search", SEARCHES, ids=str)
def test_a_model_comes_back_whole_twice_and_goes_on(search, protocol):
    model = twin = fitted(**search)
    for _ in range(2):
        twin = pickle.loads(pickle.dumps(twin, protocol))
    assert (twin.tree_, twin.lower_bound_) == (model.tree_, model.lower_bound_)
    other = model.rashomon_set_[7]
    assert np.array_equal(twin.choose(other).predict_proba(X), model.choose(other).predict_proba(X))
    assert list(twin.extend(30).rashomon_set_) == list(model.extend(30).rashomon_set_)
    assert twin.duplicate_features_ == model.duplicate_features_
    assert np.array_equal(twin.binarizer_.transform(X), model.binarizer_.transform(X))


def test_the_trees_of_a_set_share_their_schema():
    trees = list(sortd.SORTDClassifier().fit(X, y).rashomon_set_)
    assert len(pickle.dumps(trees)) < len(pickle.dumps(trees[0])) + 300 * len(trees)


def test_a_copy_shares_the_search_and_a_deep_one_does_not():
    model = fitted()
    assert copy.copy(model)._fit_state.search is model._fit_state.search
    assert copy.deepcopy(model)._fit_state.search is not model._fit_state.search


class Noted(sortd.SORTDClassifier):
    def __getstate__(self):
        return {k: v for k, v in super().__getstate__().items() if k != "scratch"} | {"note": 1}


def test_a_subclass_may_still_edit_its_state():
    model = Noted(max_depth=1).fit(X, y)
    model.scratch = lambda: None
    twin = pickle.loads(pickle.dumps(model))
    assert (twin.note, hasattr(twin, "scratch"), twin.tree_) == (1, False, model.tree_)


class OwnGetter(sortd.SORTDClassifier):
    def __getstate__(self):
        return dict(vars(self))


class OwnSetter(sortd.SORTDClassifier):
    def __setstate__(self, state):
        vars(self).update(state)


class OwnBinarizer(sortd.Binarizer):
    def __setstate__(self, state):
        vars(self).update(state)


@pytest.mark.parametrize("kind", [OwnGetter, OwnSetter])
def test_a_subclass_need_not_call_our_pickling_methods(kind):
    model = kind(max_depth=2, max_num_trees=20, binarizer=OwnBinarizer()).fit(X, y)
    for twin in pickle.loads(pickle.dumps(model)), copy.deepcopy(model):
        assert twin.lower_bound_ == model.lower_bound_
        assert np.array_equal(twin.binarizer_.transform(X), model.binarizer_.transform(X))
        assert list(twin.extend(30).rashomon_set_) == list(fitted().extend(30).rashomon_set_)


@pytest.mark.parametrize("part", ["tree_", "rashomon_set_", "binarizer_"])
def test_a_later_version_is_refused(part, monkeypatch):
    item = getattr(fitted(), part)
    with monkeypatch.context() as patch:
        patch.setattr(_pickles, "VERSION", _pickles.VERSION + 1)
        data = pickle.dumps(item)
    with pytest.raises(ValueError, match="newer version of sortd"):
        pickle.loads(data)
