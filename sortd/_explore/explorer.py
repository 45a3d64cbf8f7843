"""The steps of `explore`, in order."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sortd._explore import leaks, variety
from sortd._explore.clock import Clock
from sortd._explore.exploration import Exploration
from sortd._explore.fairness import Comparison, FairTrees
from sortd._explore.problem import Problem
from sortd._explore.scores import scores
from sortd._explore.simplicity import price_of_simplicity
from sortd._explore.study import Study
from sortd._files.options import option
from sortd._models.base import SORTDEstimator
from sortd._models.for_task import remember_row_data
from sortd._models.held_tree import state_of, update_state
from sortd._plugin_api.rows import positive_class
from sortd._presentation import measures
from sortd._presentation.report.subject import Findings, Subject
from sortd._sets.rashomon_set import at_ranks, rank_of
from sortd._sets.tree import Tree
from sortd._support.messages import percent, quoted
from sortd._tables.spelling import text_of
from sortd.targets import Classes, Numbers

# A tree for accuracy is of use if it removes this share of the errors of guessing.
_USEFUL = 0.1
_TURN = "A tree for accuracy hardly beat guessing, so this tree gives chances instead."


class Explorer:
    def __init__(
        self, problem: Problem, clock: Clock, source: str | None, names: Mapping[str, Any]
    ) -> None:
        """`source` names the file, and `names` is the row data as the user gave it."""
        self._problem, self._clock, self._source, self._names = problem, clock, source, names
        self._comparison: Comparison | None = None
        self._pos_label: Any = None

    def plan_fairness(self, measure: str, max_gap: float | None, pos_label: Any) -> None:
        """Check the fairness options now, so that a mistake fails before the searches run."""
        self._max_gap, kind = max_gap, self._problem.kind
        groups, classes = self._problem.train.sensitive, kind.class_list
        if pos_label is not None:
            pos_label = text_of(pos_label) if classes and isinstance(classes[0], str) else pos_label
            positive_class(kind, pos_label)
            self._pos_label = pos_label
        has_no_fair_trees = not isinstance(kind, Classes | Numbers) or bool(kind.outputs)
        if has_no_fair_trees:
            need = f"Fair trees are sought only for the task 'classification', not {kind.task!r}."
        elif groups is not None and (pos_label is not None or len(classes) == 2):
            self._comparison = Comparison.of(self._problem, measure, max_gap, pos_label)
            return
        else:
            need = "But fair trees need two classes, or one that is named as positive."
        if max_gap is not None:
            usual = "A largest gap needs a sensitive column and a positive class."
            raise ValueError(need if has_no_fair_trees else usual)
        if groups is not None:
            shown = "No tree asks about the sensitive column, and its groups are shown."
            self._problem.notes.append(f"{shown} {need}")

    def run(self, may_turn_to_risks: bool) -> Exploration:
        clock, problem = self._clock, self._problem
        asked, counters = problem.kind, leaks.warn_of_leaks(problem, clock.part(1 / 4))
        study, aside = Study(replace(problem, left_out=problem.left_out + counters), clock), None
        if may_turn_to_risks and self._max_gap is None:
            study, aside = self._for_risks_if_need_be(study)
        problem = self._problem = study.problem
        self._note_the_class_shown()
        free, tree, reason = study.conclude(clock)
        reason = reason if problem.kind is asked else f"{_TURN} {reason}"
        variety.list_within_noise(free, problem, clock.part(1 / 4))
        ranks = variety.alternatives(free, problem, clock.part(1 / 4))
        remember_row_data(free, self._names)
        tree, reason, fair = self._with_fairness(free, tree, reason)
        model = _holding(free, tree, problem)
        variety.note_twins(model, problem)
        findings = self._tested(study, model, reason, ranks, fair)
        subject = Subject(
            free,
            problem.train.X,
            problem.train.y,
            self._comparison.measure if self._comparison else None,
            self._arguments,
            source=self._source,
            target=problem.target,
            given_groups=problem.train.sensitive,
            findings=findings,
        )
        different, shown = at_ranks(free.rashomon_set_, ranks), fair or aside
        members = model, reason, findings.scores, different, shown and shown.table, study.by_price
        return Exploration(*members, problem.test.positions, problem.notes, _subject=subject)

    def _tested(
        self,
        study: Study,
        model: SORTDEstimator,
        reason: str,
        ranks: list[int],
        fair: FairTrees | None,
    ) -> Findings:
        """The only step that reads the test rows. It changes no choice."""
        problem, test, clock = self._problem, self._problem.test, self._clock
        clock.show("testing", 0.85)
        tested = scores(model, problem, study.validation.rivals, clock)
        by_size, about_sizes = None, ""
        if study.choice is not None:
            by_size, about_sizes = price_of_simplicity(study.validation, study.choice, clock)
        return Findings(
            model.tree_,
            reason,
            ranks,
            fair.with_notes() if fair else [],
            tested,
            (test.X, test.y, test.sensitive),
            problem.notes,
            problem.holdout,
            by_size,
            about_sizes,
            self._comparison.on_test_rows(model.tree_, test) if self._comparison else "",
        )

    @property
    def _arguments(self) -> dict[str, Any]:
        """Those of the report's evaluator."""
        if self._comparison is not None:
            return self._comparison.arguments
        return {} if self._pos_label is None else {"pos_label": self._pos_label}

    def _note_the_class_shown(self) -> None:
        kind = self._problem.kind
        if kind.outputs and len(kind.class_list) == 2 and self._pos_label == kind.class_list[0]:
            first, second = map(quoted, kind.class_list)
            self._problem.notes.append(
                f"The leaves give the chance of {second}. That of {first} is the rest."
            )

    def _for_risks_if_need_be(self, study: Study) -> tuple[Study, FairTrees | None]:
        """After a turn to risks, the fair trees for accuracy are still given beside the study."""
        problem, chosen = study.problem, study.choice
        # Constraints are about predicted classes, so they rule out risks.
        if not isinstance(problem.kind, Classes) or not chosen or study.first.all_constraints():
            return study, None
        counts = np.bincount(problem.y)
        held = np.concatenate([problem.y[fold.held] for fold in study.validation.folds])
        guessing = np.mean(held != counts.argmax())
        if chosen.own_losses.mean() <= (1 - _USEFUL) * guessing:
            return study, None
        risks = Study(problem.as_risks(), self._clock)
        if risks.choice is not None and risks.choice.leaves == 1:
            return study, None
        best = chosen.best_losses.mean()
        problem.notes.append(
            f"In cross-validation the best tree for accuracy was wrong for {percent(best)} of the "
            f"rows, and always guessing {quoted(problem.kind.class_list[counts.argmax()])} for "
            f"{percent(guessing)}. Such a tree tells little, so these trees give each class's "
            f"chance instead. {option('task', 'classification')} keeps to classes."
        )
        if (comparison := self._comparison) is None:
            return risks, None
        self._comparison, clock = None, self._clock.part(1 / 3)
        problem.notes.append(
            "A limit on the gap between groups is about predicted classes, so the recommended tree "
            f"is under none. A limit such as {option('max_gap', 0.05)} recommends a fair "
            "tree for accuracy."
        )
        free = study.optimum(clock.part(1 / 2))
        return risks, FairTrees.search(free, free.tree_, problem, comparison, clock)

    def _with_fairness(
        self, free: SORTDEstimator, tree: Tree, reason: str
    ) -> tuple[Tree, str, FairTrees | None]:
        if (comparison := self._comparison) is None:
            return tree, reason, None
        train = self._problem.train
        fair = FairTrees.search(free, tree, self._problem, comparison, self._clock.part(3 / 4))
        positive = Subject(free, train.X, train.y, row_data=self._arguments).positive_text
        fairer, why = fair.recommend(self._max_gap, measures.rate(comparison.measure, positive))
        if fairer is None:
            return tree, f"{reason} {why}", fair
        met = " and ".join(map(repr, free.all_constraints()))
        return fairer, why + f" All these trees also meet {met}." * bool(met), fair


def _holding(free: SORTDEstimator, tree: Tree, problem: Problem) -> SORTDEstimator:
    """The model with that tree, which is taken from the set if it is there."""
    rank = rank_of(free.rashomon_set_, tree)
    tree = tree if rank is None else free.rashomon_set_[rank]
    model = free.choose(tree, problem.train.X, problem.train.y)
    if problem.target:
        update_state(model, source=state_of(model).source | {"target": problem.target})
    return model
