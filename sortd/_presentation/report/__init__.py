"""One HTML file that explains a set to someone who does not program."""

from typing import Any

from sklearn.base import BaseEstimator

from sortd._models.single_tree import as_model
from sortd._plugin_api.evaluator import Evaluator
from sortd._presentation.report.page import write_page
from sortd._presentation.report.subject import Subject
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public


@public
def write_report(
    model: BaseEstimator,
    X: Any,
    y: Any,
    path: PathLike,
    *,
    evaluator: str | Evaluator | None = None,
    axes: tuple[str, str] | None = None,
    n_trees: int = 100,
    title: str = "Rashomon set report",
    **row_data: Any,
) -> None:
    """Write an HTML page on the model's tree, the variables that matter, and other good trees.

    The page is one file that works offline, for a reader who does not program.

    Parameters
    ----------
    model : estimator
        A fitted sortd estimator. Any other estimator whose `tree_` is a `Tree` gets a page on that
        one tree.
    X : table of shape (rows, columns)
        The raw rows to measure on.
    y : array-like of shape (rows,)
        Each row's target. The page takes the target's name from a pandas Series.
    path : str or path-like
        Where to write.
    evaluator : str, PostEvaluator, SumEvaluator or callable, optional
        What to measure, as in `RashomonSet.evaluate`. By default "confusion" for a classifier and
        "regression-error" for a regressor, or another kind of target's own. The loss that the trees
        were fitted for is added, where those do not show it.
    axes : tuple of (str, str), optional
        The two metrics of the trade-off plot. By default `gap` if the evaluator has one and
        otherwise the number of leaves, against accuracy or error.
    n_trees : int, default=100
        How many of the best trees to list. Trees that predict alike count as one.
    title : str, default="Rashomon set report"
        The page's heading.
    **row_data : dict
        `sample_weight`, the evaluator's arguments, and the columns that the objective and the kind
        of target ask for. If `sensitive_features` is among them, the page compares its groups.

    Examples
    --------
    >>> import sortd
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = sortd.SORTDClassifier(max_depth=2, max_num_trees=20).fit(X, y)
    >>> sortd.write_report(model, X, y, "iris.html", title="Kinds of iris")
    """
    write_page(Subject(as_model(model), X, y, evaluator, row_data, axes, n_trees), title, path)
