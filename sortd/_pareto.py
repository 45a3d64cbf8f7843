"""Finds the points that no other point beats in every respect."""

import numpy as np
from numpy.typing import NDArray


def pareto_positions(points: NDArray[np.float64]) -> NDArray[np.intp]:
    """The first position of each distinct minimal point, ascending. NaN is never on the front."""
    order = np.flatnonzero(~np.isnan(points).any(axis=1))
    # In this order, a point can only be beaten or equalled by one before it.
    order = order[np.lexsort(points[order].T[::-1])]
    if points.shape[1] == 2:
        second = points[order, 1]
        is_record = second[1:] < np.minimum.accumulate(second)[:-1]
        return np.sort(np.concatenate([order[:1], order[1:][is_record]]))
    front = []
    while len(order):
        front.append(order[0])
        order = order[(points[order] < points[order[0]]).any(axis=1)]
    return np.sort(np.array(front, dtype=np.intp))
