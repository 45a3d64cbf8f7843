"""`sortd explore` with only the target named, as a user runs it."""

import json
import subprocess
import sys
import tempfile
import time

import numpy as np
from measure import DATA, table

RAW = DATA.parent / "raw"
# Each file's target, and what else it cannot be read rightly without.
FILES = {
    "adult.data.gz": ["column 15", "--no-header"],
    "air-quality.csv.gz": ["CO(GT)", "--missing", "-200"],
    "bank.csv.gz": ["y", "--missing", "####"],
    "coupon.csv.gz": ["Y"],
    "credit-g.arff.gz": ["class"],
    "penguins.csv.gz": ["Species"],
}
MODELS = ("recommended tree", "CART", "gradient boosting")


def explored(path, arguments):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sortd", "explore", path, "--target", *arguments]
        command += ["--json", "--quiet", "--output", "report.html", "--save", "model"]
        start = time.perf_counter()
        printed = subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL)
    return json.loads(printed), time.perf_counter() - start


def run():
    files = {RAW / name: arguments for name, arguments in FILES.items() if (RAW / name).exists()}
    files |= {path: ["target"] for path in sorted((DATA / "continuous").iterdir())}
    rows, scores, times = [], [], []
    for path, arguments in files.items():
        found, seconds = explored(path, arguments)
        by_model = {row["model"]: row["score"] for row in found["scores"]}
        scores.append([100 * by_model[model] for model in MODELS])
        times.append(seconds)
        name = path.name.split(".")[0] + (", raw" if path.parent == RAW else "")
        name += " (R²)" if found["task"] == "regression" else ""
        name += " †" if any("limit" in note for note in found["notes"]) else ""
        figures = (f"{score:.1f}" for score in scores[-1])
        rows.append(
            [name, found["n_test_rows"], seconds, found["recommended"]["n_leaves"], *figures]
        )
    ours, cart, boosting = np.transpose(scores)
    header = ["data", "test rows", "s", "leaves", "sortd", "CART", "boosting"]
    return (
        f"On average the recommended tree scores {ours.mean():.1f}, CART {cart.mean():.1f} and "
        f"boosting {boosting.mean():.1f}. It is ahead of CART on {(ours > cart).sum()} tables and "
        f"behind on {(ours < cart).sum()}. The median time is {np.median(times):.0f} s.\n\n"
        f"{table(header, rows)}"
    )
