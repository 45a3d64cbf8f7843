"""`sortd fit` and `sortd demo`."""

from functools import partial
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import binarizing, constraints, options, output, rules
from sortd._files.options import ReadOptions

_estimator_options = options.together(
    rules.max_depth(otherwise="--cost-complexity"),
    click.option("--cost-complexity", default=0.01, show_default=True, help="The price of a leaf."),
    click.option(
        "--trees", "--max-num-trees", "max_num_trees", type=int, help="How many trees to list."
    ),
    click.option(
        "--multiplier",
        "--rashomon-multiplier",
        "rashomon_multiplier",
        type=float,
        help="Keep trees within this share of the optimum.",
    ),
    click.option(
        "--margin",
        "--rashomon-margin",
        "rashomon_margin",
        type=float,
        help="Keep trees within this much of the optimum.",
    ),
    click.option("--keep-ties", is_flag=True, help="Complete the last level."),
    click.option(
        "--min-leaf-node-size",
        default=1,
        show_default=True,
        type=rules.rows_or_share,
        metavar="ROWS|SHARE",
        help="The fewest rows in a leaf. Under 1, a share of all rows.",
    ),
    rules.flags,
    click.option(
        "--ignore-trivial-extensions", is_flag=True, help="No splits that change no label."
    ),
    click.option(
        "--drop-duplicate-features/--keep-duplicate-features",
        default=True,
        help="Whether to search tests that repeat an earlier one.",
    ),
    click.option(
        "--cutpoints",
        type=click.Choice(["guided", "all"]),
        help="Cut numbers also near the good trees' thresholds, or between any two values.",
    ),
    click.option(
        "--approximate", is_flag=True, help="Quicker on hard problems, but may miss trees."
    ),
    constraints.flag,
    click.option("--pos-label", metavar="LABEL", help="The positive class, for the constraints."),
    constraints.confidence,
    click.option(
        "--leaf-labels",
        type=click.Choice(["best", "any"]),
        help="Whether a leaf may take any class. By default only under a constraint.",
    ),
    click.option("--class-weight", metavar="balanced|JSON", help='Such as {"yes": 3}.'),
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="Stop then, keeping what is found."
    ),
    click.option("--memory-limit", callback=options.byte_size, metavar="SIZE", help="Such as 2GB."),
    options.threads,
    click.option(
        "--workers", "--n-workers", "n_workers", type=int, help="Processes to share with."
    ),
    click.option(
        "--checkpoint",
        metavar="PATH",
        help="Keep the progress in this file, and resume from it.",
    ),
)
_CONSTRAINT_FLAGS = ("constraint", "pos_label", "confidence")
_CLASS_FLAGS = ("class_weight", *_CONSTRAINT_FLAGS, "leaf_labels")
_show = click.option("--show", default=3, type=click.IntRange(0), help="How many trees to print.")


@click.command()
@options.file
@options.labelled
@options.drop
@options.task
@options.task_option
@click.option("--objective", metavar="NAME", help="See `sortd plugins`.")
@options.pairs("--objective-option", "NAME=VALUE", "A parameter, as JSON.", options.json_or_text)
@_estimator_options
@binarizing.flags
@rules.price
@click.option("--save", metavar="PATH", help="Write the model with its set.")
@_show
@options.as_json
@options.quiet
@options.reading
def fit(
    file: str, reading: ReadOptions, save: str | None, show: int, as_json: bool, **given: Any
) -> int:
    """List the best trees for a table.

    FILE is CSV, a workbook, Parquet, ARFF, JSON or a file of Stata, SAS or SPSS, perhaps zipped, or
    - for standard input. Without --trees, --multiplier or --margin, the best 1,000 are listed.
    Ctrl-C prints and saves what was found.
    """
    options.check_output(save, file)
    objective = _objective(given.pop("objective"), given.pop("objective_option"))
    roles = lazy.Roles.take(given)
    sheet = lazy.open_sheet(file, reading, roles.target)
    data, target = lazy.training_table(sheet, roles, given.pop("drop"))
    task, reason = given.pop("task"), ""
    if objective is not None:
        given["objective"] = objective
        if task is None:
            task, reason = lazy.resolve_objective(objective).task, "the objective says so"
    kind = lazy.task_of(data.y, target, task, reason)
    data, y = lazy.without_own_columns(data, sheet, roles, kind), kind.from_columns(data.y)
    given["binarizer"] = sortd.Binarizer(**binarizing.take(given, sheet.find))
    given["monotonic_cst"] = rules.directions(given["monotonic_cst"], sheet.find)
    given["skeleton"], priced = rules.skeleton(given["skeleton"], sheet.find), given.pop("price")
    model = _estimator(kind, y, [v for k, v in data.columns.items() if k in kind.row_data], given)
    status, prices = 0, {}
    try:
        prices = rules.prices(priced, model, data.X, y, **data.columns)
        _fit(model, data.X, y, data.columns)
    except KeyboardInterrupt:
        if not hasattr(model, "rashomon_set_"):
            raise
        status = 130
    if not hasattr(model, "tree_"):
        output.note(
            f"sortd: error: The search was stopped ({model.rashomon_set_.stop_reason}) before it "
            f"found a tree that meets the constraints and rules. "
            f"None is under {model.lower_bound_:.6g}."
        )
        return status or 1
    rules.note_rising_class(model)
    lazy.update_state(model, source={"target": target, **sheet.origin.habits})
    lazy.remember_row_data(model, roles.row_data)
    try:
        if save is not None:
            sortd.save(model, save)
    finally:
        _print(model, show, as_json, prices)
        output.print_guessed_encoding(sheet.guessed_encoding, as_json)
    return status


