"""The export holds every tree, and TimberTrek itself shows it."""

import contextlib
import json
import shutil
from importlib import metadata

import numpy as np
import pytest
from helpers import fitted_problems, needs_browser, random_problem, seen_in_browser
from hypothesis import given

import sortd

PAGE = """<!doctype html><meta charset="utf-8"><body>
<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("unhandledrejection", (event) => errors.push(String(event.reason)));
</script>
<script src="timbertrek.js"></script>
<script>
document.dispatchEvent(Object.assign(new Event("timbertrekData"), { data: DATA, width: 500 }));
setTimeout(() => {
  const arcs = document.querySelectorAll(".arc").length;
  const seen = { errors, arcs, text: document.body.innerText };
  document.body.replaceChildren(document.createElement("pre"));
  document.body.firstChild.textContent = JSON.stringify(seen);
}, 3000);
</script>"""


@given(fitted_problems(classes=(2,)))
def test_timbertrek_holds_every_tree_and_path(problem):
    model, X, y = problem
    if len(model.classes_) == 1:
        with pytest.raises(ValueError, match="two classes"):
            sortd.to_timbertrek(model.rashomon_set_, X, y)
        return
    shown = {n: tree for n, tree in enumerate(model.rashomon_set_, 1) if tree.n_leaves > 1}
    if not shown:
        with pytest.raises(ValueError, match="a tree with a test"):
            sortd.to_timbertrek(model.rashomon_set_, X, y)
        return
    is_whole = len(shown) == model.rashomon_set_.size
    with contextlib.nullcontext() if is_whole else pytest.warns(UserWarning, match="lone leaf"):
        data = json.loads(json.dumps(sortd.to_timbertrek(model.rashomon_set_, X, y)))
    assert list(data["treeMap"]) == list(map(str, shown))
    paths = set()

    def walk(node, rows, path, number, predictions):
        head, count, right = node["f"]
        assert count == rows.sum()
        if head in "+-":
            assert (predictions[rows] == model.classes_[int(head == "+")]).all()
            assert right == (predictions == y)[rows].sum()
            paths.add((path, number))
            return
        column, test, _ = data["featureMap"][head]
        values = X[column].to_numpy()
        holds = values > 0.5 if test == "is true" else values <= float(test.removeprefix("<= "))
        for child, side in zip(node["c"], (holds, ~holds), strict=True):
            walk(child, rows & side, (*path, head), number, predictions)

    for number, tree in shown.items():
        root, objective, accuracy = data["treeMap"][str(number)]
        walk(root, np.ones(len(y), bool), (), number, tree.predict(X))
        assert (objective, accuracy) == (tree.objective, (tree.predict(X) == y).mean())

    def ends(node, path):
        for child in node["c"]:
            yield from (
                [(path, child["t"])] if child["f"] == "_" else ends(child, (*path, child["f"]))
            )

    assert sorted(ends(data["trie"], ())) == sorted(paths)


@needs_browser
def test_timbertrek_itself_shows_a_set_that_holds_the_lone_leaf(tmp_path):
    X, y = random_problem(columns=3)
    trees = sortd.SORTDClassifier(max_depth=2, cost_complexity=0.1).fit(X, y).rashomon_set_
    with pytest.warns(UserWarning, match="lone leaf"):
        data = sortd.to_timbertrek(trees, X, y)
    script = metadata.distribution("timbertrek").locate_file("timbertrek/timbertrek.js")
    shutil.copy(script, tmp_path)
    (page := tmp_path / "page.html").write_text(PAGE.replace("DATA", json.dumps(data)))
    seen = seen_in_browser(page)
    assert seen["errors"] == []
    assert seen["arcs"] > 0
    assert f"{trees.size - 1} trees" in seen["text"]
