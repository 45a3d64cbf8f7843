"""Runs one measurement in a process of its own, and formats the results."""

import gc
import multiprocessing
import os
import re
import statistics
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("SORTD_DATA", ROOT.parent / "shared/data")).resolve()
# Measurements are forked from a server that has done the imports and nothing else.
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["contestants"])


@dataclass(frozen=True)
class Result:
    seconds: float
    megabytes: float
    value: object


def load(name):
    """A data set without its duplicate columns, which the peers would count."""
    table = pd.read_csv(DATA / f"{name}.csv.gz")
    X = table.drop(columns="target").to_numpy(np.uint8)
    firsts = np.unique(X ^ X[0], axis=1, return_index=True)[1]
    return np.ascontiguousarray(X[:, np.sort(firsts)]), table["target"].to_numpy()


def datasets(kind):
    return sorted(f"{kind}/{p.name.split('.')[0]}" for p in (DATA / kind).iterdir())


def _megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def timed(work, *arguments, **options):
    """The seconds that a call takes in this process, and its value."""
    # Collecting the imports' garbage takes about 0.1 s, which must not fall within the timed work.
    gc.collect()
    start = time.perf_counter()
    value = work(*arguments, **options)
    return time.perf_counter() - start, value


def _child(pipe, prepare, arguments, options):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # The peers print as they go.
    work = prepare(*arguments, **options)
    gc.collect()  # As in `timed`, but before the memory is read.
    Path("/proc/self/clear_refs").write_text("5")
    before, start = _megabytes("VmRSS"), time.perf_counter()
    value = work()
    seconds = time.perf_counter() - start
    pipe.send(Result(seconds, _megabytes("VmHWM") - before, value))


def start(prepare, *arguments, **options):
    """`prepare` warms up and returns the work to time. Gives a function that waits for it."""
    ours, theirs = _context.Pipe()
    process = _context.Process(target=_child, args=(theirs, prepare, arguments, options))
    process.start()
    theirs.close()

    def wait(timeout):
        try:
            return ours.recv() if ours.poll(timeout) else None
        finally:
            process.kill()
            process.join()

    return wait


def once(prepare, *arguments, timeout=600, **options):
    """None if it takes longer than `timeout` seconds."""
    return start(prepare, *arguments, **options)(timeout)


def in_turns(entries, patience=1.5):
    """The median of up to three runs of each (prepare, arguments, options), taken in turns.

    One that has had `patience` seconds is not run again. None for one that passes its `timeout`.
    """
    runs = {name: [] for name in entries}
    for _ in range(3):
        for name, (prepare, arguments, options) in entries.items():
            if all(runs[name]) and sum(result.seconds for result in runs[name]) < patience:
                runs[name].append(once(prepare, *arguments, **options))
    return {
        name: Result(
            statistics.median(result.seconds for result in results),
            max(result.megabytes for result in results),
            results[0].value,
        )
        if all(results)
        else None
        for name, results in runs.items()
    }


def mean(ratios):
    return statistics.geometric_mean(ratios)


def figure(value):
    if value is None:
        return "not finished"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def table(header, rows):
    lines = [header, ["---"] * len(header), *([figure(cell) for cell in row] for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
