"""The steps of `explore`, in order. Only `scores` reads the test rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sortd._explore import leaks, tuning, variety
from sortd._explore.clock import Clock
from sortd._explore.exploration import Exploration
from sortd._explore.fairness import FairTrees, limits_to_try
from sortd._explore.groups import groups_of
from sortd._explore.problem import Problem
from sortd._explore.scores import scores
from sortd._files.options import option
from sortd._models.base import SORTDEstimator
from sortd._models.for_task import remember_row_data
from sortd._models.held_tree import state_of, update_state
from sortd._plugin_api.rows import positive_class
from sortd._presentation import measures
from sortd._presentation.report.subject import Findings, Subject
from sortd._sets.rashomon_set import at_ranks
from sortd._sets.tree import flat
from sortd._support.messages import counted, percent, quoted
from sortd._tables.binarizer import Binarizer
from sortd._tables.spelling import text_of
from sortd.targets import Classes, Numbers

# A tree for accuracy is of use if it removes this share of the errors of guessing.
_USEFUL = 0.1


class Explorer:
    def __init__(
        self, problem: Problem, clock: Clock, source: str | None, names: Mapping[str, Any]
    ) -> None:
        """`source` names the file, and `names` is the row data as the user gave it."""
        self._problem, self._clock, self._source, self._names = problem, clock, source, names
        self._limits: list[float] = []
        self._row_data: dict[str, Any] = {}
        train, test = problem.train.sensitive, problem.test.sensitive
        self._groups = (None, None) if train is None else groups_of(train, test, problem.notes)

    def plan_fairness(self, measure: str, max_gap: float | None, pos_label: Any) -> None:
        """Check the fairness options now, so that a mistake fails before the searches run."""
        self._measure, self._max_gap, kind = measure, max_gap, self._problem.kind
        groups, classes = self._groups[0], kind.class_list
        if pos_label is not None:
            pos_label = text_of(pos_label) if classes and isinstance(classes[0], str) else pos_label
            positive_class(kind, pos_label)
            self._row_data["pos_label"] = pos_label
        has_no_fair_trees = not isinstance(kind, Classes | Numbers) or bool(kind.outputs)
        if has_no_fair_trees:
            need = f"Fair trees are sought only for the task 'classification', not {kind.task!r}."
        elif groups is not None and (pos_label is not None or len(classes) == 2):
            self._limits = limits_to_try(measure, max_gap)
            self._row_data = {"sensitive_features": groups, "pos_label": pos_label}
            return
        else:
            need = "But fair trees need two classes, or one that is named as positive."
        if max_gap is not None:
            usual = "A largest gap needs a sensitive column and a positive class."
            raise ValueError(need if has_no_fair_trees else usual)
        if groups is not None:
            shown = "No tree asks about the sensitive column, and its groups are shown."
            self._problem.notes.append(f"{shown} {need}")

    def _note_the_class_shown(self) -> None:
        kind, named = self._problem.kind, self._row_data.get("pos_label")
        if kind.outputs and len(kind.class_list) == 2 and named == kind.class_list[0]:
            first, second = map(quoted, kind.class_list)
            self._problem.notes.append(
                f"The leaves give the chance of {second}. That of {first} is the rest."
            )

    def run(self, max_depth: int, n_jobs: int | None, may_turn_to_risks: bool) -> Exploration:
        clock, notes = self._clock, self._problem.notes
        counters = leaks.warn_of_leaks(self._problem, clock.part(1 / 4))
        binarizer = Binarizer(thresholds=dict.fromkeys(counters, ())) if counters else None
        shared = {"max_depth": max_depth, "binarizer": binarizer, "n_jobs": n_jobs}
        template, losses = self._tuned(shared)
        for_accuracy = None
        if may_turn_to_risks and self._max_gap is None and self._is_no_better_than_a_guess(losses):
            for_accuracy = self._fair_trees_aside(template)
            self._problem = self._problem.as_risks()
            template, losses = self._tuned(shared)
        problem = self._problem
        self._note_the_class_shown()
        clock.show("finding the best tree", 0.5)
        free = tuning.deepest_in_time(template, problem, clock)
        ranks = variety.grow(free, problem, clock.part(1 / 3))
        free.set_params(time_limit=None)
        remember_row_data(free, self._names)
        model, reason, fair = self._recommend(free, len(losses))
        clock.show("testing", 0.9)
        tested, train, test = scores(model, problem, clock), problem.train, problem.test
        others, held_out = fair.with_notes() if fair else [], (test.X, test.y, self._groups[1])
        subject = Subject(
            free,
            train.X,
            train.y,
            self._measure if fair else None,
            self._row_data,
            source=self._source,
            target=problem.target,
            given_groups=self._groups[0],
            findings=Findings(model.tree_, reason, ranks, others, tested, held_out, notes),
        )
        if problem.target:
            update_state(model, source=state_of(model).source | {"target": problem.target})
        different, shown = at_ranks(free.rashomon_set_, ranks), fair or for_accuracy
        table = shown and shown.table
        return Exploration(
            model, reason, tested, different, table, losses, test.positions, notes, _subject=subject
        )

    def _tuned(self, shared: dict[str, Any]) -> tuple[SORTDEstimator, pd.DataFrame]:
        """An estimator with the price of a leaf that did best, and the losses of all prices."""
        problem = self._problem
        own = problem.judge.parameters(problem.kind.encode(problem.train.y))
        usual = {"max_num_trees": 1, "ignore_trivial_extensions": True, "cutpoints": "guided"}
        template = clone(problem.estimator).set_params(**usual | shared | own)
        losses = tuning.cross_validated(template, problem, self._clock.part(1 / 2))
        return template.set_params(cost_complexity=tuning.best_penalty(losses)), losses

    def _is_no_better_than_a_guess(self, losses: pd.DataFrame) -> bool:
        """Judges the tree for accuracy. If it is no better, adds a note on the turn to risks."""
        kind = self._problem.kind
        if not isinstance(kind, Classes) or losses.empty:
            return False
        counts = np.bincount(kind.encode(self._problem.train.y))
        own, guessing = losses[tuning.best_penalty(losses)].mean(), 1 - counts.max() / counts.sum()
        if own <= (1 - _USEFUL) * guessing:
            return False
        commonest = quoted(kind.class_list[counts.argmax()])
        self._problem.notes.append(
            f"In cross-validation a tree for accuracy was wrong for {percent(own)} of the rows, "
            f"and always guessing {commonest} for {percent(guessing)}. Such a tree tells little, "
            "so these trees give each class's chance instead. "
            f"{option('task', 'classification')} keeps to classes."
        )
        return True

    def _fair_trees(self, free: SORTDEstimator, clock: Clock) -> FairTrees:
        own = self._measure, self._limits, self._row_data
        return FairTrees.search(free, self._problem, *own, clock)

    def _fair_trees_aside(self, template: SORTDEstimator) -> FairTrees | None:
        """The fair trees for accuracy. They are still given, but none will be recommended."""
        if not self._limits:
            return None
        clock = self._clock.part(1 / 3)
        fair = self._fair_trees(tuning.deepest_in_time(template, self._problem, clock), clock)
        self._limits, self._row_data = [], {"pos_label": self._row_data["pos_label"]}
        self._problem.notes.append(
            "A limit on the gap between groups is about predicted classes, so the recommended tree "
            f"is under none. A limit such as {option('max_gap', 0.05)} recommends a fair "
            "tree for accuracy."
        )
        return fair

    def _recommend(
        self, free: SORTDEstimator, folds: int
    ) -> tuple[SORTDEstimator, str, FairTrees | None]:
        train, reason = self._problem.train, _why_best(free, folds)
        if not self._limits:
            return *self._without_doubt(free, reason), None
        fair = self._fair_trees(free, self._clock.part(3 / 4))
        positive = Subject(free, train.X, train.y, row_data=self._row_data).positive_text
        tree, why = fair.recommend(self._max_gap, measures.rate(self._measure, positive))
        if tree is None:
            return free.choose(free.tree_), f"{reason} {why}", fair
        return free.choose(tree, train.X, train.y), why, fair

    def _without_doubt(self, free: SORTDEstimator, reason: str) -> tuple[SORTDEstimator, str]:
        judge = self._problem.judge
        if doubt := judge.doubt(flat(free.tree_).predicted):
            if (other := variety.first_without_doubt(free, judge)) is not None:
                reason = reason.replace("this one fits", "tree 0 fits")
                why = f"But tree 0 has {doubt}, so this one, which is nearly as good, is preferred."
                return free.choose(other), f"{reason} {why}"
            self._problem.notes.append(
                f"The recommended tree has {doubt}, and so has each that is nearly as good. No "
                "number of rows proves that, so go by the leaf's interval."
            )
        return free.choose(free.tree_), reason


def _why_best(model: SORTDEstimator, folds: int) -> str:
    parameters = model.get_params()
    trees = f"the trees with up to {counted(parameters['max_depth'], 'question')} on a path"
    price = f"{100 * parameters['cost_complexity']:g}%"
    unit = model.target_.wording.whole
    origin = "did best in cross-validation" if folds else "is a usual one"
    outcome = "this one fits the training rows best"
    if model.tree_.n_leaves == 1:
        outcome = "none beats one guess for all rows"
    return (
        f"Of {trees} that were searched, {outcome}, given that each leaf must earn its place by "
        f"explaining {price} of {unit}. That price {origin}."
    )
