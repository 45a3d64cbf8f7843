"""Small programs written against the first release. Never change one: add another."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sortd_fairness import FairTreeClassifier, GroupBalancedError
from sortd_quantile import Quantile

import sortd
from sortd._cli import main
from sortd.objectives import CostSensitive, LeafFunction


def scattered(step, count, rows=160):
    """Whole numbers below `count` that look random, on every version of NumPy."""
    return np.array([pow(step, 7 + i, 10007) % count for i in range(rows)])


X = pd.DataFrame(
    {
        "age": 18 + scattered(5, 60),
        "income": np.where(scattered(7, 9) == 0, np.nan, 900.5 + scattered(10, 3000)),
        "city": np.array(["Köln", "Bonn", "São Paulo"])[scattered(13, 3)],
        "member": scattered(17, 3) == 0,
        "joined": pd.Timestamp("2023-01-05") + pd.to_timedelta(scattered(19, 400), "D"),
    }
)
SCORE = ((X["age"] > 40) * 2 + (X["city"] == "Köln") + (X["income"] > 2000)).to_numpy()
BOUGHT = np.where((SCORE >= 2) ^ (scattered(23, 6) == 0), "yes", "no")
GRADE = (SCORE + scattered(29, 2)) % 3
SPENT = SCORE * 10.5 + scattered(31, 40) / 4
GROUP = np.where((X["age"] > 50) ^ (scattered(37, 3) == 0), "a", "b")
WEIGHTS = 1 + scattered(41, 4) / 2


def listing(trees):
    return [[tree.objective, tree.to_rules()] for tree in trees]


def cells(frame):
    return json.loads(frame.to_json(orient="split", double_precision=15))


def default_classifier():
    model = sortd.SORTDClassifier().fit(X, BOUGHT)
    trees = model.rashomon_set_
    return {
        "features": model.binarizer_.get_feature_names_out().tolist(),
        "trees": listing(trees[::25]),
        "levels": [part.tolist() for part in trees.levels()],
        "probabilities": model.predict_proba(X[:20]).tolist(),
        "text": [str(model.tree_), model.tree_.to_dot(), model.tree_.to_dict()],
        "extended": listing(model.extend(500).rashomon_set_[-3:]),
    }


def three_classes_with_costs():
    model = sortd.SORTDClassifier(
        CostSensitive([[0, 1, 2.5], [1, 0, 1], [4, 0.5, 0]]),
        rashomon_multiplier=0.04,
        min_leaf_node_size=4,
        ignore_trivial_extensions=True,
        binarizer=sortd.Binarizer("uniform", n_thresholds=4),
    )
    trees = model.fit(X, GRADE, WEIGHTS).rashomon_set_
    return [trees.size, trees.stop_reason, listing(trees[:30])]


def regression():
    trees = sortd.SORTDRegressor(max_num_trees=3000).fit(X, SPENT, WEIGHTS).rashomon_set_
    errors = trees[:10].evaluate("regression-error", X, SPENT).to_frame()
    return [listing(trees[::100]), cells(errors), cells(trees.votes(X[:5]))]


def python_objective():
    def absolute_error(rows):
        middle = np.median(rows.y)
        return np.abs(rows.y - middle) @ rows.row_data["care"] / 1000, middle

    objective = LeafFunction(absolute_error, "regression", ("care",))
    model = sortd.SORTDRegressor(objective, max_depth=2, max_num_trees=20)
    return listing(model.fit(X, SPENT, care=WEIGHTS).rashomon_set_)


def questions():
    model = sortd.SORTDClassifier(max_num_trees=2000).fit(X, BOUGHT)
    trees = model.rashomon_set_
    depths = sortd.PostEvaluator(lambda rows, label: 0, lambda left, right: 1 + max(left, right))
    return {
        "filter": listing(trees.filter(["city"], ["joined"], max_leaves=5)[:5]),
        "sample": listing(trees.sample(5, random_state=0)),
        "usage": cells(trees.feature_usage()),
        "multiplicity": [trees.distinct(X).size, trees.ambiguity(X), trees.discrepancy(X)],
        "confusion": cells(trees[:10].evaluate("confusion", X, BOUGHT).to_frame()),
        "callbacks": cells(trees.evaluate(depths, X, BOUGHT).groups()),
        "reliance": cells(sortd.importance.model_reliance(model, X, BOUGHT)),
        "lofo": cells(sortd.importance.lofo(model, X, BOUGHT)),
        "rid": cells(sortd.importance.rid(model, X, BOUGHT, 3, random_state=0)),
    }


def plugins():
    balanced = sortd.SORTDClassifier("group-balanced-error", max_num_trees=200)
    trees = balanced.fit(X, BOUGHT, sensitive_features=GROUP).rashomon_set_
    odds = trees.evaluate("equalized-odds", X, BOUGHT, sensitive_features=GROUP)
    fair = FairTreeClassifier(max_gap=0.02).fit(X, BOUGHT, sensitive_features=GROUP)
    upper = sortd.SORTDRegressor(Quantile(0.9), max_depth=2, max_num_trees=20).fit(X, SPENT)
    return {
        "balanced": listing(trees[::10]),
        "front": cells(odds.pareto_front(minimize=["objective", "gap"])),
        "fair": [fair.rank_, fair.gap_, fair.tree_.to_rules()],
        "quantile": listing(upper.rashomon_set_),
    }


def command():
    lines = [
        "fit table.csv --target bought --max-depth 2 --trees 50 --save model -q",
        "show model --without joined --top 2",
        "predict model table.csv",
        "evaluate model table.csv --top 3",
        "importance model table.csv -q",
    ]
    answers = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("table.csv").write_text(X.assign(bought=BOUGHT).to_csv(index=False), "utf-8")
        for line in lines:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                status = main([*line.split(), "--json"])
            answers.append([status, json.loads(printed.getvalue())])
    return answers


PROGRAMS = [
    default_classifier,
    three_classes_with_costs,
    regression,
    python_objective,
    questions,
    plugins,
    command,
]


def kept_objects():
    """What a user might pickle or save, by file name."""
    few = {"max_depth": 2, "max_num_trees": 25}
    classifier = sortd.SORTDClassifier(binarizer=sortd.Binarizer(n_thresholds=3), **few)
    classifier.fit(X, BOUGHT, WEIGHTS)
    str(classifier.tree_)  # A tree that has been printed holds its nodes too.
    balanced = sortd.SORTDClassifier(GroupBalancedError(), **few)
    return {
        "classifier": classifier,
        "regressor": sortd.SORTDRegressor(**few).fit(X, SPENT),
        "balanced": balanced.fit(X, BOUGHT, sensitive_features=GROUP),
        "quantile": sortd.SORTDRegressor(Quantile(0.9), **few).fit(X, SPENT),
        "fair": FairTreeClassifier(max_gap=0.02).fit(X, BOUGHT, sensitive_features=GROUP),
        "set": classifier.rashomon_set_,
        "tree": classifier.tree_,
        "binarizer": sortd.Binarizer(thresholds={"age": [30, 50]}).fit(X),
        "found": classifier.find_best("confusion", X, BOUGHT, where=lambda m: m.recall > 0.9),
        "values": classifier.evaluate_other_objective(X, BOUGHT, lambda *_: 1, lambda a, b: a + b),
    }


def saved_objects(kept):
    """Those of the kept objects that are also saved, and one whose objective will be absent."""
    absent = LeafFunction(lambda rows: (rows.y.var(), rows.y.mean()), "regression")
    model = sortd.SORTDRegressor(absent, max_depth=1).fit(X, SPENT)
    return {"balanced": kept["balanced"], "quantile": kept["quantile"], "absent": model}


def described(kept):
    """All that a user can see of one of those objects."""
    if isinstance(kept, list):
        return [item.objective for item in kept]
    if isinstance(kept, sortd.ConstrainedResult):
        return [described(kept.tree), kept.rank, kept.metrics, kept.stop_reason]
    if isinstance(kept, sortd.Tree):
        return [kept.objective, kept.to_rules(), kept.predict(X).tolist()]
    if isinstance(kept, sortd.RashomonSet):
        return [kept.stop_reason, listing(kept), kept.predict(X[:3]).tolist()]
    if isinstance(kept, sortd.Binarizer):
        return [kept.get_feature_names_out().tolist(), kept.transform(X).sum(axis=0).tolist()]
    parts = ("tree_", "rashomon_set_", "binarizer_")
    found = {name: described(getattr(kept, name)) for name in parts if hasattr(kept, name)}
    found["parameters"] = {name: repr(value) for name, value in kept.get_params(False).items()}
    found["predictions"] = kept.predict(X).tolist()
    if hasattr(kept, "predict_proba"):
        found["probabilities"] = kept.predict_proba(X[:20]).tolist()
    return found
