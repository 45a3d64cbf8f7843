"""Cross-validates the best tree of each size, for each way of finding it."""

import itertools
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import stats
from sklearn.base import clone

from sortd._explore import splitting
from sortd._explore.candidates import LEAST_PRICE, Candidates, Fit
from sortd._explore.clock import Clock
from sortd._explore.problem import Part, Problem
from sortd._explore.rivals import OutOfBag, Rivals
from sortd._explore.splitting import Fold, Mask
from sortd._models.base import SORTDEstimator
from sortd._sets.rashomon_set import contents
from sortd._sets.tree import Tree
from sortd._support.limits import OutOfTime
from sortd._support.messages import ColumnWarning
from sortd._tables.binarizer import new_binarizer
from sortd.targets._records import Array

# From so many rows on, three folds are as telling as five.
_MANY_ROWS = 5000
# On more rows the optimum hardly follows chance, and smoothing would double the time.
_MOST_SMOOTHED = 10_000
# Every number of leaves is tried up to this one. Beyond it, each is a third or a half more.
_EVERY_SIZE = 8
# With three categories, a set of two only repeats the test for the third.
_CATEGORIES_FOR_SETS = 4


class Recipe(NamedTuple):
    # Whether it also tests sets of categories, and sends missing values to either side.
    is_rich: bool
    is_smoothed: bool


@dataclass
class Trial:
    """How one recipe did. The lists have an item for each fold that was finished."""

    candidates: list[Candidates] = field(default_factory=list)
    # By size. None if no such tree obeys the rules.
    trees: list[list[Tree | None]] = field(default_factory=list)
    # By size and held-out row. Without a tree they are NaN.
    losses: list[Array] = field(default_factory=list)


