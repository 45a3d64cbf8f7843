"""Feeds damaged files to the readers and to the model loader. Every failure must be a clear error.

usage: python tests/fuzzing.py readers|loader SECONDS [FIRST_SEED]

Each seed makes one file. The suite runs a few; keep any that fails as a test.
"""

import contextlib
import copy
import faulthandler
import gzip
import io
import itertools
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
from samples import customers, in_every_format

import sortd
from sortd._cli import cli
from sortd._models import saved_file

PIECES = [*"\"',;\t|\r\n\0 .-+e%$#{}?@:/\\é\ufeff\x1a\x85", '""', "\n\n", "NA", "1e999", "9" * 400]
PIECES += ["sep=;\n", "0000-00-00", "31/02/99", "25:61", "12 PM", "+99:99", "9999 days", "2024Q1"]
PIECES += [
    "0001-01-01 00:00+09:00",
    "9999-12-31T23:59-09:00",
    "true",
    "-200",
    " kg",
    "Total",
    "\u0663",
    "²",
]
FLAGS = ["--no-header", "--names=a,b,c,d,e,bought,f", "--skip-rows=3", "--decimal=,", "--sheet=x"]
FLAGS += ["--missing=-200", "--categorical=age", "--date-order=mdy", "--encoding=cp1252"]
FLAGS += ["--delimiter= ", "--delimiter=é", "--first-year=9900", "--drop-missing-target"]
FLAGS += ["--parse=joined", "--keep-all-rows"]
VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2**31,
    2**70,
    0.5,
    1e308,
    "",
    "x",
    "date",
    "time",
    "<=",
    [],
    {},
    [[]],
]
VALUES += [["x"], [0], {"float": "nan"}, {"items": [[[], 1]]}, {"objective": "x"}, "\ud800", -9e18]
TABLE = customers(20).assign(
    time=[f"{hour}:30" for hour in range(20)], wait=pd.to_timedelta(range(20), "h") * 5
)


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start = rng.randrange(len(data) + 1)
        end, other = start + rng.choice([0, 1, 1, 3, 10, 60]), rng.randrange(len(data) + 1)
        piece = rng.choice(PIECES).encode()
        copied, noise = data[other : other + rng.randrange(80)], rng.randbytes(end - start)
        data[start:end] = rng.choice([piece, piece, piece, b"", copied, noise])
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


def damaged_inside(data, rng):
    """A sound archive with one damaged member."""
    archive, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    names = archive.namelist()
    chosen = rng.choices(names, [archive.getinfo(name).file_size for name in names])[0]
    with zipfile.ZipFile(buffer, "w") as written:
        for name in names:
            content = archive.read(name)
            written.writestr(name, damaged(content, rng) if name == chosen else content)
    return buffer.getvalue()


def with_odd_cells(rng):
    table = TABLE.astype(object)[: rng.choice([1, 3, 20])]
    for name in rng.sample(list(table), 2):
        rows = [row for row in table.index if rng.random() < rng.choice([0.1, 0.6, 1])]
        pieces = rng.sample(PIECES, 2)
        table.loc[rows, name] = [rng.choice(pieces) for _ in rows]
    return table.to_csv(index=False, sep=rng.choice(",;"), escapechar="\\").encode()


@contextlib.contextmanager
def only_clear_errors():
    """An error is clear if sortd itself raised it, on purpose."""
    try:
        with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            with contextlib.redirect_stdout(io.StringIO()):
                yield
    except (ValueError, TypeError, MemoryError) as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = Path(last.filename).is_relative_to(Path(sortd.__file__).parent)
        if not (is_ours and last.line.startswith("raise")):
            raise


def command(*arguments):
    with only_clear_errors():
        cli.main(list(map(str, arguments)), "sortd", standalone_mode=False)


def of_statistics_packages(folder):
    table = TABLE.drop(columns="wait").rename(columns={"home city": "city"}).astype({"member": int})
    stamp, path = pd.Timestamp("2024-01-01").to_pydatetime(), folder / "package"
    writers = {
        "stata": lambda: table.to_stata(path, write_index=False, time_stamp=stamp, version=118),
        "spss": lambda: pyreadstat.write_sav(
            table, path, variable_value_labels={"member": {1: "y"}}
        ),
        "sas": lambda: pyreadstat.write_xport(table, path),
    }
    return {name: write() or path.read_bytes() for name, write in writers.items()}


