"""The transformer that turns a raw table into binary features."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Sized
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from sortd import _pickles
from sortd._support import checks, limits, messages
from sortd._support.stable_names import public
from sortd._tables import kinds, proposals, suspicions
from sortd._tables.column import Column, Floats
from sortd._tables.encoding import MissingValues, encode
from sortd._tables.features import Feature, Features, Flag
from sortd._tables.proposals import Categories, CategorySets, Fixed, Proposal, Richness, Thresholds
from sortd._tables.spelling import text_of
from sortd._tables.table import Table, as_table, column_position
from sortd._tables.thresholds import Distribution, Supervision

_STRATEGIES = ("quantile", "uniform", "supervised", "all")
_DEFAULT_BUDGET, _DEFAULT_CATEGORIES = 256, 16
_MISSING_SIDES = ("no", "either")
_NARROW: dict[type, Floats] = {np.float16: "float16", np.float32: "float32"}
# By a column's position, what gives the tests that it must have besides the binarizer's own.
Required = Mapping[int, Callable[[Column], list[Feature]]]


@public
@dataclass(eq=False, repr=False)
class Binarizer(_pickles.Recorded, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turn numbers, dates, times, categories and missing values into tests that are true or false.

    The estimators do this for you; pass one as their `binarizer` to change how. Each test, such as
    ``age <= 42.5``, is a binary feature. A 0/1 or boolean column passes as it is. A missing value
    fails every test that does not name it. A category that was not seen in training fails every
    test.

    Parameters
    ----------
    strategy : {"quantile", "uniform", "supervised", "all"}, default="quantile"
        Where to cut an ordered column: at equal shares of the weight, at equal steps, where a
        greedy tree on that column would, or between all neighbouring values.
    n_thresholds : int, default=7
        The most cuts in one column. The strategy "all" ignores this.
    thresholds : mapping, optional
        Your own cuts, as a list for each column's name or position. With an empty list, a column of
        numbers gets no cuts, and a column of categories gets no tests.
    categorical : sequence, optional
        Columns to read as categories whatever they hold, by name, position or boolean mask.
    max_categories : int, default=16
        The most categories of one column that get a test; the most frequent are taken.
    max_features : int, optional
        The most features in all. The columns that would have most features lose some first. By
        default 256, or one for each column if that is more, besides 0/1 columns and your own cuts.
        The strategy "all" has no limit by default. The tests that the next two parameters add
        count only against a limit that you give.
    category_sets : bool, default=False
        Also test sets of categories, such as ``job in {clerk, nurse}``. A column with up to five
        categories gets every set. With more, they are ordered by their mean target, shrunk towards
        the overall mean, and each leading run of that order is a set.
    missing : {"no", "either"}, default="no"
        The side of a threshold that a missing value goes to. "either" adds the test
        ``x <= t or missing`` beside each ``x <= t``, so that the search chooses the side.

    Attributes
    ----------
    source_columns_ : ndarray of str
        The column that each feature comes from.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (columns,)
        The names of those columns. Only set if the table had names.

    Examples
    --------
    >>> import pandas as pd
    >>> import sortd
    >>> X = pd.DataFrame({"age": [20, 30, 50, None], "city": ["Bonn", "Ulm", "Ulm", "Bonn"]})
    >>> binarizer = sortd.Binarizer(thresholds={"age": [40]}).fit(X)
    >>> binarizer.get_feature_names_out().tolist()
    ['age <= 40', 'age is missing', 'city = Bonn']
    >>> binarizer.transform(X).tolist()
    [[1, 0, 1], [1, 0, 0], [0, 0, 0], [0, 1, 1]]
    """

    strategy: str = "quantile"
    _: KW_ONLY
    n_thresholds: int = 7
    thresholds: Mapping[str | int, Iterable[object]] | None = None
    categorical: Sequence[str | int] | None = None
    max_categories: int = _DEFAULT_CATEGORIES
    max_features: int | None = None
    category_sets: bool = False
    missing: str = "no"
    _pickled_as = "binarizer"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Choose the tests for each column.

        Parameters
        ----------
        X : table of shape (rows, columns)
            The raw table: NumPy, pandas, Polars, Arrow, SciPy sparse or a list of rows. It may hold
            numbers, text, dates and missing values.
        y : array-like of shape (rows,), optional
            Each row's target. Only the "supervised" strategy and `category_sets` read it.
        sample_weight : array-like of shape (rows,), optional
            Each row's weight. A row of weight 0 counts as absent.

        Returns
        -------
        self
            The fitted binarizer.
        """
        table = as_table(X)
        target = None
        if self.strategy == "supervised" or (self.category_sets and y is not None):
            target = Supervision(checks.per_row("y", checks.target(y), table.rows))
        table.check_row_order({"y": target and y, "sample_weight": sample_weight})
        self._learn(table, target, checks.weights(sample_weight, table.rows), {})
        table.check_columns(self, X, reset=True)
        return self

    def transform(self, X: Any) -> NDArray[np.uint8]:
        """Apply the tests to a table.

        Parameters
        ----------
        X : table of shape (rows, columns)
            A raw table with the same columns as in `fit`, in the same order.

        Returns
        -------
        ndarray of shape (rows, n_features)
            For each row and test, 1 if the row passes and 0 if it fails, as uint8.
        """
        check_is_fitted(self)
        table = as_table(X)
        table.check_columns(self, X, reset=False)
        unexpected = MissingValues()
        values = encode(self._features, table, unexpected=unexpected)
        unexpected.warn()
        return values

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the features as trees print them, such as ``age <= 42.5``.

        Parameters
        ----------
        input_features : array-like of str, optional
            Names for the columns. If the table in `fit` had names, these must be the same.

        Returns
        -------
        ndarray of str
            A name for each column that `transform` gives.
        """
        check_is_fitted(self)
        features = self._features
        if input_features is not None:
            names = [str(name) for name in input_features]
            if len(names) != self.n_features_in_:
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(names)}"
                )
            if names != list(getattr(self, "feature_names_in_", names)):
                raise ValueError("input_features is not equal to feature_names_in_")
            columns = (replace(f.column, name=names[f.column.position]) for f in features)
            features = tuple(replace(f, column=c) for f, c in zip(features, columns, strict=True))
        return np.array([feature.name for feature in features], dtype=object)

    def _adopt(self, features: Iterable[Feature], names: Sequence[str], is_named: bool) -> None:
        self._features: tuple[Feature, ...] = Features(features)
        self.source_columns_ = np.array([f.column.name for f in self._features], dtype=object)
        self.n_features_in_ = len(names)
        if is_named:
            self.feature_names_in_ = np.array(names, dtype=object)

    def _learn(
        self,
        table: Table,
        target: Supervision | None,
        weights: NDArray[np.float64],
        required: Required,
    ) -> list[Feature]:
        self._check_parameters()
        places = table.places
        own = {_position(key, places): cuts for key, cuts in (self.thresholds or {}).items()}
        categorical = positions_of(self.categorical, places)
        # A row of no weight is as good as absent.
        rows = slice(None) if weights.all() else weights > 0
        if weights.all():
            # Refuses a huge sparse table unread: each column that holds a zero gives a feature.
            least = table.columns_with_zeros - len(own) - len(categorical)
            limits.refuse_above(limits.MAX_FEATURES, least, "or more binary features")
        target = target and target.of_rows(rows)
        weights = weights[rows]
        plain = _plain_flags(table) - own.keys() - categorical

        def propose(j: int, name: str) -> Proposal:
            if j in plain:
                return Fixed([Flag(flag := Column(name, j, "flag"))], flag)
            raw = table.column(j)[rows]
            column = Column(name, j, "category" if j in categorical else kinds.kind_of(name, raw))
            if column.kind != "category":
                return self._cuts(column, raw, target, weights, own.get(j), table.is_named)
            if isinstance(own.get(j), Sized) and not len(own[j]):  # type: ignore[arg-type]
                return Fixed([])
            if own.get(j) is not None:
                raise ValueError(f"The column {name!r} has no order, so no thresholds.")
            column = replace(column, spellings=tuple(table.origin.spellings.get(name, {}).items()))
            return self._categories(column, raw, target, weights, j in categorical, j in required)

        proposed = [propose(j, name) for j, name in enumerate(table.names)]
        pairs = list(zip(proposed, self._share_budget(proposed), strict=True))
        by_column = [proposal.features(allowed) for proposal, allowed in pairs]
        for j, tests_of in required.items():
            if (column := proposed[j].column) is None:
                raise ValueError(
                    f"The skeleton names {table.names[j]!r}, which was left out. If it holds "
                    "categories and only looks like an identifier, declare it categorical."
                )
            by_column[j] = list(dict.fromkeys([*by_column[j], *tests_of(column)]))
        self._note_untested(pairs)
        features = [feature for own in by_column for feature in own]
        limits.refuse_above(limits.MAX_FEATURES, len(features), "binary features")
        self._adopt(features, table.names, table.is_named)
        return [test for p in proposed if isinstance(p, Thresholds) for test in p.blank_tests]

    def _note_untested(self, pairs: list[tuple[Proposal, int]]) -> None:
        if self.max_categories != _DEFAULT_CATEGORIES or self.max_features is not None:
            return
        counts = {p.column.name: p.untested(n) for p, n in pairs if isinstance(p, Categories)}
        parts = [f"{left:,} of the {n:,} in {name!r}" for name, (left, n) in counts.items() if left]
        if parts:
            more = f", and some in {len(parts) - 4:,} more columns" if len(parts) > 4 else ""
            messages.warn_of_column(
                f"The rarest categories get no test: {', '.join(parts[:4])}{more}. To test them "
                "all, use Binarizer(category_sets=True), or the flag --category-sets."
            )

    @property
    def _richness(self) -> Richness:
        return Richness(self.missing == "either", self.max_features is not None)

    def _check_parameters(self) -> None:
        if self.strategy not in _STRATEGIES:
            raise ValueError(messages.unknown("strategy", self.strategy, _STRATEGIES))
        checks.whole("n_thresholds", self.n_thresholds, 1)
        checks.whole("max_categories", self.max_categories, 1)
        if self.max_features is not None:
            checks.whole("max_features", self.max_features, 1)
        checks.flag("category_sets", self.category_sets)
        if not isinstance(self.missing, str) or self.missing not in _MISSING_SIDES:
            raise ValueError(f"missing must be 'no' or 'either', not {self.missing!r}.")
        if not isinstance(self.thresholds, Mapping | None):
            raise TypeError("thresholds must be a mapping from columns to lists of values.")
        if isinstance(self.categorical, str) or not isinstance(self.categorical, Iterable | None):
            raise TypeError("categorical must be a list of columns.")

    def _categories(
        self,
        column: Column,
        raw: Any,
        y: Supervision | None,
        weights: NDArray[np.float64],
        is_forced: bool,
        is_required: bool,
    ) -> Proposal:
        codes, values = kinds.distinct(column.name, raw)
        is_declared = is_forced or isinstance(raw.dtype, pd.CategoricalDtype)
        texts = [value if type(value) is str else text_of(value) for value in values]
        if not is_declared and suspicions.is_text_identifier(column.name, codes, texts):
            return Fixed([])
        codes, texts = kinds.in_order(codes, texts)
        # If the table still holds a file's other spelling, that is a category of its own.
        own = set(texts)
        column = replace(column, spellings=tuple(p for p in column.spellings if p[0] not in own))
        column, names_all = _noting_type(column, values), is_required or self.category_sets
        singles = Categories(column, codes, texts, weights, self.max_categories, names_all)
        if not self.category_sets:
            return singles
        return CategorySets(singles, codes, texts, weights, y, self._richness.is_counted)

    def _cuts(
        self,
        column: Column,
        raw: Any,
        y: Supervision | None,
        weights: NDArray[np.float64],
        own: object,
        is_named: bool,
    ) -> Proposal:
        if column.kind == "ordered":
            order = kinds.order_of(raw)
            column = replace(_noting_type(column, order), categories=tuple(map(text_of, order)))
        values, missing = column.read(raw)
        if column.kind == "number" and own is None:
            if flags := proposals.flags(column, values, self._richness.has_either):
                return flags
            if is_named and not missing.any():
                suspicions.warn_of_number_identifier(column.name, values)
        if missing.any():
            values, weights = values[~missing], weights[~missing]
        if column.kind != "ordered":
            column = replace(column, held_as=suspicions.how_held(column, raw, values))
            is_boxed = raw.dtype == object and len(values) > 0
            kind = type(np.asarray(raw)[missing.argmin()]) if is_boxed else values.dtype.type
            column = replace(column, floats=_NARROW.get(kind, ""))
        data = Distribution(values, weights, ~missing)
        proposal = Thresholds(column, data, self.strategy, self.n_thresholds, y, self._richness)
        return proposal if own is None else proposal.own(proposals.own_thresholds(column, own))

    def _share_budget(self, proposed: list[Proposal]) -> list[int]:
        """How many features each column may make."""
        wanted = np.array([proposal.wanted for proposal in proposed])
        is_fixed = np.array([isinstance(proposal, Fixed) for proposal in proposed])
        allowed = np.where(is_fixed, wanted, np.minimum(wanted, 1))
        budget = self.max_features
        if budget is None:
            budget = wanted.sum() if self.strategy == "all" else _DEFAULT_BUDGET
            budget = max(budget + wanted[is_fixed].sum(), allowed.sum())
        if allowed.sum() > budget:
            raise ValueError(
                f"max_features is {budget}, but the columns need at least {allowed.sum()}."
            )
        limits.refuse_above(limits.MAX_FEATURES, min(budget, wanted.sum()), "binary features")
        while (room := budget - allowed.sum()) > 0 and (allowed < wanted).any():
            allowed[np.flatnonzero(allowed < wanted)[:room]] += 1
        return [int(count) for count in allowed]


