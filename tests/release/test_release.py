"""What was written against a release, pickled or saved with it, still gives the same."""

import functools
import io
import json
import pickle
import subprocess
import sys

import click
import pandas as pd
import pytest
from helpers import ROOT

import sortd

pytest.importorskip("sortd_fairness")
pytest.importorskip("sortd_quantile")

import programs
import record
import second_programs
import surface

FIRST, SECOND = record.RELEASES
FIXTURES = ROOT / "tests/fixtures"
FOLDER = FIXTURES / FIRST
every_release = pytest.mark.parametrize("release", record.RELEASES)
# Unpickling under another scikit-learn than the one that made the fixtures is the point here.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@functools.cache
def recorded(name, release=FIRST):
    return json.loads((FIXTURES / release / f"{name}.json").read_text())


def each_recorded(name):
    pairs = [(release, key) for release in record.RELEASES for key in recorded(name, release)]
    return pytest.mark.parametrize(("release", "name"), pairs)


def unpickled(name, release=FIRST):
    return pickle.loads((FIXTURES / release / f"{name}.pickle").read_bytes())


def assert_holds(now, then, where="it"):
    """Equal, but for the last digits of sums, and for keys that have been added since."""
    if isinstance(then, dict):
        for key, item in then.items():
            assert_holds(now[key], item, f"{where}[{key!r}]")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for place, item in enumerate(then):
            assert_holds(now[place], item, f"{where}[{place}]")
    else:
        expected = pytest.approx(then, rel=1e-12, abs=1e-14) if isinstance(then, float) else then
        assert now == expected, where


@every_release
def test_every_name_is_there_and_takes_what_it_took(release):
    modules = surface.MODULES + surface.PLUGINS
    names = {name: x for module in modules for name, x in surface.names_of(module).items()}
    for name, then in recorded("names", release).items():
        now = names[name]
        if then is not None:
            assert [p for p in then if p not in now] == [], name
            by_place = [p for p in then if p[1].startswith("POSITIONAL")]
            assert now[: len(by_place)] == by_place, name
            added = [p for p in now if p not in then and not p[1].startswith("VAR")]
            assert [p for p in added if p[2] is None] == [], name


# A type that reads all that another read, in the same way.
WIDENED = {"rows_or_share": "integer", "depth_or_none": "integer"}


@pytest.mark.parametrize("given", [1, "1", "20", " 7 ", "+3", "1_000", "0", "-2"])
@pytest.mark.parametrize("name", ["min_leaf_node_size", "max_depth"])
def test_a_widened_flag_reads_an_integer_as_before(name, given):
    (flag,) = (own for own in surface.cli.commands["fit"].params if own.name == name)
    assert repr(flag.type(given)) == repr(click.INT(given))


@every_release
def test_every_flag_is_there_with_its_default(release):
    flags, then = surface.flags(), recorded("flags", release)
    for name, flag in then.items():
        assert set(flag["choices"]) <= set(flags[name]["choices"]), name
        now = flags[name] | {"choices": flag["choices"]}
        assert_holds(now | {"type": WIDENED.get(now["type"], now["type"])}, flag, name)
    commands = {name.split()[0] for name in then}
    added = [name for name in flags if name not in then and name.split()[0] in commands]
    assert [name for name in added if flags[name]["required"]] == []


@every_release
def test_all_that_was_registered_is_there(release):
    for kind, names in recorded("registered", release).items():
        assert set(names) <= set(surface.registered()[kind])


@each_recorded("results")
def test_a_program_gives_the_same_results(release, name):
    assert_holds(getattr(record.RELEASES[release], name)(), recorded("results", release)[name])


@each_recorded("kept")
def test_a_pickle_opens_whole(release, name):
    if name == "exploration" and pd.__version__ < "3":
        pytest.skip("it holds tables of pandas 3")
    described = record.RELEASES[release].described(unpickled(name, release))
    assert_holds(described, recorded("kept", release)[name])


@pytest.mark.parametrize(
    "path", sorted((FIXTURES / SECOND).glob("*.sortd")), ids=lambda path: f"{SECOND}-{path.stem}"
)
def test_a_saved_model_opens_whole(path):
    assert_holds(second_programs.described(sortd.load(path)), recorded("kept", SECOND)[path.stem])


@pytest.mark.parametrize(
    "name",
    [
        *second_programs.SEARCHES,
        *(f"stopped-{name}" for name in second_programs.STOPPED),
        *(f"halfway-{name}" for name in second_programs.HALFWAY),
    ],
    ids=f"{SECOND}-{{}}".format,
)
def test_each_kind_of_pickled_search_goes_on(name, tmp_path):
    fresh = second_programs.SEARCHES[name.removeprefix("stopped-").removeprefix("halfway-")]()
    model = unpickled(name, SECOND).set_params(time_limit=None).extend().extend(100)
    goal = second_programs.MORE_TREES if name.startswith("halfway") else 25
    fresh.set_params(max_num_trees=goal + 100).extend()
    sortd.save(model, tmp_path / "model")
    assert list(sortd.load(tmp_path / "model").rashomon_set_) == list(fresh.rashomon_set_)


@pytest.mark.skipif(pd.__version__ < "3", reason="it holds tables of pandas 3")
@pytest.mark.parametrize("release", [SECOND])
def test_a_pickled_exploration_prints_and_writes_its_report(release, tmp_path):
    found = unpickled("exploration", release)
    found.write_report(tmp_path / "page.html")
    assert str(found.tree) in str(found)
    assert (
        json.dumps(found.tree.to_rules())[1:-1].split("<")[0]
        in (tmp_path / "page.html").read_text()
    )


