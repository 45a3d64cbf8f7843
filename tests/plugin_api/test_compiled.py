"""Plugins that are compiled here, against the installed headers."""

import importlib.util
import shutil
import subprocess
import sysconfig
import types
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import numeric_problem, random_problem

import sortd
from sortd import _protocol
from sortd.testing import check_objective

pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="needs a compiler")
X, y = random_problem(classes=0)


def build(folder, name, source, *flags):
    """The module, and what the compiler said."""
    path = folder / f"{name}.so"
    command = ["c++", "-std=c++20", "-shared", "-fPIC", "-fvisibility=hidden", "-o", path, *flags]
    command += [f"-I{sortd.get_include()}", f"-I{sysconfig.get_path('include')}", "-xc++", "-"]
    result = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
    if result.returncode:
        return None, result.stderr
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module, result.stderr


def objective_of(native, *more):
    members = {"task": "regression", "native": native}
    members["arguments"] = lambda self, data: (len(data.y), *more)
    return type("Mine", (sortd.Objective,), members)()


@pytest.fixture(scope="module")
def probes(tmp_path_factory):
    source = Path(__file__).with_name("probes.cpp").read_text()
    strict = "-Wall", "-Wextra", "-Wconversion", "-Wshadow"
    module, said = build(tmp_path_factory.mktemp("probes"), "probes", source, *strict)
    assert said == ""
    return module


GOOD = [[1], [0.5], 2, 3.5, True, "é"]


def echoed(probes, place, value, count):
    echo = probes.Echo(*GOOD[:place], value, *GOOD[place + 1 :])
    return [echo.leaf([row])[1] for row in range(place, place + count)]


@pytest.mark.parametrize(
    ("place", "value", "arrives"),
    [
        (0, np.array([1.0, -2.0]), [1, -2]),
        (0, np.arange(6, dtype=">i2").reshape(2, 3).T, [0, 3, 1, 4, 2, 5]),
        (0, np.array([True, False]), [1, 0]),
        (0, np.array([7, 2**40], dtype=object), [7, 2**40]),
        (0, np.array(["1970-01-03"], "M8[D]"), [2]),
        (1, [0.1, np.inf], [np.float32(0.1), np.inf]),
        (2, np.int64(255), [255]),
        (3, Fraction(1, 4), [0.25]),
        (3, 10**30, [1e30]),
        (4, np.False_, [0]),
        (5, "größe", [7]),
        (5, "", [0]),
    ],
)
def test_arguments_arrive_whole(probes, place, value, arrives):
    assert echoed(probes, place, value, len(arrives)) == arrives


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (0, np.array([1.0, 2.5]), "an array of int64, but it holds 2.5"),
        (0, [np.nan], "holds nan"),
        (0, [1e300], r"holds 1e\+300"),
        (0, np.array([2**63], np.uint64), "holds 9223372036854775808"),
        (0, np.array([1.5], dtype=object), "holds 1.5"),
        (0, ["one"], "cannot be read"),
        (0, None, "it is None"),
        (1, [1e300], "an array of float32"),
        (1, [1j], "complex"),
        (2, 256, "one uint8"),
        (2, -1, "one uint8"),
        (2, np.float32(1.5), "holds 1.5"),
        (3, [1, 2], "one float64, but it has 2 values"),
        (3, "1", "it is '1'"),
        (5, 3, "text, but it is of type int"),
    ],
)
def test_an_argument_that_would_change_is_refused(probes, place, value, cause):
    with pytest.raises(TypeError, match=f"Argument {place + 1} of Echo must be.*{cause}"):
        echoed(probes, place, value, 1)


def test_a_wrong_number_of_arguments_lists_the_right_ones(probes):
    with pytest.raises(TypeError, match=r"takes 3 arguments \(one uint64, one int64, text\).* 1\."):
        sortd.SORTDRegressor(objective_of(probes.Thrower)).fit(X, y)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("kind", "error"),
    [("value", ValueError), ("index", IndexError), ("memory", MemoryError), ("", RuntimeError)],
)
def test_an_exception_arrives_as_pybind11_would_give_it(probes, kind, error, n_jobs):
    model = sortd.SORTDRegressor(objective_of(probes.Thrower, 2, kind), max_depth=5, n_jobs=n_jobs)
    with pytest.raises(error, match=None if kind == "memory" else "too few rows"):
        model.fit(X, y)


