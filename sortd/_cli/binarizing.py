"""The flags for how columns become tests."""

from typing import Any

import click

import sortd
from sortd._cli import options
from sortd._cli.rules import Find

flags = options.together(
    click.option(
        "--strategy",
        type=click.Choice(["quantile", "uniform", "supervised", "all"]),
        help="Where to cut numbers.",
    ),
    click.option("--n-thresholds", type=int, help="The most cuts in a column."),
    options.pairs("--thresholds", "COLUMN=A,B", "Your own cuts.", lambda text: text.split(",")),
    click.option("--max-categories", type=int, help="The most categories tested in a column."),
    click.option("--max-features", type=int, help="The most binary features in all."),
    click.option(
        "--category-sets", is_flag=True, default=None, help="Also test sets of categories."
    ),
    click.option(
        "--missing-side",
        type=click.Choice(["no", "either"]),
        help="Where a threshold sends a missing value. With either, the search chooses.",
    ),
)


def take(given: dict[str, Any], find: Find) -> dict[str, Any]:
    """Takes the flags out of `given`. Returns those that were set, as a binarizer's parameters."""
    given["missing"] = given.pop("missing_side")
    given["thresholds"] = {find(name): cuts for name, cuts in given["thresholds"].items()}
    names = sortd.Binarizer().get_params().keys() & given.keys()
    return {name: value for name in names if (value := given.pop(name)) not in (None, {})}
