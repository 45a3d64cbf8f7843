"""What the user can say about a file."""

from dataclasses import dataclass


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