class Validation:
    def __init__(self, problem: Problem, first: SORTDEstimator, clock: Clock) -> None:
        """`first` was fitted on all the training rows, and has the depth that time allows."""
        self.problem, self.first, train = problem, first, problem.train
        baseline = problem.judge.baseline(problem.y)
        self.rivals = None if baseline is None else Rivals(baseline, first, problem)
        self.sizes = _sizes(first, len(train.y))
        # A constrained search is too slow to repeat for a smoothed target.
        can_smooth = bool(self.rivals) and not first.all_constraints()
        can_smooth &= len(train.y) <= _MOST_SMOOTHED
        can_enrich = "binarizer" not in problem.request.parameters and _has_richer_tests(first)
        kinds = ([False, True][: 1 + can] for can in (can_enrich, can_smooth))
        self.trials = {Recipe(*own): Trial() for own in itertools.product(*kinds)}
        self.folds: list[Fold] = []
        self.notes: list[str] = []
        self._whole_forest: OutOfBag | None = None
        self._run(clock)

    def _run(self, clock: Clock) -> None:
        problem, train = self.problem, self.problem.train
        count, strata = 3 if len(train.y) >= _MANY_ROWS else 5, problem.kind.order_by(problem.y)
        folds = splitting.folds(strata, train.units, train.times, count, problem.rng)
        for done, fold in enumerate(folds):
            clock.show(f"cross-validating: fold {done + 1} of {len(folds)}", 0.1 + done / count / 2)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", ColumnWarning)  # The test rows get their own.
                    self._add(fold, clock)
            except OutOfTime:
                self.notes.append(
                    f"A limit on time or memory ended cross-validation after {done} of "
                    f"{len(folds)} folds."
                )
                return
            except ValueError as error:
                # All rows together raised none, so this fold lacks a rare group or category.
                self.notes.append(f"Cross-validation went without fold {done + 1}: {error}")

    def _add(self, fold: Fold, clock: Clock) -> None:
        learnt, held = map(self.problem.train.take, fold)
        found: dict[Recipe, tuple[Candidates, list[Tree | None], Array]] = {}
        forest: OutOfBag | None = None
        for recipe in self.trials:
            if recipe.is_smoothed:
                forest = forest or self._forest(fold.learnt, clock)
                candidates = found[recipe._replace(is_smoothed=False)][0].smoothed(forest)
            else:
                candidates = self.candidates(recipe, learnt, clock)
            trees = candidates.by_size(self.sizes, clock)
            by_tree = {tree: self.problem.losses(tree, held) for tree in set(trees) if tree}
            losses = [by_tree[tree] if tree else np.full(len(held.y), np.nan) for tree in trees]
            found[recipe] = candidates, trees, np.array(losses)
        for recipe, (candidates, trees, by_size) in found.items():
            trial = self.trials[recipe]
            trial.candidates.append(candidates)
            trial.trees.append(trees)
            trial.losses.append(by_size)
        self.folds.append(fold)

    def estimator(self, recipe: Recipe, price: float) -> SORTDEstimator:
        own: SORTDEstimator = clone(self.first).set_params(cost_complexity=price)
        if recipe.is_rich:
            binarizer = new_binarizer(own.binarizer)
            own.set_params(binarizer=binarizer.set_params(category_sets=True, missing="either"))
        return own

    def candidates(self, recipe: Recipe, part: Part, clock: Clock) -> Candidates:
        """Those for the true target, with the recipe's kinds of test."""
        estimator = self.estimator(recipe, LEAST_PRICE)
        # A fold has fewer rows, so the same size of leaf would forbid it more.
        if (least := estimator.min_leaf_node_size) >= 1:
            least = max(int(least * len(part.y) / len(self.problem.train.y)), 1)
        estimator.set_params(min_leaf_node_size=least)
        return Candidates.of(Fit.of(estimator, part).fitted(clock), part)

    def _forest(self, learnt: Mask | slice, clock: Clock) -> OutOfBag:
        assert self.rivals is not None
        return self.rivals.out_of_bag(learnt, self.problem.train.units, clock)

    def whole_forest(self, clock: Clock) -> OutOfBag:
        self._whole_forest = self._whole_forest or self._forest(slice(None), clock)
        return self._whole_forest

    def signal(self, clock: Clock) -> float:
        """In standard errors, how surely the forest's predictions go with the target.

        It compares ranks, and so is not thrown by a few huge values as a difference in loss is.
        """
        if self.rivals is None or len(self.problem.y) > _MOST_SMOOTHED:
            return 0
        try:
            forest = self.whole_forest(clock)
        except OutOfTime:
            self.notes.append("The time limit ended the search for a weak signal.")
            return 0
        ranks = [stats.rankdata(own, axis=0) for own in (forest.truth, forest.predicted)]
        products = np.prod([own - own.mean(axis=0) for own in ranks], axis=0).sum(axis=1)
        error = splitting.standard_error(products, self.problem.train.units)
        return float(products.mean() / error) if error else 0

    def losses(self, recipe: Recipe) -> Array:
        """By size and held-out row."""
        return np.hstack(self.trials[recipe].losses)

    def noise(self, losses: Array) -> float:
        """The standard error of a mean over the held-out rows."""
        units = np.concatenate([self.problem.train.units[fold.held] for fold in self.folds])
        return splitting.standard_error(losses, units)

    def boosting(self, clock: Clock) -> Array | None:
        """Its loss on each held-out row."""
        if self.rivals is None:
            return None
        problem, losses = self.problem, []
        for learnt, held in self.folds:
            predicted = self.rivals.boosting(self.rivals.numbers_of(held), clock, learnt)
            losses.append(problem.judge.row_losses(problem.y[held], predicted, problem.y))
        return np.concatenate(losses)

    def deeper(self, recipe: Recipe, clock: Clock) -> Array | None:
        """The same for trees with one more level, unless the depth is not what limits them."""
        if self.first.skeleton or self.first.max_leaves or self.first.all_constraints():
            return None
        # What a forest cannot learn, smoothing hides, so the true target gets its turn as well.
        recipes = dict.fromkeys([recipe, recipe._replace(is_smoothed=False)])
        found = (self._deeper(self.trials[own], clock) for own in recipes)
        return min((own for own in found if own is not None), key=np.mean, default=None)

    def _deeper(self, trial: Trial, clock: Clock) -> Array | None:
        losses = []
        for candidates, trees, fold in zip(trial.candidates, trial.trees, self.folds, strict=True):
            if trees[-1] is None or (tree := candidates.deeper(trees[-1], clock)) is None:
                return None
            losses.append(self.problem.losses(tree, self.problem.train.take(fold.held)))
        return np.concatenate(losses)


def _sizes(model: SORTDEstimator, rows: int) -> list[int]:
    most = min(2 ** (model.max_depth or 0), model.max_leaves or rows, rows)
    larger = (factor * 2**power for power in range(2, most.bit_length()) for factor in (3, 4))
    return sorted({min(size, most) for size in (*range(1, _EVERY_SIZE + 1), *larger)})


def _has_richer_tests(model: SORTDEstimator) -> bool:
    return any(
        len(own.categories) + own.has_missing >= _CATEGORIES_FOR_SETS
        if own.kind == "category"
        else own.has_missing
        for own in contents(model.rashomon_set_).schema.tested_columns
    )
