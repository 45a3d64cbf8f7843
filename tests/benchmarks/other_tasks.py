"""Trees for risks, survival and treatment, on rows that were held out, beside their peers."""

from unittest import mock

import numpy as np
import pandas as pd
from measure import DATA, table, timed
from policies import coverage, observed
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import ShuffleSplit, StratifiedShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import sortd

SPLITS = {"n_splits": 10, "test_size": 0.25, "random_state": 0}
LEAST = 20
OURS = {"max_num_trees": 1, "min_leaf_node_size": LEAST}


def with_means(header, rows, digits=3):
    rows = [*rows, ["mean", *np.mean([row[1:] for row in rows], axis=0)]]
    return table(header, [[row[0], *(f"{own:.{digits}f}" for own in row[1:])] for row in rows])


def risks():
    own = OURS | {"cutpoints": "guided", "cost_complexity": 0.001}
    models = {
        "brier": sortd.SORTDClassifier("brier", **own),
        "log-loss": sortd.SORTDClassifier("log-loss", **own),
        "CART": DecisionTreeClassifier(max_depth=3, min_samples_leaf=LEAST, random_state=0),
        "logistic": make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)),
    }
    areas, scores = [], []
    for path in sorted((DATA / "continuous").iterdir()):
        X = pd.read_csv(path)
        y = X.pop("target")
        if y.nunique() != 2:
            continue
        y, found = y == y.max(), []
        for train, test in StratifiedShuffleSplit(**SPLITS).split(X, y):
            for model in models.values():
                chances = model.fit(X.iloc[train], y[train]).predict_proba(X.iloc[test])[:, 1]
                measures = metrics.roc_auc_score, metrics.brier_score_loss
                found.append([measure(y[test], chances) for measure in measures])
        means = np.reshape(found, (-1, len(models), 2)).mean(axis=0)
        areas.append([path.name.split(".")[0], *means[:, 0]])
        scores.append([path.name.split(".")[0], *means[:, 1]])
    return (
        f"{with_means(['AUC', *models], areas)}\n\n"
        f"{with_means(['Brier score', *models], scores, digits=4)}"
    )


def survival_tables():
    from sksurv import datasets
    from sksurv.util import Surv

    for name in "gbsg2", "whas500", "flchain":
        X, y = getattr(datasets, f"load_{name}")()
        # The chapter is the cause of death. Not every peer takes categories or missing values.
        X = pd.get_dummies(X.drop(columns="chapter", errors="ignore"), drop_first=True, dtype=int)
        yield name, X.fillna(X.median()), Surv.from_arrays(*(y[own] for own in y.dtype.names))
    for path in sorted((DATA / "survival").iterdir()):
        X = pd.read_csv(path)
        y = Surv.from_arrays(X.pop("event") > 0, X.pop("time"))
        yield path.name.split(".")[0], X, y


def fit_pystreed(X, y, **parameters):
    from pystreed import STreeDSurvivalAnalysis

    # It needs times above 0, and fails on NumPy's booleans, which its own check of y would give it.
    checked = y["event"].astype(np.uint8), y["time"] + 1
    with mock.patch("pystreed.survival_analysis.check_array_survival", return_value=checked):
        model = STreeDSurvivalAnalysis(**parameters)
        model.fit(np.asarray(X, int), y)
    return model


