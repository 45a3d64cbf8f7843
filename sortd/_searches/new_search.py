"""From a raw table to the search that the parameters ask for, and from a pickle's record."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.constraint import InfeasibleError
from sortd._plugin_api.objective import TrainingData
from sortd._searches.constrained.search import ConstrainedSearch
from sortd._searches.driver import EngineSearch
from sortd._searches.guided import GuidedSearch
from sortd._searches.head_start import HeadStartSearch
from sortd._searches.journal import Journal, Notes
from sortd._searches.node_sets import supervision_of
from sortd._searches.problem import Costs, Problem
from sortd._searches.protocol import Search
from sortd._searches.settings import Space
from sortd._searches.shallow_first import obeying_search
from sortd._searches.vectors import VectorSearch
from sortd._sets.own_loss import OwnLoss
from sortd._sets.schema import Schema
from sortd._support.digest import digest
from sortd._tables.binarizer import Binarizer, learn
from sortd._tables.binary_table import BinaryTable
from sortd._tables.category_sets import FEW
from sortd._tables.encoding import encode
from sortd._tables.ranked_table import RankedTable
from sortd._tables.table import Table


def new_search(
    loss: OwnLoss,
    data: TrainingData,
    sample_weights: NDArray[np.float64],
    table: Table,
    binarizer: Binarizer,
    space: Space,
) -> Search:
    """Fit the binarizer, and make the search that `space` asks for.

    The weights in `data` include the class weights, and its row data is that of both the objective
    and the constraints.
    """
    objective = loss.objective
    assert objective is not None
    space.check_size(int(np.count_nonzero(data.weights)))
    rules = space.rules.on(table.names)
    if message := rules.contradiction(space.max_depth):
        raise InfeasibleError(message)
    required = rules.required_tests()
    features, blanks = learn(binarizer, table, supervision_of(data), data.weights, required)
    rules.check_order(table, [*features, *blanks])
    # This leaves out the rows of weight 0, and lets go of the caller's arrays.
    rows = data.weights > 0
    row_data = {name: column[rows] for name, column in data.row_data.items()}
    counted = replace(data, y=data.y[rows], weights=sample_weights[rows], row_data=row_data)
    data = replace(
        counted,
        weights=data.weights[rows],
        row_data={name: column for name, column in row_data.items() if name in loss.row_data},
        takes_any_label=space.leaf_labels == "any",
    )
    own: BinaryTable | RankedTable
    # Guided cutpoints propose sets of categories for single nodes, from the rows' codes.
    is_open = binarizer.category_sets and space.cutpoints == "guided"
    columns = dict.fromkeys(own.column for own in features if is_open)
    coded = [own for own in columns if own.kind == "category" and len(own.categories) > FEW]
    if space.cutpoints is None or not (blanks or coded):
        values = encode(features, table)
        own = BinaryTable(features, values if rows.all() else values[rows])
        own = own.distinct(rules.distinctions(features)) if space.drop_duplicate_features else own
    else:
        distinctions = rules.distinctions([*features, *blanks])
        drops = space.drop_duplicate_features
        own = RankedTable.of(table, rows, features, blanks, distinctions, drops, coded)
    costs = Costs(objective, data, space)
    searched = own.features if isinstance(own, BinaryTable) else ()
    unit, is_exact = costs.pricing.unit, not space.approximate
    schema = Schema(table.names, table.is_named, features, searched, data.target, unit, is_exact)
    schema = replace(schema, own_loss=loss)
    of_constraints = digest([counted.weights, row_data]) if space.constraints else ""
    problem = Problem(costs, own, schema, rules, constraint_rows=of_constraints)
    return _search_for(problem, {"counted": counted})


def resumed(search: Search, progress: dict[str, Any], notes: Notes) -> Search:
    """A search that has not run yet, with what an earlier one of the same problem had found."""
    problem = replace(search.problem, journal=Journal(notes))
    return _search_for(problem, search.progress() | progress)


def _search_for(problem: Problem, progress: dict[str, Any]) -> Search:
    is_ranked, space = isinstance(problem.table, RankedTable), problem.space
    guided = None
    if is_ranked and space.cutpoints == "guided":
        guided = GuidedSearch(problem, progress.get("guided"))
    search: Search
    if space.is_constrained:
        search = ConstrainedSearch(problem, guided, progress)
    elif is_ranked and not (guided or problem.rules or problem.has_any_depth):
        search = HeadStartSearch(EngineSearch(problem), progress)
    else:
        search = guided or obeying_search(problem)
    return VectorSearch(search) if problem.schema.target.outputs else search


def to_record(search: Search) -> dict[str, Any]:
    return {"problem": search.problem.to_record(), "progress": search.progress()}


def from_record(record: dict[str, Any]) -> Search:
    return _search_for(Problem.from_record(record["problem"]), record["progress"])
