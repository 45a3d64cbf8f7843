"""What some rows say of a tree's leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._sets import nodes
from sortd._sets.nodes import Node
from sortd._support import checks
from sortd.targets import Target

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Leaves:
    """Each array has an item for each leaf, numbered as by `Tree.apply`."""

    # The figures that the target sums up a leaf with. NaN without any weight.
    values: Array
    # The number of rows, and their share of the weight. A saved model may lack both.
    rows: NDArray[np.intp] | None = None
    weights: Array | None = None
    # If the rows' weights differ, the values as if they did not. It may lack these too.
    unweighted: Array | None = None

    @property
    def is_weighted(self) -> bool:
        """Whether `values` are not simply those of the rows."""
        if self.unweighted is not None or self.rows is None or self.weights is None:
            return self.unweighted is not None
        return not np.allclose(self.weights, self.rows / self.rows.sum(), rtol=1e-9, atol=0)

    def by_rows(self) -> "Leaves | None":
        """The same leaves as if all rows weighed the same, or None if that is not known."""
        if not self.is_weighted:
            return self
        assert self.rows is not None
        plain, weights = self.unweighted, self.rows / self.rows.sum()
        return None if plain is None else Leaves(plain, self.rows, weights)

    @classmethod
    def of(
        cls, target: Target, reached: NDArray[np.intp], count: int, y: NDArray[Any], weights: Any
    ) -> "Leaves":
        """Sum up the rows by leaf. `y` is as the search takes it; rows of weight 0 are absent."""
        if not weights.all():
            reached, y, weights = (own[weights > 0] for own in (reached, y, weights))
        # A power of two scales exactly, and keeps the sums of huge weights finite.
        weights = weights / 2.0 ** (np.frexp(weights.max())[1] - 1)
        rows, totals = np.bincount(reached, minlength=count), np.bincount(reached, weights, count)

        def figures(own: Array, sums: Any) -> Array:
            found = target.summarise(y, own, reached, np.where(sums > 0, sums, np.nan))
            shape = count, len(target.summary_names)
            if np.ndim(found) != 2 or len(found) != count or found.shape[1] < shape[1]:
                raise ValueError(f"{type(target).__name__}.summarise must give the shape {shape}.")
            return np.where(sums[:, None] > 0, found, np.nan)

        plain = figures(np.ones(len(y)), rows) if checks.weights_differ(weights) else None
        return cls(figures(weights, totals), rows, totals / totals.sum(), plain)

    def to_frame(self, root: Node, target: Target) -> pd.DataFrame:
        """A row for each leaf, in the order in which a tree prints them."""
        paths = list(nodes.paths(root))
        columns: dict[str, Any] = {
            "rule": [nodes.conditions(path) or "always" for path, _ in paths],
            "prediction": [leaf.prediction for _, leaf in paths],
            **({} if self.rows is None else {"rows": self.rows[::-1]}),
            **dict(zip(target.summary_names, self.values[::-1].T, strict=False)),
        }
        return pd.DataFrame(columns, pd.Index(range(len(paths))[::-1], name="leaf"))

    def importances(self, root: Node, columns: int, centres: Array) -> Array:
        """By column, its tests' share of the variance among the leaves' `centres`."""
        assert self.weights is not None
        means = np.nan_to_num(centres)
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
