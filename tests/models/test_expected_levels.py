"""Large sets against tables of right answers: our own, and the shared ones if they are there."""

import warnings

import numpy as np
import pandas as pd
import pytest
import reference_levels
from helpers import SHARED, estimator, needs_shared, shared_data

import sortd


def settings_in(path):
    groups = pd.read_csv(path).groupby(reference_levels.SETTING) if path.exists() else []
    return [pytest.param(own, rows, id="-".join(map(str, own))) for own, rows in groups]


@pytest.mark.parametrize(("setting", "rows"), settings_in(reference_levels.TABLE))
def test_our_own_levels(setting, rows):
    check_levels(setting, rows, *reference_levels.data(setting[0]))


def test_our_table_has_each_case_and_is_what_the_plain_count_gives():
    table = pd.read_csv(reference_levels.TABLE)
    largest = table.groupby(reference_levels.SETTING)["k"].max()
    assert largest.to_dict() == {own[:-1]: 10 ** own[-1] for own in reference_levels.CASES}
    *setting, power = reference_levels.CASES[-1]
    again = [row[-2] for row in reference_levels.rows_for(*setting, power=power)]
    assert table["objective"].tolist()[-len(again) :] == pytest.approx(again, abs=1e-12)


@needs_shared
@pytest.mark.newest_only
@pytest.mark.parametrize(("setting", "rows"), settings_in(SHARED / "expected/levels.csv"))
def test_the_shared_levels(setting, rows):
    check_levels(setting, rows, *shared_data(setting[0]))


def check_levels(setting, rows, X, y):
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
    values, counts = model.fit(X, y).rashomon_set_.levels()
    levels = np.searchsorted(counts.cumsum(), rows["k"])
    assert values[levels] == pytest.approx(rows["objective"].to_numpy(), abs=1e-9)
    if classifies:
        assert counts.cumsum()[levels].tolist() == rows["trees_with_ties"].tolist()


@needs_shared
@pytest.mark.newest_only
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
