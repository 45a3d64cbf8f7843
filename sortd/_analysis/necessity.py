"""How far the optimum rises without each column."""

import math
from typing import Any

import pandas as pd

from sortd._analysis.duplicates import duplicate_columns
from sortd._analysis.refits import Refit, run_all
from sortd._models.base import SORTDEstimator
from sortd._plugin_api.constraint import InfeasibleError
from sortd._sets.rashomon_set import contents
from sortd._sets.tree import Tree, flat
from sortd._support.messages import warn
from sortd._tables.table import as_table


def necessity_table(
    model: SORTDEstimator, refit: Refit, X: Any, n_jobs: int | None, verbose: bool
) -> pd.DataFrame:
    best, columns = refit.fit(1)[0], refit.columns
    if (trees := model.rashomon_set_) and not math.isclose(trees[0].objective, best.objective):
        warn(
            f"The best objective is {best.objective:.6g} on these rows, but was "
            f"{trees[0].objective:.6g}, so the model was fitted on other rows or weights. The "
            "margins hold for new searches on these rows, and need not hold for the model's trees."
        )
    twins = duplicate_columns(contents(trees).schema, as_table(X), refit.weights > 0)
    alone = [(position,) for position in range(len(columns))]
    together = [tuple(sorted([position, *own])) for position, own in enumerate(twins)]
    # The best tree stays the best without any columns that it does not test.
    used = {columns.index(name) for name in best.features}
    due = [own for own in dict.fromkeys(alone + together) if not used.isdisjoint(own)]
    found = run_all(_best_without, [(refit, own) for own in due], n_jobs, verbose)
    bests = dict.fromkeys(alone + together, best) | dict(zip(due, found, strict=True))

    def margin(left_out: tuple[int, ...]) -> float:
        if (tree := bests[left_out]) is None:
            return math.inf
        return (flat(tree).cost - flat(best).cost) / flat(best).schema.unit

    frame = pd.DataFrame(index=pd.Index(columns, name="feature"))
    frame["margin"] = list(map(margin, alone))
    frame["duplicates"] = [tuple(columns[at] for at in own) for own in twins]
    frame["joint_margin"] = list(map(margin, together))
    frame["tree"] = [bests[own] for own in alone]
    frame.attrs["optimum"] = best.objective
    return frame


def _best_without(refit: Refit, columns: tuple[int, ...]) -> Tree | None:
    try:
        trees = refit.fit(1, columns)
    except InfeasibleError:
        return None
    return trees[0] if trees else None
