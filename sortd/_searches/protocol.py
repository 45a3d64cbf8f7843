"""What every search provides."""

from typing import Any, NamedTuple, Protocol

from sortd._searches.problem import Problem
from sortd._searches.settings import Goal, Resources
from sortd._sets.flat_tree import FlatTree
from sortd._sets.rashomon_set import RashomonSet

# The stop reasons of a search that has reached its goal.
FINISHED = ("bound", "count", "exhausted")


class LimitReached(Exception):
    """Ends a step of a search. Its argument is the stop reason."""


class Status(NamedTuple):
    # About how many trees are listed.
    listed: float
    # The bytes that the search holds.
    memory: int
    # A lower bound on the cost of every tree.
    lower_bound: int
    # For each feature that is left out, the one that it repeats.
    duplicates: dict[str, str]
    # No tree of at most this depth is better than the best one found.
    finished_depth: int = 0
    # Whether it is proven that there is no tree.
    is_infeasible: bool = False


class Search(Protocol):
    """Lists the trees of a problem in order. It can be stopped at any moment, and go on."""

    problem: Problem

    def run(self, goal: Goal, resources: Resources) -> str:
        """Searches until the goal or a limit is reached, and gives the stop reason."""

    def status(self) -> Status: ...

    def best(self) -> FlatTree | None:
        """The best tree so far. Under constraints or a skeleton there may be none yet."""

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        """The goal's trees, as far as they are listed now."""

    def progress(self) -> dict[str, Any]:
        """What a pickle keeps besides the problem, as plain data. Bounds are in its journal."""


class Wrapper:
    """A search that leaves to another all that it does not override."""

    def __init__(self, inner: Search) -> None:
        self.inner, self.problem = inner, inner.problem

    def run(self, goal: Goal, resources: Resources) -> str:
        return self.inner.run(goal, resources)

    def status(self) -> Status:
        return self.inner.status()

    def best(self) -> FlatTree | None:
        return self.inner.best()

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        return self.inner.snapshot(goal, reason)

    def progress(self) -> dict[str, Any]:
        return self.inner.progress()


def better_of(first: FlatTree | None, second: FlatTree | None) -> FlatTree | None:
    """The cheaper tree, and on a tie the first."""
    return second if first is None or (second is not None and second.cost < first.cost) else first
