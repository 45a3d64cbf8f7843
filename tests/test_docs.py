"""The examples in the manual run, and what it shows and quotes is true."""

import re
import runpy
import shutil
import subprocess
import sys
import warnings

import pytest
from helpers import PLUGINS, ROOT, SHARED, needs_shared
from manual import PAGES, blocks, commands, examples

import sortd
from sortd._cli import cli
from sortd._registry import registry
from sortd._searches.conflicts import CONFLICTS

# One shows figures of scikit-learn's boosting, which vary with its version. The other needs SHAP.
NEWEST_ONLY = {"exploring.md", "deploying.md"}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    registry.cache_clear()
    yield
    registry.cache_clear()


def with_examples():
    for page in PAGES:
        if blocks(page, "python") or commands("".join(blocks(page, "sh"))):
            marks = [pytest.mark.newest_only] * (page.name in NEWEST_ONLY)
            yield pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", list(with_examples()))
def test_a_pages_examples_run_and_give_what_it_shows(page):
    others = re.findall(r"(?m)^(?:from|import) (sksurv|shap|dtreeviz)", page.read_text("utf-8"))
    for name in [*PLUGINS, *others]:
        pytest.importorskip(name, exc_type=ImportError)
    if "dtreeviz" in others and not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sortd.ColumnWarning)
        found = list(examples(page))
    assert [str(own.message) for own in caught] == "".join(blocks(page, "notes")).splitlines()
    # A command's output may be left out, but what Python prints is always shown.
    shown = [own for own in found if own.shown["output"] or own.shown["language"] == "python"]
    assert [own.printed for own in shown if own.printed] == blocks(page, "output")
    assert [own.shown["output"] or "" for own in shown] == [own.printed for own in shown]


def test_the_commands_that_cannot_run_have_real_flags():
    lines = [own for page in PAGES for own in commands("".join(blocks(page, "shell")))]
    assert len(lines) > 3
    for name, *arguments in lines:
        cli.commands[name].make_context(name, arguments)


def test_the_index_has_every_page_and_every_picture_is_shown():
    docs = ROOT / "docs"
    linked = {
        docs / own for own in re.findall(r"\]\((.*)\)", (docs / "index.md").read_text("utf-8"))
    }
    assert linked == {*PAGES} - {ROOT / "README.md", docs / "index.md"}
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert {*re.findall(r"images/([\w.-]+)\)", text)} == {p.name for p in docs.glob("images/*")}


def test_the_readmes_links_lead_somewhere():
    """The site's build checks those of the other pages."""
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8"))
    assert len(links) > 10
    for path, anchor in links:
        headings = re.findall(rb"(?m)^#+ (.*)", (ROOT / path).read_bytes())
        assert anchor.encode() in [b"", *(own.lower().replace(b" ", b"-") for own in headings)]


@pytest.mark.newest_only
def test_the_site_is_refused_if_its_reference_lacks_a_name(tmp_path):
    for name in PLUGINS:
        pytest.importorskip(name)
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.append({str(ROOT / 'docs/_site')!r})\n"
        "extensions = ['sphinx.ext.autodoc', 'whole_reference']"
    )
    lines = [".. py:function:: sortd.save()", ".. program:: sortd fit", ".. option:: --target"]
    (tmp_path / "index.rst").write_text("\n".join(lines))
    command = [sys.executable, "-m", "sphinx", "--fail-on-warning", "-b", "dummy", ".", "site"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    missing = set(re.findall(r"WARNING: (.*) is missing from the reference", result.stderr))
    assert result.returncode == 1
    assert missing.isdisjoint({"sortd.save", "sortd-fit --target"})
    assert missing > {"sortd.load", "sortd.Tree.to_sklearn", "sortd.Tree.depth", "sortd-fit --save"}
    assert missing > {"sortd.plot.roc", "sortd.Split.of", "sortd_fairness.audit"}


@needs_shared
def test_the_stability_example(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(SHARED / "data/classification"), "1"])
    results = runpy.run_path(str(ROOT / "docs/examples/lofo_stability.py"))["results"]
    assert [frame.index.tolist() for frame in results.values()] == [[1, 100]] * 5


def test_the_guide_shows_the_whole_example_plugin():
    page = ROOT / "docs/extending/objectives.md"
    files = ["native.cpp", "sortd_poisson/__init__.py", "CMakeLists.txt", "pyproject.toml"]
    quotes = [q for language in ("cpp", "py", "cmake", "toml") for q in blocks(page, language)]
    assert quotes == [(ROOT / "docs/examples/poisson" / name).read_text("utf-8") for name in files]


def rows_of(text):
    """The cells of its tables, less their heads."""
    lines = re.findall(r"(?m)^\| (.*) \|\n(?!\| ---)", text)
    return [tuple(line.split(" | ")) for line in lines if not line.startswith("---")]


def test_the_table_of_options_is_that_of_the_code():
    section = (
        (ROOT / "docs/guides/parameters.md")
        .read_text("utf-8")
        .split("## Which options go together")[1]
    )
    assert rows_of(section.partition("\n## ")[0]) == list(CONFLICTS)


def test_the_glossary_is_short_and_defines_each_word_once():
    rows = rows_of((ROOT / "docs/extending/glossary.md").read_text("utf-8"))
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
