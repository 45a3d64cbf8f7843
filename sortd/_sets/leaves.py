"""What some rows say of a tree's leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._plugin_api.evaluator import EvaluationData
from sortd._sets import nodes
from sortd._sets.nodes import Node
from sortd._support.stable_names import pickled

Array = NDArray[np.float64]


@pickled
@dataclass(frozen=True, eq=False)
class Leaves:
    """Each array has an item for each leaf, numbered as by `Tree.apply`."""

    # Each class's share, or the target's mean and standard deviation. NaN without any weight.
    values: Array
    # The number of rows, and their share of the weight. The first release saved neither.
    rows: NDArray[np.intp] | None = None
    weights: Array | None = None
    # If the rows' weights differ, the values as if they did not. The second release kept none.
    unweighted: Array | None = None

    @property
    def is_weighted(self) -> bool:
        """Whether `values` are not simply those of the rows."""
        if self.unweighted is not None or self.rows is None or self.weights is None:
            return self.unweighted is not None
        return not np.allclose(self.weights, self.rows / self.rows.sum(), rtol=1e-9, atol=0)

    def by_rows(self) -> "Leaves | None":
        """As if all rows weighed the same, where that is known."""
        if not self.is_weighted:
            return self
        assert self.rows is not None
        plain, weights = self.unweighted, self.rows / self.rows.sum()
        return None if plain is None else Leaves(plain, self.rows, weights)

    @classmethod
    def of_classes(
        cls, reached: NDArray[np.intp], count: int, codes: Any, classes: int, weights: Any
    ) -> "Leaves":
        """A code equal to `classes` stands for any label that the tree does not know."""
        totals = np.bincount(reached * (classes + 1) + codes, weights, count * (classes + 1))
        by_leaf = totals.reshape(count, classes + 1)
        sums = by_leaf[:, :-1].sum(axis=1) + by_leaf[:, -1]
        shares = by_leaf[:, :-1] / np.where(sums > 0, sums, np.nan)[:, None]
        plain = None
        if np.ptp(weights):
            plain = cls.of_classes(reached, count, codes, classes, np.ones(len(codes))).values
        return cls(shares, np.bincount(reached, minlength=count), sums / sums.sum(), plain)

    @classmethod
    def of_numbers(cls, reached: NDArray[np.intp], count: int, y: Array, weights: Any) -> "Leaves":
        # A power of two scales exactly, and keeps the squares of huge targets finite.
        scale = 2.0 ** (np.frexp(np.abs(y).max())[1] - 1)
        scaled, sums = y / scale, np.bincount(reached, weights, count)
        divisors = np.where(sums > 0, sums, np.nan)
        means = np.bincount(reached, weights * scaled, count) / divisors
        squares = np.bincount(reached, weights * (scaled - means[reached]) ** 2, count)
        values = np.column_stack([means, np.sqrt(squares / divisors)]) * scale
        plain = (
            cls.of_numbers(reached, count, y, np.ones(len(y))).values if np.ptp(weights) else None
        )
        return cls(values, np.bincount(reached, minlength=count), sums / sums.sum(), plain)

    @classmethod
    def of(cls, reached: NDArray[np.intp], count: int, data: EvaluationData) -> "Leaves":
        """Rows of weight 0 count as absent."""
        rows = data.weights > 0
        weights = data.weights[rows] / 2.0 ** (np.frexp(data.weights.max())[1] - 1)
        if data.classes is None:
            return cls.of_numbers(reached[rows], count, data.y[rows], weights)
        correct, classes = data.correct(), len(data.classes)
        codes = np.where(correct.any(axis=1), correct.argmax(axis=1), classes)
        return cls.of_classes(reached[rows], count, codes[rows], classes, weights)

    def to_frame(self, root: Node, classes: list[Any]) -> pd.DataFrame:
        """A row for each leaf, in the order in which a tree prints them."""
        paths = list(nodes.paths(root))
        names = [f"share {label}" for label in classes] or ["mean", "spread"]
        columns: dict[str, Any] = {
            "rule": [" and ".join(conditions) or "always" for conditions, _ in paths],
            "prediction": [leaf.label for _, leaf in paths],
            **({} if self.rows is None else {"rows": self.rows[::-1]}),
            **dict(zip(names, self.values[::-1].T, strict=True)),
        }
        return pd.DataFrame(columns, pd.Index(range(len(paths))[::-1], name="leaf"))

    def importances(self, root: Node, columns: int, are_classes: bool) -> Array:
        """By column, its tests' share of the tree's fall in Gini impurity or variance."""
        assert self.weights is not None
        # Gini impurity is the variance of a class's indicator, summed over the classes.
        means = np.nan_to_num(self.values if are_classes else self.values[:, :1])
        in_order = zip(self.weights, means / (np.abs(means).max() or 1), strict=True)
        falls = np.zeros(columns)

        def weight_and_mean(node: Node) -> tuple[float, Array]:
            if isinstance(node, nodes.Leaf):
                return next(in_order)
            no, no_mean = weight_and_mean(node.if_false)
            yes, yes_mean = weight_and_mean(node.if_true)
            share, step = yes / ((no + yes) or 1), yes_mean - no_mean
            falls[node.feature.column.position] += no * share * (step @ step)
            return no + yes, no_mean + share * step

        weight_and_mean(root)
        return falls / (falls.sum() or 1)