@pytest.mark.parametrize("name", ["classifier", "regressor", "balanced", "quantile"])
def test_a_pickled_model_searches_on_and_saves(name, tmp_path):
    model, fresh = unpickled(name), programs.kept_objects()[name]
    assert list(model.extend(100).rashomon_set_) == list(fresh.extend(100).rashomon_set_)
    sortd.save(model, tmp_path / "model")
    assert list(sortd.load(tmp_path / "model").rashomon_set_) == list(fresh.rashomon_set_)


@every_release
def test_pickled_classes_and_functions_are_todays(release):
    now, then = record.by_reference(), unpickled("references", release)
    assert [name for name, item in then.items() if item is not now[name]] == []


@pytest.mark.parametrize(
    ("name", "y", "row_data"),
    [
        ("balanced", programs.BOUGHT, {"sensitive_features": programs.GROUP}),
        ("quantile", programs.SPENT, {}),
    ],
)
def test_a_model_saved_with_a_plugins_objective_opens_and_refits(name, y, row_data):
    model = sortd.load(FOLDER / f"{name}.sortd")
    assert_holds(programs.described(model), recorded("kept")[name])
    assert_holds(programs.described(model.fit(programs.X, y, **row_data)), recorded("kept")[name])


def test_a_model_saved_with_an_absent_objective_opens():
    assert_holds(
        programs.described(sortd.load(FOLDER / "absent.sortd")), recorded("kept")["loaded"]
    )


def test_a_pickle_opens_whole_in_a_subclass_that_sets_its_own_state():
    class WithSubclasses(pickle.Unpickler):
        def find_class(self, module, name):
            kind = super().find_class(module, name)
            if name not in ("SORTDClassifier", "Binarizer"):
                return kind
            return type(name, (kind,), {"__setstate__": lambda own, state: vars(own).update(state)})

    with (FIXTURES / SECOND / "binary.pickle").open("rb") as file:
        model, usual = WithSubclasses(file).load(), unpickled("binary", SECOND)
    assert model.lower_bound_ == usual.lower_bound_ > 0
    now, then = (own.binarizer_.get_feature_names_out().tolist() for own in (model, usual))
    assert now == then
    assert list(model.extend(100).rashomon_set_) == list(usual.extend(100).rashomon_set_)


class NameCollector(pickle.Unpickler):
    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.modules = set()

    def find_class(self, module, name):
        self.modules.add(module)
        return super().find_class(module, name)


def test_new_pickles_name_only_stable_paths():
    kept = programs.kept_objects() | {"loaded": sortd.load(FOLDER / "absent.sortd")}
    references = [x for x in record.by_reference().values() if "fairness" not in x.__module__]
    for cutpoints in ("guided", "all"):
        model = sortd.SORTDRegressor(cutpoints=cutpoints, max_depth=2, max_num_trees=9)
        kept[cutpoints] = model.fit(programs.X, programs.SPENT)
    collector = NameCollector(pickle.dumps([kept, references]))
    copies, _ = collector.load()
    assert {name: programs.described(x) for name, x in copies.items()} == {
        name: programs.described(x) for name, x in kept.items()
    }
    # A plugin's modules are its own affair: an older wheel of one may be installed.
    ours = {module for module in collector.modules if module.split(".")[0] == "sortd"}
    assert ours == {*surface.MODULES, "sortd._pickles"}


def test_an_old_pickle_opens_in_a_process_that_has_not_imported_sortd():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).to_rules())"
    data = (FOLDER / "tree.pickle").read_bytes()
    printed = subprocess.check_output([sys.executable, "-c", code], input=data)
    assert printed.decode().strip() == recorded("kept")["tree"][1]


def test_cloudpickle_names_only_stable_paths_for_a_users_subclass():
    cloudpickle = pytest.importorskip("cloudpickle")

    class Mine(sortd.SORTDClassifier):
        pass

    collector = NameCollector(cloudpickle.dumps(Mine().fit(programs.X, programs.BOUGHT)))
    assert collector.load().extend(1).rashomon_set_.size == 1001
    assert {name for name in collector.modules if name.startswith("sortd._")} == {"sortd._pickles"}
    # The first release's named this too. They hold bytecode, so none is kept as a fixture.
    assert pickle.loads(b"csortd._routing\nRowDataRouting\n.") in Mine.__mro__


@pytest.mark.parametrize(
    ("old_name", "objective"),
    [
        ("ClassLoss", "BalancedError"),
        ("SquaredError", "SquaredError"),
        ("PythonLeaf", "LeafFunction"),
    ],
)
def test_the_compiled_classes_that_a_users_objective_may_borrow(old_name, objective):
    native = getattr(sortd.objectives, objective).native
    assert pickle.loads(f"csortd._core\n{old_name}\n.".encode()) is native
    assert pickle.loads(pickle.dumps(native)) is native


@pytest.mark.parametrize(
    ("name", "y", "evaluator", "metric"),
    [
        ("classifier", programs.BOUGHT, "confusion", "accuracy"),
        ("regressor", programs.SPENT, "regression-error", "mse"),
    ],
)
def test_a_pickled_model_knows_its_own_loss(name, y, evaluator, metric):
    trees = unpickled(name).rashomon_set_
    usual = trees.evaluate(evaluator, programs.X, y).to_frame()[metric].to_numpy()
    own = trees.evaluate("loss", programs.X, y).to_frame()["loss"].to_numpy()
    assert own == pytest.approx(1 - usual if metric == "accuracy" else usual)
