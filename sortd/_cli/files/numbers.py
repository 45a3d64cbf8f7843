"""Numbers as people write them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._cli.files.cells import FEW, Cells, matching
from sortd._tables.quantities import LARGE
from sortd._tables.spelling import MISSING_WORDS

_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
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
_LONGEST = 100
_OTHER_MARK = {".": ",", ",": "."}
_CURRENCIES = "$€£"
# The forms that Arrow reads in bulk, and some that need no closer look.
_COMMON = {
    mark: rf"[-+]?[{_CURRENCIES}]?(\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?"
    rf"|[-+]?\d+([{mark}]\d*)?[eE][-+]?\d\d?"
    for mark, other in _OTHER_MARK.items()
}
_HOPELESS = {
    mark: rf".*[A-DF-Za-df-z].*|.*[{other}](\d?\d?|\d{{4,}})|.*[{mark}].*[{other}].*"
    for mark, other in _OTHER_MARK.items()
}
_TWO_WAYS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_NULL = pa.scalar(None, pa.string())
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
# The full-width forms of ASCII, as East Asian keyboards type them.
_SPELLINGS |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x40)}


def is_number(text: str) -> bool:
    """Under either decimal mark."""
    return bool(_PLAIN.fullmatch(text)) or any(not np.isnan(_read(text, m)[0]) for m in ".,")


def read_numbers(texts: pa.Array, decimal: str) -> tuple[NDArray[np.float64], set[str]]:
    """The numbers under that decimal mark, or NaN; and the units, such as %, that occur."""
    values, units = np.full(len(texts), np.nan), set[str]()
    rest = np.arange(len(texts))
    if len(texts) > FEW:
        is_common = matching(texts, _COMMON[decimal])
        values[is_common], units = _read_common(texts.filter(is_common), decimal)
        rest = np.flatnonzero(~is_common & ~matching(texts, _HOPELESS[decimal]))
    for place, text in zip(rest.tolist(), texts.take(rest).to_pylist(), strict=True):
        values[place], unit = _read(text, decimal)
        if not np.isnan(values[place]):
            units.add(unit)
    values[np.isinf(values)] = np.nan
    return values, units - {""}


def _read_common(texts: pa.Array, decimal: str) -> tuple[NDArray[np.float64], set[str]]:
    units = {sign for sign in _CURRENCIES if holds(texts, sign)}
    for sign in (*units, _OTHER_MARK[decimal]):
        texts = pc.replace_substring(texts, sign, "")
    return _cast(texts, decimal), units


def _cast(texts: Any, decimal: str) -> NDArray[np.float64]:
    """Raises ArrowInvalid unless all are plain numbers or null."""
    texts = texts if decimal == "." else pc.replace_substring(texts, ",", ".")
    return np.asarray(texts.cast(pa.float64()).to_numpy(zero_copy_only=False))


def holds(texts: Any, part: str) -> bool:
    return bool(pc.any(pc.match_substring(texts, part)).as_py())


@dataclass(frozen=True)
class PlainNumbers:
    values: NDArray[np.float64]
    decimal: str
    # Whether the mark occurs at all, and whether it occurs where it cannot be grouping thousands.
    has_mark: bool
    shows_mark: bool


def read_plain(cells: Cells, decimal: str, missing: pa.Array) -> PlainNumbers | None:
    """The quick way, for a column that holds only plain numbers and these `missing` spellings."""
    first = [text.strip() for text in cells.first]
    numbers = [text for text in first if _PLAIN.fullmatch(text.replace(decimal, "."))]
    if any(text.lower() not in MISSING_WORDS for text in {*first} - {*numbers}):
        return None
    texts, values = cells.values, None
    if decimal == "." and numbers == [text for text in cells.first if text]:
        values = _cast_all(texts, decimal)
    if values is None:
        texts = pc.utf8_trim_whitespace(texts)
        texts = pc.if_else(pc.is_in(texts, missing), _NULL, texts)
        values = None if decimal == "," and holds(texts, ".") else _cast_all(texts, decimal)
    if values is None:
        return None
    marked = [text for text in numbers if decimal in text]
    if any(not re.fullmatch(_TWO_WAYS, text) for text in marked):
        return PlainNumbers(values, decimal, True, True)
    if not marked and not holds(texts, decimal):
        return PlainNumbers(values, decimal, False, False)
    is_open = matching(texts.filter(pc.match_substring(texts, decimal)), _TWO_WAYS).all()
    return PlainNumbers(values, decimal, True, not is_open)


def _cast_all(texts: pa.ChunkedArray, decimal: str) -> NDArray[np.float64] | None:
    try:
        values = _cast(texts, decimal)
    except pa.ArrowInvalid:
        return None
    # Arrow also takes "inf" and "nan", and rounds large integers.
    ordinary = np.count_nonzero(np.abs(values) < LARGE)
    return values if ordinary == len(values) - texts.null_count else None


def whole_numbers(texts: list[str], decimal: str) -> list[int] | None:
    """Exactly, however large, if that is what they all are."""
    plain = [text.replace(_OTHER_MARK[decimal], "").removesuffix(f"{decimal}0") for text in texts]
    is_whole = all(re.fullmatch(r"[-+]?\d+", text, re.ASCII) for text in plain)
    return list(map(int, plain)) if is_whole else None


def _read(text: str, decimal: str) -> tuple[float, str]:
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text), ""
    found = len(text) <= _LONGEST and _AFFIXED.fullmatch(text.translate(_SPELLINGS))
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