def new_binarizer(given: object) -> Binarizer:
    """An unfitted copy of what a user passed as `binarizer`, or the default one."""
    if not isinstance(given, Binarizer | None):
        raise TypeError(f"binarizer must be a sortd.Binarizer or None, not {given!r}.")
    binarizer: Binarizer = Binarizer() if given is None else clone(given)
    return binarizer


def learn(
    binarizer: Binarizer,
    table: Table,
    target: Supervision,
    weights: NDArray[np.float64],
    required: Required,
) -> tuple[tuple[Feature, ...], list[Feature]]:
    """Fit the binarizer.

    Returns its features and, with the threshold left blank, the tests of the ordered columns for
    which the user gave no thresholds.
    """
    blank_tests = binarizer._learn(table, target, weights, required)
    return binarizer._features, blank_tests


@dataclass(eq=False, repr=False)
class KnownTests(Binarizer):
    """For a refit on raw columns: gives the tests that `learn` gave another binarizer."""

    features: tuple[Feature, ...] = ()
    blank_tests: tuple[Feature, ...] = ()

    def __sklearn_clone__(self) -> "KnownTests":
        return KnownTests(features=self.features, blank_tests=self.blank_tests)

    def without(self, positions: Collection[int]) -> "KnownTests":
        def kept(tests: tuple[Feature, ...]) -> tuple[Feature, ...]:
            return tuple(test for test in tests if test.column.position not in positions)

        return KnownTests(features=kept(self.features), blank_tests=kept(self.blank_tests))

    def _learn(self, table: Table, *_: object) -> list[Feature]:
        self._adopt(self.features, table.names, table.is_named)
        return list(self.blank_tests)


