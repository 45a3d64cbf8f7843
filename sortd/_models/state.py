"""All that a fitted estimator keeps besides its public attributes."""

from dataclasses import dataclass, field
from typing import Any

from sortd import _pickles
from sortd._searches import new_search
from sortd._searches.problem import Problem
from sortd._searches.protocol import Search
from sortd._searches.settings import Goal
from sortd._sets.flat_tree import FlatTree
from sortd._sets.leaves import Leaves
from sortd._support.stable_names import pickled


class TrainingLeaves:
    """The training rows in the leaves of `tree_`.

    They are worked out on first use, since a pass over millions of rows would delay a stop.
    """

    def __init__(self, known: Leaves | None, source: tuple[Problem, FlatTree] | None = None):
        self._known, self._source = known, source

    def get(self) -> Leaves | None:
        """None if the model has no rows, or if the tree has a test that the search never had."""
        if (source := self._source) is not None:
            self._known, self._source = source[0].leaves_of(source[1]), None
        return self._known


@dataclass(frozen=True)
class FitState:
    # None if the model has no training rows, as after `load`.
    search: Search | None = None
    # `goal` is where the set ends. `asked` is what the parameters said, which `extend` may pass.
    goal: Goal = field(default_factory=Goal)
    asked: Goal = field(default_factory=Goal)
    lower_bound: float = 0.0
    # Whether the user put `tree_` in the place of the best tree.
    is_chosen: bool = False
    # The training rows in the leaves of `tree_`.
    leaves: TrainingLeaves = field(default_factory=lambda: TrainingLeaves(None))
    # How the file that the model was fitted on was written: see `Habits`.
    source: dict[str, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        leaves = self.leaves.get()
        search = self.search and new_search.to_record(self.search)
        plain = vars(self) | {"search": search, "leaves": leaves and vars(leaves)}
        return state_from_record, (_pickles.record(plain, goal=vars, asked=vars),)


@pickled
def state_from_record(record: dict[str, Any]) -> FitState:
    own = _pickles.opened("model", record)
    own["search"] = own["search"] and new_search.from_record(own["search"])
    own["leaves"] = TrainingLeaves(own["leaves"] and Leaves(**own["leaves"]))
    return FitState(**own | {"goal": Goal(**own["goal"]), "asked": Goal(**own["asked"])})
