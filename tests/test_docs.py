"""The examples in the documentation run, and what it quotes is there."""

import re
import runpy
import shutil
import subprocess
import sys
import warnings

import matplotlib
import pytest
from helpers import ROOT, SHARED, needs_shared
from matplotlib import pyplot

import sortd
from sortd._cli import cli
from sortd._registry import registry
from sortd._searches.conflicts import CONFLICTS

matplotlib.use("Agg")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    registry.cache_clear()
    yield
    registry.cache_clear()
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_python_runs_and_prints_what_it_shows(page, capsys):
    for name in re.findall(r"(?m)^(?:from|import) (sortd_\w+|sksurv)", page.read_text()):
        pytest.importorskip(name, exc_type=ImportError)
    pytest.importorskip("sortd_fairness")
    pytest.importorskip("sortd_quantile")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sortd.ColumnWarning)
        exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": __name__})
    assert [str(own.message) for own in caught] == "".join(blocks(page, "notes")).splitlines()
    printed = capsys.readouterr().out
    assert [shown for shown in blocks(page, "output") if shown not in printed] == []


def test_the_fairness_example_makes_its_picture(tmp_path, monkeypatch, capsys):
    pytest.importorskip("sortd_fairness")
    monkeypatch.setattr(sys, "argv", ["", "picture.png"])
    names = runpy.run_path(str(ROOT / "docs/examples/fairness.py"))
    assert names["prices"]["proven"].all()
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


@needs_shared
def test_the_stability_example(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(SHARED / "data/classification"), "1"])
    results = runpy.run_path(str(ROOT / "docs/examples/lofo_stability.py"))["results"]
    assert [frame.index.tolist() for frame in results.values()] == [[1, 100]] * 5


def test_the_guide_shows_the_whole_example_plugin():
    page = ROOT / "docs/writing-objectives.md"
    files = ["native.cpp", "sortd_poisson/__init__.py", "CMakeLists.txt", "pyproject.toml"]
    quotes = [q for language in ("cpp", "py", "cmake", "toml") for q in blocks(page, language)]
    assert quotes == [(ROOT / "docs/examples/poisson" / name).read_text() for name in files]


def test_the_references_name_everything_public():
    api, command = ((ROOT / "docs" / name).read_text() for name in ("api.md", "command.md"))
    kinds = (sortd.RashomonSet, sortd.Tree, sortd.Evaluation)
    members = [name for kind in kinds for name in vars(kind) if not name.startswith("_")]
    modules = [sortd.constraints, sortd.importance, sortd.objectives, sortd.plot, sortd.testing]
    modules.append(sortd.targets)
    names = [*sortd.__all__, *members, *(name for module in modules for name in module.__all__)]
    assert [name for name in names if name not in api] == []
    flags = [p.opts for c in cli.commands.values() for p in c.params if p.opts[0].startswith("-")]
    assert [names for names in flags if names[0] not in command] == []


def rows_of(text):
    """The cells of its tables, less their heads."""
    lines = re.findall(r"(?m)^\| (.*) \|\n(?!\| ---)", text)
    return [tuple(line.split(" | ")) for line in lines if not line.startswith("---")]


def test_the_table_of_options_is_that_of_the_code():
    section = (ROOT / "docs/definitions.md").read_text().split("## Which options go together")[1]
    assert rows_of(section.partition("\n## ")[0]) == list(CONFLICTS)


def test_the_glossary_is_short_and_defines_each_word_once():
    rows = rows_of((ROOT / "docs/glossary.md").read_text())
    words = [word for row in rows for word in row[0].split(", ")]
    assert 0 < len(set(words)) == len(words) <= 55


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a compiler")
def test_the_compiler_explains_a_wrong_objective():
    source = """#include <sortd/objective.hpp>
    struct Wrong { std::size_t rows() const; sortd::Loss unit() const; double leaf(); };
    static_assert(sortd::explain_objective<Wrong>());"""
    command = ["c++", "-std=c++20", "-fsyntax-only", f"-I{sortd.get_include()}", "-xc++", "-"]
    result = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
    assert "An objective needs one way to score a leaf" in result.stderr