def test_a_constructor_may_throw(probes):
    with pytest.raises(ValueError, match="no rows"):
        probes.Thrower(0, 0, "")


@pytest.mark.parametrize("least", [1, 4])
def test_an_objective_never_sees_a_leaf_that_is_too_small(probes, least):
    objective = objective_of(probes.Thrower, least, "")
    model = sortd.SORTDRegressor(objective, max_depth=4, min_leaf_node_size=least).fit(X, y)
    assert np.bincount(model.tree_.apply(X)).min() >= least


WRONG = """#include <sortd/bindings/plugin.hpp>
using namespace sortd;
using Rows = std::span<const Row>;
struct Base {
  std::size_t size;
  explicit Base(std::size_t rows) : size(rows) {}
  std::size_t rows() const { return size; }
  Loss unit() const { return 1; }
};
struct ByRows : Base { using Base::Base; Leaf leaf(Rows) const { return {}; } };
struct BySums : Base {
  using Base::Base;
  using Statistics = std::array<std::int64_t, 1>;
  Statistics statistics(Row) const { return {}; }
  Leaf leaf(const Statistics&) const { return {}; }
};
struct A : ByRows { using ByRows::ByRows; double lower_bound(Rows) const { return 0; } };
struct B : ByRows { using ByRows::ByRows; Loss lower_bound(Rows) { return 0; } };
struct C : BySums { using BySums::BySums; Loss lower_bound(Rows) const { return 0; } };
struct D : BySums { using BySums::BySums; int lower_bound(const auto&) const { return 0; } };
struct E : ByRows { using ByRows::ByRows; std::array<double, 1> statistics(Row) const; };
struct F : ByRows { using ByRows::ByRows; int labels() const; double loss(Row, int) const; };
struct G : BySums { using BySums::BySums; std::size_t estimated_statistics() const { return 1; } };
SORTD_MODULE(wrong, module) {
  BINDINGS
}"""


def test_a_member_of_the_wrong_type_is_named_and_the_objective_still_works(tmp_path):
    causes = dict.fromkeys("ABCD", "lower_bound") | {"E": "statistics form", "F": "labels form"}
    causes["G"] = "estimates"
    bindings = "".join(f'bind<{name}, std::size_t>(module, "{name}");' for name in causes)
    module, said = build(tmp_path, "wrong", WRONG.replace("BINDINGS", bindings))
    assert said.count("has the wrong type, so sortd will not use it") >= len(causes)
    for name, cause in causes.items():
        objective = objective_of(getattr(module, name))
        with pytest.warns(sortd.PluginWarning, match=f"{name} is slower.*{cause}"):
            assert sortd.SORTDRegressor(objective).fit(X, y).tree_.n_leaves == 1
        with pytest.raises(AssertionError, match=cause):
            check_objective(objective)


# As a plugin of protocol 1 could be written: it counts on what bind.hpp includes, on pybind11's
# conversions, and on its own exception.
WITH_PYBIND11 = """#include <sortd/bindings/bind.hpp>
struct Refusal : std::runtime_error { using runtime_error::runtime_error; };
struct Old {
  Old(std::size_t rows, std::optional<double> label, const std::vector<std::string>& words,
      const char* mood, const std::vector<double>& terms)
      : size(rows), is_moody(mood[0] == 'b'),
        value(label.value_or(-1) + double(words.size()) +
              std::sqrt(std::accumulate(terms.begin(), terms.end(), 0.0))) {}
  std::size_t rows() const { return size; }
  sortd::Loss unit() const { return 1; }
  sortd::Leaf leaf(std::span<const sortd::Row> rows) const {
    if (is_moody && rows.size() < size) throw Refusal("not today");
    return {.loss = 1, .label = value};
  }
  std::size_t size;
  bool is_moody;
  double value;
};
PYBIND11_MODULE(old, module) {
  pybind11::register_local_exception<Refusal>(module, "Refusal");
  sortd::bind<Old, std::size_t, std::optional<double>, const std::vector<std::string>&,
              const char*, const std::vector<double>&>(module, "Old");
}"""


