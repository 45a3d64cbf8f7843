"""`cutpoints="guided"`: rounds of search, each on thresholds near the last one's best trees."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from sortd import _core
from sortd._models import cut_engine
from sortd._models.cut_engine import LimitReached
from sortd._models.ranked_search import RankedSearch
from sortd._models.search import FINISHED, distinct_features
from sortd._models.settings import Goal, Resources
from sortd._plugin_api.objective import Objective
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support import limits
from sortd._support.stable_names import pickled
from sortd._tables.features import Feature
from sortd._tables.schema import Schema

_STUDIED = Goal(trees=60)
_STUDIED_ALIKE = 8
_MOST_ROUNDS = 4
# On many rows some threshold can always be nudged, for a gain that is not worth a round.
_STILL = Fraction(1001, 1000)
_MOST_PROPOSALS = 100
# The greedy tree goes two levels deeper than the search, as far as this.
_DEEPEST_EXTRA = 5


@pickled
class GuidedSearch(RankedSearch):
    """Its features change from round to round, and the last round's engine lists the set.

    A round depends only on the one before, so a stop changes nothing but when it ends.
    """

    _round = 0
    _is_settled = False
    # The best tree of the round before.
    _best: Tree | None = None
    _advisor: _core.CutEngine | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_advisor": None}

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock:
            resources = resources.for_all_steps(self.memory)
            try:
                self.settle(resources)
            except LimitReached as stop:
                return str(stop)
            return super().run(goal, resources)

    def settle(self, resources: Resources) -> None:
        """Runs the rounds that are left, or raises `LimitReached`."""
        while not self._is_settled:
            self._refine(resources)

    @property
    def schema(self) -> Schema:
        return self._schema

    def guided_by(self, objective: Objective) -> "GuidedSearch":
        """A search of its own for another objective, which starts from these thresholds."""
        return GuidedSearch(objective, self.data, self._table, self._schema, self.space)

    def include(self, features: Iterable[Feature]) -> None:
        """Adds thresholds to the settled ones."""
        self._go_on([*self._schema.all_features, *features], self._best)

    def _refine(self, resources: Resources) -> None:
        if self._advisor is None:
            self._advisor = cut_engine.cut_engine(
                self.objective, self.data, self._table, self.space
            )[0]
        advisor, for_advisor = self._advisor, resources.less(super().memory)
        if self._round == 0:
            depth = self.space.max_depth
            deeper = max(depth, min(depth + 2, _DEEPEST_EXTRA)) if depth else 0
            gaps = np.vstack(cut_engine.greedy_tree(advisor, self.data, deeper, for_advisor))
            self._go_on(self._table.thresholds_in(gaps[gaps[:, 0] != LEAF]), None)
        for_round = replace(resources.less(advisor.memory()), stage=f"guiding, round {self._round}")
        if (reason := super().run(_STUDIED, for_round)) not in FINISHED:
            raise LimitReached(reason)
        listed = super().snapshot(_STUDIED, self._schema, reason)
        trees = list(listed)
        stands_still = self._best is not None and self._best._cost <= trees[0]._cost * _STILL
        if stands_still or self._round == _MOST_ROUNDS:
            self._is_settled, self._advisor = True, None
            return
        # Trees of one shape give much the same advice.
        studied = [*trees[:_STUDIED_ALIKE], *listed.shapes()]
        gaps = cut_engine.advice(advisor, self._table, studied, resources.less(super().memory))
        used = {test for tree in trees for test in tree._tests} - {LEAF}
        kept = [self._schema.features[test] for test in sorted(used)]
        self._go_on([*kept, *self._table.thresholds_in(gaps)[:_MOST_PROPOSALS]], trees[0])

    def _go_on(self, added: Iterable[Feature], best: Tree | None) -> None:
        """Starts the next round, on the binarizer's features and these."""
        by_cut: dict[Any, Feature] = {}
        for feature in (*self._defaults, *added):
            by_cut.setdefault(self._table.identity(feature), feature)
        limits.refuse_above(limits.MAX_FEATURES, len(by_cut), "binary features")
        features = tuple(sorted(by_cut.values(), key=_place))
        values, kept, duplicates = distinct_features(
            self._table.encode(features), features, self.space
        )
        schema = replace(self._schema, all_features=features, features=kept)
        # In one step, since Ctrl-C may come at any time.
        vars(self).update(
            features=values,
            duplicates=duplicates,
            _schema=schema,
            _best=best,
            _round=self._round + 1,
            _engine=None,
        )
        self._start()

    @property
    def listed(self) -> float:
        return super().listed if self._is_settled else 0

    # Until it is settled, other thresholds may yet give better trees.
    def lower_bound(self) -> int:
        return super().lower_bound() if self._is_settled else self.pricing.penalty

    def finished_depth(self) -> int:
        return super().finished_depth() if self._is_settled else 0

    @property
    def memory(self) -> int:
        return super().memory + (self._advisor.memory() if self._advisor else 0)

    def best_tree(self, schema: Schema) -> Tree:
        with self._lock:
            own, earlier = super().best_tree(self._schema), self._best
        return earlier if earlier is not None and earlier._cost < own._cost else own

    def snapshot(self, goal: Goal, schema: Schema, reason: str) -> RashomonSet:
        if self._is_settled:
            return super().snapshot(goal, self._schema, reason)
        return RashomonSet._empty(self._schema, reason)


def _place(feature: Feature) -> tuple[int, bool, float]:
    """By column, with its thresholds ascending and first, as the binarizer has them."""
    has_threshold = feature.operator == "<="
    return feature.column.position, not has_threshold, feature.point if has_threshold else 0
