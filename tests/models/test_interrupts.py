"""Ctrl-C at any moment is a KeyboardInterrupt, and leaves the old model or the new one."""

import itertools
import pickle
import sys

import numpy as np
import pytest
from helpers import numeric_problem

import sortd
from sortd import _core
from sortd.constraints import MinRecall

pytestmark = pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")
X, y = numeric_problem(rows=24)
OLD_X, OLD_Y = X[["c", "a"]].to_numpy(), np.where(y, "no", "yes")
KINDS = {
    "binary": {},
    "all": {"cutpoints": "all"},
    "guided": {"cutpoints": "guided"},
    "constrained": {"constraints": [MinRecall(0.95)]},
    "constrained, guided": {"constraints": [MinRecall(0.95)], "cutpoints": "guided"},
    "monotone, one column": {"max_columns": 1, "monotonic_cst": {0: -1}},
}
MOMENTS = 40


def steps_of(work, interrupt_at=None):
    """Counts the moments at which sortd's code could notice a signal, and interrupts at one."""
    steps = itertools.count()

    def at_step(frame, event, _):
        is_ours = frame.f_globals.get("__name__", "").startswith(
            ("sortd._models", "sortd._searches")
        )
        # A generator that is closed resumes too, where Python would not run a signal handler.
        is_generator = frame.f_code.co_name == "<genexpr>"
        is_step = is_ours and not is_generator and event in ("call", "c_return")
        if is_step and next(steps) == interrupt_at:
            raise KeyboardInterrupt

    sys.setprofile(at_step)
    try:
        work()
    finally:
        sys.setprofile(None)
    return next(steps)


def moments(count):
    """Some from all over, and each of the last, where the model takes the result."""
    return sorted({*range(0, count, count // MOMENTS + 1), *range(count)[-MOMENTS:]})


def assert_whole(model):
    table, labels = (X, {0, 1}) if hasattr(model, "feature_names_in_") else (OLD_X, {"no", "yes"})
    assert set(model.classes_) == labels >= set(model.rashomon_set_.predict(table).ravel())
    assert set(model.predict(table)) <= labels
    assert model.predict_proba(table).shape == (24, 2)
    assert len(model.binarizer_.transform(table)) == 24


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.newest_only
def test_in_a_second_fit(kind):
    def new():
        return sortd.SORTDClassifier(max_depth=1, max_num_trees=5, **KINDS[kind]).fit(OLD_X, OLD_Y)

    model = new()
    count, expected = steps_of(lambda: model.fit(X, y)), list(model.rashomon_set_)
    for moment in moments(count):
        model = new()
        with pytest.raises(KeyboardInterrupt):
            steps_of(lambda model=model: model.fit(X, y), moment)
        assert_whole(model)
        if hasattr(model, "feature_names_in_"):
            assert list(model.extend().rashomon_set_) == expected
        assert list(model.fit(X, y).rashomon_set_) == expected


@pytest.mark.parametrize("seconds", [None, 0])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.newest_only
def test_while_an_unpickled_model_goes_on(kind, seconds):
    model = sortd.SORTDClassifier(max_depth=1, max_num_trees=5, time_limit=seconds, **KINDS[kind])
    pickled = pickle.dumps(model.fit(X, y).set_params(time_limit=None, max_num_trees=9))
    model = pickle.loads(pickled)
    count, expected = steps_of(model.extend), list(model.rashomon_set_)
    for moment in moments(count):
        model = pickle.loads(pickled)
        with pytest.raises(KeyboardInterrupt):
            steps_of(model.extend, moment)
        assert_whole(model)
        assert list(model.extend().rashomon_set_) == expected


class Interrupting:
    def __array__(self, dtype=None, copy=None):
        raise KeyboardInterrupt


def test_while_the_core_converts_an_argument():
    with pytest.raises(KeyboardInterrupt):
        _core.first_equivalents(Interrupting())
    with pytest.raises(TypeError):
        _core.first_equivalents("no table")
