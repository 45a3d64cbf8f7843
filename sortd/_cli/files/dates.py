"""Dates as people write them."""

import re
from collections.abc import Sequence

import pandas as pd
from dateutil import parser

_TIME = r"([ T,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*\.?"
_YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_TIME}")
_NAMED = re.compile(
    rf"([A-Za-z]+,? )?(\d\d?\.?[- ]{_MONTH}[- ,]+|{_MONTH} \d\d?(st|nd|rd|th)?,? )"
    rf"(\d{{4}}|\d\d){_TIME}"
)


def read_dates(texts: Sequence[str], order: str) -> pd.Series:
    """NaT for what is not a date. `order` is "dmy" or "mdy", for dates that end in the year."""
    iso = pd.Series([text if _YEAR_FIRST.fullmatch(text) else None for text in texts], dtype=object)
    moments = pd.to_datetime(iso, utc=True, errors="coerce", format="ISO8601").dt.as_unit("us")
    for place in moments.index[moments.isna()]:
        if (moment := _read(texts[place], order)) is not None:
            moments[place] = moment
    return moments.dt.tz_localize(None)


def _read(text: str, order: str) -> pd.Timestamp | None:
    numeric = _YEAR_LAST.fullmatch(text)
    if numeric and int(numeric[3 if order == "dmy" else 1]) > 12:
        return None
    if not (numeric or _YEAR_FIRST.fullmatch(text) or _NAMED.fullmatch(text)):
        return None
    try:
        moment = pd.Timestamp(parser.parse(text, dayfirst=bool(numeric) and order == "dmy"))
    except (ValueError, OverflowError):
        return None
    return moment.tz_convert("UTC") if moment.tzinfo else moment.tz_localize("UTC")
