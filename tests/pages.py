"""What the tests of the report share."""

import re

NASTY = "</script><img src=x onerror=\"document.title='run'\"> $\\x$ /*DATA*/ " + "W" * 40
WIDTHS = {"laptop": 1280, "phone": 360}
OVERLAPS = """() => {
  const boxes = [...document.querySelectorAll(".node")].map((node) => node.getBoundingClientRect());
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return boxes.filter((a) => boxes.some((b) => a !== b && meet(a, b))).length;
}"""
CUT_OFF = """() => [...document.querySelectorAll(".scroll")]
  .filter((box) => box.scrollWidth > box.clientWidth).length"""


def figures(cells):
    return [float(re.sub("[,%]", "", text)) for text in cells.all_inner_texts()]


def copied(page, section, label):
    page.locator(section).get_by_role("button", name=label).first.click()
    page.locator(section).get_by_text("Copied.").first.wait_for()
    return page.evaluate("navigator.clipboard.readText()")
