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

    Parameters
    ----------
    constraint : str
        "equality-of-opportunity", "demographic-parity", "equalized-odds" or "predictive-parity".
    max_gap : float
        The largest gap allowed.
    pos_label : optional
        The positive class. By default the second of two.
    max_num_trees : int, optional
        Give up after this many trees.

    The other parameters are those of `sortd.SORTDClassifier`.

    Attributes
    ----------
    tree_ : sortd.Tree
    rank_ : int
        How many trees come before it, all of them less fair.
    gap_ : float
    class_shares_ : ndarray
        By leaf and class, the share of the training rows.
    """

    __metadata_request__fit: ClassVar = {"sensitive_features": True}

    constraint: str = "equality-of-opportunity"
    _: KW_ONLY
    max_gap: float = 0.01
    pos_label: Any = None
    max_depth: int = 3
    cost_complexity: float = 0.01
    max_num_trees: int | None = None
    min_leaf_node_size: int = 1
    binarizer: sortd.Binarizer | None = None
    time_limit: float | None = None
    memory_limit: int | None = None
    n_jobs: int | None = None
    verbose: bool = False

    def set_params(self, **parameters: Any) -> Self:
        """Sets parameters. `binarizer__n_thresholds` and the like suit the default too."""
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
        """Raises `NoFairTreeError` if a limit is reached first."""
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
        self._check_columns(X)
        return self.tree_.predict(X)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The class shares of the training rows in each row's leaf."""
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
