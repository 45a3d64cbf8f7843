"""The user's options for reading a file, and how a message names them."""

from contextvars import ContextVar
from dataclasses import dataclass

# Whether messages are for a user of the command, who has flags in place of arguments.
names_flags: ContextVar[bool] = ContextVar("names_flags", default=False)
# These are lists in Python, and flags that are repeated on the command line.
_REPEATED = ("missing", "categorical", "parse")


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    delimiter: str | None = None
    skip_rows: int | None = None
    sheet: str | None = None
    names: tuple[str, ...] = ()
    no_header: bool = False
    decimal: str | None = None
    date_order: str | None = None
    first_year: int | None = None
    missing: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    parse: tuple[str, ...] = ()
    keep_all_rows: bool = False


def option(name: str, *values: object) -> str:
    """An option as its user writes it, with the values that a message suggests."""
    if not names_flags.get():
        if not values:
            return f"read_table's {name}"
        return f"{name}={list(values) if name in (*_REPEATED, 'names') else values[0]!r}"
    flag = f"--{name.replace('_', '-')}"
    if not values or values[0] is True:
        return flag
    if name == "names":
        return f"{flag} {','.join(map(str, values))}"
    return " ".join(f"{flag} {value!r}" for value in values)
