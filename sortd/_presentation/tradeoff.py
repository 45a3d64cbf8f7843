"""What a picture of a trade-off between two metrics shows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sortd._sets.evaluation import Evaluation, pareto_positions

_HIGHER_IS_BETTER = ("accuracy", "balanced_accuracy", "precision", "recall", "f1", "r2")


@dataclass(frozen=True)
class Tradeoff:
    x: str
    y: str
    front: pd.DataFrame
    # One group of trees for each cell of a grid that holds any, the smallest trees first.
    cloud: pd.DataFrame

    @classmethod
    def of(cls, evaluation: Evaluation, x: str | None, y: str | None, cells: int) -> "Tradeoff":
        evaluation._trees._best()
        metrics = evaluation.metrics
        y = y or next((name for name in ("accuracy", "rmse") if name in metrics), "objective")
        fallback = "n_leaves" if y != "objective" or not metrics else metrics[0]
        x = x or ("gap" if "gap" in metrics else fallback)
        front = evaluation.pareto_front(*_directions(x, y)).sort_values(x)

        points = np.column_stack([evaluation._column(name).to_numpy(np.float64) for name in (x, y)])
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        rows = rows[np.argsort(evaluation._groups["n_leaves"].to_numpy()[rows], kind="stable")]
        if len(rows):
            points = points[rows] - points[rows].min(axis=0)
            spans = np.where(points.any(axis=0), points.max(axis=0), 1)
            grid = (points * ((cells - 1) / spans)).astype(np.int64) @ [cells, 1]
            rows = rows[~pd.Index(grid).duplicated()]
        return cls(x, y, front, evaluation._groups.iloc[rows])

    def front_among(self, metrics: pd.DataFrame) -> list[int]:
        """The positions of the rows that no other, nor any tree of the set, beats on both axes."""
        worse, better = _directions(self.x, self.y)
        both = pd.concat([metrics, self.front])
        points = np.hstack([both[worse].to_numpy(float), -both[better].to_numpy(float)])
        return [place for place in pareto_positions(points).tolist() if place < len(metrics)]


def _directions(*names: str) -> tuple[list[str], list[str]]:
    """The metrics to minimize, and those to maximize."""
    better = [name for name in names if name in _HIGHER_IS_BETTER]
    # A signed gap is best near 0, like the gap itself.
    return [{"signed_gap": "gap"}.get(name, name) for name in names if name not in better], better
