"""Data and small tools that several test files use."""

import html
import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import sortd

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
PLUGINS = [f"sortd_{name}" for name in ("fairness", "policy", "quantile", "survival")]
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="there is no ../shared with the data")


def shared_data(name):
    frame = pd.read_csv(SHARED / "data" / f"{name}.csv.gz")
    return frame.drop(columns="target"), frame["target"]


def expected_rows(name):
    """A test's parameters: the rows of one of the shared tables of right answers."""
    path = SHARED / f"expected/{name}.csv"
    rows = pd.read_csv(path).itertuples() if path.exists() else ()
    return [pytest.param(row, id=f"{row.dataset}-{row.max_depth}-{row.Index}") for row in rows]


@contextmanager
def kernel(name):
    with mock.patch.dict(os.environ, SORTD_KERNEL=name):
        yield


def random_problem(seed=0, rows=60, columns=6, classes=2):
    """0/1 columns and a noisy target that depends on them. No classes means regression."""
    rng = np.random.default_rng(seed)
    X = (rng.random((rows, columns)) < rng.uniform(0.2, 0.8, columns)).astype(np.uint8)
    signal = X @ rng.normal(size=columns) + rng.normal(size=rows)
    if not classes:
        return X, signal
    return X, np.searchsorted(np.quantile(signal, np.arange(1, classes) / classes), signal)


def numeric_problem(seed=0, rows=60, classes=2):
    """The columns a, b and c, and a noisy target. No classes means regression."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, 3)).round(3), columns=list("abc"))
    signal = (X["a"] + X["b"] * X["c"] + rng.normal(size=rows) / 2).to_numpy()
    if not classes:
        return X, signal
    return X, np.searchsorted(np.quantile(signal, np.arange(1, classes) / classes), signal)


def estimator(classes, **parameters):
    return (sortd.SORTDClassifier if classes else sortd.SORTDRegressor)(**parameters)


@st.composite
def fitted_problems(draw, classes=(0, 2, 3)):
    """A small fitted model, with its training rows or with others, a few of which miss leaves."""
    classes = draw(st.sampled_from(classes))
    seed = draw(st.integers(0, 10**6))
    X, y = random_problem(seed, rows=50, columns=draw(st.integers(1, 4)), classes=classes)
    X = np.c_[X, np.random.default_rng(seed).integers(0, 4, len(X))]
    X = pd.DataFrame(X, columns=[*"abcd"[: X.shape[1] - 1], "level"])
    if cutpoints := draw(st.sampled_from([None, None, "all", "all", "guided"])):
        X["level"] = X["level"] + np.random.default_rng(seed).integers(0, 4, len(X)) / 4
    y = np.array(["no", "yes", "maybe"])[y] if classes else y
    trained = draw(st.sampled_from([8, 30]))
    labels = {"leaf_labels": "any"} if classes and draw(st.integers(0, 3)) == 0 else {}
    model = estimator(
        classes,
        cutpoints=cutpoints,
        max_depth=draw(st.sampled_from([0, 1, 2, 3, 3, 3])),
        cost_complexity=draw(st.sampled_from([0, 0.01, 1 / trained])),
        max_num_trees=draw(st.sampled_from([1, 7, 60, 150])),
        **labels,
    ).fit(X[:trained], y[:trained])
    rows = draw(st.sampled_from([slice(trained), slice(30, 50), slice(47, 50)]))
    return model, X[rows], y[rows]


needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Debian's chromium")


def seen_in_browser(page):
    """Opens a page whose script ends by writing JSON into a <pre>, and gives that."""
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += [f"--user-data-dir={page.parent / 'profile'}", "--virtual-time-budget=5000"]
    command = ["chromium", *flags, "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return json.loads(html.unescape(re.findall(r"<pre>(.*)</pre>", dom.stdout)[-1]))
