"""The row data that is part of a target, such as events or treatments."""

from typing import Any

from sortd._support import checks
from sortd._tables.table import Table


def completed(target: Any, table: Table, y: Any, weights: Any, row_data: dict[str, Any]) -> Any:
    """`y` with the row data that belongs to the target, which is taken out of `row_data`."""
    table.check_row_order({"y": y, "sample_weight": weights})
    if not (own := target_columns(target, table, row_data)):
        return y
    return target.complete(table.to_frame(), y, checks.weights(weights, table.rows), own)


def target_columns(target: Any, table: Table, row_data: dict[str, Any]) -> dict[str, Any]:
    """Takes the columns of a target, or of a kind of target, out of `row_data`."""
    own = {name: row_data.pop(name) for name in target.row_data if name in row_data}
    table.check_row_order(own)
    return {name: column for name, column in own.items() if column is not None}
