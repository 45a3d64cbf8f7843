"""One HTML file that explains a set to someone who does not write Python."""

import json
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from sortd import importance
from sortd._models.saved_parameters import is_chosen
from sortd._models.settings import Space
from sortd._models.single_tree import as_model
from sortd._plugin_api.evaluator import Evaluator
from sortd._presentation.tradeoff import Tradeoff
from sortd._sets import nodes
from sortd._sets.rashomon_set import RashomonSet
from sortd._support import checks
from sortd._support.safe_writing import PathLike, replacing
from sortd._support.stable_names import public

_MOST_FRONT_TREES = 200
_CELLS = 90


@public
def write_report(
    model: BaseEstimator,
    X: Any,
    y: Any,
    path: PathLike,
    *,
    evaluator: str | Evaluator | None = None,
    axes: tuple[str, str] | None = None,
    n_trees: int = 100,
    title: str = "Rashomon set report",
    **row_data: Any,
) -> None:
    """Writes a page that works offline: a summary, a trade-off, importance and trees to browse.

    Args:
        model: A fitted estimator. One that only has a `tree_` gets a page on that tree.
        X: The rows to measure on.
        y: Their target.
        path: Where to write.
        evaluator: By default accuracy or regression error. `row_data` are its arguments.
        axes: The trade-off's two metrics. By default `gap` or size, and accuracy or error.
        n_trees: How many of the best trees to include, besides those on the Pareto front.
        title: The page's heading.
    """
    model = as_model(model)
    trees = model.rashomon_set_
    space = model._search.space if model._search else Space.of(model)
    best = trees[: checks.whole("n_trees", n_trees, 1, 10_000)]
    classifies = trees._schema.classes is not None
    evaluator = evaluator or ("confusion" if classifies else "regression-error")
    evaluation = trees.evaluate(evaluator, X, y, **row_data)
    across, up = axes or (None, None)
    tradeoff = Tradeoff.of(evaluation, across, up, _CELLS)
    front = tradeoff.front
    if len(front) > _MOST_FRONT_TREES:
        front = front.iloc[np.linspace(0, len(front) - 1, _MOST_FRONT_TREES).astype(int)]
    listed = pd.concat([best.evaluate(evaluator, X, y, **row_data).to_frame(), front])
    listed = listed[~listed.index.duplicated()].sort_index()
    reliance = importance.model_reliance(trees, X, y, sample_weight=row_data.get("sample_weight"))
    reliance = reliance.join(trees.feature_usage()["share"]).sort_values("mean", ascending=False)
    data = {
        "title": title,
        "size": f"{trees.size:,}",
        "chosenBy": model.objective.name.rpartition(".")[2] if is_chosen(model) else None,
        "stopReason": trees.stop_reason,
        "objectives": [trees[0].objective, trees[-1].objective],
        "costComplexity": space.cost_complexity,
        "constraints": list(map(repr, space.constraints)),
        "maxDepth": space.max_depth,
        "rows": len(y),
        "classifies": classifies,
        "bestCount": best.size,
        "frontCount": len(tradeoff.front),
        "metrics": evaluation.metrics,
        "axes": [tradeoff.x, tradeoff.y],
        "cloud": tradeoff.cloud[[tradeoff.x, tradeoff.y, "n_leaves"]].to_numpy(float).tolist(),
        "importance": _records(reliance.reset_index()),
        "trees": [
            _tree(trees, int(rank), values, rank in front.index)
            for rank, values in zip(listed.index, _records(listed), strict=True)
        ],
    }
    with replacing(path) as file:
        file.write(_page(data).encode())


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows that JSON can hold: NaN becomes null."""
    return list(
        json.loads(frame.to_json(orient="records", double_precision=15, default_handler=str))
    )


def _tree(trees: RashomonSet, rank: int, values: dict[str, Any], on_front: bool) -> dict[str, Any]:
    tree = trees[rank]
    return {
        "number": f"{rank:,}",
        "values": values,
        "onFront": bool(on_front),
        "features": sorted(tree.features),
        "nodes": [[p.node.text, p.x, p.depth, p.children] for p in nodes.drawing(tree._root)],
    }


def _page(data: dict[str, Any]) -> str:
    files = resources.files(__name__)
    style, script, page = (
        files.joinpath(f"report.{kind}").read_text("utf-8") for kind in ("css", "js", "html")
    )
    # Users' text goes in last and without any "<", so nothing in it can become markup.
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return page.replace("/*STYLE*/", style).replace("/*SCRIPT*/", script).replace("/*DATA*/", text)
