"""Plots, notebooks and the report."""

import re
from xml.etree import ElementTree

import matplotlib
import pytest
from helpers import needs_browser, seen_in_browser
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


def test_a_plotted_tree_has_no_on_the_left():
    tree = sortd.SORTDClassifier().fit([[0], [1]], ["off", "on"]).tree_
    places = {text.get_text(): text.get_position()[0] for text in drawn(plot.tree, tree).texts}
    assert sorted(places, key=places.get) == ["off", "no", "x0", "yes", "on"]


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
    assert any(text.text.startswith(NASTY) for text in picture.iterfind(".//{*}text"))
    assert "<img" not in model.rashomon_set_._repr_html_()
    assert "0 trees" in model.rashomon_set_[:0]._repr_html_()


USER = """<script>
const rows = () => [...document.querySelectorAll("#trees tbody tr")].filter((row) => !row.hidden);
const set = (id, text) => {
  const list = document.getElementById(id);
  list.selectedIndex = [...list.options].findIndex((option) => option.textContent.startsWith(text));
  list.dispatchEvent(new Event("change", { bubbles: true }));
  return rows().map((row) => +row.cells[0].textContent.replace(",", ""));
};
const seen = { all: set("with", "anything"), with: set("with", "joined") };
seen.small = set("leaves", "5");
rows().at(-1).click();
seen.drawn = [...document.querySelectorAll("#drawing g + g text")].map((text) => text.textContent);
seen.images = document.images.length;
seen.title = document.title;
seen.coverage = document.getElementById("coverage").textContent;
document.body.replaceChildren(document.createElement("pre"));
document.body.firstChild.textContent = JSON.stringify(seen);
</script>"""


@needs_browser
def test_the_report_works_in_a_browser(model, tmp_path):
    page = tmp_path / "report.html"
    sortd.write_report(model, X, y, page, n_trees=400, title=NASTY)
    assert not re.search(r"https?://(?!www\.w3\.org/2000/svg)", page.read_text())
    page.write_text(page.read_text().replace("</body>", USER + "</body>"))
    seen = seen_in_browser(page)

    trees = model.rashomon_set_
    front = trees.evaluate("confusion", X, y).pareto_front("n_leaves", "accuracy")
    assert seen["all"] == sorted({*range(400), *front.index})
    assert seen["with"] == [rank for rank in seen["all"] if "joined" in trees[rank].features]
    assert seen["small"] == [rank for rank in seen["with"] if trees[rank].n_leaves <= 5]
    assert len(seen["small"]) < len(seen["with"]) < len(seen["all"])
    printed = re.sub(r"(?m)^[│├└─ ]*(yes: |no:  )?(predict )?", "", str(trees[seen["small"][-1]]))
    assert seen["drawn"] == printed.splitlines()[::-1]
    assert (seen["images"], seen["title"]) == (0, NASTY)
    assert "all 1,000 trees" in seen["coverage"]


def test_a_report_of_an_empty_set_is_refused(tmp_path):
    with pytest.warns(sortd.SearchStoppedWarning):
        model = sortd.SORTDClassifier(time_limit=0).fit(X, y)
    with pytest.raises(ValueError, match="set is empty"):
        sortd.write_report(model, X, y, tmp_path / "report.html")
