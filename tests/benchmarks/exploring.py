"""`explore` with only the target named: its time, its scores beside a tuned CART, and noise."""

import subprocess
import sys
import tempfile
import warnings

import joblib
import numpy as np
import pandas as pd
from measure import DATA, table, timed
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import sortd

RAW = DATA.parent / "raw"
# Each file's target, and what else it cannot be read rightly without.
FILES = {
    "adult.data.gz": ("column 15", {"no_header": True}),
    "air-quality.csv.gz": ("CO(GT)", {"missing": "-200"}),
    "bank.csv.gz": ("y", {"missing": "####"}),
    "coupon.csv.gz": ("Y", {}),
    "credit-g.arff.gz": ("class", {}),
    "penguins.csv.gz": ("Species", {}),
}
# This column gives the target away, so every model would score 100.
LEAKS = {"coupon.csv.gz": ["click"]}
NUMBERS = {"air-quality", "concrete", "fish", "qsar"}
SPLITS, SAMPLE, FEWEST_TEST_ROWS, NOISE_TABLES = 5, 900, 500, 120
# In points. A smaller difference counts as level.
LEVEL = 0.2
TITLES = {None: "Accuracy", "risk": "Brier skill", "regression": "R²"}


def files():
    found = {RAW / name: own for name, own in FILES.items() if (RAW / name).exists()}
    return found | {path: ("target", {}) for path in sorted((DATA / "continuous").iterdir())}


def name_of(path):
    return path.name.split(".")[0] + (", raw" if path.parent == RAW else "")


def read(path):
    target, options = files()[path]
    with warnings.catch_warnings(action="ignore"):
        rows = sortd.read_table(path, **options).drop(columns=LEAKS.get(path.name, []))
    return rows.dropna(subset=target).reset_index(drop=True), target


def seconds_of_command(path):
    target, options = files()[path]
    command = [sys.executable, "-m", "sortd", "explore", path, "--target", target, "--quiet"]
    for name, value in [*options.items(), *(("drop", own) for own in LEAKS.get(path.name, []))]:
        command += [f"--{name.replace('_', '-')}", *[value] * (value is not True)]
    with tempfile.TemporaryDirectory() as folder:
        command += ["--output", "report.html", "--save", "model"]
        return timed(subprocess.run, command, cwd=folder, check=True, capture_output=True)[0]


def as_numbers(X):
    """An indicator for each category, and the rank of anything else that is not a number."""
    parts = []
    for _, column in X.items():
        if column.dtype.kind in "biuf":
            parts.append(column.astype(float))
        elif pd.api.types.infer_dtype(column) in ("string", "categorical"):
            parts.append(pd.get_dummies(column, dummy_na=True))
        else:
            parts.append(column.rank(method="dense"))
    return np.column_stack(parts).astype(float)


def brier(model, X, y):
    return np.mean(np.sum((model.predict_proba(X) - (y[:, None] == model.classes_)) ** 2, axis=1))


def tuned_cart(X, y, task):
    """Depth 3, pruned by five folds. Of equal scores, the smaller tree wins."""
    kind = DecisionTreeRegressor if task == "regression" else DecisionTreeClassifier
    cart = kind(max_depth=3, random_state=0)
    steps = np.unique(cart.cost_complexity_pruning_path(X, y).ccp_alphas.clip(0))
    alphas = np.sqrt(steps * np.append(steps[1:], 4 * steps[-1]))[::-1]
    scoring = {"risk": lambda *own: -brier(*own), "regression": "neg_mean_squared_error"}.get(task)
    folds = KFold(5, shuffle=True, random_state=0)
    search = GridSearchCV(cart, {"ccp_alpha": alphas}, scoring=scoring, cv=folds)
    return search.fit(X, y).best_estimator_


