"""`explore`: from a table to a recommended and tested tree, in one step."""

import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from sortd._explore import leaks, tuning, variety
from sortd._explore.clock import Clock
from sortd._explore.exploration import Exploration
from sortd._explore.fairness import FairTrees, limits_to_try
from sortd._explore.groups import groups_of
from sortd._explore.problem import Problem
from sortd._explore.scores import scores
from sortd._files.reading import read_table
from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import state_of, target_of, update_state
from sortd._plugin_api.rows import positive_class
from sortd._presentation import measures
from sortd._presentation.report.subject import Findings, Subject
from sortd._sets.rashomon_set import at_ranks
from sortd._support import checks
from sortd._support.messages import SearchStoppedWarning, counted, each_warning_once
from sortd._support.progress import progress_bar
from sortd._support.stable_names import public
from sortd._tables.binarizer import Binarizer
from sortd._tables.spelling import folded, text_of


@public
def explore(
    data: Any,
    target: Any,
    *,
    sensitive: Any = None,
    task: str | None = None,
    max_depth: int = 3,
    fairness: str = "demographic-parity",
    max_gap: float | None = None,
    pos_label: Any = None,
    time_limit: float | None = 120,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Exploration:
    """Recommend one small tree for a table, and test it on rows that were set aside.

    A fifth of the rows is set aside. On the rest, cross-validation chooses `cost_complexity`, and
    the best trees are listed. The recommended tree is then scored on the test rows, beside a
    constant guess, CART and gradient boosting.

    Parameters
    ----------
    data : table, str or path-like
        The raw table, or the path of a file that `read_table` reads. Rows without a target are left
        out.
    target : str, int or array-like
        The label of the column to predict, or its values.
    sensitive : str, int or array-like, optional
        The label of a column of groups, or its values. No tree tests this column, and the best fair
        trees at several limits on the gap between the groups are added. Those need the fairness
        plugin.
    task : str, optional
        "classification", "regression", or another kind of target from `list_targets` that has the
        methods `score`, `held_out_loss`, `baseline` and `is_far`, as `sortd.targets.Classes` does.
        By default the target's values decide between the first two.
    max_depth : int, default=3
        The most tests on a path from the root to a leaf.
    fairness : str, default="demographic-parity"
        Which gap between the groups to limit. The fairness plugin offers "demographic-parity",
        "equality-of-opportunity" and "equalized-odds". Any name will do that is registered both as
        an evaluator and as a constraint whose `row_data` is ``("sensitive_features",)``.
        Both must take `pos_label`, and the evaluator must give `accuracy` and `gap`.
    max_gap : float, optional
        Recommend the best tree within this gap, whatever that costs. By default a fairer tree is
        recommended only if it costs at most one point of training accuracy.
    pos_label : object, optional
        The class whose rates are compared between groups. By default the second of two.
    time_limit : float or None, default=120
        Seconds for all the searches together, or None for no limit. The result's `notes` say what
        the limit cut short.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the choice of the test rows and of the folds.
    n_jobs : int, optional
        The number of threads, by default 1; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show progress on standard error.

    Returns
    -------
    Exploration
        The tree, its scores and its alternatives. Print it for a summary.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> table = load_iris(as_frame=True).frame
    >>> result = sortd.explore(table, "target", max_depth=2)
    >>> result.tree.n_leaves, len(result.test_rows)
    (3, 30)
    >>> result.scores.index.tolist()
    ['recommended tree', 'majority class', 'CART', 'gradient boosting']
    >>> result.write_report("iris.html")
    """
    seconds = None if time_limit is None else checks.real("time_limit", time_limit, 0)
    with each_warning_once() as of_columns, progress_bar(1, verbose, stays=False) as show:
        warnings.simplefilter("ignore", SearchStoppedWarning)  # The notes say so.
        clock, rng, source = Clock(seconds, show), checks.random_source(random_state), None
        if isinstance(data, str | os.PathLike):
            source = Path(data).name
            data, target, sensitive = _read(data, target, sensitive)
        explorer = _Explorer(Problem.of(data, target, sensitive, task, rng), clock, source)
        explorer.plan_fairness(fairness, max_gap, pos_label)
        result = explorer.run(max_depth, n_jobs)
    result.notes.extend(of_columns)
    return result


def _read(path: Any, target: Any, sensitive: Any) -> tuple[pd.DataFrame, Any, Any]:
    """Read the file. Also returns the names `target` and `sensitive` as the file spells them."""
    try:
        table = read_table(path, target=target if isinstance(target, str) else None)
    except ValueError as error:
        raise ValueError(
            f"{error} (For options, pass explore what sortd.read_table gives.)"
        ) from None
    by_folded = {folded(name): name for name in table.columns}

    def as_spelt(own: Any) -> Any:
        return by_folded.get(folded(own), own) if isinstance(own, str) and own not in table else own

    return table, as_spelt(target), as_spelt(sensitive)


class _Explorer:
    """The steps, in order. Only `scores` reads the test rows' variables and targets."""

    def __init__(self, problem: Problem, clock: Clock, source: str | None) -> None:
        self._problem, self._clock, self._source = problem, clock, source
        self._limits: list[float] = []
        self._row_data: dict[str, Any] = {}
        train, test = problem.train.sensitive, problem.test.sensitive
        self._groups = (None, None) if train is None else groups_of(train, test, problem.notes)

    def plan_fairness(self, measure: str, max_gap: float | None, pos_label: Any) -> None:
        """Check the fairness options now, so that a mistake fails before the searches run."""
        self._measure, self._max_gap = measure, max_gap
        groups, classes = self._groups[0], self._problem.kind.class_list
        if pos_label is not None:
            pos_label = text_of(pos_label) if classes and isinstance(classes[0], str) else pos_label
            positive_class(self._problem.kind, pos_label)
            self._row_data["pos_label"] = pos_label
        has_positive = pos_label is not None or len(classes) == 2
        if groups is not None and has_positive:
            self._limits = limits_to_try(measure, max_gap)
            self._row_data = {"sensitive_features": groups, "pos_label": pos_label}
        elif max_gap is not None:
            raise ValueError("A largest gap needs a sensitive column and a positive class.")
        elif groups is not None:
            self._problem.notes.append(
                "No tree asks about the sensitive column, and its groups are shown. But fair trees "
                "need two classes, or one that is named as positive."
            )

    def run(self, max_depth: int, n_jobs: int | None) -> Exploration:
        problem, clock, notes = self._problem, self._clock, self._problem.notes
        train, test = problem.train, problem.test
        counters = leaks.warn_of_leaks(problem, clock.part(1 / 4))
        template = problem.kind.estimator()(
            max_depth=max_depth,
            max_num_trees=1,
            ignore_trivial_extensions=True,
            cutpoints="guided",
            binarizer=Binarizer(thresholds=dict.fromkeys(counters, ())) if counters else None,
            n_jobs=n_jobs,
        )
        losses = tuning.cross_validated(template, problem, clock.part(1 / 2))
        template.set_params(cost_complexity=tuning.best_penalty(losses))
        clock.show("finding the best tree", 0.5)
        free = tuning.deepest_in_time(template, problem, clock)
        ranks = variety.grow(free, problem, clock.part(1 / 3))
        free.set_params(time_limit=None)
        model, reason, fair = self._recommend(free, len(losses))
        clock.show("testing", 0.9)
        tested = scores(model, problem, clock)
        others = fair.with_notes() if fair else []
        held_out = test.X, test.y, self._groups[1]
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
        different, table = at_ranks(free.rashomon_set_, ranks), fair and fair.table
        return Exploration(
            model, reason, tested, different, table, losses, test.positions, notes, _subject=subject
        )

    def _recommend(
        self, free: SORTDEstimator, folds: int
    ) -> tuple[SORTDEstimator, str, FairTrees | None]:
        problem, train, reason = self._problem, self._problem.train, _why_best(free, folds)
        if not self._limits:
            return free.choose(free.tree_), reason, None
        clock = self._clock.part(3 / 4)
        fair = FairTrees.search(free, problem, self._measure, self._limits, self._row_data, clock)
        positive = Subject(free, train.X, train.y, row_data=self._row_data).positive_text
        tree, why = fair.recommend(self._max_gap, measures.rate(self._measure, positive))
        if tree is None:
            return free.choose(free.tree_), f"{reason} {why}", fair
        return free.choose(tree, train.X, train.y), why, fair


def _why_best(model: SORTDEstimator, folds: int) -> str:
    parameters = model.get_params()
    trees = f"the trees with up to {counted(parameters['max_depth'], 'question')} on a path"
    price = f"{100 * parameters['cost_complexity']:g}%"
    unit = target_of(model).wording.whole
    origin = "did best in cross-validation" if folds else "is a usual one"
    outcome = "this one fits the training rows best"
    if model.tree_.n_leaves == 1:
        outcome = "none beats one guess for all rows"
    return (
        f"Of {trees} that were searched, {outcome}, given that each leaf must earn its place by "
        f"explaining {price} of {unit}. That price {origin}."
    )
