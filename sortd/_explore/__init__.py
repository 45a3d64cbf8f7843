"""`explore`: from a table to a recommended and tested tree, in one step."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sortd._explore.clock import Clock
from sortd._explore.columns import columns_of
from sortd._explore.exploration import Exploration
from sortd._explore.explorer import Explorer
from sortd._explore.problem import Problem
from sortd._files.reading import read_table
from sortd._support import checks
from sortd._support.messages import SearchStoppedWarning, each_warning_once
from sortd._support.progress import progress_bar
from sortd._support.stable_names import public
from sortd._tables.spelling import folded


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
    row_data: Mapping[str, Any] | None = None,
    task_options: Mapping[str, Any] | None = None,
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
        "classification", "regression", "risk", or a plugin's kind of target from `list_targets`,
        such as "survival" or "policy". By default the target's values decide between the first
        two, and classes turn to "risk" if a tree for accuracy removes under a tenth of the errors
        of guessing.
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
    row_data : mapping, optional
        The further columns that the task takes, each as a label, a list of labels or the values:
        ``{"event": "died"}`` for "survival", or ``{"treatment": "arm"}`` for "policy". No tree
        tests these columns.
    task_options : mapping, optional
        Parameters that only the task's estimator has, such as ``{"budget": 0.3}`` for "policy".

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
    max_depth = checks.whole("max_depth", max_depth, 0)
    seconds = None if time_limit is None else checks.real("time_limit", time_limit, 0)
    with each_warning_once() as of_columns, progress_bar(1, verbose, stays=False) as show:
        warnings.simplefilter("ignore", SearchStoppedWarning)  # The notes say so.
        clock, rng, source = Clock(seconds, show), checks.random_source(random_state), None
        if isinstance(data, str | os.PathLike):
            source = Path(data).name
            data, target, sensitive, row_data = _read(data, target, sensitive, row_data or {})
        given = columns_of(data, target, sensitive, row_data or {})
        problem = Problem.of(given, task, task_options or {}, rng)
        names = _with_hidden(row_data or {}, problem.kind.hidden_row_data, sensitive)
        explorer = Explorer(problem, clock, source, names)
        explorer.plan_fairness(fairness, max_gap, pos_label)
        result = explorer.run(max_depth, n_jobs, may_turn_to_risks=task is None)
    result.notes.extend(of_columns)
    return result


def _with_hidden(names: Mapping[str, Any], hidden: str | None, sensitive: Any) -> dict[str, Any]:
    """The row data as the model will remember it, with the sensitive column where it was used."""
    if hidden is None or sensitive is None:
        return dict(names)
    own = names.get(hidden, [])
    own = [*(own if isinstance(own, list) else [own]), sensitive]
    are_names = all(isinstance(name, str) for name in own)
    return {**names, hidden: list(dict.fromkeys(own)) if are_names else None}


def _read(
    path: Any, target: Any, sensitive: Any, row_data: Mapping[str, Any]
) -> tuple[pd.DataFrame, Any, Any, dict[str, Any]]:
    """Read the file. Also returns the other arguments, with names as the file spells them."""
    try:
        table = read_table(path, target=target if isinstance(target, str) else None)
    except ValueError as error:
        raise ValueError(
            f"{error} (For options, pass explore what sortd.read_table gives.)"
        ) from None
    by_folded = {folded(name): name for name in table.columns}

    def as_spelt(own: Any) -> Any:
        return by_folded.get(folded(own), own) if isinstance(own, str) and own not in table else own

    return (
        table,
        as_spelt(target),
        as_spelt(sensitive),
        {k: as_spelt(v) for k, v in row_data.items()},
    )
