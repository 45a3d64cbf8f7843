"""The best trees at several limits on the gap between groups, and which of them to recommend."""

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd
from sklearn.base import clone

from sortd._explore.clock import Clock
from sortd._explore.problem import Problem
from sortd._models.base import SORTDEstimator, fit_quietly
from sortd._registry import list_constraints, list_evaluators
from sortd._sets.rashomon_set import set_of
from sortd._sets.tree import Tree, flat
from sortd._support import checks
from sortd._support.messages import ColumnWarning, percent, unknown

_LIMITS = (0.1, 0.05, 0.02, 0.01)
# Unless a limit is demanded, the recommended tree gives up at most this much training accuracy.
_AFFORDABLE = 0.01
_ROUNDING = 1e-12
_COLUMNS = ["tree", "accuracy", "gap", "proven"]


def fairness_measures() -> list[str]:
    """The names that stand both for an evaluator and for a constraint between groups."""
    evaluators, constraints = list_evaluators(), list_constraints()
    by_groups = [n for n, kind in constraints.items() if kind.row_data == ("sensitive_features",)]
    return [name for name in by_groups if name in evaluators]


def limits_to_try(measure: str, max_gap: float | None) -> list[float]:
    """The limits on the gap. `max_gap` comes first, so that it is the surest to get time."""
    if (known := fairness_measures()) and measure not in known:
        raise ValueError(unknown("fairness measure", measure, known))
    if not known:
        raise ImportError(
            "Fair trees need the fairness plugin. In a clone of sortd: "
            "pip install ./plugins/fairness"
        )
    demanded = [] if max_gap is None else [checks.real("max_gap", max_gap, 0, 1)]
    return list(dict.fromkeys([*demanded, *_LIMITS]))


@dataclass(frozen=True)
class FairTrees:
    # By limit: the `tree`, its training `accuracy` and `gap`, and whether it is `proven` best.
    table: pd.DataFrame
    # The accuracy and the gap of the best tree without a limit.
    free: tuple[float, float]

    @classmethod
    def search(
        cls,
        free: SORTDEstimator,
        problem: Problem,
        measure: str,
        limits: list[float],
        row_data: dict[str, Any],
        clock: Clock,
    ) -> "FairTrees":
        train, notes = problem.train, problem.notes

        def measured(model: SORTDEstimator) -> tuple[float, float]:
            evaluation = set_of(flat(model.tree_)).evaluate(measure, train.X, train.y, **row_data)
            accuracy, gap = evaluation.to_frame().loc[0, ["accuracy", "gap"]]
            return accuracy, gap

        figures, rows, groups = measured(free), {}, row_data["sensitive_features"]
        for done, limit in enumerate(limits):
            # The first may be the one that was demanded, and even a stopped search has a tree.
            if done > 0 and clock.left == 0:
                notes.append(f"The time limit left no room for a gap of {_points(limit)}.")
                continue
            clock.show(f"the best tree with a gap of at most {_points(limit)}", 0.7 + done / 25)
            constraint = list_constraints()[measure](limit, pos_label=row_data["pos_label"])  # type: ignore[call-arg]
            seconds = clock.part(1 / min(len(limits) - done, 2)).left
            model = clone(free).set_params(max_num_trees=1, time_limit=seconds)
            model.set_params(constraints=[constraint])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ColumnWarning)  # The first fit gave them.
                fit_quietly(model, train.X, train.y, sensitive_features=groups)
            has_tree = hasattr(model, "tree_")
            if not model.rashomon_set_:
                found = "a tree, but did not prove it best" if has_tree else "no tree"
                notes.append(f"For a gap of {_points(limit)}, a stopped search found {found}.")
            if has_tree:
                rows[limit] = [model.tree_, *measured(model), bool(model.rashomon_set_)]
        index = pd.Index(list(rows), name="limit", dtype=float)
        table = pd.DataFrame(list(rows.values()), index, _COLUMNS)
        return cls(table.sort_index(ascending=False), figures)

    def with_notes(self) -> list[tuple[Tree, str]]:
        """Each tree with a phrase that names its limit, the tightest limit first."""
        rows = self.table.sort_index().iterrows()
        return [(row.tree, f"the best{_within(limit, row.proven)}") for limit, row in rows]

    def recommend(self, max_gap: float | None, rate: str) -> tuple[Tree | None, str]:
        """The tree and the reason. None stands for the best tree without a limit."""
        accuracy, gap = self.free
        about = f"The gap is how far apart the groups are in {rate}, on the training rows."
        fairer = self.table[self.table["gap"] < gap - _ROUNDING]
        cheap = fairer[fairer["accuracy"] >= accuracy - _AFFORDABLE - _ROUNDING]
        # A lone leaf has no gap, but tells nobody apart.
        cheap = cheap[[tree.n_leaves > 1 for tree in cheap["tree"]]] if len(cheap) else cheap
        if max_gap is not None and gap > max_gap + _ROUNDING:
            if max_gap not in self.table.index:
                raise ValueError(
                    f"No tree with a gap within {max_gap} was found in the time limit."
                )
            limit, why = max_gap, "as was asked"
        elif max_gap is None and len(cheap):
            limit = cheap.index.min()
            why = "the tightest limit that costs at most 1 point of accuracy"
        else:
            return None, f"Its gap is {percent(gap)}. {about}{self._next_best(fairer, max_gap)}"
        row = self.table.loc[limit]
        return row.tree, (
            f"This is the best tree{_within(limit, row.proven)}, {why}. Its gap is "
            f"{percent(row.gap)} and its accuracy {percent(row.accuracy)}, against {percent(gap)} "
            f"and {percent(accuracy)} for the best tree without a limit. {about}"
        )

    def _next_best(self, fairer: pd.DataFrame, max_gap: float | None) -> str:
        if max_gap is not None or fairer.empty:
            return ""
        limit, row = fairer.index[0], fairer.iloc[0]
        return (
            f" A gap within {_points(limit)} would take the accuracy from {percent(self.free[0])} "
            f"to {percent(row.accuracy)}. Whether that is worth it is for you to decide."
        )


def _points(limit: Any) -> str:
    return f"{100 * limit:g}%"


def _within(limit: Any, is_proven: bool) -> str:
    return f"{'' if is_proven else ' found'} with a gap within {_points(limit)}"
