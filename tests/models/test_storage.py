"""Saved models and exported trees."""

import hashlib
import json
import random
import shutil
import struct
import subprocess
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, fitted_problems, random_problem
from hypothesis import given
from samples import customers

import sortd
from sortd._sets.rashomon_set import contents
from sortd.objectives import CostSensitive, LeafFunction, Misclassification

TABLE = customers()
X, y = TABLE.iloc[:, :5], TABLE["bought"]
FIXTURES = ROOT / "tests/fixtures"


def reloaded(model, path):
    sortd.save(model, path)
    return sortd.load(path)


@given(problem=fitted_problems())
def test_a_model_comes_back_whole(problem, tmp_path_factory):
    model, X, _ = problem
    loaded = reloaded(model, tmp_path_factory.mktemp("saved") / "model")
    assert list(loaded.rashomon_set_) == list(model.rashomon_set_)
    assert [t.objective for t in loaded.rashomon_set_] == [t.objective for t in model.rashomon_set_]
    assert loaded.rashomon_set_.stop_reason == model.rashomon_set_.stop_reason
    assert (loaded.get_params(), type(loaded)) == (model.get_params(), type(model))
    assert loaded.duplicate_features_ == model.duplicate_features_
    assert loaded.predict(X).tolist() == model.predict(X).tolist()
    assert loaded.binarizer_.transform(X).tolist() == model.binarizer_.transform(X).tolist()


def test_parameters_come_back_and_fit_the_same(tmp_path):
    model = sortd.SORTDClassifier(
        CostSensitive(np.array([[0, 1], [2, 0]])),
        binarizer=sortd.Binarizer(thresholds={0: [30], "joined": [pd.Timestamp("2023-06-01")]}),
        class_weight={"yes": 2},
        time_limit=np.inf,
    ).fit(X, y)
    loaded = reloaded(model, tmp_path / "model")
    assert loaded.predict_proba(X).tolist() == model.predict_proba(X).tolist()
    with pytest.raises(ValueError, match="no training rows"):
        loaded.extend(1)
    assert list(loaded.fit(X, y).rashomon_set_) == list(model.rashomon_set_)


@pytest.mark.parametrize("labels", [[True, False], [1.0, 2.0], [b"a", b"\xff"], np.uint8([3, 4])])
def test_labels_keep_their_type(labels, tmp_path):
    X, codes = random_problem()
    model = sortd.SORTDClassifier().fit(X, np.array(labels)[codes])
    classes = reloaded(model, tmp_path / "model").classes_
    assert (classes.dtype, classes.tolist()) == (model.classes_.dtype, model.classes_.tolist())


@dataclass(frozen=True)
class Unregistered(Misclassification):
    strength: int = 3


@pytest.mark.parametrize("objective", [Unregistered(), LeafFunction(lambda rows: (0, min(rows.y)))])
def test_it_opens_without_the_objective_that_made_it(objective, tmp_path):
    model = sortd.SORTDClassifier(objective, max_depth=1).fit(X, y)
    loaded = reloaded(reloaded(model, tmp_path / "first"), tmp_path / "second")
    accuracy = loaded.rashomon_set_.evaluate("confusion", X, y).to_frame()["accuracy"]
    assert accuracy[0] == pytest.approx(model.score(X, y))
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def test_a_search_that_found_no_set_is_saved_with_its_best_tree(tmp_path):
    with pytest.warns(sortd.SearchStoppedWarning):
        model = sortd.SORTDClassifier(time_limit=0).fit(X, y)
    loaded = reloaded(model, tmp_path / "model")
    assert (loaded.rashomon_set_.size, loaded.tree_) == (0, model.tree_)


