"""The search under constraints.

It chooses multipliers, lists trees by their relaxed cost, and sifts out those that qualify, in
passes that reach ever higher costs.
"""

import contextlib
import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.constrained.bands import Bands, Pass
from sortd._searches.constrained.ledger import Account, Ledger
from sortd._searches.constrained.multipliers import Multipliers
from sortd._searches.constrained.preparation import Preparation
from sortd._searches.constrained.relaxation import Relaxation, sieve_rules
from sortd._searches.driver import EngineSearch
from sortd._searches.engines import check
from sortd._searches.guided import GuidedSearch
from sortd._searches.problem import Costs, Problem
from sortd._searches.protocol import FINISHED, LimitReached, Status
from sortd._searches.settings import Goal, Resources, Space
from sortd._sets.flat_tree import FlatTree
from sortd._sets.rashomon_set import Contents, RashomonSet, deferred_set, empty_set
from sortd._sets.tree import Tree, flat
from sortd._support.progress import Report, progress_bar

# The engine cannot add larger costs than this exactly.
_LARGEST_COST = 2**60


@dataclass(frozen=True)
class _Sifted:
    """Every qualifying tree up to a cost, and about how many they are."""

    arrays: dict[str, NDArray[Any]]
    cost: int
    trees: float

    def up_to(self, cost: int) -> dict[str, Any]:
        count = self.arrays["costs"].searchsorted(min(cost, self.cost), "right")
        return self.arrays | {name: self.arrays[name][:count] for name in ("roots", "costs")}


