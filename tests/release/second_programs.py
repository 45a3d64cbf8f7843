"""Small programs written against the second release. Never change one: add another."""

import contextlib
import io
import json
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import programs
import sortd_fairness
from programs import BOUGHT, GRADE, GROUP, SPENT, WEIGHTS, X, cells, listing, scattered
from sortd_quantile import Quantile

import sortd
from sortd._cli import main
from sortd.constraints import MaxSelectedShare, MinRecall, mean, share
from sortd.objectives import LossTable

LOSSES = np.column_stack([scattered(43, 7), scattered(47, 5) + 2 * (X["age"] > 40)]) / 2
FEW = {"max_depth": 2, "max_num_trees": 25}


@dataclass(frozen=True)
class Budget(sortd.Constraint):
    most: float
    row_data = ("price",)

    def limits(self, data):
        yield mean(np.outer(data.row_data["price"], [0, 1])) <= self.most
        yield share(1) >= 0.1


def every_cutpoint():
    model = sortd.SORTDClassifier(cutpoints="all", max_depth=2, rashomon_margin=0.015)
    trees = model.fit(X, BOUGHT).rashomon_set_
    numbers = sortd.SORTDRegressor(cutpoints="all", max_depth=2, max_num_trees=300)
    large_leaves = sortd.SORTDClassifier(cutpoints="all", min_leaf_node_size=45, max_num_trees=200)
    return {
        "trees": [trees.size, model.lower_bound_, listing(trees[::20])],
        "shapes": listing(trees.shapes()),
        "ranges": trees.threshold_ranges(model.tree_).astype(str).to_numpy().tolist()[:1],
        "numbers": listing(numbers.fit(X, SPENT, WEIGHTS).rashomon_set_[::30]),
        "large leaves": listing(large_leaves.fit(X, GRADE).rashomon_set_[::20]),
    }


def guided_cutpoints():
    model = sortd.SORTDClassifier(cutpoints="guided").fit(X, GRADE)
    upper = sortd.SORTDRegressor(Quantile(0.9), cutpoints="guided", **FEW).fit(X, SPENT)
    return {
        "features": model.binarizer_.get_feature_names_out().tolist(),
        "trees": listing(model.rashomon_set_[::100]),
        "quantile": listing(upper.rashomon_set_[::5]),
    }


def approximate_sets():
    found = []
    for depth, penalty in (3, 0.01), (5, 0.01), (7, 0.02):
        settings = {"max_depth": depth, "cost_complexity": penalty, "approximate": True}
        for model in (
            sortd.SORTDClassifier(**settings).fit(X, GRADE),
            sortd.SORTDRegressor(**settings).fit(X, SPENT),
        ):
            trees = model.rashomon_set_
            found.append([trees.is_exact, trees.levels()[1].tolist(), listing(trees[::250])])
    return found


def constrained_sets():
    odds = [sortd_fairness.EqualizedOdds(0.05), MinRecall(0.8)]
    fair = sortd.SORTDClassifier(constraints=odds, max_num_trees=300)
    fair.fit(X, BOUGHT, sensitive_features=GROUP)
    thrifty = sortd.SORTDClassifier(constraints=[Budget(1.0)], leaf_labels="best", **FEW)
    any_label = sortd.SORTDClassifier(leaf_labels="any", max_num_trees=300).fit(X, GRADE)
    prices = sortd_fairness.price_of_fairness(
        sortd.SORTDClassifier(max_depth=2), X, BOUGHT, limits=[0.01, 0.1], sensitive_features=GROUP
    )
    audit = sortd_fairness.audit(
        fair.tree_, X, BOUGHT, sensitive_features=GROUP, baseline=np.roll(BOUGHT, 1)
    )
    return {
        "fair": [fair.lower_bound_, str(fair.tree_), listing(fair.rashomon_set_[::30])],
        "own": listing(thrifty.fit(X, BOUGHT, price=WEIGHTS).rashomon_set_),
        "any": listing(any_label.rashomon_set_[::30]),
        "prices": cells(prices[["objective", "price", "accuracy", "proven"]]),
        "audit": cells(audit[["size", "among", "value", "baseline", "difference"]]),
    }


def loss_table():
    model = sortd.SORTDClassifier(LossTable(), **FEW).fit(X, LOSSES.argmin(axis=1), losses=LOSSES)
    return listing(model.rashomon_set_)


def choosing_and_deploying():
    model = sortd.SORTDClassifier(class_weight={"yes": 2}).fit(X, BOUGHT)
    tree = model.rashomon_set_.filter(["joined", "income"])[0]
    chosen, names = model.choose(tree), {}
    exec(tree.to_python(), names)
    stumps = sortd.SORTDRegressor(max_depth=1, binarizer=sortd.Binarizer(n_thresholds=1))
    return {
        "probabilities": chosen.predict_proba(X[:20]).tolist(),
        "importances": chosen.feature_importances_.tolist(),
        "leaves": cells(tree.describe(X, BOUGHT, WEIGHTS)),
        "dot": tree.to_dot(X, BOUGHT),
        "sql": [tree.to_sql(), *(t.to_sql("sqlite") for t in stumps.fit(X, SPENT).rashomon_set_)],
        "python": list(map(names["predict"], X.to_dict("records"))),
    }


