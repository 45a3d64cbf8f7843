"""`--evaluator` and `--where`, which several commands share."""

import operator
import re
from typing import TYPE_CHECKING, Any

import click

from sortd import _lazy as lazy
from sortd._cli import options

if TYPE_CHECKING:
    import pandas as pd

    from sortd import Evaluation, RashomonSet

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_COMPARISONS |= {"==": operator.eq, "=": operator.eq}
_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|==|<|>|=)\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\s*")


def evaluator_for(
    model: Any, data: "lazy.Labelled", given: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The name of the evaluator that the options ask for, and its arguments."""
    target, texts = model.target_, given["option"]
    arguments = {name: options.json_or_text(text) for name, text in texts.items()}
    if "pos_label" in texts:
        arguments["pos_label"] = lazy.label_named(target.class_list, texts["pos_label"])
    usual = lazy.registry().unshadowed("evaluator", target.evaluator)
    return given["evaluator"] or usual, data.columns | arguments


def _conditions(_context: object, _option: object, texts: tuple[str, ...]) -> list[Any]:
    conditions = []
    for text in texts:
        if not (found := _CONDITION.fullmatch(text)):
            raise click.BadParameter(f"{text!r} is not a comparison such as 'gap<=0.01'.")
        conditions.append((found[1], _COMPARISONS[found[2]], float(found[3])))
    return conditions


where = click.option(
    "--where",
    multiple=True,
    callback=_conditions,
    metavar="TEST",
    help="The best tree with, say, 'gap<=0.01'.",
)


def first_meeting(evaluation: "Evaluation", conditions: list[Any]) -> "pd.DataFrame":
    """The metrics of the best tree that meets them all, indexed by its rank. It may be empty."""
    import numpy as np

    column = lazy.measured(evaluation).column
    meets = [compare(column(name), limit) for name, compare, limit in conditions]
    return evaluation.groups()[np.all(meets, 0)][:1].drop(columns="n_trees")


def none_meets(trees: "RashomonSet") -> str:
    is_whole = trees.stop_reason == "exhausted" and trees.is_exact
    more = "" if is_whole else " A larger set may hold one."
    return f"None of the {trees.size:,} saved trees meets the condition.{more}"
