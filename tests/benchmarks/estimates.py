"""The speed of objectives that the search bounds by their estimates."""

import warnings

import contestants
import numpy as np
from deep import SUITE, short
from measure import in_turns, load, table
from other_tasks import fit_pystreed, survival_tables
from speed import times

import sortd

DEPTHS = 4, 5


def log_loss():
    rows = []
    for name in SUITE:
        X, y = load(name)
        assert len(set(y)) == 2, name
        rows.append([short(name)])
        for depth in DEPTHS:
            entries = {
                "log": (contestants.ours, (X, y), {"objective": "log-loss", "max_depth": depth}),
                "squared": (contestants.ours, (X, y.astype(float)), {"max_depth": depth}),
            }
            own, squared = in_turns(entries).values()
            rows[-1] += [own.seconds, own.seconds / squared.seconds]
    ratios = [ratio for row in rows for ratio in row[2::2]]
    heads = [head for depth in DEPTHS for head in (f"depth {depth} s", "ratio")]
    return f"Log-loss takes {times(ratios)} times as long.\n\n{table(['data', *heads], rows)}"


def _ours(X, y, depth):
    from sortd_survival import SORTDSurvival

    warnings.simplefilter("ignore")

    def run(X, y, is_warm_up):
        model = SORTDSurvival(max_depth=depth, cost_complexity=0, max_num_trees=1)
        return model.fit(X, y).rashomon_set_.size

    return contestants.warmed(run, X, y)


def _pystreed(X, y, depth):
    return contestants.warmed(lambda X, y, _: bool(fit_pystreed(X, y, max_depth=depth)), X, y)


def survival():
    rows = []
    for name, X, y in survival_tables():
        features = np.asarray(sortd.Binarizer().fit(X).transform(X), np.uint8)
        for depth in DEPTHS:
            entries = {run: (run, (features, y, depth), {}) for run in (_ours, _pystreed)}
            own, peer = in_turns(entries).values()
            rows.append([name, depth, peer.seconds, own.seconds, peer.seconds / own.seconds])
    lead = f"sortd is {times([row[-1] for row in rows])} times as fast."
    return f"{lead}\n\n{table(['data', 'depth', 'pystreed s', 's', 'ratio'], rows)}"
