"""The files of statistics packages: Stata, SAS and SPSS."""

import importlib.util
import io
import re
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sortd._files import isolation
from sortd._files.expected import Expected
from sortd._files.missing import Missing
from sortd._files.notes import Notes
from sortd._files.opened import Coded, Opened, of_frame
from sortd._files.options import ReadOptions, option
from sortd._files.source import Source
from sortd._support import messages
from sortd._tables.spelling import text_of

_SAS_MARK = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_OLD_STATA_VERSIONS = range(102, 116)
_TRANSPORT_RECORD = 80


@dataclass(frozen=True)
class _Contents:
    frame: pd.DataFrame
    # By column, the value labels: words for some of the column's numbers.
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    # The columns whose values are declared to be in order.
    ordinal: tuple[str, ...] = ()


def read(
    source: Source, head: bytes, options: ReadOptions, expected: Expected, note: Notes
) -> Opened | None:
    """The columns of a Stata, SAS or SPSS file, or None for a file of another format."""
    if (found := _reader_for(head)) is None:
        return None
    package, reader = found
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            contents = reader(source.read(), options.encoding)
    except ImportError:
        raise
    except MemoryError:
        raise MemoryError(f"The {package} file is too large for this memory, or damaged.") from None
    except Exception as error:
        raise ValueError(f"The {package} file is cut or damaged: {error}") from None
    frame = contents.frame
    missing = Missing([*expected.training.listed("missing"), *options.missing])
    # A file that is read for a model gets the model's types, so no guess needs a note.
    label_note, coded = Notes(lambda _: None) if expected.columns else note, {}
    for place, (name, values) in enumerate(frame.items()):
        if pd.api.types.infer_dtype(values) == "string":
            # Stata, SAS and SPSS all write a missing text as an empty one.
            frame[name] = values.where(values != "")
        elif labels := contents.labels.get(name):
            absent = [code for code, word in labels.items() if missing.is_own(word, text_of(code))]
            numbers = values.mask(values.isin(absent))
            coded[place] = Coded(numbers, {text_of(code): word for code, word in labels.items()})
            frame[name] = _labelled(numbers, labels, name in contents.ordinal, label_note)
    opened = of_frame(frame, options, note)
    names = list(opened.columns)
    return replace(opened, coded={names[place]: own for place, own in coded.items()})


def _reader_for(head: bytes) -> tuple[str, Callable[[bytes, str | None], _Contents]] | None:
    is_old_stata = head[1:4] in (b"\1\1\0", b"\2\1\0") and head[0] in _OLD_STATA_VERSIONS
    if head.startswith(b"<stata_dta>") or is_old_stata:
        return "Stata", _stata
    if head[12:32] == _SAS_MARK:
        return "SAS", _sas
    if head.startswith(b"HEADER RECORD*******LIB"):
        # Not by pandas, which reads only the older version of the format and takes 0 for 5e-79.
        return "SAS transport", partial(_by_readstat, "read_xport")
    if head.startswith((b"$FL2", b"$FL3")) and b"\0" in head:
        return "SPSS", partial(_by_readstat, "read_sav")
    if re.match(rb".{40}ASCII SPSS PORT FILE", head, re.S):
        return "SPSS portable", partial(_by_readstat, "read_por")
    return None


def _stata(data: bytes, _encoding: str | None) -> _Contents:
    with pd.io.stata.StataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        frame, sets = reader.read(), reader.value_labels()
        # Columns share sets of labels, and pandas has no public way to say which is whose.
        names = getattr(reader, "_lbllist", frame.columns)
    labels = {column: sets.get(name, {}) for column, name in zip(frame, names, strict=True)}
    return _Contents(frame, labels)


def _sas(data: bytes, encoding: str | None) -> _Contents:
    return _Contents(pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=encoding or "infer"))


def _by_readstat(function: str, data: bytes, encoding: str | None) -> _Contents:
    if function == "read_xport" and len(data) % _TRANSPORT_RECORD:
        raise ValueError("it ends within a record")
    if importlib.util.find_spec("pyreadstat") is None:
        raise ImportError(
            "SPSS files and SAS transport files need pyreadstat: pip install pyreadstat"
        )
    options = {"encoding": encoding} if encoding and function != "read_por" else {}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table").write_bytes(data)
        frame, labels, scales = isolation.parse("readstat_parser.py", function, str(path), options)
    return _Contents(frame, labels, tuple(name for name in scales if scales[name] == "ordinal"))


def _labelled(
    values: pd.Series, labels: Mapping[Any, str], is_ordinal: bool, note: Notes
) -> pd.Series:
    """The column as categories if each number has a label.

    Otherwise it stays numbers, since a few labels often just mark missing values.
    """
    codes = sorted(values.dropna().unique())
    named = [code for code in codes if code in labels]
    if len(named) == len(codes) > 0:
        words = list(dict.fromkeys(labels[code] for code in codes))
        return values.map(labels).astype(pd.CategoricalDtype(words, ordered=is_ordinal))
    if named:
        shown = messages.listing((f"{text_of(code)} = {labels[code]}" for code in named), 3)
        note(
            f"Reading the column {values.name!r} as numbers, of which only some have a label: "
            f"{shown}. If one stands for a missing value, pass "
            f"{option('missing', labels[named[-1]])}.",
            "labels for only some numbers",
        )
    return values
