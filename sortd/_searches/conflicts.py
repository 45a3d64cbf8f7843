"""Which options do not go together. docs/guides/parameters.md shows the same table."""

from collections.abc import Collection

APPROXIMATE, ALL_CUTPOINTS = "approximate=True", "cutpoints='all'"
CONSTRAINED = "constraints or leaf_labels='any'"
NO_CLASSES, WHOLE_LEAVES = "a target without classes", "an objective outside the labels form"
RULES, MONOTONE = "max_leaves, max_columns, monotonic_cst or skeleton", "monotonic_cst"
NO_DEPTH_LIMIT, NOTES = "max_depth=None", "checkpoint or n_workers"
NO_ORDER = "more than two classes, or several numbers in a leaf"

# The pairs that conflict, each with the reason or the remedy. All other pairs go together.
CONFLICTS = {
    (APPROXIMATE, CONSTRAINED): "their search rests on exact bounds",
    (APPROXIMATE, ALL_CUTPOINTS): "use cutpoints='guided'",
    (APPROXIMATE, RULES): "their search rests on exact bounds",
    (APPROXIMATE, NO_DEPTH_LIMIT): "give a depth, or stop the exact search with time_limit",
    (APPROXIMATE, NOTES): "only the exact search has proven bounds to hand on",
    (MONOTONE, NO_ORDER): "such predictions have no one order",
    (NO_CLASSES, CONSTRAINED): "their search chooses a class for each leaf",
    (WHOLE_LEAVES, CONSTRAINED): (
        "they need each row's loss for each label, so give such a table to the objective "
        "'loss-table', or use find_best"
    ),
}


def conflict(in_use: Collection[str]) -> str | None:
    """A message about the first pair of these options that does not go together."""
    pairs = (pair for pair in CONFLICTS if set(pair) <= set(in_use))
    return next((f"{a} does not go with {b}: {CONFLICTS[a, b]}." for a, b in pairs), None)