def survival():
    from sksurv.metrics import concordance_index_censored
    from sksurv.tree import SurvivalTree
    from sortd_survival import SORTDSurvival

    def by_pystreed(X, y, new):
        # It gets our default thresholds.
        binarizer = sortd.Binarizer().fit(X)
        model = fit_pystreed(binarizer.transform(X), y, max_depth=3, min_leaf_node_size=LEAST)
        return model.predict(np.asarray(binarizer.transform(new), int))

    def by(model):
        return lambda X, y, new: model.fit(X, y).predict(new)

    models = {
        "sortd": by(SORTDSurvival(**OURS)),
        "sortd, leaves free": by(SORTDSurvival(cost_complexity=0, **OURS)),
        "scikit-survival": by(SurvivalTree(max_depth=3, min_samples_leaf=LEAST, random_state=0)),
        "pystreed": by_pystreed,
    }
    rows = []
    for name, X, y in survival_tables():
        found = [
            concordance_index_censored(
                y["event"][test], y["time"][test], predict(X.iloc[train], y[train], X.iloc[test])
            )[0]
            for train, test in StratifiedShuffleSplit(**SPLITS).split(X, y["event"])
            for predict in models.values()
        ]
        rows.append([name, *np.reshape(found, (-1, len(models))).mean(axis=0)])
    return with_means(["C-index", *models], rows)


def rewards(X, y, arms, **parameters):
    from sortd_policy import SORTDPolicy

    model = SORTDPolicy(max_depth=0, **parameters).fit(X, y, treatment=arms)
    return model.target_.read_rows(X, y, treatment=arms)[0]["reward"]


def values(X, learned, new, true):
    """The mean true reward of each method's policy. All learn from the same rewards."""
    from econml.policy import PolicyTree
    from sortd_policy import SORTDPolicy

    own = OURS | {"max_depth": 2, "cutpoints": "all"}
    peer = {"max_depth": 2, "min_samples_leaf": LEAST, "random_state": 0}
    chosen = [
        SORTDPolicy(**own).fit(X, rewards=learned).predict(new),
        PolicyTree(**peer).fit(X, learned).predict(new),
        PolicyTree(honest=False, **peer).fit(X, learned).predict(new),
        np.full(len(new), learned.mean(axis=0).argmax()),
    ]
    return [true[np.arange(len(new)), actions].mean() for actions in chosen]


def policies():
    X = pd.read_csv(DATA / "policy/actg175.csv.gz")
    y, arms = X.pop("target"), X.pop("treatment")

    def part(rows):
        return X.iloc[rows], rewards(X.iloc[rows], y[rows], arms[rows], propensity="randomized")

    splits = ShuffleSplit(**SPLITS).split(X)
    found = {"ACTG 175": [values(*part(train), *part(test)) for train, test in splits]}
    rng = np.random.default_rng(0)
    new, *_, means = observed(rng, 100_000, 10)
    for size in 500, 2000, 8000:
        samples = (observed(rng, size, 10)[:3] for _ in range(10))
        found[f"simulated, {size:,} rows"] = [
            values(own[0], rewards(*own), new, means) for own in samples
        ]
    header = ["mean outcome", "sortd", "PolicyTree", "PolicyTree, not honest", "best for all"]
    rows = [[name, *(f"{v:.2f}" for v in np.mean(own, axis=0))] for name, own in found.items()]
    return (
        f"{table(header, rows)}\n\nIn the simulation, the best action for each row is worth "
        f"{means.max(axis=1).mean():.2f}."
    )


def policy_speed():
    from sortd_policy import SORTDPolicy

    rng, rows = np.random.default_rng(0), []
    for count in 2, 3:
        seconds = []
        for _ in range(5):
            X, y, arms, *_ = observed(rng, 2000, 10)
            if count == 3:
                third = rng.random(2000) < 1 / 3
                y = np.where(third, 2 * X["x0"] + X["x3"] + 1 + rng.normal(size=2000), y)
                arms = np.where(third, 2, arms)
            model = SORTDPolicy(max_depth=3, cutpoints="all")
            seconds.append(timed(model.fit, X, y, treatment=arms)[0])
            assert model.rashomon_set_.size == 1000
        rows.append([count, float(np.median(seconds)), max(seconds)])
    return table(["actions", "median, s", "slowest, s"], rows)


def policy_coverage():
    found = 100 * coverage(400)
    return (
        f"The interval of the tree's value held the truth {found[0]:.1f}% of the time. The six "
        f"others, for the simpler policies and the gains over them, held it {min(found[1:]):.1f}% "
        f"to {max(found[1:]):.1f}% of the time."
    )
