"""Every public name has a valid numpydoc docstring, and the main ones an example that runs."""

import doctest
import importlib.util
import inspect
import pkgutil
import pydoc
from functools import cached_property
from types import FunctionType

import helpers
import matplotlib
import pytest
from matplotlib import pyplot
from numpydoc.validate import Validator, validate

import sortd
from sortd._plugin_api import hooks

matplotlib.use("Agg")
OTHERS = sorted({*dir(sortd)} - {*sortd.__all__, "__version__"})
MODULES = ["sortd", *(f"sortd.{name}" for name in OTHERS)]
PLUGINS = [name for name in helpers.PLUGINS if importlib.util.find_spec(name)]
MEMBERS = FunctionType, classmethod, staticmethod, property, cached_property
# The summary starts on the first line. A second paragraph, "See Also" and an example are optional.
OPTIONAL = {"GL01", "ES01", "SA01", "EX01"}
# Only sortd calls these constructors, so their parameters are not listed.
MADE_BY_SORTD = {
    *(f"sortd.{name}" for name in ("Evaluation", "RashomonSet", "Rows", "Tree")),
    *(f"sortd.constraints.{name}" for name in ("Limit", "Quantity")),
}
PRIVATE_FIELD = ("sortd.Exploration", "Parameters {'_subject'} not documented")
MAIN = {
    "sortd": """Binarizer Constraint PostEvaluator SORTDClassifier SORTDEstimator SORTDRegressor
        SumEvaluator explore load read_table register_plugin save write_report""",
    "sortd.SORTDEstimator": "choose extend find_best",
    "sortd.RashomonSet": "evaluate filter votes",
    "sortd.Evaluation": "pareto_front",
    "sortd.Tree": "describe to_rules to_sql",
    "sortd.importance": "lofo model_reliance rid",
    "sortd.objectives": "CostSensitive LeafFunction",
    "sortd.constraints": "MinRecall",
    "sortd.plot": "tree",
}


@pytest.fixture(autouse=True)
def without_line_numbers(monkeypatch):
    """Our classes name a public module and not their file, where newer Pythons find wrong lines."""
    monkeypatch.setattr(Validator, "source_file_def_line", None)


def is_ours(item):
    return item.__module__.partition(".")[0] in ("sortd", *PLUGINS)


def members(kind):
    """Our methods and properties of a class, by name, less overrides that inherit a docstring."""
    for name in (name for name in dir(kind) if not name.startswith("_")):
        owners = [base for base in kind.__mro__ if name in vars(base)]
        item = vars(owners[0])[name]
        # Leaves out the `set_*_request` that scikit-learn generates, and the attribute `tree_`.
        if not is_ours(owners[0]) or not isinstance(item, MEMBERS):
            continue
        # An override needs no docstring if help() shows one of ours, which is validated there.
        inherited = [getattr(base, name).__doc__ for base in owners[1:] if is_ours(base)]
        shown = pydoc.getdoc(getattr(kind, name))
        if item.__doc__ or shown not in [inspect.cleandoc(text) for text in inherited if text]:
            yield name, item


def public_names():
    """By its first dotted name, each class, function, method, property, hook and evaluator."""
    found = {}
    for module in map(importlib.import_module, MODULES + PLUGINS):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(item) or inspect.isfunction(item):
                found.setdefault(item, path)
            for member, own in members(item) if inspect.isclass(item) else ():
                found.setdefault(own, f"{path}.{member}")
    specifications = [item for name, item in vars(hooks).items() if name.startswith("sortd_")]
    for item in filter(is_ours, [*specifications, *sortd.list_evaluators().values()]):
        found.setdefault(item, f"{item.__module__}.{item.__name__}")
    return sorted(found.values())


def faults(path):
    allowed = OPTIONAL | ({"PR01"} if path in MADE_BY_SORTD else set())
    errors = validate(path)["errors"]
    return [
        (code, text)
        for code, text in errors
        if code not in allowed and (path, text) != PRIVATE_FIELD
    ]


@pytest.mark.parametrize("path", public_names())
def test_a_docstring_is_valid_and_its_examples_run(path, tmp_path, monkeypatch):
    assert faults(path) == []
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        pkgutil.resolve_name(path).__doc__ or "", {}, path, None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed == 0
    pyplot.close("all")


def test_the_main_names_have_examples():
    paths = [f"{owner}.{name}" for owner, names in MAIN.items() for name in names.split()]
    assert [path for path in paths if ">>>" not in pkgutil.resolve_name(path).__doc__] == []


def test_a_parameter_that_is_not_listed_is_a_fault(monkeypatch):
    monkeypatch.setattr(sortd.save, "__doc__", "Write a model.")
    assert [code for code, _ in faults("sortd.save")] == ["PR01"]


def test_an_override_is_exempt_only_while_it_inherits_a_docstring(monkeypatch):
    assert "limits" not in dict(members(sortd.constraints.MinRecall))
    monkeypatch.setattr(sortd.Constraint.limits, "__doc__", None)
    assert "limits" in dict(members(sortd.constraints.MinRecall))
