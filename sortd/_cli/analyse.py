"""The commands that measure a saved set on labelled rows."""

import json
import warnings
from pathlib import Path
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import measuring, options, output
from sortd._support.messages import APPROXIMATE
from sortd._support.safe_writing import replacing

# For the methods that measure the objective, the column to sort by.
_ORDERS = {"lofo": "importance", "necessity": "joint_margin"}
_inputs = options.together(options.model, options.file, options.labelled)


def model_with_trees(path: str) -> Any:
    """Loads a model. An empty set is refused, and an approximate one gets a note."""
    model = sortd.load(path)
    lazy.first_of(model.rashomon_set_)
    output.note_if_approximate(model.rashomon_set_)
    return model


def _load(given: dict[str, Any], path: str | None = None) -> tuple[Any, "lazy.Labelled"]:
    model_path, file = given.pop("model_path"), given.pop("file")
    options.check_output(path, model_path, file)
    model = model_with_trees(model_path)
    return model, lazy.labelled_for(model, file, given.pop("reading"), lazy.Roles.take(given))


@click.command()
@_inputs
@options.evaluator
@click.option(
    "--minimize", multiple=True, metavar="METRIC", help="Print the Pareto front in these."
)
@click.option("--maximize", multiple=True, metavar="METRIC", help="Likewise, where more is better.")
@click.option("--pareto", is_flag=True, help="Print the front of accuracy against gap or size.")
@measuring.where
@click.option("--top", "-n", default=10, type=click.IntRange(0), help="How many trees to print.")
@options.as_json
@options.reading
def evaluate(top: int, as_json: bool, pareto: bool, where: list[Any], **given: Any) -> int:
    """Measure every tree of a saved model on a table.

    Prints the best trees' metrics, a Pareto front, or the best tree that meets --where. If no
    saved tree meets it, the exit status is 1.
    """
    model, data = _load(given)
    name, arguments = measuring.evaluator_for(model, data, given)
    if "sample_weight" in arguments:
        output.note("The metrics are weighted by --weight.")
    if name == lazy.registry().unshadowed("evaluator", "loss") and not as_json:
        output.note(f"The loss is the {lazy.name_of_loss(model, data, arguments)}.")
    directed = given["minimize"] or given["maximize"]
    if where and (pareto or directed):
        raise ValueError("Ask for either a Pareto front or --where.")
    trees = model.rashomon_set_
    part = trees if where or pareto or directed else trees[:top]
    evaluation = part.evaluate(name, data.X, data.y, **arguments)
    if not as_json:
        _note_own_tree(model, name, data, arguments)
    if where:
        return _print_first(trees, evaluation, where, as_json)
    if directed:
        frame = evaluation.pareto_front(given["minimize"], given["maximize"])
    elif pareto:
        frame = lazy.Tradeoff.of(evaluation, None, None, 2).front
    else:
        frame = evaluation.to_frame()
    if as_json:
        # The default is a function, and not a name, if a plugin has taken its name.
        shown = name if isinstance(name, str) else model.target_.evaluator
        record = {"evaluator": shown, "size": trees.size, "trees": output.records(frame)}
        output.print_json(record, about=trees)
    else:
        output.print_table(frame)
    return 0


def _note_own_tree(model: Any, name: Any, data: "lazy.Labelled", arguments: dict[str, Any]) -> None:
    """The tree of `explore` or `choose` is often not among the first, which are printed."""
    if (rank := lazy.rank_of(model.rashomon_set_, model.tree_)) == 0:
        return
    alone = lazy.set_of(lazy.flat(model.tree_)).evaluate(name, data.X, data.y, **arguments)
    metrics = alone.to_frame().select_dtypes("number").iloc[0].drop(["objective", "n_leaves"])
    which = "a tree from another search" if rank is None else f"tree {rank}"
    figures = ", ".join(f"{metric} {value:.4g}" for metric, value in metrics.items())
    output.note(f"The model predicts with {which}, not with tree 0. That tree has {figures}.")


def _print_first(
    trees: "sortd.RashomonSet", evaluation: "sortd.Evaluation", where: list[Any], as_json: bool
) -> int:
    first = measuring.first_meeting(evaluation, where)
    if first.empty:
        if as_json:
            record = {"found": False, "size": trees.size, "stop_reason": trees.stop_reason}
            output.print_json(record, about=trees)
        output.note(measuring.none_meets(trees))
        return 1
    rank = int(first.index[0])
    if as_json:
        record = {"found": True} | output.records(first)[0] | output.tree_record(rank, trees[rank])
        output.print_json(record, about=trees)
    else:
        output.print_tree(rank, trees[rank])
        output.print_table(first)
    return 0


