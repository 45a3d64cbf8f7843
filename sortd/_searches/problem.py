"""What a search is asked: the training rows, what a tree costs on them, and which trees exist."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sortd import _core, _protocol
from sortd._plugin_api.integer_grid import Pricing
from sortd._plugin_api.objective import Objective, TrainingData, core_facts
from sortd._searches import conflicts
from sortd._searches.journal import Journal
from sortd._searches.rules import Rules
from sortd._searches.settings import Space
from sortd._sets.flat_tree import FlatTree
from sortd._sets.leaves import Leaves
from sortd._sets.schema import Schema
from sortd._support.digest import digest
from sortd._tables.binary_table import BinaryTable
from sortd._tables.ranked_table import RankedTable

_TABLES: dict[str, Any] = {"binary": BinaryTable, "ranked": RankedTable}
_STEPS, _MOST_PROBED = (1, 2, 3, 5, 7, 11, 29, 101), 10_000


@dataclass(frozen=True, eq=False)
class Costs:
    """An objective on the training rows. Its parts are made on first use, and then shared."""

    objective: Objective
    data: TrainingData
    space: Space
    # Takes the place of the grid that `cost_complexity` gives.
    given_pricing: Pricing | None = None

    @property
    def most_leaves(self) -> int:
        return int(min(2**self.space.depth, len(self.data.y)))

    @cached_property
    def native(self) -> Any:
        return _protocol.native_for(self.objective, self.data, bool(self.space.rules))

    @cached_property
    def pricing(self) -> Pricing:
        native, per_leaf, leaves = self.native, self.space.cost_complexity, self.most_leaves
        return self.given_pricing or Pricing.of(per_leaf, native.unit(), native.ceiling(), leaves)

    @cached_property
    def facts(self) -> _core.CutFacts:
        facts = self.objective.loss_facts(self.data)
        return core_facts(facts, len(self.data.y), self.native.unit(), self.most_leaves)

    @cached_property
    def fingerprint(self) -> str:
        """An objective's code may change while its fields do not, so some leaves count too."""
        rows = len(self.data.y)
        some = [np.arange(start % rows, rows, step) for step in _STEPS for start in range(2)]
        leaves = [self.native.leaf(own[:_MOST_PROBED])[:2] for own in some]
        return digest([self.objective, self.native.unit(), leaves])


@dataclass(frozen=True, eq=False)
class Problem:
    costs: Costs
    table: BinaryTable | RankedTable
    # With a `BinaryTable` it has the table's features. With a `RankedTable` each set has its own.
    schema: Schema
    # The rules of `space`, with their columns as positions.
    rules: Rules
    # For a search that only supplies a first tree, a depth below that of `space`.
    deepest: int = _core.ANY_DEPTH
    # A digest of the rows as the constraints count them, which the problem does not keep.
    constraint_rows: str = ""
    journal: Journal = field(default_factory=Journal)

    @property
    def depth(self) -> int:
        """The most depth that a tree can have, or `ANY_DEPTH`."""
        by_leaves = self.rules.max_leaves - 1 if self.rules.max_leaves else _core.ANY_DEPTH
        return least_depth(self.space.depth, self.deepest, by_leaves)

    @property
    def has_any_depth(self) -> bool:
        return bool(self.depth == _core.ANY_DEPTH)

    @property
    def leaf_size(self) -> int:
        return self.space.leaf_size(len(self.data.y))

    @property
    def space(self) -> Space:
        return self.costs.space

    @property
    def data(self) -> TrainingData:
        return self.costs.data

    def require_notes(self) -> None:
        """Raises unless the engines can hand on their progress, to a checkpoint or a worker."""
        if message := self.space.conflict(conflicts.NOTES):
            raise ValueError(message)
        if self.costs.native.protocol == 1:
            raise TypeError(
                f"The objective {type(self.costs.objective).__name__} was built for plugin "
                f"protocol 1, which does not go with {conflicts.NOTES}. Rebuild its plugin, "
                "unchanged."
            )

    def leaves_of(self, tree: FlatTree) -> Leaves | None:
        """The training rows in a tree's leaves, or None if the table lacks one of its tests."""
        try:
            reached, data = tree.route(self.table.encode), self.data
        except KeyError:
            return None
        return Leaves.of(data.target, reached, tree.n_leaves, data.y, faithful_weights(data))

    def to_record(self) -> dict[str, Any]:
        kind = next(name for name, kind in _TABLES.items() if isinstance(self.table, kind))
        return {
            "objective": self.costs.objective,
            "data": self.data,
            "space": self.space.to_record(),
            "rules": vars(self.rules),
            "table": (kind, self.table.to_record()),
            "schema": self.schema,
            "constraint_rows": self.constraint_rows,
            "notes": self.journal.notes() if self.journal.is_unfinished else {},
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Problem":
        costs = Costs(record["objective"], record["data"], Space.from_record(record["space"]))
        kind, table = record["table"]
        rules = Rules(**record.get("rules", {}))
        problem = cls(costs, _TABLES[kind].from_record(table), record["schema"], rules)
        journal = Journal(record.get("notes"))
        return replace(problem, constraint_rows=record.get("constraint_rows", ""), journal=journal)


def least_depth(*depths: int) -> int:
    """The least of some bounds on the depth. The core takes none above `MAX_DEPTH`."""
    return min(depths) if min(depths) <= _core.MAX_DEPTH else _core.ANY_DEPTH


def faithful_weights(data: TrainingData) -> Any:
    """The whole weights if they are exact, and otherwise each row's share of the weight.

    Whole weights keep tied classes tied, but rounded ones would misstate a leaf of light rows.
    """
    return np.asarray(data.whole_weights if data.has_whole_weights else data.weight_shares)
