"""Questions about many texts at once, in Arrow's arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sortd._tables.spelling import tidy

# Up to this many texts, a loop in Python is quicker than a call to Arrow.
FEW = 64


def flags(values: Any) -> NDArray[np.bool_]:
    return np.asarray(values.to_numpy(zero_copy_only=False), dtype=np.bool_)


def matching(texts: Any, pattern: str) -> NDArray[np.bool_]:
    """Which texts fit the whole of a pattern."""
    return flags(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def as_strings(texts: Sequence[str | None]) -> pa.Array:
    return pa.array(texts, pa.string())


def as_bytes(texts: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The texts' bytes end to end, and the offset of each text, with a last offset for the end."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    content = np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]
    return content, starts - starts[0] if starts[0] else starts


def _chunks(texts: Any) -> list[pa.Array]:
    return [texts] if isinstance(texts, pa.Array) else list(texts.chunks)


def holds(texts: Any, character: str) -> bool:
    """Whether any text has that character."""
    wanted = character.encode()
    return any(wanted in as_bytes(chunk)[0].tobytes() for chunk in _chunks(texts) if len(chunk))


def with_points(texts: Any) -> pa.ChunkedArray:
    """The texts with a point for each comma. Lengths stay, so only the bytes are copied."""
    changed = []
    for chunk in _chunks(texts):
        *layout, data = chunk.buffers()
        data = pa.py_buffer(data.to_pybytes().replace(b",", b".") if data else b"")
        buffers = [*layout, data]
        changed.append(pa.Array.from_buffers(chunk.type, len(chunk), buffers, offset=chunk.offset))
    return pa.chunked_array(changed, pa.string())


def tidied(texts: pa.Array) -> pa.Array | None:
    """The texts as `tidy` gives them, or None if they are known to be tidy already."""
    if len(texts) <= FEW:
        listed = texts.to_pylist()
        return None if (tidier := list(map(tidy, listed))) == listed else as_strings(tidier)
    if _are_plain(texts):
        return None
    is_other = ~matching(texts, "([!-~]+( [!-~]+)*)?")
    others = as_strings(list(map(tidy, texts.filter(is_other).to_pylist())))
    return pc.replace_with_mask(texts, is_other, others)


def _are_plain(texts: pa.Array) -> bool:
    """Whether the texts are printable ASCII, with only single spaces, and none at an end."""
    content, starts = as_bytes(texts)
    if (least := content.min(initial=0x7E)) < 0x20 or content.max(initial=0) > 0x7E:
        return False
    if least > 0x20:
        return True
    is_space = content == 0x20
    at_ends = is_space.take(starts[:-1], mode="clip") | is_space.take(starts[1:] - 1, mode="clip")
    return not (at_ends.any() or (is_space[1:] & is_space[:-1]).any())
