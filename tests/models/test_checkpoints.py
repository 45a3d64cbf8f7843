"""A search goes on from a checkpoint, or from a pickle."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from long_searches import CLASSES, SEARCHES, SIGNAL, X, fit
from sklearn.base import clone

import sortd
from sortd import SORTDClassifier, SORTDRegressor
from sortd._models import checkpoint
from sortd._support import safe_writing
from sortd.constraints import MinRecall
from sortd.objectives import LeafFunction

pytestmark = pytest.mark.filterwarnings("ignore::sortd.SearchStoppedWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "progress"


def proven_anew(model):
    """The size of the notes on what the model's engine has proven itself."""
    return len(model._fit_state.search.engine.core.notes(True))


@pytest.mark.newest_only
@pytest.mark.parametrize("kind", SEARCHES)
def test_a_search_that_is_stopped_again_and_again_gives_the_same_set(kind, path):
    whole = list(fit(clone(SEARCHES[kind])).rashomon_set_)
    for goes_on in (
        lambda model: fit(clone(model).set_params(checkpoint=path)),
        lambda model: pickle.loads(pickle.dumps(model)).extend(),
    ):
        model = fit(clone(SEARCHES[kind]).set_params(time_limit=0))
        while model.rashomon_set_.stop_reason == "time":
            model = goes_on(model.set_params(time_limit=0.003 + model.time_limit * 1.3))
            assert model.lower_bound_ <= whole[0].objective
        assert list(model.rashomon_set_) == whole


def test_what_is_proven_is_not_proven_again(path):
    model = clone(SEARCHES["binary"]).set_params(checkpoint=path)
    first, second = proven_anew(fit(model)), proven_anew(fit(model))
    assert second < first / 100


def test_only_a_stopped_search_puts_its_progress_in_a_pickle():
    model = fit(clone(SEARCHES["binary"]))
    whole, finished = proven_anew(model), len(pickle.dumps(model))
    model.set_params(memory_limit=model._fit_state.search.status().memory * 9 // 10)
    assert fit(model).rashomon_set_.stop_reason == "memory"
    assert len(pickle.dumps(model)) > 2 * finished
    twin = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(model))))
    assert proven_anew(twin.set_params(memory_limit=None).extend()) < whole / 2


KILLED = """
import os, signal, sys
from long_searches import SEARCHES, fit
from sortd._models import checkpoint

checkpoint._LEAST_SECONDS, write = 0, checkpoint.Checkpoint._write

def write_and_die(self, search):
    write(self, search)
    if os.path.getsize(sys.argv[1]) > 50_000:
        os.kill(os.getpid(), signal.SIGKILL)

checkpoint.Checkpoint._write = write_and_die
fit(SEARCHES["binary"].set_params(max_depth=6, checkpoint=sys.argv[1]))
"""


@pytest.mark.newest_only
def test_a_killed_search_goes_on_from_its_file(path):
    folders = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, "-P", "-c", KILLED, path]
    ended = subprocess.run(command, env=os.environ | {"PYTHONPATH": folders}, check=False)
    assert ended.returncode == -signal.SIGKILL
    whole = fit(clone(SEARCHES["binary"]).set_params(max_depth=6))
    resumed = fit(clone(whole).set_params(checkpoint=path))
    assert list(resumed.rashomon_set_) == list(whole.rashomon_set_)
    assert proven_anew(whole) / 10 < proven_anew(resumed) < proven_anew(whole)


@pytest.mark.parametrize(
    ("changes", "arguments", "named"),
    [
        ({}, (X[1:], CLASSES[1:]), "X or its tests, y"),
        ({}, (X.assign(a=-X["a"]), CLASSES), "differs in X or its tests\\."),
        ({}, (X, np.r_[~CLASSES[:1], CLASSES[1:]]), "differs in y"),
        ({}, (X, CLASSES, 1 + np.arange(300) % 2), "the weights or row data"),
        ({"class_weight": "balanced"}, (X, CLASSES), "the weights or row data"),
        ({"binarizer__n_thresholds": 3}, (X, CLASSES), "X or its tests"),
        ({"max_depth": 2}, (X, CLASSES), "differs in max_depth\\."),
        ({"cost_complexity": 0.02}, (X, CLASSES), "differs in cost_complexity\\."),
        ({"max_leaves": 3}, (X, CLASSES), "the rules"),
        ({"constraints": [MinRecall(0.91)]}, (X, CLASSES), "differs in constraints\\."),
    ],
)
def test_the_file_of_another_search_is_refused_and_kept(changes, arguments, named, path):
    model = fit(SORTDClassifier(constraints=[MinRecall(0.9)], max_num_trees=2, checkpoint=path))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=named):
        clone(model).set_params(**changes).fit(*arguments)
    assert path.read_bytes() == before


def test_an_objective_whose_code_has_changed_is_refused(path):
    def of_power(power):
        def leaf(rows):
            return float((np.abs(rows.y - rows.y.mean()) ** power).sum()) / 300, rows.y.mean()

        return SORTDRegressor(LeafFunction(leaf, "regression"), max_depth=1, checkpoint=path)

    fit(of_power(1))
    fit(of_power(1))
    with pytest.raises(ValueError, match="differs in the losses"):
        fit(of_power(2))


