"""The report's two tools, used in Chromium as a reader would. They must agree with the library."""

import os
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import needs_browser
from pages import NASTY, OVERLAPS, WIDTHS, copied, figures
from samples import customers

import sortd
from sortd._presentation.report import held_set

CITY = "<u>home city"
TABLE = customers(200).rename(columns={"age": NASTY, "home city": CITY})
TABLE = TABLE.replace({"Bonn": "<img src=x>", "yes": "<i>yes"}).drop(columns="joined")
X = TABLE.iloc[:, :4]
MODELS = {
    "classes": (sortd.SORTDClassifier(cost_complexity=0.004, max_num_trees=3000), "bought"),
    "risks": (sortd.SORTDClassifier("brier", max_num_trees=500, cutpoints="all"), "bought"),
    "numbers": (
        sortd.SORTDRegressor(binarizer=sortd.Binarizer(category_sets=True, missing="either")),
        "spent",
    ),
}
pytestmark = [needs_browser, pytest.mark.newest_only]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tools")
    for name, (model, target) in MODELS.items():
        sortd.write_report(model.fit(X, TABLE[target]), X, TABLE[target], folder / f"{name}.html")
    return {name: (model, folder / f"{name}.html") for name, (model, _) in MODELS.items()}


def check_layout(page, section, name, screen):
    if folder := os.environ.get("SORTD_SCREENSHOTS"):
        page.locator(section).screenshot(path=f"{folder}/{name}-{screen}.png")
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[screen]
    assert page.evaluate(OVERLAPS) == 0
    assert page.locator("img, u, main i:not(:empty)").count() == 0
    assert not re.search(r"NaN|undefined|null|\[object", page.inner_text(section))


