"""A tree as one SQL expression."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sortd._sets.nodes import Leaf, Node
from sortd._support import messages
from sortd._tables.features import Feature, values
from sortd._tables.features.dialects import DIALECTS, Standard, checked


def case_expression(root: Node, columns: Sequence[str], dialect: str) -> str:
    if dialect not in DIALECTS:
        raise ValueError(messages.unknown("dialect", dialect, DIALECTS))
    sql, (*branches, (_, last)) = DIALECTS[dialect], _branches(root, ())
    if sql.ignores_case:
        _refuse_twins({own.column.name for features, _ in branches for own in features}, columns)
    lines = ["CASE"]
    for features, leaf in branches:
        conditions = [own.sql(sql.name(checked(own.column.name)), sql) for own in features]
        lines.append(f"  WHEN {' AND '.join(conditions)} THEN {_label(leaf, sql)}")
    lines.append(f"  {'ELSE' if branches else 'WHEN 1 = 1 THEN'} {_label(last, sql)}")
    return "\n".join([*lines, "END"])


def _refuse_twins(tested: set[str], columns: Sequence[str]) -> None:
    folded = Counter(name.encode(errors="replace").lower() for name in columns)
    for name in sorted(tested):
        if folded[name.encode(errors="replace").lower()] > 1:
            raise ValueError(f"SQL cannot tell {name!r} from a column that differs in case.")


def _branches(node: Node, passed: tuple[Feature, ...]) -> Iterator[tuple[Sequence[Feature], Leaf]]:
    """Each leaf with the tests that are passed on the way to it.

    CASE takes the first branch that fits, so no test has to be negated. That matters because the
    negation of NULL is not true.
    """
    if isinstance(node, Leaf):
        yield passed, node
        return
    yield from _branches(node.if_true, (*passed, node.feature))
    yield from _branches(node.if_false, passed)


def _label(leaf: Leaf, sql: Standard) -> str:
    if isinstance(leaf.prediction, dict):
        known = messages.listing(leaf.prediction)
        raise ValueError(f"SQL gives one class's probability. Name one of {known} as pos_label.")
    if isinstance(leaf.prediction, tuple):
        raise ValueError("One SQL expression cannot give the several numbers that a leaf predicts.")
    label = values.label(leaf.prediction)
    return sql.prediction(label) if isinstance(label, float) else sql.literal(label)