@click.command()
@_inputs
@click.option(
    "--method",
    type=click.Choice(["reliance", "necessity", "lofo", "rid"]),
    default="reliance",
    show_default=True,
    help="All but reliance fit again on FILE.",
)
@click.option(
    "--loss", metavar="objective|NAME", help="For reliance and rid: the model's own, or another."
)
@click.option("--bootstraps", default=50, show_default=True, help="For rid.")
@click.option("--seed", default=0, show_default=True, help="For rid.")
@click.option("--jobs", "--n-jobs", "n_jobs", type=int, help="Processes; -1 is all cores.")
@options.unique
@options.as_json
@options.quiet
@options.reading
def importance(method: str, as_json: bool, **given: Any) -> None:
    """Say which variables the good trees need."""
    model, data = _load(given)
    running = {"n_jobs": given["n_jobs"], "verbose": not given["quiet"], **data.columns}
    if method in _ORDERS:
        if given["loss"] or given["unique"]:
            flag = "--loss" if given["loss"] else "--unique"
            raise ValueError(
                f"{flag} is for reliance and rid; {method} always measures the objective."
            )
        frame = getattr(sortd.importance, method)(model, data.X, data.y, **running)
    elif method == "rid":
        # Without the flag, a plugin's row data may have that name.
        running |= {"unique": True} if given["unique"] else {}
        running |= {"n_bootstraps": given["bootstraps"], "random_state": given["seed"]}
        frame = sortd.importance.rid(model, data.X, data.y, loss=given["loss"], **running)
    else:
        is_own = given["loss"] or model.target_.relies_on_objective
        columns = {k: v for k, v in data.columns.items() if is_own or k == "sample_weight"}
        columns["loss"] = given["loss"]
        trees = output.each_function_once(model.rashomon_set_, given["unique"])
        frame = sortd.importance.model_reliance(trees, data.X, data.y, **columns)
    measure = frame.attrs.get("loss", "objective")
    frame = frame.sort_values(_ORDERS.get(method, "mean"), ascending=False, kind="stable")
    frame = frame.drop(columns="tree", errors="ignore")
    if as_json:
        record = {"method": method, "measure": measure, "variables": output.records(frame)}
        record |= {key: frame.attrs[key] for key in ("margin", "optimum") if key in frame.attrs}
        output.print_json(record, about=model.rashomon_set_)
    elif method == "necessity":
        _print_margins(frame)
    else:
        output.note(f"The figures are rises in the {measure}.")
        if (margin := frame.attrs.get("margin")) is not None:
            output.note(
                f"They hold for the listed trees, which lie within {margin:.3g} of the best "
                "objective. --method necessity finds how far each variable is needed."
            )
        output.print_table(frame)


def _print_margins(frame: Any) -> None:
    output.note(
        f"The margin is how far the best objective, {frame.attrs['optimum']:.6g}, rises without "
        "the variable. Every tree that is nearer to the best than that needs the variable."
    )
    frame["duplicates"] = frame["duplicates"].map(", ".join)
    if frame["duplicates"].any():
        output.note("The joint margin is without the variable's duplicates too.")
    output.print_table(frame if frame["duplicates"].any() else frame[["margin"]])


def _say_written(path: str, as_json: bool) -> None:
    if as_json:
        output.print_json({"output": path})
    else:
        output.note(f"Wrote {path}")


@click.command()
@_inputs
@options.output
@options.evaluator
@click.option(
    "--top", "-n", default=100, show_default=True, help="How many of the best trees to list."
)
@click.option("--title", default="Rashomon set report", help="The page's heading.")
@options.as_json
@options.reading
def report(path: str, top: int, title: str, as_json: bool, **given: Any) -> None:
    """Write one HTML page that explains a saved set, and works offline."""
    source, target, model_file = given["file"], given["target"], Path(given["model_path"]).name
    model, data = _load(given, path)
    name, arguments = measuring.evaluator_for(model, data, given)
    names = {"source": None if source == "-" else Path(source).name, "target": target}
    names["model_file"] = model_file
    subject = lazy.Subject(model, data.X, data.y, name, arguments, None, top, **names)
    lazy.write_page(subject, title, path)
    _say_written(path, as_json)


@click.command()
@_inputs
@options.output
@click.option(
    "--top",
    "-n",
    default=10_000,
    type=click.IntRange(1),
    show_default=True,
    help="How many of the best trees to export.",
)
@options.as_json
@options.reading
def timbertrek(path: str, top: int, as_json: bool, **given: Any) -> None:
    """Export a saved set as JSON for TimberTrek."""
    model, data = _load(given, path)
    trees = model.rashomon_set_
    if trees.size > top:
        output.note(f"Exporting the best {top:,} of {trees.size:,} trees; --top changes that.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", APPROXIMATE)  # A note has already said so.
        document = sortd.to_timbertrek(trees[:top], data.X, data.y)
    with replacing(path) as file:
        file.write(json.dumps(document).encode())
    _say_written(path, as_json)
