"""Made-up treatments whose true effects are known, for the tests and the benchmark."""

import numpy as np
import pandas as pd
from scipy.special import expit


def observed(rng, rows, columns=4):
    """A table, outcomes, treatments, their true chances, and each action's true mean outcome.

    The rows with a high x0 are likelier to be treated, and do better anyway.
    """
    X = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x")
    chances = expit(0.8 * X["x0"] - 0.4 * X["x2"]).to_numpy()
    untreated = 2 * X["x0"] + np.abs(X["x2"])
    means = np.column_stack([untreated, untreated + np.where(X["x1"] > 0, 1, -1) + X["x0"] / 2])
    arms = (rng.random(rows) < chances).astype(int)
    return X, means[np.arange(rows), arms] + rng.normal(size=rows), arms, chances, means
