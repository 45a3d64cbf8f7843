"""The sizes that sortd accepts, and the memory and time that it may use."""

import contextlib
import io
import os
from pathlib import Path

import psutil

MAX_ROWS = 100_000_000
MAX_COLUMNS = 100_000
MAX_FEATURES = 20_000
MAX_CLASSES = 1_000
MAX_COST_COMPLEXITY = 1_000

# By controller in /proc/self/cgroup: the mount, and the names of limit and usage, and how the names
# of the page cache's two lists start. The kernel reclaims both before it kills a process.
_CGROUPS = {
    "": ("sys/fs/cgroup", "memory.max", "memory.current", ""),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
_NO_LIMIT = 2**60


class OutOfTime(Exception):
    """An evaluation has used up the time that it was given."""


def refuse_above(most: int, count: int, what: str) -> None:
    if count > most:
        raise ValueError(f"There are {count:,} {what}, but sortd takes at most {most:,}.")


def spare_memory() -> int:
    """The bytes that one search or query may take: half of what is available."""
    return min([int(psutil.virtual_memory().available), *cgroup_room()]) // 2


def cgroup_room(root: str | Path = "/") -> list[int]:
    """The bytes left under each limit of this process's control groups and their parents."""
    try:
        lines = _read(f"{root}/proc/self/cgroup").splitlines()
    except OSError:
        return []
    rooms = []
    for _, controller, group in (line.split(":", 2) for line in lines):
        if controller in _CGROUPS:
            mount, *names = _CGROUPS[controller]
            steps = group.rstrip("/").split("/")
            for count in range(len(steps), 0, -1):
                with contextlib.suppress(OSError, ValueError, KeyError):
                    rooms += _room(f"{root}/{mount}{'/'.join(steps[:count])}", *names)
    return rooms


def _room(folder: str, limit_name: str, usage_name: str, prefix: str) -> list[int]:
    limit = int(_read(f"{folder}/{limit_name}"))
    if limit >= _NO_LIMIT:
        return []
    room = limit - int(_read(f"{folder}/{usage_name}"))
    with contextlib.suppress(OSError):
        stats = dict(line.split() for line in _read(f"{folder}/memory.stat").splitlines())
        room += sum(int(stats.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return [min(max(room, 0), limit)]


def _read(path: str) -> str:
    """Read a file without pathlib, which would add a millisecond to every fit."""
    with io.FileIO(path) as file:
        return os.fsdecode(file.readall())


def refuse_beyond_memory(size: int, what: str, allowed: int | None = None) -> None:
    """Raises MemoryError now, rather than have the process killed later."""
    if (allowed is not None and size > allowed) or (size > 2**26 and size > spare_memory()):
        raise MemoryError(
            f"{what} would take about {size / 1e9:,.1f} GB, more than is available. "
            "Try a slice, a sample or a filter."
        )
