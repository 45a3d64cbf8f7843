"""From text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sortd._files.options import option
from sortd._files.source import Source

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# The code pages to guess among, mostly those of Windows, the likeliest first.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 932, 949, 936, 950, 1253, 1254, 1257)]
_CODE_PAGES += ["cp1255", "cp1256", "cp874", "mac_roman", "cp850"]
# By how much, from 0 to 1, a less likely code page must give tidier text.
_CLEARLY_BETTER = 0.1
_WORD_BEYOND_ASCII = re.compile(rb"(?<![\x3c-\xff])[\x3c-\x7f]{0,40}[\x80-\xff][\x3c-\xff]{0,80}")
_SIGN_IN_A_WORD = re.compile("[a-z][\xa1-\xa9\xab\xac\xae-\xb3\xb6\xb8-\xbf][a-z]")
_MOST_WORDS = 300
# Signs and punctuation, as Windows' Western page has them.
_SIGNS = [
    # Degrees, micro and euro.
    rb"[\xb0\xb5\x80]",
    # Quotes, dashes and the like. With one letter after it, each is a whole East Asian word too.
    rb"(?!\A..\Z)[\x85-\x87\x89\x91-\x97\x99\xa0\xa7\xa9\xab\xad\xae\xb1\xb6\xb7\xbb\xd7\xf7]",
    rb"[\x89\x96\x99\xa7\xa9\xae\xb1\xb2\xd7](?![@-~])",
    # The rest are Central European letters too. They count where a unit or a price has them.
    rb"\xba(?=[CFKNSEW]?(?![A-Za-z]))|(?<=[mtn)])\xb3(?![A-Za-z])|[\xa2\xa3\xbd](?![A-Za-z_@])",
    rb"\A[\xa1\xbf](?=[A-Z].)|\A[\xa5\xaa\xbc\xbe]\Z",
]
_WESTERN_SIGN = re.compile(rb"(?<![\x80-\xff])(?:%s)(?![\x80-\xff])" % b"|".join(_SIGNS))
# A word with an accent or two among plain letters, which East Asian text never looks like.
_WESTERN_WORD = re.compile(rb"(?=.*[a-z]{2})(?!.*[\x80-\xff]{3})[\0-\x7f\x92\xc0-\xff]*")
# A word with only the commonest Western accents, which is tidy in any Latin code page.
_USUAL_ACCENTS = re.compile(
    "(?=.*[A-Za-z])(?:[\0-\x7f]|[éáíóúäöüßçâîôñãèêûàÉÄÖÜÎØ](?![\x80-\xff]{2}))*".encode("latin-1")
)
_EAST_ASIAN = ("cp932", "cp949", "cp936", "cp950")


@dataclass(frozen=True)
class CodePage:
    name: str
    # If the code page is a guess, some words of the file as it decodes them.
    examples: tuple[str, ...] = ()


def as_utf8(
    source: Source, given: str | None, usual: str | None, expected: Sequence[str]
) -> tuple[Source, CodePage | None]:
    """The text as UTF-8, and the file's code page if it has one.

    A guess goes by the `expected` words that the text should hold, and then by the `usual` page,
    which is that of the training file.
    """
    head = source.read(200)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if not marked and not given and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if (marked or given or "utf-8") == "utf-8" and _is_plain_utf8(source):
        marks = re.match(rb"(\xef\xbb\xbf)*", head)
        return source.after(marks.end() if marks else 0), None
    data = source.read()
    page = CodePage(name) if (name := marked or given) else _guess(data, usual, expected)
    text = _decoded(data, page.name).lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise _not_text()
    return Source(text.encode(errors="replace")), None if marked or page.name == "utf-8" else page


def _not_text() -> ValueError:
    return ValueError(
        f"The file is not text, nor of another format that sortd reads. If it is text, give "
        f"{option('encoding')}."
    )


def _is_plain_utf8(source: Source) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in source.blocks():
            if b"\0" in block or block.endswith(b"\x1a"):
                return False
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _decoded(data: bytes, name: str) -> str:
    try:
        return data.decode(name)
    except LookupError:
        raise ValueError(f"{option('encoding', name)} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not {name} text (byte 0x{data[error.start]:02X}). Mend it, or name "
            f"the encoding, as in {option('encoding', 'cp1252')}."
        ) from None


def _guess(data: bytes, usual: str | None, expected: Sequence[str]) -> CodePage:
    if b"\0" in data.rstrip(b"\0"):
        raise _not_text()
    words = _words_beyond_ascii(data)
    # Text in a code page is seldom valid UTF-8 by chance, so this is UTF-8, perhaps damaged.
    if 3 * sum(_decodes(word, "utf-8") for word in words) >= len(words):
        return CodePage("utf-8")
    sample = b" ".join(words)
    candidates = dict.fromkeys([usual or "cp1252", *_CODE_PAGES])
    pages = [page for page in candidates if _decodes(data, page)]
    hits = {
        page: sum(word in sample.decode(page, "replace") for word in expected) for page in pages
    }
    pages = [page for page in pages if hits[page] == max(hits.values())]
    page = pages[0] if pages[0] == usual else _likeliest(words, pages)
    return CodePage(page, tuple(word.decode(page, "replace") for word in words[:3]))


def _likeliest(words: list[bytes], pages: list[str]) -> str:
    """The code page that fits the words best, with Western signs set aside first.

    A sign and the letter after it, as in °C, can be one tidy character of another script.
    """
    others = [own for word in words if not (own := _WESTERN_SIGN.sub(b"", word)).isascii()]
    if all(map(_USUAL_ACCENTS.fullmatch, others)) and "cp1252" in pages:
        return "cp1252"
    if all(_WESTERN_WORD.fullmatch(word) or _USUAL_ACCENTS.fullmatch(word) for word in others):
        pages = [page for page in pages if page not in _EAST_ASIAN] or pages
        return _tidiest(b" ".join(others or words), pages)
    return _tidiest(b" ".join(words), pages)


def _words_beyond_ascii(data: bytes) -> list[bytes]:
    """Some distinct words with bytes beyond ASCII.

    They are taken from the first such byte on, and from the first byte that is not valid UTF-8.
    """
    starts = [found.start()] if (found := re.search(rb"[\x80-\xff]", data)) else []
    try:
        data.decode()
    except UnicodeDecodeError as error:
        starts.append(error.start)
    stretches = (data[max(start - 40, 0) : start + 2**20] for start in dict.fromkeys(starts))
    words = [word for part in stretches for word in _WORD_BEYOND_ASCII.findall(part)]
    return list(dict.fromkeys(words))[:_MOST_WORDS]


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except (ValueError, LookupError):
        return False
    return True


def _tidiest(sample: bytes, pages: list[str]) -> str:
    mess = [_mess(sample.decode(page, "replace")) for page in pages]
    return next(p for p, own in zip(pages, mess, strict=True) if own <= min(mess) + _CLEARLY_BETTER)


def _mess(text: str) -> float:
    from charset_normalizer import from_bytes

    found = from_bytes(text.encode(), cp_isolation=["utf_8"], threshold=100).best()
    # Read as Western, a Central European letter is often a sign, as in Wroc³aw.
    with_signs = len(_SIGN_IN_A_WORD.findall(text)) / len(text.split(" "))
    return (found.chaos if found else 1) + with_signs
