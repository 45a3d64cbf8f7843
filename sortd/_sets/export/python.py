"""A tree as Python source that needs only the standard library."""

from collections.abc import Iterator

from sortd._sets.nodes import Leaf, Node
from sortd._tables.features import values

# The functions that read a row's values. A missing value comes out as one that fails every test.
_READERS = {
    "_is_missing": """
def _is_missing(value):
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value
""",
    "_number": """
def _number(value):
    if _is_missing(value):
        return math.nan
    text = str(value)  # A float32 means the decimal that it shows.
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return int(text) if text.lstrip("-").isdecimal() else float(text or "nan")
""",
    "_text": """
def _text(value, spellings=()):
    if _is_missing(value):
        return None
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and value % 1 == 0 and not isinstance(value, bool):
        value = int(value)
    return dict(spellings).get(value, str(value))
""",
    "_date": """
def _date(value):
    if _is_missing(value) or str(value) == "":
        return datetime.datetime.max
    moment = datetime.datetime.fromisoformat(str(getattr(value, "start_time", value)))
    return moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())
""",
    "_time": """
def _time(value):
    if _is_missing(value) or str(value) == "":
        return datetime.time.max
    return datetime.time.fromisoformat(str(value)).replace(tzinfo=None)
""",
    "_duration": """
def _duration(value):
    if _is_missing(value):
        return datetime.timedelta.max
    return value.astype("m8[us]").item() if hasattr(value, "astype") else value
""",
}
_MODULE_OF_READER = {"_number": "math", "_text": "numbers", "_is_missing": ""}


def source(root: Node) -> str:
    readers: set[str] = set()
    body = "\n".join(_statements(root, "    ", readers))
    readers |= {"_is_missing"} if readers else set()
    modules = sorted({_MODULE_OF_READER.get(reader, "datetime") for reader in readers} - {""})
    parts = [
        "\n".join(f"import {module}" for module in modules),
        'def predict(row):\n    """The prediction for a mapping from names to values."""\n' + body,
        *(text.strip() for reader, text in _READERS.items() if reader in readers),
    ]
    return "\n\n\n".join(filter(None, parts)) + "\n"


def _statements(node: Node, indent: str, readers: set[str]) -> Iterator[str]:
    if isinstance(node, Leaf):
        yield f"{indent}return {_plain(node.prediction)!r}"
        return
    reader, condition = node.feature.python(f"row[{str(node.feature.column.name)!r}]")
    readers.add(reader)
    yield f"{indent}if {condition}:"
    yield from _statements(node.if_true, indent + "    ", readers)
    yield from _statements(node.if_false, indent, readers)


def _plain(prediction: object) -> object:
    if isinstance(prediction, dict):
        return {values.label(label): chance for label, chance in prediction.items()}
    return prediction if isinstance(prediction, tuple) else values.label(prediction)
