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


def coverage(repeats, **parameters):
    """How often the intervals of the tree, of each action and of the lottery hold the truth."""
    from sortd_policy import SORTDPolicy

    X, *_, means = observed(np.random.default_rng(0), 600)
    rng = np.random.default_rng(1)
    model = SORTDPolicy(max_depth=1, max_num_trees=1, **parameters).fit(X, rewards=means)
    everyone, *_, means = observed(rng, 1_000_000)
    chosen = model.predict(everyone)
    truths = [means[np.arange(len(means)), chosen].mean(), *means.mean(axis=0)]
    truths = np.array([*truths, means.mean(axis=0) @ [1 - chosen.mean(), chosen.mean()]])
    hits = []
    for _ in range(repeats):
        new, y, arms, *_ = observed(rng, 500)
        found = model.value(new, y, treatment=arms)
        gains = truths[0] - truths
        hits.append(
            [
                *((found["low"] <= truths) & (truths <= found["high"])),
                *((found["gain_low"] <= gains) & (gains <= found["gain_high"]))[1:],
            ]
        )
    return np.mean(hits, axis=0)
