"""Constraints: limits that are linear in a tree's predictions on the training rows."""

import functools
import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from sortd._plugin_api import integer_grid
from sortd._plugin_api.objective import TrainingData
from sortd._support import checks
from sortd._support.stable_names import public

_LARGEST_NUMBER = 1e15


@dataclass(frozen=True, eq=False)
class RowMean:
    """The weighted mean of `table[row, predicted class]`, or of whether `label` is predicted."""

    table: ArrayLike | None
    label: int | None
    among: ArrayLike | None


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number that depends on a tree's predictions, for use in `Constraint.limits`.

    You do not construct one: `share` and `mean` make them. Add and subtract quantities, multiply or
    divide them by numbers, and compare them with ``<=`` or ``>=`` to get a `Limit`. A float is read
    as the simple fraction that was meant: 0.01 is exactly 1/100.
    """

    _terms: tuple[tuple[Fraction, RowMean], ...]
    _constant: Fraction = Fraction(0)
    # Makes NumPy's numbers leave the arithmetic to us.
    __array_ufunc__ = None

    def __add__(self, other: "Quantity | float") -> "Quantity":
        if isinstance(other, Quantity):
            return Quantity(self._terms + other._terms, _sum(self._constant, other._constant))
        return Quantity(self._terms, _sum(self._constant, _exactly(other)))

    def __mul__(self, number: float | Fraction) -> "Quantity":
        factor = _exactly(number)
        terms = tuple((own * factor, mean) for own, mean in self._terms)
        return Quantity(terms, self._constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, number: float) -> "Quantity":
        return self * (1 / _exactly(number))

    def __neg__(self) -> "Quantity":
        return self._negative

    @functools.cached_property
    def _negative(self) -> "Quantity":
        return self * -1

    def __sub__(self, other: "Quantity | float") -> "Quantity":
        if isinstance(other, Quantity):
            return self + other._negative
        return Quantity(self._terms, _sum(self._constant, _exactly(other, sign=-1)))

    def __rsub__(self, other: float) -> "Quantity":
        return -self + other

    def __le__(self, other: "Quantity | float") -> "Limit":
        return Limit(self - other)

    def __ge__(self, other: "Quantity | float") -> "Limit":
        return Limit(-self + other)


@dataclass(frozen=True, eq=False)
class Limit:
    """An inequality that a tree must meet, for `Constraint.limits` to return.

    You do not construct one: compare a `Quantity` with ``<=`` or ``>=``, as in ``share(1) <= 0.2``.
    A tree that is exactly at the limit meets it.
    """

    # The violation, at most 0 for a tree within the limit. Pickles know it by this name.
    _excess: Quantity

    def __bool__(self) -> bool:
        raise TypeError("A limit is neither true nor false. Give `a <= x <= b` as two limits.")


# Limits between every two of 200 groups are 80,000, and arithmetic on fractions is slow.
def _sum(first: Fraction, second: Fraction) -> Fraction:
    return first + second if first and second else first or second


def _exactly(number: object, sign: int = 1) -> Fraction:
    if isinstance(number, Quantity):
        raise TypeError("A limit must be linear: multiply a quantity only by a number.")
    convert = _remembered_fraction if isinstance(number, float) else _fraction
    return convert(number, sign)


def _fraction(number: object, sign: int) -> Fraction:
    if isinstance(number, numbers.Rational):
        return Fraction(sign * int(number.numerator), int(number.denominator))
    return sign * integer_grid.meant(
        checks.real("A limit's number", number, -_LARGEST_NUMBER, _LARGEST_NUMBER)
    )


_remembered_fraction = functools.lru_cache(64)(_fraction)


def share(label: int, among: ArrayLike | None = None) -> Quantity:
    """Express the weighted share of the training rows for which a tree predicts one class.

    Parameters
    ----------
    label : int
        The index of the class in ``data.classes``.
    among : array-like of bool of shape (rows,), optional
        The rows to take the share of. By default all.

    Returns
    -------
    Quantity
        The share. Compare it with a number or another quantity to get a `Limit`.
    """
    return Quantity(((Fraction(1), RowMean(None, label, among)),))


def mean(table: ArrayLike, among: ArrayLike | None = None) -> Quantity:
    """Express the weighted mean of a value that depends on the row and its predicted class.

    Parameters
    ----------
    table : array-like of shape (rows, n_classes)
        ``table[row, k]`` is the row's value if the class of index k is predicted for it.
    among : array-like of bool of shape (rows,), optional
        The rows to take the mean of. By default all.

    Returns
    -------
    Quantity
        The mean. Compare it with a number or another quantity to get a `Limit`.
    """
    return Quantity(((Fraction(1), RowMean(table, None, among)),))


@public
class Constraint(ABC):
    """Base class of constraints: limits that every tree of a set meets on the training rows.

    A subclass implements `limits`. A frozen dataclass with the parameters as fields suits it well.

    Attributes
    ----------
    row_data : tuple of str
        The names of the per-row columns that `fit` must be given. `limits` finds them in
        ``data.row_data``.
    optional_row_data : tuple of str
        The names of the per-row columns that `fit` may be given.

    See Also
    --------
    sortd.constraints : The built-in constraints, and the terms in which to write one.
    sortd.testing.check_constraint : Tests a subclass.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import sortd
    >>> from sklearn.datasets import load_breast_cancer
    >>> X, y = load_breast_cancer(return_X_y=True, as_frame=True)
    >>> @dataclass(frozen=True)
    ... class MinSelectedShare(sortd.Constraint):
    ...     limit: float
    ...
    ...     def limits(self, data):
    ...         yield sortd.constraints.share(data.positive_class()) >= self.limit
    >>> model = sortd.SORTDClassifier(max_depth=1, constraints=[MinSelectedShare(0.7)])
    >>> print(round(model.fit(X, y).predict(X).mean(), 2))
    0.75
    """

    row_data: tuple[str, ...] = ()
    optional_row_data: tuple[str, ...] = ()

    @abstractmethod
    def limits(self, data: TrainingData) -> Iterable[Limit]:
        """State what a tree must meet on the training rows.

        Parameters
        ----------
        data : TrainingData
            The training rows. Here ``data.weights`` are the sample weights alone, without class
            weights.

        Returns
        -------
        iterable of sortd.constraints.Limit
            Comparisons of the quantities that `sortd.constraints.share` and
            `sortd.constraints.mean` make. The method may also yield them.

        Raises
        ------
        ValueError
            If a parameter of the constraint is bad, or does not suit these rows.
        """


@public
class InfeasibleError(ValueError):
    """Raised by `fit` when it is proven that no tree meets the constraints and the rules."""


def constraints_in(given: Any) -> tuple[Constraint, ...]:
    """An estimator's `constraints` as a tuple. The parameter may also be None or one constraint."""
    if given is None:
        return ()
    listed = tuple(given) if isinstance(given, list | tuple) else (given,)
    for constraint in listed:
        if not isinstance(constraint, Constraint):
            raise TypeError(
                "constraints must be a list of sortd.Constraint objects, such as "
                f"[sortd.constraints.MinRecall(0.9)], but it holds {constraint!r}."
            )
    return listed
