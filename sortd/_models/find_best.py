"""The search for the first tree that meets a condition."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sortd._sets.evaluation import Condition, Evaluation
from sortd._sets.measurer import Measurer
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support.stable_names import pickled, public


@public
@dataclass(frozen=True)
class ConstrainedResult:
    """What `find_best` found. It is true if there is a tree.

    Attributes:
        tree: The best tree that meets the condition, or None.
        rank: Its place in the order of all trees, or None.
        metrics: Its objective, number of leaves and metrics, or None.
        stop_reason: "found"; "exhausted" if no tree at all meets the condition; or the limit that
            came first: "bound", "count", "time" or "memory".
        n_evaluated: How many trees were evaluated.
    """

    tree: Tree | None
    rank: int | None
    metrics: dict[str, Any] | None
    stop_reason: str
    n_evaluated: int

    def __bool__(self) -> bool:
        return self.tree is not None


def first_meeting(
    sets: Iterable[RashomonSet], measurer: Measurer, where: Condition, most: int | None
) -> ConstrainedResult:
    """`sets` are ever longer prefixes of one order. Each tree is evaluated once."""
    seen, reason = 0, "count"
    for trees in sets:
        reason = trees.stop_reason
        batch = trees[seen:most]
        evaluation = Evaluation(batch, *measurer.measure(batch._forest))
        hits = evaluation._groups.drop(columns="n_trees")[evaluation._meets(where)]
        if len(hits):
            place, metrics = int(hits.index[0]), hits[:1].to_dict("records")[0]
            return ConstrainedResult(
                batch[place], seen + place, metrics, "found", seen + batch.size
            )
        seen += batch.size
        if most is not None and seen >= most:
            reason = "count" if trees.size > most else reason
            break
    return ConstrainedResult(None, None, None, reason, seen)


@pickled
@dataclass(frozen=True)
class OtherObjective:
    """One tree's result in the paper's `evaluate_other_objective`."""

    objective: Any
