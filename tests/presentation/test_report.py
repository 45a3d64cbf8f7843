"""The report, used in Chromium as a reader would. SORTD_SCREENSHOTS names a folder for pictures."""

import os
import re

import numpy as np
import pandas as pd
import pytest
import two_numbers
from helpers import needs_browser
from pages import CUT_OFF, NASTY, OVERLAPS, WIDTHS, copied, figures
from samples import customers

import sortd

TABLE = customers().rename(columns={"age": NASTY})
X, y = TABLE.iloc[:, :5], TABLE["bought"]
# They test the page's scripts, which no library's version changes.
pytestmark = [needs_browser, pytest.mark.newest_only]


@pytest.fixture(scope="module")
def explored(tmp_path_factory):
    """By kind of problem, what `explore` found, its table and its page."""
    pytest.importorskip("sortd_fairness")
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("reports")
    group, a, b = rng.integers(2, size=400), *rng.normal(size=(2, 400)).round(1)
    signal = a + group + b * (a > 0) + rng.normal(size=400) / 2
    table = pd.DataFrame({NASTY: (a + group) * 1e9, "b": b, "kind": rng.choice(["<b>", "'"], 400)})
    tables = {
        "fairness": table.assign(
            y=np.where(signal > 0.5, "<i>yes</i>", "no"), group=np.array([NASTY, "others"])[group]
        ),
        "classes": table.assign(y=[f"<u>class {code}" for code in pd.qcut(signal, 12, False)]),
        "regression": table.assign(y=signal * 2.933e9),
    }
    results = {}
    for name, own in tables.items():
        own = own.rename(columns={"y": "<h1>y"})
        found = sortd.explore(own, "<h1>y", sensitive="group" if "group" in own else None)
        found.write_report(folder / f"{name}.html", source="<table>.csv")
        results[name] = found, own, folder / f"{name}.html"
    return results


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    model, path = sortd.SORTDClassifier().fit(X, y), tmp_path_factory.mktemp("plain") / "page.html"
    sortd.write_report(model, X, y, path, n_trees=12, title=NASTY)
    return model.rashomon_set_, path


def ranks(page):
    names = page.locator("#trees tbody button").all_inner_texts()
    return [int(name.split()[1].replace(",", "")) for name in names]


