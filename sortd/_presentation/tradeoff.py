"""What a picture of a trade-off between two metrics shows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sortd._presentation import measures
from sortd._sets.evaluation import Evaluation, measured, pareto_positions
from sortd._sets.rashomon_set import base_schema, first_of
from sortd.targets import Target


@dataclass(frozen=True)
class Tradeoff:
    x: str
    y: str
    front: pd.DataFrame
    # One group of trees for each cell of a grid that holds any, the smallest trees first.
    cloud: pd.DataFrame
    target: Target

    @classmethod
    def of(cls, evaluation: Evaluation, x: str | None, y: str | None, cells: int) -> "Tradeoff":
        own, metrics = measured(evaluation), evaluation.metrics
        first_of(own.trees)
        target = base_schema(own.trees).target
        usual = "accuracy", *list(target.measures)[:1], "rmse", "loss"
        y = y or next((name for name in usual if name in metrics), "objective")
        fallback = "n_leaves" if y != "objective" or not metrics else metrics[0]
        x = x or ("gap" if "gap" in metrics else fallback)
        front = evaluation.pareto_front(*_directions(target, x, y)).sort_values(x)

        points = np.column_stack([own.column(name).to_numpy(np.float64) for name in (x, y)])
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        rows = rows[np.argsort(own.groups["n_leaves"].to_numpy()[rows], kind="stable")]
        if len(rows):
            points = points[rows] - points[rows].min(axis=0)
            spans = np.where(points.any(axis=0), points.max(axis=0), 1)
            grid = (points * ((cells - 1) / spans)).astype(np.int64) @ [cells, 1]
            rows = rows[~pd.Index(grid).duplicated()]
        return cls(x, y, front, own.groups.iloc[rows], target)

    def front_among(self, metrics: pd.DataFrame) -> list[int]:
        """The positions of the rows that no other, nor any tree of the set, beats on both axes."""
        worse, better = _directions(self.target, self.x, self.y)
        both = pd.concat([metrics, self.front])
        points = np.hstack([both[worse].to_numpy(float), -both[better].to_numpy(float)])
        return [place for place in pareto_positions(points).tolist() if place < len(metrics)]


def _directions(target: Target, *names: str) -> tuple[list[str], list[str]]:
    """The metrics to minimize, and those to maximize."""
    known = measures.known(target)
    better = [name for name in names if name in known and known[name].higher_is_better]
    # A signed gap is best near 0, like the gap itself.
    return [{"signed_gap": "gap"}.get(name, name) for name in names if name not in better], better