def second_command():
    table = X.assign(group=GROUP, bought=BOUGHT)
    german = table.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y", na_rep="k.A.")
    lines = [
        "fit table.csv --target bought --missing k.A. --cutpoints all --max-depth 2 -q"
        " --save model",
        "show model --shapes --top 2",
        "choose model table.csv --without income --save chosen",
        "show chosen --format sql",
        "predict chosen table.csv --probabilities --votes --keep city",
        "fit table.csv --target bought --missing k.A. --max-depth 2 --trees 9 --drop group -q"
        " --constraint demographic-parity=0.02 --row-data sensitive_features=group",
        "fit table.csv --target bought --missing k.A. --max-depth 4 --trees 9 --approximate -q",
    ]
    answers = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("table.csv").write_text(f"Kunden\n{german}", "cp1252")
        for line in lines:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                status = main([*line.split(), "--json"])
            answers.append([status, json.loads(printed.getvalue())])
    return answers


PROGRAMS = [
    every_cutpoint,
    guided_cutpoints,
    approximate_sets,
    constrained_sets,
    loss_table,
    choosing_and_deploying,
    second_command,
]


def _search(y, row_data=(), **parameters):
    kind = sortd.SORTDRegressor if y is SPENT else sortd.SORTDClassifier
    return lambda **limits: kind(**FEW | parameters, **limits).fit(X, y, **dict(row_data))


def _fair_search(**parameters):
    def search(**limits):
        constraints = [sortd_fairness.DemographicParity(0.02), MaxSelectedShare(0.6)]
        groups = {"sensitive_features": GROUP}
        return _search(BOUGHT, groups, constraints=constraints, **parameters)(**limits)

    return search


# Each kind of search, as a function of its limits.
SEARCHES = {
    "binary": _search(BOUGHT, class_weight="balanced"),
    "numbers": _search(SPENT),
    "all": _search(GRADE, cutpoints="all"),
    "all-numbers": _search(SPENT, cutpoints="all"),
    "guided": _search(SPENT, cutpoints="guided"),
    "approximate": _search(GRADE, approximate=True, max_depth=4),
    "any-label": _search(GRADE, leaf_labels="any"),
    "quantile": _search(SPENT, objective=Quantile(0.9), cutpoints="all"),
    "constrained": _fair_search(),
    "constrained-all": _fair_search(cutpoints="all"),
    "constrained-guided": _fair_search(cutpoints="guided"),
}
# Those that are also kept as they are when their time is up.
STOPPED = ["binary", "all", "guided", "approximate", "constrained", "constrained-guided"]
# Those whose time runs out on the way from their few trees to more.
HALFWAY, MORE_TREES = ["numbers", "all-numbers", "constrained"], 2000


def kept_objects():
    """What a user might pickle or save, by file name."""
    kept = {name: search() for name, search in SEARCHES.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sortd.SearchStoppedWarning)
        kept |= {f"stopped-{name}": SEARCHES[name](time_limit=0) for name in STOPPED}
        for name in HALFWAY:
            model = SEARCHES[name]().set_params(max_num_trees=MORE_TREES, time_limit=0)
            kept[f"halfway-{name}"] = model.extend()
    table = X.assign(group=GROUP, bought=BOUGHT)
    return kept | {
        "chosen": kept["binary"].choose(kept["binary"].rashomon_set_[7]),
        "set": kept["all"].rashomon_set_,
        "tree": kept["constrained-all"].tree_,
        "found": kept["approximate"].find_best("confusion", X, GRADE, where=lambda m: m.f1 > 0.5),
        "exploration": sortd.explore(table, "bought", sensitive="group", max_depth=1),
    }


def saved_objects(kept):
    return {name: item for name, item in kept.items() if hasattr(item, "tree_")}


def described(kept):
    """All that a user can see of one of those objects."""
    if isinstance(kept, sortd.Exploration):
        fair = kept.fair_trees
        return {
            "parts": [described(kept.model), listing(kept.alternatives), kept.reason, kept.notes],
            "tables": [cells(kept.scores), cells(kept.cross_validation), kept.test_rows.tolist()],
            "fair": [cells(fair.drop(columns="tree")), listing(fair["tree"])],
        }
    if isinstance(kept, sortd.ConstrainedResult | sortd.Tree | sortd.RashomonSet):
        return programs.described(kept)
    if not hasattr(kept, "tree_"):
        return {"set": described(kept.rashomon_set_), "lower_bound": kept.lower_bound_}
    own = pd.Series(kept.feature_importances_).round(12).tolist()
    more = {"lower_bound": kept.lower_bound_, "is_exact": kept.rashomon_set_.is_exact}
    return programs.described(kept) | more | {"importances": own, "text": str(kept.tree_)}
