"""The most accurate tree that is fair enough."""

import numbers
import time
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

import sortd
from sortd_fairness._metrics import EVALUATORS

# A gap is a difference of rounded rates, so one that is just the limit may come out a hair above.
_ROUNDING = 1e-12


class NoFairTreeError(ValueError):
    """The search ended without a tree within the gap limit."""


@dataclass(eq=False, repr=False)
class FairTreeClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The tree of least objective among those whose gap on the training rows is within a limit.

    The gap is the highest group's rate less the lowest group's. Trees are tried in ascending order
    of objective, each leaf with its best class, until one is fair enough.

    Parameters
    ----------
    constraint : str, default="equality-of-opportunity"
        Which rate to compare: "equality-of-opportunity" (the true positive rate),
        "demographic-parity" (the share predicted positive), "equalized-odds" (both the true and the
        false positive rate) or "predictive-parity" (the precision).
    max_gap : float, default=0.01
        The largest gap allowed, from 0 to 1.
    pos_label : object, optional
        The positive class. By default the second of two classes; with more classes, name one.
    max_depth : int or None, default=3
        The most tests on a path from the root to a leaf, from 0 to 20. None sets no limit: then
        `cost_complexity` keeps the trees small, and a low value makes the search far slower.
    cost_complexity : float, default=0.01
        What each leaf adds to a tree's objective, beside the share of wrong rows.
    max_num_trees : int, optional
        Give up after this many trees. By default there is no limit.
    min_leaf_node_size : int or float, default=1
        The fewest training rows on each side of a split. A number under 1 is a share of the rows.
    binarizer : sortd.Binarizer, optional
        How columns become yes-or-no tests. By default ``sortd.Binarizer()``.
    time_limit : float, optional
        Seconds for `fit`. By default there is no limit.
    memory_limit : int, optional
        Bytes that the search may take, besides the table. By default half of those available.
    n_jobs : int, optional
        The number of threads, by default 1; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar on standard error.
    max_leaves : int, optional
        The most leaves in the tree.
    max_columns : int, optional
        The most different columns that the tree may test.
    monotonic_cst : mapping or sequence of int, optional
        The direction of some columns, as in `sortd.SORTDClassifier`.
    skeleton : sortd.Split, optional
        The tests that the tree must begin with.

    Attributes
    ----------
    tree_ : sortd.Tree
        The tree that was found.
    rank_ : int
        How many trees come before `tree_`, none of them fair enough.
    gap_ : float
        The gap of `tree_` on the training rows.
    class_shares_ : ndarray of shape (n_leaves, n_classes)
        Each class's weighted share of the training rows in each leaf.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.

    Examples
    --------
    >>> import numpy as np
    >>> from sortd_fairness import FairTreeClassifier
    >>> X = np.arange(20).reshape(-1, 1)
    >>> y, groups = X[:, 0] >= 10, list("aaaaaaabbbaaabbbbbbb")
    >>> model = FairTreeClassifier("demographic-parity", max_gap=0.3, max_depth=2)
    >>> model = model.fit(X, y, sensitive_features=groups)
    >>> print(round(model.gap_, 2), model.score(X, y))
    0.3 0.65
    """

    __metadata_request__fit: ClassVar = {"sensitive_features": True}

    constraint: str = "equality-of-opportunity"
    _: KW_ONLY
    max_gap: float = 0.01
    pos_label: Any = None
    max_depth: int | None = 3
    cost_complexity: float = 0.01
    max_num_trees: int | None = None
    min_leaf_node_size: int | float = 1
    binarizer: sortd.Binarizer | None = None
    time_limit: float | None = None
    memory_limit: int | None = None
    n_jobs: int | None = None
    verbose: bool = False
    max_leaves: int | None = None
    max_columns: int | None = None
    monotonic_cst: Any = None
    skeleton: sortd.Split | None = None

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, as for any scikit-learn estimator.

        Nested ones such as `binarizer__n_thresholds` also work while `binarizer` is None: it then
        becomes a `Binarizer` with those parameters.

        Parameters
        ----------
        **parameters : dict
            The new values, by name.

        Returns
        -------
        self
            This estimator.
        """
        is_default = parameters.get("binarizer", self.binarizer) is None
        if is_default and any(name.startswith("binarizer__") for name in parameters):
            parameters["binarizer"] = sortd.Binarizer()
        super().set_params(**parameters)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, sensitive_features: Any = None
    ) -> Self:
        """Find the best tree whose gap on these rows is within `max_gap`.

        Parameters
        ----------
        X : table of shape (rows, columns)
            The raw table: NumPy, pandas, Polars, Arrow, SciPy sparse or a list of rows. It may hold
            numbers, text, dates and missing values.
        y : array-like of shape (rows,)
            Each row's class.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. By default all rows weigh the same.
        sensitive_features : array-like of shape (rows,) or (rows, k)
            Each row's group, which is required. With several columns, each combination of values is
            a group.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        NoFairTreeError
            If no tree is fair enough, or if `max_num_trees`, `time_limit` or `memory_limit` is
            reached before one is found.
        """
        self._check(sensitive_features)
        own = ("constraint", "max_gap", "pos_label", "max_num_trees")
        shared = {name: value for name, value in self.get_params(False).items() if name not in own}
        started = time.monotonic()
        model = sortd.SORTDClassifier(max_num_trees=1, **shared).fit(X, y, sample_weight)
        if self.time_limit is not None:
            model.set_params(time_limit=max(self.time_limit - (time.monotonic() - started), 0))
        found = model.find_best(
            EVALUATORS[self.constraint],
            X,
            y,
            where=lambda metrics: metrics["gap"] <= self.max_gap + _ROUNDING,
            max_num_trees=self.max_num_trees,
            sample_weight=sample_weight,
            sensitive_features=sensitive_features,
            pos_label=self.pos_label,
        )
        if found.tree is None or found.metrics is None:
            raise NoFairTreeError(
                f"None of the best {found.n_evaluated:,} trees has a gap within {self.max_gap}; "
                f"the search stopped by {found.stop_reason}."
            )
        validate_data(self, _with_plain_labels(X), skip_check_array=True)
        self.classes_, self.tree_ = model.classes_, found.tree
        self.rank_, self.gap_ = found.rank, found.metrics["gap"]
        self._shares = self._class_shares(found.tree.apply(X), y, sample_weight)
        return self

    @property
    def class_shares_(self) -> NDArray[np.float64]:
        """Each class's weighted share of the training rows in each leaf, by leaf and class."""
        return self._shares

    def _check(self, sensitive_features: Any) -> None:
        if self.constraint not in EVALUATORS:
            raise ValueError(
                f"constraint must be one of {list(EVALUATORS)}, not {self.constraint!r}."
            )
        if not isinstance(self.max_gap, numbers.Real) or not 0 <= self.max_gap <= 1:
            raise ValueError(f"max_gap must be from 0 to 1, not {self.max_gap!r}.")
        if sensitive_features is None:
            raise ValueError("fit needs sensitive_features: the group of each row.")

    def _class_shares(self, leaves: NDArray[np.intp], y: Any, weights: Any) -> NDArray[np.float64]:
        totals = np.zeros((self.tree_.n_leaves, len(self.classes_)))
        codes = np.searchsorted(self.classes_, np.ravel(y))
        np.add.at(totals, (leaves, codes), 1 if weights is None else np.asarray(weights))
        return np.asarray(totals / totals.sum(axis=1, keepdims=True))

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict with `tree_`.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`, in the same order.

        Returns
        -------
        ndarray of shape (rows,)
            Each row's predicted class.
        """
        self._check_columns(X)
        return self.tree_.predict(X)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Predict class probabilities: the class shares of the training rows in each row's leaf.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`, in the same order.

        Returns
        -------
        ndarray of shape (rows, n_classes)
            The probabilities, in the order of `classes_`.
        """
        self._check_columns(X)
        return self._shares[self.tree_.apply(X)]

    def _check_columns(self, X: Any) -> None:
        check_is_fitted(self)
        validate_data(self, _with_plain_labels(X), skip_check_array=True, reset=False)


def _with_plain_labels(X: Any) -> Any:
    """scikit-learn refuses column labels of mixed types, where sortd goes by position."""
    if isinstance(X, pd.DataFrame) and not all(isinstance(label, str) for label in X.columns):
        return np.empty((1, X.shape[1]))
    return X
