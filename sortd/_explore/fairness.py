"""The best trees at several limits on the gap between groups, and which of them to recommend."""

import inspect
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sortd._explore.clock import Clock
from sortd._explore.columns import GROUPS
from sortd._explore.groups import too_small
from sortd._explore.problem import Part, Problem
from sortd._models.base import SORTDEstimator, fit_quietly
from sortd._plugin_api.constraint import Constraint, InfeasibleError
from sortd._plugin_api.objective import TrainingData
from sortd._plugin_api.rows import positive_class
from sortd._registry import list_constraints, list_evaluators
from sortd._sets.rashomon_set import set_of
from sortd._sets.tree import Tree, flat
from sortd._support import checks
from sortd._support.messages import ColumnWarning, leaf_count, percent, quoted, unknown

_LIMITS = (0.1, 0.05, 0.02, 0.01)
# Unless a limit is demanded, the recommended tree gives up at most this much training accuracy.
_AFFORDABLE = 0.01
_ROUNDING = 1e-12
# A measure that takes this argument can leave groups out of its gap.
_IGNORED = "ignored_groups"
_COLUMNS = ["tree", "accuracy", "gap", "proven"]
_MORE_LEAVES = " More leaves fit the training rows better, but need not do better on new rows."


def fairness_measures() -> list[str]:
    """The names that stand both for an evaluator and for a constraint between groups."""
    evaluators, constraints = list_evaluators(), list_constraints()
    by_groups = [n for n, kind in constraints.items() if kind.row_data == (GROUPS,)]
    return [name for name in by_groups if name in evaluators]


