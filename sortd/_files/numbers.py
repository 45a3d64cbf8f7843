"""Numbers as people write them."""

import re
import unicodedata
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._files.texts import FEW, holds, matching, with_points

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
# The forms that Arrow reads in bulk.
_COMMON = {
    mark: rf"[-+]?[{_CURRENCIES}]?(\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?"
    rf"|[-+]?\d+([{mark}]\d*)?[eE][-+]?\d\d?"
    for mark, other in _OTHER_MARK.items()
}
# Texts that cannot be numbers under the mark, and so need no closer look.
_HOPELESS = {
    mark: rf".*[A-DF-Za-df-z].*|.*[{other}](\d?\d?|\d{{4,}})|.*[{mark}].*[{other}].*"
    for mark, other in _OTHER_MARK.items()
}
_AMOUNT = r"[-+]?[$€£]?(?:\d[\d,.]*|\.\d+)"
# One capital letter that touches the digits makes a code, such as 12A, and not a unit.
_MEASURE = re.compile(
    rf"((?:[<>]=?|[≤≥~≈±]|(?i:ca?\.|ca|approx\.?|about|over|under)) ?)?{_AMOUNT}"
    rf"( ?(?:[-\u2013/±x]|to|\+/-) ?{_AMOUNT})?"
    r"(?![A-Z]$)( ?(?:[^\W\d_]|[°+*?'\"(])[^,;]{0,15})?"
)
_NOT_IN_A_NUMBER = re.compile("[A-DF-Za-df-z:/]")
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
# The full-width forms of ASCII, as East Asian keyboards type them.
_SPELLINGS |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x40)}


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    if _NOT_IN_A_NUMBER.search(text):
        return False
    return bool(_PLAIN.fullmatch(text)) or any(not np.isnan(_read(text, m)[0]) for m in ".,")


def is_measure(text: str) -> bool:
    """Whether the text is a number with a unit, a bound or a range, such as 71 kg, <5 or 10-20."""
    found = len(text) <= _LONGEST and _MEASURE.fullmatch(text)
    return bool(found and any(found.groups()) and not is_number(text))


def is_spreadsheet_fault(text: str) -> bool:
    """Whether a spreadsheet shows the text in place of a value, as it does #### or #DIV/0!."""
    return bool(re.fullmatch(r"#+|#[A-Z/0]+[!?]", text))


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
    return cast(texts, decimal), units


def cast(texts: Any, decimal: str) -> NDArray[np.float64]:
    """The texts as floats. Raises ArrowInvalid unless each is a plain number or null."""
    texts = texts if decimal == "." else with_points(texts)
    return np.asarray(texts.cast(pa.float64()).to_numpy(zero_copy_only=False))


def whole_numbers(texts: list[str], decimal: str) -> list[int] | None:
    """The texts as exact integers of any size, or None if any is not a whole number."""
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
    # Rounding to 15 digits makes 12.3% the same float as 0.123.
    return float(f"{value / 100:.15g}") if unit == "%" else value, unit
