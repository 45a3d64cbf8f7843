"""Right answers for sets far too large for brute force, from a slow and plain count.

The count shares no code with sortd. To write tests/fixtures/levels.csv again, which takes minutes:
python tests/reference_levels.py
"""

import itertools
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_wine

TABLE = Path(__file__).with_name("fixtures") / "levels.csv"
SETTING = ["dataset", "max_depth", "cost_complexity", "min_leaf_node_size"]
SETTING += ["ignore_trivial_extensions"]
# Each ends with the size of its largest set, as a power of ten.
CASES = [
    ("classification/cancer", 4, 0.01, 1, 0, 7),
    ("classification/cancer", 4, 0.001, 20, 1, 6),
    ("classification/digits", 4, 0.005, 1, 0, 6),
    ("classification/wine", 4, 0.01, 1, 1, 6),
    ("classification/wine", 5, 0.02, 5, 0, 6),
    ("classification/tic-tac-toe", 4, 0.01, 1, 0, 7),
    ("classification/tic-tac-toe", 5, 0.005, 1, 0, 9),
    ("regression/diabetes", 4, 0.01, 1, 0, 5),
    ("regression/diabetes", 3, 0.002, 15, 0, 4),
]
# Costs are whole numbers, and an objective of 1 is so many for each row.
_UNIT = 10**12


def _ended_games():
    """Every board on which a game of tic-tac-toe can end, and whether the first player has won."""
    lines = [*np.arange(9).reshape(3, 3), *np.arange(9).reshape(3, 3).T, [0, 4, 8], [2, 4, 6]]
    for board in itertools.product("xo ", repeat=9):
        x_won, o_won = (any(all(board[i] == own for i in line) for line in lines) for own in "xo")
        lead, is_full = board.count("x") - board.count("o"), " " not in board
        if (lead == 1 and not o_won and (x_won or is_full)) or (lead == 0 and o_won and not x_won):
            yield [cell == own for cell in board for own in "xo "], x_won


def _cut(X, *quantiles):
    return np.hstack([np.quantile(X, share, axis=0, method="lower") < X for share in quantiles])


@cache
def data(name):
    """0/1 columns, of which no two are equal or opposite, and a target of whole numbers."""
    if name.endswith("tic-tac-toe"):
        X, y = map(np.array, zip(*_ended_games(), strict=True))
    else:
        load, columns, quantiles = {
            "cancer": (load_breast_cancer, slice(None), [0.6]),
            "digits": (load_digits, slice(18, 46), [0.5]),
            "wine": (load_wine, slice(None), [0.33, 0.67]),
            "diabetes": (load_diabetes, slice(None), [0.25, 0.5, 0.75]),
        }[name.partition("/")[2]]
        X, y = load(return_X_y=True)
        X = _cut(X[:, columns], *quantiles)
    firsts = np.sort(np.unique(X ^ X[0], axis=1, return_index=True)[1])
    X = X[:, firsts]
    return X[:, X.any(axis=0) & ~X.all(axis=0)].astype(np.uint8), y.astype(int)


def _as_bits(flags):
    return sum(1 << int(row) for row in np.flatnonzero(flags))


class _Count:
    """A set of rows is an integer with a bit for each row."""

    def __init__(self, dataset, depth, penalty, least_leaf, ignores_trivial):
        X, y = data(dataset)
        self.depth, self.least_leaf, self.ignores_trivial = depth, least_leaf, ignores_trivial
        self.columns, self.rows = list(map(_as_bits, X.T)), _as_bits(np.ones(len(y)))
        self.unit, self.classifies = _UNIT * len(y), dataset.startswith("classification")
        self.penalty = round(penalty * _UNIT) * len(y)
        self.classes = [_as_bits(y == label) for label in np.unique(y)]
        self.digits = [[_as_bits(own >> bit & 1) for bit in range(20)] for own in (y, y * y)]
        self.leaf, self.optimum = cache(self.leaf), cache(self.optimum)
        self.known = {}

    def squared_error(self, rows):
        total, squares = (
            sum((rows & digit).bit_count() << bit for bit, digit in enumerate(own))
            for own in self.digits
        )
        return squares - total**2 / rows.bit_count()

    def leaf(self, rows):
        """Its cost, and the labels that have that cost."""
        if not self.classifies:
            loss = self.squared_error(rows) / self.squared_error(self.rows)
            return self.penalty + round(loss * self.unit), None
        counts = [(rows & own).bit_count() for own in self.classes]
        best = tuple(label for label, count in enumerate(counts) if count == max(counts))
        return self.penalty + (sum(counts) - max(counts)) * _UNIT, best

    def splits(self, rows, depth):
        sides = ((rows & ~column, rows & column) for column in self.columns if depth)
        return [own for own in sides if min(map(int.bit_count, own)) >= self.least_leaf]

    def optimum(self, rows, depth):
        """It allows trivial extensions, since those never lower a cost."""
        costs = (
            self.optimum(left, depth - 1) + self.optimum(right, depth - 1)
            for left, right in self.splits(rows, depth)
        )
        return min([self.leaf(rows)[0], *costs])

    def levels(self, rows, depth, bound):
        """The number of trees at each cost up to the bound."""
        if self.known.get((rows, depth), [-1])[0] < bound:
            found = Counter([self.leaf(rows)[0]])
            for left, right in self.splits(rows, depth):
                found.update(self.pairs(left, right, depth - 1, bound))
            self.known[rows, depth] = bound, sorted(found.items())
        return list(itertools.takewhile(lambda own: own[0] <= bound, self.known[rows, depth][1]))

    def pairs(self, left, right, depth, bound):
        found, least = Counter(), [self.optimum(side, depth) for side in (left, right)]
        if sum(least) > bound:
            return found
        for cost, count in self.levels(left, depth, bound - least[1]):
            for other, times in self.levels(right, depth, bound - cost):
                found[cost + other] += count * times
        (cost, labels), (other, others) = self.leaf(left), self.leaf(right)
        if self.ignores_trivial and labels == others and len(labels) == 1 and cost + other <= bound:
            found[cost + other] -= 1
        return found

    def first(self, trees):
        """The objectives and the counts of the levels that hold at least so many trees."""
        bound, found = self.optimum(self.rows, self.depth), []
        while sum(count for _, count in found) < trees:
            bound += self.unit // 250
            found = self.levels(self.rows, self.depth, bound)
        return [cost / self.unit for cost, _ in found], [count for _, count in found]


def rows_for(*setting, power):
    objectives, counts = _Count(*setting).first(10**power)
    totals = np.cumsum(counts)
    for k in 10 ** np.arange(power + 1):
        level = np.searchsorted(totals, k)
        # Sums of rounded squared errors tie by chance, so only classes have a count.
        ties = totals[level] if setting[0].startswith("classification") else None
        yield [*setting, k, round(objectives[level], 12), ties]


if __name__ == "__main__":
    rows = [row for *setting, power in CASES for row in rows_for(*setting, power=power)]
    table = pd.DataFrame(rows, columns=[*SETTING, "k", "objective", "trees_with_ties"])
    table.astype({"trees_with_ties": "Int64"}).to_csv(TABLE, index=False)
