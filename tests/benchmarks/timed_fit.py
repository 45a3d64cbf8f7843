"""Times the best thousand with whichever sortd comes first on the path.

usage: python timed_fit.py DATASET DEPTH
"""

import json
import sys

from measure import load, timed

import sortd


def last_tree(model, X, y):
    tree = model.fit(X, y).rashomon_set_[-1]
    return str(tree), tree.objective


if __name__ == "__main__":
    name, depth = sys.argv[1:]
    X, y = load(name)
    kind = sortd.SORTDRegressor if name.startswith("regression") else sortd.SORTDClassifier
    kind(max_num_trees=10).fit(X[::10, :5], y[::10])
    print(json.dumps([*timed(last_tree, kind(max_depth=int(depth)), X, y), sortd.__file__]))
