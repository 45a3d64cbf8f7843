"""One search of each kind, for the tests of checkpoints and of workers."""

import numpy as np
import pandas as pd

from sortd import SORTDClassifier, SORTDRegressor, Split
from sortd.constraints import MinRecall

_rng = np.random.default_rng(0)
X = pd.DataFrame(_rng.normal(size=(300, 5)).round(1), columns=list("abcde"))
X["job"] = _rng.choice(["clerk", "nurse", "cook"], len(X))
SIGNAL = (X["a"] + X["b"] * X["c"] + (X["job"] == "cook") + _rng.normal(size=len(X))).to_numpy()
CLASSES = SIGNAL > 0

_FEW = {"max_num_trees": 60}
SEARCHES = {
    "binary": SORTDClassifier(max_depth=5, **_FEW),
    "regression": SORTDRegressor(max_depth=4, n_jobs=2, **_FEW),
    "log-loss": SORTDClassifier("log-loss", max_depth=4, min_leaf_node_size=10, **_FEW),
    "any depth": SORTDClassifier(max_depth=None, cost_complexity=0.026, **_FEW),
    "cuts": SORTDClassifier(cutpoints="all", n_jobs=2, **_FEW),
    "cuts of any depth": SORTDClassifier(
        max_depth=None, cutpoints="all", cost_complexity=0.065, max_num_trees=5
    ),
    "guided": SORTDRegressor(max_depth=4, cutpoints="guided", **_FEW),
    "rules": SORTDClassifier(max_depth=4, max_leaves=7, max_columns=3, **_FEW),
    "rules on cuts": SORTDClassifier(cutpoints="all", max_leaves=5, skeleton=Split("b"), **_FEW),
    "monotone": SORTDRegressor(max_depth=4, monotonic_cst={"a": 1}, **_FEW),
    "constraints": SORTDClassifier(max_depth=4, constraints=[MinRecall(0.9)], **_FEW),
    "guided constraints": SORTDClassifier(
        max_depth=4, cutpoints="guided", constraints=[MinRecall(0.9)], **_FEW
    ),
}


def fit(model):
    return model.fit(X, SIGNAL if isinstance(model, SORTDRegressor) else CLASSES)