def test_a_module_made_with_pybind11(tmp_path):
    pybind11 = pytest.importorskip("pybind11")
    module, said = build(tmp_path, "old", WITH_PYBIND11, f"-I{pybind11.get_include()}")
    assert module, said
    objective = objective_of(module.Old, None, ["a", "b"], "good", [4, 5])
    assert sortd.SORTDRegressor(objective).fit(X, y).predict(X[:1]) == [-1 + 2 + 3]
    with pytest.raises(module.Refusal, match="not today"):
        sortd.SORTDRegressor(objective_of(module.Old, 1, [], "bad", []), n_jobs=2).fit(X, y)
    with pytest.raises(TypeError, match=r"Argument 2 .*optional<double>, not str"):
        module.Old(1, "one", [], "", [])


def test_a_plugin_of_a_later_protocol_is_named_and_its_table_is_not_read():
    module = types.ModuleType("later")
    _protocol.add_class(4, module, "Later", table=None)
    with pytest.raises(TypeError, match="built for plugin protocol 4"):
        sortd.SORTDRegressor(objective_of(module.Later)).fit(X, y)


# Squared error of whole numbers, times 2^20. It has no lower bound, so its floor is 0.
SQUARES = """#include <sortd/bindings/plugin.hpp>
struct Squares {
  using Statistics = std::array<std::int64_t, 3>;
  std::vector<std::int64_t> y;
  explicit Squares(std::vector<std::int64_t> targets) : y(targets) {}
  std::size_t rows() const { return y.size(); }
  sortd::Loss unit() const { return sortd::Loss{1} << 34; }
  Statistics statistics(sortd::Row row) const { return {1, y[row], y[row] * y[row]}; }
  sortd::Leaf leaf(const Statistics& sums) const {
    const double mean = double(sums[1]) / double(sums[0]);
    return {sortd::nearest_loss((double(sums[2]) - mean * double(sums[1])) * 0x1p20), mean};
  }
};
SORTD_MODULE(squares, module) {
  sortd::bind<Squares, std::vector<std::int64_t>>(module, "Squares");
}
"""


@pytest.fixture(scope="module")
def squares(tmp_path_factory):
    """Makes that objective, with changes to the true facts or with None for no facts."""
    module, said = build(tmp_path_factory.mktemp("squares"), "squares", SQUARES)
    assert module, said

    class Squares(sortd.Objective):
        task, native = "regression", module.Squares

        def __init__(self, changes):
            self.changes = changes

        def arguments(self, data):
            return (np.rint(10 * data.y),)

        def loss_facts(self, data):
            if self.changes is None:
                return sortd.LossFacts(grows_with_rows=True)
            facts = {"targets": np.rint(10 * data.y), "weights": np.ones(len(data.y))}
            return sortd.LossFacts(True, **facts | {"scale": 2**20} | self.changes)

    return Squares


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cutpoints", [None, "all"])
def test_the_bounds_for_squared_error_are_open_to_a_plugin(squares, cutpoints, seed):
    table, target = numeric_problem(seed, classes=0)

    def trees(changes):
        shared = {"max_depth": 3 if cutpoints else 4, "max_num_trees": 300, "cutpoints": cutpoints}
        model = sortd.SORTDRegressor(squares(changes), **shared)
        return list(model.fit(table.round(1), target).rashomon_set_)

    assert trees({}) == trees(None)


def test_the_search_uses_those_facts_and_the_check_tests_them(squares):
    check_objective(squares({}))
    with pytest.raises(AssertionError, match="loss_facts gives"):
        check_objective(squares({"scale": 2**21}))
    table, target = numeric_problem(classes=0)
    true, false = (
        sortd.SORTDRegressor(squares(changes), max_depth=4, max_num_trees=1).fit(table, target)
        for changes in ({}, {"scale": 2**26})
    )
    assert false.tree_.objective > true.tree_.objective


@pytest.mark.parametrize("change", [{"weights": None}, {"weights": np.full(60, 1.5)}, {"scale": 0}])
def test_facts_of_the_wrong_form_are_refused(squares, change):
    with pytest.raises(ValueError, match="LossFacts needs"):
        sortd.SORTDRegressor(squares(change)).fit(X, y)
