"""Every row of the shared table of right answers."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED, estimator, needs_shared, shared_data

import sortd

SETTING = ["dataset", "max_depth", "cost_complexity", "min_leaf_node_size"]
SETTING += ["ignore_trivial_extensions"]
SETTINGS = pd.read_csv(SHARED / "expected/levels.csv").groupby(SETTING) if SHARED.is_dir() else []


@needs_shared
@pytest.mark.core_only
@pytest.mark.parametrize(
    ("setting", "rows"), [pytest.param(s, r, id="-".join(map(str, s))) for s, r in SETTINGS]
)
def test_levels(setting, rows):
    dataset, depth, penalty, min_leaf, ignore_trivial = setting
    classifies = dataset.startswith("classification")
    model = estimator(
        classifies,
        max_depth=depth,
        cost_complexity=penalty,
        min_leaf_node_size=min_leaf,
        ignore_trivial_extensions=bool(ignore_trivial),
        max_num_trees=rows["k"].max(),
        keep_ties=True,
    )
    values, counts = model.fit(*shared_data(dataset)).rashomon_set_.levels()
    levels = np.searchsorted(counts.cumsum(), rows["k"])
    assert values[levels] == pytest.approx(rows["objective"].to_numpy(), abs=1e-9)
    if classifies:
        assert counts.cumsum()[levels].tolist() == rows["trees_with_ties"].tolist()


@needs_shared
@pytest.mark.core_only
def test_optima_without_a_depth_limit():
    expected = pd.read_csv(SHARED / "expected/unlimited.csv").query("proven")
    found = []
    for case in expected.itertuples():
        table = pd.read_csv(SHARED / f"data/unlimited/{case.data}.csv.gz")
        model = estimator(True, max_depth=None, cutpoints="all", max_num_trees=1)
        with warnings.catch_warnings(action="ignore", category=sortd.ColumnWarning):
            model.set_params(cost_complexity=case.penalty).fit(table.iloc[:, 1:], table.iloc[:, 0])
        found.append(model.tree_.objective)
    assert found == pytest.approx(expected["objective"].tolist(), abs=1e-7)
