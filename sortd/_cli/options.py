"""Options that several commands share."""

import csv
import functools
import json
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

import sortd
from sortd._files.options import ReadOptions

Command = Callable[..., Any]
_BYTE_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_BYTE_UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


class Offered(click.Choice):  # type: ignore[type-arg]
    """The usual choices, or one of `more`. Asking for those loads the plugins, which is slow."""

    def __init__(self, usual: list[str], more: Callable[[], Iterable[str]]) -> None:
        super().__init__(usual)
        self._more = more

    def convert(self, value: Any, *context: Any, **named: Any) -> Any:
        known = self.choices if value in self.choices else [*self.choices, *self._more()]
        return click.Choice(list(dict.fromkeys(known))).convert(value, *context, **named)


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda f, apply: apply(f), decorators[::-1], command)


def pairs(
    flag: str, metavar: str, description: str, parse: Callable[[str], Any] = str
) -> Callable[[Command], Command]:
    """An option that is repeated as NAME=VALUE, and gives a dict."""

    def convert(_context: object, _option: object, given: tuple[str, ...]) -> dict[str, Any]:
        if wrong := [pair for pair in given if "=" not in pair]:
            raise click.BadParameter(f"{wrong[0]!r} is not of the form {metavar}.")
        return {name: parse(value) for name, value in (pair.split("=", 1) for pair in given)}

    return click.option(flag, multiple=True, metavar=metavar, callback=convert, help=description)


def json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def byte_size(_context: object, _option: object, text: str | None) -> int | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]i?|)b?", text.lower())
    if not found:
        raise click.BadParameter(f"{text!r} is not a size such as 500MB or 2GiB.")
    return int(float(found[1]) * _BYTE_UNITS[found[2]])


def _names(_context: object, _option: object, text: str | None) -> tuple[str, ...]:
    if text is None:
        return ()
    names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    if not any(name.strip() for name in names):
        raise click.BadParameter("give a name for each column, as in age,city,bought.")
    return tuple(names)


def check_output(output: str | None, *inputs: str) -> None:
    """Check the output's path now, so that a mistake fails before the work is done."""
    if output is None:
        return
    path = Path(output)
    if path.is_file() and any(Path(name).exists() and path.samefile(name) for name in inputs):
        raise ValueError(f"{output} is an input; writing there would destroy it.")
    folder = path.resolve().parent
    is_stream = path.exists() and not path.is_file()
    if path.is_dir() or not (is_stream or (folder.is_dir() and os.access(folder, os.W_OK))):
        raise ValueError(f"{output} cannot be written: it must be a file in a writable folder.")


def reading(command: Command) -> Command:
    """Adds the options for reading a table, and passes them on as `reading`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        own = {field.name: given.pop(field.name) for field in fields(ReadOptions)}
        return command(reading=ReadOptions(**own), **given)

    return together(
        click.option("--encoding", help="The text's encoding, if it is not Unicode."),
        click.option("--delimiter", help="The character between cells, or 'tab'."),
        click.option("--skip-rows", type=click.IntRange(0), help="Lines above the header."),
        click.option("--sheet", help="The sheet of a workbook, or the file in a zip archive."),
        click.option(
            "--names", callback=_names, metavar="A,B,C", help="Name columns that have no header."
        ),
        click.option("--no-header", is_flag=True, help="Call them 'column 1' and so on."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
        click.option(
            "--date-order", type=click.Choice(["dmy", "mdy"]), help="How 01/02/2024 reads."
        ),
        click.option(
            "--first-year",
            type=click.IntRange(1000, 9900),
            metavar="YEAR",
            help="The earliest that a two-digit year stands for.",
        ),
        click.option("--missing", multiple=True, help="Another spelling of a missing value."),
        click.option("--categorical", multiple=True, metavar="COLUMN", help="Read it as text."),
        click.option(
            "--parse",
            multiple=True,
            metavar="COLUMN",
            help="Find numbers or dates in declared text.",
        ),
        click.option("--keep-all-rows", is_flag=True, help="Also totals and rows of labels."),
    )(gathered)


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress bar.")
model = click.argument("model_path", metavar="MODEL")
file = click.argument("file")
output = click.option(
    "--output", "-o", "path", required=True, metavar="PATH", help="The file to write."
)
drop = click.option(
    "--drop", multiple=True, metavar="COLUMN", help="A column not to use as a feature."
)
task = click.option(
    "--task",
    type=Offered(["classification", "regression", "risk"], lambda: sortd.list_targets()),
    help="By default inferred. Plugins add others, such as survival and policy.",
)
task_option = pairs(
    "--task-option",
    "NAME=VALUE",
    "A parameter of a plugin's task, such as budget=0.3.",
    json_or_text,
)
row_data = pairs("--row-data", "NAME=COLUMN", "A column, or A,B,C, that a plugin asks for.")
threads = click.option("--jobs", "--n-jobs", "n_jobs", type=int, help="Threads; -1 is all cores.")
optional_file = click.argument("file", required=False)
labelled = together(
    click.option(
        "--target", metavar="COLUMN", help="The column to predict, or A,B; by default as in fit."
    ),
    click.option("--weight", metavar="COLUMN", help="The column of sample weights."),
    row_data,
    click.option("--drop-missing-target", is_flag=True, help="Leave out rows without a target."),
)
evaluator = together(
    click.option(
        "--evaluator", "-e", metavar="NAME", help="Such as loss. By default the task's own."
    ),
    pairs("--option", "NAME=VALUE", "An argument of the evaluator, such as pos_label=yes."),
)
unique = click.option(
    "--unique", is_flag=True, help="Count the trees that agree on every possible input as one."
)
skeleton = click.option(
    "--skeleton",
    multiple=True,
    metavar="[PLACE:]TEST",
    help="A fixed test, such as age. Repeat it for 'no: pay <= 900' or 'no.yes: leaf'.",
)
filters = together(
    click.option("--with", "with_features", multiple=True, metavar="FEATURE", help="Require it."),
    click.option("--without", "without_features", multiple=True, metavar="FEATURE", help="Ban it."),
    click.option("--root", "root_feature", metavar="FEATURE", help="Require it at the root."),
    click.option("--max-leaves", type=click.IntRange(1), help="The most leaves."),
    click.option("--max-depth", type=click.IntRange(0), help="The greatest depth."),
    skeleton,
)