@pytest.mark.parametrize("screen", WIDTHS)
@pytest.mark.parametrize("problem", ["fairness", "classes", "regression"])
def test_a_reader_clicks_through(explored, visit, problem, screen):
    found, table, path = explored[problem]
    page = visit(path, WIDTHS[screen])
    assert all(
        name in page.inner_text("#lead") for name in ("<h1>y", "<table>.csv", "320 training")
    )
    assert f"{found.scores['score'].iloc[0]:.1%}" in page.inner_text("#verdict")
    train = table.drop(index=found.test_rows)
    for kind, rows in {"training": train, "test": table.iloc[found.test_rows]}.items():
        leaves = page.locator(f"#recommended-tree .{kind} small:first-of-type").all_inner_texts()
        counts = found.tree.describe(rows, rows["<h1>y"])["rows"]
        assert [text.rstrip("s") for text in leaves] == [f"{n or 'no'} {kind} row" for n in counts]
    assert page.locator("#by-size circle").count() == len(found.simplicity)
    assert "cross-validation on the training rows" in page.inner_text("#by-size")
    assert copied(page, "#recommended", "Copy as SQL") == found.tree.to_sql()

    other = [tree for tree in found.alternatives if tree != found.tree][-1]
    rank = found._subject.model.rashomon_set_.index(other)
    page.locator("#trees").get_by_role("button", name=f"Tree {rank:,}", exact=True).click()
    assert copied(page, "#selected", "Copy as rules") == other.to_rules(simplify=True)
    page.select_option("#compare", index=1)
    assert page.locator("#selected .tree").count() == 2
    if problem != "regression":
        apart = np.mean(other.predict(train) != found.tree.predict(train))
        said = re.search(r"disagree on ([\d.]+)%", page.inner_text("#differences"))
        assert float(said[1]) == pytest.approx(100 * apart, abs=0.051)

    if folder := os.environ.get("SORTD_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{problem}-{screen}.png", full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[screen]
    assert page.evaluate(OVERLAPS) == 0
    assert screen == "phone" or page.evaluate(CUT_OFF) == 0

    page.locator(".dot.listed").last.click()
    assert "recommended" in page.inner_text("#selected-name")
    page.locator(".dot.unlisted").last.dispatch_event("click")
    assert "cannot be opened" in page.inner_text("#dot")

    assert page.locator("img, u, b b, main h1 ~ * h1").count() == 0
    page.evaluate("document.querySelectorAll('pre').forEach((code) => code.remove())")
    assert not re.search(r"(?<![\d.])\d{7}|NaN|undefined|null|\[object", page.inner_text("main"))


def test_classes_named_by_numbers_read_clearly_and_every_column_fits(visit, tmp_path):
    found = sortd.explore(X, (y == "yes") * 1, task="classification", max_depth=2)
    found.write_report(tmp_path / "page.html")
    page = visit(tmp_path / "page.html", WIDTHS["laptop"])
    lines = page.inner_text("#recommended-tree .leaf").splitlines()
    assert re.fullmatch(r"class [01]", lines[0])
    assert re.fullmatch(r"\d+% class [01]", lines[2])
    assert re.search(r"\d% class [01]", str(found))
    assert f"commonest class is right for {found.scores['score'].iloc[1]:.1%}" in page.inner_text(
        "#verdict"
    )
    assert page.evaluate(CUT_OFF) == 0


def test_groups_have_their_sizes_and_rates(explored, visit):
    found, table, path = explored["fairness"]
    page, test = visit(path), table.iloc[found.test_rows]
    actual, predicted = test["<h1>y"] == "no", found.tree.predict(test) == "no"
    for row, (name, own) in enumerate(test.assign(a=actual, p=predicted).groupby("group")):
        line = page.locator("#recommended .groups tbody tr").nth(row)
        rates = [own.a == own.p, own.a, own.p, own.p[own.a], own.p[~own.a]]
        assert line.locator("th").text_content() == name
        expected = [len(own), *(100 * rate.mean() for rate in rates)]
        assert figures(line.locator("td")) == pytest.approx(expected, abs=0.051)
    assert "rows predicted to be “no”" in page.inner_text("#axes")
    gaps = figures(page.locator(".fair tbody td:nth-of-type(1)"))
    assert sorted(gaps) == pytest.approx(sorted(set(100 * found.fair_trees["gap"])), abs=0.051)


def test_trees_that_predict_alike_share_a_line(plain, visit):
    trees, path = plain
    page = visit(path)
    predictions = [tuple(row) for row in trees.predict(X)]
    listed = ranks(page)
    assert len({predictions[rank] for rank in listed}) == len(listed)
    firsts = [trees.index(tree) for tree in trees[:240].distinct(X)[:12]]
    assert listed[: len(firsts)] == firsts
    counts = figures(page.locator(f"#trees tr:nth-child(-n+{len(firsts)}) td:nth-last-child(2)"))
    assert counts == [predictions[:240].count(predictions[rank]) - 1 for rank in firsts]
    assert max(counts) > 0
    assert page.title() == NASTY


def test_a_filter_finds_a_tree_whenever_the_set_has_one(plain, visit):
    trees, path = plain
    page = visit(path)
    shares = trees.feature_usage()["share"]
    assert shares.between(0, 1, "neither").sum() >= 2
    for name, share in shares[shares > 0].items():
        for control, is_wanted in ("#with", True), ("#without", False):
            page.select_option(control, label=name)
            uses = {name in trees[rank].features for rank in ranks(page)}
            assert uses == ({is_wanted} if is_wanted or share < 1 else set())
            page.select_option(control, index=0)
    page.select_option("#leaves", index=1)
    assert {trees[rank].n_leaves for rank in ranks(page)} == {trees.size_distribution().index.min()}
    page.select_option("#leaves", index=0)
    page.check("#front")
    front = trees.evaluate("confusion", X, y).pareto_front("n_leaves", "accuracy")
    assert ranks(page) == list(front.index)
    assert page.locator(".dot.listed:not(.out)").count() == len(front)


def test_the_keyboard_sorts_and_opens(plain, visit):
    trees, path = plain
    page = visit(path)
    page.focus("#front")
    while page.evaluate("document.activeElement.textContent") != "accuracy":
        page.keyboard.press("Tab")
    for sign in 1, -1:
        page.keyboard.press("Enter")
        accuracies = [sign * np.mean(trees[rank].predict(X) == y) for rank in ranks(page)]
        assert accuracies == sorted(accuracies)
    while not page.evaluate("document.activeElement.textContent").startswith("Tree"):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.inner_text("#selected-name").split(" (")[0] == f"Tree {ranks(page)[0]}"
    assert page.evaluate("document.activeElement.id") == "selected"


def test_print_shows_the_whole_list_and_no_controls(explored, visit):
    page = visit(explored["classes"][2], 720)
    is_cut = "(list => list.scrollHeight > list.clientHeight)(document.querySelector('.tall'))"
    assert page.evaluate(is_cut)
    page.emulate_media(media="print")
    assert not page.evaluate(is_cut)
    assert not page.is_visible("#filters")
    assert page.evaluate("document.documentElement.scrollWidth") <= 720
    if folder := os.environ.get("SORTD_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/print.png", full_page=True)


def test_a_chosen_tree_is_the_one_recommended(plain, visit, tmp_path):
    model = sortd.SORTDClassifier().fit(X, y)
    sortd.write_report(model.choose(tree := plain[0][777]), X, y, tmp_path / "page.html", n_trees=1)
    page = visit(tmp_path / "page.html")
    assert copied(page, "#recommended", "Copy as rules") == tree.to_rules(simplify=True)
    assert f"right for {np.mean(tree.predict(X) == y):.1%}" in page.inner_text("#verdict")
    assert "“bought”" in page.inner_text("#lead")


def test_a_lone_leaf_and_an_evaluator_of_ones_own(visit, tmp_path):
    model = sortd.SORTDRegressor(max_depth=0).fit(X, TABLE["spent"])
    evaluator = sortd.PostEvaluator(lambda rows, label: 1, finalize=lambda count: {"<b>": count})
    sortd.write_report(model, X, TABLE["spent"], tmp_path / "page.html", evaluator=evaluator)
    page = visit(tmp_path / "page.html")
    assert (ranks(page), "<b>" in page.inner_text("#recommended-figures")) == ([0], True)


def test_a_report_of_an_empty_set_is_refused(tmp_path):
    with pytest.warns(sortd.SearchStoppedWarning):
        model = sortd.SORTDClassifier(time_limit=0).fit(X, y)
    with pytest.raises(ValueError, match="set is empty"):
        sortd.write_report(model, X, y, tmp_path / "report.html")


@pytest.mark.parametrize("width", WIDTHS)
def test_a_plugins_kind_of_target_has_its_own_words(width, visit, tmp_path):
    both = pd.DataFrame({NASTY: X["income"].fillna(0) / 1000, "years": X[NASTY] / 10})
    sortd.register_plugin(two_numbers)
    try:
        model = two_numbers.TwoNumberTrees(max_depth=2, max_num_trees=30).fit(X, both)
        sortd.write_report(model, X, both, tmp_path / "page.html")
    finally:
        sortd.unregister_plugin("two_numbers")
    page = visit(tmp_path / "page.html", WIDTHS[width])
    leaf = page.locator("#recommended .leaf").first.inner_text()
    assert model.tree_.to_rules().splitlines()[0].endswith(leaf.splitlines()[0])
    assert "scatter" in leaf
    assert "how widely they are scattered" in page.inner_text("#leaf-rows")
    assert "typical miss" in page.inner_text("#recommended-figures")
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[width]


def test_a_question_speaks_of_missing_values_only_if_one_can_arrive(visit, tmp_path):
    table, target = pd.DataFrame({"x": [1, 2, 3, np.nan] * 9}), [0, 1, 0, 0] * 9
    model = sortd.SORTDClassifier(max_depth=2, max_num_trees=10).fit(table, target)
    # A missing value takes the "no" side, so only there can it meet the second question.
    for root, remarks in ("x <= 1.5", 2), ("x <= 2.5", 1):
        model.tree_ = next(tree for tree in model.rashomon_set_ if str(tree).startswith(root))
        sortd.write_report(model, table, target, path := tmp_path / f"{remarks}.html")
        assert visit(path).inner_text("#recommended-tree").count("missing counts as no") == remarks


@pytest.mark.parametrize(
    ("task", "row_data", "charts", "words"),
    [
        ("risk", None, 2, "Brier score"),
        ("survival", {"event": "<b>flag"}, 1, "number at risk"),
        ("policy", {"treatment": "<u>arm"}, 1, "lottery"),
    ],
)
def test_each_task_draws_its_charts_and_keeps_names_as_text(
    task, row_data, charts, words, visit, tmp_path
):
    if row_data:
        pytest.importorskip(f"sortd_{task}")
    rng = np.random.default_rng(0)
    a, flag = rng.integers(0, 4, 600), rng.random(600) < 0.6
    columns = {
        "risk": {"<h1>y": np.where(rng.random(600) < 0.05 + a / 5, NASTY, "!")},
        "survival": {"<h1>y": rng.exponential(1 + 4 * a), "<b>flag": flag},
        "policy": {"<h1>y": rng.normal(flag * (a - 1.5)), "<u>arm": np.where(flag, NASTY, "!")},
    }
    table = pd.DataFrame({f"{NASTY}a": a, **columns[task]})
    found = sortd.explore(table, "<h1>y", task=task, row_data=row_data, max_depth=2)
    found.write_report(tmp_path / "page.html")
    for width in WIDTHS.values():
        page = visit(tmp_path / "page.html", width)
        assert page.locator("#charts svg").count() == charts
        assert "NaN" not in page.locator("#charts").inner_html()
        assert words in page.locator("body").inner_text()
        assert page.locator("img, u, h1").count() == 1
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OVERLAPS) == 0
