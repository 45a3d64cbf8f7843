"""Runs the examples of the manual's pages.

As a script, it writes the outputs and the pictures of the given pages again, or of all:
python tests/manual.py [PAGE ...]
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib
from helpers import ROOT
from matplotlib import pyplot

import sortd
from sortd._cli import main

matplotlib.use("Agg")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("**/*.md"))]
# A block that runs, and then what the page shows of it.
_EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>(?s:.*?))^```\n"
    r"(\n```output\n(?P<output>(?s:.*?))^```\n)?(?P<pictures>(\n!\[.*\n)*)",
    re.MULTILINE,
)


class Example(NamedTuple):
    shown: re.Match
    printed: str
    # By the path of each picture that follows it, the figure or the file that it has made.
    pictures: dict


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def commands(code):
    lines = code.replace("\\\n", "").splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("sortd ")]


def examples(page):
    """Runs a page's examples in the current folder. Python's warnings are left to the caller."""
    names = {"__name__": __name__}
    for shown in _EXAMPLE.finditer(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if shown["language"] == "python":
                exec(compile(shown["code"], page.name, "exec"), names)
            for command in commands(shown["code"]) if shown["language"] == "sh" else ():
                assert main(command) == 0, command
        text = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        yield Example(shown, text, _pictures(page, shown))
        pyplot.close("all")


def _pictures(page, shown):
    figures, found = list(map(pyplot.figure, pyplot.get_fignums())), {}
    for link in re.findall(r"\]\((.*)\)", shown["pictures"]):
        path = (page.parent / link).resolve()
        written = [own for own in Path().glob(f"{path.stem}.*") if own.suffix in (".svg", ".html")]
        found[path] = written[0].resolve() if written else figures.pop(0)
    assert figures == [], f"The page does not show a figure of:\n{shown['code']}"
    return found


def _save(source, path):
    if not isinstance(source, Path):
        source.savefig(path, dpi=100, bbox_inches="tight")
    elif source.suffix == path.suffix:
        shutil.copyfile(source, path)
    else:
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1000,840"]
        command = ["chromium", *flags, f"--screenshot={path}", source]
        subprocess.run(command, check=True, capture_output=True)


def rewrite(page):
    text, outputs = page.read_text("utf-8"), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for shown, printed, pictures in examples(page):
            outputs += [(shown.span("output"), printed)] if shown["output"] is not None else []
            for path, source in pictures.items():
                _save(source, path)
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("always", sortd.ColumnWarning)
    for own in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        rewrite(own)