@cache
def sound_files(folder):
    files = in_every_format(TABLE) | of_statistics_packages(folder)
    total = f"Total,{TABLE['income'].sum()}" + "," * (TABLE.shape[1] - 2)
    head, _, body = files["csv"].partition(b"\n")
    files["published"] = b"\n".join(
        [head, head.upper(), body + total.encode(), b"", b"Source: ours"]
    )
    (folder / "sound").write_bytes(files["csv"])
    fit = ["fit", folder / "sound", "--trees=30", "--max-depth=2", "--save"]
    command(*fit, folder / "classes", "--target=bought", "--class-weight=balanced")
    command(*fit, folder / "numbers", "--target=spent", "--thresholds=age=30", "--decimal=.")
    command(*fit, folder / "cuts", "--target=bought", "--cutpoints=all")
    command(*fit, folder / "limits", "--target=bought", "--constraint=min-recall=1")
    richer = ["--category-sets", "--missing-side=either", "--cutpoints=all", "--skeleton=age <= 40"]
    command(*fit, folder / "rules", "--target=bought", *richer, "--monotonic=age=up")
    return files


def try_reader(seed, folder):
    rng, files = random.Random(seed), sound_files(folder)
    form = rng.choices(list(files), [8 if name in ("csv", "german") else 1 for name in files])[0]
    is_archive = files[form].startswith(b"PK") and rng.random() < 0.8
    data = (damaged_inside if is_archive else damaged)(files[form], rng)
    data = with_odd_cells(rng) if rng.random() < 0.25 else data
    data = damaged(gzip.compress(data, mtime=0), rng) if rng.random() < 0.02 else data
    (path := folder / "table").write_bytes(data)
    flags = rng.sample(FLAGS, rng.choice([0, 0, 0, 1, 2]))
    saved = folder / "classes"
    if rng.random() < 0.5:
        (saved := folder / "fitted").unlink(missing_ok=True)
        target = rng.choice(["bought", "bought", "spent", "joined"])
        command("fit", path, f"--target={target}", "--max-depth=1", "-q", "--save", saved, *flags)
    if saved.exists():
        command("evaluate", saved, path, *flags)
        command("predict", saved, path, *(f for f in flags if f != "--drop-missing-target"))


def places_in(value):
    """Every (container, key) in a JSON value."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    return [place for key in keys for place in ((value, key), *places_in(value[key]))]


def try_loader(seed, folder):
    """Most files get a right checksum, so that the damage reaches the checks behind it."""
    rng, _ = random.Random(seed), sound_files(folder)
    sound, path = (
        folder / rng.choice(["classes", "numbers", "cuts", "limits", "rules"]),
        folder / "model",
    )
    header, arrays = saved_file.read(sound)
    for _ in range(rng.choice([1, 1, 2, 3])):
        if rng.random() < 0.3:
            array = rng.choice(list(arrays.values())).reshape(-1)
            odd = (
                [np.nan, np.inf, 1e308] if array.dtype.kind == "f" else [np.iinfo(array.dtype).max]
            )
            array[rng.randrange(len(array))] = rng.choice([0, 1, rng.choice(array), *odd])
            continue
        part = {(name := rng.choice(list(header))): header[name]}
        container, key = rng.choice(places_in(part))
        other, other_key = rng.choice(places_in(header))
        container[key] = copy.deepcopy(rng.choice([*VALUES, *[other[other_key]] * 8]))
        if rng.random() < 0.1 and container is not part:
            del container[key]
        header |= part
    saved_file.write(path, header, arrays)
    if rng.random() < 0.1:
        path.write_bytes(damaged(path.read_bytes(), rng))
    # Predictions near the largest float are valid, though their squares are not finite.
    with only_clear_errors(), np.errstate(over="ignore", invalid="ignore"):
        sortd.save(sortd.load(path), folder / "again")
        command("show", path, rng.choice(["--json", "--format=rules", "--format=json", "--shapes"]))
        command("predict", path, folder / "sound", "--votes")
        uses = [["evaluate"], ["importance"], ["report", "-o", folder / "page"]]
        uses += [["importance", "-q", "--method=lofo"]]
        command(*rng.choice(uses), path, folder / "sound")


def main(what, seconds, first_seed="0"):
    attempt = {"readers": try_reader, "loader": try_loader}[what]
    end, failures = time.monotonic() + float(seconds), {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.count(int(first_seed)):
            faulthandler.dump_traceback_later(60, exit=True)
            try:
                attempt(seed, Path(folder))
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [
                    f"{f.filename}:{f.lineno}" for f in frames if "sortd" in Path(f.filename).parts
                ]
                if failures.setdefault(tuple(own[-1:]), seed) == seed:
                    print(f"seed {seed}, {own[-1:]}: {error!r:.300}", flush=True)
            if time.monotonic() > end:
                break
    print(f"{seed + 1 - int(first_seed):,} files, {len(failures)} kinds of unclear failure")
    return len(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
