"""Reruns the paper's study of how LOFO importance depends on the size of the set.

usage: python lofo_stability.py FOLDER [BOOTSTRAPS], with the paper's classification data in FOLDER
"""

import sys
from pathlib import Path

import pandas as pd

import sortd

folder, bootstraps = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 20
results = {}
for name in ("bank", "banknote", "breast", "car", "tic-tac-toe"):
    table = pd.read_csv(folder / f"{name}.csv.gz")
    X, y = table.drop(columns="target"), table["target"]
    model = sortd.SORTDClassifier(max_depth=4, cost_complexity=0.01).fit(X, y)
    results[name] = sortd.importance.lofo_stability(
        model, X, y, sizes=(1, 100), reference_size=10_000, n_bootstraps=bootstraps, random_state=0
    )
print(pd.concat(results).unstack().round(2).to_string())
