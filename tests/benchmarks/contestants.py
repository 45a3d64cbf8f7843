"""What is timed. Each function warms up on a few rows, and returns the work."""

import os
import warnings

import arborenum
import numpy as np
import praxis
import pycontree
import pystreed
from sklearn.ensemble import HistGradientBoostingClassifier

import sortd
from sortd import SORTDClassifier, SORTDRegressor

WARM_ROWS = 100


def warmed(run, X, y):
    rows = np.random.default_rng(0).permutation(len(y))[:WARM_ROWS]
    run(np.ascontiguousarray(X[rows, :5]), y[rows], True)
    return lambda: run(X, y, False)


def ours(X, y, kernel="", weights=None, **parameters):
    """Times the whole fit and the making of the set's forest. Gives the size and the last tree."""
    os.environ["SORTD_KERNEL"] = kernel
    kind = SORTDRegressor if y.dtype.kind == "f" else SORTDClassifier

    def run(X, y, is_warm_up):
        small = {key: parameters[key] for key in parameters.keys() & {"objective", "cutpoints"}}
        small["max_num_trees"] = 10
        model = kind(**(small if is_warm_up else parameters))
        trees = model.fit(X, y, None if is_warm_up else weights).rashomon_set_
        last = (trees[-1].to_rules(), trees[-1].objective) if trees else None
        return trees.size, last, trees.stop_reason

    return warmed(run, X, y)


def our_levels(X, y, **parameters):
    """Gives the set's levels, the objective of `tree_`, and the lower bound."""
    kind = SORTDRegressor if y.dtype.kind == "f" else SORTDClassifier

    def run(X, y, is_warm_up):
        with warnings.catch_warnings(action="ignore", category=sortd.SearchStoppedWarning):
            model = kind(**({"max_num_trees": 10} if is_warm_up else parameters)).fit(X, y)
        return model.rashomon_set_.levels(), model.tree_.objective, model.lower_bound_

    return warmed(run, X, y)


def exact_options(depth, penalty, multiplier, bound=None):
    return {
        "lambda_reg": penalty,
        "depth_budget": depth,
        "rashomon_mult": multiplier,
        "root_budget": bound,
        "lookahead_k": depth - 1,
        "majority_leaf_only": True,
    }


def peer(name, X, y, options):
    def run(X, y, is_warm_up):
        model = arborenum.ArborEnum() if name == "ArborEnum" else praxis.PRAXIS()
        fit = model.fit_binarized if name == "ArborEnum" else model.fit
        fit(X, y, **(exact_options(2, 0.01, 0.1) if is_warm_up else options))
        return model.count_trees()

    return warmed(run, X, y)


def continuous_peer(X, y, options):
    def run(X, y, is_warm_up):
        model = arborenum.ArborEnum()
        own = exact_options(2, 0.01, 0.1) if is_warm_up else options
        model.fit(X, y, proxy_mode="continuous", **own)
        return model.count_trees()

    return warmed(run, X, y)


def contree(X, y, penalty):
    """Gives the objective of its optimal tree of depth 3."""

    def run(X, y, is_warm_up):
        model = pycontree.ConTree(max_depth=2 if is_warm_up else 3, complexity_cost=penalty)
        return 1 - model.fit(X, y).score(X, y) + penalty * model.get_num_leaf_nodes()

    return warmed(run, X, y)


def boosting(X, y):
    def run(X, y, is_warm_up):
        return (
            HistGradientBoostingClassifier(**({"max_iter": 2} if is_warm_up else {}))
            .fit(X, y)
            .n_iter_
        )

    return warmed(run, X, y)


def streed(X, y, depth, penalty):
    """Gives the objective of its one optimal tree."""

    def run(X, y, is_warm_up):
        model = pystreed.STreeDClassifier(
            "cost-complex-accuracy", max_depth=2 if is_warm_up else depth, cost_complexity=penalty
        )
        return model.fit(X, y).get_n_leaves()

    return warmed(run, X.astype(np.int32), y.astype(np.int32))


def fair_streed(X, y, kind, gap):
    """Gives the errors of its optimal tree of depth 3. The first column is the sensitive one."""
    task = "group-fairness" if kind == "demographic-parity" else kind

    def run(X, y, is_warm_up):
        model = pystreed.STreeDGroupFairnessClassifier(
            task, discrimination_limit=gap, max_depth=1 if is_warm_up else 3
        )
        return int(np.count_nonzero(model.fit(X, y).predict(X) != y))

    return warmed(run, X.astype(np.int32), y.astype(np.int32))


def our_fair_trees(X, y, kind, gap, **parameters):
    """Gives the best tree and the set's size."""

    def run(X, y, is_warm_up):
        constraint = sortd.list_constraints()["demographic-parity" if is_warm_up else kind](gap)
        own = {"max_depth": 1} if is_warm_up else parameters
        model = SORTDClassifier(constraints=[constraint], **own)
        model.fit(X[:, 1:], y, sensitive_features=X[:, 0])
        return model.tree_, model.rashomon_set_.size

    return warmed(run, X, y)


def our_rid(X, y, depth, penalty, multiplier, bootstraps):
    def run(X, y, is_warm_up):
        model = SORTDClassifier(
            max_depth=2 if is_warm_up else depth,
            cost_complexity=penalty,
            rashomon_multiplier=multiplier,
        )
        return sortd.importance.rid(model.fit(X, y), X, y, bootstraps, random_state=0)[
            "mean"
        ].to_numpy()

    return warmed(run, X, y)


def peer_rid(X, y, depth, penalty, multiplier, bootstraps):
    def run(X, y, is_warm_up):
        options = exact_options(2 if is_warm_up else depth, penalty, multiplier)
        found = arborenum.ArborEnum().compute_rid(X, y, n_boot=bootstraps, **options)
        return np.asarray(found["mean_sub_mr"])

    return warmed(run, X, y)
