"""Does with an installed sortd what a new user would, and fails if the result is poor.

usage: python .ci/first_steps.py [--plugins]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from sklearn.datasets import load_diabetes


def sortd(arguments):
    command = [sys.executable, "-m", "sortd", *arguments.split()]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout


def explore(arguments):
    found = json.loads(sortd(f"explore table.csv --max-depth 2 --json --quiet {arguments}"))
    tree, guess = (own["score"] for own in found["scores"][:2])
    print(f"explore {arguments}: the tree scores {tree:.2f}, and guessing {guess:.2f}")
    return tree - guess


with tempfile.TemporaryDirectory() as folder:
    table = load_diabetes(as_frame=True, scaled=False).frame
    table = table.assign(worse=table["target"] > 140, seen=table["s6"] > 80)
    table.to_csv(Path(folder, "table.csv"), index=False)

    assert explore("--target worse --drop target --output report.html --save model.sortd") > 0.1
    assert b"<html" in Path(folder, "report.html").read_bytes()
    assert b"yes: predict" in sortd("show model.sortd")
    assert len(sortd("predict model.sortd table.csv").splitlines()) == len(table) + 1
    if "--plugins" in sys.argv:
        assert explore("--target worse --drop target --sensitive sex --max-gap 0.05") > 0.1
        assert explore("--target target --drop worse --task survival --row-data event=seen") > 0.1
        for options in (
            "--target target --objective quantile",
            "--target target --task policy --row-data treatment=sex",
            "--target worse --objective group-balanced-error --row-data sensitive_features=sex",
        ):
            assert json.loads(sortd(f"fit table.csv --trees 10 --json --quiet {options}"))["size"]
