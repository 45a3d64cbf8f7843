"""Small fitted sets with a grid of every input that their trees can tell apart."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sklearn.preprocessing  # noqa: F401 (Its import draws a random number, which no strategy may.)
from hypothesis import strategies as st

import sortd

LEVELS, CATEGORIES, UNSEEN = ["low", "mid", "high"], ["a", "b", "c", "d"], "unseen"
OBJECTIVES = ["two classes", "three classes", "numbers", "brier"]
BINARIZERS = [sortd.Binarizer(), sortd.Binarizer(category_sets=True, missing="either")]


@dataclass
class Grid:
    model: sortd.SORTDClassifier | sortd.SORTDRegressor
    X: pd.DataFrame
    y: np.ndarray
    trees: sortd.RashomonSet
    # By column: a value in each range or category, in order; and the unseen and missing ones.
    known: dict
    odd: dict

    def __post_init__(self):
        axes = [self.known[name] + self.odd[name] for name in self.X]
        self.inputs = pd.DataFrame(itertools.product(*axes), columns=self.X.columns, dtype=object)
        self.places = np.array(list(itertools.product(*map(range, map(len, axes)))))
        self.predictions = self.trees.predict(self.inputs)

    def values(self, inputs):
        """All that each tree says of each input. For probability trees, the first class's."""
        if "brier" not in str(self.model.objective):
            return self.trees.predict(inputs)
        return np.array([_chances(tree.to_dict())[tree.apply(inputs)] for tree in self.trees])


def _chances(node):
    if "label" in node:
        return np.array(node["probabilities"][:1])
    return np.r_[_chances(node["false"]), _chances(node["true"])]


def table(rng, rows, missing):
    X = pd.DataFrame(
        {
            "n": rng.permutation(np.arange(rows) % 5) * 2.0 + 2,
            "c": rng.permutation(np.resize(CATEGORIES, rows)),
            "f": rng.permutation(np.arange(rows) % 2) * 1.0,
            "o": pd.Categorical(rng.permutation(np.resize(LEVELS, rows)), LEVELS, ordered=True),
        }
    )
    # Where the categories decide, some good trees differ only on an unseen one.
    weight = rng.choice([1, 9])
    signal = X["n"] / 3 + weight * X["c"].isin(["a", "c"]) + X["f"] * X["o"].cat.codes
    for name in missing:
        X.loc[rng.choice(rows, 3, replace=False), name] = None
    return X, (signal + rng.normal(size=rows) / 2).to_numpy()


@st.composite
def grids(draw, objectives=OBJECTIVES, sizes=(1, 20, 300, 300)):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    missing = draw(st.sets(st.sampled_from("ncfo")))
    X, y = table(rng, 24, sorted(missing))
    objective = draw(st.sampled_from(objectives))
    parameters = {
        "max_depth": draw(st.sampled_from([1, 2, 3, 3])),
        "cost_complexity": draw(st.sampled_from([0, 0.02])),
        "max_num_trees": draw(st.sampled_from(sizes)),
        "cutpoints": draw(st.sampled_from([None, "all", "guided"])),
        "binarizer": draw(st.sampled_from(BINARIZERS)),
    }
    if objective == "numbers":
        model = sortd.SORTDRegressor(**parameters)
    else:
        y = np.asarray(pd.qcut(y, 2 + (objective == "three classes"), labels=False))
        model = sortd.SORTDClassifier(*["brier"] * (objective == "brier"), **parameters)
    trees = model.fit(X, y).rashomon_set_
    trees = draw(st.sampled_from([trees, trees[trees.size // 3 :]]))
    text = "\n".join(map(str, trees))
    cuts = sorted(set(map(float, re.findall(r"\bn <= ([\d.]+)", text))))
    levels = [own for own in LEVELS if f"o <= {own}" in text or own == LEVELS[-1]]
    known = {"n": [*cuts, 99.0], "c": CATEGORIES, "f": [0.0, 1.0], "o": levels}
    odd = {name: [UNSEEN] * (name in "co") + [None] * (name in missing) for name in X}
    return Grid(model, X, y, trees, known, odd)
