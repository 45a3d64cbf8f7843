"""No depth limit, over every cutpoint: beside FastSmallTree, and where that has no proof."""

import warnings

import pandas as pd
from measure import DATA, datasets, figure, in_turns, once, table
from speed import times

import sortd

PENALTIES = 0.1, 0.05, 0.02, 0.01, 0.005
# By table, the highest penalty at which FastSmallTree's authors know no proof.
UNPROVEN = {"fico-1k": 0.05, "compas-processed": 0.02}
PATIENCE, HARD_PATIENCE, MARGIN = 30, 600, 0.005


def problems(are_hard=False):
    for name in (own.split("/")[1] for own in datasets("unlimited")):
        for penalty in PENALTIES:
            if (penalty <= UNPROVEN.get(name, 0)) == are_hard:
                yield name, penalty


def _table(name):
    X = pd.read_csv(DATA / f"unlimited/{name}.csv.gz")
    return X.iloc[:, 1:], X.iloc[:, 0]


def ours(name, penalty, **parameters):
    """Gives the objective, the lower bound and the stop reason."""
    warnings.simplefilter("ignore")
    X, y = _table(name)
    model = sortd.SORTDClassifier(max_depth=None, cutpoints="all", max_num_trees=1)
    model.set_params(cost_complexity=0.1).fit(X[::10], y[::10])
    model.set_params(cost_complexity=penalty, **({"time_limit": PATIENCE} | parameters))

    def work():
        trees = model.fit(X, y).rashomon_set_
        assert trees.size >= 0  # Makes the set's forest.
        return model.tree_.objective, model.lower_bound_, trees.stop_reason

    return work


def fast_small_tree(name, penalty):
    from imodels import FastSmallTreeClassifier

    X, y = _table(name)
    FastSmallTreeClassifier(0.1).fit(X[::10], y[::10])
    model = FastSmallTreeClassifier(penalty, time_limit=PATIENCE)
    return lambda: (model.fit(X, y).objective_, model.optimal_)


def optimum():
    rows, ratios, sets = [], [], []
    for case in problems():
        own, peer = in_turns({f: (f, case, {}) for f in (ours, fast_small_tree)}).values()
        objective, bound, _ = own.value
        assert objective == bound, case
        assert peer.value[1], case
        assert abs(objective - peer.value[0]) < 1e-9, case
        ratios.append(peer.seconds / own.seconds)
        if peer.seconds > 0.1:
            rows.append([*case, peer.seconds, own.seconds, ratios[-1]])
        if case[1] >= 0.02:
            sets.append(once(ours, *case, max_num_trees=None, rashomon_margin=MARGIN))
            assert sets[-1].value[2] in ("bound", "exhausted"), case
    lead = (
        f"Both prove all {len(ratios)} optima, and agree on them. On the {len(rows)} that take "
        f"FastSmallTree over 0.1 s, sortd is {times([row[-1] for row in rows])} times as fast. "
        f"Over all of them the ratio is {times(ratios)}. "
        f"The {len(sets)} problems with a penalty of at least 0.02 also list every tree within "
        f"{MARGIN} of the optimum. That takes at most {figure(max(s.seconds for s in sets))} s "
        f"and {max(own.megabytes for own in sets):.0f} MB."
    )
    return f"{lead}\n\n{table(['data', 'penalty', 'FastSmallTree s', 's', 'ratio'], rows)}"


def unproven():
    rows = []
    for case in problems(are_hard=True):
        result = once(ours, *case, time_limit=HARD_PATIENCE, n_jobs=2, timeout=2 * HARD_PATIENCE)
        objective, bound, reason = result.value
        ending = "proven" if objective == bound else f"{reason} limit"
        rows.append([*case, f"{objective:.4f}", f"{bound:.4f}", result.seconds, ending])
        print(*rows[-1], flush=True)
    return table(["data", "penalty", "`tree_`", "`lower_bound_`", "s", "end"], rows)
