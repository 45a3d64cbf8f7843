"""Lists the trees that the data cannot tell from the best, and picks those that really differ."""

import numpy as np

from sortd._analysis.duplicates import duplicate_columns
from sortd._explore.clock import Clock
from sortd._explore.problem import Problem
from sortd._explore.splitting import standard_error
from sortd._models.base import SORTDEstimator
from sortd._sets import diversity
from sortd._sets.overlay import Overlay
from sortd._sets.rashomon_set import contents
from sortd._sets.tree import flat
from sortd._support.limits import OutOfTime
from sortd._support.messages import listing
from sortd._tables.table import as_table

_MOST_TREES, _MOST_CONSTRAINED = 50_000, 2000
_MOST_ALTERNATIVES, _MOST_ROWS = 24, 4000
# Two trees really differ if they are apart by this share of how far two rows' predictions are.
_FAR_APART = 0.1


def list_within_noise(model: SORTDEstimator, problem: Problem, clock: Clock) -> None:
    """Extends the model's set to a margin of one standard error of the best tree's loss."""
    clock.show("listing the trees that are nearly as good", 0.7)
    train = problem.train
    noise = max(standard_error(problem.losses(model.tree_, train), train.units), 1 / len(train.y))
    most = _MOST_CONSTRAINED if model.all_constraints() else _MOST_TREES
    model.set_params(rashomon_margin=float(f"{noise:.2g}"), max_num_trees=most)
    trees = model.set_params(time_limit=clock.left).extend().rashomon_set_
    model.set_params(time_limit=None)
    if trees.stop_reason in ("time", "memory"):
        problem.notes.append(f"A limit on time or memory ended the list at {trees.size:,} trees.")


def alternatives(model: SORTDEstimator, problem: Problem, clock: Clock) -> list[int]:
    """The ranks of the best tree, and of those near it in loss but far in their predictions."""
    X = problem.train.X.iloc[problem.rng.permutation(len(problem.train.y))[:_MOST_ROWS]]
    trees, predicted = model.rashomon_set_, problem.predicted(model.tree_, X)
    # The rows are in random order, so each one's neighbour is any other row.
    apart = _FAR_APART * problem.kind.distance(predicted, np.roll(predicted, 1, axis=0)).sum()
    if apart == 0:
        return [0]

    def far_apart() -> list[int]:
        shapes = trees.shapes()
        forest, schema = contents(shapes)
        overlay, (objectives, counts) = Overlay(schema, X), shapes.levels()
        leaves = forest.sums_of_trees(np.ones(len(forest.labels())), overlay.watch)
        # A smaller tree saves the price of its leaves, so its objective can hide a higher loss.
        losses = np.repeat(objectives, counts.astype(np.intp)) - model.cost_complexity * leaves
        is_near = losses <= losses[0] + (model.rashomon_margin or 0)
        places = diversity.best_apart(forest, overlay, is_near, apart, _MOST_ALTERNATIVES)
        return [trees.index(shapes[place]) for place in places]

    try:
        return clock.within(far_apart)
    except (OutOfTime, MemoryError):
        problem.notes.append("A limit on time or memory ended the search for trees that differ.")
        return [0]


def note_twins(model: SORTDEstimator, problem: Problem) -> None:
    """The search keeps one of two equal tests, so its column seems needed and the other not."""
    trees, table = model.rashomon_set_, as_table(problem.train.X)
    schema, shares = contents(trees).schema, trees.feature_usage()["share"]
    used = model.tree_.features | set(shares.index[shares > 0.5])
    twins = duplicate_columns(schema, table, np.ones(table.rows, np.bool_))
    names = {name: [table.names[at] for at in twins[table.places[name]]] for name in sorted(used)}
    asked = {test.name: test.column.name for test in flat(model.tree_).features}
    for test, name in asked.items():
        alike = [own for own, kept in model.duplicate_features_.items() if kept == test]
        if alike := [own for own in alike if schema.column_of(own) not in (name, *names[name])]:
            problem.notes.append(
                f"In place of {test!r}, the tree could as well ask {listing(alike, 3)}: the "
                "training rows are parted in the same way."
            )
    said: set[str] = set()
    for name, others in names.items():
        if others and name not in said:
            said.update(others)
            problem.notes.append(
                f"On the training rows, {name!r} holds the same fact as {listing(others, 4)}. The "
                "trees need only one of them, and any one would do."
            )