def _fit(model: "sortd.SORTDEstimator", X: Any, y: Any, columns: dict[str, Any]) -> None:
    resources, space = lazy.Resources.of(model), lazy.Space.of(model)
    constraints.check_row_data(space.constraints, columns)
    reason = model.fit(X, y, **columns).rashomon_set_.stop_reason
    is_plain = space.cutpoints is None and not (space.is_constrained or space.approximate)
    is_plain &= not space.rules
    if not is_plain or reason in ("time", "memory"):
        return
    best = model.tree_.objective
    try:
        greedy = lazy.greedy_objective(model, X, y, columns, resources)
    except (MemoryError, ValueError):
        return  # The table is too large for a greedy tree. A mere note must not fail the fit.
    if greedy is not None and greedy < best * (1 - 1e-6):
        output.note(
            f"A greedy tree reaches the objective {greedy:.6g}, and the best on these thresholds "
            f"only {best:.6g}. Pass --cutpoints guided or --cutpoints all for better ones."
        )


def _objective(name: str | None, parameters: dict[str, Any]) -> Any:
    if name is None:
        if parameters:
            raise ValueError("--objective-option needs --objective.")
        return None
    found = lazy.registry().find("objective", name)
    if parameters and not isinstance(found, type):
        raise ValueError(f"The objective {name!r} has no parameters.")
    return found(**parameters) if parameters else name


def _estimator(
    kind: "type[sortd.Target]", y: Any, row_data: list[Any], given: dict[str, Any]
) -> Any:
    given["verbose"] = not given.pop("quiet")
    own = {name: value for name in _CLASS_FLAGS if (value := given.pop(name)) not in (None, {})}
    model = lazy.estimator_for(kind, given.pop("task_option")).set_params(**given)
    for name in own:
        if ("constraints" if name in _CONSTRAINT_FLAGS else name) not in vars(model):
            raise ValueError(f"--{name.replace('_', '-')} is for classification.")
    # A policy's classes are its treatments, which are row data.
    column = row_data[0] if row_data else y
    labels = set(column.tolist()) if own and column.ndim == 1 else set()
    if isinstance(weights := options.json_or_text(own.get("class_weight", "null")), dict):
        weights = {lazy.label_named(labels, text): weight for text, weight in weights.items()}
    positive = own.get("pos_label") and lazy.label_named(labels, own["pos_label"])
    limits = constraints.named(own.get("constraint", {}), positive, own.get("confidence"))
    read = {"constraints": limits, "class_weight": weights, "leaf_labels": own.get("leaf_labels")}
    return model.set_params(**{name: value for name, value in read.items() if value is not None})


def _print(
    model: "sortd.SORTDEstimator", count: int, as_json: bool, prices: dict[str, Any]
) -> None:
    trees = model.rashomon_set_
    shown: output.Shown = list(enumerate(trees[:count])) if trees else [(None, model.tree_)]
    if as_json:
        record = {"task": model.target_.task, "lower_bound": model.lower_bound_}
        record |= output.set_record(trees, shown, partial(lazy.leaves_of, model))
        record |= {name: output.records(frame) for name, frame in prices.items()}
        output.print_json(record, about=trees)
        return
    for rank, tree in shown:
        output.print_tree(rank, tree, leaves=lazy.leaves_of(model, tree))
    output.print_summary(trees)
    if not trees and getattr(model, "constraints", None):
        print(f"No tree that meets the constraints is under {model.lower_bound_:.6g}.")
    elif not trees and lazy.Space.of(model).rules:
        print(f"No tree that obeys the rules is under {model.lower_bound_:.6g}.")
    rules.print_prices(prices)


@click.command()
@_show
@options.as_json
def demo(show: int, as_json: bool) -> None:
    """List trees for the breast cancer data that comes with scikit-learn."""
    from sklearn.datasets import load_breast_cancer

    data = load_breast_cancer(as_frame=True)
    output.note("Wisconsin breast cancer data: all trees of depth 3 within 15% of the best.")
    model = sortd.SORTDClassifier(rashomon_multiplier=0.15, ignore_trivial_extensions=True)
    _print(model.fit(data.data, data.target_names[data.target]), show, as_json, {})
    if not as_json:
        print("\nThe variables that most of them use:")
        output.print_table(model.rashomon_set_.feature_usage().nlargest(5, "share")[["share"]])
