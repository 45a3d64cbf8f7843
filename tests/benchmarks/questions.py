"""The questions to a set, on a million trees and on a billion, of two tables as published."""

import warnings

from measure import DATA, figure, once, table

import sortd

TABLES = {"adult": "adult.data.gz", "German credit": "credit-g.arff.gz"}
SIZES = (10**6, 10**9)


def _root_column(trees):
    return trees.feature_usage()["n_roots"].idxmax()


QUESTIONS = {
    "`unique()`": lambda _, trees, X, y: trees.unique,
    "`diverse(10, X)`": lambda _, trees, X, y: lambda: trees.diverse(10, X),
    "`next_splits`": lambda _, trees, X, y: _with(trees.next_splits, _skeleton(trees)),
    "`filter(skeleton=...)`": lambda _, trees, X, y: _with(trees.filter, skeleton=_skeleton(trees)),
    "`what_if`": lambda _, trees, X, y: _with(trees.what_if, X.loc[0], _root_column(trees)),
    # Every tree must agree, so that pairs of columns are tried too.
    "`counterfactuals`": lambda _, trees, X, y: _with(trees.counterfactuals, X.loc[0], None, 1),
    "`necessity`": lambda model, _, X, y: _with(sortd.importance.necessity, model, X, y),
}
ON_A_BILLION = ("`next_splits`", "`filter(skeleton=...)`", "`what_if`")


def _with(function, *arguments, **options):
    return lambda: function(*arguments, **options)


def _skeleton(trees):
    return sortd.Split(_root_column(trees))


def prepare(name, size, question):
    with warnings.catch_warnings(action="ignore"):
        X = sortd.read_table(DATA.parent / "raw" / TABLES[name])
        y = X.pop(X.columns[-1])
        model = sortd.SORTDClassifier(max_depth=4, cost_complexity=0.002, max_num_trees=size)
        trees = model.fit(X, y).rashomon_set_
    assert trees.size == size
    work = QUESTIONS[question](model, trees, X, y)
    return lambda: work() is None


def run():
    def cell(name, size, question):
        if size > 10**6 and question not in ON_A_BILLION:
            return ""
        result = once(prepare, name, size, question)
        return f"{figure(result.seconds)} s, {result.megabytes:,.0f} MB"

    cases = [(name, size) for size in SIZES for name in TABLES]
    header = ["question", *(f"{name}, {size:,} trees" for name, size in cases)]
    return table(header, [[own, *(cell(*case, own) for case in cases)] for own in QUESTIONS])
