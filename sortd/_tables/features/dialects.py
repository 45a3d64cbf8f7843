"""How each database writes a name, a value and a test. See docs/guides/deploying.md.

Every test is false or NULL for a missing value. No method leaves a user's text unescaped.
"""

import datetime
import re
from typing import ClassVar

import numpy as np

from sortd._tables.features.values import Moment, Value

_MICROSECOND = datetime.timedelta(microseconds=1)


def checked(text: str) -> str:
    if "\0" in text:
        raise ValueError(f"SQL cannot hold the null character in {text!r}.")
    return text


def _between(text: str, mark: str) -> str:
    return mark + text.replace(mark, 2 * mark) + mark


def _with_backslashes(text: str, mark: str) -> str:
    escapes = {"\\": "\\\\", mark: f"\\{mark}", "\n": "\\n", "\r": "\\r"}
    return mark + text.translate(str.maketrans(escapes)) + mark


def _double(value: float) -> str:
    return repr(value) if "e" in repr(value) else f"{value!r}e0"


def _clock(moment: datetime.datetime, separator: str = " ") -> str:
    """A moment as text without its zone, which is UTC if it has one."""
    return moment.replace(tzinfo=None).isoformat(separator, "microseconds")


def _digit_of_flag(text: str) -> str:
    """For databases that cast no boolean to a float. A flag may be stored as either."""
    return f"REPLACE(REPLACE({text}, 'true', '1'), 'false', '0')"


class Standard:
    """DuckDB and SQLite. It compares dates as text, since SQLite has no type for them."""

    # Whether two names that differ in the case of their ASCII letters are one, even in quotes.
    ignores_case: ClassVar[bool] = True

    def name(self, text: str) -> str:
        return _between(text, '"')

    def text(self, text: str) -> str:
        return _between(text, "'")

    def truth(self, value: bool) -> str:
        return "TRUE" if value else "FALSE"

    def number(self, value: float) -> str:
        if isinstance(value, int):
            return str(value)
        # A plain decimal may take the column's type, which a float32 of 0.2 then meets.
        # With an exponent it is a double, which keeps the digits that a float32 would lose.
        fits_float32 = abs(value) < 1e15 and float(str(np.float32(value))) == value
        if fits_float32 and (value == 0 or abs(value) > 1e-12):
            return np.format_float_positional(value, trim="-")
        return _double(value)

    def prediction(self, value: float) -> str:
        """A leaf's number, as a double."""
        return _double(value)

    def literal(self, value: Value) -> str:
        if isinstance(value, bool):
            return self.truth(value)
        if isinstance(value, int | float):
            return self.number(value)
        return self.text(checked(str(value)))

    def as_number(self, name: str) -> str:
        """A column of numbers, with NULL for a NaN, which some databases count as the largest."""
        return f"NULLIF(CAST({name} AS DOUBLE PRECISION), 'NaN')"

    def flag_as_number(self, name: str) -> str:
        """Like `as_number`, for a column that may also hold booleans."""
        return self.as_number(name)

    def is_among(self, name: str, texts: list[str]) -> str:
        """The condition that a column is one of some texts, compared letter by letter."""
        return _among(name, list(map(self.text, texts)))

    def is_one_of(self, name: str, values: list[Value]) -> str:
        if moments := [value for value in values if isinstance(value, Moment)]:
            return f"({' OR '.join(self._at(name, moment) for moment in moments)})"
        texts = [checked(value) for value in values if isinstance(value, str)]
        if len(texts) == len(values):
            return self.is_among(name, texts)
        return _among(name, list(map(self.literal, values)))

    def _at(self, name: str, moment: Moment) -> str:
        """Equality by two comparisons, since a moment has many spellings."""
        up_to = self.at_most(name, moment)
        if moment == datetime.time.min:
            return up_to
        before: Moment
        if isinstance(moment, datetime.time):
            before = (datetime.datetime.combine(datetime.date.min, moment) - _MICROSECOND).time()
        else:
            before = moment - _MICROSECOND
        return f"{up_to} AND NOT {self.at_most(name, before)}"

    def at_most(self, name: str, moment: Moment) -> str:
        if isinstance(moment, datetime.time):
            return self.time_at_most(name, moment.isoformat("microseconds"))
        if isinstance(moment, datetime.timedelta):
            return self.duration_at_most(name, moment)
        return (self.instant_at_most if moment.tzinfo else self.date_at_most)(name, moment)

    def time_at_most(self, name: str, clock: str) -> str:
        # As text, "09:30" sorts before "09:30:00.000000", so both spellings pass.
        return f"CAST({name} AS TEXT) <= '{clock}'"

    def duration_at_most(self, name: str, span: datetime.timedelta) -> str:
        return f"{name} <= INTERVAL '{span // _MICROSECOND} microseconds'"

    def seconds_at_most(self, name: str, span: datetime.timedelta) -> str:
        """For a database without a type for durations."""
        return f"{name} <= {self.number(span.total_seconds())}"

    def date_at_most(self, name: str, moment: datetime.datetime) -> str:
        return f"REPLACE(CAST({name} AS TEXT), 'T', ' ') <= '{_clock(moment)}'"

    def instant_at_most(self, name: str, moment: datetime.datetime) -> str:
        """For a date with a time zone."""
        # SQLite refuses this, where a comparison of texts would overlook their zones.
        return f"{name} <= TIMESTAMP WITH TIME ZONE '{_clock(moment)}+00:00'"


