"""`cutpoints="guided"`: rounds of search, each on thresholds near the last one's best trees."""

import threading
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sortd._searches.engines import CutEngine
from sortd._searches.node_sets import node_sets
from sortd._searches.problem import Problem
from sortd._searches.protocol import FINISHED, LimitReached, Search, Status, better_of
from sortd._searches.rules import Rules
from sortd._searches.settings import Goal, Resources
from sortd._searches.shallow_first import obeying_search
from sortd._sets.flat_tree import FlatTree
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import RashomonSet, empty_set
from sortd._sets.tree import flat
from sortd._support import limits
from sortd._tables.binary_table import BinaryTable
from sortd._tables.features import Feature, Threshold, from_record, to_record
from sortd._tables.ranked_table import RankedTable

_STUDIED = Goal(trees=60)
_STUDIED_ALIKE = 8
_MOST_ROUNDS = 4
# The rounds end once the cost falls by less than this factor: on many rows it always falls a bit.
_STILL = Fraction(1001, 1000)
_MOST_PROPOSALS = 100
# The greedy tree goes two levels deeper than the search, but those stop at this depth.
_DEEPEST_EXTRA = 5


class _Round(NamedTuple):
    """The state of one round. It is replaced as a whole, since Ctrl-C may come at any time."""

    number: int
    search: Search
    # The best tree of the round before.
    earlier: FlatTree | None = None
    is_last: bool = False


class GuidedSearch:
    """A search in rounds, each on other features. The last round's search lists the set.

    A round depends only on the one before, so a stop changes nothing but when it ends.
    """

    def __init__(self, problem: Problem, progress: dict[str, Any] | None = None) -> None:
        assert isinstance(problem.table, RankedTable)
        self.problem, self._table = problem, problem.table
        self._lock = threading.RLock()
        self._advisor: CutEngine | None = None
        nothing = BinaryTable((), self._table.encode(()), self._table.duplicates)
        self._round = _Round(0, obeying_search(replace(problem, table=nothing)))
        if progress and progress["round"]:
            search = self._search_on(from_record(progress["features"]))
            earlier = progress["earlier"] and FlatTree(**progress["earlier"])
            self._round = _Round(progress["round"], search, earlier, progress["is_last"])

    @property
    def current(self) -> Problem:
        """This round's problem, which is on binary features."""
        return self._round.search.problem

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock:
            resources = resources.for_all_steps(self.status().memory)
            try:
                self.settle(resources)
            except LimitReached as stop:
                return str(stop)
            return self._round.search.run(goal, resources)

    def settle(self, resources: Resources) -> None:
        """Runs the rounds that are left, or raises `LimitReached`."""
        while not self._round.is_last:
            self._refine(resources)

    def include(self, features: Iterable[Feature]) -> None:
        """Adds thresholds to the settled ones."""
        self._go_on([*self.current.schema.all_features, *features], self._round.earlier)

    def _refine(self, resources: Resources) -> None:
        advisor = self._advisor_for(())
        if self._round.number == 0:
            depth = _DEEPEST_EXTRA if self.problem.has_any_depth else self.problem.depth
            deeper = max(depth, min(depth + 2, _DEEPEST_EXTRA)) if depth else 0
            gaps = np.vstack(advisor.greedy_tree(deeper, resources))
            self._go_on(self._table.thresholds_in(gaps[gaps[:, 0] != LEAF]), None)
        number, search, earlier, _ = self._round
        room = replace(resources.less(advisor.core.memory()), stage=f"guiding, round {number}")
        if (reason := search.run(_STUDIED, room)) not in FINISHED:
            raise LimitReached(reason)
        listed = search.snapshot(_STUDIED, reason)
        trees = list(map(flat, listed))
        stands_still = not trees or (earlier is not None and earlier.cost <= trees[0].cost * _STILL)
        if stands_still or number == _MOST_ROUNDS:
            self._round, self._advisor = self._round._replace(is_last=True), None
            return
        # Trees of one shape give much the same advice.
        studied = [*trees[:_STUDIED_ALIKE], *map(flat, listed.shapes())]
        used = sorted({test for tree in trees for test in tree.used})
        kept = [self.current.schema.features[test] for test in used]
        gaps = self._advisor_for(kept).advice(studied, resources.less(search.status().memory))
        thresholds = self._advisor_for(kept).table.thresholds_in(gaps)[:_MOST_PROPOSALS]
        sets = node_sets(self._table, self.problem.data, studied)[:_MOST_PROPOSALS]
        self._go_on([*kept, *thresholds, *sets], trees[0])

    def _advisor_for(self, tests: Iterable[Feature]) -> CutEngine:
        """An engine without rules that can follow trees with these tests."""
        known = self._advisor.table if self._advisor else self._table
        table = known.including(tests)
        if self._advisor is None or table is not known:
            self._advisor = CutEngine(replace(self.problem, table=table, rules=Rules()))
        return self._advisor

    def _go_on(self, added: Iterable[Feature], earlier: FlatTree | None) -> None:
        """Starts the next round, on the binarizer's features and these."""
        by_cut: dict[Any, Feature] = {}
        twins = (twin for feature in added for twin in self._table.twins(feature))
        for feature in (*self.problem.schema.all_features, *twins):
            by_cut.setdefault(self._table.identity(feature), feature)
        limits.refuse_above(limits.MAX_FEATURES, len(by_cut), "binary features")
        search = self._search_on(tuple(sorted(by_cut.values(), key=_place)))
        self._round = _Round(self._round.number + 1, search, earlier, self._round.is_last)

    def _search_on(self, features: tuple[Feature, ...]) -> Search:
        table = BinaryTable(features, self._table.encode(features))
        if self.problem.space.drop_duplicate_features:
            table = table.distinct(self.problem.rules.distinctions(features))
        schema = replace(self.problem.schema, all_features=features, features=table.features)
        return obeying_search(replace(self.problem, table=table, schema=schema))

    def status(self) -> Status:
        now, advisor = self._round, self._advisor
        own = now.search.status()
        if now.is_last:
            return own
        # Other thresholds may yet give better trees, so nothing is listed or proven.
        memory = own.memory + (advisor.core.memory() if advisor else 0)
        return Status(0, memory, self.problem.costs.pricing.penalty, own.duplicates)

    def best(self) -> FlatTree | None:
        with self._lock:
            return better_of(self._round.search.best(), self._round.earlier)

    def snapshot(self, goal: Goal, reason: str) -> RashomonSet:
        if self._round.is_last:
            return self._round.search.snapshot(goal, reason)
        return empty_set(self.current.schema, reason)

    def progress(self) -> dict[str, Any]:
        number, search, earlier, is_last = self._round
        own = {"round": number, "is_last": is_last, "earlier": earlier and earlier.to_record()}
        return {"guided": {**own, "features": to_record(search.problem.schema.all_features)}}


def _place(feature: Feature) -> tuple[int, bool, float]:
    """A sort key for the binarizer's order: by column, thresholds first and ascending."""
    has_threshold = isinstance(feature, Threshold)
    return feature.column.position, not has_threshold, feature.point if has_threshold else 0
