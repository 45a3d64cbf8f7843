"""What the tests of `explore` share."""

import numpy as np
import pandas as pd

import sortd
from sortd._explore.clock import Clock
from sortd._explore.columns import Roles, columns_of
from sortd._explore.problem import Problem, Request

CLOCK = Clock(None, lambda *_: None)


def measurements(rows, seed=7):
    values = np.random.default_rng(seed).normal(size=(rows, 4)).round(2)
    return pd.DataFrame(values, columns=list("abcd"))


def explore(table, target="y", **options):
    return sortd.explore(table, target, **{"max_depth": 2, "time_limit": None} | options)


def problem_of(table, task=None, groups=None, time=None, **parameters):
    """The table as `explore` parts it, before any search."""
    columns = columns_of(table, Roles("y", None, groups, time, {}))
    return Problem.of(columns, None, Request(task, {}, parameters), np.random.default_rng(0))


def training_rows(found, table):
    return table.drop(index=table.index[found.test_rows])


def has_note(found, words):
    return any(words in note for note in found.notes)