def _among(expression: str, literals: list[str]) -> str:
    listed = ", ".join(literals)
    return f"{expression} = {listed}" if len(literals) == 1 else f"{expression} IN ({listed})"


class SQLite(Standard):
    duration_at_most = Standard.seconds_at_most

    def instant_at_most(self, name: str, moment: datetime.datetime) -> str:
        return f"STRFTIME('%Y-%m-%d %H:%M:%f', {name}) <= '{_clock(moment)}'"


class _Typed(Standard):
    """A database with types for dates and times. A cast also reads one that is stored as text."""

    date_type: ClassVar[str]
    instant_type: ClassVar[str]
    time_type: ClassVar[str] = "TIME"

    def cast_at_most(self, name: str, text: str, kind: str) -> str:
        return f"CAST({name} AS {kind}) <= CAST('{text}' AS {kind})"

    def time_at_most(self, name: str, clock: str) -> str:
        return self.cast_at_most(name, clock, self.time_type)

    def duration_at_most(self, name: str, span: datetime.timedelta) -> str:
        return f"{self.seconds_at_most(name, span)} /* seconds */"

    def date_at_most(self, name: str, moment: datetime.datetime) -> str:
        return self.cast_at_most(name, _clock(moment), self.date_type)

    def instant_at_most(self, name: str, moment: datetime.datetime) -> str:
        return self.cast_at_most(name, f"{_clock(moment)}+00:00", self.instant_type)


class PostgreSQL(_Typed):
    ignores_case = False
    date_type, instant_type = "TIMESTAMP", "TIMESTAMPTZ"

    def text(self, text: str) -> str:
        # In a plain literal, a setting of the server decides what a backslash means.
        return (
            "E" + _between(text.replace("\\", "\\\\"), "'") if "\\" in text else super().text(text)
        )

    def prediction(self, value: float) -> str:
        return f"CAST({value!r} AS DOUBLE PRECISION)"

    def flag_as_number(self, name: str) -> str:
        return self.as_number(_digit_of_flag(f"CAST({name} AS TEXT)"))

    def duration_at_most(self, name: str, span: datetime.timedelta) -> str:
        seconds = f"{span.seconds}.{span.microseconds:06}"
        return f"{name} <= INTERVAL '{span.days} days +{seconds} seconds'"


