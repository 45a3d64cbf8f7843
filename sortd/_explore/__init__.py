"""`explore`: from a table to a recommended and tested tree, in one step."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sortd import _core
from sortd._explore import files
from sortd._explore.clock import Clock
from sortd._explore.columns import Columns, Roles, columns_of, test_columns
from sortd._explore.exploration import Exploration
from sortd._explore.explorer import Explorer
from sortd._explore.holdout import marked_rows
from sortd._explore.problem import Problem, Request
from sortd._files.options import ReadOptions
from sortd._plugin_api.constraint import Constraint
from sortd._sets.skeleton import Split
from sortd._support import checks
from sortd._support.messages import SearchStoppedWarning, each_warning_once
from sortd._support.progress import progress_bar
from sortd._support.stable_names import public
from sortd._tables.binarizer import Binarizer
from sortd._tables.table import as_table


@public
def explore(
    data: Any,
    target: Any,
    *,
    sensitive: Any = None,
    task: str | None = None,
    max_depth: int | None = 3,
    fairness: str = "demographic-parity",
    max_gap: float | None = None,
    pos_label: Any = None,
    time_limit: float | None = 120,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
    row_data: Mapping[str, Any] | None = None,
    task_options: Mapping[str, Any] | None = None,
    test: Any = None,
    groups: Any = None,
    time: Any = None,
    constraints: Sequence[Constraint] | None = None,
    max_leaves: int | None = None,
    max_columns: int | None = None,
    monotonic_cst: Mapping[Any, int] | Sequence[int] | None = None,
    skeleton: Split | None = None,
    min_leaf_node_size: float | None = None,
    binarizer: Binarizer | None = None,
) -> Exploration:
    """Recommend one small tree for a table, and test it on rows that were set aside.

    A fifth of the rows is set aside. On the rest, cross-validation chooses the tree's size, and
    whether a random forest should smooth the target first. The recommended tree is then scored on
    the test rows, beside a constant guess, CART and gradient boosting.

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
    max_depth : int or None, default=3
        The most tests on a path from the root to a leaf. None needs `max_leaves`.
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
        Seeds the choice of the test rows, the folds and the forest.
    n_jobs : int, optional
        The number of threads, by default 1; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show progress on standard error.
    row_data : mapping, optional
        The further columns that the task or the constraints take, each as a label, a list of labels
        or the values: ``{"event": "died"}`` for "survival", or ``{"treatment": "arm"}`` for
        "policy". No tree tests these columns.
    task_options : mapping, optional
        Parameters that only the task's estimator has, such as ``{"budget": 0.3}`` for "policy".
    test : table, path-like, tuple or array-like, optional
        Your own test rows: a table or file with the same columns, or a pair ``(X, y)``. To take
        them from `data`, give True or False for each row, or their positions.
    groups : str, int or array-like, optional
        The label of a column, such as a customer's number, or its values. Rows that share a value
        stay on one side of the test and of each fold. No tree tests this column.
    time : str, int or array-like, optional
        The label of a column of dates or numbers, or its values. The test rows are then the latest,
        unless `test` gives them, and each fold learns only from earlier rows. No tree tests this
        column.
    constraints : list of Constraint, optional
        Limits that every tree meets on the training rows. Their `sensitive_features` are the groups
        of `sensitive`.
    max_leaves : int, optional
        The most leaves in a tree. Cross-validation may choose fewer.
    max_columns : int, optional
        The most different columns that one tree may test.
    monotonic_cst : mapping or sequence of int, optional
        A direction for some columns, as in `SORTDClassifier`. Positions count the columns that are
        left to predict from.
    skeleton : Split, optional
        The tests that every tree must begin with.
    min_leaf_node_size : int or float, optional
        The fewest training rows in a leaf, or under 1 their share. By default it suits the task and
        the number of rows.
    binarizer : Binarizer, optional
        How columns become tests. By default, cross-validation decides on sets of categories and on
        the side for missing values.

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
    parameters = {
        "max_depth": _depth(max_depth, max_leaves),
        "n_jobs": n_jobs,
        "constraints": constraints or None,
        "max_leaves": max_leaves,
        "max_columns": max_columns,
        "monotonic_cst": monotonic_cst,
        "skeleton": skeleton,
        "min_leaf_node_size": min_leaf_node_size,
        "binarizer": binarizer,
    }
    given = {name: value for name, value in parameters.items() if value is not None}
    request = Request(task, task_options or {}, given)
    roles = Roles(target, sensitive, groups, time, row_data or {})
    seconds = None if time_limit is None else checks.real("time_limit", time_limit, 0)
    with each_warning_once() as of_columns, progress_bar(1, verbose, stays=False) as show:
        warnings.simplefilter("ignore", SearchStoppedWarning)  # The notes say so.
        clock, rng, source = Clock(seconds, show), checks.random_source(random_state), None
        if isinstance(data, str | os.PathLike):
            source = Path(data).name
            data, roles = files.read_data(data, roles)
        columns = columns_of(data, roles)
        problem = Problem.of(columns, _test_rows(test, data, roles, columns), request, rng)
        names = _with_hidden(roles.row_data, problem.kind.hidden_row_data, roles.sensitive)
        explorer = Explorer(problem, clock, source, names)
        explorer.plan_fairness(fairness, max_gap, pos_label)
        result = explorer.run(may_turn_to_risks=task is None)
    result.notes.extend(of_columns)
    return result


def _depth(max_depth: int | None, max_leaves: int | None) -> int:
    if max_depth is not None:
        return checks.whole("max_depth", max_depth, 0)
    if max_leaves is None:
        raise ValueError("explore tries each number of leaves, so max_depth=None needs max_leaves.")
    return checks.whole("max_leaves", max_leaves, 1, _core.MAX_DEPTH + 1) - 1


def _test_rows(test: Any, data: Any, roles: Roles, columns: Columns) -> Any:
    """As `Problem.of` takes them."""
    if isinstance(test, str | os.PathLike):
        test = files.read_like(data, test, ReadOptions(), roles.target)
    if test is None:
        return None
    if isinstance(test, tuple) and len(test) == 2 and not np.isscalar(test[0]):
        return test_columns(test[0], test[1], roles, columns)
    if len(getattr(test, "shape", None) or np.shape(test)) > 1:
        return test_columns(test, None, roles, columns)
    as_table(data).check_row_order({"test": test})
    return marked_rows(test, len(columns.X))


def _with_hidden(names: Mapping[str, Any], hidden: str | None, sensitive: Any) -> dict[str, Any]:
    """The row data as the model will remember it, with the sensitive column where it was used."""
    if hidden is None or sensitive is None:
        return dict(names)
    own = names.get(hidden, [])
    own = [*(own if isinstance(own, list) else [own]), sensitive]
    are_names = all(isinstance(name, str) for name in own)
    return {**names, hidden: list(dict.fromkeys(own)) if are_names else None}
