"""`cutpoints="all"`: the search over every cutpoint."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from sortd import _core
from sortd._models import cut_engine
from sortd._models.cut_engine import LimitReached
from sortd._models.guided_search import GuidedSearch
from sortd._models.ranked_search import RankedSearch
from sortd._models.search import FINISHED
from sortd._models.settings import Goal, Resources, Space
from sortd._plugin_api.objective import Objective
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import Contents, make_forest
from sortd._sets.tree import Tree
from sortd._support.stable_names import pickled
from sortd._tables.schema import Schema

_BEST = Goal(trees=1)
# An optimum that takes longer than this is worth a guided search for a first tree.
_PATIENCE, _PATIENCE_PER_CELL = 1.0, 1e-5


@pickled
class CutSearch(RankedSearch):
    _guide: GuidedSearch | None = None
    _needs_guide = True

    def _start(self) -> None:
        made = cut_engine.cut_engine(self.objective, self.data, self._table, self.space)
        self._engine, self.pricing = made

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock:
            resources = resources.for_all_steps(self.memory)
            if self._needs_guide and self._guide is None:
                now, cells = time.monotonic(), self._table.ranks.size
                patience = min(
                    _PATIENCE + cells * _PATIENCE_PER_CELL, (resources.deadline - now) / 8
                )
                reason = super().run(
                    _BEST, replace(resources, deadline=now + patience, stage="finding the optimum")
                )
                self._needs_guide = reason not in FINISHED
            try:
                if self._needs_guide:
                    self._follow_guide(resources)
            except LimitReached as stop:
                return str(stop)
            return super().run(goal, resources)

    def _follow_guide(self, resources: Resources) -> None:
        engine = self._started()
        if self._guide is None:
            self._guide = GuidedSearch(
                self.objective, self.data, self._table, self._schema, self.space
            )
        try:
            reason = self._guide.run(_BEST, replace(resources.less(self.memory), stage="guiding"))
        finally:
            cut_engine.adopt(engine, self._table, self._guide.best_tree(self._schema), resources)
        if reason != "time":
            self._guide, self._needs_guide = None, False

    def best_tree(self, schema: Schema) -> Tree:
        with self._lock:
            tree, gaps = super().best_tree(schema), self._engine.gaps()
        tests = np.array(tree._tests)
        features, tests[tests != LEAF] = self._table.tests_in(gaps[tests[tests != LEAF]])
        return Tree(
            replace(schema, features=features), tree._cost, tuple(tests.tolist()), tree._labels
        )

    def with_objective(self, objective: Objective, space: Space) -> "CutSearch":
        return CutSearch(objective, self.data, self._table, self._schema, space)

    def contents_of(
        self, arrays: dict[str, Any], schema: Schema, size: int | None, keep_ties: bool
    ) -> Contents:
        with self._lock:
            gaps = self._engine.gaps()
        # The engine has met more gaps than the set has, and which depends on the way it went.
        forest = _core.Forest(**arrays, features=len(gaps), size=size, keep_ties=keep_ties)
        # The memory limit has room for only so many copies at once.
        arrays.clear()
        forest = forest.slice(0, forest.size)
        arrays = forest.arrays()
        del forest
        tests, is_used = arrays["entries"][:, 0], np.zeros(len(gaps), np.bool_)
        is_used[tests] = True
        places = np.zeros(len(gaps), np.uint32)
        features, places[is_used] = self._table.tests_in(gaps[is_used])
        tests[:] = places[tests]
        schema = replace(schema, features=features)
        return make_forest(arrays, schema), schema
