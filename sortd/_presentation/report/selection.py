"""Which trees a report lists, and which of those predict alike."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd._presentation.report.subject import Subject
from sortd._sets.rashomon_set import RashomonSet, base_schema, predicted_by_each, rank_of
from sortd._sets.tree import Tree
from sortd._support import checks
from sortd._tables.table import Table

_MOST_FRONT_TREES, _MOST_BESIDE_FINDINGS = 200, 12
# Each example takes a pass over the set, so only the columns that are used most get one.
MOST_EXAMPLE_COLUMNS = 100
# How many trees are compared for each that the page lists, and the most predictions that may take.
_COMPARED_PER_LINE, _MOST_PREDICTIONS = 20, 2**28


@dataclass
class Listed:
    tree: Tree
    # None for a tree from another search.
    rank: int | None
    # Why it is listed, unless for being among the best.
    note: str = ""


def fingerprint(predicted: NDArray[np.generic]) -> int:
    """The same for trees that predict the same for each row."""
    return hash(predicted.astype(np.float64, copy=False).tobytes())


class Selection:
    def __init__(self, subject: Subject, table: Table, front: pd.DataFrame) -> None:
        self._set = trees = subject.model.rashomon_set_
        lines = checks.whole("n_trees", subject.n_trees, 1, 10_000)
        affordable = min(_COMPARED_PER_LINE * lines, _MOST_PREDICTIONS // table.rows)
        prints = list(map(fingerprint, predicted_by_each(trees[: max(lines, affordable)], table)))
        self.compared, self.counts = len(prints), Counter(prints)
        self._listed: dict[Tree, Listed] = {}

        findings = subject.findings
        firsts = pd.Series(prints).drop_duplicates().index[:lines]
        for rank in findings.ranks if findings else firsts:
            self._add(trees[rank], int(rank))
        most = _MOST_BESIDE_FINDINGS if findings else _MOST_FRONT_TREES
        for place in np.linspace(0, len(front) - 1, min(len(front), most)).astype(int):
            self._add(trees[front.index[place]], int(front.index[place]))
        for tree, note in [*(findings.others if findings else ()), (subject.recommended, "")]:
            self._add(tree, rank_of(trees, tree), note)
        self._add_examples()
        # Those of the set by rank, and then those from other searches.
        self.trees = sorted(self._listed.values(), key=lambda t: (t.rank is None, t.rank or 0))

    def _add(self, tree: Tree, rank: int | None, note: str = "") -> None:
        listed = self._listed.setdefault(tree, Listed(tree, rank))
        listed.note = listed.note or note

    def _add_examples(self) -> None:
        """List more trees, so that each of the page's filters finds one if the set has one."""
        trees, columns = self._set, [tree.features for tree in self._listed]
        counts = trees.feature_usage()["n_trees"].sort_values(ascending=False, kind="stable")
        self.has_all_examples = bool((counts > 0).sum() <= MOST_EXAMPLE_COLUMNS)
        chosen = set(counts.index[:MOST_EXAMPLE_COLUMNS])
        for column in (name for name in base_schema(trees).columns if name in chosen):
            uses = {column in own for own in columns}
            if counts[column] > 0 and True not in uses:
                some, note = trees.filter(with_features=[column]), f"the best with {column}"
                columns.append(self._add_best(some, note).features)
            if counts[column] < trees.size and False not in uses:
                some, note = trees.filter(without_features=[column]), f"the best without {column}"
                columns.append(self._add_best(some, note).features)
        fewest = int(trees.size_distribution().index.min())
        if all(tree.n_leaves > fewest for tree in self._listed):
            self._add_best(trees.filter(max_leaves=fewest), "the best of the smallest")

    def _add_best(self, some: RashomonSet, note: str) -> Tree:
        self._add(some[0], self._set.index(some[0]), note)
        return some[0]
