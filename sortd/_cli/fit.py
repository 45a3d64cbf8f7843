"""`sortd fit` and `sortd demo`."""

from typing import TYPE_CHECKING, Any

import click

import sortd
from sortd._cli import constraints, options, output
from sortd._files.options import ReadOptions
from sortd._support.messages import printable

if TYPE_CHECKING:
    from sortd._models.base import BaseSORTD

_estimator_options = options.together(
    options.max_depth,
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
        "--min-leaf-node-size", default=1, show_default=True, help="The fewest rows in a leaf."
    ),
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
    options.pairs(
        "--constraint", "NAME=LIMIT", "Such as equalized-odds=0.02. See `sortd plugins`."
    ),
    click.option("--pos-label", metavar="LABEL", help="The positive class, for the constraints."),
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
)
_binarizer_options = options.together(
    click.option(
        "--strategy",
        type=click.Choice(["quantile", "uniform", "supervised", "all"]),
        help="Where to cut numbers.",
    ),
    click.option("--n-thresholds", type=int, help="The most cuts in a column."),
    options.pairs("--thresholds", "COLUMN=A,B", "Your own cuts.", lambda text: text.split(",")),
    click.option("--max-categories", type=int, help="The most categories tested in a column."),
    click.option("--max-features", type=int, help="The most binary features in all."),
)
_show = click.option("--show", default=3, type=click.IntRange(0), help="How many trees to print.")


@click.command()
@options.file
@options.labelled
@options.drop
@options.task
@click.option("--objective", metavar="NAME", help="See `sortd plugins`.")
@options.pairs("--objective-option", "NAME=VALUE", "A parameter, as JSON.", options.json_or_text)
@_estimator_options
@_binarizer_options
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
    from sortd._cli import tables
    from sortd._registry import resolve_objective
    from sortd._tables.targets import as_labels, infer_task

    options.check_output(save, file)
    objective = _objective(given.pop("objective"), given.pop("objective_option"))
    roles = tables.Roles.take(given)
    sheet = tables.open_sheet(file, reading, roles.target)
    data, target = tables.training_table(sheet, roles, given.pop("drop"))
    task, reason = infer_task(data.y)
    if objective is not None:
        task, reason = resolve_objective(objective).task, "the objective says so"
        given["objective"] = objective
    if (chosen := given.pop("task")) is None:
        output.note(f"Predicting {target!r} by {task}, as {reason}; --task overrides that.")
    y = as_labels(data.y) if (chosen or task) == "classification" else data.y
    given["thresholds"] = {sheet.find(name): cuts for name, cuts in given["thresholds"].items()}
    model = _estimator(chosen or task, y, given)
    status = 0
    try:
        _fit(model, data.X, y, data.columns)
    except KeyboardInterrupt:
        if not hasattr(model, "rashomon_set_"):
            raise
        status = 130
    if not hasattr(model, "tree_"):
        output.note(
            f"sortd: error: The search was stopped ({model.rashomon_set_.stop_reason}) before it "
            f"found a tree that meets the constraints. None is under {model.lower_bound_:.6g}."
        )
        return status or 1
    model._source = {"target": target, **sheet.origin.habits}
    try:
        if save is not None:
            sortd.save(model, save)
    finally:
        _print(model, show, as_json)
        if sheet.guessed_encoding and not as_json:
            # The names in the trees rest on this guess, so a copy of the output should show it.
            print(printable(f"Text was read as {sheet.guessed_encoding}."))
    return status


def _fit(model: "BaseSORTD", X: Any, y: Any, columns: dict[str, Any]) -> None:
    from sortd._models.greedy import greedy_objective
    from sortd._models.settings import Resources, Space

    resources, space = Resources.of(model), Space.of(model)
    constraints.check_row_data(space.constraints, columns)
    reason = model.fit(X, y, **columns).rashomon_set_.stop_reason
    is_plain = space.cutpoints is None and not (space.needs_sieve or space.approximate)
    if not is_plain or reason in ("time", "memory"):
        return
    best = model.tree_.objective
    try:
        greedy = greedy_objective(model, X, y, resources, **columns)
    except (MemoryError, ValueError):
        return  # The table is too large for that, and a note is not worth losing the fit.
    if greedy is not None and greedy < best * (1 - 1e-6):
        output.note(
            f"A greedy tree reaches the objective {greedy:.6g}, and the best on these thresholds "
            f"only {best:.6g}. Pass --cutpoints guided or --cutpoints all for better ones."
        )


def _objective(name: str | None, parameters: dict[str, Any]) -> Any:
    from sortd._registry import registry

    if name is None:
        if parameters:
            raise ValueError("--objective-option needs --objective.")
        return None
    found = registry().find("objective", name)
    if parameters and not isinstance(found, type):
        raise ValueError(f"The objective {name!r} has no parameters.")
    return found(**parameters) if parameters else name


def _estimator(task: str, y: Any, given: dict[str, Any]) -> Any:
    from sortd._cli.tables import label_named

    names = ("strategy", "n_thresholds", "thresholds", "max_categories", "max_features")
    cutting = {name: value for name in names if (value := given.pop(name)) not in (None, {})}
    given |= {"binarizer": sortd.Binarizer(**cutting), "verbose": not given.pop("quiet")}
    own = {n: given.pop(n) for n in ("class_weight", "constraint", "pos_label", "leaf_labels")}
    if task == "regression":
        if used := [name for name, value in own.items() if value not in (None, {})]:
            raise ValueError(f"--{used[0].replace('_', '-')} is for classification.")
        return sortd.SORTDRegressor(**given)
    labels, weights = set(y.tolist()), own["class_weight"]
    if isinstance(weights := weights and options.json_or_text(weights), dict):
        weights = {label_named(labels, text): weight for text, weight in weights.items()}
    positive = own["pos_label"] and label_named(labels, own["pos_label"])
    given |= {
        "constraints": constraints.named(own["constraint"], positive),
        "class_weight": weights,
    }
    return sortd.SORTDClassifier(leaf_labels=own["leaf_labels"], **given)


def _print(model: "BaseSORTD", count: int, as_json: bool) -> None:
    trees = model.rashomon_set_
    shown: list[tuple[int | None, sortd.Tree]] = list(enumerate(trees[:count]))
    shown = shown if trees else [(None, model.tree_)]
    if as_json:
        record = {"task": model._task, "lower_bound": model.lower_bound_}
        record |= output.set_record(trees, shown)
        output.print_json(output.with_leaves(record, shown, model._leaves_of))
        return
    for rank, tree in shown:
        output.print_tree(rank, tree, leaves=model._leaves_of(tree))
    output.print_summary(trees)
    if not trees and model._constraints():
        print(f"No tree that meets the constraints is under {model.lower_bound_:.6g}.")


@click.command()
@_show
@options.as_json
def demo(show: int, as_json: bool) -> None:
    """List trees for the breast cancer data that comes with scikit-learn."""
    from sklearn.datasets import load_breast_cancer

    data = load_breast_cancer(as_frame=True)
    output.note("Wisconsin breast cancer data: all trees of depth 3 within 15% of the best.")
    model = sortd.SORTDClassifier(rashomon_multiplier=0.15, ignore_trivial_extensions=True)
    _print(model.fit(data.data, data.target_names[data.target]), show, as_json)
    if not as_json:
        print("\nThe variables that most of them use:")
        output.print_table(model.rashomon_set_.feature_usage().nlargest(5, "share")[["share"]])
