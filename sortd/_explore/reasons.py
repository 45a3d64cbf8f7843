"""Says in plain words how the tree was found."""

from sortd._explore.choice import Choice
from sortd._explore.validation import Validation
from sortd._models.base import SORTDEstimator
from sortd._searches.rules import NAMES, Rules
from sortd._searches.settings import Space
from sortd._sets.tree import Tree, flat
from sortd._support.messages import counted, leaf_count
from sortd._tables.features import FIRST_KINDS

_LIMITING = {*NAMES, "constraints", "min_leaf_node_size", "binarizer"}
_SMOOTHED = (
    "Best means closest to a smoothed target: a blend of each row's own outcome and what a random "
    "forest predicts for that row without having seen it. Smoothing keeps the tree from following "
    "chance, and the leaves still show their rows' true figures."
)


def _searched(model: SORTDEstimator, rows: int | None = None) -> str:
    parts = [f"up to {counted(model.max_depth or 0, 'question')} on a path"]
    if rows and (least := Space.of(model).leaf_size(rows)) > 1:
        parts.append(f"at least {least:,} rows in each leaf")
    asked = ["obey your rules"] * bool(Rules.of(model))
    asked += [f"meet {own!r}" for own in model.all_constraints()]
    obeying = f", and that {' and '.join(asked)}" if asked else ""
    return f"Of the searched trees that have {' and '.join(parts)}{obeying}"


def for_a_choice(model: SORTDEstimator, tree: Tree, chosen: Choice, validation: Validation) -> str:
    if len(validation.sizes) == 1:
        return "The limits on the tree allow only a lone leaf, which makes one guess for all rows."
    if tree.n_leaves == 1:
        cause = "What trees find in these columns may be noise"
        if validation.problem.request.parameters.keys() & _LIMITING:
            cause += ", or your rules may forbid what the columns hold"
        return (
            "In cross-validation on the training rows, no tree did clearly better than one guess "
            f"for all rows. {cause}. So the recommended tree is a lone leaf, which asks nothing."
        )
    size = leaf_count(chosen.leaves)
    start = _searched(model, len(validation.problem.train.y))
    parts = [f"{start}, this is the best with at most {size}."]
    if chosen.recipe.is_smoothed:
        parts += [
            _SMOOTHED,
            "Cross-validation on the training rows chose the smoothing and the size.",
        ]
    else:
        parts += ["Best means the least training error, and cross-validation chose the size."]
    if chosen.best_leaves > chosen.leaves:
        parts.append(
            f"Trees of {chosen.best_leaves} leaves scored higher, but too little to count."
        )
    tests = flat(tree).features
    if chosen.recipe.is_rich and any(type(test) not in FIRST_KINDS for test in tests):
        parts.append(
            "Questions may name several categories, or send missing values either way, since that "
            "did better too."
        )
    return " ".join(parts)


def for_the_optimum(model: SORTDEstimator) -> str:
    """Where cross-validation has chosen nothing."""
    outcome = "this one fits the training rows best"
    if model.tree_.n_leaves == 1:
        outcome = "none beats one guess for all rows"
    return (
        f"{_searched(model)}, {outcome}, given that each leaf must earn its place by explaining "
        f"{100 * model.cost_complexity:g}% of {model.target_.wording.whole}. Cross-validation has "
        "not confirmed this tree's size."
    )


def for_passing_over(doubt: str) -> str:
    return f"The very best has {doubt}, so this one, which is nearly as good, takes its place."
