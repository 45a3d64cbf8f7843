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

_inputs = options.together(options.model, options.file, options.labelled)


def _load(given: dict[str, Any], path: str | None = None) -> tuple[Any, "lazy.Labelled"]:
    model_path, file = given.pop("model_path"), given.pop("file")
    options.check_output(path, model_path, file)
    model = sortd.load(model_path)
    lazy.first_of(model.rashomon_set_)
    output.note_if_approximate(model.rashomon_set_)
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
    type=click.Choice(["reliance", "lofo", "rid"]),
    default="reliance",
    show_default=True,
    help="lofo and rid fit again on FILE.",
)
@click.option(
    "--loss", metavar="objective|NAME", help="For reliance and rid: the model's own, or another."
)
@click.option("--bootstraps", default=50, show_default=True, help="For rid.")
@click.option("--seed", default=0, show_default=True, help="For rid.")
@click.option("--jobs", "--n-jobs", "n_jobs", type=int, help="Processes; -1 is all cores.")
@options.as_json
@options.quiet
@options.reading
def importance(method: str, as_json: bool, **given: Any) -> None:
    """Say which variables the good trees need."""
    model, data = _load(given)
    running = {"n_jobs": given["n_jobs"], "verbose": not given["quiet"], **data.columns}
    if method == "lofo":
        if given["loss"]:
            raise ValueError("--loss is for reliance and rid; lofo always measures the objective.")
        frame = sortd.importance.lofo(model, data.X, data.y, **running)
    elif method == "rid":
        running |= {"n_bootstraps": given["bootstraps"], "random_state": given["seed"]}
        frame = sortd.importance.rid(model, data.X, data.y, loss=given["loss"], **running)
    else:
        is_own = given["loss"] or model.target_.relies_on_objective
        columns = {k: v for k, v in data.columns.items() if is_own or k == "sample_weight"}
        columns["loss"] = given["loss"]
        frame = sortd.importance.model_reliance(model, data.X, data.y, **columns)
    measure = frame.attrs.get("loss", "objective")
    order = "importance" if method == "lofo" else "mean"
    frame = frame.sort_values(order, ascending=False, kind="stable")
    if as_json:
        record = {"method": method, "measure": measure, "variables": output.records(frame)}
        output.print_json(record, about=model.rashomon_set_)
    else:
        output.note(f"The figures are rises in the {measure}.")
        output.print_table(frame)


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
    source, target = given["file"], given["target"]
    model, data = _load(given, path)
    name, arguments = measuring.evaluator_for(model, data, given)
    names = {"source": None if source == "-" else Path(source).name, "target": target}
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