def scored(path, task, is_sample, seed):
    """Our leaves, and in points our score and those of CART, boosting and guessing."""
    rows, target = read(path)
    test = np.random.default_rng(seed).permutation(len(rows))[SAMPLE:] if is_sample else None
    with warnings.catch_warnings(action="ignore"):
        found = sortd.explore(
            rows, target, task=task, test=test, random_state=seed, time_limit=None
        )
    # CART is spared the identifiers too.
    X = as_numbers(rows[list(dict.fromkeys(found.model.binarizer_.source_columns_))])
    y, is_test = rows[target].to_numpy(), np.isin(rows.index, found.test_rows)
    cart = tuned_cart(X[~is_test], y[~is_test], task)
    if task == "risk":
        ours, guess, _, boosting = found.scores["brier"]
        # Like scikit-learn, sortd counts two classes once. A class unseen in training costs 1.
        halves, unseen = 2 if len(cart.classes_) == 2 else 1, ~np.isin(y[is_test], cart.classes_)
        theirs = (brier(cart, X[is_test], y[is_test]) + unseen.mean()) / halves
        scores = 1 - np.array([ours, theirs, boosting, guess]) / guess
    else:
        ours, guess, _, boosting = found.scores["score"]
        scores = np.array([ours, cart.score(X[is_test], y[is_test]), boosting, guess])
    return [found.tree.n_leaves, *100 * scores]


def cases(task):
    for path in files():
        if (path.name.split(".")[0] in NUMBERS) == (task == "regression"):
            has_sample = len(read(path)[0]) >= SAMPLE + FEWEST_TEST_ROWS
            yield from ((path, is_sample) for is_sample in [False, True][: 1 + has_sample])


def is_lone_on_noise(seed):
    rng, rows = np.random.default_rng(seed), [50, 200, 1000][seed % 3]
    X = pd.DataFrame(rng.normal(size=(rows, rng.integers(2, 20))).round(2)).add_prefix("x")
    X["kind"], X["x0"] = rng.choice(list("abcdefgh"), rows), X["x0"].where(rng.random(rows) < 0.9)
    classes = rng.random(rows) < 0.5, rng.random(rows) < 0.15, rng.choice(list("pqr"), rows)
    y = [*classes, rng.normal(size=rows), rng.lognormal(size=rows)][seed % 5]
    with warnings.catch_warnings(action="ignore"):
        found = sortd.explore(X, y, time_limit=None)
    return found.tree.n_leaves == 1 and "may be noise" in found.reason


def run():
    # The times come first, while nothing else runs. The scores do not depend on time.
    times = {path: seconds_of_command(path) for path in files()}
    overview, details, parallel = [], [], joblib.Parallel(-1)
    for task, title in TITLES.items():
        own = list(cases(task))
        runs = ((path, task, is_sample, seed) for path, is_sample in own for seed in range(SPLITS))
        results = parallel(joblib.delayed(scored)(*arguments) for arguments in runs)
        means = np.reshape(results, (len(own), SPLITS, -1)).mean(axis=1)
        _, ours, cart, boosting, guess = means.T
        ahead, behind = int((ours - cart >= LEVEL).sum()), int((cart - ours >= LEVEL).sum())
        figures = [f"{scores.mean():.1f}" for scores in (ours, cart, boosting)]
        counts = [ahead, len(own) - ahead - behind, behind]
        overview.append([title, *figures, *counts, f"{(ours - guess).min():.1f}"])
        rows = [
            [name_of(path), SAMPLE if is_sample else "four fifths", *(f"{x:z.1f}" for x in line)]
            + [None if is_sample else times[path]] * (task != "risk")
            for (path, is_sample), line in zip(own, means, strict=True)
        ]
        header = [title, "training rows", "leaves", "sortd", "CART", "boosting", "guessing", "s"]
        details.append(table(header[: len(rows[0])], [[x or "" for x in row] for row in rows]))
    lone = sum(parallel(joblib.delayed(is_lone_on_noise)(seed) for seed in range(NOISE_TABLES)))
    header = ["score", "sortd", "CART", "boosting", "ahead", "level", "behind"]
    seconds = list(times.values())
    text = (
        f"The command takes {np.median(seconds):.0f} s on the median table, and at most "
        f"{max(seconds):.0f} s. Of {NOISE_TABLES} tables of pure noise, {lone} get the lone leaf."
    )
    return "\n\n".join([table([*header, "least lead on guessing"], overview), text, *details])
