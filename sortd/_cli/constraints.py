"""`--constraint`: from names and limits to constraints, and a look at the columns that they get."""

import inspect
from collections.abc import Sequence
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import options
from sortd._cli.output import note

# A column with more values than this share of its rows does not hold groups.
_MOST_GROUPS = 1 / 4

flag = options.pairs(
    "--constraint", "NAME=LIMIT", "Such as equalized-odds=0.02. See `sortd plugins`."
)
confidence = click.option(
    "--confidence", type=float, help="Such as 0.95: tighten the constraints by their intervals."
)


def named(
    limits: dict[str, str], pos_label: object, confidence: float | None
) -> "list[sortd.Constraint] | None":
    given = {"pos_label": pos_label, "confidence": confidence}
    given = {name: value for name, value in given.items() if value is not None}
    if given and not limits:
        raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --constraint.")
    constraints = []
    for name, text in limits.items():
        kind = lazy.registry().find("constraint", name)
        try:
            limit = float(text)
        except ValueError:
            raise ValueError(
                f"The limit of {name} must be a number such as 0.02, not {text!r}."
            ) from None
        own = {k: v for k, v in given.items() if k in inspect.signature(kind).parameters}
        if "confidence" in given.keys() - own.keys():
            note(f"sortd: warning: {name} takes no --confidence, so its limit stays as it is.")
        constraints.append(kind(limit, **own))
    return constraints or None


def check_row_data(constraints: "Sequence[sortd.Constraint]", columns: dict[str, Any]) -> None:
    askers = {name: constraint for constraint in constraints for name in constraint.row_data}
    for name, constraint in askers.items():
        if name not in columns:
            raise ValueError(f"{type(constraint).__name__} needs --row-data {name}=COLUMN.")
        # A slip of the pen makes a group of one row, which can rule out nearly every tree.
        counts = columns[name].value_counts()
        alone = counts.index[counts == 1].tolist()
        if alone and len(counts) <= _MOST_GROUPS * counts.sum():
            note(f"sortd: warning: only one row has {alone[0]!r} in {name}. Is that meant?")
