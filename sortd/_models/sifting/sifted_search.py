"""The search under constraints: choose multipliers, then sift ever more of the relaxed trees."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._models.cut_engine import LimitReached
from sortd._models.guided_search import GuidedSearch
from sortd._models.search import COUNTLESS, FINISHED, Search
from sortd._models.settings import Goal, Resources, Space
from sortd._models.sifting.bands import Bands, Pass
from sortd._models.sifting.ledger import Account, Ledger
from sortd._models.sifting.multipliers import Multipliers
from sortd._models.sifting.relaxation import Relaxation, SieveRules
from sortd._plugin_api.linear_system import LinearSystem, SystemDraft
from sortd._plugin_api.objective import TrainingData
from sortd._sets.rashomon_set import Contents, RashomonSet
from sortd._sets.tree import Tree
from sortd._support.progress import Report, progress_bar
from sortd._support.stable_names import pickled
from sortd._tables.schema import Schema

# The engine adds no larger costs.
_LARGEST_COST = 2**60
# A system of up to so many bytes is made at once, so that even a search with no time has a tree.
_SMALL_SYSTEM = 2**24


@dataclass(frozen=True)
class _Sifted:
    """Every qualifying tree up to a cost, and about how many they are."""

    arrays: dict[str, NDArray[Any]]
    cost: int
    trees: float

    def up_to(self, cost: int) -> dict[str, Any]:
        count = self.arrays["costs"].searchsorted(min(cost, self.cost), "right")
        return self.arrays | {name: self.arrays[name][:count] for name in ("roots", "costs")}


@pickled
class SiftedSearch(Search):
    """`plain` is the search without constraints. It lends its table, and never lists a set."""

    _sifted: _Sifted | None = None
    _bands: Bands | None = None
    # The searches by the best multipliers so far and by those on trial.
    _relaxed: Search | None = None
    _on_trial: Search | None = None
    # Adds the thresholds that suit the relaxed objective to the plain guided ones.
    _guide: GuidedSearch | None = None
    # The best qualifying tree so far. The set will have it, or its like.
    _best: Tree | None = None
    # The training rows as the constraints count them, until the ledger is made.
    _counted: TrainingData | None = None
    _draft: SystemDraft | None = None
    # The bytes that the ledger's system takes, where that is worth counting.
    _system_memory = 0

    def __init__(self, plain: Search, schema: Schema, counted: TrainingData, space: Space) -> None:
        self._plain, self._schema, self._counted = plain, schema, counted
        self._draft = SystemDraft(space.constraints, counted)
        self._is_guiding = isinstance(plain, GuidedSearch)
        super().__init__(plain.objective, plain.data, plain.features, space)
        # No qualifying tree costs less.
        self._least = self.pricing.penalty
        if self._draft.memory <= _SMALL_SYSTEM:
            self._open_ledger(self._draft.finish(lambda: None))

    def _prepare(self, counted: TrainingData, resources: Resources) -> None:
        """Makes a large system of limits, within the call's time and memory."""

        def check() -> None:
            if time.monotonic() >= resources.deadline:
                raise LimitReached("time")

        draft = self._draft = self._draft or SystemDraft(self.space.constraints, counted)
        if resources.memory is not None and self._plain.memory + draft.memory > resources.memory:
            raise LimitReached("memory")
        self._system_memory = draft.memory
        system = draft.finish(check)
        check()
        self._open_ledger(system)

    def _open_ledger(self, system: LinearSystem) -> None:
        self._ledger = Ledger(self._plain, system, self.space)
        self._multipliers = Multipliers(self._ledger)
        for account in self._ledger.lone_leaves(self._plain.best_tree(self._schema)):
            self._multipliers.meet(account)
            self._offer(account)
        self._counted = self._draft = None

    def _start(self) -> None:
        self.pricing, self.duplicates = self._plain.pricing, self._plain.duplicates

    def __getstate__(self) -> dict[str, Any]:
        dropped = dict.fromkeys(("_sifted", "_bands", "_relaxed", "_on_trial", "_draft"))
        return super().__getstate__() | dropped

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock, progress_bar(None, resources.verbose) as show:
            resources = replace(resources.for_all_steps(self.memory), verbose=False)
            try:
                if self._counted is not None:
                    show(self._status("preparing the constraints"), 0)
                    self._prepare(self._counted, resources)
                if self._is_guiding:
                    self._choose_thresholds(resources, show)
                self._choose_multipliers(resources, show)
                while (reason := self._verdict(goal)) is None:
                    show(self._status("listing"), 0)
                    self._sift(goal, resources)
            except LimitReached as stop:
                reason = str(stop)
            show(self._status("listing"), 0)
            return reason

    def _status(self, phase: str) -> str:
        if self._sifted and self._sifted.trees:
            objective = self._sifted.cost / self.pricing.unit
            return f"{phase}: {self._sifted.trees:,.0f} trees, objective {objective:.6g}"
        found = "no tree yet" if self._best is None else f"best {self._best.objective:.6g}"
        return f"{phase}: {found}, none under {self._least / self.pricing.unit:.6g}"

    def _choose_thresholds(self, resources: Resources, show: Report) -> None:
        plain = self._plain
        assert isinstance(plain, GuidedSearch)
        show(self._status("guiding"), 0)
        plain.settle(self._room_for(plain, resources))
        self._schema = plain.schema
        self._choose_multipliers(resources, show)
        if self._multipliers.best.any():
            self._guide = self._guide or plain.guided_by(self._relaxation(self._multipliers.best))
            self._guide.settle(self._room_for(self._guide, resources))
            plain.include(self._guide.schema.all_features)
        self._multipliers.start_again()
        self._schema, self._relaxed, self._guide = plain.schema, None, None
        self.duplicates, self._is_guiding = plain.duplicates, False

    def _choose_multipliers(self, resources: Resources, show: Report) -> None:
        while not self.is_infeasible:
            if (trial := self._multipliers.trial(resources.deadline)) is None:
                break
            show(self._status("weighing the constraints"), 0)
            search = self._on_trial = self._on_trial or self._search_by(trial)
            room = self._room_for(search, resources)
            # The thresholds must not depend on which of several best trees the threads find first.
            reason = search.run(Goal(trees=1), room) if self._is_guiding else search.prove(room)
            relaxed, with_best_labels = self._accounts(search)
            self._offer(relaxed, with_best_labels)
            if reason not in FINISHED:
                raise LimitReached(reason)
            if not self._is_guiding:
                least = _relaxation_of(search).least_true_cost(search.optimum())
                self._least = max(self._least, least)
            self._on_trial = None
            self._multipliers.meet(with_best_labels)
            if self._multipliers.answer(relaxed):
                self._relaxed = search

    def _relaxation(self, multipliers: NDArray[np.float64]) -> Relaxation:
        return Relaxation.of(self._ledger, multipliers, self._multipliers.excesses)

    def _search_by(self, multipliers: NDArray[np.float64]) -> Search:
        # With other labels, a trivial extension may cease to be one.
        space = replace(self.space, ignore_trivial_extensions=False)
        return self._plain.with_objective(self._relaxation(multipliers), space)

    def _accounts(self, search: Search) -> list[Account]:
        tree = search.best_tree(self._schema)
        return self._ledger.accounts(tree, search.leaves_reached(tree))

    def _offer(self, *accounts: Account) -> None:
        self._best = _best_of(self._best, accounts)

    def _sift(self, goal: Goal, resources: Resources) -> None:
        search = self._relaxed = self._relaxed or self._search_by(self._multipliers.best)
        bands = self._bands = self._bands or Bands(self._ledger)
        relaxation, cost = _relaxation_of(search), self._next_cost(bands, goal)
        bound = relaxation.bound_for(cost)
        ahead = relaxation.bound_for(min(cost + bands.step(goal.trees) // 2, self._ledger.ceiling))
        if max(bound, cost) > _LARGEST_COST:
            raise OverflowError("the objectives have grown too large to be added exactly")
        stop, arrays, trees, work = search._engine.sift(
            SieveRules(self._ledger, relaxation),
            bound,
            max(min(ahead, _LARGEST_COST) - bound, 0),
            cost,
            resources.deadline - time.monotonic(),
            self._room_for(search, resources).bytes_for(search._engine),
            resources.threads,
        )
        if stop == "memory" and bands.narrow():
            return
        if stop is not None:
            raise LimitReached(stop)
        least = cost + 1
        if len(arrays["roots"]):
            forest, schema = search.contents_of(_first_root(arrays), self._schema, 1, False)
            first = Tree(schema, *forest.trees(0, 1)[0])
            least = min(least, first._cost)
            if self._best is None or first._cost <= self._best._cost:
                self._best = first
        assert self._best is None or self._best._cost >= least, "the sieve has missed a tree"
        self._least = max(self._least, least)
        self._sifted = _Sifted(arrays, cost, trees if least <= cost else 0)
        bands.record(Pass(cost, work, self._sifted.trees))

    def _next_cost(self, bands: Bands, goal: Goal) -> int:
        settled = self._sifted.cost if self._sifted else self._least - 1
        cost = min(bands.next_after(settled, goal.trees), self._ledger.ceiling)
        if self.listed:
            return min(cost, self._bound(goal))
        return cost if self._best is None else min(cost, self._best._cost)

    def _verdict(self, goal: Goal) -> str | None:
        if self.is_infeasible:
            return "exhausted"
        if not (sifted := self._sifted) or not sifted.trees:
            return None
        bound = self._bound(goal)
        # The number of trees is rounded, so the forest has the last word.
        if goal.trees is not None and sifted.trees * 1.001 >= (size := min(goal.trees, COUNTLESS)):
            arrays = sifted.up_to(bound)
            tests = int(arrays["entries"][:, 0].max(initial=0)) + 1
            if _core.Forest(**arrays, features=tests, size=size).size >= size:
                return "count"
        if sifted.cost >= self._ledger.ceiling and sifted.arrays["costs"][-1] <= bound:
            return "exhausted"
        return "bound" if sifted.cost >= bound else None

    def optimum(self) -> int:
        return self._least

    def _room_for(self, search: Search, resources: Resources) -> Resources:
        return resources.less(self.memory - search.memory)

    @property
    def is_infeasible(self) -> bool:
        return self._counted is None and self._least > self._ledger.ceiling

    @property
    def listed(self) -> float:
        return self._sifted.trees if self._sifted else 0

    @property
    def memory(self) -> int:
        searches = self._plain, self._guide, self._relaxed, self._on_trial
        arrays = self._sifted.arrays.values() if self._sifted else ()
        held = sum(s.memory for s in searches if s) + sum(array.nbytes for array in arrays)
        return held + self._system_memory + (0 if self._counted else self._multipliers.memory)

    def best_found(self, schema: Schema) -> Tree | None:
        # An early round's tree is shown but not kept, since its thresholds may yet be dropped.
        is_early = self._is_guiding and self._counted is None
        return _best_of(self._best, self._accounts(self._plain) if is_early else ())

    def lower_bound(self) -> int:
        grain = 1 if self._counted else self._ledger.grain
        return -(-self._least // grain) * grain

    def finished_depth(self) -> int:
        return 0

    def leaves_reached(self, tree: Tree) -> NDArray[np.intp]:
        return self._plain.leaves_reached(tree)

    def leaves_reached_by_any(self, tree: Tree, schema: Schema) -> NDArray[np.intp] | None:
        return self._plain.leaves_reached_by_any(tree, schema)

    def snapshot(self, goal: Goal, schema: Schema, reason: str) -> RashomonSet:
        with self._lock:
            sifted, search, schema = self._sifted, self._relaxed, self._schema
            if not sifted or not sifted.trees or search is None:
                return RashomonSet._empty(schema, reason)
            arrays = sifted.up_to(self._bound(goal))
        size = None if goal.trees is None else min(goal.trees, COUNTLESS)

        def contents() -> Contents:
            return search.contents_of(dict(arrays), schema, size, goal.keep_ties)

        return RashomonSet._deferred(contents, schema, reason)


def _best_of(best: Tree | None, accounts: Iterable[Account]) -> Tree | None:
    for account in accounts:
        if account.qualifies and (best is None or account.tree._cost < best._cost):
            best = account.tree
    return best


def _relaxation_of(search: Search) -> Relaxation:
    assert isinstance(search.objective, Relaxation)
    return search.objective


def _first_root(arrays: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Its groups come first."""
    groups = max(int(arrays["roots"][0]) + 1 - len(arrays["labels"]), 0)
    ends = arrays["ends"][:groups]
    own = {"ends": ends, "entries": arrays["entries"][: ends[-1] if groups else 0]}
    return arrays | own | {name: arrays[name][:1] for name in ("roots", "costs")}
