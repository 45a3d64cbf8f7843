"""How reading a CSV file compares with pandas."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import in_turns, once, table

from sortd._cli import tables
from sortd._files.options import ReadOptions
from sortd._files.sheet import Sheet
from sortd._files.source import Source

CITIES = np.array(["Köln", "Bonn", "São Paulo", "New York, NY", "Oslo", "Lima"])
START = np.datetime64("2020-01-01T00:00:00")
COLUMNS = {
    "count": lambda rng, n: rng.integers(0, 100, n),
    "measure": lambda rng, n: rng.normal(size=n),
    "price": lambda rng, n: np.where(rng.random(n) < 0.05, np.nan, rng.integers(0, 10**6, n) / 100),
    "city": lambda rng, n: rng.choice(CITIES, n),
    "flag": lambda rng, n: rng.random(n) < 0.5,
    "day": lambda rng, n: START + rng.integers(0, 2000, n).astype("m8[D]"),
    "moment": lambda rng, n: START + rng.integers(0, 10**8, n).astype("m8[s]"),
    "customer": lambda rng, n: np.char.add("C", rng.integers(0, 10**7, n).astype(str)),
    "amount": lambda rng, n: rng.integers(0, 10**7, n),
    "answer": lambda rng, n: rng.choice(["yes", "no"], n),
}
GERMAN = {"sep": ";", "decimal": ","}
# The rows, the kind of each column, and how the file is written.
FILES = {
    "1,000,000 rows, 10 mixed columns": (10**6, list(COLUMNS), {}),
    "the same, German": (10**6, list(COLUMNS), GERMAN | {"date_format": "%d.%m.%Y %H:%M:%S"}),
    "2,000 rows, 5,000 mixed columns": (2000, list(COLUMNS) * 500, {}),
    "2,000 rows, 5,000 columns of floats": (2000, ["measure"] * 5000, {}),
    "500 rows, 5,000 columns of integers": (500, ["count"] * 5000, {}),
}


def write(path, rows, kinds, dialect):
    rng = np.random.default_rng(0)
    columns = {f"c{place}": COLUMNS[kind](rng, rows) for place, kind in enumerate(kinds)}
    pd.DataFrame(columns).to_csv(path, index=False, **dialect)


def writer(*arguments):
    return lambda: write(*arguments)


def by_sortd(path, _dialect):
    roles = tables.Roles("c0", None, {}, False)
    data, _ = tables.training_table(Sheet(Source.of(str(path)), ReadOptions(), print), roles, ())
    return len(data.X), data.X.shape[1] + 1


def by_pandas(path, dialect):
    return pd.read_csv(path, **{key: dialect[key] for key in GERMAN if key in dialect}).shape


def reader(read, path, dialect):
    # The other sections limit OpenMP to one thread. Arrow would follow that, and pandas would not.
    pa.set_cpu_count(os.cpu_count())
    read(path.with_name("small.csv"), dialect)
    return lambda: read(path, dialect)


def run():
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (rows, kinds, dialect) in FILES.items():
            write(path.with_name("small.csv"), 100, kinds[:10], dialect)
            # In another process, so that this one stays small for the sections that follow.
            once(writer, path, rows, kinds, dialect)
            entries = {read: (reader, (read, path, dialect), {}) for read in (by_sortd, by_pandas)}
            ours, theirs = in_turns(entries, patience=30).values()
            assert ours.value == theirs.value == (rows, len(kinds))
            figures = [path.stat().st_size / 1e6, ours.seconds, ours.megabytes]
            ratios = [ours.seconds / theirs.seconds, ours.megabytes / theirs.megabytes]
            lines.append([name, *figures, *ratios])
    header = ["file", "its MB", "s", "peak MB", "times pandas' time", "times pandas' memory"]
    return f"{table(header, lines)}\n\nWith pandas {pd.__version__} and pyarrow {pa.__version__}."