def with_features(
    binarizer: Binarizer, features: tuple[Feature, ...], names: Sequence[str], is_named: bool
) -> Binarizer:
    """A fitted binarizer with the same parameters that makes these features."""
    if getattr(binarizer, "_features", None) is features:
        return binarizer
    twin = _pickles.shallow_copy(binarizer)
    twin._adopt(features, names, is_named)
    return twin


def _plain_flags(table: Table) -> set[int]:
    """The columns of a plain matrix that hold only 0 and 1, found all at once."""
    if table.matrix is None:
        return set()
    matrix = table.matrix
    if matrix.dtype.kind != "f" and matrix.min() >= 0 and matrix.max() <= 1:
        return set(range(matrix.shape[1]))
    return set(np.flatnonzero(((matrix == 0) | (matrix == 1)).all(axis=0)).tolist())


def _noting_type(column: Column, categories: list[object]) -> Column:
    is_text = any(isinstance(value, str | bytes) for value in categories)
    floats = _NARROW.get(type(categories[0]), "") if categories else ""
    return column if is_text else replace(column, held_as="values", floats=floats)


def _position(key: object, places: dict[str, int]) -> int:
    if (position := column_position(key, places)) is None:
        raise ValueError(messages.unknown("column", key, places))
    return position


def positions_of(chosen: Iterable[object] | None, places: dict[str, int]) -> set[int]:
    """The positions of the chosen columns, given as names, positions or a boolean mask."""
    keys = [] if chosen is None else list(chosen)
    if not keys or not all(isinstance(key, bool | np.bool_) for key in keys):
        return {_position(key, places) for key in keys}
    if len(keys) != len(places):
        raise ValueError(f"categorical marks {len(keys)} columns, but X has {len(places)}.")
    return {place for place, is_marked in enumerate(keys) if is_marked}