class ConstrainedSearch:
    """Runs searches on relaxed objectives. If `guided` is given, it first chooses thresholds."""

    # These two are set once `_is_prepared` is.
    _ledger: Ledger
    _multipliers: Multipliers

    def __init__(
        self, problem: Problem, guided: GuidedSearch | None, progress: dict[str, Any]
    ) -> None:
        self.problem, self._guided = problem, guided
        self._lock = threading.RLock()
        self._preparation, self._is_prepared = Preparation(problem.space, progress), False
        self._known_multipliers = progress.get("multipliers")
        self._is_guiding: bool = progress.get("is_guiding", guided is not None)
        # Adds the thresholds that suit the relaxed objective to those of `guided`.
        self._second_guide: GuidedSearch | None = None
        # The relaxed searches under the best multipliers so far, and under those being tried.
        self._relaxed: EngineSearch | None = None
        self._on_trial: EngineSearch | None = None
        self._bands: Bands | None = None
        self._sifted: _Sifted | None = None
        # The incumbent: the best qualifying tree so far.
        self._best = FlatTree(**progress["best"]) if progress.get("best") else None
        # A lower bound on the cost of every qualifying tree.
        self._least: int = progress.get("least") or problem.costs.pricing.penalty
        if "least" not in progress:
            # A new search prepares a small system at once, and so always has the lone leaves.
            with contextlib.suppress(LimitReached):
                self._prepare(Resources(deadline=0, memory=0, threads=1, verbose=False))

    @property
    def _current(self) -> Problem:
        return self._guided.current if self._guided else self.problem

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock, progress_bar(None, resources.verbose) as show:
            resources = replace(resources.for_all_steps(self._memory), verbose=False)
            try:
                if not self._is_prepared:
                    show(self._in_words("preparing the constraints"), 0)
                    self._prepare(resources)
                if self._guided and self._is_guiding:
                    self._choose_thresholds(self._guided, resources, show)
                self._choose_multipliers(resources, show)
                while (reason := self._reason_to_stop(goal)) is None:
                    show(self._in_words("listing"), 0)
                    self._sift(goal, resources)
            except LimitReached as stop:
                reason = str(stop)
            show(self._in_words("listing"), 0)
            return reason

    def _in_words(self, phase: str) -> str:
        unit = self.problem.schema.unit
        if (sifted := self._sifted) and sifted.trees:
            return f"{phase}: {sifted.trees:,.0f} trees, objective {sifted.cost / unit:.6g}"
        found = "no tree yet" if self._best is None else f"best {self._best.objective:.6g}"
        return f"{phase}: {found}, none under {self._least / unit:.6g}"

    def _prepare(self, resources: Resources) -> None:
        self._ledger = Ledger(self.problem.costs, self._preparation.system(resources))
        self._multipliers = Multipliers(self._ledger, self._known_multipliers)
        for account in self._ledger.lone_leaves(self._current.schema):
            self._multipliers.meet(account)
            self._offer(account)
        self._is_prepared = True

    def _choose_thresholds(self, guided: GuidedSearch, resources: Resources, show: Report) -> None:
        show(self._in_words("guiding"), 0)
        guided.settle(self._room_for(guided, resources))
        self._choose_multipliers(resources, show)
        if self._multipliers.best.any():
            if self._second_guide is None:
                costs = self._relaxed_costs(self._multipliers.best, self.problem.space)
                schema = replace(guided.current.schema, features=())
                self._second_guide = GuidedSearch(replace(self.problem, costs=costs, schema=schema))
            self._second_guide.settle(self._room_for(self._second_guide, resources))
            guided.include(self._second_guide.current.schema.all_features)
        self._multipliers.start_again()
        self._relaxed, self._second_guide, self._is_guiding = None, None, False

    def _choose_multipliers(self, resources: Resources, show: Report) -> None:
        while not self._is_infeasible:
            if (trial := self._multipliers.trial(resources.deadline)) is None:
                break
            show(self._in_words("weighing the constraints"), 0)
            search = self._on_trial = self._on_trial or self._search_by(trial)
            room = self._room_for(search, resources)
            # The thresholds must not depend on which of several best trees the threads find first.
            reason = search.run(Goal(trees=1), room) if self._is_guiding else search.prove(room)
            tree = search.best()
            relaxed, with_best_labels = self._accounts(tree)
            self._offer(relaxed, with_best_labels)
            if reason not in FINISHED:
                raise LimitReached(reason)
            if not self._is_guiding:
                self._least = max(self._least, _relaxation_of(search).least_true_cost(tree.cost))
            self._on_trial = None
            self._multipliers.meet(with_best_labels)
            if self._multipliers.answer(relaxed):
                self._relaxed = search

    def _relaxed_costs(self, multipliers: NDArray[np.float64], space: Space) -> Costs:
        relaxation = Relaxation.of(self._ledger, multipliers, self._multipliers.violations)
        return Costs(relaxation, self.problem.data, space, relaxation.pricing)

    def _search_by(self, multipliers: NDArray[np.float64]) -> EngineSearch:
        # Keeps trivial extensions: once the sieve changes a leaf's label, they may not be trivial.
        space = replace(self.problem.space, ignore_trivial_extensions=False)
        return EngineSearch(replace(self._current, costs=self._relaxed_costs(multipliers, space)))

    def _accounts(self, tree: FlatTree) -> list[Account]:
        return self._ledger.accounts(tree, tree.route(self.problem.table.encode))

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
        lookahead = max(min(ahead, _LARGEST_COST) - bound, 0)
        band = _core.SieveBand(bound=bound, lookahead=lookahead, most=cost)
        rules, room = sieve_rules(self._ledger, relaxation), self._room_for(search, resources)
        stop, arrays, trees, work = search.engine.core.sift(rules, band, search.engine.limits(room))
        if stop == "memory" and bands.narrow():
            return
        check(stop)
        least = cost + 1
        if len(arrays["roots"]):
            forest, schema = search.contents_of(_first_root(arrays), 1, False)
            first = flat(Tree(schema, *forest.trees(0, 1)[0]))
            least = min(least, first.cost)
            if self._best is None or first.cost <= self._best.cost:
                self._best = first
        assert self._best is None or self._best.cost >= least, "the sieve has missed a tree"
        self._least = max(self._least, least)
        self._sifted = _Sifted(arrays, cost, trees if least <= cost else 0)
        bands.record(Pass(cost, work, self._sifted.trees))

    def _next_cost(self, bands: Bands, goal: Goal) -> int:
        settled = self._sifted.cost if self._sifted else self._least - 1
        cost = min(bands.next_after(settled, goal.trees), self._ledger.ceiling)
        if self._listed:
            return min(cost, self._bound(goal))
        return cost if self._best is None else min(cost, self._best.cost)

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
        if sifted.cost >= self._ledger.ceiling and sifted.arrays["costs"][-1] <= bound:
            return "exhausted"
        return "bound" if sifted.cost >= bound else None

    def _bound(self, goal: Goal) -> int:
        return goal.bound(self._least, self.problem.schema.unit)

    def _room_for(self, search: EngineSearch | GuidedSearch, resources: Resources) -> Resources:
        return resources.less(self._memory - search.status().memory)

    @property
    def _is_infeasible(self) -> bool:
        return self._is_prepared and self._least > self._ledger.ceiling

    @property
    def _listed(self) -> float:
        return self._sifted.trees if self._sifted else 0

    @property
    def _memory(self) -> int:
        searches = self._guided, self._second_guide, self._relaxed, self._on_trial
        arrays = self._sifted.arrays.values() if self._sifted else ()
        held = sum(s.status().memory for s in searches if s) + sum(own.nbytes for own in arrays)
        return held + self._preparation.memory + (self._is_prepared and self._multipliers.memory)

    @property
    def _lower_bound(self) -> int:
        step = self._ledger.cost_step if self._is_prepared else 1
        return -(-self._least // step) * step

    def status(self) -> Status:
        duplicates, lower_bound = self._current.table.duplicates, self._lower_bound
        return Status(self._listed, self._memory, lower_bound, duplicates, 0, self._is_infeasible)

    def best(self) -> FlatTree | None:
        if not (self._guided and self._is_guiding and self._is_prepared):
            return self._best
        # An early round's tree is shown but not kept, since its thresholds may yet be dropped.
        return _best_of(self._best, self._accounts(self._guided.best()))

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        with self._lock:
            sifted, search, schema = self._sifted, self._relaxed, self._current.schema
            if not sifted or not sifted.trees or search is None:
                return empty_set(schema, reason)
            arrays = sifted.up_to(self._bound(goal))

        def contents() -> Contents:
            return search.contents_of(dict(arrays), goal.size, goal.keep_ties)

        return deferred_set(contents, schema, reason)

    def progress(self) -> dict[str, Any]:
        # Multipliers are not kept while guiding: a resumed run would then choose other thresholds.
        is_of_use = self._is_prepared and not self._is_guiding
        return {
            **self._preparation.progress(),
            **(self._guided.progress() if self._guided else {}),
            "multipliers": self._multipliers.progress() if is_of_use else self._known_multipliers,
            "is_guiding": self._is_guiding,
            "best": self._best and self._best.to_record(),
            "least": self._lower_bound,
        }


def _best_of(best: FlatTree | None, accounts: Iterable[Account]) -> FlatTree | None:
    for account in accounts:
        if account.qualifies and (best is None or account.tree.cost < best.cost):
            best = account.tree
    return best


def _relaxation_of(search: EngineSearch) -> Relaxation:
    objective = search.problem.costs.objective
    assert isinstance(objective, Relaxation)
    return objective


def _first_root(arrays: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The arrays of a forest that has only the best root group.

    The sieve writes the groups under that root before all others, so a prefix of the arrays will
    do.
    """
    groups = max(int(arrays["roots"][0]) + 1 - len(arrays["labels"]), 0)
    ends = arrays["ends"][:groups]
    own = {"ends": ends, "entries": arrays["entries"][: ends[-1] if groups else 0]}
    return arrays | own | {name: arrays[name][:1] for name in ("roots", "costs")}
