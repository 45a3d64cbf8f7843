"""What a prediction costs on any rows."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sortd.targets._records import Array


@dataclass(frozen=True, eq=False)
class Loss:
    """A loss on some rows, in a form that scores every leaf of a set from sums.

    Parameters
    ----------
    name : str
        What the mean loss is called in plain words, such as "mean squared error".
    terms : ndarray of shape (rows, n_terms)
        The numbers of each row whose weighted sums decide the loss of a leaf.
    of_leaves : callable
        ``of_leaves(weights, sums, predicted)`` gives each leaf's total loss. The arguments have an
        item for each leaf: its rows' total weight, the weighted sums of their terms, and what the
        leaf predicts.
    unit : float, optional
        The mean loss that the report shows as 100%, such as that of always guessing the average.
        By default the report shows the loss itself.
    share_name : str, optional
        What the loss is called once it is divided by `unit`. By default `name`.

    See Also
    --------
    RowLoss : For a loss that no sums decide.
    """

    name: str
    terms: NDArray[Any]
    of_leaves: Callable[[Array, Array, Array], Array]
    _: KW_ONLY
    unit: float | None = None
    share_name: str = ""

    @classmethod
    def by_class(cls, name: str, table: ArrayLike, unit: float | None = None) -> "Loss":
        """Make the loss of a leaf that predicts a class.

        Parameters
        ----------
        name : str
            What the mean loss is called.
        table : array-like of shape (rows, n_classes)
            What predicting each class costs on each row.
        unit : float, optional
            The mean loss that the report shows as 100%.

        Returns
        -------
        Loss
            Its `terms` are the table.
        """

        def of_leaves(_weights: Array, sums: Array, predicted: Array) -> Array:
            return sums[np.arange(len(sums)), predicted.astype(np.intp)]

        return cls(name, np.asarray(table), of_leaves, unit=unit)

    def of_rows(self, rows: NDArray[np.int64], prediction: Any) -> Array:
        """Compute what one prediction costs on each of some rows.

        Parameters
        ----------
        rows : ndarray of int
            The positions of the rows.
        prediction : float or ndarray
            A number, the index of a class, or a number for each of the target's `outputs`.

        Returns
        -------
        ndarray
            The loss of each of those rows, without its weight.
        """
        predicted = np.broadcast_to(prediction, (len(rows), *np.shape(prediction)))
        return self.of_leaves(np.ones(len(rows)), self.terms[rows].astype(np.float64), predicted)


@dataclass(frozen=True, eq=False)
class RowLoss:
    """A loss on some rows that is computed row by row. It is slower than a `Loss`, but suits any.

    Parameters
    ----------
    name : str
        What the mean loss is called in plain words, such as "mean absolute error".
    of_rows : callable
        ``of_rows(rows, prediction)`` gives what one prediction costs on each of the rows at these
        positions, without their weights. The prediction is a number, the index of a class, or an
        array with a number for each of the target's `outputs`.
    unit : float, optional
        The mean loss that the report shows as 100%. By default the report shows the loss itself.
    share_name : str, optional
        What the loss is called once it is divided by `unit`. By default `name`.
    """

    name: str
    of_rows: Callable[[NDArray[np.int64], Any], Array]
    _: KW_ONLY
    unit: float | None = None
    share_name: str = ""


AnyLoss = Loss | RowLoss


def total_loss(loss: AnyLoss, weights: Array, rows: NDArray[np.int64], prediction: Any) -> float:
    return float(weights[rows] @ loss.of_rows(rows, prediction)) if len(rows) else 0.0
