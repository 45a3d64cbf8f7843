"""The search under constraints.

It chooses multipliers, lists trees by their relaxed cost, and sifts out those that qualify, in
passes that reach ever higher costs.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core
from sortd._searches.bands import Bands
from sortd._searches.constrained.ledger import Account, Ledger
from sortd._searches.constrained.multipliers import Multipliers
from sortd._searches.constrained.preparation import Preparation
from sortd._searches.constrained.relaxation import Relaxation, sieve_rules
from sortd._searches.driver import EngineSearch
from sortd._searches.guided import GuidedSearch
from sortd._searches.problem import Costs, Problem
from sortd._searches.protocol import FINISHED, LimitReached, Status
from sortd._searches.settings import Goal, Resources, Space
from sortd._searches.sieved import SievedSearch
from sortd._sets.flat_tree import FlatTree
from sortd._support.progress import Report, progress_bar

# The first step in cost is this share of what all the rows can cost, or a quarter of a row.
_FIRST_STEP = 5e-5


class ConstrainedSearch(SievedSearch):
    """Runs searches on relaxed objectives. If `guided` is given, it first chooses thresholds."""

    # These two are set once `_is_prepared` is.
    _ledger: Ledger
    _multipliers: Multipliers

    def __init__(
        self, problem: Problem, guided: GuidedSearch | None, progress: dict[str, Any]
    ) -> None:
        best = FlatTree(**progress["best"]) if progress.get("best") else None
        super().__init__(problem, best, progress.get("least") or problem.costs.pricing.penalty)
        self._guided = guided
        self._preparation, self._is_prepared = Preparation(problem.space, progress), False
        self._known_multipliers = progress.get("multipliers")
        self._is_guiding: bool = progress.get("is_guiding", guided is not None)
        # Adds the thresholds that suit the relaxed objective to those of `guided`.
        self._second_guide: GuidedSearch | None = None
        # The relaxed searches under the best multipliers so far, and under those being tried.
        self._relaxed: EngineSearch | None = None
        self._on_trial: EngineSearch | None = None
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
                reason = self._list(goal, resources, show)
            except LimitReached as stop:
                reason = str(stop)
            show(self._in_words("listing"), 0)
            return reason

    def _prepare(self, resources: Resources) -> None:
        system = self._preparation.system(resources)
        self._ledger = Ledger(self.problem.costs, system, self.problem.rules)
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
            # And under rules, only the listing makes that tree.
            lists = self._is_guiding or self.problem.rules
            reason = search.run(Goal(trees=1), room) if lists else search.prove(room)
            if (tree := search.best()) is None:
                if reason not in FINISHED:
                    raise LimitReached(reason)
                self._least, self._on_trial = self._ceiling + 1, None
                break
            relaxed, with_best_labels = self._accounts(tree)
            self._offer(relaxed, with_best_labels)
            if not self._is_guiding:
                least = tree.cost if reason in FINISHED else search.status().lower_bound
                self._least = max(self._least, _relaxation_of(search).least_true_cost(least))
            if reason not in FINISHED:
                raise LimitReached(reason)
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

    @property
    def _ceiling(self) -> int:
        return self._ledger.ceiling if self._is_prepared else int(_core.UNBOUNDED)

    def _new_bands(self) -> Bands:
        ledger = self._ledger
        first_step = ledger.row_cost * max(1 / 4, len(ledger.losses) * _FIRST_STEP)
        return Bands(first_step, ledger.cost_step, bool(self.problem.rules.directions))

    def _outliner(self) -> EngineSearch:
        self._relaxed = self._relaxed or self._search_by(self._multipliers.best)
        return self._relaxed

    def _search_cost(self, cost: int) -> int:
        return _relaxation_of(self._outliner()).bound_for(cost)

    def _true_cost(self, search_cost: int) -> int:
        return _relaxation_of(self._outliner()).least_true_cost(search_cost)

    def _label_rules(self) -> _core.SieveRules:
        return sieve_rules(self._ledger, _relaxation_of(self._outliner()))

    def _room_for(self, search: EngineSearch | GuidedSearch, resources: Resources) -> Resources:
        return resources.less(self._memory - search.status().memory)

    @property
    def _memory(self) -> int:
        searches = self._guided, self._second_guide, self._relaxed, self._on_trial
        held = sum(s.status().memory for s in searches if s) + self._sifted_bytes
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
        tree = self._guided.best()
        return _best_of(self._best, self._accounts(tree) if tree else ())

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