def test_the_goal_and_the_limits_may_change(path):
    fit(SORTDClassifier(max_num_trees=5, checkpoint=path))
    model = fit(SORTDClassifier(rashomon_margin=0.01, n_jobs=2, time_limit=99, checkpoint=path))
    expected = fit(SORTDClassifier(rashomon_margin=0.01)).rashomon_set_
    assert list(model.rashomon_set_) == list(expected)


def test_a_damaged_file_is_refused_or_gives_the_same_set(path):
    model = SORTDClassifier(max_num_trees=20, checkpoint=path)
    expected, whole = list(fit(model).rashomon_set_), path.read_bytes()
    refusals = []
    for place in range(1, len(whole), len(whole) // 15):
        for damaged in whole[:place], whole[:place] + b"\xa5" + whole[place + 1 :]:
            path.write_bytes(damaged)
            try:
                assert list(fit(model).rashomon_set_) == expected
            except ValueError as error:
                refusals.append((str(error), path.read_bytes() == damaged))
    assert len(refusals) > 20
    assert all("is damaged, or is another kind of file" in text and kept for text, kept in refusals)


def test_a_path_that_cannot_serve_is_refused_before_the_search(path):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        fit(SORTDClassifier(checkpoint=path / "nowhere"))
    with pytest.raises(TypeError, match="checkpoint must be the path of a file"):
        fit(SORTDClassifier(checkpoint=True))
    with pytest.raises(ValueError, match="approximate=True does not go with checkpoint"):
        fit(SORTDClassifier(approximate=True, checkpoint=path))
    path.write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="another kind of file"):
        fit(SORTDClassifier(max_num_trees=1)).set_params(checkpoint=path).extend(1)
    assert path.read_text() == "a,b\n1,2\n"


def test_a_full_disk_costs_neither_the_search_nor_the_old_file(path, monkeypatch):
    model = fit(SORTDClassifier(max_num_trees=5, checkpoint=path))
    before = path.read_bytes()

    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoint.np, "savez", fill_the_disk)
    with pytest.warns(UserWarning, match="is out of date.*No space left"):
        assert model.extend(5).rashomon_set_.size == 10
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_other_fits_and_saved_models_leave_the_file_alone(path):
    model = fit(SORTDRegressor(max_depth=2, max_leaves=3, max_num_trees=50, checkpoint=path))
    before = path.read_bytes()
    sortd.price_of_rules(model, X, SIGNAL)
    sortd.importance.rid(model, X, SIGNAL, 2)
    sortd.save(model, path.with_name("model"))
    assert sortd.load(path.with_name("model")).checkpoint is None
    assert path.read_bytes() == before


def test_a_file_that_cannot_be_replaced_is_refused_before_the_search(path, monkeypatch):
    model = fit(clone(SEARCHES["binary"]).set_params(checkpoint=path, time_limit=0))

    def refuse(*arguments):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(type(path), "touch", refuse)
    for goes_on in fit, SORTDClassifier.extend:
        with pytest.raises(PermissionError, match=path.name):
            goes_on(model.set_params(time_limit=None))


@pytest.mark.parametrize("is_pickled", [True, False])
def test_an_older_model_catches_up_with_its_file(is_pickled, path):
    model = clone(SEARCHES["binary"]).set_params(checkpoint=path)
    older = fit(clone(model).set_params(memory_limit=300_000))
    assert older.rashomon_set_.stop_reason == "memory"
    older = pickle.loads(pickle.dumps(older)) if is_pickled else older
    expected, size = list(fit(model).rashomon_set_), path.stat().st_size
    older.set_params(memory_limit=None, time_limit=0).extend()
    assert path.stat().st_size >= size
    assert list(older.set_params(time_limit=None).extend().rashomon_set_) == expected
    assert proven_anew(older) < proven_anew(model) / 4


@pytest.mark.newest_only
@pytest.mark.parametrize("kind", SEARCHES)
def test_catching_up_at_any_point_gives_the_same_set(kind, path):
    whole = fit(clone(SEARCHES[kind]).set_params(checkpoint=path))
    for seconds in 0.005, 0.015, 0.04, 0.1:
        model = fit(clone(SEARCHES[kind]).set_params(time_limit=seconds))
        if model.rashomon_set_.stop_reason == "time":
            model.set_params(time_limit=None, checkpoint=path).extend()
        assert list(model.rashomon_set_) == list(whole.rashomon_set_)


def test_the_draft_of_a_killed_write_is_deleted(path):
    left, other = (f"{safe_writing._prefix(own)}0a.part" for own in (path, f"{path}2"))
    for name in left, other:
        path.with_name(name).touch()
    fit(SORTDClassifier(max_num_trees=1, checkpoint=path))
    assert {own.name for own in path.parent.iterdir()} == {path.name, other}
