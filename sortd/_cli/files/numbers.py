"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_AFFIXED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?P<before>[^\w\s.,+-]?) ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[\d.,]([\d.,' ]*[\d.,])?([eE][-+]?\d+)?) ?(?P<after>[^\w\s.,+)-]?)"
    r"(?P<last_sign>-?)(?(open)\))",
    re.ASCII,
)
_GROUPED = {
    mark: re.compile(
        rf"[1-9]\d{{0,2}}(([{other}' ])(\d{{2}}\2)*\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
# The full-width forms of ASCII, as East Asian keyboards type them.
_SPELLINGS |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x40)}


def read_numbers(texts: Sequence[str], decimal: str) -> tuple[NDArray[np.float64], set[str]]:
    """The numbers under that decimal mark, or NaN; and the units, such as %, that occur."""
    values, units = np.full(len(texts), np.nan), set()
    for place, text in enumerate(texts):
        if decimal == "." and _PLAIN.fullmatch(text):
            values[place], unit = float(text), ""
        else:
            values[place], unit = _read(text, decimal)
        if not np.isnan(values[place]):
            units.add(unit)
    values[np.isinf(values)] = np.nan
    return values, units


def _read(text: str, decimal: str) -> tuple[float, str]:
    found = _AFFIXED.fullmatch(text.translate(_SPELLINGS))
    if not found:
        return np.nan, ""
    unit, digits = found["before"] + found["after"], found["digits"]
    signs = ("-" if found["open"] else "") + found["sign"] + found["late_sign"] + found["last_sign"]
    is_unit = unit in ("", "%") or (len(unit) == 1 and unicodedata.category(unit) == "Sc")
    if grouped := _GROUPED[decimal].fullmatch(digits):
        digits = digits.replace(grouped[2], "")
    elif decimal == "," and "." in digits:
        return np.nan, ""
    digits = digits.replace(decimal, ".")
    if not is_unit or len(signs) > 1 or not _PLAIN.fullmatch(digits):
        return np.nan, ""
    value = float(signs + digits)
    # Moving the point keeps 12.3% the very float that 0.123 is.
    return float(f"{value / 100:.15g}") if unit == "%" else value, unit
