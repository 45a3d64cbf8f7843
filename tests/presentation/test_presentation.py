"""Plots and notebooks."""

import itertools
import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from helpers import numeric_problem
from matplotlib import pyplot
from matplotlib.figure import Figure
from samples import customers

import sortd
from sortd import importance, plot

matplotlib.use("Agg")
NASTY = "</script><img src=x onerror=\"document.title='run'\"> $\\x$ /*DATA*/"
TABLE = customers().rename(columns={"age": NASTY})
X, y = TABLE.iloc[:, :5], TABLE["bought"]


@pytest.fixture(scope="module")
def model():
    return sortd.SORTDClassifier().fit(X, y)


def drawn(function, *arguments, **options):
    ax = Figure().subplots()
    assert function(*arguments, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def test_a_plotted_tree_has_yes_on_the_left():
    tree = sortd.SORTDClassifier().fit([[0], [1]], ["off", "on"]).tree_
    places = {text.get_text(): text.get_position()[0] for text in drawn(plot.tree, tree).texts}
    assert sorted(places, key=places.get) == ["on", "yes", "x0", "no", "off"]


def test_a_plotted_leaf_shows_its_rows():
    rows, labels = [[0], [0], [0], [1]], ["off", "off", "on", "on"]
    model = sortd.SORTDClassifier().fit(rows, labels)
    expected = {"off\n3 rows\n67% off\n33% on", "on\n1 row\n100% on"}
    for ax in drawn(plot.tree, model), drawn(plot.tree, model.tree_, X=rows, y=labels):
        assert expected < {text.get_text() for text in ax.texts}
        assert len({patch.get_facecolor() for patch in ax.patches}) == 5
    numbers = sortd.SORTDRegressor().fit(rows, [1e6, 2e6, 3e6, 9e9])
    texts = [text.get_text() for text in drawn(plot.tree, numbers).texts]
    assert "2,000,000\n3 rows\nmean 2,000,000\n± 816,497" in texts


@pytest.mark.parametrize("seed", range(4))
def test_long_labels_do_not_overlap(seed):
    rows, codes = numeric_problem(seed, rows=80, classes=3)
    rows.columns = ["a", "a name of many words " * 4, "W" * 70]
    labels = np.array(["x", "a class with a long name, too", "y"])[codes]
    model = sortd.SORTDClassifier(max_depth=4, cost_complexity=0.012, max_num_trees=1)
    ax = plot.tree(model.fit(rows, labels))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    pyplot.close(ax.figure)
    assert len(boxes) > 20
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize("depth", [0, 3])
def test_plots_show_their_data(depth):
    model = sortd.SORTDClassifier(max_depth=depth).fit(X, y)
    trees = model.rashomon_set_
    assert len(drawn(plot.tree, model.tree_).texts) == 4 * model.tree_.n_leaves - 3
    (line,) = drawn(plot.objectives, trees).lines
    assert line.get_ydata().tolist() == [trees[int(n) - 1].objective for n in line.get_xdata()]

    evaluation = trees.evaluate("confusion", X, y)
    ax = drawn(plot.tradeoff, evaluation)
    front = evaluation.pareto_front("n_leaves", "accuracy").sort_values("n_leaves")
    assert ax.lines[0].get_ydata().tolist() == front["accuracy"].tolist()
    points = evaluation.to_frame()[["n_leaves", "accuracy"]].to_numpy()
    assert set(map(tuple, ax.collections[0].get_offsets().tolist())) == set(map(tuple, points))

    assert len(drawn(plot.lofo, importance.lofo_curves(model, X, y), top=2).lines) == 3
    reliance = importance.model_reliance(model, X, y)
    assert sorted(drawn(plot.reliance, reliance).lines[1].get_xdata()) == sorted(reliance["mean"])
    assert len(drawn(plot.rid, importance.rid(model, X, y, 2)).get_yticklabels()) == 5


def test_notebooks_show_names_as_text(model):
    picture = ElementTree.fromstring(model.tree_._repr_html_())
    assert any(title.text.startswith(NASTY) for title in picture.iterfind(".//{*}title"))
    assert NASTY in " ".join(text.text for text in picture.iterfind(".//{*}text"))
    assert "<img" not in model.rashomon_set_._repr_html_()
    assert "0 trees" in model.rashomon_set_[:0]._repr_html_()


def test_graphviz_draws_a_tree_with_rows_as_the_other_pictures(model):
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    drawn = subprocess.check_output(["dot", "-Tjson"], input=model.tree_.to_dot(X, y).encode())
    graph = json.loads(drawn)
    across = [float(node["pos"].split(",")[0]) for node in graph["objects"]]
    sides = {(edge["tail"], edge["label"]): across[edge["head"]] for edge in graph["edges"]}
    assert all(sides[split, "yes"] < sides[split, "no"] for split, _ in sides)
    in_order = sorted(graph["objects"], key=lambda node: int(node["name"][1:]))
    counts = [re.search(r"\\n(\d+) rows?", node["label"]) for node in in_order]
    assert [int(found[1]) for found in counts if found] == list(model.tree_.describe(X, y)["rows"])
