"""Times the best thousand with whichever sortd comes first on the path.

usage: python timed_fit.py DATASET DEPTH
"""

import json
import sys
import time

from measure import load

import sortd

if __name__ == "__main__":
    name, depth = sys.argv[1:]
    X, y = load(name)
    kind = sortd.SORTDRegressor if name.startswith("regression") else sortd.SORTDClassifier
    kind(max_num_trees=10).fit(X[::10, :5], y[::10])
    start = time.perf_counter()
    trees = kind(max_depth=int(depth)).fit(X, y).rashomon_set_
    last = str(trees[-1]), trees[-1].objective
    print(json.dumps([time.perf_counter() - start, last, sortd.__file__]))