def rows_of(page, table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    return page.eval_on_selector_all(f"{table} tbody tr", script)


def offered(page):
    while (more := page.get_by_role("button", name="Show more")).count():
        more.click()
    return rows_of(page, ".options")


def as_offered(test):
    return "Stop here, with a leaf" if test == "leaf" else test.replace("<= ", "≤\u00a0") + "?"


def with_choice(top, slot, choice):
    if not slot:
        return choice
    sides = {"yes": top.yes, "no": top.no}
    sides[slot[0]] = with_choice(sides[slot[0]], slot[1:], choice)
    return sortd.Split(top.column, top.at, **sides, missing=top.missing)


def split_at(trees, top, slot, test):
    """The split for a test, taken from a tree that has it in that slot."""
    for tree in trees.filter(skeleton=top):
        node, own = tree.to_dict(), sortd.Split.of(tree, 9) if tree.depth else "leaf"
        for side in slot:
            node, own = node["true" if side == "yes" else "false"], getattr(own, side)
        if node.get("feature", "leaf") == test:
            return own if test == "leaf" else sortd.Split(own.column, own.at, missing=own.missing)
    raise AssertionError(test)


@pytest.mark.parametrize("screen", WIDTHS)
@pytest.mark.parametrize("name", MODELS)
def test_a_reader_builds_a_tree(reports, visit, name, screen):
    model, path = reports[name]
    page, trees, top = visit(path, WIDTHS[screen]), model.rashomon_set_, None
    for step in range(3):
        options = trees.next_splits(top)
        place = options["slot"].iloc[-1]
        slot, options = place.split(".") * (top is not None), options[options["slot"] == place]
        page.locator("#builder .open").last.click()
        shown = {
            text: (int(count.replace(",", "")), float(best)) for text, count, best in offered(page)
        }
        assert shown == {
            as_offered(own.test): (own.n_trees, pytest.approx(own.objective, rel=1e-4))
            for own in options.itertuples()
        }
        chosen = options.iloc[min(step + 1, len(options) - 1)]
        page.get_by_role("button", name=as_offered(chosen["test"]), exact=True).click()
        top = with_choice(top, slot, split_at(trees, top, slot, chosen["test"]))
        assert page.inner_text("#builder-status").startswith(f"{chosen['n_trees']:,} of ")
    check_layout(page, "#builder", f"building-{name}", screen)
    status, best = page.inner_text("#builder-status"), trees.filter(skeleton=top)[0]
    page.click("#builder-finish")
    assert f"--rank {trees.index(best)} " in copied(page, "#builder", "Copy the command")
    assert page.locator("#builder .leaf").count() == best.n_leaves
    check_layout(page, "#builder", f"built-{name}", screen)
    page.click("#builder-undo")
    assert page.inner_text("#builder-status") == status
    page.click("#builder-restart")
    assert page.inner_text("#builder-status").startswith(f"{trees.size:,} of ")


def tab_to(page, script):
    for _ in range(40):
        if page.evaluate(f"(element => {script})(document.activeElement)"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(script)


@pytest.mark.parametrize("screen", WIDTHS)
def test_the_keyboard_builds_a_tree_and_the_command_saves_it(run, visit, tmp_path, screen):
    table = TABLE.drop(columns="spent").assign(bought=TABLE["bought"].mask(TABLE.index == 7))
    table.to_csv(file := "-my 'data'.csv", index=False)
    assert run("explore --target bought -q --save '$(m)' -o page.html --", file)[0] == 0
    page, trees = visit(tmp_path / "page.html", WIDTHS[screen]), sortd.load("$(m)").rashomon_set_
    page.focus("#builder-finish")
    questions = []
    while page.locator("#builder .open").count():
        tab_to(page, "element.matches('.options tbody button')")
        questions.append(page.evaluate("document.activeElement.textContent"))
        page.keyboard.press("Enter")
        assert page.evaluate("document.activeElement.id") == "builder-prompt"
    tab_to(page, "element.textContent === 'Copy the command'")
    page.keyboard.press("Enter")
    page.locator("#builder").get_by_text("Copied.").wait_for()
    assert run("", *shlex.split(page.evaluate("navigator.clipboard.readText()"))[1:])[0] == 0
    saved = sortd.load("chosen.sortd").tree_
    tests = re.sub(r"(?m)^.*(yes|no): +| \(missing: no\)", "", str(saved)).splitlines()
    assert [as_offered("leaf" if own.startswith("predict") else own) for own in tests] == questions
    assert saved.objective == trees[0].objective


def enter(page, row):
    for name, value in row.items():
        field = page.get_by_label(name, exact=True)
        if name == "member" and field.count():
            field.select_option("1" if value else "0")
        elif name == CITY and field.count():
            field.select_option(label=value)
        elif field.count():
            field.fill("" if pd.isna(value) else str(value))


def in_words(condition, row):
    """A condition of the library, as the page writes it."""
    if found := re.fullmatch(r"(?:([\d.]+) < )?(.*) (<=|>) ([\d.]+)", condition):
        low, name, sign, end = found.groups()
        if row[name] <= float(low := end if sign == ">" else low or "-inf"):
            return f"{name}: raise to just over {low}"
        if row[name] > float(end):
            return f"{name}: lower to {end}"
    text = re.sub(r"^([\d.]+) < (.*) <= ([\d.]+)$", r"\2: over \1 and at most \3", condition)
    text = re.sub(r" <= ([\d.]+)$", r": at most \1", re.sub(r" > ([\d.]+)$", r": over \1", text))
    flags = {"member": "member: yes (1)", "not member": "member: no (0)"}
    return flags.get(text, text.replace(f"{CITY} = ", f"{CITY}: "))


@pytest.mark.parametrize("screen", WIDTHS)
@pytest.mark.parametrize("name", MODELS)
def test_a_reader_tries_cases(reports, visit, name, screen):
    model, path = reports[name]
    page, trees, counts = visit(path, WIDTHS[screen]), model.rashomon_set_, set()
    for place, share in zip([0, 3, 5, 14, 22, 41], [95, 50, 100, 75, 95, 50], strict=True):
        row, free = X.loc[place], [own for own in X if own != NASTY or place % 2]
        free = free if place != 22 else []
        enter(page, row)
        page.select_option("#case-share", str(share))
        for box in page.locator("#case-form [type=checkbox]").all():
            box.set_checked(box.get_attribute("aria-label").removesuffix(" may change") in free)
        votes, own = trees.votes(X.loc[[place]]).iloc[0], model.predict(X.loc[[place]])[0]
        if name == "numbers":
            assert figures(page.locator(".ranges td")) == pytest.approx(list(votes), rel=1e-3)
            assert figures(page.locator("#case-path .leaf")) == pytest.approx([own], rel=1e-3)
        else:
            shown = {label: float(text.strip("<>%")) for label, text, _ in rows_of(page, ".votes")}
            assert shown == pytest.approx((100 * votes[votes > 0]).to_dict(), abs=0.1)
        if name == "classes":
            assert own == page.inner_text("#case-path .leaf")
        if name == "risks":
            chance = model.predict_proba(X.loc[[place]])[0, 1]
            assert page.inner_text("#case-path .leaf") == f"{chance:.1%} chance of no"
            chances = 100 * trees.votes(X.loc[[place]], "probability").iloc[0]
            assert figures(page.locator(".ranges td")) == pytest.approx(list(chances), abs=0.051)
        ways, shown = trees.counterfactuals(row, free, share / 100), rows_of(page, ".ways")
        expected = {
            "\n".join(in_words(own, row) for own in way.condition.split(" and ")): 100 * way.share
            for way in ways.itertuples()
        }
        assert len(shown) == min(len(ways), 8)
        for text, _, points in shown:
            wanted = expected["as it is" if text == "no change" else text]
            assert float(points.strip("<>%")) == pytest.approx(wanted, abs=0.1)
        if ways.empty:
            said = re.search(r"brings is [<>]?([\d.]+)%", page.inner_text("#case-changes"))
            assert float(said[1]) == pytest.approx(100 * ways.attrs["most_share"], abs=0.1)
        counts.add(ways["n_changes"].max() if len(ways) else None)
    assert len(counts) > 1
    check_layout(page, "#case", f"case-{name}", screen)


@pytest.mark.parametrize("screen", WIDTHS)
def test_the_keyboard_enters_a_case_and_a_slip_is_not_guessed_at(reports, visit, screen):
    model, path = reports["classes"]
    page = visit(path, WIDTHS[screen])
    enter(page, X.loc[0])
    page.focus("#builder-finish")
    tab_to(page, "element.id === 'case-0'")
    for text in "", "4,5", "0x10", "60":
        page.keyboard.press("Control+A")
        page.keyboard.press("Delete")
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        assert page.is_visible("#case-answers") == (text == "60")
        assert (NASTY in page.inner_text("#case-fault")) == (text != "60")
    older = X[:1].assign(**{NASTY: 60})
    assert model.predict(older)[0] == page.inner_text("#case-path .leaf") != model.predict(X[:1])[0]
    assert NASTY in page.inner_text("#case-changes")
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    assert NASTY not in page.inner_text("#case-changes")


def test_a_page_that_holds_a_part_says_so_and_still_follows_the_chosen_tree(
    reports, visit, tmp_path, monkeypatch
):
    model, path = reports["risks"]
    assert visit(path).inner_text("#builder-part") == ""
    monkeypatch.setattr(held_set, "_MOST_ENTRIES", 50)
    chosen = model.choose(model.rashomon_set_[-1])
    sortd.write_report(chosen, X, TABLE["bought"], tmp_path / "part.html")
    page = visit(tmp_path / "part.html")
    for tool in "#builder", "#case":
        assert "only the best 10 of the 500 trees" in page.inner_text(tool)
    assert sum(int(count) for _, count, _ in offered(page)) == 10
    for place in range(5):
        enter(page, X.loc[place])
        chance = chosen.predict_proba(X.loc[[place]])[0, 1]
        assert f"{chance:.1%}" in page.inner_text("#case-path .leaf")


def test_a_tree_from_a_model_with_other_categories_gets_its_own_field(visit, tmp_path):
    table = pd.DataFrame({"c": ["a", "b", "c", "d"] * 10})
    y, model = table["c"] > "b", sortd.SORTDClassifier(max_depth=2, max_num_trees=5)
    other = model.fit(table, y).rashomon_set_.filter(with_features="c = d")[0]
    rows = table["c"] != "d"
    chosen = model.fit(table[rows], y[rows]).choose(other, table, y)
    sortd.write_report(chosen, table, y, tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    for value, expected in zip("abcd", y, strict=False):
        page.get_by_label("c, for the recommended tree", exact=True).select_option(label=value)
        assert page.inner_text("#case-path .leaf") == str(expected)


def test_the_form_starts_with_what_is_typical(visit, tmp_path):
    place = np.arange(100)
    table = pd.DataFrame({"gain": (place > 89) * 5000, "age": 20 + place * 7 % 41})
    table["note"] = np.where(place % 5, None, np.where(place % 2, "a", "b"))
    y = (table["gain"] > 0) | (table["age"] > 50) | (table["note"] == "a")
    sortd.write_report(sortd.SORTDClassifier().fit(table, y), table, y, tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.get_by_label("gain", exact=True).input_value() == "0"
    assert float(page.get_by_label("age", exact=True).input_value()) == table["age"].median()
    assert page.get_by_label("note", exact=True).locator("option:checked").inner_text() == "missing"


def test_the_tools_say_that_they_heed_no_limit_on_the_gap(visit, tmp_path):
    pytest.importorskip("sortd_fairness")
    found = sortd.explore(TABLE.drop(columns="spent"), "bought", sensitive="member", max_gap=0.05)
    found.write_report(tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    for tool in "#builder", "#case":
        assert "without any limit on the gap" in page.inner_text(tool)


def test_the_page_holds_no_rows(tmp_path):
    table = pd.DataFrame({"x": np.random.default_rng(0).random(99).round(9)})
    model = sortd.SORTDClassifier(cutpoints="all", max_depth=2).fit(table, y := table["x"] > 0.4)
    sortd.write_report(model, table, y, tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text()
    assert not [value for value in table["x"] if str(value) in text]