class MySQL(_Typed):
    """MariaDB too. It means the same in every `sql_mode`, and has no NaN."""

    date_type, time_type = "DATETIME(6)", "TIME(6)"

    def name(self, text: str) -> str:
        return _between(text, "`")

    def text(self, text: str) -> str:
        # `sql_mode` decides what a backslash means, and the connection how non-ASCII is encoded.
        if "\\" in text:
            return f"CONVERT(X'{text.encode().hex()}' USING utf8mb4)"
        plain = super().text(text)
        return plain if text.isascii() else f"CONVERT({plain} USING utf8mb4)"

    def as_number(self, name: str) -> str:
        return name

    def is_among(self, name: str, texts: list[str]) -> str:
        # The usual collations ignore case, accents and trailing spaces.
        return super().is_among(f"CAST(CONVERT({name} USING utf8mb4) AS BINARY)", texts)

    def instant_at_most(self, name: str, moment: datetime.datetime) -> str:
        return f"{self.date_at_most(name, moment)} /* UTC */"


class SQLServer(_Typed):
    """It has no NaN, and a BIT for a boolean."""

    date_type, instant_type = "DATETIME2", "DATETIMEOFFSET"

    def name(self, text: str) -> str:
        return f"[{text.replace(']', ']]')}]"

    def text(self, text: str) -> str:
        # A backslash before a line break would join the lines, and drop both.
        parts = re.split("([\r\n])", text)
        return " + ".join(
            f"NCHAR({ord(part)})" if place % 2 else "N" + _between(part, "'")
            for place, part in enumerate(parts)
        )

    def truth(self, value: bool) -> str:
        return str(int(value))

    def as_number(self, name: str) -> str:
        return f"CAST({name} AS FLOAT)"

    def is_among(self, name: str, texts: list[str]) -> str:
        # The usual collations ignore case, and every one ignores trailing spaces.
        ended = f"CAST({name} AS NVARCHAR(MAX)) COLLATE Latin1_General_100_BIN2 + N'|'"
        return super().is_among(ended, [f"{text}|" for text in texts])


class BigQuery(_Typed):
    date_type, instant_type = "DATETIME", "TIMESTAMP"

    def name(self, text: str) -> str:
        return _with_backslashes(text, "`")

    def text(self, text: str) -> str:
        return _with_backslashes(text, "'")

    def as_number(self, name: str) -> str:
        number = f"CAST({name} AS FLOAT64)"
        return f"IF(IS_NAN({number}), NULL, {number})"

    def flag_as_number(self, name: str) -> str:
        return self.as_number(_digit_of_flag(f"CAST({name} AS STRING)"))

    def duration_at_most(self, name: str, span: datetime.timedelta) -> str:
        return f"{name} <= INTERVAL {span // _MICROSECOND} MICROSECOND"


class Snowflake(_Typed):
    ignores_case = False
    date_type, instant_type = "TIMESTAMP_NTZ", "TIMESTAMP_TZ"
    prediction = PostgreSQL.prediction

    def text(self, text: str) -> str:
        return _with_backslashes(text, "'")

    def flag_as_number(self, name: str) -> str:
        return self.as_number(_digit_of_flag(f"CAST({name} AS VARCHAR)"))


class Spark(_Typed):
    """It replaces `${name}` by a setting's value wherever that stands, even between quotes."""

    date_type, instant_type = "TIMESTAMP_NTZ", "TIMESTAMP_LTZ"

    def name(self, text: str) -> str:
        if "${" in text:
            raise ValueError(f"Spark would read a part of the name {text!r} as a variable.")
        return _between(text, "`")

    def text(self, text: str) -> str:
        return _with_backslashes(text, "'").replace("${", "$\\u007B")

    def as_number(self, name: str) -> str:
        return f"NANVL(CAST({name} AS DOUBLE), NULL)"

    def time_at_most(self, name: str, clock: str) -> str:
        return f"CAST({name} AS STRING) <= '{clock}'"

    def duration_at_most(self, name: str, span: datetime.timedelta) -> str:
        return f"{name} <= INTERVAL {span // _MICROSECOND} MICROSECONDS"


DIALECTS: dict[str, Standard] = {
    "standard": Standard(),
    "sqlite": SQLite(),
    "postgresql": PostgreSQL(),
    "mysql": MySQL(),
    "mssql": SQLServer(),
    "bigquery": BigQuery(),
    "snowflake": Snowflake(),
    "spark": Spark(),
}
