"""Searches under rules: their time, monotone trees beside scikit-learn's, and `confidence`."""

import numpy as np
import pandas as pd
import rule_cases
from measure import in_turns, mean, table
from sklearn.metrics import r2_score, recall_score
from sklearn.model_selection import ShuffleSplit
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sksurv.datasets import load_flchain

import sortd
from sortd.constraints import MinRecall

PENALTY = 0.001
HEADS = ["six leaves", "three columns", "monotone", "fixed root"]


def search(name, rule, **parameters):
    case = rule_cases.load(name)
    rules = [
        {"max_leaves": 6},
        {"max_columns": 3},
        {"monotonic_cst": case.directions},
        {"skeleton": sortd.Split(case.root)},
    ]
    model = case.model(
        cost_complexity=PENALTY, **dict(zip(HEADS, rules, strict=True)).get(rule, {})
    )
    case.model(max_depth=1).fit(case.X[:100], case.y[:100])
    return lambda: model.set_params(**parameters).fit(case.X, case.y).rashomon_set_.size


def _times(names, **parameters):
    rows, ratios, largest = [], [], 0
    for name in names:
        entries = {rule: (search, (name, rule), parameters) for rule in ["free", *HEADS]}
        free, *ruled = in_turns(entries).values()
        assert {own.value for own in (free, *ruled)} == {1000}, name
        ratios.append([own.seconds / free.seconds for own in ruled])
        largest = max(largest, *(own.megabytes for own in ruled))
        rows.append([name, *(own.seconds for own in (free, *ruled))])
    rows.append(["times the free search", "", *map(mean, zip(*ratios, strict=True))])
    overall = mean([ratio for own in ratios for ratio in own[:3]])
    lead = f"As a geometric mean, the first three rules take {overall:.2f} times the free search."
    lead += f" No search takes more than {largest:.0f} MB."
    return f"{lead} Times are in seconds.\n\n{table(['data', 'free', *HEADS], rows)}"


def speed():
    return _times(rule_cases.NAMES, max_depth=4)


def every_cutpoint():
    return _times(["German credit", "concrete"], max_depth=3, cutpoints="all")


def _predicted(model, X):
    return model.predict_proba(X)[:, 1] if hasattr(model, "predict_proba") else model.predict(X)


def monotone():
    rows = []
    for name in rule_cases.NAMES:
        case = rule_cases.load(name)
        is_number = case.y.dtype.kind == "f"
        y = case.y.to_numpy() if is_number else np.unique(case.y, return_inverse=True)[1]
        wide = pd.get_dummies(case.X, dtype=float)
        greedy = (DecisionTreeRegressor if is_number else DecisionTreeClassifier)(
            max_depth=3,
            min_samples_leaf=20,
            monotonic_cst=[case.directions.get(column, 0) for column in wide],
            random_state=0,
        )
        ours = case.model(
            cost_complexity=PENALTY,
            max_num_trees=1,
            min_leaf_node_size=20,
            cutpoints="guided",
            monotonic_cst=case.directions,
        )
        scores = []
        for train, test in ShuffleSplit(10, test_size=0.25, random_state=0).split(y):
            fitted = [
                (own.fit(X.iloc[train], y[train]), X) for own, X in ((ours, case.X), (greedy, wide))
            ]
            parts = ((own, X, part) for part in (train, test) for own, X in fitted)
            scores.append(
                [r2_score(y[part], _predicted(own, X.iloc[part])) for own, X, part in parts]
            )
        ahead = sum(own[2] > own[3] for own in scores)
        rows.append([name, *(f"{100 * own:.1f}" for own in np.mean(scores, axis=0)), ahead])
    heads = [
        "training: ours",
        "scikit-learn",
        "held out: ours",
        "scikit-learn",
        "held-out splits won, of 10",
    ]
    return table(["data", *heads], rows)


def confidence():
    people, course = load_flchain()
    died = course["death"] & (course["futime"] <= 5 * 365)
    known = died | (course["futime"] > 5 * 365)
    X, y = people.loc[known, ["age", "sex", "creatinine", "kappa", "lambda"]], died[known]
    rows = []
    for limit, size in (0.9, 1500), (0.9, 4000), (0.98, 4000):
        for level in None, 0.95:
            model = sortd.SORTDClassifier(
                cost_complexity=0.005,
                max_num_trees=1,
                constraints=[MinRecall(limit, confidence=level)],
            )
            found = []
            for train, test in ShuffleSplit(40, train_size=size, random_state=0).split(y):
                flagged = model.fit(X.iloc[train], y[train]).predict(X.iloc[test])
                found.append([recall_score(y[test], flagged), flagged.mean()])
            recall, share = np.transpose(found)
            figures = recall.mean(), recall.min(), (recall >= limit).mean(), share.mean()
            rows.append([f"{limit:.0%}", size, str(level), *(f"{own:.1%}" for own in figures)])
    heads = ["mean recall", "at worst", "splits that meet the limit", "rows flagged"]
    return table(["limit", "training rows", "confidence", *heads], rows)
