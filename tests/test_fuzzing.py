"""A few damaged files of the kinds that `fuzzing.py` makes, and what longer runs of it found."""

from pathlib import Path

import fuzzing
import pytest

import sortd
from sortd._models import saved_file


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing")


@pytest.mark.parametrize("attempt", [fuzzing.try_reader, fuzzing.try_loader])
def test_every_failure_is_a_clear_error(attempt, folder):
    for seed in range(100):
        attempt(seed, folder)


def test_the_fuzzer_sees_an_error_that_is_not_ours():
    with pytest.raises(ValueError, match="invalid literal"), fuzzing.only_clear_errors():
        int("x")


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_table_that_gives_no_test_has_the_lone_leaf(depth):
    for kind, label in ((sortd.SORTDRegressor, 2), (sortd.SORTDClassifier, 1)):
        (tree,) = kind(max_depth=depth).fit([[5]] * 3, [1, 4, 1]).rashomon_set_
        assert tree.to_dict() == {"label": label}


def test_a_saved_parameter_of_the_wrong_type_is_named(tmp_path):
    X, y, path = [[0], [1]], [0, 1], tmp_path / "model"
    sortd.save(sortd.SORTDClassifier().fit(X, y), path)
    header, arrays = saved_file.read(path)
    header["parameters"]["max_depth"] = "3"
    saved_file.write(path, header, arrays)
    with pytest.raises(TypeError, match="max_depth must be a whole number"):
        sortd.write_report(sortd.load(path), X, y, tmp_path / "page")


def test_a_delimiter_beyond_ascii(run):
    Path("table").write_text('x§y\n1§"a"\n2§b\n', "utf-8")
    assert "predict b" in run("fit table --target y --delimiter §")[1]