def _limits_to_try(measure: str, max_gap: float | None) -> list[float]:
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
class Comparison:
    """Which groups are compared in what, and the limits on their gap."""

    measure: str
    demanded: float | None
    limits: list[float]
    groups: pd.Series
    # What both the measure's constraint and its evaluator are given.
    options: dict[str, Any]

    @classmethod
    def of(
        cls, problem: Problem, measure: str, max_gap: float | None, pos_label: Any
    ) -> "Comparison | None":
        """None, with a note, if the measure is undefined for these groups."""
        groups, notes = problem.train.sensitive, problem.notes
        assert groups is not None
        limits = _limits_to_try(measure, max_gap)
        own = cls(measure, max_gap, limits, groups, {"pos_label": pos_label})
        if _IGNORED in inspect.signature(list_constraints()[measure]).parameters:
            ignored = too_small(groups)
            reasons = dict.fromkeys(ignored, "has too few training rows")
            own.options[_IGNORED] = ignored
            for name, lack in _one_sided(problem, groups, pos_label).items():
                others = [other for other in groups.unique() if other != name]
                if name not in ignored and own._fault(problem, ignored_groups=others):
                    ignored.append(name)
                    reasons[name] = f"has {lack} in training, so its rate is undefined"
            notes += [
                f"The group {name!r} {why}. It is shown, but not compared: no gap counts it."
                for name, why in reasons.items()
            ]
            if groups.nunique() - len(ignored) < 2:
                notes.append("No two groups are left to compare, so there are no fair trees.")
                return None
        if (fault := own._fault(problem)) and max_gap is None:
            notes.append(f"There are no fair trees. {fault}")
            return None
        return own

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of the evaluator."""
        return {GROUPS: self.groups, **self.options}

    def on_test_rows(self, tree: Tree, test: Part) -> str:
        """A sentence on the tree's gap there, or nothing if a group's rate is undefined."""
        arguments = self.arguments | {GROUPS: test.sensitive}
        try:
            evaluation = set_of(flat(tree)).evaluate(self.measure, test.X, test.y, **arguments)
        except ValueError:
            return ""
        gap = percent(evaluation.to_frame().loc[0, "gap"])
        return f"On the test rows, the gap between groups ({self.measure}) is {gap}."

    def constraint(self, limit: float, **changes: Any) -> Constraint:
        kind: Any = list_constraints()[self.measure]
        constraint: Constraint = kind(limit, **self.options | changes)
        return constraint

    def _fault(self, problem: Problem, **changes: Any) -> str:
        """Why the constraint cannot be stated for these groups, if it cannot."""
        kind, row_data = problem.kind, {GROUPS: self.groups.to_numpy()}
        data = TrainingData(problem.y, np.ones(len(problem.y)), kind.classes, row_data, target=kind)
        try:
            list(self.constraint(self.limits[0], **changes).limits(data))
        except ValueError as error:
            return str(error)
        return ""


def _one_sided(problem: Problem, groups: pd.Series, pos_label: Any) -> dict[str, str]:
    """The groups with no positive rows or no others, each with what it has."""
    positive = positive_class(problem.kind, pos_label)
    label = quoted(problem.kind.class_list[positive])
    shares = pd.Series(problem.y == positive).groupby(groups.to_numpy()).mean()
    lopsided = shares[shares.isin([0, 1])].items()
    return {str(name): f"{'only' if share else 'no'} {label} rows" for name, share in lopsided}


@dataclass(frozen=True)
class FairTrees:
    # By limit: the `tree`, its training `accuracy` and `gap`, and whether it is `proven` best.
    table: pd.DataFrame
    # Without a limit: the best tree's accuracy and leaves, and the gap of the tree that would be
    # recommended. A fair tree may have more leaves, since a limit on both does worse on new rows.
    free: tuple[float, int, float]

    @classmethod
    def search(
        cls,
        free: SORTDEstimator,
        chosen: Tree,
        problem: Problem,
        comparison: Comparison,
        clock: Clock,
    ) -> "FairTrees":
        train, notes, limits = problem.train, problem.notes, comparison.limits

        def measured(tree: Tree) -> tuple[float, float]:
            own = comparison.measure, train.X, train.y
            evaluation = set_of(flat(tree)).evaluate(*own, **comparison.arguments)
            accuracy, gap = evaluation.to_frame().loc[0, ["accuracy", "gap"]]
            return accuracy, gap

        figures, rows = (measured(free.tree_)[0], free.tree_.n_leaves, measured(chosen)[1]), {}
        row_data = train.row_data | {GROUPS: comparison.groups}
        for done, limit in enumerate(limits):
            # The first may be the one that was demanded, and even a stopped search has a tree.
            if done > 0 and clock.left == 0:
                notes.append(f"The time limit left no room for a gap of {_points(limit)}.")
                continue
            clock.show(f"the best tree with a gap of at most {_points(limit)}", 0.75 + done / 40)
            seconds = clock.part(1 / min(len(limits) - done, 2)).left
            model = clone(free).set_params(max_num_trees=1, time_limit=seconds)
            model.set_params(constraints=[*free.all_constraints(), comparison.constraint(limit)])
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", ColumnWarning)  # The first fit gave them.
                    fit_quietly(model, train.X, train.y, **row_data)
            except InfeasibleError:
                if limit == comparison.demanded:
                    raise
                notes.append(f"No tree that obeys your rules has a gap within {_points(limit)}.")
                continue
            has_tree = hasattr(model, "tree_")
            if not model.rashomon_set_:
                found = "a tree, but did not prove it best" if has_tree else "no tree"
                notes.append(f"For a gap of {_points(limit)}, a stopped search found {found}.")
            if has_tree:
                rows[limit] = [model.tree_, *measured(model.tree_), bool(model.rashomon_set_)]
        index = pd.Index(list(rows), name="limit", dtype=float)
        table = pd.DataFrame(list(rows.values()), index, _COLUMNS)
        return cls(table.sort_index(ascending=False), figures)

    def with_notes(self) -> list[tuple[Tree, str]]:
        """Each tree with a phrase that names its limit, the tightest limit first."""
        rows = self.table.sort_index().iterrows()
        return [(row.tree, f"the best{_within(limit, row.proven)}") for limit, row in rows]

    def recommend(self, max_gap: float | None, rate: str) -> tuple[Tree | None, str]:
        """The tree and the reason. None stands for the tree without a limit."""
        accuracy, leaves, gap = self.free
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
        more = _MORE_LEAVES * (row.tree.n_leaves > leaves)
        return row.tree, (
            f"This is the best tree{_within(limit, row.proven)}, {why}. Best means the fewest "
            f"training errors, with a price for each leaf. Its gap is {percent(row.gap)} and its "
            f"training accuracy {percent(row.accuracy)} with {leaf_count(row.tree.n_leaves)}, "
            f"against {percent(accuracy)} with {leaf_count(leaves)} for the best tree without a "
            f"limit.{more} The tree that would otherwise be recommended has a gap of "
            f"{percent(gap)}. {about}"
        )

    def _next_best(self, fairer: pd.DataFrame, max_gap: float | None) -> str:
        if max_gap is not None or fairer.empty:
            return ""
        limit, row = fairer.index[0], fairer.iloc[0]
        return (
            f" A gap within {_points(limit)} would take the best training accuracy from "
            f"{percent(self.free[0])} to {percent(row.accuracy)}. Whether that is worth it is for "
            "you to decide."
        )


def _points(limit: Any) -> str:
    return f"{100 * limit:g}%"


def _within(limit: Any, is_proven: bool) -> str:
    return f"{'' if is_proven else ' found'} with a gap within {_points(limit)}"
