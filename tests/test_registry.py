"""Plugins are found lazily, and a faulty one harms no other."""

import subprocess
import sys
import textwrap

import pytest
from helpers import random_problem

import sortd
from sortd import _registry

HEAD = "import sortd\nfrom sortd.objectives import Misclassification\n"


def offering(names, offer="Misclassification"):
    body = f"return dict.fromkeys({names!r}, {offer})"
    return f"@sortd.hookimpl\ndef sortd_objectives():\n    {body}\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(package, source):
        module = f"{package.replace('-', '_')}_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text(HEAD + textwrap.dedent(source))
        info = tmp_path / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[sortd]\nplugin = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    _registry.registry.cache_clear()
    yield install
    _registry.registry.cache_clear()


OTHER_PROTOCOL = "class Old(Misclassification):\n    native = type('N', (), {'protocol': 99})\n"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_module", "could not be loaded: ModuleNotFoundError"),
        ("raise SystemExit(3)", "could not be loaded"),
        ("", "no function marked"),
        ("@sortd.hookimpl\ndef sortd_objective(): pass", "unknown hook 'sortd_objective'"),
        ("@sortd.hookimpl\ndef sortd_objectives(extra): pass", "extra"),
        ("@sortd.hookimpl\ndef sortd_objectives(): return [1]", "must return a mapping"),
        ("@sortd.hookimpl\ndef sortd_objectives(): return 1 / 0", "ZeroDivisionError"),
        (offering(["odd"], "3"), "not a sortd.Objective"),
        (OTHER_PROTOCOL + offering(["odd"], "Old"), "protocol 99"),
        (offering(["misclassification"]), "sortd-trees already has that name"),
        (offering(["first"]), "a-good already has that name"),
    ],
)
def test_a_faulty_plugin_is_named_and_the_rest_work(install, source, cause):
    install("a-good", offering(["first"]))
    install("b-bad", source)
    install("c-good", offering(["last"]))
    with pytest.warns(sortd.PluginWarning, match=f"(?s)b-bad.*{cause}"):
        assert {"first", "last", "misclassification"} <= set(sortd.list_objectives())
    assert sortd.SORTDClassifier("last").fit(*random_problem()).rashomon_set_.size == 1000
    with pytest.raises(ValueError, match=r"(?s)no objective 'odd'.*'first'.*b-bad"):
        sortd.SORTDClassifier("odd").fit(*random_problem())


def test_a_built_in_name_imports_no_plugin(install, tmp_path):
    install("noisy", f"open({str(tmp_path / 'imported')!r}, 'w').close()")
    sortd.SORTDClassifier().fit(*random_problem())
    assert not (tmp_path / "imported").exists()


def test_registration_in_process(install):
    class Mine:
        @sortd.hookimpl
        def sortd_evaluators(self):
            return {"leaves": sortd.PostEvaluator(lambda *_: 1)}

    assert sortd.register_plugin(Mine) == sortd.register_plugin(Mine()) == "Mine"
    X, y = random_problem()
    frame = sortd.SORTDClassifier().fit(X, y).rashomon_set_.evaluate("leaves", X, y).to_frame()
    assert (frame["value"] == frame["n_leaves"]).all()
    with pytest.raises(ValueError, match="Mine already has that name"):
        sortd.register_plugin(Mine, "rival")
    sortd.unregister_plugin("Mine")
    assert "leaves" not in sortd.list_evaluators()


def test_importing_sortd_imports_nothing_heavy():
    code = "import sys, sortd._cli; sys.exit(bool({'numpy', 'sklearn', 'rich'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
