"""A tree as one SQL expression."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence

from sortd._sets.export import values
from sortd._sets.export.dialects import DIALECTS, Standard, among
from sortd._sets.export.values import Moment
from sortd._sets.nodes import Leaf, Node
from sortd._support import messages
from sortd._tables.features import Feature

_MICROSECOND = datetime.timedelta(microseconds=1)


def case_expression(root: Node, columns: Sequence[str], dialect: str) -> str:
    if dialect not in DIALECTS:
        raise ValueError(messages.unknown("dialect", dialect, DIALECTS))
    sql, (*branches, (_, last)) = DIALECTS[dialect], _branches(root, ())
    if sql.ignores_case:
        _refuse_twins({own.column.name for features, _ in branches for own in features}, columns)
    lines = ["CASE"]
    for features, leaf in branches:
        conditions = " AND ".join(_condition(feature, sql) for feature in features)
        lines.append(f"  WHEN {conditions} THEN {_label(leaf, sql)}")
    lines.append(f"  {'ELSE' if branches else 'WHEN 1 = 1 THEN'} {_label(last, sql)}")
    return "\n".join([*lines, "END"])


def _refuse_twins(tested: set[str], columns: Sequence[str]) -> None:
    folded = Counter(name.encode(errors="replace").lower() for name in columns)
    for name in sorted(tested):
        if folded[name.encode(errors="replace").lower()] > 1:
            raise ValueError(f"SQL cannot tell {name!r} from a column that differs in case.")


def _branches(node: Node, passed: tuple[Feature, ...]) -> Iterator[tuple[Sequence[Feature], Leaf]]:
    """The first that fits wins, so none needs a negation, which NULL would make unknown."""
    if isinstance(node, Leaf):
        yield passed, node
        return
    yield from _branches(node.if_true, (*passed, node.feature))
    yield from _branches(node.if_false, passed)


def _condition(feature: Feature, sql: Standard) -> str:
    column = feature.column
    name = sql.name(_checked(column.name))
    if feature.operator == "is missing":
        if values.holds_numbers(column):
            name = sql.as_number(name) if column.kind == "number" else sql.flag_as_number(name)
        return f"{name} IS NULL"
    if feature.operator == "is true":
        return f"{sql.flag_as_number(name)} > 0.5"
    if column.kind in ("category", "ordered"):
        return _in_categories(name, values.categories(feature), sql)
    if isinstance(threshold := values.threshold(feature), Moment):
        return sql.at_most(name, threshold)
    plain = f"{name} <= {sql.number(threshold)}"
    if (odd := values.narrow_exception(feature)) is None:
        return plain
    if odd > threshold:
        return f"({plain} OR {name} = {sql.number(odd)})"
    return f"{plain} AND {name} <> {sql.number(odd)}"


def _in_categories(name: str, passing: list[values.Value], sql: Standard) -> str:
    if moments := [value for value in passing if isinstance(value, Moment)]:
        return f"({' OR '.join(_at(name, moment, sql) for moment in moments)})"
    texts = [_checked(value) for value in passing if isinstance(value, str)]
    if len(texts) == len(passing):
        return sql.is_among(name, texts)
    return among(name, [_literal(value, sql) for value in passing])


def _at(name: str, moment: Moment, sql: Standard) -> str:
    """Equality by two comparisons, since a moment has many spellings."""
    up_to = sql.at_most(name, moment)
    if moment == datetime.time.min:
        return up_to
    before: Moment
    if isinstance(moment, datetime.time):
        before = (datetime.datetime.combine(datetime.date.min, moment) - _MICROSECOND).time()
    else:
        before = moment - _MICROSECOND
    return f"{up_to} AND NOT {sql.at_most(name, before)}"


def _literal(value: values.Value, sql: Standard) -> str:
    if isinstance(value, bool):
        return sql.truth(value)
    return sql.number(value) if isinstance(value, int | float) else sql.text(_checked(str(value)))


def _label(leaf: Leaf, sql: Standard) -> str:
    label = values.label(leaf.label)
    return sql.prediction(label) if isinstance(label, float) else _literal(label, sql)


def _checked(text: str) -> str:
    if "\0" in text:
        raise ValueError(f"SQL cannot hold the null character in {text!r}.")
    return text
