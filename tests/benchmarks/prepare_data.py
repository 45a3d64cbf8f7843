"""Makes the benchmark's data from the files that are distributed with pysortd.

usage: python tests/benchmarks/prepare_data.py PYSORTD_FOLDER OUTPUT_FOLDER

Files are known by their numbers, not their names, so what is written is just what was measured.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

FINGERPRINTS = json.loads(Path(__file__).with_name("fingerprints.json").read_text())


def numbers_in(path):
    """The table, with or without a header and parted by commas or spaces; None for other files."""
    try:
        lines = path.read_text().replace(",", " ").splitlines()
        has_header = any(letter.isalpha() and letter not in "eE" for letter in lines[0])
        return np.array([line.split() for line in lines[has_header:] if line.strip()], float)
    except (ValueError, IndexError):
        return None


def fingerprint(numbers):
    return hashlib.sha256(numbers.astype("<f4").tobytes()).hexdigest()[:12]


def main(source, output):
    missing = {mark: name for name, mark in FINGERPRINTS.items()}
    for path in sorted(Path(source).rglob("*.csv")):
        numbers = numbers_in(path)
        if numbers is None or not (name := missing.pop(fingerprint(numbers), None)):
            continue
        table = pd.DataFrame(numbers[:, 1:].astype(int)).add_prefix("f")
        target = numbers[:, 0]
        table.insert(0, "target", target if name.startswith("regression") else target.astype(int))
        written = Path(output) / f"{name}.csv.gz"
        written.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(written, index=False)
    print(f"Wrote {len(FINGERPRINTS) - len(missing)} of {len(FINGERPRINTS)} data sets.")
    if missing:
        print(f"Not found: {', '.join(missing.values())}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
