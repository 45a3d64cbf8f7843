"""From a raw table to the search that the parameters ask for."""

from dataclasses import replace
from functools import partial

from sortd._models.cut_search import CutSearch
from sortd._models.guided_search import GuidedSearch
from sortd._models.search import Search, distinct_features
from sortd._models.settings import Space
from sortd._plugin_api.objective import Objective, TrainingData
from sortd._tables.binarizer import Binarizer
from sortd._tables.features import encode
from sortd._tables.ranked_table import RankedTable
from sortd._tables.schema import Schema
from sortd._tables.table import Table
from sortd._tables.thresholds import Target


def new_search(
    objective: Objective, data: TrainingData, table: Table, binarizer: Binarizer, space: Space
) -> tuple[Search, Schema]:
    """Also fits the binarizer."""
    ordered = binarizer._learn(table, Target(data.y, data.classes is None), data.weights)
    features = binarizer._features
    # This leaves out the rows of weight 0, and lets go of the caller's arrays.
    rows = data.weights > 0
    row_data = {name: column[rows] for name, column in data.row_data.items()}
    data = TrainingData(data.y[rows], data.weights[rows], data.classes, row_data)
    schema = Schema(table.names, table.is_named, features, (), data.classes, 1)
    search: Search
    if space.cutpoints is None or not ordered:
        values = encode(features, table)
        values, kept, duplicates = distinct_features(
            values if rows.all() else values[rows], features, space
        )
        search, schema = Search(objective, data, values, space), replace(schema, features=kept)
        search.duplicates = duplicates
    else:
        ranked = RankedTable(
            table, rows, features, ordered, partial(distinct_features, space=space)
        )
        kind = CutSearch if space.cutpoints == "all" else GuidedSearch
        search = kind(objective, data, ranked, schema, space)
    return search, replace(schema, unit=search.pricing.unit)
