"""Runs a compiled parser in a process of its own, since a damaged file can make it crash."""

import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import Any


def parse(program: str, *arguments: Any) -> Any:
    """Runs `program`, a script beside this file, with pickles for its arguments and its result.

    Raises MemoryError, or ValueError with the cause that the program gave.
    """
    command = [sys.executable, "-P", str(Path(__file__).with_name(program))]
    done = subprocess.run(command, input=pickle.dumps(arguments), capture_output=True)
    if done.returncode == 0:
        return pickle.loads(done.stdout)
    if re.search(rb"(?i)memory|limit exceeded", done.stderr):
        raise MemoryError
    cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2].partition(": ")[2]
    raise ValueError(cause[:200] or "its parser crashed")