def test_the_file_depends_on_neither_repeated_rows_nor_threads(tmp_path):
    sortd.save(sortd.SORTDClassifier(n_jobs=2).fit(X, y).set_params(n_jobs=1), tmp_path / "a")
    sortd.save(sortd.SORTDClassifier(n_jobs=1).fit(X, y), tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    many = pd.concat([TABLE] * 100)
    sortd.save(sortd.SORTDClassifier().fit(many[X.columns], many["bought"]), tmp_path / "c")
    assert (tmp_path / "c").stat().st_size < (tmp_path / "a").stat().st_size + 100


@pytest.mark.parametrize("name", ["classifier", "regressor"])
def test_version_1_files_open_for_good(name):
    expected = json.loads((FIXTURES / f"{name}-v1.expected.json").read_text())
    model = sortd.load(FIXTURES / f"{name}-v1.sortd")
    assert [[tree.objective, tree.to_rules()] for tree in model.rashomon_set_] == expected["trees"]
    assert model.predict(X).tolist() == expected["predictions"]
    tree = sortd.Tree.from_json((FIXTURES / f"{name}-v1.tree.json").read_text())
    assert tree.predict(X).tolist() == expected["predictions"]


VERSION_2 = {
    "cutpoints": {"cutpoints": "all"},
    "constraints": {"constraints": [sortd.constraints.MaxSelectedShare(0.2)]},
}


@pytest.mark.parametrize("name", VERSION_2)
def test_a_version_2_file_opens_for_good(name):
    model = sortd.load(FIXTURES / f"{name}-v2.sortd")
    fitted = sortd.SORTDClassifier(max_depth=2, max_num_trees=20, **VERSION_2[name]).fit(X, y)
    assert list(map(str, model.rashomon_set_)) == list(map(str, fitted.rashomon_set_))
    assert model.get_params() == fitted.get_params()
    assert list(model.rashomon_set_) == list(fitted.rashomon_set_)
    assert model.predict_proba(X).tolist() == fitted.predict_proba(X).tolist()


@pytest.mark.parametrize(("cutpoints", "version"), [(None, 1), ("guided", 1), ("all", 2)])
def test_only_what_needs_version_2_gets_it(cutpoints, version, tmp_path):
    model = sortd.SORTDClassifier(cutpoints=cutpoints, max_depth=2, max_num_trees=20).fit(X, y)
    sortd.save(model, tmp_path / "model")
    assert struct.unpack_from("<I", (tmp_path / "model").read_bytes(), 8) == (version,)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "model").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*model"):
        sortd.save(sortd.SORTDClassifier().fit(X, y), tmp_path / "model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


GOOD = (FIXTURES / "classifier-v1.sortd").read_bytes()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "cut short"),
        (GOOD[:-1], "cut short"),
        (GOOD + b"\0", "corrupt"),
        (GOOD[:200] + b"~" + GOOD[201:], "checksum"),
        (GOOD[:8] + struct.pack("<I", 4) + GOOD[12:], "version 4, newer"),
        (b"age,income\n1,2\n", "not a saved sortd model"),
    ],
    ids=["empty", "cut", "long", "changed", "newer", "other"],
)
def test_a_bad_file_is_named(data, cause, tmp_path):
    (tmp_path / "model").write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        sortd.load(tmp_path / "model")


def mutated(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.9:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = mutated(value[key], rng)
        return value
    return rng.choice([None, -1, 0, 1, 3, 2**70, 1e300, 0.5, True, "", "=", "flag", [], {}, [[]]])


@pytest.mark.filterwarnings("ignore:.* had no missing values in training")
def test_mutants_with_a_right_checksum_are_refused_or_work(tmp_path):
    rng, refused = random.Random(0), 0
    end = 24 + struct.unpack_from("<I", GOOD, 12)[0]
    for turn in range(1500):
        header, arrays = GOOD[24:end], bytearray(GOOD[end:-32])
        if turn % 2:
            header = json.dumps(mutated(json.loads(header), rng)).encode()
        else:
            arrays[rng.randrange(len(arrays))] = rng.choice([0, 1, 255, rng.randrange(256)])
        body = GOOD[:12] + struct.pack("<IQ", len(header), 56 + len(header) + len(arrays))
        body += header + arrays
        (tmp_path / "model").write_bytes(body + hashlib.sha256(body).digest())
        try:
            trees = sortd.load(tmp_path / "model").rashomon_set_
        except ValueError:
            refused += 1
            continue
        blank = np.full((2, len(contents(trees).schema.columns)), np.nan)
        assert trees[:50].predict(blank).shape == (min(trees.size, 50), 2)
        assert all(tree.to_rules() for tree in trees[:50])
    assert 500 < refused < 1500


@given(fitted_problems())
def test_a_tree_goes_to_json_and_back(problem):
    model, X, _ = problem
    tree = model.rashomon_set_[-1]
    copy = sortd.Tree.from_json(tree.to_json())
    assert (copy, copy.objective, str(copy)) == (tree, tree.objective, str(tree))
    assert copy.predict(X).tolist() == tree.predict(X).tolist()
    assert model.rashomon_set_.index(copy) == model.rashomon_set_.size - 1
    assert len(tree.to_rules().splitlines()) == tree.n_leaves


@pytest.mark.parametrize(
    "text", ["", "[]", "{}", '{"format": "sortd-tree", "version": 3}', "[" * 10**5], ids=range(5)
)
def test_bad_json_is_a_value_error(text):
    with pytest.raises(ValueError, match="JSON is not valid"):
        sortd.Tree.from_json(text)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_shows_names_as_they_are():
    name = 'a"]; b [label=<\\N&lt;'
    tree = sortd.SORTDClassifier().fit(pd.DataFrame({name: [0, 1]}), ["off", "on"]).tree_
    picture = subprocess.check_output(["dot", "-Tsvg"], input=tree.to_dot().encode())
    texts = {
        t.text: float(t.get("x")) for t in ElementTree.fromstring(picture).iterfind(".//{*}text")
    }
    assert set(texts) == {name, "off", "on", "no", "yes"}
    assert (texts["off"] < texts["on"]) == (texts["no"] < texts["yes"])
