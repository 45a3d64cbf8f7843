"""A tree as one SQL expression. docs/deploying.md says how columns must be stored."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sortd._sets.export import values
from sortd._sets.export.values import Moment, Value
from sortd._sets.nodes import Leaf, Node
from sortd._support import messages
from sortd._tables.features import Feature

DIALECTS = ("standard", "sqlite")
_MICROSECOND = datetime.timedelta(microseconds=1)


def case_expression(root: Node, columns: Sequence[str], dialect: str) -> str:
    if dialect not in DIALECTS:
        raise ValueError(messages.unknown("dialect", dialect, DIALECTS))
    *branches, (_, last) = _branches(root, ())
    # SQL ignores the case of ASCII letters in a name, even between quotes.
    folded = Counter(name.encode(errors="replace").lower() for name in columns)
    lines = ["CASE"]
    for features, leaf in branches:
        for name in (feature.column.name for feature in features):
            if folded[name.encode(errors="replace").lower()] > 1:
                raise ValueError(f"SQL cannot tell {name!r} from a column that differs in case.")
        conditions = " AND ".join(_condition(feature, dialect) for feature in features)
        lines.append(f"  WHEN {conditions} THEN {_label(leaf)}")
    lines.append(f"  {'ELSE' if branches else 'WHEN 1 = 1 THEN'} {_label(last)}")
    return "\n".join([*lines, "END"])


def _branches(node: Node, passed: tuple[Feature, ...]) -> Iterator[tuple[Sequence[Feature], Leaf]]:
    """The first that fits wins, so none needs a negation, which NULL would make unknown."""
    if isinstance(node, Leaf):
        yield passed, node
        return
    yield from _branches(node.if_true, (*passed, node.feature))
    yield from _branches(node.if_false, passed)


def _condition(feature: Feature, dialect: str) -> str:
    column = feature.column
    name = _quoted(column.name, '"')
    # Some databases have a NaN beside NULL, and count it as the largest number.
    number = f"NULLIF(CAST({name} AS DOUBLE PRECISION), 'NaN')"
    if feature.operator == "is missing":
        return f"{number if values.holds_numbers(column) else name} IS NULL"
    if feature.operator == "is true":
        return f"{number} > 0.5"
    if column.kind not in ("category", "ordered"):
        return _at_most(name, values.threshold(feature), dialect)
    passing = values.categories(feature)
    moments = [value for value in passing if isinstance(value, Moment)]
    if moments:
        return f"({' OR '.join(_at(name, moment, dialect) for moment in moments)})"
    listed = ", ".join(map(_literal, passing))
    return f"{name} = {listed}" if len(passing) == 1 else f"{name} IN ({listed})"


def _at_most(name: str, value: int | float | Moment, dialect: str) -> str:
    """As text, "09:30" sorts before "09:30:00.000000", so both spellings pass."""
    if isinstance(value, datetime.time):
        return f"CAST({name} AS TEXT) <= '{value.isoformat('microseconds')}'"
    if isinstance(value, datetime.timedelta):
        if dialect == "sqlite":
            return f"{name} <= {_literal(value.total_seconds())}"
        return f"{name} <= INTERVAL '{value // _MICROSECOND} microseconds'"
    if not isinstance(value, datetime.datetime):
        return f"{name} <= {_literal(value)}"
    clock = value.replace(tzinfo=None).isoformat(" ", "microseconds")
    if value.tzinfo is None:
        return f"REPLACE(CAST({name} AS TEXT), 'T', ' ') <= '{clock}'"
    if dialect == "sqlite":
        return f"STRFTIME('%Y-%m-%d %H:%M:%f', {name}) <= '{clock}'"
    # SQLite refuses this, where a comparison of texts would overlook their zones.
    return f"{name} <= TIMESTAMP WITH TIME ZONE '{clock}+00:00'"


def _at(name: str, moment: Moment, dialect: str) -> str:
    """Equality by two comparisons, since a moment has many spellings."""
    up_to = _at_most(name, moment, dialect)
    if moment == datetime.time.min:
        return up_to
    before: Moment
    if isinstance(moment, datetime.time):
        before = (datetime.datetime.combine(datetime.date.min, moment) - _MICROSECOND).time()
    else:
        before = moment - _MICROSECOND
    return f"{up_to} AND NOT {_at_most(name, before, dialect)}"


def _literal(value: Value) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int):
        return str(value)
    if not isinstance(value, float):
        return _quoted(str(value), "'")
    # A plain decimal takes the column's type, so a float32 of 0.2 meets it as it does in sortd.
    # With an exponent it is a double, which keeps the digits that a float32 would lose.
    fits_float32 = abs(value) < 1e15 and float(str(np.float32(value))) == value
    if fits_float32 and (value == 0 or abs(value) > 1e-12):
        return np.format_float_positional(value, trim="-")
    return _double(value)


def _double(value: float) -> str:
    return repr(value) if "e" in repr(value) else f"{value!r}e0"


def _label(leaf: Leaf) -> str:
    label = values.label(leaf.label)
    return _double(label) if isinstance(label, float) else _literal(label)


def _quoted(text: str, mark: str) -> str:
    if "\0" in text:
        raise ValueError(f"SQL cannot hold the null character in {text!r}.")
    return mark + text.replace(mark, 2 * mark) + mark
