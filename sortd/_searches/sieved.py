"""What the searches share that list trees in passes of the sieve, each up to a higher cost."""

import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.bands import Bands, Pass
from sortd._searches.driver import EngineSearch
from sortd._searches.engines import check
from sortd._searches.order import order_rules
from sortd._searches.problem import Problem
from sortd._searches.settings import Goal, Resources
from sortd._sets.flat_tree import FlatTree
from sortd._sets.rashomon_set import Contents, RashomonSet, deferred_set, empty_set
from sortd._sets.tree import Tree, flat
from sortd._support.progress import Report

# The engine cannot add larger costs than this exactly.
_LARGEST_COST = 2**60
_ANY_WORK = 2**63


@dataclass(frozen=True)
class _Sifted:
    """Every qualifying tree up to a cost, and about how many they are."""

    arrays: dict[str, NDArray[Any]]
    cost: int
    trees: float
    # The search whose engine has numbered the tests.
    search: EngineSearch

    def up_to(self, cost: int) -> dict[str, Any]:
        count = self.arrays["costs"].searchsorted(min(cost, self.cost), "right")
        return self.arrays | {name: self.arrays[name][:count] for name in ("roots", "costs")}


class SievedSearch(ABC):
    """A tree qualifies if it passes the sieve. The engine lists by a search cost, which is the
    true cost unless a subclass says otherwise."""

    def __init__(self, problem: Problem, best: FlatTree | None, least: int) -> None:
        self.problem, self._lock = problem, threading.RLock()
        self._bands: Bands | None = None
        self._sifted: _Sifted | None = None
        # The incumbent, and a lower bound on the cost of every qualifying tree.
        self._best, self._least = best, least

    @property
    @abstractmethod
    def _ceiling(self) -> int:
        """An upper bound on the cost of any tree."""

    @property
    @abstractmethod
    def _current(self) -> Problem:
        """The problem with the features that are searched."""

    @abstractmethod
    def _new_bands(self) -> Bands: ...

    @abstractmethod
    def _outliner(self) -> EngineSearch:
        """The search whose nodes are sifted."""

    @abstractmethod
    def _room_for(self, search: EngineSearch, resources: Resources) -> Resources: ...

    def _search_cost(self, cost: int) -> int:
        """The highest search cost of a qualifying tree whose true cost is at most this."""
        return cost

    def _true_cost(self, search_cost: int) -> int:
        """The least true cost of a qualifying tree that has this search cost."""
        return search_cost

    def _label_rules(self) -> _core.SieveRules | None:
        """None if the leaves keep their own labels."""
        return None

    @property
    def _terms(self) -> NDArray[np.float64] | None:
        """See `OrderRules::terms`."""
        return None

    def _list(self, goal: Goal, resources: Resources, show: Report) -> str:
        """Gives the stop reason, or raises `LimitReached`."""
        while (reason := self._reason_to_stop(goal)) is None:
            show(self._in_words("listing"), 0)
            self._sift(goal, resources)
        return reason

    def _in_words(self, phase: str) -> str:
        unit = self.problem.schema.unit
        if (sifted := self._sifted) and sifted.trees:
            reached = int(sifted.up_to(sifted.cost)["costs"][-1])
            return f"{phase}: {sifted.trees:,.0f} trees, objective {reached / unit:.6g}"
        found = "no tree yet" if self._best is None else f"best {self._best.objective:.6g}"
        bound = "none exists" if self._is_infeasible else f"none under {self._least / unit:.6g}"
        return f"{phase}: {found}, {bound}"

    def _sift(self, goal: Goal, resources: Resources) -> None:
        search, directions = self._outliner(), self.problem.rules.directions
        bands = self._bands = self._bands or self._new_bands()
        band, cost = self._next_band(bands, goal)
        engine, room, order = search.engine, self._room_for(search, resources), None
        stop = engine.core.outline(band, engine.limits(room)) if directions else None
        if directions and stop is None:
            columns = len(self.problem.schema.columns)
            order = order_rules(engine.tests(), directions, columns, self._terms)
        if stop is None:
            stop, *found = engine.core.sift(self._label_rules(), order, band, engine.limits(room))
        if stop == "memory" and bands.narrow():
            return
        check(stop)
        arrays, trees, work, is_whole, unvisited, passed_over = found
        if not is_whole:
            bands.give_up()
            return
        reached = cost
        if directions:
            rest = self._true_cost(unvisited) if unvisited < _core.UNBOUNDED else unvisited
            rest = min(rest, passed_over) if passed_over < _core.UNBOUNDED else rest
            reached = self._ceiling if rest == _core.UNBOUNDED else max(cost, rest - 1)
        least = self._take_best(search, arrays, reached + 1)
        self._sifted = _Sifted(arrays, reached, trees if least <= cost else 0, search)
        bands.record(Pass(cost, work, self._sifted.trees, least))

    def _next_band(self, bands: Bands, goal: Goal) -> tuple[_core.SieveBand, int]:
        settled = self._sifted.cost if self._sifted else self._least - 1
        cost = min(bands.next_after(settled, goal.trees), self._ceiling)
        if self._listed:
            cost = min(cost, self._bound(goal))
        elif self._best is not None:
            cost = min(cost, self._best.cost)
        bound = self._search_cost(cost)
        ahead = self._search_cost(min(cost + bands.step(goal.trees) // 2, self._ceiling))
        if max(bound, cost) > _LARGEST_COST:
            raise OverflowError("the objectives have grown too large to be added exactly")
        lookahead = max(min(ahead, _LARGEST_COST) - bound, 0)
        most_work = bands.most_work() or _ANY_WORK
        band = _core.SieveBand(bound=bound, lookahead=lookahead, most=cost, most_work=most_work)
        return band, cost

    def _take_best(self, search: EngineSearch, arrays: dict[str, Any], least: int) -> int:
        """Updates the incumbent and the bound. `least` is the least cost of the trees not given."""
        if len(arrays["roots"]):
            forest, schema = search.contents_of(_first_root(arrays), 1, False)
            first = flat(Tree(schema, *forest.trees(0, 1)[0]))
            if first.cost < least and self._decides_labels:
                first = replace(first, decided=first.marked)
            least = min(least, first.cost)
            if self._best is None or first.cost <= self._best.cost:
                self._best = first
        assert self._best is None or self._best.cost >= least, "the sieve has missed a tree"
        self._least = max(self._least, least)
        return least

    def _reason_to_stop(self, goal: Goal) -> str | None:
        if self._is_infeasible:
            return "exhausted"
        if not (sifted := self._sifted) or not sifted.trees:
            return None
        bound = self._bound(goal)
        # `sifted.trees` is approximate, so near the goal the trees are counted exactly.
        if (size := goal.size) is not None and sifted.trees * 1.001 >= size:
            arrays = sifted.up_to(bound)
            tests = int(arrays["entries"][:, 0].max(initial=0)) + 1
            if _core.Forest(**arrays, features=tests, size=size).size >= size:
                return "count"
        if sifted.cost >= self._ceiling and sifted.arrays["costs"][-1] <= bound:
            return "exhausted"
        return "bound" if sifted.cost >= bound else None

    def _bound(self, goal: Goal) -> int:
        return goal.bound(self._least, self.problem.schema.unit)

    @property
    def _is_infeasible(self) -> bool:
        return self._least > self._ceiling

    @property
    def _decides_labels(self) -> bool:
        """Whether a leaf may have to take another label than its best."""
        space = self.problem.space
        return space.leaf_labels == "any" and bool(space.constraints or space.rules.directions)

    @property
    def _listed(self) -> float:
        return self._sifted.trees if self._sifted else 0

    @property
    def _sifted_bytes(self) -> int:
        return sum(own.nbytes for own in self._sifted.arrays.values()) if self._sifted else 0

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        with self._lock:
            sifted, schema = self._sifted, self._current.schema
            if not sifted or not sifted.trees:
                return empty_set(schema, reason)
            arrays = sifted.up_to(self._bound(goal))

        def contents() -> Contents:
            found = sifted.search.contents_of(dict(arrays), goal.size, goal.keep_ties)
            return found.as_qualifying() if self._decides_labels else found

        return deferred_set(contents, schema, reason)


def _first_root(arrays: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The arrays of a forest that has only the best root group.

    The sieve writes the groups under that root before all others, so a prefix of the arrays will
    do.
    """
    groups = max(int(arrays["roots"][0]) + 1 - len(arrays["labels"]), 0)
    ends = arrays["ends"][:groups]
    own = {"ends": ends, "entries": arrays["entries"][: ends[-1] if groups else 0]}
    return arrays | own | {name: arrays[name][:1] for name in ("roots", "costs")}
