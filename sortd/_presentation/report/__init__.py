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
    """Writes a page that works offline: the model's tree, what matters, and other good trees.

    Args:
        model: A fitted estimator. One that only has a `tree_` gets a page on that tree.
        X: The rows to measure on.
        y: Their target. The page takes its name from a pandas Series.
        path: Where to write.
        evaluator: By default accuracy or regression error. `row_data` are its arguments, and the
            page shows the groups of `sensitive_features`.
        axes: The trade-off's two metrics. By default `gap` or size, and accuracy or error.
        n_trees: How many of the best trees to list, where those that predict alike count as one.
        title: The page's heading.
    """
    write_page(Subject(as_model(model), X, y, evaluator, row_data, axes, n_trees), title, path)
