"""From a raw table to the search that the parameters ask for."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sortd._models.cut_search import CutSearch
from sortd._models.guided_search import GuidedSearch
from sortd._models.search import Search, distinct_features
from sortd._models.settings import Space
from sortd._models.sifting.sifted_search import SiftedSearch
from sortd._plugin_api.objective import AnyLabelData, Objective, TrainingData
from sortd._tables.binarizer import Binarizer
from sortd._tables.features import encode
from sortd._tables.ranked_table import RankedTable
from sortd._tables.schema import Schema
from sortd._tables.table import Table
from sortd._tables.thresholds import Target


def new_search(
    objective: Objective,
    data: TrainingData,
    sample_weights: NDArray[np.float64],
    table: Table,
    binarizer: Binarizer,
    space: Space,
) -> tuple[Search, Schema]:
    """Also fits the binarizer. `data` has the class weights, and the row data of all who ask."""
    ordered = binarizer._learn(table, Target(data.y, data.classes is None), data.weights)
    features = binarizer._features
    # This leaves out the rows of weight 0, and lets go of the caller's arrays.
    rows = data.weights > 0
    row_data = {name: column[rows] for name, column in data.row_data.items()}
    asked = (*objective.row_data, *objective.optional_row_data)
    own = {name: column for name, column in row_data.items() if name in asked}
    form = AnyLabelData if space.leaf_labels == "any" else TrainingData
    data = form(data.y[rows], data.weights[rows], data.classes, own)
    schema = Schema(
        table.names, table.is_named, features, (), data.classes, 1, not space.approximate
    )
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
    schema = replace(schema, unit=search.pricing.unit)
    if space.needs_sieve:
        counted = TrainingData(data.y, sample_weights[rows], data.classes, row_data)
        search = SiftedSearch(search, schema, counted, space)
    return search, schema
